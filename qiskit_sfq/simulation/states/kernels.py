"""Small matrices on large arrays, in place.

An array of amplitudes is flat, with one digit of its index for each site. Site 0 is the least
significant, as in Qiskit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from qiskit_sfq.simulation.actions import Diagonal, Local

# Pieces of this many numbers stay in the processor's cache between a product and its copy back.
PIECE = 2**14
# Below this many numbers in a slice, one wide product is quicker than many tiny ones.
_NARROW = 32


def pieces(outer: int, middle: int, inner: int) -> Iterator[tuple[slice, slice]]:
    """Ranges of the first and the last of three axes that cut an array into pieces of about ``PIECE``."""
    columns = min(inner, max(PIECE // middle, 1))
    rows = max(PIECE // (middle * columns), 1)
    for row in range(0, outer, rows):
        for column in range(0, inner, columns):
            yield slice(row, row + rows), slice(column, column + columns)


def multiply(data: np.ndarray, matrix: np.ndarray, inner: int) -> None:
    """Apply ``matrix`` to the digit whose place value is ``inner``."""
    size, matrix = len(matrix), matrix.astype(data.dtype, copy=False)
    if 1 < inner <= _NARROW // size:
        matrix = (matrix[:, None, :, None] * np.eye(inner, dtype=np.float32)[:, None]).reshape(
            size * inner, -1
        )
        size, inner = size * inner, 1
    view = data.reshape(-1, size, inner)
    for piece in (
        [view] if data.size <= PIECE else (view[rows, :, part] for rows, part in pieces(*view.shape))
    ):
        if inner == 1:
            piece[:, :, 0] = piece[:, :, 0].dot(matrix.T)
        else:
            piece[...] = matrix @ piece


def around(data: np.ndarray, sites: Sequence[int], levels: int, inner: int = 1) -> np.ndarray:
    """A view whose first axes are ``sites``, in the order given. ``inner`` is the place value of site 0."""
    falling = sorted(sites, reverse=True)
    shape = [-1]
    for site, lower in zip(falling, [*falling[1:], -1]):
        shape += [levels, levels ** (site - lower - 1)]
    shape[-1] *= inner
    return data.reshape(shape).transpose(
        [2 * falling.index(s) + 1 for s in sites] + [*range(0, len(shape), 2)]
    )


def apply(data: np.ndarray, action: Local, levels: int, inner: int = 1) -> None:
    """Apply a gate or a diagonal. ``inner`` is the place value of site 0."""
    sites, values = action
    if isinstance(action, Diagonal):
        _scale(around(data, sites, levels, inner), values)
    elif len(sites) == 1 or sites == tuple(range(sites[0], sites[0] - len(sites), -1)):
        multiply(data, values, inner * levels ** sites[-1])
    else:
        view = around(data, sites, levels, inner)
        view[...] = (values @ view.reshape(len(values), -1)).reshape(view.shape)


def _scale(view: np.ndarray, factors: np.ndarray) -> None:
    changed = (factors != 1).nonzero()
    if len(changed[0]) > 4:
        view *= factors[:, :, None, None, None]
    else:
        for place in zip(*changed):
            view[place] *= factors[place]


def product(actions: Sequence[Local], levels: int, lowest: int, columns: np.ndarray) -> np.ndarray:
    """The actions applied to each column, whose site 0 is the state's site ``lowest``."""
    result = columns.astype(complex, order="C")
    for action in actions:
        shifted = type(action)(tuple(site - lowest for site in action.sites), action[1])
        apply(result, shifted, levels, columns.shape[1])
    return result


def reduced(data: np.ndarray, size: int, inner: int) -> np.ndarray:
    """The density matrix of the digit that has ``size`` values and the place value ``inner``."""
    view, total = data.reshape(-1, size, inner), np.zeros((size, size), complex)
    for rows, columns in pieces(*view.shape):
        piece = view[rows, :, columns].transpose(1, 0, 2).reshape(size, -1)
        total += piece @ piece.conj().T
    return total


def weights_of(amplitudes: np.ndarray) -> np.ndarray:
    """|a|² for each amplitude."""
    weights = np.square(amplitudes.real)
    weights += np.square(amplitudes.imag)
    return weights


def marginals(weights: np.ndarray, sites: int, levels: int) -> np.ndarray:
    """The weight of each level of each site. The last axis of ``weights`` runs over basis states."""
    leading = weights.shape[:-1]
    result = np.empty((*leading, sites, levels))
    for site in reversed(range(sites)):
        weights = weights.reshape(*leading, levels, -1)
        result[..., site, :] = weights.sum(axis=-1)
        weights = weights.sum(axis=-2)
    return result


def draw(weights: np.ndarray, shots: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The distinct indices that ``shots`` draws give, and how often each came."""
    running = np.cumsum(weights, dtype=float)
    points = np.sort(rng.random(shots)) * (running[-1] * (1 - 1e-12))
    return np.unique(np.searchsorted(running, points, "right"), return_counts=True)


def digits(indices: np.ndarray, sites: int, levels: int) -> np.ndarray:
    """For each index, a row with the level of each site."""
    rows = np.empty((len(indices), sites), np.uint8)
    for site in range(sites):
        indices, rows[:, site] = np.divmod(indices, levels)
    return rows
