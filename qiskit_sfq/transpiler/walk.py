"""Walking through a circuit and its control-flow blocks, and rewriting them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

LOOPS = frozenset({"while_loop", "for_loop"})
CONTROL_FLOW = LOOPS | {"if_else", "switch_case", "box"}
JUMPS = frozenset({"break_loop", "continue_loop"})
NON_GATES = CONTROL_FLOW | JUMPS | {"measure", "reset", "delay", "barrier", "store"}
# Only Qiskit 1 lets a condition sit on any instruction.
QISKIT_1 = hasattr(CircuitInstruction, "condition")


def nested(circuit: QuantumCircuit) -> Iterator[QuantumCircuit]:
    """The circuit and every control-flow block in it."""
    yield circuit
    if not CONTROL_FLOW.isdisjoint(circuit.count_ops()):
        for instruction in circuit.data:
            if instruction.name in CONTROL_FLOW:
                for block in instruction.operation.blocks:
                    yield from nested(block)


def operation_names(circuit: QuantumCircuit) -> set[str]:
    """The names of all operations, at any depth."""
    return {name for block in nested(circuit) for name in block.count_ops()}


def barrier_labels(circuit: QuantumCircuit) -> list[str]:
    """The labels that barriers have, at any depth."""
    blocks = (block for block in nested(circuit) if "barrier" in block.count_ops())
    return [i.label for block in blocks for i in block.data if i.name == "barrier" and i.label]


def rebuilt(circuit: QuantumCircuit, instructions: Iterable[CircuitInstruction]) -> QuantumCircuit:
    """A circuit like this one that holds these instructions."""
    result = circuit.copy_empty_like()
    for instruction in instructions:
        result._append(instruction)
    return result


def append_body(into: QuantumCircuit, body: QuantumCircuit, place: CircuitInstruction) -> None:
    """Append a body's instructions on the bits of ``place``. ``compose`` panics on a routed block."""
    qubit_of, clbit_of = dict(zip(body.qubits, place.qubits)), dict(zip(body.clbits, place.clbits))
    into.global_phase += body.global_phase
    for inner in body.data:
        qubits, clbits = [qubit_of[q] for q in inner.qubits], [clbit_of[c] for c in inner.clbits]
        into._append(inner.replace(qubits=qubits, clbits=clbits))


def widened(block: QuantumCircuit, acts_on: Sequence[Qubit], everything: Sequence[Qubit]) -> QuantumCircuit:
    """The block, written on all the qubits of the circuit around it."""
    wide = QuantumCircuit(list(everything), block.clbits, *block.cregs, global_phase=block.global_phase)
    for variable in block.iter_captured_vars():
        wide.add_capture(variable)
    for variable in block.iter_declared_vars():
        wide.add_uninitialized_var(variable)
    outer = dict(zip(block.qubits, acts_on))
    for instruction in block.data:
        wide._append(instruction.replace(qubits=[outer[qubit] for qubit in instruction.qubits]))
    return wide


def with_blocks(
    instruction: CircuitInstruction, rewrite: Callable[[QuantumCircuit], QuantumCircuit]
) -> CircuitInstruction:
    """The instruction with ``rewrite`` applied to each block that it has."""
    if instruction.name not in CONTROL_FLOW:
        return instruction
    operation = instruction.operation
    before = operation.blocks
    after = [rewrite(block) for block in before]
    if all(new is old for new, old in zip(after, before)):
        return instruction
    return instruction.replace(operation=operation.replace_blocks(after))
