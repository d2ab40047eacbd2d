"""The dressed basis: the eigenstates of H = Σ H_i + Σ J_ij n_i n_j, with no rotating-wave approximation.

A state's *label* is the level of each qubit. A dressed state takes the label of the bare state that it is
most like. An array of labels has a row for each qubit and a column for each state.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.transmon import Transmon, without_decay

MAX_STATES = 4096
# A dressed state has a label if at least this much of it is one bare state. A resonance gives a half.
MIN_LABEL_WEIGHT = 2 / 3

Couplings = Mapping[tuple[int, int], float]


@dataclass(frozen=True, eq=False)
class DressedBasis:
    """Some or all of the dressed states. All of them come in the order of ``np.kron``."""

    energies: np.ndarray
    """In Hz above the ground state. With all the states, there is one axis for each qubit."""
    states: np.ndarray
    """Real columns in the bare basis, each positive in the bare state of its own label."""
    labels: np.ndarray
    """Of the columns."""
    bare_labels: np.ndarray
    """Of the rows."""

    def cut(self, kept: np.ndarray) -> DressedBasis:
        """Only the states with these numbers."""
        energies = self.energies.ravel()[kept]
        return DressedBasis(energies, self.states[:, kept], self.labels[:, kept], self.bare_labels)

    def indices(self, levels: int) -> np.ndarray:
        """The states in which every qubit is in one of its lowest ``levels`` levels."""
        return np.flatnonzero(self.labels.max(axis=0) < levels)

    def phases(self, time: float) -> np.ndarray:
        """The diagonal of exp(−i H t)."""
        return np.exp(-2j * np.pi * (self.energies.ravel() * time % 1.0))

    def dressed(self, operator: np.ndarray, qubit: int) -> np.ndarray:
        """An operator on one bare qubit, as a matrix between dressed states."""
        table, size = state_table(self.bare_labels, [qubit]), self.energies.size
        levels = slice(table.shape[1])
        moved = operator[levels, levels] @ np.vstack([self.states, np.zeros(size)])[table]
        in_order = np.empty((len(self.states) + 1, size), moved.dtype)
        in_order[table] = moved
        return self.states.T @ in_order[:-1]

    def dressed_unitary(self, unitary: np.ndarray, qubit: int) -> np.ndarray:
        """The same for a unitary near the identity, which stays unitary even if states are left out."""
        if self.energies.size == len(self.states):
            return self.dressed(unitary, qubit)
        return from_cayley(self.dressed(to_cayley(unitary), qubit))


def to_cayley(unitary: np.ndarray) -> np.ndarray:
    """The Hermitian A in U = (1 + iA)/(1 − iA)."""
    identity = np.eye(len(unitary))
    return 1j * np.linalg.solve(identity + unitary, identity - unitary)


def from_cayley(generators: np.ndarray) -> np.ndarray:
    """U for each A."""
    identity = np.eye(generators.shape[-1])
    return np.linalg.solve(identity - 1j * generators, identity + 1j * generators)


def all_labels(transmons: Sequence[Transmon]) -> np.ndarray:
    """The labels of all the states, in the order of ``np.kron``."""
    return np.indices([transmon.levels for transmon in transmons]).reshape(len(transmons), -1)


def rest_numbers(labels: np.ndarray, qubits: Sequence[int]) -> np.ndarray:
    """A number for each state, which is the same for states that differ only in these qubits."""
    rest = np.array(labels.T, np.uint8, order="C")
    rest[:, qubits] = 0
    return np.unique(rest.view(f"S{len(labels)}"), return_inverse=True)[1].ravel()


def state_table(labels: np.ndarray, qubits: Sequence[int]) -> np.ndarray:
    """The states' numbers, or −1 for none. The first axis is the other qubits' state; the rest are theirs."""
    own, rows = labels[list(qubits)], rest_numbers(labels, qubits)
    table = np.full((rows.max() + 1, *own.max(axis=1) + 1), -1)
    table[(rows, *own)] = np.arange(len(rows))
    return table


def on_axes(matrix: np.ndarray, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """Multiply some axes of a tensor by a matrix, in which the first of them is the most significant."""
    order = [*axes, *(axis for axis in range(tensor.ndim) if axis not in axes)]
    moved = tensor.transpose(order)
    product = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
    return product.transpose([order.index(axis) for axis in range(tensor.ndim)])


def bare_energies(transmons: Sequence[Transmon], labels: np.ndarray) -> np.ndarray:
    """The diagonal of Σ H_i, in Hz."""
    return np.sum([transmon.energies[levels] for transmon, levels in zip(transmons, labels)], axis=0)


def hamiltonian(transmons: Sequence[Transmon], couplings: Couplings, labels: np.ndarray) -> Any:
    """H in Hz between the bare states with these labels, as a real sparse matrix."""
    from scipy.sparse import coo_matrix

    numbers = np.arange(labels.shape[1])
    terms = [(bare_energies(transmons, labels), numbers, numbers)]
    for pair, strength in couplings.items():
        table = state_table(labels, pair)
        # Each n is i times a real matrix, so a product of two is real.
        charges = (transmons[q].charge.imag[:levels, :levels] for q, levels in zip(pair, table.shape[1:]))
        term = -strength * np.multiply.outer(*charges)
        a_after, a_before, b_after, b_before = np.nonzero(term)
        rows, columns = table[:, a_after, b_after], table[:, a_before, b_before]
        held = (rows >= 0) & (columns >= 0)
        terms.append((np.broadcast_to(term[term != 0], held.shape)[held], rows[held], columns[held]))
    values, rows, columns = map(np.concatenate, zip(*terms))
    return coo_matrix((values, (rows, columns)), (len(numbers),) * 2)


def eigenstates(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The energies and states of a block of H, each in the place of the bare state whose label it takes."""
    values, vectors = np.linalg.eigh(block)
    order = (vectors**2).argmax(axis=1)
    if len(set(order.tolist())) < len(order):
        from scipy.optimize import linear_sum_assignment

        order = linear_sum_assignment(vectors**2, maximize=True)[1]
    return values[order], vectors[:, order] * np.copysign(1, vectors[:, order].diagonal())


