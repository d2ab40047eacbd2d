"""Bringing any circuit into the few operations that lowering and simulation know."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import cache

from qiskit.circuit import Instruction, QuantumCircuit, controlflow
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target, TranspilerError
from qiskit.transpiler.passes import BasisTranslator
from qiskit.transpiler.preset_passmanagers.common import generate_translation_passmanager

from qiskit_sfq.transpiler.definitions import SCHEDULED, composites, is_users, parts
from qiskit_sfq.transpiler.guards.barrier_labels import with_barriers_exposed
from qiskit_sfq.transpiler.guards.gate_names import without_name_clashes
from qiskit_sfq.transpiler.guards.loop_swaps import warn_of_unchecked_jumps
from qiskit_sfq.transpiler.guards.store_order import with_stores_held_back
from qiskit_sfq.transpiler.limits import check_size
from qiskit_sfq.transpiler.loops import plain_control_flow
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, NON_GATES, operation_names, rebuilt, with_blocks

_NO_ANGLES = NON_GATES | SCHEDULED


def prepare(circuit: QuantumCircuit, gates: Collection[str]) -> QuantumCircuit:
    """The circuit in ``gates``, with no ``c_if`` and no loop parameter. Nothing is merged.

    Afterwards each operation is what its name says.
    """
    if composites(circuit):
        check_size(circuit)
        circuit = with_stores_held_back(with_barriers_exposed(without_name_clashes(circuit)))
        warn_of_unchecked_jumps(circuit)
    return _translated(plain_control_flow(circuit), frozenset(gates))


def check_angles(name: str, params: Iterable[object]) -> None:
    """Refuse NaN and infinity."""
    for value in params:
        if isinstance(value, float) and not math.isfinite(value):
            raise TranspilerError(f"gate '{name}' has the angle {value}, which is not finite")


def check_all_angles(circuit: QuantumCircuit) -> None:
    """Refuse NaN and infinity at any depth, since Qiskit drops such gates or divides by zero on them."""
    for part, _ in parts(circuit):
        check_angles("global_phase", [part.global_phase])
        for instruction in part.data:
            if (name := instruction.name) not in _NO_ANGLES and (params := instruction.params):
                check_angles(name, params)


def add_control_flow(target: Target) -> None:
    """List every kind of control flow that this Qiskit has."""
    classes = {
        "if_else": "IfElseOp",
        "while_loop": "WhileLoopOp",
        "for_loop": "ForLoopOp",
        "switch_case": "SwitchCaseOp",
        "break_loop": "BreakLoopOp",
        "continue_loop": "ContinueLoopOp",
        "box": "BoxOp",
    }
    for name, class_name in classes.items():
        if hasattr(controlflow, class_name):
            target.add_instruction(getattr(controlflow, class_name), name=name)


def with_blocks_translated(circuit: QuantumCircuit, gates: frozenset[str]) -> QuantumCircuit:
    """The circuit with its control-flow blocks in ``gates``, and the rest as it was."""
    if CONTROL_FLOW.isdisjoint(circuit.count_ops()) or operation_names(circuit) <= NON_GATES | gates:
        return circuit
    return rebuilt(circuit, (with_blocks(i, lambda block: _translated(block, gates)) for i in circuit.data))


def _translated(circuit: QuantumCircuit, gates: frozenset[str]) -> QuantumCircuit:
    # Up to 2.2, Qiskit can skip a block that holds further blocks, so the inner ones go first.
    circuit = with_blocks_translated(circuit, gates)
    if not (others := circuit.count_ops().keys() - NON_GATES - gates):
        return circuit
    check_all_angles(circuit)
    target = _basis_target(gates)
    basis = list(target.operation_names)
    try:
        if all(i.is_standard_gate() for i in circuit.data if i.name in others):
            # Setting up the passes for other gates would take longer than translating a small circuit.
            return BasisTranslator(SessionEquivalenceLibrary, basis, target)(circuit)
        # A block may start in any state, so no qubit may be borrowed as one that is known to be 0.
        return generate_translation_passmanager(target, basis, qubits_initially_zero=False).run(circuit)
    except QiskitError as error:
        raise TranspilerError(f"unsupported operation {_culprits(circuit) or error.message}") from error


@cache
def _basis_target(gates: frozenset[str]) -> Target:
    standard, target = get_standard_gate_name_mapping(), Target(num_qubits=None)
    for name in sorted(gates | {"measure", "reset", "delay"}):
        target.add_instruction(standard.get(name) or Instruction(name, 2 if name == "sfq2" else 1, 0, []))
    add_control_flow(target)
    return target


def _culprits(circuit: QuantumCircuit) -> str:
    opaque = {
        operation.name
        for _, operations in parts(circuit)
        for operation in operations
        if is_users(operation) and operation.definition is None
    }
    return ", ".join(map(repr, sorted(opaque))) + ": it has no definition in terms of gates" if opaque else ""
