"""What Qiskit's own stages are told of a coupled chip.

Faults: they compile to every gate that a Target lists, however it is played, and the layout stage does not
say why a chip is in pieces. Each function can go when a backend can supply those stages.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import CouplingMap, Target, TranspilerError

from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.guards.call_stack import circuits_to_transpile
from qiskit_sfq.transpiler.limits import check_size
from qiskit_sfq.transpiler.walk import NON_GATES

# Listed for tools that ask for them by name. Each is played as rotations and a CZ.
ALIASES = frozenset({"x", "sx", "cx"})
_MOST_PAIRS_NAMED = 3


def without_aliases(full: Target) -> Target:
    """The Target that Qiskit's preset stages compile to, so that ``ALIASES`` change no circuit."""
    target = Target(num_qubits=full.num_qubits, dt=full.dt, qubit_properties=full.qubit_properties)
    for name in (name for name in full if name not in ALIASES):
        operation = full.operation_from_name(name)
        target.add_instruction(operation, None if isinstance(operation, type) else dict(full[name]), name)
    return target


def check_routable(controls: Controls, init: Callable[[QuantumCircuit], QuantumCircuit]) -> None:
    """Refuse a circuit that joins more qubits than the working couplers do, and say why the rest fail."""
    if not (failed := controls.hopeless):
        return
    working = [coupler.qubits for coupler in controls.chip.couplers or () if coupler.qubits not in failed]
    room = _largest_piece(working)
    for circuit in circuits_to_transpile():
        if not room < circuit.num_qubits <= len(controls.chip.qubits):
            continue
        check_size(circuit)
        # The first stage opens blocks and may cancel gates, so only its result counts.
        simplified = init(circuit)
        gates = (i for i in simplified.data if len(i.qubits) == 2 and i.name not in NON_GATES)
        needed = _largest_piece([tuple(simplified.find_bit(q).index for q in i.qubits) for i in gates])
        if needed > room:
            causes = [f"{pair} has no two-qubit gate: {gate.cause}" for pair, gate in failed.items()]
            raise TranspilerError(
                f"circuit '{circuit.name}' joins {needed} qubits, and the couplers that have a gate join "
                f"at most {room}. Coupler " + " Coupler ".join(causes[:_MOST_PAIRS_NAMED])
            )


def _largest_piece(edges: Sequence[tuple[int, ...]]) -> int:
    return len(CouplingMap(list(set(edges))).largest_connected_component()) if edges else 1
