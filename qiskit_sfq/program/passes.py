"""A whole program in time, with no outcome known: every branch once, and each for loop in full."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.program.final import mark_final_measurements as mark_final_measurements
from qiskit_sfq.program.operations import (
    CZ,
    Block,
    Control,
    Jump,
    Measure,
    Operation,
    Play,
    Program,
    Reset,
    Rewind,
)
from qiskit_sfq.program.timeline import Slot, Timeline

MAX_OPERATIONS = 10_000_000


def check_length(program: Program) -> None:
    """Refuse a program that its for loops make too long."""
    if (length := _unrolled_length(program.body)) > MAX_OPERATIONS:
        raise ValueError(
            f"the circuit has {length:,} operations with its loops unrolled; the limit is {MAX_OPERATIONS:,}"
        )


def _unrolled_length(block: Block) -> int:
    return sum(
        count_passes(operation.indices) * max(1, sum(map(_unrolled_length, operation.blocks)))
        if isinstance(operation, Control)
        else 1
        for operation in block.operations
    )


def count_passes(indices: Sequence[int]) -> int:
    # len() overflows on a vast range.
    return indices.index(indices[-1]) + 1 if indices and isinstance(indices, range) else len(indices)


class Placed(NamedTuple):
    """An operation in time."""

    operation: Operation
    slots: list[Slot]
    start: int
    """Its first tick, on the clock of its first qubit."""
    within: tuple[tuple[Control, int], ...] = ()
    """The control flow around it, the outermost first, each with the number of the branch or the pass."""
    is_on_longest: bool = True
    """Whether each branch around it is the longest of those that do not end their pass."""

    @property
    def play(self) -> Play:
        """The operation, where it is known to be a played gate."""
        assert isinstance(self.operation, Play)
        return self.operation

    @property
    def drive(self) -> Drive:
        """The ticks of such a gate."""
        play, rewound = self.play, tuple(slot.rewound for slot in self.slots)
        return Drive(self.start, play.qubits, play.kicks[play.qubits[0]], rewound)


def timed(block: Block, timeline: Timeline, within: tuple[tuple[Control, int], ...] = ()) -> Iterator[Placed]:
    """Each operation in the program's order. On a shared clock this also fixes where each branching ends."""
    for operation in block.operations:
        if isinstance(operation, (Play, CZ, Measure, Reset)):
            slots = timeline.place(operation)
            yield Placed(operation, slots, slots[0].start, within)
            continue
        clock = timeline.chip.clock(min(getattr(operation, "qubits", ()), default=0))
        start = clock.ticks(timeline.start_of(operation))
        yield Placed(operation, timeline.place(operation), start, within)
        if isinstance(operation, Control):
            yield from (_branches if timeline.forks(operation) else _passes)(operation, timeline, within)
            timeline.leave(operation)


def _passes(loop: Control, timeline: Timeline, within: tuple[tuple[Control, int], ...]) -> Iterator[Placed]:
    for number, _ in enumerate(loop.indices):
        yield from timed(loop.blocks[0], timeline, inside := (*within, (loop, number)))
        if timeline.rewinds(loop):
            end = timeline.end_of_pass(loop)
            for qubit in loop.qubits:
                yield Placed(Rewind(qubit, timeline.rewind_angle(qubit, end)), [], end, inside)
        timeline.end_pass(loop)


def _branches(fork: Control, timeline: Timeline, within: tuple[tuple[Control, int], ...]) -> Iterator[Placed]:
    timelines, branches, lengths = [], [], {}
    for number, block in enumerate(fork.blocks):
        timelines.append(own := timeline.copy())
        branches.append(list(timed(block, own, (*within, (fork, number)))))
        if not block.ends_in_jump:
            lengths[number] = sum(own.free[qubit] for qubit in fork.qubits)
    longest = max(lengths, key=lengths.__getitem__, default=None)
    for number, branch in enumerate(branches):
        yield from (
            branch if number == longest else (placed._replace(is_on_longest=False) for placed in branch)
        )
    timeline.join(fork, timelines)


def pad_branches(program: Program, chip: Chip) -> None:
    """Give each ``if`` and ``switch`` of a program on a shared clock its fixed length."""
    if any(isinstance(operation, Control) and operation.test for operation in program.body.walk()):
        for _ in timed(program.body, Timeline(chip)):
            pass


def in_time_order(program: Program, chip: Chip) -> Program:
    """The program with its operations sorted by when they begin, as coupled qubits need it.

    Nothing moves past control flow, for which all coupled qubits wait.
    """
    starts: dict[Operation, int] = defaultdict(int)
    for placed in timed(program.body, Timeline(chip)):
        starts.setdefault(placed.operation, placed.start)

    def in_order(block: Block) -> Block:
        ordered: list[Operation] = []
        # Control flow and jumps each make a group of their own.
        for _, group in groupby(block.operations, lambda op: isinstance(op, (Control, Jump)) and op):
            ordered += sorted(group, key=starts.__getitem__)
        for index, operation in enumerate(ordered):
            if isinstance(operation, Control):
                ordered[index] = replace(operation, blocks=list(map(in_order, operation.blocks)))
        return Block(ordered, block.global_phase)

    return replace(program, body=in_order(program.body))
