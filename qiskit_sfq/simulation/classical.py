"""Evaluating Qiskit's classical conditions and expressions."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types
from qiskit.transpiler import TranspilerError

_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": lambda value, places: value << min(places, 4096),
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": lambda left, right: left / right if isinstance(left, float) else left // right,
}


@dataclass
class Memory:
    """The classical bits as one integer, and the variables."""

    bits: int = 0
    variables: dict[Any, Any] = field(default_factory=dict)

    def write(self, clbit: int, value: int) -> None:
        self.bits = self.bits & ~(1 << clbit) | (int(value) << clbit)


class Expression:
    """An expression, with the place in the whole circuit of each classical bit that it names."""

    def __init__(self, source: Any, clbits: Mapping[Clbit, int]) -> None:
        if isinstance(source, tuple):
            source = expr.lift_legacy_condition(source)
        self._node = source if isinstance(source, expr.Expr) else expr.lift(source)
        if not self._node.type.kind.__name__.startswith(("Bool", "Uint", "Float")):
            raise TranspilerError(f"unsupported classical expression of type {self._node.type}")
        self._places = {
            leaf.var: [
                clbits[bit] for bit in (leaf.var if isinstance(leaf.var, ClassicalRegister) else [leaf.var])
            ]
            for leaf in expr.iter_vars(self._node)
            if not leaf.standalone
        }
        self.clbits = frozenset(place for places in self._places.values() for place in places)
        self.uses_variables = any(leaf.standalone for leaf in expr.iter_vars(self._node))

    def evaluate(self, memory: Memory) -> Any:
        return self._value(self._node, memory)

    def assign(self, memory: Memory, value: Any) -> None:
        """Store ``value`` in the place that this expression names."""
        self._store(self._node, memory, value)

    def _store(self, node: Any, memory: Memory, value: Any) -> None:
        if isinstance(node, expr.Index):
            place = self._value(node.index, memory)
            self._store(
                node.target, memory, self._value(node.target, memory) & ~(1 << place) | (int(value) << place)
            )
        elif node.standalone:
            memory.variables[node.var] = value
        else:
            for position, clbit in enumerate(self._places[node.var]):
                memory.write(clbit, int(value) >> position & 1)

    def _value(self, node: Any, memory: Memory) -> Any:
        value: Any
        if isinstance(node, expr.Var):
            if node.standalone:
                return memory.variables.get(node.var, 0)
            return sum(
                (memory.bits >> clbit & 1) << place for place, clbit in enumerate(self._places[node.var])
            )
        if isinstance(node, expr.Value):
            return node.value
        if isinstance(node, expr.Index):
            return self._value(node.target, memory) >> self._value(node.index, memory) & 1
        if isinstance(node, expr.Binary):
            value = _BINARY[node.op.name](self._value(node.left, memory), self._value(node.right, memory))
        elif isinstance(node, expr.Cast):
            value = self._value(node.operand, memory)
        elif isinstance(node, expr.Unary):
            value = self._value(node.operand, memory)
            value = (
                not value if node.type.kind is types.Bool else -value if node.op.name == "NEGATE" else ~value
            )
        else:
            raise TranspilerError(f"unsupported classical expression {type(node).__name__}")
        if node.type.kind is types.Bool:
            return int(bool(value))
        return int(value) % 2**node.type.width if node.type.kind is types.Uint else float(value)
