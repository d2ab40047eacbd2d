"""How a circuit with unbound parameters remembers its optimisation level.

The level is the label of a one-qubit barrier at the start. Metadata would not do, because Qiskit's
estimator replaces it and ``compose`` drops it.

Fault: ``BackendEstimatorV2`` overwrites a circuit's metadata.
New marks can stop when metadata survives. Reading them must stay, because saved circuits hold them.
"""

from __future__ import annotations

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit

from qiskit_sfq.transpiler.walk import barrier_labels, rebuilt, with_blocks

_LEVELS = {f"sfq level {level}": level for level in range(4)}


def remember_level(circuit: QuantumCircuit, level: int) -> QuantumCircuit:
    """The circuit with a mark of ``level``, in place of any earlier one."""
    circuit, _ = take_level(circuit)
    qubit = next((qubit for instruction in circuit.data for qubit in instruction.qubits), None)
    if qubit is None:
        return circuit
    marked = circuit.copy()
    marked.data.insert(0, CircuitInstruction(Barrier(1, label=f"sfq level {level}"), (qubit,)))
    return marked


def take_level(circuit: QuantumCircuit) -> tuple[QuantumCircuit, int | None]:
    """The circuit without its marks, and the highest level that they name."""
    if not (levels := [_LEVELS[label] for label in barrier_labels(circuit) if label in _LEVELS]):
        return circuit, None
    return _unmarked(circuit), max(levels)


def _unmarked(circuit: QuantumCircuit) -> QuantumCircuit:
    kept = (i for i in circuit.data if i.name != "barrier" or i.label not in _LEVELS)
    return rebuilt(circuit, (with_blocks(instruction, _unmarked) for instruction in kept))
