"""When each operation happens: as soon as possible, on a whole period of its qubit's own clock."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from qiskit_sfq.simulation.chip import Chip
from qiskit_sfq.simulation.program import CZ, Barrier, Block, Control, Delay, Measure, Operation, Play, Reset
from qiskit_sfq.transpiler.prepare import MAX_UNROLLED


class Slot(NamedTuple):
    """An operation starts on ``qubit`` at period ``start``, after ``idle`` periods of free evolution."""

    qubit: int
    start: int
    idle: int


@dataclass
class Timeline:
    """For each qubit, the period at which it is next free and the one up to which it has evolved."""

    chip: Chip
    free: dict[int, int] = field(default_factory=dict)
    evolved: dict[int, int] = field(default_factory=dict)
    """A qubit that is not listed is in its ground state or read for good, so waiting does nothing to it."""
    bit_ready: dict[int, float] = field(default_factory=dict)

    def copy(self) -> Timeline:
        return replace(self, free=dict(self.free), evolved=dict(self.evolved), bit_ready=dict(self.bit_ready))

    def _periods(self, qubit: int, seconds: float) -> int:
        periods = seconds * self.chip.qubit(qubit).frequency
        return math.ceil(periods - 1e-6 - periods * 1e-14)

    def _latest(self, qubits: Iterable[int]) -> float:
        return max((self.free.get(q, 0) / self.chip.qubit(q).frequency for q in qubits), default=0.0)

    @property
    def duration(self) -> float:
        """The time at which the last qubit is free, in s."""
        return self._latest(self.free)

    def end_period(self, qubit: int, duration: float) -> int:
        """The first whole period of this qubit at or after ``duration``."""
        return self._periods(qubit, duration)

    def _slot(self, qubit: int, start: int) -> Slot:
        return Slot(qubit, start, start - self.evolved.get(qubit, start))

    def place(self, operation: Operation) -> list[Slot]:
        """Advance past an operation, or up to the start of a control-flow block."""
        if isinstance(operation, Play):
            qubit = operation.qubit
            slot = self._slot(qubit, self.free.get(qubit, 0))
            self.free[qubit] = self.evolved[qubit] = slot.start + operation.pulse.periods
            return [slot]
        if isinstance(operation, CZ):
            start, slots = self._latest(operation.qubits), []
            for qubit in operation.qubits:
                slots.append(self._slot(qubit, self._periods(qubit, start)))
                self.evolved[qubit] = slots[-1].start
                self.free[qubit] = self._periods(qubit, start + self.chip.cz_duration)
            return slots
        if isinstance(operation, (Measure, Reset)):
            qubit = operation.qubit
            slot = self._slot(qubit, self.free.get(qubit, 0))
            self.free[qubit] = slot.start + self._periods(qubit, self.chip.measure_duration)
            if isinstance(operation, Reset) or operation.final:
                self.evolved.pop(qubit, None)
            elif qubit in self.evolved:
                self.evolved[qubit] = slot.start
            if isinstance(operation, Measure):
                self.bit_ready[operation.clbit] = self._latest([qubit])
            return [slot]
        if isinstance(operation, Delay):
            self.free[operation.qubit] = self.free.get(operation.qubit, 0) + self._periods(
                operation.qubit, operation.seconds
            )
        elif isinstance(operation, (Barrier, Control)):
            start = self._latest(operation.qubits)
            if isinstance(operation, Control) and (test := operation.test):
                # A variable may hold any earlier outcome.
                bits = self.bit_ready if test.uses_variables else test.clbits
                start = max([start, *(self.bit_ready.get(clbit, 0.0) for clbit in bits)])
            for qubit in operation.qubits:
                self.free[qubit] = self._periods(qubit, start)
        return []

    def finish(self) -> list[Slot]:
        """The waits that bring every qubit that is still evolving to the end of the circuit."""
        duration = self.duration
        return [self._slot(qubit, self._periods(qubit, duration)) for qubit in self.evolved]

    def join(self, others: list[Timeline]) -> None:
        """Continue after whichever of several branches is the longest."""
        for name in ("free", "evolved", "bit_ready"):
            latest: dict[int, float] = {}
            for times in (getattr(other, name) for other in others):
                for key, time in times.items():
                    latest[key] = max(time, latest.get(key, 0))
            setattr(self, name, latest)


def unrolled_length(block: Block) -> int:
    """How many operations :func:`timed` gives."""
    return len(block.operations) + sum(
        len(operation.indices) * (1 + sum(map(unrolled_length, operation.blocks)))
        for operation in block.operations
        if isinstance(operation, Control)
    )


def timed(body: Block, timeline: Timeline) -> Iterator[tuple[Operation, list[Slot]]]:
    """Each operation with its slots, knowing no outcome: every branch once, and a for loop in full."""
    if (length := unrolled_length(body)) > MAX_UNROLLED:
        raise ValueError(
            f"the circuit has {length:,} operations with its loops unrolled; the limit is {MAX_UNROLLED:,}"
        )
    return _timed(body, timeline)


def _timed(block: Block, timeline: Timeline) -> Iterator[tuple[Operation, list[Slot]]]:
    for operation in block.operations:
        yield operation, timeline.place(operation)
        if isinstance(operation, Control) and len(operation.blocks) == 1:
            for _ in operation.indices:
                yield from _timed(operation.blocks[0], timeline)
        elif isinstance(operation, Control) and operation.blocks:
            branches = [timeline.copy() for _ in operation.blocks]
            for inner, branch in zip(operation.blocks, branches):
                yield from _timed(inner, branch)
            timeline.join(branches)
