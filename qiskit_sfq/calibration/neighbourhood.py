"""One or two measured qubits, together with the qubits that their kicks reach.

H = Σ H_i + Σ J_ij n_i n_j holds the measured qubits, their neighbours and their second neighbours. The rest
of the chip only shifts those qubits' levels. All combinations of levels would be far too many, so only the
states that an experiment can reach are kept. H is diagonalised on these and on every state that one coupler
joins to them, which keeps the terms that a rotating-wave approximation would drop.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from qiskit_sfq.calibration.levels import most_excitations
from qiskit_sfq.calibration.parameters import rabi_frequency
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.physics.coupled_basis import MAX_STATES, dressed_basis

# The most excitations in the measured qubits while the neighbours hold one or two, or a second neighbour one.
_BESIDE_NEIGHBOURS = {1: 4, 2: 1}
_BESIDE_SECOND_NEIGHBOUR = 1

State = tuple[int, ...]


def reached(chip: Chip, measured: Sequence[int]) -> tuple[list[int], list[int]]:
    """The neighbours of some qubits, and their second neighbours."""
    near = {other for qubit in measured for other in chip.neighbours(qubit)} - set(measured)
    far = {other for qubit in near for other in chip.neighbours(qubit)} - near - set(measured)
    return sorted(near), sorted(far)


def neighbourhood(chip: Chip, measured: Sequence[int]) -> tuple[list[int], Cluster]:
    """The qubits that are held, with the measured ones first, and their cluster."""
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
    basis = dressed_basis([qubit.transmon for qubit in qubits], couplings, labels).cut(np.arange(len(kept)))
    return held, Cluster(qubits, couplings, chip.clock(measured[0]).frequency, basis)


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


def mixing(chip: Chip, qubits: Collection[int]) -> float:
    """Σ (J/Δ)² over the other neighbours of these qubits, with Δ the gap to the nearer transition."""
    return sum(
        weight
        for qubit in qubits
        for other, (weight, _) in _mixtures(chip, qubit).items()
        if other not in qubits
    )


def kick_angle_doubt(chip: Chip, qubit: int) -> float:
    """How far, as a fraction, neighbours may move a qubit's Rabi frequency Ω beyond what dressing says.

    A train also drives each neighbour a little, which acts back on the qubit by about (J/Δ)² (Ω/Δ)².
    """
    rabi = rabi_frequency(chip.qubit(qubit))
    return sum(weight * rabi**2 / (rabi**2 + gap**2) / 2 for weight, gap in _mixtures(chip, qubit).values())


def _mixtures(chip: Chip, qubit: int) -> dict[int, tuple[float, float]]:
    """For each neighbour, about (J/Δ)² and Δ."""
    own, found = chip.qubit(qubit).transmon, {}
    for neighbour, strength in chip.neighbours(qubit).items():
        detuning = own.frequency - chip.qubit(neighbour).transmon.frequency
        gap = min(abs(detuning), abs(detuning + own.anharmonicity))
        found[neighbour] = strength**2 / (strength**2 + gap**2), gap
    return found
