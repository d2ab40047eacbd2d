"""Reading Qiskit's classical conditions and expressions."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr
from qiskit.transpiler import TranspilerError

from qiskit_sfq._support.units import TIME
from qiskit_sfq.program.classical import Expression, Step, as_typed


def read_expression(source: Any, clbits: Mapping[Clbit, int], dt: float) -> Expression:
    """The plain form of an expression.

    Args:
        source: A Qiskit expression, a bit, a register, or a condition such as ``(register, 3)``.
        clbits: The number of each classical bit in the whole circuit.
        dt: The seconds in one ``dt``, for durations.
    """
    if isinstance(source, tuple):
        source = expr.lift_legacy_condition(source)
    root = source if isinstance(source, expr.Expr) else expr.lift(source)
    # Parents before children, last child first: reversed, that is the order of evaluation.
    steps, waiting = [], [root]
    while waiting:
        step, children = _step_of(waiting.pop(), clbits, dt)
        steps.append(step)
        waiting += children
    return Expression(steps[::-1])


def _step_of(node: Any, clbits: Mapping[Clbit, int], dt: float) -> tuple[Step, list[Any]]:
    """The step for one node of Qiskit's tree, and the nodes that must be evaluated before it."""
    kind, width = node.type.kind.__name__, getattr(node.type, "width", 0)
    if kind not in ("Bool", "Uint", "Float", "Duration"):
        raise TranspilerError(f"unsupported classical expression of type {node.type}")
    if isinstance(node, expr.Var) and node.standalone:
        return Step("VARIABLE", node.var, kind, width), []
    if isinstance(node, expr.Var):
        bits = node.var if isinstance(node.var, ClassicalRegister) else [node.var]
        return Step("BITS", tuple(clbits[bit] for bit in bits), kind, width), []
    if isinstance(node, expr.Value):
        value = _seconds(node.value, dt) if kind == "Duration" else node.value
        return Step("VALUE", value, kind, width), []
    if isinstance(node, expr.Index):
        return Step("INDEX", None, kind, width), [node.target, node.index]
    if isinstance(node, expr.Binary):
        return Step(node.op.name, None, kind, width), [node.left, node.right]
    if isinstance(node, (expr.Unary, expr.Cast)):
        action = "CAST" if isinstance(node, expr.Cast) else node.op.name
        return Step(action, None, kind, width), [node.operand]
    raise TranspilerError(f"unsupported classical expression {type(node).__name__}")


def _seconds(duration: Any, dt: float) -> Fraction:
    unit = as_typed(dt) if duration.unit() == "dt" else Fraction(10) ** TIME.powers[duration.unit()]
    return as_typed(duration.value()) * unit
