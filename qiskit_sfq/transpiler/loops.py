"""Control flow in its plain form: no ``c_if``, and no loop whose index is a gate's parameter."""

from __future__ import annotations

from qiskit.circuit import (
    CircuitInstruction,
    ForLoopOp,
    IfElseOp,
    Operation,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.transpiler import TranspilerError

from qiskit_sfq.transpiler.walk import CONTROL_FLOW, JUMPS, LOOPS, QISKIT_1, append_body, with_blocks


def plain_control_flow(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with no ``c_if`` and no loop parameter. Its size must have been checked."""
    if CONTROL_FLOW.isdisjoint(circuit.count_ops()) and not (QISKIT_1 and any(map(_has_c_if, circuit.data))):
        return circuit
    plain = circuit.copy_empty_like()
    for instruction in circuit.data:
        if _has_c_if(instruction):
            instruction = _as_if_else(instruction)
        if instruction.name == "for_loop":
            indices, parameter, body = instruction.operation.params
            if uses_its_index(instruction.operation):
                _unroll(plain, instruction)
                continue
            if isinstance(parameter, Parameter):
                unindexed = body.assign_parameters({parameter: 0}, strict=False)
                if _holds(phase := unindexed.global_phase, parameter):
                    # Qiskit 1 can lose track of a parameter that is only in the global phase.
                    unindexed.global_phase = phase.assign(parameter, 0)
                instruction = _loop(indices, unindexed, instruction)
        plain._append(with_blocks(instruction, plain_control_flow))
    return plain


def uses_its_index(operation: Operation) -> bool:
    """Whether this is a ``for_loop`` whose index is an angle or a delay's length."""
    if not isinstance(operation, ForLoopOp):
        return False
    _, parameter, body = operation.params
    return isinstance(parameter, Parameter) and _depends_on(body, parameter)


def _depends_on(body: QuantumCircuit, index: Parameter) -> bool:
    """The OpenQASM 3 importer adds ``index - index`` to a body's global phase, which is no use of it."""
    if _holds(body.global_phase, index) and body.global_phase.gradient(index) != 0:
        return True
    if index not in body.parameters:
        return False
    return any(
        _depends_on(value, index) if isinstance(value, QuantumCircuit) else _holds(value, index)
        for instruction in body.data
        for value in instruction.operation.params
    )


def _holds(value: object, index: Parameter) -> bool:
    return isinstance(value, ParameterExpression) and index in value.parameters


def jumps_out(instruction: CircuitInstruction) -> bool:
    """Whether the instruction is, or holds, a break or a continue of the loop around it."""
    if instruction.name in CONTROL_FLOW - LOOPS:
        return any(jumps_out(inner) for block in instruction.operation.blocks for inner in block.data)
    return instruction.name in JUMPS


def has_fixed_passes(instruction: CircuitInstruction) -> bool:
    """Whether it is a ``for_loop`` with no break and no continue."""
    return instruction.name == "for_loop" and not any(map(jumps_out, instruction.operation.blocks[0].data))


def repeats(instruction: CircuitInstruction) -> bool:
    """Whether it is a loop that may do anything but play its body once, to the end."""
    if has_fixed_passes(instruction):
        return bool(instruction.operation.params[0][1:])
    return instruction.name in LOOPS


def _has_c_if(instruction: CircuitInstruction) -> bool:
    return QISKIT_1 and instruction.name not in CONTROL_FLOW and instruction.condition is not None


def _as_if_else(instruction: CircuitInstruction) -> CircuitInstruction:
    tested = instruction.condition[0]
    is_register = hasattr(tested, "size")
    clbits = list(dict.fromkeys([*instruction.clbits, *(tested if is_register else [tested])]))
    body = QuantumCircuit(list(instruction.qubits), clbits, *([tested] if is_register else []))
    operation = instruction.operation.to_mutable()
    operation._condition = None
    body.append(operation, instruction.qubits, instruction.clbits)
    return CircuitInstruction(IfElseOp(instruction.condition, body), instruction.qubits, clbits)


def _loop(indices: range, body: QuantumCircuit, like: CircuitInstruction) -> CircuitInstruction:
    return CircuitInstruction(
        ForLoopOp(indices, None, body, label=like.operation.label), like.qubits, like.clbits
    )


def _unroll(into: QuantumCircuit, loop: CircuitInstruction) -> None:
    """A loop whose index is an angle needs other schedules on each pass."""
    indices, parameter, body = loop.operation.params
    if any(map(jumps_out, body.data)):
        raise TranspilerError(
            "unsupported for_loop: it uses its index in a gate and has a break or a continue"
        )
    needs_scope = _needs_its_scope(body, loop, into)
    for index in indices:
        one_pass = plain_control_flow(body.assign_parameters({parameter: index}))
        if needs_scope:
            into._append(_loop(range(1), one_pass, loop))
        else:
            append_body(into, one_pass, loop)


def _needs_its_scope(body: QuantumCircuit, loop: CircuitInstruction, outer: QuantumCircuit) -> bool:
    """Whether the body declares variables, or has expressions that name its bits as only it does."""
    if body.num_declared_vars:
        return True
    same_names = tuple(body.clbits) == tuple(loop.clbits) and all(map(outer.has_register, body.cregs))
    return not same_names and not (CONTROL_FLOW | {"store"}).isdisjoint(body.count_ops())
