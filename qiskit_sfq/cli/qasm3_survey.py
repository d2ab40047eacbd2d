"""What a parsed OpenQASM 3 program holds, found before Qiskit builds it. This needs the extra ``[qasm3]``."""

from __future__ import annotations

from typing import NamedTuple

from openqasm3 import ast, visitor


class Division(NamedTuple):
    line: int
    dividend: int
    divisor: int


class _Definition(NamedTuple):
    gates: int = 1
    depth: int = 0


def _line(node: ast.QASMNode) -> int:
    return int(node.span.start_line) if node.span else 1


class Survey(visitor.QASMVisitor):
    """A program's sizes, and where it divides whole numbers with a remainder, as in 1/2."""

    def __init__(self, program: ast.Program) -> None:
        self.declared_bits = 0
        self.lossy_divisions: list[Division] = []
        self.definition_depth = 0
        self.nested_gates = 0
        """The gates that the definitions gain when those they call are written out."""
        self.unreadable: list[tuple[int, str]] = []
        """The line and the name of each construct that Qiskit's importer lacks."""
        self._definitions: dict[str, _Definition] = {}
        self.visit(program)

    def visit_QuantumGateDefinition(self, node: ast.QuantumGateDefinition) -> None:
        calls = [statement for statement in node.body if isinstance(statement, ast.QuantumGate)]
        called = [self._definitions.get(call.name.name, _Definition()) for call in calls]
        own = _Definition(
            max(sum(one.gates for one in called), 1), 1 + max((one.depth for one in called), default=0)
        )
        self._definitions[node.name.name] = own
        self.definition_depth = max(self.definition_depth, own.depth)
        self.nested_gates += own.gates - len(calls)
        self.generic_visit(node)

    def visit_SubroutineDefinition(self, node: ast.SubroutineDefinition) -> None:
        self.unreadable.append((_line(node), "subroutines (def)"))

    def visit_ClassicalAssignment(self, node: ast.ClassicalAssignment) -> None:
        self.unreadable.append((_line(node), "assignments of anything but a measurement"))

    def visit_QubitDeclaration(self, node: ast.QubitDeclaration | ast.BitType) -> None:
        self.declared_bits += self._value(node.size) or 1

    visit_BitType = visit_QubitDeclaration

    def visit_BinaryExpression(self, node: ast.BinaryExpression) -> None:
        self._value(node)

    def _value(self, node: ast.Expression | None) -> int | None:
        """The value of an expression, if it holds only whole numbers."""
        if isinstance(node, ast.IntegerLiteral):
            return int(node.value)
        if isinstance(node, ast.UnaryExpression) and node.op.name == "-":
            return None if (value := self._value(node.expression)) is None else -value
        if not isinstance(node, ast.BinaryExpression):
            return None
        left, right = self._value(node.lhs), self._value(node.rhs)
        if left is None or right is None:
            return None
        if node.op.name != "/":
            return {"+": left + right, "-": left - right, "*": left * right}.get(node.op.name)
        if right and left % right:
            self.lossy_divisions.append(Division(_line(node), left, right))
        return left // right if right else None
