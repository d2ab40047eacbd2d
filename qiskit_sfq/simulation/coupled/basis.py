"""The dressed states of three or more qubits, found for one number of excitations at a time.

Write H = H₀ + V, where V holds the terms of the coupling that change the number of excitations. They join
states that are about twice a qubit's frequency apart. With S_ab = V_ab / (E_a − E_b), the rotation exp(S)
removes V and leaves H₀ + [S, V] / 2, but for terms of order J³/f², which are under 1 Hz at J = 2 MHz.
Each block of that, with one number of excitations, is diagonalised alone.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.coupled_basis import all_labels, eigenstates, hamiltonian, mixed_states
from qiskit_sfq.physics.transmon import Transmon, without_decay

MAX_BLOCK = 3000
# A large block is left bare if it has this many more excitations than there are qubits. It is all but empty.
_SPARE_EXCITATIONS = 3
_SMALL_BLOCK = 200


def _is_dressed(excitations: int, size: int, qubits: int) -> bool:
    return excitations <= qubits + _SPARE_EXCITATIONS or size <= _SMALL_BLOCK


def block_sizes(shape: Sequence[int]) -> list[int]:
    """How many states each block has that is diagonalised, for qubits with these levels."""
    sizes = reduce(np.convolve, [np.ones(levels, int) for levels in shape]).tolist()
    return [size for count, size in enumerate(sizes) if _is_dressed(count, size, len(shape))]


class BlockBasis:
    """States have an axis for each qubit and one more. The first qubit is the most significant."""

    def __init__(self, transmons: Sequence[Transmon], couplings: Mapping[tuple[int, int], float]) -> None:
        from scipy import sparse

        shape, labels = [transmon.levels for transmon in transmons], all_labels(transmons)
        terms, counts = hamiltonian(transmons, couplings, labels), labels.sum(axis=0)
        bare = terms.diagonal()
        gaps = bare[terms.row] - bare[terms.col]
        far = counts[terms.row] != counts[terms.col]
        places = terms.row[far], terms.col[far]
        changing = sparse.csr_matrix((terms.data[far], places), terms.shape)
        self._generator = sparse.csr_matrix((terms.data[far] / gaps[far], places), terms.shape)
        second = self._generator @ changing
        effective = (terms + (second + second.T) / 2).tocsr()
        energies = effective.diagonal()
        self._blocks: list[tuple[np.ndarray, np.ndarray]] = []
        for count in range(counts.max() + 1):
            members = np.flatnonzero(counts == count)
            if _is_dressed(count, len(members), len(shape)):
                energies[members], vectors = eigenstates(effective[members][:, members].toarray())
                self._blocks.append((members, vectors))
        self.energies = (energies - energies[0]).reshape(shape)
        """In Hz above the ground state, with one axis for each qubit."""
        self.mixed = mixed_states(transmons, ((labels[:, held], vectors) for held, vectors in self._blocks))

    def to_bare(self, states: np.ndarray) -> np.ndarray:
        parts = self._real_columns(states)
        for members, vectors in self._blocks:
            parts[members] = vectors @ parts[members]
        return self._rotated(parts, -1).view(complex).reshape(states.shape)

    def to_dressed(self, states: np.ndarray) -> np.ndarray:
        parts = self._rotated(self._real_columns(states), 1)
        for members, vectors in self._blocks:
            parts[members] = vectors.T @ parts[members]
        return parts.view(complex).reshape(states.shape)

    def _real_columns(self, states: np.ndarray) -> np.ndarray:
        return np.array(states, order="C").reshape(self.energies.size, -1).view(float)

    def _rotated(self, parts: np.ndarray, sign: int) -> np.ndarray:
        """exp(±S) to third order."""
        total = parts
        for order in (3, 2, 1):
            total = parts + self._generator @ total * (sign / order)
        return total


def group_basis(transmons: Mapping[int, Transmon], couplings: Mapping[tuple[int, int], float]) -> BlockBasis:
    """The basis of some of a chip's qubits, in the order given. It is cached."""
    place = {qubit: place for place, qubit in enumerate(transmons)}
    return _basis(
        tuple(map(without_decay, transmons.values())),
        tuple(((place[a], place[b]), strength) for (a, b), strength in couplings.items()),
    )


@lru_cache(maxsize=8)
@one_thread
def _basis(
    transmons: tuple[Transmon, ...], couplings: tuple[tuple[tuple[int, int], float], ...]
) -> BlockBasis:
    return BlockBasis(transmons, dict(couplings))
