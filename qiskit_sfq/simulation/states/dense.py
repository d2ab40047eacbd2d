"""States that hold every combination of levels, pure or mixed."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from qiskit_sfq.simulation.actions import Channel, Choice, Local, Matrix, Transform
from qiskit_sfq.simulation.states import kernels
from qiskit_sfq.simulation.states.base import ArrayState, Census, Samples
from qiskit_sfq.simulation.states.fusion import Fused

D = TypeVar("D", bound="DenseState")
# A block's matrix has at most 27 rows. A larger one costs more in arithmetic than it saves in passes.
_BLOCK_WIDTHS = {2: 4, 3: 3, 4: 2, 5: 2}


class DenseState(ArrayState):
    """A flat array whose index has ``axes`` digits, each a level."""

    def __init__(self, sites: int, levels: int, axes: int) -> None:
        super().__init__(sites, levels, axes, _BLOCK_WIDTHS.get(levels, 1))
        self._data = np.zeros(levels**axes, complex)
        self._data[0] = 1

    @property
    def size(self) -> int:
        return len(self._data)

    def copy(self: D) -> D:
        self._settle()
        twin = copy.copy(self)
        twin._data, twin._queue = self._data.copy(), []
        return twin

    def _apply_one(self, action: Local) -> None:
        kernels.apply(self._data, action, self.levels)

    def _apply_block(self, block: Fused) -> None:
        matrix = kernels.product(block.actions, self.levels, block.lowest, np.eye(self.levels**block.width))
        kernels.multiply(self._data, matrix, self.levels**block.lowest)

    def _map(self, function: Callable[[np.ndarray], np.ndarray], axes: list[int]) -> None:
        """Call ``function`` with these digits as its first axes and all the others as its last."""
        self._settle()
        order = axes + [axis for axis in range(self._axes) if axis not in axes]
        view = self._data.reshape((self.levels,) * self._axes).T.transpose(order)
        view[...] = function(view.reshape(*(self.levels,) * len(axes), -1)).reshape(view.shape)
        self.worked(1)

    def _census(self, weights: np.ndarray) -> Census:
        sites, levels = self.sites, self.levels

        def sample(shots: int, rng: np.random.Generator) -> Samples:
            indices, counts = kernels.draw(weights, shots, rng)
            return Samples(kernels.digits(indices, sites, levels), counts)

        unleaked = weights.reshape((levels,) * sites)[(slice(2),) * sites].sum()
        return Census(
            float(weights.sum()), float(unleaked), kernels.marginals(weights, sites, levels), sample
        )


class PureState(DenseState):
    """A statevector."""

    def __init__(self, sites: int, levels: int) -> None:
        super().__init__(sites, levels, sites)

    def transform(self, action: Transform) -> None:
        self._map(action.function, list(range(self.sites)))

    def reduced(self, sites: tuple[int, ...]) -> np.ndarray:
        self._settle()
        if len(sites) == 1:
            return kernels.reduced(self._data, self.levels, self.levels ** sites[0])
        rows = kernels.around(self._data, sites, self.levels).reshape(self.levels ** len(sites), -1)
        return rows @ rows.conj().T

    def census(self) -> Census:
        return self._census(kernels.weights_of(self.array()))

    def project(self, ideals: np.ndarray) -> np.ndarray:
        qubit_part = self.array().reshape((self.levels,) * self.sites)[(slice(2),) * self.sites]
        overlaps = (ideals @ qubit_part.ravel().conj()).conj()
        return np.outer(overlaps, overlaps.conj())

    def array(self) -> np.ndarray:
        self._settle()
        return self._data


class MixedState(DenseState):
    """A density matrix. Digit 2k + 1 of the index is site k's row, and digit 2k its column."""

    def __init__(self, sites: int, levels: int) -> None:
        super().__init__(sites, levels, 2 * sites)

    def apply(self, action: Local) -> None:
        rows, columns = _rows_and_columns(action.sites)
        super().apply(type(action)(rows, action[1]))
        super().apply(type(action)(columns, action[1].conj()))

    def mix(self, action: Matrix | Channel | Choice) -> None:
        """Take in all of an action's outcomes at once."""
        if isinstance(action, Matrix):
            self.apply(action)
        elif isinstance(action, Channel):
            rows, columns = _rows_and_columns(action.sites)
            super().apply(Matrix(rows + columns, action.superoperator))
        else:
            total = np.zeros_like(self._data)
            for chance, option in zip(*action):
                total += self._after(option, chance)
            self._data = total

    def _after(self, actions: Sequence[Matrix | Channel], chance: float) -> np.ndarray:
        outcome = self.copy()
        for action in actions:
            outcome.mix(action)
        outcome._settle()
        outcome._data *= chance
        return outcome._data

    def transform(self, action: Transform) -> None:
        self._map(action.function, list(range(1, self._axes, 2)))
        self._map(lambda columns: action.function(columns.conj()).conj(), list(range(0, self._axes, 2)))

    def _tensor(self) -> np.ndarray:
        self._settle()
        return self._data.reshape((self.levels,) * self._axes)

    def reduced(self, sites: tuple[int, ...]) -> np.ndarray:
        # A site's row and column share a label, and so are traced over, unless the site is kept.
        labels = []
        for site in reversed(range(self.sites)):
            labels += [site, site + self.sites * (site in sites)]
        kept = [*sites, *(site + self.sites for site in sites)]
        return np.einsum(self._tensor(), labels, kept).reshape(self.levels ** len(sites), -1)

    def census(self) -> Census:
        by_site = self._tensor().reshape((self.levels**2,) * self.sites)
        diagonal = by_site[(slice(None, None, self.levels + 1),) * self.sites]
        return self._census(np.maximum(np.ravel(diagonal).real, 0))

    def _matrix(self, levels: int) -> np.ndarray:
        tensor = self._tensor()[(slice(levels),) * self._axes]
        rows_first = [*range(0, self._axes, 2), *range(1, self._axes, 2)]
        return tensor.transpose(rows_first).reshape(levels**self.sites, -1)

    def project(self, ideals: np.ndarray) -> np.ndarray:
        return ideals.conj() @ self._matrix(2) @ ideals.T

    def array(self) -> np.ndarray:
        return self._matrix(self.levels)


def _rows_and_columns(sites: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    return tuple(2 * site + 1 for site in sites), tuple(2 * site for site in sites)
