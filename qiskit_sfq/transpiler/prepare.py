"""Bringing any circuit into the few operations that lowering and simulation know."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Any

from qiskit.circuit import (
    CircuitInstruction,
    ForLoopOp,
    IfElseOp,
    Instruction,
    Parameter,
    QuantumCircuit,
    controlflow,
)
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target, TranspilerError
from qiskit.transpiler.preset_passmanagers.common import generate_translation_passmanager

CONTROL_FLOW = frozenset({"if_else", "while_loop", "for_loop", "switch_case", "box"})
JUMPS = frozenset({"break_loop", "continue_loop"})
NON_GATES = CONTROL_FLOW | JUMPS | {"measure", "reset", "delay", "barrier", "store"}
MAX_UNROLLED = 10_000_000
# Only Qiskit 1 lets a condition sit on any instruction.
QISKIT_1 = hasattr(CircuitInstruction, "condition")


def nested(circuit: QuantumCircuit) -> Iterator[QuantumCircuit]:
    """The circuit and every control-flow block in it."""
    yield circuit
    if CONTROL_FLOW & circuit.count_ops().keys():
        for instruction in circuit.data:
            if instruction.name in CONTROL_FLOW:
                for block in instruction.operation.blocks:
                    yield from nested(block)


def operation_names(circuit: QuantumCircuit) -> set[str]:
    """The names of all operations, at any depth."""
    return {name for block in nested(circuit) for name in block.count_ops()}


def check_angles(name: str, params: list[Any]) -> None:
    """Refuse NaN and infinity."""
    for value in params:
        if isinstance(value, float) and not math.isfinite(value):
            raise TranspilerError(f"gate '{name}' has the angle {value}, which is not finite")


def prepare(circuit: QuantumCircuit, gates: Collection[str]) -> QuantumCircuit:
    """The circuit in ``gates``, with no ``c_if`` and no loop parameter. Nothing is merged."""
    return _translated(plain_control_flow(circuit), frozenset(gates))


def check_all_angles(circuit: QuantumCircuit, names: Collection[str]) -> None:
    """Refuse NaN and infinity in the gates with these names, before Qiskit computes with them."""
    for block in nested(circuit):
        for instruction in block.data:
            if instruction.name in names:
                check_angles(instruction.name, instruction.params)


def _translated(circuit: QuantumCircuit, gates: frozenset[str]) -> QuantumCircuit:
    if not (others := operation_names(circuit) - NON_GATES - gates):
        return circuit
    check_all_angles(circuit, others)
    if QISKIT_1 and CONTROL_FLOW & circuit.count_ops().keys():
        # Qiskit 1.3 can skip a block that holds further blocks, so the inner ones go first.
        circuit = circuit.copy()
        for index, instruction in enumerate(circuit.data):
            if instruction.name in CONTROL_FLOW:
                blocks = [_translated(block, gates) for block in instruction.operation.blocks]
                circuit.data[index] = instruction.replace(instruction.operation.replace_blocks(blocks))
    target = _basis_target(gates)
    try:
        return generate_translation_passmanager(target, list(target.operation_names)).run(circuit)
    except QiskitError as error:
        raise TranspilerError(
            f"unsupported operation {_culprits(circuit, others) or error.message}"
        ) from error


def _basis_target(gates: frozenset[str]) -> Target:
    standard, target = get_standard_gate_name_mapping(), Target(num_qubits=None)
    for name in sorted(gates | {"measure", "reset", "delay"}):
        target.add_instruction(standard.get(name) or Instruction(name, 1, 0, []))
    add_control_flow(target)
    return target


def add_control_flow(target: Target) -> None:
    """List every kind of control flow that this Qiskit has."""
    classes = {
        "if_else": "IfElseOp",
        "while_loop": "WhileLoopOp",
        "for_loop": "ForLoopOp",
        "switch_case": "SwitchCaseOp",
        "break_loop": "BreakLoopOp",
        "continue_loop": "ContinueLoopOp",
        "box": "BoxOp",
    }
    for name, class_name in classes.items():
        if hasattr(controlflow, class_name):
            target.add_instruction(getattr(controlflow, class_name), name=name)


def _culprits(circuit: QuantumCircuit, names: set[str]) -> str:
    opaque = {
        instruction.name
        for block in nested(circuit)
        for instruction in block.data
        if instruction.name in names and getattr(instruction.operation, "definition", True) is None
    }
    return ", ".join(map(repr, sorted(opaque))) + ": it has no definition in terms of gates" if opaque else ""


def _has_c_if(instruction: CircuitInstruction) -> bool:
    return QISKIT_1 and instruction.name not in CONTROL_FLOW and instruction.condition is not None


def plain_control_flow(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with no ``c_if`` and no loop parameter."""
    if not CONTROL_FLOW & circuit.count_ops().keys() and not (QISKIT_1 and any(map(_has_c_if, circuit.data))):
        return circuit
    plain = circuit.copy_empty_like()
    for instruction in circuit.data:
        if _has_c_if(instruction):
            instruction = _as_if_else(instruction)
        operation = instruction.operation
        if instruction.name == "for_loop" and isinstance(operation.params[1], Parameter):
            indices, parameter, body = operation.params
            if parameter in body.parameters:
                _unroll(plain, instruction)
                continue
            operation = ForLoopOp(indices, None, body)
        if instruction.name in CONTROL_FLOW:
            blocks = [plain_control_flow(block) for block in operation.blocks]
            instruction = instruction.replace(operation=operation.replace_blocks(blocks))
        plain._append(instruction)
    return plain


def _as_if_else(instruction: CircuitInstruction) -> CircuitInstruction:
    tested = instruction.condition[0]
    is_register = hasattr(tested, "size")
    clbits = list(dict.fromkeys([*instruction.clbits, *(tested if is_register else [tested])]))
    body = QuantumCircuit(list(instruction.qubits), clbits, *([tested] if is_register else []))
    operation = instruction.operation.to_mutable()
    operation._condition = None
    body.append(operation, instruction.qubits, instruction.clbits)
    return CircuitInstruction(IfElseOp(instruction.condition, body), instruction.qubits, clbits)


def _unroll(into: QuantumCircuit, loop: CircuitInstruction) -> None:
    """A loop whose index is an angle needs other schedules on each pass."""
    indices, parameter, body = loop.operation.params
    if _jumps_out(body):
        raise TranspilerError(
            "unsupported for_loop: it uses its index in a gate and has a break or a continue"
        )
    if len(indices) * len(body.data) > MAX_UNROLLED:
        raise TranspilerError(f"a for_loop unrolls to more than {MAX_UNROLLED:,} operations")
    for index in indices:
        one_pass = plain_control_flow(body.assign_parameters({parameter: index}))
        captures = {"inline_captures": True} if one_pass.num_captured_vars else {}
        into.compose(one_pass, loop.qubits, loop.clbits, inplace=True, **captures)


def _jumps_out(body: QuantumCircuit) -> bool:
    return any(
        i.name in JUMPS
        or (i.name in CONTROL_FLOW - {"for_loop", "while_loop"} and any(map(_jumps_out, i.operation.blocks)))
        for i in body.data
    )


def delay_seconds(instruction: CircuitInstruction, dt: float) -> float:
    """The length of a delay in s."""
    length, unit = instruction.params[0], instruction.operation.unit
    scales = {"dt": dt, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
    if unit not in scales:
        raise TranspilerError("unsupported delay: its length is a stretch or an expression, not a number")
    if not 0 <= (seconds := float(length) * scales[unit]) < 1e3:
        raise TranspilerError(f"a delay must be between 0 and 1000 s, got {length} {unit}")
    return seconds
