"""Leaving out the passes of a for loop that only repeat earlier ones, later in time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from qiskit_sfq.program.operations import Control, Play
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.schedules.repeats import MAX_GROUP

# A period is looked for after so many passes, and up to this length.
_LOOKS = {5: 1, 4 * MAX_GROUP: MAX_GROUP}
# The most by which the frame of the last pass may differ from that of the pass that stands for it, in rad.
_FRAME_SLIP = 1e-6


class Skip(NamedTuple):
    """After ``after`` passes, the last ``group`` of them are played ``times`` more times."""

    after: int
    group: int
    times: int


class IrregularLoop(Exception):
    """An inner loop does not repeat as it did when it was first met."""


class _Mark(NamedTuple):
    free: dict[int, int]
    frames: dict[int, float]


Skips = dict[Control, Skip | None]


def passes_to_walk(loop: Control, timeline: Timeline, skips: Skips) -> Iterator[int]:
    """Number the passes that must be placed, and move the timeline past the others.

    The caller places each pass before it asks for the next. ``skips`` gains what was left out.
    """
    marks, count, skip = list[_Mark](), len(loop.indices), None
    while (number := len(marks)) < count and number <= max(_LOOKS):
        free, frames = timeline.free, timeline.frames
        marks.append(_Mark({q: free[q] for q in loop.qubits}, {q: frames.get(q, 0.0) for q in loop.qubits}))
        # Two periods come before the one that is repeated, and one follows it, so that the repeat is plain.
        groups = range(1, min(_LOOKS.get(number, 0), (count - number) // 2) + 1)
        if group := next((g for g in groups if _has_period(loop, timeline, marks[-1 - 3 * g :: g])), 0):
            skip = Skip(number, group, (count - number) // group - 1)
            _move_on(loop, timeline, marks[-1 - group], skip.times)
            count -= group * skip.times
            break
        yield number
    if skips.setdefault(loop, skip) != skip:
        raise IrregularLoop
    yield from range(number, count)


def _has_period(loop: Control, timeline: Timeline, marks: Sequence[_Mark]) -> bool:
    """Whether the second mark is the first, but later. All that follows is then later by as much."""
    early, late = marks[:2]
    later = {
        qubit: (late.free[qubit] - early.free[qubit]) / Fraction(timeline.chip.clock(qubit).frequency)
        for qubit in loop.qubits
    }
    for operation in loop.blocks[0].walk():
        if len({later[qubit] for qubit in getattr(operation, "qubits", ())}) > 1:
            return False
        if isinstance(operation, Play):
            driven = operation.qubits[0]
            slip = math.remainder(late.frames[driven] - early.frames[driven], math.tau)
            if abs(slip) * len(loop.indices) > _FRAME_SLIP:
                return False
    return True


def _move_on(loop: Control, timeline: Timeline, before: _Mark, times: int) -> None:
    for qubit in loop.qubits:
        timeline.free[qubit] += times * (timeline.free[qubit] - before.free[qubit])
        frame = timeline.frames.get(qubit, 0.0)
        timeline.frames[qubit] = frame + times * (frame - before.frames[qubit])
    timeline.end_pass(loop)
