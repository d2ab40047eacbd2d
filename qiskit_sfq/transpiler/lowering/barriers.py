"""Where the qubits of a coupled chip must wait for each other, because a kick on one reaches the next."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import dropwhile, islice

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit

from qiskit_sfq.transpiler.gates.single import NAME, restore
from qiskit_sfq.transpiler.lowering.output import Chosen, Item
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, rebuilt


def barrier_over_used(circuit: QuantumCircuit) -> CircuitInstruction:
    """A barrier on every qubit that the circuit uses."""
    used = {qubit for other in circuit.data if other.name != "barrier" for qubit in other.qubits}
    qubits = [qubit for qubit in circuit.qubits if qubit in used]
    return CircuitInstruction(Barrier(len(qubits)), qubits)


def holds_all(items: Sequence[Item], barrier: CircuitInstruction) -> bool:
    """Whether one of ``items`` is a barrier that makes ``barrier`` needless."""
    return any(
        not isinstance(item, Chosen) and item.name == "barrier" and set(barrier.qubits) <= set(item.qubits)
        for item in items
    )


def with_last_measurements_together(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with each measurement that nothing follows moved to its end, behind a barrier."""
    others: list[CircuitInstruction] = []
    last: list[CircuitInstruction] = []
    busy: set[object] = set()
    for instruction in reversed(circuit.data):
        bits = {*instruction.qubits, *instruction.clbits}
        if instruction.name == "measure" and busy.isdisjoint(bits):
            last.append(instruction)
            continue
        others.append(instruction)
        # An expression may name bits that its instruction does not list.
        busy |= bits | set(circuit.clbits) if instruction.name in CONTROL_FLOW | {"store"} else bits
    barrier = barrier_over_used(circuit)
    # An earlier lowering plays the last blocks of the unmeasured qubits behind that barrier.
    if not last or not others or holds_all(list(islice(dropwhile(_is_compiled, others), 1)), barrier):
        return circuit
    return rebuilt(circuit, [*reversed(others), barrier, *reversed(last)])


def _is_compiled(instruction: CircuitInstruction) -> bool:
    return instruction.name == NAME and restore(instruction.operation).stamp.design is not None
