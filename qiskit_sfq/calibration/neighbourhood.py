"""One or two measured qubits, together with the qubits that their kicks reach.

H = Σ H_i + Σ J_ij n_i n_j holds the measured qubits, their neighbours and their second neighbours. The rest
of the chip only shifts those qubits' levels. All combinations of levels would be far too many, so only the
states that an experiment can reach are kept. H is diagonalised on these and on every state that one coupler
joins to them, which keeps the terms that a rotating-wave approximation would drop.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from qiskit_sfq.calibration.evolution import System
from qiskit_sfq.calibration.levels import kick_generator, kick_unitary, ladder, most_excitations
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.physics.coupled_basis import MAX_STATES
from qiskit_sfq.physics.transmon import decay_rates

# The most excitations in the measured qubits while the neighbours hold one or two, or a second neighbour one.
_BESIDE_NEIGHBOURS = {1: 4, 2: 1}
_BESIDE_SECOND_NEIGHBOUR = 1

State = tuple[int, ...]


def reached(chip: Chip, measured: Sequence[int]) -> tuple[list[int], list[int]]:
    """The neighbours of some qubits, and their second neighbours."""
    near = {other for qubit in measured for other in chip.neighbours(qubit)} - set(measured)
    far = {other for qubit in near for other in chip.neighbours(qubit)} - near - set(measured)
    return sorted(near), sorted(far)


def neighbourhood(chip: Chip, measured: Sequence[int], *, mean_kicks: bool) -> tuple[list[int], System]:
    """The qubits that are held, with the measured ones first, and their dressed states and kicks.

    With ``mean_kicks``, jitter shortens each kick. Without, it is left to the caller.
    """
    from scipy.optimize import linear_sum_assignment

    near, far = reached(chip, measured)
    held = [*measured, *near, *far]
    qubits = [chip.dressed(qubit, apart_from=held) for qubit in held]
    couplings = {(held.index(a), held.index(b)): j for (a, b), j in couplings_among(chip, held).items()}
    shape = [qubit.transmon.levels for qubit in qubits]
    kept = _reachable(shape, len(measured), len(near))
    labels = np.array(kept + sorted(_joined(kept, couplings, shape) - set(kept))).T
    if labels.shape[1] > MAX_STATES:
        raise ValueError(
            f"the {len(near)} neighbours of qubits {tuple(measured)} need more than the limit of "
            f"{MAX_STATES:,} states; calibrate a chip with fewer couplers"
        )
    hamiltonian = np.diag(sum(qubit.transmon.energies[levels] for qubit, levels in zip(qubits, labels)))
    for pair, strength in couplings.items():
        # Each n is i times a real matrix, so a product of two is real.
        hamiltonian -= strength * _between(labels, {q: qubits[q].transmon.charge.imag for q in pair})
    energies, states = np.empty(len(hamiltonian)), np.zeros_like(hamiltonian)
    for parity in (0, 1):
        members = np.flatnonzero(labels.sum(axis=0) % 2 == parity)
        values, vectors = np.linalg.eigh(hamiltonian[np.ix_(members, members)])
        order = linear_sum_assignment(vectors**2, maximize=True)[1]
        energies[members] = values[order]
        states[np.ix_(members, members)] = vectors[:, order] * np.copysign(1, vectors[:, order].diagonal())
    states = states[:, : len(kept)]
    kicks = [
        kick_unitary(states.T @ _between(labels, {place: kick_generator(qubit, mean_kicks)}) @ states)[None]
        for place, qubit in enumerate(qubits[: len(measured)])
    ]
    return held, System(
        labels[:, : len(kept)],
        list(map(ladder, qubits)),
        (energies[: len(kept)] - energies[0])[None],
        kicks,
        np.array([[decay_rates(qubit.transmon) for qubit in qubits]]),
    )


def _reachable(shape: Sequence[int], measured: int, near: int) -> list[State]:
    """The states to keep, as the level of each qubit. The first is the ground state."""
    outside: dict[State, int] = {(): most_excitations(shape[:measured])}
    for count, beside in _BESIDE_NEIGHBOURS.items():
        outside |= dict.fromkeys(
            combinations_with_replacement(range(measured, measured + near), count), beside
        )
    outside |= {(place,): _BESIDE_SECOND_NEIGHBOUR for place in range(measured + near, len(shape))}
    states = [
        (*own, *map(excited.count, range(measured, len(shape))))
        for excited, beside in outside.items()
        for own in product(*map(range, shape[:measured]))
        if sum(own) <= beside
    ]
    return [state for state in states if all(level < size for level, size in zip(state, shape))]


def _joined(states: Sequence[State], pairs: Collection[tuple[int, int]], shape: Sequence[int]) -> set[State]:
    """The states that a coupler makes of these, by moving each of its qubits up or down a level."""
    found = set()
    for state, (a, b), step_a, step_b in product(states, pairs, (-1, 1), (-1, 1)):
        moved = list(state)
        moved[a], moved[b] = state[a] + step_a, state[b] + step_b
        if 0 <= moved[a] < shape[a] and 0 <= moved[b] < shape[b]:
            found.add(tuple(moved))
    return found


def _between(labels: np.ndarray, factors: Mapping[int, np.ndarray]) -> np.ndarray:
    """The matrix between labelled states of a product of operators on some qubits."""
    rest = rest_numbers(labels, factors)
    rows, columns = np.nonzero(rest[:, None] == rest)
    elements = np.prod([each[labels[q, rows], labels[q, columns]] for q, each in factors.items()], axis=0)
    matrix = np.zeros((len(rest), len(rest)), elements.dtype)
    matrix[rows, columns] = elements
    return matrix


def rest_numbers(labels: np.ndarray, qubits: Collection[int]) -> np.ndarray:
    """A number for each state, which is the same for states that differ only in these qubits."""
    rest = labels.copy()
    rest[list(qubits)] = 0
    return np.unique(rest, axis=1, return_inverse=True)[1].ravel()
