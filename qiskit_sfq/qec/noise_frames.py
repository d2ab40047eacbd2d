"""From the frame of the gates that are played to that of the Stim circuit.

Played gates are no Clifford gates, but at every point, source so far = pending · ideals so far. So with S
for the source's gates that are left in the segment, F = S · pending takes an error E to F E F† at the
segment's end. A played gate T leaves F T†, and a two-qubit gate leaves CZ (F ⊗ F) T†, which is a product.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics import weyl
from qiskit_sfq.program.operations import CZ, Measure, Phase, Play, Reset
from qiskit_sfq.program.passes import Within
from qiskit_sfq.qec.noise_places import Segment
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.synthesis import su2

_OF_REPEATS = ("enter", "again", "leave")


class Frame(NamedTuple):
    """F, from a moment on. Operation n begins at the moment n, and is over by n + ½."""

    moment: float
    tick: int
    segment: Segment
    unitary: su2.SU2


class Frames:
    """Each qubit's frames, in order."""

    def __init__(self, ledger: Ledger, first: list[Segment]) -> None:
        self._frames = [[Frame(-1, 0, segment, segment.unitary)] for segment in first]
        clocks = [ledger.chip.clock(qubit) for qubit in range(len(first))]
        turns: Within = ()
        busy_until = 0.0
        for number, (operation, slots, _, within, _) in enumerate(ledger.placed):
            now = tuple(turn for turn in within if turn[0].name == "for_loop")
            for _ in range(_cuts_between(turns, now)):
                for qubit, clock in enumerate(clocks):
                    last = self._frames[qubit][-1]
                    self._cut(qubit, _OF_REPEATS, number - 0.25, clock.ticks(busy_until), last.unitary)
            turns = now
            if isinstance(operation, Phase):
                last = self._frames[operation.qubit][-1]
                unitary = su2.undo(last.unitary, su2.z_rotation(operation.angle))
                self._frames[operation.qubit].append(Frame(number + 0.25, last.tick, last.segment, unitary))
            elif isinstance(operation, (Play, CZ, Measure, Reset)):
                stops = [
                    slot.start + (operation.ticks if isinstance(operation, Play) else 0) for slot in slots
                ]
                self._follow(operation, number + 0.25, stops)
                reading = ledger.chip.measure_duration if isinstance(operation, (Measure, Reset)) else 0.0
                busy_until = max(busy_until, clocks[slots[0].qubit].seconds(stops[0]) + reading)

    def _follow(self, operation: Play | CZ | Measure | Reset, moment: float, stops: list[int]) -> None:
        before = [self._frames[qubit][-1] for qubit in operation.qubits]
        if isinstance(operation, (Measure, Reset)):
            self._cut(operation.qubit, ("M", "R"), moment, stops[0], su2.IDENTITY)
        elif isinstance(operation, Play) and len(before) == 1:
            unitary = su2.undo(before[0].unitary, su2.from_matrix(operation.ideal)[0])
            self._add(Frame(moment, stops[0], before[0].segment, unitary))
        else:
            pending = [frame.unitary for frame in before]
            if isinstance(operation, Play):
                both = np.kron(*map(su2.as_matrix, pending))
                pending = _factors(weyl.CZ @ both @ operation.ideal[weyl.OTHER_ORDER].conj().T)
            for qubit, stop, unitary in zip(operation.qubits, stops, pending):
                self._cut(qubit, ("CZ",), moment, stop, unitary)

    def _cut(self, qubit: int, endings: tuple[str, ...], moment: float, tick: int, pending: su2.SU2) -> None:
        segment = self._frames[qubit][-1].segment
        assert segment.ending in endings and segment.next, "the compiler keeps each qubit's order"
        self._add(Frame(moment, tick, segment.next, su2.multiply(segment.next.unitary, pending)))

    def _add(self, frame: Frame) -> None:
        frames = self._frames[frame.segment.qubit]
        # Uncoupled qubits need not wait for the others at the end of a turn.
        for index in reversed(range(len(frames))):
            if frames[index].tick <= frame.tick:
                break
            frames[index] = frames[index]._replace(tick=frame.tick)
        frames.append(frame)

    def at(self, qubit: int, moment: float, waits_until: float = 0) -> Frame:
        """The qubit may go on waiting past the ends of turns, until a later moment."""
        frames = self._frames[qubit]
        index = bisect_right(frames, moment, key=attrgetter("moment"))
        while index < len(frames) and frames[index].moment <= waits_until:
            if frames[index].moment % 1 < 0.5:
                break
            index += 1
        return frames[index - 1]

    def at_tick(self, qubit: int, tick: int) -> Frame:
        """A gate that is playing then counts as not begun."""
        frames = self._frames[qubit]
        return frames[bisect_right(frames, tick, key=attrgetter("tick")) - 1]

    def during(self, qubit: int, start: int, stop: int) -> Iterator[tuple[Frame, int]]:
        """The frames of a wait, each with its number of ticks."""
        frames = self._frames[qubit]
        early, late = (bisect_right(frames, tick, key=attrgetter("tick")) for tick in (start, stop - 1))
        ticks = [start, *(frame.tick for frame in frames[early:late]), stop]
        return zip(frames[early - 1 : late], (end - begin for begin, end in zip(ticks, ticks[1:])))


def _cuts_between(before: Within, after: Within) -> int:
    """How many times a repeat is entered, begun again or left between two operations."""
    common = sum(before[: depth + 1] == after[: depth + 1] for depth in range(min(len(before), len(after))))
    left, entered = before[common:], after[common:]
    return len(left) + len(entered) - bool(left and entered and left[0][0] is entered[0][0])


def _factors(product: np.ndarray) -> list[su2.SU2]:
    """A and B, from A ⊗ B."""
    parts = product.reshape(2, 2, 2, 2)
    a, b, c, d = np.unravel_index(np.abs(parts).argmax(), parts.shape)
    return [su2.from_matrix(factor)[0] for factor in (parts[:, b, :, d], parts[a, :, c, :])]
