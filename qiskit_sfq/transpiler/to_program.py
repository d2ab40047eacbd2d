"""Turning a lowered Qiskit circuit into a Program."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qiskit.circuit import CASE_DEFAULT, CircuitInstruction, Clbit, QuantumCircuit
from qiskit.transpiler import TranspilerError

from qiskit_sfq.program.classical import Place
from qiskit_sfq.program.final import mark_final_measurements
from qiskit_sfq.program.operations import (
    CZ,
    Barrier,
    Block,
    Control,
    Delay,
    Header,
    Jump,
    Measure,
    Operation,
    Phase,
    Play,
    Program,
    Reset,
    Store,
)
from qiskit_sfq.synthesis.su2 import as_matrix
from qiskit_sfq.transpiler.expressions import read_expression
from qiskit_sfq.transpiler.guards.delay_units import box_seconds, delay_seconds
from qiskit_sfq.transpiler.loops import repeats
from qiskit_sfq.transpiler.lowering.output import Chosen, Lowered
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, JUMPS, NON_GATES, nested

# Gives the operation for a gate on these qubits. It is how SFQ and microwaves differ.
GateReader = Callable[[CircuitInstruction, list[int]], Play | Phase]
Clbits = Mapping[Clbit, int]


def compile_program(lowered: Lowered, read_gate: GateReader, dt: float) -> Program:
    """Number the operations of a lowered circuit whose durations are in seconds."""
    circuit = lowered.source
    body = _block(lowered, range(circuit.num_qubits), range(circuit.num_clbits), read_gate, dt)
    active: set[int] = set()
    for operation in body.walk():
        if isinstance(operation, (Play, CZ, Measure)):
            active.update(operation.qubits)
    mark_final_measurements(body)
    return Program(_header(circuit), body, sorted(active))


def _header(circuit: QuantumCircuit) -> Header:
    quantum, classical = ([[r.name, r.size] for r in regs] for regs in (circuit.qregs, circuit.cregs))
    if [bit for register in circuit.cregs for bit in register] != list(circuit.clbits):
        # Qiskit would cut counts in the wrong places, as these registers do not tile the bits.
        classical = [["c", circuit.num_clbits]]
    metadata = _snapshot(circuit.metadata)
    return Header(circuit.name, circuit.num_qubits, circuit.num_clbits, quantum, classical, metadata)


def _snapshot(metadata: dict[str, Any]) -> dict[str, Any]:
    try:
        return copy.deepcopy(metadata)
    except (TypeError, copy.Error):  # Metadata may hold anything, such as an open file.
        return dict(metadata)


def _block(
    lowered: Lowered, qubits: Sequence[int], clbits: Sequence[int], read_gate: GateReader, dt: float
) -> Block:
    circuit = lowered.source
    qubit_of, clbit_of = dict(zip(circuit.qubits, qubits)), dict(zip(circuit.clbits, clbits))
    operations: list[Operation] = []
    for instruction in lowered.items:
        if isinstance(instruction, Chosen):
            (qubit,), schedule, ideal, stamp = instruction
            operations.append(
                Play(
                    (qubit_of[qubit],),
                    schedule,
                    schedule.ticks,
                    as_matrix(ideal),
                    instruction.rotation,
                    wait=stamp.wait,
                    correction=stamp.correction,
                    assumes_zero=stamp.assumes_zero,
                )
            )
            continue
        name, on = instruction.name, [qubit_of[qubit] for qubit in instruction.qubits]
        if name != "cz" and name not in NON_GATES:
            operations.append(read_gate(instruction, on))
            continue
        operations.append(operation := plain_operation(instruction, on, clbit_of, dt))
        if isinstance(operation, Control):
            bits = [clbit_of[clbit] for clbit in instruction.clbits]
            operation.blocks = [
                _block(Lowered.unchanged(block), on, bits, read_gate, dt)
                for block in instruction.operation.blocks
            ]
    return Block(operations, float(circuit.global_phase) + lowered.added_phase)


def plain_operation(instruction: CircuitInstruction, on: list[int], clbit_of: Clbits, dt: float) -> Operation:
    """The operation for anything that plays no pulse. Control flow comes without its blocks."""
    name = instruction.name
    if name == "cz":
        return CZ(tuple(on))
    if name == "measure":
        return Measure(on[0], clbit_of[instruction.clbits[0]])
    if name == "barrier":
        return Barrier(tuple(on))
    if name == "reset":
        return Reset(on[0])
    if name == "delay":
        return Delay(on[0], delay_seconds(instruction))
    if name == "store":
        return _store(instruction, clbit_of, dt)
    if name in JUMPS:
        return Jump(name)
    if name in CONTROL_FLOW:
        return _control(instruction, on, clbit_of, dt)
    raise TranspilerError(f"unsupported operation '{name}'")


def _store(instruction: CircuitInstruction, clbit_of: Clbits, dt: float) -> Store:
    store = instruction.operation
    return Store(read_expression(store.lvalue, clbit_of, dt), read_expression(store.rvalue, clbit_of, dt))


def _control(instruction: CircuitInstruction, on: list[int], clbit_of: Clbits, dt: float) -> Control:
    control, operation = (
        Control(instruction.name, tuple(on), repeats=repeats(instruction)),
        instruction.operation,
    )
    if control.name in ("if_else", "while_loop"):
        control.test = read_expression(operation.condition, clbit_of, dt)
        control.cases = {1: 0, 0: 1} if len(operation.blocks) == 2 else {1: 0}
    elif control.name == "switch_case":
        control.test = read_expression(operation.target, clbit_of, dt)
        control.cases = {
            None if isinstance(value, type(CASE_DEFAULT)) else int(value): number
            for number, (values, _) in enumerate(operation.cases_specifier())
            for value in values
        }
    elif control.name == "for_loop":
        indices = operation.params[0]
        control.indices = indices if isinstance(indices, range) else tuple(indices)
        if operation.params[1] is not None:
            control.index_variable = read_expression(operation.params[1], clbit_of, dt)
    else:
        control.seconds = box_seconds(operation)
        control.delays = sum(block.count_ops().get("delay", 0) for block in nested(operation.blocks[0]))
    reads: set[Place] = set(control.test.places if control.test else ())
    writes: set[Place] = set()
    for block in operation.blocks:
        inner = dict(zip(block.clbits, (clbit_of[clbit] for clbit in instruction.clbits)))
        _add_classical_use(block, inner, dt, reads, writes)
    control.reads, control.writes = frozenset(reads), frozenset(writes)
    return control


def _add_classical_use(
    block: QuantumCircuit, clbit_of: Clbits, dt: float, reads: set[Place], writes: set[Place]
) -> None:
    for instruction in block.data:
        if instruction.name == "measure":
            writes.add(clbit_of[instruction.clbits[0]])
        elif instruction.name == "store":
            store = _store(instruction, clbit_of, dt)
            reads |= store.reads
            writes |= store.place.target
        elif instruction.name in CONTROL_FLOW:
            inner = _control(instruction, [], clbit_of, dt)
            reads |= inner.reads
            writes |= inner.writes
