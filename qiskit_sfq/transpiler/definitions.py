"""Telling the operations that a user defined from those that Qiskit or we did. A name proves nothing."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BreakLoopOp,
    CircuitError,
    CircuitInstruction,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    Instruction,
    Measure,
    Operation,
    QuantumCircuit,
    Reset,
    Store,
)

SCHEDULED = frozenset({"sfq", "sfq2"})
_BUILT_IN = (Measure, Reset, Delay, Barrier, Store, BreakLoopOp, ContinueLoopOp, ControlFlowOp)


def is_users(operation: Operation) -> bool:
    """Whether only its definition says what the operation does."""
    if not isinstance(operation, Instruction):
        return False
    if operation.name in SCHEDULED:
        return len(operation.params) != 2 or not isinstance(operation.params[1], str)
    return not (
        isinstance(operation, _BUILT_IN)
        or operation.base_class.__module__.startswith("qiskit.circuit.library")
    )


def composite(instruction: CircuitInstruction) -> Operation | None:
    """The instruction's operation if it is a user's, control flow or annotated; otherwise None."""
    if instruction.is_standard_gate():
        return None
    try:
        operation = instruction.operation
    except CircuitError:
        if instruction.name != "delay":
            raise
        return None  # Qiskit 2 cannot build a delay whose unit QPY has lost.
    return (
        operation
        if is_users(operation) or isinstance(operation, (ControlFlowOp, AnnotatedOperation))
        else None
    )


def composites(circuit: QuantumCircuit) -> list[Operation]:
    """The operations of this circuit, but not of its blocks, that :func:`composite` picks."""
    unusual = [instruction for instruction in circuit.data if not instruction.is_standard_gate()]
    return [operation for operation in map(composite, unusual) if operation is not None]


def unannotated(operation: Operation) -> Operation:
    """The operation without the controls, powers and inverses that annotate it."""
    while isinstance(operation, AnnotatedOperation):
        operation = operation.base_op
    return operation


def contents(operation: Operation) -> tuple[QuantumCircuit, ...]:
    """The blocks of control flow, or the definition of a user's operation."""
    operation = unannotated(operation)
    if isinstance(operation, ControlFlowOp):
        return tuple(operation.blocks)
    return (operation.definition,) if is_users(operation) and operation.definition is not None else ()


def parts(circuit: QuantumCircuit) -> Iterator[tuple[QuantumCircuit, list[Operation]]]:
    """The circuit and each block and user's definition in it, once, with its :func:`composites`."""
    waiting, seen = [circuit], {}
    while waiting:
        part = waiting.pop()
        if id(part) not in seen:
            seen[id(part)] = part  # Holding it keeps its id from being used again.
            operations = composites(part)
            yield part, operations
            waiting += [inner for operation in operations for inner in contents(operation)]
