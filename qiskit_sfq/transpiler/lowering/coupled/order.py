"""A rough plan of a circuit in time, made before any schedule is chosen.

What a qubit must undo depends on what its neighbours did until then, so instructions are lowered in order of
time. Nothing moves past control flow or a store.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Qubit

from qiskit_sfq.transpiler.walk import CONTROL_FLOW, NON_GATES

_FENCES = CONTROL_FLOW | {"store"}


class Step(NamedTuple):
    """An instruction, by its position, with the ticks at which it can start without delaying the end."""

    position: int
    earliest: int
    latest: int


def in_order_of_time(
    instructions: Sequence[CircuitInstruction],
    ticks_of: Callable[[CircuitInstruction], int],
    block_ticks: int,
    at_rest: set[Qubit],
) -> list[Step]:
    """The steps in the order in which they start. Times count from the last fence.

    Args:
        instructions: The circuit's.
        ticks_of: The length of anything but a single-qubit gate.
        block_ticks: The usual length of a block.
        at_rest: The qubits that start in 0. A gate on two of them is planned to start as late as it can.
    """
    steps: list[Step] = []
    fences = [position for position, instruction in enumerate(instructions) if instruction.name in _FENCES]
    for before, fence in zip([-1, *fences], [*fences, len(instructions)]):
        steps += _plan(instructions, range(before + 1, fence), ticks_of, block_ticks, at_rest)
        if fence < len(instructions):
            steps.append(Step(fence, 0, 0))
            at_rest = at_rest - set(instructions[fence].qubits)
    return steps


class _Anchor(NamedTuple):
    """Anything but a single-qubit gate, with the gates since the last anchor of each of its qubits."""

    positions: list[int]
    leads: dict[Hashable, int]
    """For each of its bits, the ticks of the block that comes first."""
    ticks: int
    starts_late: bool


def _plan(
    instructions: Sequence[CircuitInstruction],
    stretch: range,
    ticks_of: Callable[[CircuitInstruction], int],
    block_ticks: int,
    at_rest: set[Qubit],
) -> list[Step]:
    anchors, waiting = [], defaultdict[Hashable, list[int]](list)
    for position in stretch:
        instruction = instructions[position]
        qubits, is_gate = instruction.qubits, instruction.name not in NON_GATES
        if is_gate and len(qubits) == 1:
            waiting[qubits[0]].append(position)
            continue
        leads = {bit: block_ticks * (is_gate or bit in waiting) for bit in (*qubits, *instruction.clbits)}
        rotated = {qubit for qubit in qubits if is_gate or qubit in waiting}
        positions = [*(gate for qubit in qubits for gate in waiting.pop(qubit, ())), position]
        anchors.append(_Anchor(positions, leads, ticks_of(instruction), is_gate and at_rest >= rotated))
        at_rest -= rotated
        if instruction.name == "reset":
            at_rest.add(qubits[0])
    earliest = _earliest(anchors, [0] * len(anchors))
    end = max((start + anchor.ticks for start, anchor in zip(earliest, anchors)), default=0)
    latest = _latest(anchors, end)
    planned = _earliest(anchors, [late * anchor.starts_late for late, anchor in zip(latest, anchors)])
    order = sorted(range(len(anchors)), key=planned.__getitem__)
    steps = [Step(position, planned[k], latest[k]) for k in order for position in anchors[k].positions]
    at_rest -= waiting.keys()
    return steps + [Step(position, end, end) for gates in waiting.values() for position in gates]


def _earliest(anchors: list[_Anchor], not_before: list[int]) -> list[int]:
    free, starts = defaultdict[Hashable, int](int), []
    for anchor, least in zip(anchors, not_before):
        starts.append(start := max([least, *(free[bit] + lead for bit, lead in anchor.leads.items())]))
        free.update(dict.fromkeys(anchor.leads, start + anchor.ticks))
    return starts


def _latest(anchors: list[_Anchor], end: int) -> list[int]:
    needed, starts = defaultdict[Hashable, int](lambda: end), []
    for anchor in reversed(anchors):
        starts.append(start := min((needed[bit] for bit in anchor.leads), default=end) - anchor.ticks)
        needed.update({bit: start - lead for bit, lead in anchor.leads.items()})
    return starts[::-1]


class Ahead(Enum):
    """What a qubit meets after a barrier, apart from Z rotations and more barriers."""

    BLOCK = auto()
    """Something that takes a block anyway, into which any pending unitary can merge."""
    READOUT = auto()
    OTHER = auto()


def ahead_of_barriers(instructions: Sequence[CircuitInstruction]) -> dict[tuple[int, Qubit], Ahead]:
    """For each barrier or control flow, by its position, and each of its qubits."""
    found, ahead = {}, defaultdict[Qubit, Ahead](lambda: Ahead.BLOCK)
    for position in reversed(range(len(instructions))):
        name, qubits = instructions[position].name, instructions[position].qubits
        if name == "barrier":
            found.update({(position, qubit): ahead[qubit] for qubit in qubits})
        elif name in ("measure", "reset"):
            ahead[qubits[0]] = Ahead.READOUT
        elif name != "rz":
            ahead.update(dict.fromkeys(qubits, Ahead.OTHER if name in ("delay", "box") else Ahead.BLOCK))
    return found
