"""How many levels a qubit needs in the exact way, judged by playing its own kicks on it alone."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.noise import lone_unitary
from qiskit_sfq.coupling.pair import IDLE_LEVELS, with_idle_levels
from qiskit_sfq.simulation.coupled.drives import Drive

# Levels are dropped if that moves a state by less than this, even if all the gates move it the same way.
_TOLERANCE = 5e-4


def enough_levels(chip: Chip, qubit: int, drives: Iterable[Drive]) -> tuple[int, float]:
    """The fewest levels that will do, and the error of leaving out the rest: the square of that distance."""
    own, clock = chip.dressed(qubit), chip.clock(qubit).frequency
    played = [drive.bits for drive in drives if drive.qubits[0] == qubit]
    # A kicked qubit needs a level above the one to which a neighbour can make it leak.
    for levels in range(IDLE_LEVELS + bool(played), own.transmon.levels):
        if (distance := sum(_distance(own, clock, bits, levels) for bits in played)) <= _TOLERANCE:
            return levels, distance**2
    return own.transmon.levels, 0.0


@lru_cache(maxsize=4096)
def _distance(qubit: ChipQubit, clock_frequency: float, bits: str, levels: int) -> float:
    """The root mean square over the qubit's states."""
    difference = lone_unitary(qubit, clock_frequency, bits)[:, :2].copy()
    difference[:levels] -= lone_unitary(with_idle_levels(qubit, levels), clock_frequency, bits)[:, :2]
    return float(np.linalg.norm(difference)) / 2**0.5
