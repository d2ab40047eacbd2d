"""The lengths that the Target of a coupled chip states: whole ticks, and never too short.

A gate's true length is known only once it is lowered, so these are bounds. They grow with their arguments,
and so a bound on an argument gives a bound too.
"""

from __future__ import annotations

from collections.abc import Iterable

from qiskit_sfq.chip.chip import Chip

# A block before a two-qubit gate leaves a Z pending. One that may not leave any takes a schedule more.
_SCHEDULES_UP_TO_Z, _SCHEDULES_IN_A_BLOCK = 2, 3


def whole_ticks(chip: Chip, seconds: float) -> float:
    """A length, rounded up as the shared clock rounds it."""
    clock = chip.clock(0)
    return clock.seconds(clock.ticks(seconds))


def rotation_bound(chip: Chip, longest_schedule: float) -> float:
    """The longest that a single-qubit gate takes, in s."""
    return _SCHEDULES_IN_A_BLOCK * whole_ticks(chip, longest_schedule)


def pair_bound(chip: Chip, pair: Iterable[int], gate_length: float, longest_schedule: float) -> float:
    """The longest that a real CZ takes, in s: a block, a wait for the target's phase, the gate and a block.

    ``longest_schedule`` is the greater ``max_duration`` of the two qubits' tables.
    """
    period = 1 / min(chip.qubit(qubit).transmon.frequency for qubit in pair)
    blocks = (_SCHEDULES_UP_TO_Z + _SCHEDULES_IN_A_BLOCK) * whole_ticks(chip, longest_schedule)
    return whole_ticks(chip, blocks + period + gate_length)
