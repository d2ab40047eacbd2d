"""Choosing a draft's 24 ramp bits so that they cancel its error.

A bit adds or removes a kick or two, which changes the residual r by a small vector g. Flipping the bits
x gives about r + Σ x_i g_i, so 25 propagators stand in for all 2²⁴ ramps. The x that make this shortest
are found by a beam search, and the best few are then played in earnest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from qiskit_sfq.schedules.cross_resonance import RAMP_BITS, RAMP_CELLS
from qiskit_sfq.search.pairs.drafts import (
    Draft,
    cell_propagators,
    gate_columns,
    ramp_propagators,
    residuals,
    train_propagators,
)
from qiskit_sfq.search.pairs.model import DrivenPair

_ALL_CHOICES = np.tile(np.arange(4), (RAMP_CELLS, 1))
_FLIPS = np.array([0b10, 0b01])
# A bit that moves no kick changes the residual only by rounding, which stays below this.
_NO_EFFECT = 1e-4
# This makes the Gram matrix invertible. It adds the same to every x, and so favours none.
_RIDGE = 1.5e-6


def best_ramps(
    pair: DrivenPair, drafts: Sequence[Draft], choices: np.ndarray, *, passes: int, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Better choices for each draft's cells, and the errors that they give.

    Args:
        pair: The model.
        drafts: The drafts.
        choices: Where to start, by draft and cell.
        passes: How often the linear model is made anew, around the best ramp so far.
        width: The beam's width. An eighth as many ramps are played in earnest.
    """
    models = pair.models
    cells, trains = cell_propagators(models, drafts, _ALL_CHOICES), train_propagators(models, drafts)

    def whole_residuals(
        ramps: Callable[[np.ndarray, np.ndarray], np.ndarray], chosen: np.ndarray
    ) -> np.ndarray:
        gates = [
            gate_columns(model, ramps(own, chosen), train) for model, own, train in zip(models, cells, trains)
        ]
        return residuals(pair, gates)

    draft = np.arange(len(drafts))
    for _ in range(passes):
        nearby = whole_residuals(_ramp_and_neighbours, choices)
        present = nearby[:, :1]
        flips = shortest_sums(present, nearby[:, 1:] - present, width)[:, : width // 8]
        tried = choices[:, None] ^ (flips.reshape(len(drafts), -1, RAMP_CELLS, 2) @ _FLIPS)
        played = whole_residuals(ramp_propagators, tried)
        errors = np.sum(np.concatenate([present, played], axis=1) ** 2, axis=-1)
        choices = np.concatenate([choices[:, None], tried], axis=1)[draft, errors.argmin(axis=1)]
    return choices, errors.min(axis=1)


def _ramp_and_neighbours(cells: np.ndarray, choices: np.ndarray) -> np.ndarray:
    """For each draft, its ramp's propagator and then those of the 24 ramps that differ in one bit."""
    count, size = len(cells), cells.shape[-1]
    draft = np.arange(count)
    so_far = np.empty((count, RAMP_CELLS + 1, size, size), cells.dtype)
    so_far[:, 0] = np.eye(size)
    for index in range(RAMP_CELLS):
        so_far[:, index + 1] = cells[draft, index, choices[:, index]] @ so_far[:, index]
    whole = so_far[:, -1:]
    still_to_come = whole @ so_far[:, 1:].conj().swapaxes(-1, -2)
    flipped = cells[draft[:, None, None], np.arange(RAMP_CELLS)[:, None], choices[..., None] ^ _FLIPS]
    neighbours = still_to_come[:, :, None] @ flipped @ so_far[:, :-1, None]
    return np.concatenate([whole, neighbours.reshape(count, RAMP_BITS, size, size)], axis=1)


def shortest_sums(start: np.ndarray, changes: np.ndarray, width: int) -> np.ndarray:
    """For each problem, ``width`` sets of changes that make ``start`` plus their sum short, best first.

    With signs s = 2x − 1 and a last sign of 1, the squared length is sᵀ G s for a Gram matrix G = L Lᵀ.
    Entry k of Lᵀ s depends only on the signs from k on. So the signs are fixed from the last to the first,
    and after each only the ``width`` cheapest partial sums are kept.

    Args:
        start: By problem, 1 and entry.
        changes: By problem, change and entry.
        width: The beam's width.
    """
    count, size = changes.shape[:2]
    problem = np.arange(count)[:, None]
    # The largest changes are decided first, so that the small ones can make up for them.
    lengths = np.linalg.norm(changes, axis=-1)
    order = np.argsort(lengths, axis=1)
    # A change with no effect would fill the beam with twins, so it is given a cost of its own.
    useless = np.take_along_axis(lengths, order, axis=1) < _NO_EFFECT
    halves = np.concatenate([changes[problem, order], useless[..., None] * np.eye(size)], axis=-1) / 2
    centre = np.pad(start, ((0, 0), (0, 0), (0, size))) + halves.sum(axis=1, keepdims=True)
    vectors = np.concatenate([halves, centre], axis=1)
    lower = np.linalg.cholesky(vectors @ vectors.swapaxes(1, 2) + _RIDGE * np.eye(size + 1))

    signs, costs = np.zeros((count, 1, size + 1)), np.zeros((count, 1))
    signs[..., size] = 1
    for k in reversed(range(size)):
        decided, own = (signs @ lower[:, :, k, None])[..., 0], lower[:, k, k, None]
        beam = costs.shape[1]
        costs = np.concatenate([costs + (decided - own) ** 2, costs + (decided + own) ** 2], axis=1)
        kept = np.argsort(costs, axis=1)[:, :width]
        costs, signs = costs[problem, kept], signs[problem, kept % beam]
        signs[..., k] = np.where(kept < beam, -1, 1)
    return np.take_along_axis(signs[..., :size] > 0, np.argsort(order, axis=1)[:, None], axis=2)
