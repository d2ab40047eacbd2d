"""How deep and how large a circuit may be. Nothing is expanded to find out."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from qiskit.circuit import AnnotatedOperation, ControlFlowOp, Operation, PowerModifier, QuantumCircuit
from qiskit.transpiler import TranspilerError

from qiskit_sfq.transpiler.definitions import composites, contents
from qiskit_sfq.transpiler.loops import uses_its_index

# Qiskit copies and translates by recursion, and must stay within Python's limit with both at their most.
MAX_NESTING = 40
MAX_DEFINITION_DEPTH = 60
# A lowered gate takes about a kilobyte.
MAX_EXPANSION = 2_000_000


class _Size(NamedTuple):
    operations: int = 1
    nesting: int = 0
    depth: int = 0


def check_size(circuit: QuantumCircuit) -> None:
    """Refuse a circuit that nests too deeply, or that would expand to too many operations.

    Call this before ``transpile`` on a circuit from a file: Qiskit copies every definition before
    any stage of ours runs.
    """
    _Survey().of_circuit(circuit, 0, 0)


class _Survey:
    """Measures each distinct operation once. ``nesting`` and ``depth`` count what lies around it."""

    def __init__(self) -> None:
        self._known: dict[Hashable, tuple[_Size, Operation]] = {}

    def of_circuit(self, circuit: QuantumCircuit, nesting: int, depth: int) -> _Size:
        added = most_nesting = most_depth = 0
        for operation in composites(circuit):
            size = self._of_operation(operation, nesting, depth)
            added += size.operations - 1
            most_nesting, most_depth = max(most_nesting, size.nesting), max(most_depth, size.depth)
            if added > MAX_EXPANSION:
                verb = "unrolls" if operation.name == "for_loop" else "expands"
                raise TranspilerError(
                    f"with '{operation.name}' the circuit {verb} to more than {MAX_EXPANSION:,} extra "
                    "operations, which is the limit for gate definitions and loops that use their index"
                )
        return _Size(len(circuit.data) + added, most_nesting, most_depth)

    def _of_operation(self, operation: Operation, nesting: int, depth: int) -> _Size:
        # OpenQASM 2 makes a new object for each call of a gate, but there a name has one definition.
        is_from_file = str(type(operation).__module__).startswith("qiskit.qasm2")
        key = operation.name if is_from_file else id(operation)
        if key not in self._known:
            self._known[key] = self._measure(operation, nesting, depth), operation
        size = self._known[key][0]
        _check_depths(operation, nesting + size.nesting, depth + size.depth)
        return size

    def _measure(self, operation: Operation, nesting: int, depth: int) -> _Size:
        more_nesting = int(isinstance(operation, ControlFlowOp))
        more_depth = 1 - more_nesting
        nesting, depth = nesting + more_nesting, depth + more_depth
        _check_depths(operation, nesting, depth)
        sizes = [self.of_circuit(inner, nesting, depth) for inner in contents(operation)] or [_Size()]
        return _Size(
            max(1, sum(size.operations for size in sizes)) * _repeats(operation),
            max(size.nesting for size in sizes) + more_nesting,
            max(size.depth for size in sizes) + more_depth,
        )


def _check_depths(operation: Operation, nesting: int, depth: int) -> None:
    if nesting > MAX_NESTING:
        raise TranspilerError(f"control flow is nested more than {MAX_NESTING} deep, at '{operation.name}'")
    if depth > MAX_DEFINITION_DEPTH:
        raise TranspilerError(
            f"gates are defined by other gates more than {MAX_DEFINITION_DEPTH} deep, at '{operation.name}'"
        )


def _repeats(operation: Operation) -> int:
    """How many copies of its contents the operation is replaced by."""
    if isinstance(operation, AnnotatedOperation):
        repeats = _repeats(operation.base_op)
        for modifier in operation.modifiers:
            if isinstance(modifier, PowerModifier):
                repeats *= max(1, int(abs(modifier.power)))
        return repeats
    # Slicing first, because len() overflows on a huge range.
    return len(operation.params[0][: 2 * MAX_EXPANSION]) if uses_its_index(operation) else 1
