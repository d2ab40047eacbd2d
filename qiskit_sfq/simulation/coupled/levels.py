"""How many levels a qubit needs in the exact way, judged by playing its own kicks on it alone."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.coupling.noise import lone_unitary
from qiskit_sfq.coupling.pair import IDLE_LEVELS, with_idle_levels
from qiskit_sfq.simulation.coupled.sizes import combined


def enough_levels(chip: Chip, qubit: int, drives: Iterable[Drive], tolerance: float) -> tuple[int, float]:
    """The fewest levels for which leaving out the rest is an error within ``tolerance``, and that error."""
    own, clock = chip.dressed(qubit), chip.clock(qubit).frequency
    played = [drive.bits for drive in drives if drive.qubits[0] == qubit]
    # A kicked qubit needs a level above the one to which a neighbour can make it leak.
    for levels in range(IDLE_LEVELS + bool(played), own.transmon.levels):
        parts = [_cut_errors(own, clock, bits, levels) for bits in played]
        error = combined([moved for moved, _ in parts]) + sum(leaked for _, leaked in parts)
        if error <= tolerance:
            return levels, error
    return own.transmon.levels, 0.0


@lru_cache(maxsize=4096)
def _cut_errors(qubit: ChipQubit, clock_frequency: float, bits: str, levels: int) -> tuple[float, float]:
    """Means over states: the squared distance on the qubit levels, and the leak into the dropped levels."""
    whole, cut = (
        lone_unitary(version, clock_frequency, bits)[:, :2]
        for version in (qubit, with_idle_levels(qubit, levels))
    )
    return float(np.linalg.norm(whole[:2] - cut[:2])) ** 2 / 2, float(np.linalg.norm(whole[levels:])) ** 2 / 2