@one_thread
def dressed_basis(
    transmons: Sequence[Transmon], couplings: Couplings, labels: np.ndarray | None = None
) -> DressedBasis:
    """Diagonalise H, on all states or on those with ``labels``, of which the ground state is the first."""
    shape = [transmon.levels for transmon in transmons] if labels is None else [-1]
    labels = all_labels(transmons) if labels is None else labels
    matrix = hamiltonian(transmons, couplings, labels).toarray()
    energies, states = np.empty(len(matrix)), np.zeros_like(matrix)
    # H never mixes even with odd numbers of excitations.
    for parity in (0, 1):
        members = np.flatnonzero(labels.sum(axis=0) % 2 == parity)
        block = np.ix_(members, members)
        energies[members], states[block] = eigenstates(matrix[block])
    energies -= energies[0]
    for array in (energies, states):
        array.setflags(write=False)
    return DressedBasis(energies.reshape(shape), states, labels, labels)


def pair_basis(first: Transmon, second: Transmon, strength: float) -> DressedBasis:
    """The dressed basis of one pair, cached."""
    return _pair_basis(without_decay(first), without_decay(second), strength)


@lru_cache(maxsize=1024)
def _pair_basis(first: Transmon, second: Transmon, strength: float) -> DressedBasis:
    return dressed_basis((first, second), {(0, 1): strength})


def check_pair(
    first: Transmon, second: Transmon, strength: float, qubits: Sequence[int | str] | None = None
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
    basis = pair_basis(first, second, strength)
    if mixed := mixed_states((first, second), [(basis.labels, basis.states)]):
        raise ValueError(
            f"J = {strength / 1e6:g} MHz is too strong for {who}: it {mixed}. Lower J or move a frequency"
        )


def mixed_states(
    transmons: Sequence[Transmon], blocks: Iterable[tuple[np.ndarray, np.ndarray]]
) -> str | None:
    """Which computational state has no label, in words that follow "the coupling". None if all have.

    Each block has the labels of some states, and their :func:`eigenstates`.
    """
    for labels, states in blocks:
        weights = states.diagonal() ** 2
        for index in np.flatnonzero((weights < MIN_LABEL_WEIGHT) & (labels.max(axis=0) < 2)):
            rival = np.argmax(np.where(np.arange(len(weights)) == index, 0, states[:, index] ** 2))
            both = labels[:, [index, rival]]
            own, other = ("".join(map(str, label)) for label in both.T)
            return (
                f"mixes |{own}> with |{other}>, which is {np.ptp(bare_energies(transmons, both)) / 1e6:.3g} "
                f"MHz away, so the dressed states have no labels (one is only {weights[index]:.0%} |{own}>)"
            )
    return None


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
