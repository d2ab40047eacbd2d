"""A whole program in time, with no outcome known: every branch once, and each for loop in full."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.transpiler.program import Block, Control, Operation, Program
from qiskit_sfq.transpiler.timeline import Slot, Timeline

MAX_OPERATIONS = 10_000_000


def check_length(program: Program) -> None:
    """Refuse a program that its for loops make too long."""
    if (length := _unrolled_length(program.body)) > MAX_OPERATIONS:
        raise ValueError(
            f"the circuit has {length:,} operations with its loops unrolled; the limit is {MAX_OPERATIONS:,}"
        )


def _unrolled_length(block: Block) -> int:
    return len(block.operations) + sum(
        _passes(operation.indices) * (1 + sum(map(_unrolled_length, operation.blocks)))
        for operation in block.operations
        if isinstance(operation, Control)
    )


def _passes(indices: Sequence[int]) -> int:
    # len() overflows on a vast range.
    return indices.index(indices[-1]) + 1 if indices and isinstance(indices, range) else len(indices)


def timed(block: Block, timeline: Timeline) -> Iterator[tuple[Operation, list[Slot]]]:
    """Each operation with its slots. On a shared clock this also fixes where each branching ends."""
    for operation in block.operations:
        yield operation, timeline.place(operation)
        if not isinstance(operation, Control):
            continue
        if operation.test is None:
            for _ in operation.indices:
                yield from timed(operation.blocks[0], timeline)
        else:
            branches = [timeline.copy() for _ in operation.blocks]
            for inner, branch in zip(operation.blocks, branches):
                yield from timed(inner, branch)
            timeline.join(operation, branches)
        timeline.leave(operation)


def pad_branches(program: Program, chip: Chip) -> None:
    """Give each ``if`` and ``switch`` of a program on a shared clock its fixed end."""
    for _ in timed(program.body, Timeline(chip)):
        pass


def in_time_order(program: Program, chip: Chip) -> Program:
    """The program with each block sorted by when its operations begin, as coupled qubits need it."""
    return replace(program, body=_sorted(program.body, Timeline(chip)))


def _sorted(block: Block, timeline: Timeline) -> Block:
    starts, operations = [], []
    clock = timeline.chip.clock(0)
    for operation in block.operations:
        starts.append(clock.ticks(timeline.start_of(operation)) + getattr(operation, "wait", 0))
        timeline.place(operation)
        if isinstance(operation, Control):
            branches = [timeline.copy() for _ in operation.blocks] if operation.test else [timeline]
            operation = replace(operation, blocks=list(map(_sorted, operation.blocks, branches)))
            if operation.test:
                timeline.join(operation, branches)
            timeline.leave(operation)
        operations.append(operation)
    order = sorted(range(len(starts)), key=starts.__getitem__)
    return Block([operations[index] for index in order], block.global_phase)
