"""Kicks on one qubit beside its idle tunable couplers.

A lone transmon with the dressed frequency and anharmonicity has the right qubit levels. But its high levels
are MHz off, and it has no coupler to leak into, so its leakage can be wrong by a half.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.chip.tunable import bridge
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.physics.coupled_basis import dressed_basis
from qiskit_sfq.physics.transmon import Transmon

# The couplers share at most this many excitations.
_EXCITATIONS = 3


def with_couplers(chip: Chip, qubit: int) -> Cluster | None:
    """None if it has no tunable coupler. The first states are the qubit's levels, with the couplers in 0."""
    tuned = {other: one for other in chip.neighbours(qubit) if (one := chip.tunable(qubit, other))}
    if not tuned:
        return None
    couplers = tuple((middle.transmon, middle.strengths[0]) for middle in map(bridge, tuned.values()))
    frequency = chip.dressed(qubit).transmon.frequency
    return _cluster(chip.dressed(qubit, apart_from=tuned), couplers, frequency, chip.clock(qubit).frequency)


@lru_cache(maxsize=256)
def _cluster(
    qubit: ChipQubit, couplers: tuple[tuple[Transmon, float], ...], frequency: float, clock_frequency: float
) -> Cluster:
    places = len(couplers) + 1
    # Each excitation goes to one coupler, or to place 0, which is none.
    shares = combinations_with_replacement(range(places), _EXCITATIONS)
    states = (np.bincount(share, minlength=places)[1:] for share in shares)
    labels = np.array([(level, *state) for state in states for level in range(qubit.transmon.levels)]).T
    couplings = {(0, place): strength for place, (_, strength) in enumerate(couplers, 1)}
    basis = dressed_basis([qubit.transmon, *(coupler for coupler, _ in couplers)], couplings, labels)
    basis = basis.cut(np.flatnonzero(labels[1:].sum(axis=0) < 2))
    # The qubits beyond the couplers shift it by kHz more.
    energies = basis.energies + (frequency - basis.energies[1]) * basis.labels[0]
    return Cluster((qubit,), {}, clock_frequency, replace(basis, energies=energies))
