"""Qubits beside tunable couplers that rest in their ground states.

A coupler mixes with a qubit by J/Δ of about 0.08, and shifts it by 10 MHz. The shifts of two couplers do not
simply add, so a qubit is diagonalised with all its couplers at once. The qubit beyond each coupler adds only
kHz more. That part is found on the three transmons of its own cell, and is added.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics.coupled_basis import DressedBasis, dressed_basis, pair_basis
from qiskit_sfq.physics.transmon import Transmon, without_decay

# More of either moves a qubit's frequency by under 100 Hz.
COUPLER_LEVELS = 5
_EXCITATIONS = 5
# A qubit with this many couplers has 2,000 states.
MAX_COUPLERS = 8


class Bridge(NamedTuple):
    """A coupler at one flux, with its J in Hz to each of two qubits."""

    transmon: Transmon
    strengths: tuple[float, float]


class Dressing(NamedTuple):
    """How far a qubit's frequency and anharmonicity move, in Hz, and the factor on its 0-1 charge element."""

    frequency: float = 0.0
    anharmonicity: float = 0.0
    factor: float = 1.0

    def then(self, other: Dressing, sign: int = 1) -> Dressing:
        """This and another together, or with a sign of −1 this without the other."""
        return Dressing(self[0] + sign * other[0], self[1] + sign * other[1], self[2] * other[2] ** sign)


def cell_basis(first: Transmon, second: Transmon, strength: float, bridge: Bridge) -> DressedBasis:
    """All the dressed states of two qubits and then their coupler, cached. ``strength`` is the direct J."""
    return _cell_basis(without_decay(first), without_decay(second), strength, bridge)


@lru_cache(maxsize=128)
def _cell_basis(first: Transmon, second: Transmon, strength: float, bridge: Bridge) -> DressedBasis:
    couplings = {(0, 1): strength, (0, 2): bridge.strengths[0], (1, 2): bridge.strengths[1]}
    return dressed_basis((first, second, bridge.transmon), couplings)


@lru_cache(maxsize=512)
def resting_basis(first: Transmon, second: Transmon, strength: float, bridge: Bridge | None) -> DressedBasis:
    """A pair's dressed states in which its coupler, if it has one, is in the ground state.

    The energies and the labels are those of two qubits. The states' rows still have the coupler's levels.
    """
    if bridge is None:
        return pair_basis(first, second, strength)
    whole = cell_basis(first, second, strength, bridge)
    kept = whole.cut(np.flatnonzero(whole.labels[2] == 0))
    return replace(kept, energies=whole.energies[..., 0], labels=kept.labels[:2])


def dressing_of(transmon: Transmon, basis: DressedBasis, place: int = 0) -> Dressing:
    """What the rest of a basis, in its ground state, does to the bare qubit in one place."""
    alone = np.flatnonzero((basis.labels.sum(axis=0) == basis.labels[place]) & (basis.labels[place] < 3))
    own = basis.cut(alone[np.argsort(basis.labels[place, alone])])
    shifts = own.energies - transmon.energies[:3]
    anharmonicity = shifts[2] - 2 * shifts[1] if len(shifts) > 2 else 0.0
    factor = abs(own.dressed(transmon.charge, place)[1, 0])
    return Dressing(float(shifts[1]), float(anharmonicity), float(factor))


@lru_cache(maxsize=4096)
def by_couplers(transmon: Transmon, couplers: tuple[tuple[Transmon, float], ...]) -> Dressing:
    """What couplers, each with its J, do to a qubit together."""
    transmons = [transmon, *(coupler for coupler, _ in couplers)]
    couplings = {(0, place): strength for place, (_, strength) in enumerate(couplers, 1)}
    return dressing_of(transmon, dressed_basis(transmons, couplings, _few_excitations(transmons)))


@lru_cache(maxsize=4096)
def by_neighbour(transmon: Transmon, neighbour: Transmon, strength: float, bridge: Bridge | None) -> Dressing:
    """What a neighbour does to a qubit, beyond what the coupler between them does alone."""
    dressing = dressing_of(transmon, resting_basis(transmon, neighbour, strength, bridge))
    if bridge is None:
        return dressing
    return dressing.then(by_couplers(transmon, ((bridge.transmon, bridge.strengths[0]),)), -1)


def _few_excitations(transmons: Sequence[Transmon]) -> np.ndarray:
    """The labels of the lowest states, with the ground state first."""
    count = len(transmons)
    # Each excitation goes to one transmon, or to place 0, which is none.
    shares = combinations_with_replacement(range(count + 1), _EXCITATIONS)
    labels = np.array([np.bincount(share, minlength=count + 1)[1:] for share in shares])
    return labels[(labels < [transmon.levels for transmon in transmons]).all(axis=1)].T
