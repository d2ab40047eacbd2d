"""Classical conditions and expressions, as plain steps on a stack."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple
from uuid import UUID

# A classical bit by its number in the whole circuit, or a variable.
Place = int | UUID
# A duration is a Fraction of seconds, so that 1000 ns equals 1 us.
Number = int | float | Fraction

_BINARY: dict[str, Callable[[Any, Any], Number]] = {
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
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "INDEX": lambda value, position: value >> position & 1,
}
_UNARY: dict[str, Callable[[Any], Number]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "NEGATE": operator.neg,
    "CAST": lambda value: value,
}


@dataclass
class Memory:
    """The classical bits as one integer, and the variables."""

    bits: int = 0
    variables: dict[UUID, Number] = field(default_factory=dict)

    def write(self, clbit: int, value: int) -> None:
        self.bits = self.bits & ~(1 << clbit) | (int(value) << clbit)


class Step(NamedTuple):
    """Pushes a value, or replaces the top one or two by their result, of type ``kind`` and ``width``."""

    action: str
    argument: Any
    kind: str
    width: int


class Expression:
    """Steps in order of evaluation. It holds nothing of Qiskit's, so it can be sent to another process."""

    def __init__(self, steps: list[Step]) -> None:
        self._steps = steps
        self.places: frozenset[Place] = frozenset(place for step in steps for place in _places_of(step))
        """The bits and variables that it names."""

    def evaluate(self, memory: Memory) -> Number:
        return _run(self._steps, memory)[0]

    def assign(self, memory: Memory, value: Number) -> None:
        """Store ``value`` in the bit, register or variable that this names, or in one bit of it."""
        target = self._steps[0]
        if self._steps[-1].action == "INDEX":
            whole, position = map(int, _run(self._steps[:-1], memory))
            if position >= target.width:
                raise ValueError(f"a store sets bit {position} of a value that has only {target.width}")
            value = whole & ~(1 << position) | (int(value) << position)
        if target.action == "VARIABLE":
            memory.variables[target.argument] = value
        else:
            for position, clbit in enumerate(target.argument):
                memory.write(clbit, int(value) >> position & 1)

    @property
    def target(self) -> frozenset[Place]:
        """The places that :meth:`assign` may change."""
        return frozenset(_places_of(self._steps[0]))

    @property
    def is_partial(self) -> bool:
        """Whether :meth:`assign` sets one bit of a value, and so reads the rest."""
        return self._steps[-1].action == "INDEX"


def _places_of(step: Step) -> tuple[Place, ...]:
    if step.action == "BITS":
        return tuple(step.argument)
    return (step.argument,) if step.action == "VARIABLE" else ()


def as_typed(number: Number) -> Fraction:
    """The number as it was typed: 0.1 is one tenth."""
    if not math.isfinite(number):
        raise ValueError(f"a duration in a classical expression is {number}, which is not finite")
    return Fraction(str(number))


def _run(steps: list[Step], memory: Memory) -> list[Number]:
    stack: list[Number] = []
    for step in steps:
        if step.action == "VALUE":
            value = step.argument
        elif step.action == "VARIABLE":
            value = memory.variables.get(step.argument, 0)
        elif step.action == "BITS":
            value = sum((memory.bits >> clbit & 1) << place for place, clbit in enumerate(step.argument))
        elif step.action in _UNARY:
            value = _UNARY[step.action](stack.pop())
            if step.action == "BIT_NOT" and step.kind == "Bool":
                value = int(value) & 1
        else:
            right = stack.pop()
            value = _combine(step, stack.pop(), right)
        stack.append(_as_type(value, step))
    return stack


def _combine(step: Step, left: Any, right: Any) -> Number:
    if step.kind == "Duration":
        left, right = as_typed(left), as_typed(right)
    if step.action == "SHIFT_LEFT":
        return left << min(right, step.width)
    if step.action == "DIV":
        if right == 0:
            raise ValueError("a classical expression divides by zero")
        return left // right if step.kind == "Uint" else left / right
    return _BINARY[step.action](left, right)


def _as_type(value: Number, step: Step) -> Number:
    if step.kind == "Bool":
        return int(bool(value))
    if step.kind == "Uint":
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"a classical expression casts {value} to an integer")
        return int(value) % 2**step.width
    return float(value) if step.kind == "Float" else Fraction(value)
