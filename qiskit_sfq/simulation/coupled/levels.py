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
from qiskit_sfq.simulation.coupled.sizes import combined

# Levels are dropped from a qubit if that is a smaller error than this.
_TOLERANCE = 2e-6


def enough_levels(chip: Chip, qubit: int, drives: Iterable[Drive]) -> tuple[int, float]:
    """The fewest levels that will do, and the error of leaving out the rest."""
    own, clock = chip.dressed(qubit), chip.clock(qubit).frequency
    played = [drive.bits for drive in drives if drive.qubits[0] == qubit]
    # A kicked qubit needs a level above the one to which a neighbour can make it leak.
    for levels in range(IDLE_LEVELS + bool(played), own.transmon.levels):
        if (error := combined([_cut_error(own, clock, bits, levels) for bits in played])) <= _TOLERANCE:
            return levels, error
    return own.transmon.levels, 0.0


@lru_cache(maxsize=4096)
def _cut_error(qubit: ChipQubit, clock_frequency: float, bits: str, levels: int) -> float:
    """The squared distance between the two gates on the qubit levels, as a mean over states."""
    whole, cut = (
        lone_unitary(version, clock_frequency, bits)[:2, :2]
        for version in (qubit, with_idle_levels(qubit, levels))
    )
    return float(np.linalg.norm(whole - cut)) ** 2 / 2
