"""Which measurements are final."""

from __future__ import annotations

from collections.abc import Collection

from qiskit_sfq.program.classical import Place
from qiskit_sfq.program.operations import CZ, Block, Control, Measure, Play, Reset, Store


def mark_final_measurements(body: Block, apart_from: Collection[Measure] = ()) -> None:
    """Mark the measurements on which nothing later depends."""
    busy_qubits: set[int] = set()
    busy_places: set[Place] = set()
    for operation in reversed(body.operations):
        if isinstance(operation, Measure):
            is_last = operation.qubit not in busy_qubits and operation.clbit not in busy_places
            operation.final = is_last and operation not in apart_from
            busy_qubits.add(operation.qubit)
            if not operation.final:
                busy_places.add(operation.clbit)
        elif isinstance(operation, (Play, CZ, Reset)):
            busy_qubits.update(operation.qubits)
        elif isinstance(operation, Store):
            busy_places |= operation.place.places | operation.value.places
        elif isinstance(operation, Control):
            # It may hold qubits that only wait for it.
            for inner in (inner for block in operation.blocks for inner in block.walk()):
                if isinstance(inner, (Play, CZ, Measure, Reset)):
                    busy_qubits.update(inner.qubits)
            busy_places |= operation.reads | operation.writes
