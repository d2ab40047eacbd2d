"""A whole program in time, with no outcome known: every branch once, and each for loop in full."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.program.classical import Place
from qiskit_sfq.program.operations import (
    CZ,
    Block,
    Control,
    Jump,
    Measure,
    Operation,
    PairPlay,
    Phase,
    Play,
    Program,
    Reset,
    Store,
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


def timed(block: Block, timeline: Timeline) -> Iterator[tuple[Operation, list[Slot]]]:
    """Each operation with its slots. On a shared clock this also fixes where each branching ends."""
    for operation in block.operations:
        yield operation, timeline.place(operation)
        if not isinstance(operation, Control):
            continue
        if not timeline.forks(operation):
            for _ in operation.indices:
                yield from timed(operation.blocks[0], timeline)
                timeline.end_pass(operation)
        else:
            branches = [timeline.copy() for _ in operation.blocks]
            for inner, branch in zip(operation.blocks, branches):
                yield from timed(inner, branch)
            timeline.join(operation, branches)
        timeline.leave(operation)


class Placed(NamedTuple):
    """An operation with its first tick, and the ticks by which loops have turned its frames back."""

    start: int
    operation: Operation
    rewound: tuple[int, ...] = ()


def along_longest_branches(block: Block, timeline: Timeline) -> Iterator[Placed]:
    """On a shared clock, each operation that takes a slot, each branching, and a Phase for each rewinding.

    Of each branching it follows the longest branch that does not end its pass.
    """
    for operation in block.operations:
        slots = timeline.place(operation)
        if not isinstance(operation, Control):
            if slots:
                yield Placed(slots[0].start, operation, tuple(slot.rewound for slot in slots))
            continue
        if not timeline.forks(operation):
            for _ in operation.indices:
                yield from along_longest_branches(operation.blocks[0], timeline)
                if timeline.rewinds(operation):
                    end = timeline.end_of_pass(operation)
                    for qubit in operation.qubits:
                        yield Placed(end, Phase(qubit, timeline.rewind_angle(qubit, end), on_clock=False))
                timeline.end_pass(operation)
        else:
            yield Placed(max((timeline.free[qubit] for qubit in operation.qubits), default=0), operation)
            branches = [timeline.copy() for _ in operation.blocks]
            followed = [list(along_longest_branches(*branch)) for branch in zip(operation.blocks, branches)]
            lengths = {
                number: sum(branch.free[qubit] for qubit in operation.qubits)
                for number, branch in enumerate(branches)
                if not operation.blocks[number].ends_in_jump
            }
            yield from followed[max(lengths, key=lengths.__getitem__)] if lengths else ()
            timeline.join(operation, branches)
        timeline.leave(operation)


def pad_branches(program: Program, chip: Chip) -> None:
    """Give each ``if`` and ``switch`` of a program on a shared clock its fixed length."""
    if any(isinstance(operation, Control) and operation.test for operation in program.body.walk()):
        for _ in timed(program.body, Timeline(chip)):
            pass


def keep_disturbed_measurements_in_place(program: Program, chip: Chip) -> None:
    """Kicks reach coupled neighbours, so a measurement that such a kick follows cannot wait until the end."""
    last_kick: dict[int, int] = {}
    measured: list[tuple[Measure, int]] = []
    for operation, slots in timed(program.body, Timeline(chip)):
        if isinstance(operation, (Play, PairPlay)) and operation.ticks:
            for qubit, start, *_ in slots:
                last_kick[qubit] = max(start + operation.ticks, last_kick.get(qubit, 0))
        elif isinstance(operation, Measure):
            measured.append((operation, slots[0].start))
    disturbed = {
        measure
        for measure, start in measured
        if any(last_kick.get(neighbour, 0) > start for neighbour in chip.neighbours(measure.qubit))
    }
    mark_final_measurements(program.body, disturbed)


def in_time_order(program: Program, chip: Chip) -> Program:
    """The program with its operations sorted by when they begin, as coupled qubits need it.

    Nothing moves past control flow, for which all coupled qubits wait.
    """
    return replace(program, body=_sorted(program.body, Timeline(chip)))


def _sorted(block: Block, timeline: Timeline) -> Block:
    keyed: list[tuple[int, int, Operation]] = []
    clock, stretch = timeline.chip.clock(0), 0
    for operation in block.operations:
        start = clock.ticks(timeline.start_of(operation)) + getattr(operation, "wait", 0)
        timeline.place(operation)
        if not isinstance(operation, Control):
            stretch += isinstance(operation, Jump)
            keyed.append((stretch, start, operation))
            continue
        branches = [timeline.copy() for _ in operation.blocks] if timeline.forks(operation) else [timeline]
        control = replace(operation, blocks=list(map(_sorted, operation.blocks, branches)))
        if timeline.forks(control):
            timeline.join(control, branches)
        timeline.leave(control)
        keyed.append((stretch + 1, start, control))
        stretch += 2
    keyed.sort(key=lambda entry: entry[:2])
    return Block([operation for _, _, operation in keyed], block.global_phase)


def mark_final_measurements(body: Block, apart_from: Collection[Measure] = ()) -> None:
    """Mark the measurements on which nothing later depends."""
    busy_qubits: set[int] = set()
    busy_places: set[Place] = set()
    for operation in reversed(body.operations):
        if isinstance(operation, Measure):
            is_last = operation.qubit not in busy_qubits and operation.clbit not in busy_places
            operation.final = is_last and operation not in apart_from
            busy_qubits.add(operation.qubit)
            if not operation.final:
                busy_places.add(operation.clbit)
        elif isinstance(operation, (Play, Reset)):
            busy_qubits.add(operation.qubit)
        elif isinstance(operation, (CZ, PairPlay)):
            busy_qubits.update(operation.qubits)
        elif isinstance(operation, Store):
            busy_places |= operation.place.places | operation.value.places
        elif isinstance(operation, Control):
            busy_qubits.update(operation.qubits)
            busy_places |= operation.reads | operation.writes
