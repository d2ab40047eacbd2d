"""The lengths that the Target of a coupled chip states: whole ticks, and never too short.

A gate's true length is known only once it is lowered, so these are bounds. They need no search.
"""

from __future__ import annotations

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.search.pairs.request import longest_duration
from qiskit_sfq.transpiler.controls import Controls

# A block before a two-qubit gate leaves a Z pending. One that may not leave any takes a schedule more.
_SCHEDULES_UP_TO_Z, _SCHEDULES_IN_A_BLOCK = 2, 3


def whole_ticks(chip: Chip, seconds: float) -> float:
    """A length, rounded up as the shared clock rounds it."""
    clock = chip.clock(0)
    return clock.seconds(clock.ticks(seconds))


def rotation_bound(chip: Chip, longest_schedule: float) -> float:
    """The longest that a single-qubit gate takes, in s."""
    return _SCHEDULES_IN_A_BLOCK * whole_ticks(chip, longest_schedule)


def pair_bound(controls: Controls, pair: tuple[int, int]) -> float:
    """The longest that a real CZ takes, in s: a block, a wait for the target's phase, the gate, a block."""
    chip, gate = controls.chip, longest_duration(controls.pair_request(pair))
    period = 1 / min(chip.qubit(qubit).transmon.frequency for qubit in pair)
    schedule = whole_ticks(chip, max(controls.source(qubit).max_duration for qubit in pair))
    return whole_ticks(chip, (_SCHEDULES_UP_TO_Z + _SCHEDULES_IN_A_BLOCK) * schedule + period + gate)
