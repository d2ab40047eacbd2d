"""A whole program in time, with no outcome known: every branch once, and each for loop in full."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.drive import Drive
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
from qiskit_sfq.program.periods import Skips, passes_to_walk
from qiskit_sfq.program.timeline import Slot, Timeline

MAX_OPERATIONS = 10_000_000
Taken = Mapping[Control, int | None]
"""The number of the branch that each ``if`` and ``switch`` takes, or None for none."""
Within = tuple[tuple[Control, int], ...]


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
    within: Within = ()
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
        return Drive.of(self.start, play.qubits, play.pulse, rewound)


def choices(fork: Control) -> list[int | None]:
    """What an ``if`` or a ``switch`` can take."""
    cases = fork.cases or {}
    is_complete = None in cases or (fork.name == "if_else" and len(cases) == 2)
    return [*range(len(fork.blocks)), *([] if is_complete else [None])]


def timed(
    block: Block,
    timeline: Timeline,
    within: Within = (),
    taken: Taken | None = None,
    skips: Skips | None = None,
) -> Generator[Placed, None, Jump | None]:
    """Each operation in the program's order. On a shared clock this also fixes where each branching ends.

    After that, ``taken`` can pick one history. Its jumps are followed, and one that leaves is returned.
    With ``skips``, passes that repeat are left out and listed there. Waits before gates are then not kept.
    """
    for operation in block.operations:
        if isinstance(operation, (Play, CZ, Measure, Reset)):
            slots = timeline.place(operation)
            yield Placed(operation, slots, slots[0].start, within)
            continue
        clock = timeline.chip.clock(min(getattr(operation, "qubits", ()), default=0))
        start = clock.ticks(timeline.start_of(operation))
        yield Placed(operation, timeline.place(operation), start, within)
        jump = operation if isinstance(operation, Jump) and taken is not None else None
        if isinstance(operation, Control):
            if taken is None and timeline.forks(operation):
                yield from _branches(operation, timeline, within)
            elif taken is None or not operation.is_choice:
                jump = yield from _passes(operation, timeline, within, taken, skips)
            elif (number := _branch_taken(operation, taken, within)) is not None:
                jump = yield from timed(
                    operation.blocks[number], timeline, (*within, (operation, number)), taken
                )
            timeline.leave(operation, by_jump=jump is not None)
        if jump:
            return jump
    return None


def _branch_taken(fork: Control, taken: Taken, within: Within) -> int | None:
    """A branch that breaks out of a for loop waits for the last pass, since all the others may come first."""
    if any(loop.name == "for_loop" and number + 1 < len(loop.indices) for loop, number in within):
        for number in (taken[fork], *choices(fork)):
            last = [] if number is None else fork.blocks[number].operations[-1:]
            if not any(isinstance(jump, Jump) and jump.name == "break_loop" for jump in last):
                return number
    return taken[fork]


def _passes(
    loop: Control, timeline: Timeline, within: Within, taken: Taken | None, skips: Skips | None
) -> Generator[Placed, None, Jump | None]:
    for number in range(len(loop.indices)) if skips is None else passes_to_walk(loop, timeline, skips):
        jump = yield from timed(loop.blocks[0], timeline, inside := (*within, (loop, number)), taken, skips)
        if loop.name == "box":
            return jump
        if timeline.rewinds(loop):
            end = timeline.end_of_pass(loop)
            for qubit in loop.qubits:
                yield Placed(Rewind(qubit, timeline.rewind_angle(qubit, end)), [], end, inside)
            timeline.end_pass(loop)
        if jump and jump.name == "break_loop":
            break
    return None


def _branches(fork: Control, timeline: Timeline, within: Within) -> Iterator[Placed]:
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
