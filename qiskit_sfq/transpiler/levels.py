"""How a circuit with unbound parameters remembers its optimisation level.

The level is the label of a one-qubit barrier at the start. Metadata would not do, because Qiskit's
estimator replaces it and ``compose`` drops it.
"""

from __future__ import annotations

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit

from qiskit_sfq.transpiler.walk import operation_names, rebuilt, with_blocks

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
    levels: list[int] = []

    def unmarked(block: QuantumCircuit) -> QuantumCircuit:
        if "barrier" not in operation_names(block):
            return block
        kept, found_before = [], len(levels)
        for instruction in block.data:
            if instruction.name == "barrier" and instruction.label in _LEVELS:
                levels.append(_LEVELS[instruction.label])
            else:
                kept.append(with_blocks(instruction, unmarked))
        return rebuilt(block, kept) if len(levels) > found_before else block

    return unmarked(circuit), max(levels, default=None)
