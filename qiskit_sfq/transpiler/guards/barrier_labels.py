"""Keeping the labels of barriers, which hold our marks.

Fault: Qiskit 2 drops a barrier's label when it expands a block.
This can go when Qiskit keeps the label, or when ``delay_units.py`` and ``level_mark.py`` go.
"""

from __future__ import annotations

from qiskit.circuit import Gate, Operation, QuantumCircuit

from qiskit_sfq.transpiler.definitions import composite, is_users, parts
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, QISKIT_1, append_body, with_blocks


def with_barriers_exposed(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with each block that holds a barrier written out. It must have no clash of names."""
    if QISKIT_1 or not any(_hides_barriers(operation) for _, found in parts(circuit) for operation in found):
        return circuit
    exposed = circuit.copy_empty_like()
    for instruction in circuit.data:
        if (operation := composite(instruction)) is not None and _hides_barriers(operation):
            append_body(exposed, with_barriers_exposed(operation.definition), instruction)
        else:
            exposed._append(with_blocks(instruction, with_barriers_exposed))
    return exposed


def _hides_barriers(operation: Operation) -> bool:
    if isinstance(operation, Gate) or not is_users(operation) or operation.definition is None:
        return False
    names = {name for part, _ in parts(operation.definition) for name in part.count_ops()}
    return "barrier" in names and names.isdisjoint(CONTROL_FLOW | {"store"})
