"""A statevector in which at most one qubit is above level 1.

With n sites of L levels,

    ψ = ψ₀ + Σ_j Σ_{l ≥ 2} |l>_j ⊗ ψ_{j,l},

where ψ₀ has all the sites on the qubit levels and ψ_{j,l} all but site j. That is (1 + n (L − 2) / 2) 2ⁿ
numbers in place of Lⁿ. A gate acts as it does on the whole space, and whatever then has two leaked
sites is dropped. If the chance of a leak is p, the weight dropped is about p² / 2.
"""

from __future__ import annotations

import copy
from functools import lru_cache

import numpy as np

from qiskit_sfq.simulation.actions import Diagonal, Local
from qiskit_sfq.simulation.states import kernels
from qiskit_sfq.simulation.states.base import ArrayState, Census, Samples
from qiskit_sfq.simulation.states.fusion import Fused

# A wider block saves passes, but its matrix takes as much longer to make.
_BLOCK_WIDTH = 3


def single_leak_bytes(sites: int, levels: int) -> int:
    """The memory that one such state takes."""
    return 2**sites * (16 + 4 * sites * (levels - 2))


class SingleLeakState(ArrayState):
    """It takes gates on one site, and diagonals that are 1 wherever a site has leaked, such as CZ."""

    def __init__(self, sites: int, levels: int) -> None:
        super().__init__(sites, levels, sites, _BLOCK_WIDTH)
        self._main = np.zeros(2**sites, complex)
        self._main[0] = 1
        # ψ_{j,l} is at [j, l - 2]. These amplitudes are small, so single precision loses nothing that shows.
        self._leaked = np.zeros((sites, levels - 2, 2**sites // 2), np.complex64)

    @property
    def size(self) -> int:
        return self._main.size + self._leaked.size

    def copy(self) -> SingleLeakState:
        self._settle()
        twin = copy.copy(self)
        twin._main, twin._leaked, twin._queue = self._main.copy(), self._leaked.copy(), []
        return twin

    def _apply_one(self, action: Local) -> None:
        if not isinstance(action, Diagonal):
            self._apply_matrix(action.matrix, action.sites[0], 1)
            return
        (first, second), factors = action.sites, action.factors[:2, :2]
        kernels.apply(self._main, Diagonal(action.sites, factors), 2)
        low, high = sorted(action.sites)
        for start, stop in ((0, low), (low + 1, high), (high + 1, self.sites)):
            if start < stop:
                # The sites above a leaked one are each a digit lower in its part.
                places = (first - (start < first), second - (start < second))
                kernels.apply(self._leaked[start:stop], Diagonal(places, factors), 2)

    def _apply_block(self, block: Fused) -> None:
        kept = _kept_states(block.width, self.levels)
        columns = np.zeros((self.levels**block.width, len(kept)))
        columns[kept, np.arange(len(kept))] = 1
        matrix = kernels.product(block.actions, self.levels, block.lowest, columns)[kept]
        self._apply_matrix(matrix, block.lowest, block.width)

    def _apply_matrix(self, matrix: np.ndarray, lowest: int, count: int) -> None:
        """Apply a matrix on ``count`` neighbouring sites, in the order of :func:`_kept_states`."""
        size, inner = 2**count, 2**lowest
        unleaked = matrix[:size, :size]
        # Where some other site has leaked, these cannot.
        if lowest:
            kernels.multiply(self._leaked[:lowest], unleaked, inner // 2)
        if lowest + count < self.sites:
            kernels.multiply(self._leaked[lowest + count :], unleaked, inner)
        rounded = matrix.astype(np.complex64)
        rounded[:size, :size] = 0
        main, leaked = self._window(lowest, count)
        for rows, columns in kernels.pieces(main.shape[1], len(matrix), inner):
            main_piece, leaked_piece = main[:, rows, columns], leaked[:, :, rows, columns]
            before = main_piece.reshape(size, -1)
            stacked = np.concatenate(
                [before, leaked_piece.reshape(len(matrix) - size, -1)], dtype=np.complex64
            )
            after = rounded @ stacked
            main_piece[...] = (unleaked @ before + after[:size]).reshape(main_piece.shape)
            leaked_piece[...] = after[size:].reshape(leaked_piece.shape)

    def _window(self, lowest: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Views of ψ₀ and of these sites' leaked parts. The last two axes are the sites above and below."""
        above, below = 2 ** (self.sites - lowest - count), 2**lowest
        main = self._main.reshape(above, -1, below)
        leaked = self._leaked[lowest : lowest + count].reshape(-1, above, 2 ** (count - 1), below)
        return main.transpose(1, 0, 2), leaked.transpose(0, 2, 1, 3)

    def reduced(self, sites: tuple[int, ...]) -> np.ndarray:
        self._settle()
        (site,) = sites
        main, leaked = self._window(site, 1)
        rows = np.concatenate([main, leaked[:, 0]]).reshape(self.levels, -1)
        matrix = rows @ rows.conj().T
        if site:
            matrix[:2, :2] += kernels.reduced(self._leaked[:site], 2, 2 ** (site - 1))
        if site + 1 < self.sites:
            matrix[:2, :2] += kernels.reduced(self._leaked[site + 1 :], 2, 2**site)
        return matrix

    def census(self) -> Census:
        self._settle()
        sites, main, leaked = self.sites, kernels.weights_of(self._main), kernels.weights_of(self._leaked)
        parts = leaked.sum(axis=2, dtype=float)
        populations = np.concatenate([kernels.marginals(main, sites, 2), parts], axis=1)
        beside = kernels.marginals(leaked.sum(axis=1, dtype=float), sites - 1, 2)
        for site in range(sites):
            populations[:site, :2] += beside[site, :site]
            populations[site + 1 :, :2] += beside[site, site:]
        shares = np.append(main.sum(), parts)

        def sample(shots: int, rng: np.random.Generator) -> Samples:
            found = []
            for part, count in zip(*kernels.draw(shares, shots, rng)):
                site, level = divmod(part - 1, self.levels - 2)
                indices, counts = kernels.draw(leaked[site, level] if part else main, count, rng)
                rows = kernels.digits(indices, sites - bool(part), 2)
                found.append((np.insert(rows, site, level + 2, axis=1) if part else rows, counts))
            return Samples(*map(np.concatenate, zip(*found)))

        return Census(float(shares.sum()), float(shares[0]), populations, sample)

    def project(self, ideals: np.ndarray) -> np.ndarray:
        self._settle()
        overlaps = (ideals @ self._main.conj()).conj()
        return np.outer(overlaps, overlaps.conj())

    def array(self) -> np.ndarray:
        self._settle()
        whole = np.zeros(self.levels**self.sites, complex)
        whole[_kept_states(self.sites, self.levels)] = np.append(self._main, self._leaked)
        return whole


@lru_cache(maxsize=32)
def _kept_states(sites: int, levels: int) -> np.ndarray:
    """Where each amplitude of ψ₀, and then of each ψ_{j,l}, lies among all the combinations of levels."""
    bits = kernels.digits(np.arange(2**sites), sites, 2)
    unleaked = bits @ levels ** np.arange(sites, dtype=np.int64)
    leaked = [
        unleaked[bits[:, site] == 0] + level * levels**site
        for site in range(sites)
        for level in range(2, levels)
    ]
    return np.concatenate([unleaked, *leaked])
