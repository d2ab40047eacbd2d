"""Users' gates that have a standard name, which Qiskit's passes and ours would take at its word.

Fault: Qiskit's passes tell gates apart by name alone.
This can go when they go by a gate's class or definition.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlFlowOp,
    Gate,
    Instruction,
    Operation,
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.circuit.library import MCXGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.transpiler import TranspilerError

from qiskit_sfq.transpiler.definitions import SCHEDULED, composite, is_users, parts, unannotated
from qiskit_sfq.transpiler.gates.undo import UNDO_NAME, UndoGate
from qiskit_sfq.transpiler.walk import NON_GATES, QISKIT_1, rebuilt

# Qiskit picks a synthesis method for these by name.
_SYNTHESISED = frozenset(
    {"unitary", "mcx", "mcmt", "qft", "permutation", "clifford", "linear_function", "annotated"}
    | {"PauliEvolution", "FullAdder", "HalfAdder", "ModularAdder", "Multiplier", "IntComp", "WeightedSum"}
    | {"pauli_product_rotation", "pauli_product_measurement"}
)
_GENERIC_ANGLE = 0.7310585786

Stage = Callable[[QuantumCircuit], QuantumCircuit]
Choice = Callable[[Operation], bool]


@cache
def _standard() -> dict[str, Instruction]:
    return get_standard_gate_name_mapping()


def clashes(operation: Operation) -> bool:
    """Whether this is a user's operation with a name that means something else."""
    name = operation.name
    if name == UNDO_NAME:
        return not isinstance(operation, UndoGate)
    taken = name in _standard() or name in NON_GATES or name in SCHEDULED or name in _SYNTHESISED
    return taken and is_users(operation)


def without_name_clashes(circuit: QuantumCircuit, chosen: Choice = clashes) -> QuantumCircuit:
    """The circuit with each user's gate that has a standard name renamed, so that its definition counts."""
    return _Renaming(chosen).of_circuit(circuit)


def check_init_stage(circuit: QuantumCircuit, init: Stage) -> None:
    """Refuse a circuit if Qiskit's first stage takes a user's gate in it for the standard one.

    That stage runs before any that a backend can supply, and which names it reads depends on the
    level and on Qiskit's version. So we try it: renaming before it and after it must come to the same.
    """
    operations = (unannotated(operation) for _, found in parts(circuit) for operation in found)
    if not (names := sorted({operation.name for operation in operations if _misleads(operation)})):
        return
    after = without_name_clashes(init(circuit), _misleads)
    if after != init(without_name_clashes(circuit, _misleads)):
        raise TranspilerError(
            f"a gate of your own is named {' or '.join(map(repr, names))}, like one of Qiskit's, and the "
            "transpiler goes by that name. Rename the gate, or run the circuit without transpiling it."
        )


def _misleads(operation: Operation) -> bool:
    return clashes(operation) and not _is_as_named(operation)


def _is_as_named(operation: Instruction) -> bool:
    """Whether the definition is the standard gate's up to phase, as in a file that Qiskit exported."""
    is_small_mcx = operation.name == "mcx" and 2 <= operation.num_qubits <= 8
    standard = MCXGate(operation.num_qubits - 1) if is_small_mcx else _standard().get(operation.name)
    if not isinstance(standard, Gate) or operation.definition is None:
        return False
    if (standard.num_qubits, len(standard.params)) != (operation.num_qubits, len(operation.params)):
        return False
    difference = QuantumCircuit(operation.num_qubits)
    try:
        named = standard.base_class(*operation.params) if standard.params else standard
        difference.append(named.inverse(), difference.qubits)
        difference.compose(operation.definition, inplace=True)
        angles = [_GENERIC_ANGLE * (index + 1) for index in range(difference.num_parameters)]
        return Operator(difference.assign_parameters(angles)).equiv(Operator(difference.copy_empty_like()))
    except QiskitError:
        return False


class _Renaming:
    """Rewrites each distinct operation once, and returns what needs no change as it is."""

    def __init__(self, chosen: Choice) -> None:
        self._chosen = chosen
        self._known: dict[int, tuple[Operation, Operation]] = {}

    def of_circuit(self, circuit: QuantumCircuit) -> QuantumCircuit:
        changed: dict[int, CircuitInstruction] = {}
        for index, instruction in enumerate(circuit.data):
            if (operation := composite(instruction)) is not None:
                if id(operation) not in self._known:
                    self._known[id(operation)] = self._of_operation(operation), operation
                if (renamed := self._known[id(operation)][0]) is not operation:
                    changed[index] = CircuitInstruction(renamed, instruction.qubits, instruction.clbits)
        if not changed:
            return circuit
        return rebuilt(circuit, (changed.get(index, old) for index, old in enumerate(circuit.data)))

    def _of_operation(self, operation: Operation) -> Operation:
        if isinstance(operation, AnnotatedOperation):
            base = self._of_operation(operation.base_op)
            return operation if base is operation.base_op else AnnotatedOperation(base, operation.modifiers)
        if isinstance(operation, ControlFlowOp):
            before = operation.blocks
            after = [self.of_circuit(block) for block in before]
            return (
                operation if all(a is b for a, b in zip(after, before)) else operation.replace_blocks(after)
            )
        if not is_users(operation):
            return operation
        if operation.definition is None:
            if self._chosen(operation):
                raise TranspilerError(
                    f"unsupported operation '{operation.name}': it is not the standard operation of that "
                    "name, and it has no definition in terms of gates"
                )
            return operation
        definition = self.of_circuit(operation.definition)
        if definition is operation.definition and not self._chosen(operation):
            return operation
        return _defined_as(operation, definition)


def _defined_as(operation: Instruction, definition: QuantumCircuit) -> Instruction:
    name = f"own_{operation.name}"
    params = [param for param in operation.params if isinstance(param, ParameterExpression)]
    if isinstance(operation, Gate):
        renamed = Gate(name, operation.num_qubits, params)
    else:
        renamed = Instruction(name, operation.num_qubits, operation.num_clbits, params)
    renamed.definition = definition
    if QISKIT_1:
        renamed._condition = operation._condition
    return renamed
