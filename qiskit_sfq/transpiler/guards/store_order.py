"""Keeping stores in their order, above all behind a break or continue that should skip them.

Qiskit orders two operations only if they share a qubit, a bit or a variable. A jump holds its loop's
qubits and bits, but no variables, so any of Qiskit's passes may move a store to a variable ahead of it.

Fault: that, in every Qiskit from 1.3 to 2.6; and Qiskit 1's router does not see a store's bits.
The first can go when a jump holds its loop's variables, and the second with support for Qiskit 1.
"""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.transpiler import TranspilerError

from qiskit_sfq.transpiler.loops import jumps_out
from qiskit_sfq.transpiler.walk import (
    CONTROL_FLOW,
    JUMPS,
    QISKIT_1,
    nested,
    operation_names,
    rebuilt,
    with_blocks,
)


def with_stores_held_back(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with each branch that may jump capturing the variables that are stored after it."""
    if JUMPS.isdisjoint(operation_names(circuit)):
        return circuit
    instructions = [with_blocks(instruction, with_stores_held_back) for instruction in circuit.data]
    for position, loose in _loose_variables(circuit).items():
        if instructions[position].name in JUMPS:
            return rebuilt(circuit, instructions[: position + 1])  # The rest is never reached.
        operation = instructions[position].operation
        first, *others = operation.blocks
        first = first.copy()
        for variable in loose:
            first.add_capture(variable)
        instructions[position] = instructions[position].replace(
            operation=operation.replace_blocks([first, *others])
        )
    return rebuilt(circuit, instructions)


def check_stores_stay(submitted: QuantumCircuit) -> None:
    """Refuse a circuit in which Qiskit's first stages may already have moved a store."""
    for block in nested(submitted):
        for loose in _loose_variables(block).values():
            raise TranspilerError(
                f"Qiskit's transpiler can move the store to '{loose[0].name}' ahead of the break_loop or "
                "continue_loop before it. Put the store in the else branch of the test that jumps, or give "
                "the circuit to backend.run without transpiling it."
            )


def check_stores_routed(circuit: QuantumCircuit) -> None:
    """Refuse what Qiskit 1's router may have got wrong: it does not see the bits that a store uses."""
    if not QISKIT_1 or CONTROL_FLOW.isdisjoint(circuit.count_ops()):
        return
    stores = (i for block in nested(circuit) for i in block.data if i.name == "store")
    if any(not variable.standalone for store in stores for variable in _variables(store)):
        raise TranspilerError(
            "the router of Qiskit 1 can move a store that uses classical bits past control flow. "
            "Use Qiskit 2, or place the qubits so that the circuit needs no routing."
        )


def _loose_variables(block: QuantumCircuit) -> dict[int, list[expr.Var]]:
    """For each position that may jump, the variables of later stores that nothing ties to it."""
    loose: dict[int, list[expr.Var]] = {}
    instructions = list(block.data) if block.num_vars else []
    for position, instruction in enumerate(instructions):
        if not jumps_out(instruction):
            continue
        held = set(_variables(instruction))
        for later in instructions[position + 1 :]:
            named = _variables(later)
            has_bits = later.qubits or later.clbits or not all(variable.standalone for variable in named)
            if named and not has_bits and held.isdisjoint(named):
                loose.setdefault(position, []).append(named[0])
                held.add(named[0])
    return loose


def _variables(instruction: CircuitInstruction) -> list[expr.Var]:
    """The variables, and for a store the bits too, that Qiskit sees an instruction use."""
    operation = instruction.operation
    if instruction.name == "store":
        return [*expr.iter_vars(operation.lvalue), *expr.iter_vars(operation.rvalue)]
    if instruction.name not in CONTROL_FLOW:
        return []
    attribute = {"if_else": "condition", "while_loop": "condition", "switch_case": "target"}.get(
        instruction.name
    )
    test = getattr(operation, attribute) if attribute else None
    tested = list(expr.iter_vars(test)) if isinstance(test, expr.Expr) else []
    return [*(variable for block in operation.blocks for variable in block.iter_captured_vars()), *tested]
