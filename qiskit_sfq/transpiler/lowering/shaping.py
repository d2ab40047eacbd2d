"""Giving control flow the qubits that must take part in it, and splitting loops that may not repeat.

A qubit outside a loop keeps its phase only if the loop's length is known. It is not for a ``while_loop``, for
a loop with a break or a continue, or for a loop in a branch. Those are widened to all the qubits in use, and
so is the control flow around them. Where ZZ is cancelled, any other loop or branching takes in the waiting
qubits that have some to cancel. It takes no more, since each of them needs a block at its end.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import NamedTuple

from qiskit.circuit import CASE_DEFAULT, CircuitInstruction, ForLoopOp, QuantumCircuit, Qubit, SwitchCaseOp
from qiskit.transpiler import TranspilerError

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.program.passes import count_passes
from qiskit_sfq.transpiler.guards.delay_units import box_seconds
from qiskit_sfq.transpiler.loops import has_fixed_passes, jumps_out, repeats
from qiskit_sfq.transpiler.lowering.barriers import barrier_over_used
from qiskit_sfq.transpiler.lowering.known import Known, ends_of_passes
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, JUMPS, LOOPS, rebuilt, widened, with_blocks

MAX_SPLIT_OPERATIONS = 1_000_000


def with_control_flow_shaped(
    circuit: QuantumCircuit, chip: Chip, cancels_zz: bool, unknown: Set[int]
) -> QuantumCircuit:
    """The circuit as lowering needs it. A jump ends its block, and holds all the qubits of its loop.

    The qubits in ``unknown`` may start in any state.
    """
    circuit = _split(circuit, in_timed_box=False).block
    everything, used_so_far, shaped = barrier_over_used(circuit).qubits, set(unknown), []
    for instruction in circuit.data:
        on = {circuit.find_bit(qubit).index for qubit in instruction.qubits}
        if instruction.name != "barrier":
            used_so_far |= on
        taking_part = everything
        if cancels_zz and _needs_all(instruction, True) and not _needs_all(instruction, False):
            on.update(*couplings_among(chip, used_so_far))
            taking_part = [circuit.qubits[qubit] for qubit in sorted(on)]
        shaped.append(_widen(instruction, taking_part, cancels_zz))
    return rebuilt(circuit, shaped)


class _Split(NamedTuple):
    block: QuantumCircuit
    operations: int
    """How many are left to lower."""


def _split(block: QuantumCircuit, in_timed_box: bool) -> _Split:
    """Where the timing is the user's, no block may be added to a pass, so each becomes a loop of its own."""
    kept: list[CircuitInstruction] = []
    operations = added = 0
    for instruction in block.data:
        if in_timed_box and instruction.name in JUMPS | {"while_loop"}:
            raise TranspilerError(
                f"unsupported {instruction.name} in a box with a duration, on a shared clock: the wait "
                "that fills the box would be unknown, and so would the qubits' phases after it"
            )
        if instruction.name not in CONTROL_FLOW:
            kept.append(instruction)
            operations += 1
            if instruction.name in JUMPS:
                break
            continue
        operation = instruction.operation
        inner = [_split(body, in_timed_box or _is_timed_box(instruction)) for body in operation.blocks]
        operation = operation.replace_blocks([split.block for split in inner])
        instruction, size = instruction.replace(operation=operation), sum(s.operations for s in inner) or 1
        if has_fixed_passes(instruction) and (in_timed_box or not _may_repeat(instruction)):
            indices, variable, body = operation.params
            size *= count_passes(indices)
            if (added := added + size) > MAX_SPLIT_OPERATIONS:
                raise TranspilerError(
                    "on a shared clock, a for_loop whose timing is set by a delay or a box is lowered pass "
                    f"by pass, and these hold {added:,} operations; the limit is {MAX_SPLIT_OPERATIONS:,}"
                )
            passes = (ForLoopOp((index,), variable, body, label=operation.label) for index in indices)
            kept += [instruction.replace(operation=one_pass) for one_pass in passes]
        elif instruction.name != "for_loop" or operation.params[0]:
            kept.append(instruction)
        operations += size
    return _Split(rebuilt(block, kept), operations)


def _is_timed_box(instruction: CircuitInstruction) -> bool:
    return instruction.name == "box" and box_seconds(instruction.operation) is not None


def _may_repeat(loop: CircuitInstruction) -> bool:
    """Whether each qubit that the body times ends its pass measured or reset, and so gets no more gates."""
    if not repeats(loop):
        return True
    body, qubits = loop.operation.blocks[0], range(len(loop.qubits))
    ends = ends_of_passes(body, qubits)
    return not any(ends[qubit] & (Known.LIVE | Known.AS_ON_ENTRY) for qubit in timed_qubits(body, qubits))


def timed_qubits(block: QuantumCircuit, qubits: Sequence[int]) -> set[int]:
    """Those on which a delay or a box with a duration sets the timing, at any depth."""
    index_of, found = dict(zip(block.qubits, qubits)), set()
    for instruction in block.data:
        on = [index_of[qubit] for qubit in instruction.qubits]
        if instruction.name == "delay" or _is_timed_box(instruction):
            found.update(on)
        elif instruction.name in CONTROL_FLOW:
            found.update(*(timed_qubits(inner, on) for inner in instruction.operation.blocks))
    return found


def _widen(
    instruction: CircuitInstruction, qubits: Sequence[Qubit], cancels_zz: bool, in_branch: bool = False
) -> CircuitInstruction:
    if instruction.name in JUMPS:
        jump = type(instruction.operation)(len(qubits), len(instruction.clbits))
        return CircuitInstruction(jump, qubits, instruction.clbits)
    if not _needs_all(instruction, cancels_zz, in_branch):
        return instruction
    if cancels_zz and _is_branching(instruction):
        instruction = _with_every_branch(instruction)
    if len(instruction.qubits) < len(qubits):
        blocks = [widened(old, instruction.qubits, qubits) for old in instruction.operation.blocks]
        instruction = instruction.replace(instruction.operation.replace_blocks(blocks), qubits)
    inside = cancels_zz, in_branch or _is_branching(instruction)
    return with_blocks(
        instruction,
        lambda block: rebuilt(block, (_widen(inner, block.qubits, *inside) for inner in block.data)),
    )


def _with_every_branch(branching: CircuitInstruction) -> CircuitInstruction:
    """With an empty ``else`` or default if it has none, so that its waiting qubits can be decoupled."""
    operation, first = branching.operation, branching.operation.blocks[0]
    empty = QuantumCircuit(first.qubits, first.clbits)
    if branching.name == "if_else":
        return branching.replace(operation.replace_blocks([*operation.blocks, empty][:2]))
    cases = list(operation.cases_specifier())
    if any(value is CASE_DEFAULT for values, _ in cases for value in values):
        return branching
    return branching.replace(
        SwitchCaseOp(operation.target, [*cases, (CASE_DEFAULT, empty)], label=operation.label)
    )


def _needs_all(instruction: CircuitInstruction, cancels_zz: bool, in_branch: bool = False) -> bool:
    if instruction.name not in CONTROL_FLOW:
        return jumps_out(instruction)
    if cancels_zz and instruction.name != "box":
        return True
    if repeats(instruction) and (in_branch or not has_fixed_passes(instruction)):
        return True
    inside = cancels_zz, in_branch or _is_branching(instruction)
    return any(_needs_all(inner, *inside) for block in instruction.operation.blocks for inner in block.data)


def _is_branching(control: CircuitInstruction) -> bool:
    return control.name not in LOOPS and control.name != "box"
