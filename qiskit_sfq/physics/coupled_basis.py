"""The dressed basis of coupled transmons, and how it shifts one qubit. Matrices are in np.kron order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.transmon import Transmon, without_decay

# A dressed state has a label if at least this much of it is one bare state. A resonance gives a half.
MIN_LABEL_WEIGHT = 2 / 3


@dataclass(frozen=True, eq=False)
class DressedBasis:
    """The eigenstates of H = Σ H_i + Σ J_ij n_i n_j, each in the place of the bare state most like it."""

    energies: np.ndarray
    """In Hz above the ground state, with one axis for each qubit."""
    states: np.ndarray
    """Real columns in the bare basis, with a positive diagonal."""

    def indices(self, levels: int) -> np.ndarray:
        """The states in which every qubit is in one of its lowest ``levels`` levels."""
        numbers = np.arange(self.energies.size).reshape(self.energies.shape)
        return numbers[(slice(levels),) * numbers.ndim].ravel()

    def phases(self, time: float) -> np.ndarray:
        """The diagonal of exp(−i H t)."""
        return np.exp(-2j * np.pi * (self.energies.ravel() * time % 1.0))

    def dressed(self, operator: np.ndarray, qubit: int) -> np.ndarray:
        """An operator on one bare qubit, as a matrix between dressed states."""
        columns = self.states.reshape(*self.energies.shape, -1)
        return self.states.T @ on_axes(operator, columns, (qubit,)).reshape(self.states.shape)


def on_axes(matrix: np.ndarray, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Multiply some axes of a tensor by a matrix, in which the first of them is the most significant."""
    order = [*axes, *(axis for axis in range(tensor.ndim) if axis not in axes)]
    moved = tensor.transpose(order)
    product = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
    return product.transpose([order.index(axis) for axis in range(tensor.ndim)])


@one_thread
def dressed_basis(transmons: Sequence[Transmon], couplings: Mapping[tuple[int, int], float]) -> DressedBasis:
    """Diagonalise H. It is real, and never mixes even with odd numbers of excitations."""
    shape = tuple(transmon.levels for transmon in transmons)
    hamiltonian = np.diag(_bare_energies(transmons))
    for pair, strength in couplings.items():
        # Each n is i times a real matrix, so a product of two is real.
        factors = [t.charge.imag if qubit in pair else np.eye(t.levels) for qubit, t in enumerate(transmons)]
        hamiltonian -= strength * reduce(np.kron, factors)
    energies, states = np.empty(len(hamiltonian)), np.zeros_like(hamiltonian)
    parities = np.indices(shape).sum(axis=0).ravel() % 2
    for parity in (0, 1):
        members = np.flatnonzero(parities == parity)
        values, vectors = np.linalg.eigh(hamiltonian[np.ix_(members, members)])
        order = order_by_label(vectors**2)
        energies[members] = values[order]
        states[np.ix_(members, members)] = vectors[:, order] * np.copysign(1, vectors[:, order].diagonal())
    energies -= energies[0]
    for array in (energies, states):
        array.setflags(write=False)
    return DressedBasis(energies.reshape(shape), states)


def order_by_label(weights: np.ndarray) -> np.ndarray:
    """For each bare state (row), the dressed state (column) that takes its label."""
    likeliest = weights.argmax(axis=1)
    if len(set(likeliest.tolist())) == len(weights):
        return likeliest
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(weights, maximize=True)[1]


def pair_basis(first: Transmon, second: Transmon, strength: float) -> DressedBasis:
    """The dressed basis of one pair, cached."""
    return _pair_basis(without_decay(first), without_decay(second), strength)


@lru_cache(maxsize=1024)
def _pair_basis(first: Transmon, second: Transmon, strength: float) -> DressedBasis:
    return dressed_basis((first, second), {(0, 1): strength})


def check_pair(
    first: Transmon, second: Transmon, strength: float, qubits: tuple[int, int] | None = None
) -> None:
    """Refuse a coupled pair whose states cannot be labelled 00, 01, 10 and 11. ``qubits`` names it."""
    if not strength:
        return
    who = "two coupled qubits" if qubits is None else f"the coupled qubits {qubits[0]} and {qubits[1]}"
    if first.frequency == second.frequency:
        raise ValueError(
            f"{who} have equal frequencies ({first.frequency / 1e9:g} GHz), so they share each excitation "
            "and neither has a state of its own; detune them, by 50 to 200 MHz for a good gate"
        )
    if mixed := mixed_states(pair_basis(first, second, strength), (first, second)):
        raise ValueError(
            f"J = {strength / 1e6:g} MHz is too strong for {who}: it {mixed}. Lower J or move a frequency"
        )


def mixed_states(basis: DressedBasis, transmons: Sequence[Transmon]) -> str | None:
    """Which computational state has no label, in words that follow "the coupling". None if all have."""
    for index in basis.indices(2):
        weights = basis.states[:, index] ** 2
        if weights[index] < MIN_LABEL_WEIGHT:
            rival = np.argmax(np.where(np.arange(len(weights)) == index, 0, weights))
            own, other = (
                "".join(map(str, np.unravel_index(k, basis.energies.shape))) for k in (index, rival)
            )
            bare = _bare_energies(transmons)
            gap = abs(bare[index] - bare[rival])
            return (
                f"mixes |{own}> with |{other}>, which is {gap / 1e6:.3g} MHz away, "
                f"so the dressed states have no labels (one is only {weights[index]:.0%} |{own}>)"
            )
    return None


def _bare_energies(transmons: Sequence[Transmon]) -> np.ndarray:
    return reduce(np.add.outer, [transmon.energies for transmon in transmons]).ravel()


@lru_cache(maxsize=4096)
def dress(transmon: Transmon, neighbours: tuple[tuple[Transmon, float], ...]) -> tuple[Transmon, float]:
    """A qubit beside neighbours in their ground states, and the factor on its 0-1 charge element.

    Each pair is diagonalised alone, so a level near a collision moves by no more than the coupling.
    The neighbours' shifts are then added, which leaves out terms of order J⁴/Δ³ between them.

    Args:
        transmon: The bare qubit. Its T1 and T2 are kept.
        neighbours: Each bare neighbour with its J in Hz.
    """
    frequency, anharmonicity, factor = transmon.frequency, transmon.anharmonicity, 1.0
    for neighbour, strength in neighbours:
        basis = pair_basis(transmon, neighbour, strength)
        shifts = basis.energies[:, 0] - transmon.energies
        frequency += shifts[1]
        if transmon.levels > 2:
            anharmonicity += shifts[2] - 2 * shifts[1]
        factor *= abs(basis.dressed(transmon.charge, 0)[neighbour.levels, 0])
    return replace(transmon, frequency=frequency, anharmonicity=anharmonicity), float(factor)
