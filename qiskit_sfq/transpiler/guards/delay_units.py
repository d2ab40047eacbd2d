"""Keeping the length of each delay and box, in seconds, through all that Qiskit does to a circuit.

A length in ``dt`` means something only on one backend, and QPY reads every delay back as ``dt``. A
barrier's label does survive, so a pinned length has a one-qubit barrier that says what it stands for:

* ``100 us = 4000000 dt`` stands just before a delay;
* ``box 100 us = 4000000 dt`` stands inside a box;
* ``padding 25 ps = 1 dt`` opens a circuit that Qiskit pads, and holds for delays with no mark of their own.

Fault: QPY loses a delay's unit, and ``transpile`` rounds every length to ``dt``.
New marks can stop when both keep seconds. Reading them must stay, because saved circuits hold them.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from qiskit.circuit import (
    Barrier,
    CircuitError,
    CircuitInstruction,
    Delay,
    Instruction,
    ParameterExpression,
    QuantumCircuit,
    Qubit,
)
from qiskit.circuit.classical import expr
from qiskit.transpiler import TranspilerError

from qiskit_sfq.program.classical import Memory
from qiskit_sfq.transpiler.expressions import read_expression
from qiskit_sfq.transpiler.walk import barrier_labels, nested, operation_names, rebuilt, with_blocks

MAX_SECONDS = 1000
_EXPONENTS = {"s": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12}
_MARK = re.compile(r"(box |padding |)(\d+\.?\d*(?:e-\d+)?) ([munp]?s) = ([1-9]\d*) dt")
_TIMED = frozenset({"delay", "box"})


class _Scale(NamedTuple):
    """``ticks`` dt last ``seconds``."""

    seconds: float
    ticks: int = 1

    def mark(self, kind: str, qubits: tuple[Qubit, ...]) -> CircuitInstruction:
        unit = next((unit for unit, power in _EXPONENTS.items() if self.seconds >= 10.0**power), "ps")
        label = f"{kind}{self.seconds / 10.0 ** _EXPONENTS[unit]:.15g} {unit} = {self.ticks} dt"
        return CircuitInstruction(Barrier(len(qubits), label=label), qubits)


def pin_durations(circuit: QuantumCircuit, dt: float) -> QuantumCircuit:
    """The circuit with each delay and box in whole ``dt``, rounded up, and marked with its true length.

    A length that is still a parameter keeps its unit, so that it can be bound to a fraction.
    """
    if not _has_durations(circuit):
        return circuit
    scaled = _scaled(circuit, dt)
    return rebuilt(circuit, (new for instruction, scale in scaled for new in _pinned(instruction, scale, dt)))


def pin_for_padding(circuit: QuantumCircuit, dt: float) -> QuantumCircuit:
    """The circuit with one mark for all its delays, since Qiskit's padding will add and merge some."""
    if not circuit.qubits:
        return circuit
    pinned = [_Scale(dt).mark("padding ", tuple(circuit.qubits))]
    for instruction, scale in _scaled(circuit, dt):
        if instruction.name != "delay":
            pinned += _pinned(instruction, scale, dt)
        elif _is_unbound(length := instruction.params[0]):
            ticks = length * (_seconds("delay", 1, _unit(instruction), scale) / dt)
            pinned.append(CircuitInstruction(Delay(ticks, "dt"), instruction.qubits))
        else:
            pinned.append(_pinned_delay(instruction, scale, dt)[-1])
    return rebuilt(circuit, pinned)


def durations_in_seconds(circuit: QuantumCircuit, dt: float) -> QuantumCircuit:
    """The circuit with each bound delay and box in seconds, and without their marks.

    ``dt`` is the unit of the lengths in ``dt`` that are not pinned.
    """
    if not _has_durations(circuit):
        return circuit
    plain = []
    for instruction, scale in _scaled(circuit, dt):
        instruction = with_blocks(instruction, lambda block: durations_in_seconds(block, dt))
        if instruction.name == "delay" and _is_unbound(instruction.params[0]):
            plain += _pinned_delay(instruction, scale, dt)
        elif instruction.name == "delay":
            seconds = _seconds("delay", instruction.params[0], _unit(instruction), scale)
            plain.append(CircuitInstruction(Delay(seconds, "s"), instruction.qubits))
        elif instruction.name == "box" and (box := instruction.operation).duration is not None:
            seconds = _seconds("box", box.duration, box.unit, scale)
            plain.append(instruction.replace(operation=_box(box, box.blocks[0], seconds, "s")))
        else:
            plain.append(instruction)
    return rebuilt(circuit, plain)


def check_marks_kept(before: QuantumCircuit, after: QuantumCircuit, dt: float) -> None:
    """Refuse to go on if Qiskit has dropped the mark of a length that is not in ticks of ``dt``."""

    def foreign_marks(circuit: QuantumCircuit) -> int:
        marks = filter(None, (_read_mark(i) for block in nested(circuit) for i in block.data))
        return sum(_in_ticks(scale.seconds, dt) != scale for _, scale in marks)

    if foreign_marks(after) < foreign_marks(before):
        raise TranspilerError(
            "a block holds a delay that was transpiled for another clock, and Qiskit has lost its unit "
            "in expanding the block. Add the transpiled circuit with compose, not with append."
        )


def delay_seconds(instruction: CircuitInstruction) -> float:
    """The length of a delay that has been through :func:`durations_in_seconds`."""
    return _seconds("delay", instruction.params[0], _unit(instruction), None)


def box_seconds(operation: Instruction) -> float | None:
    """The length of a box that has been through :func:`durations_in_seconds`, if it has one."""
    return None if operation.duration is None else _seconds("box", operation.duration, operation.unit, None)


def marks_of(circuit: QuantumCircuit) -> set[str]:
    """The kinds of mark in a circuit: ``""`` for a delay's, ``"box "`` and ``"padding "``."""
    return {match[1] for match in map(_MARK.fullmatch, barrier_labels(circuit)) if match}


def _has_durations(circuit: QuantumCircuit) -> bool:
    """Whether there is a delay, a box or a mark, at any depth."""
    return not _TIMED.isdisjoint(operation_names(circuit)) or bool(marks_of(circuit))


def _read_mark(instruction: CircuitInstruction) -> tuple[str, _Scale] | None:
    if instruction.name == "barrier" and (match := _MARK.fullmatch(instruction.label or "")):
        kind, number, unit, count = match.groups()
        return kind, _Scale(float(number) / 10.0 ** -_EXPONENTS[unit], int(count))
    return None


def _scaled(circuit: QuantumCircuit, dt: float) -> Iterator[tuple[CircuitInstruction, _Scale]]:
    """Each instruction that is not a mark, with what ``dt`` means for it."""
    unmarked = default = _Scale(dt)
    waiting: dict[Qubit, _Scale] = {}
    for instruction in circuit.data:
        if mark := _read_mark(instruction):
            if mark[0] == "padding ":
                unmarked = mark[1]
            elif mark[0] == "":
                waiting[instruction.qubits[0]] = mark[1]
        elif instruction.name == "delay":
            yield instruction, waiting.pop(instruction.qubits[0], unmarked)
        elif instruction.name == "box":
            marks = filter(None, map(_read_mark, instruction.operation.blocks[0].data))
            yield instruction, next((scale for kind, scale in marks if kind == "box "), default)
        else:
            if waiting and instruction.name == "swap":  # A router may part a delay from its mark.
                other = dict(zip(instruction.qubits, reversed(instruction.qubits)))
                waiting = {other.get(qubit, qubit): scale for qubit, scale in waiting.items()}
            yield instruction, default


def _unit(delay: CircuitInstruction) -> str:
    try:
        return delay.operation.unit
    except CircuitError:
        # After QPY, Qiskit 2 cannot build a delay that had a parameter or a fraction: its unit is lost.
        return "dt"


def _is_unbound(length: object) -> bool:
    return isinstance(length, ParameterExpression) and bool(length.parameters)


def _seconds(name: str, length: float | expr.Expr, unit: str, scale: _Scale | None) -> float:
    if isinstance(length, expr.Expr) and scale is not None:
        if stretch := next(expr.iter_identifiers(length), None):
            raise TranspilerError(
                f"unsupported {name}: its length holds the stretch '{stretch.name}'; give it a number"
            )
        seconds = float(read_expression(length, {}, scale.seconds / scale.ticks).evaluate(Memory()))
    elif unit in _EXPONENTS:
        seconds = float(length) / 10.0 ** -_EXPONENTS[unit]
    elif unit == "dt" and scale is not None:
        seconds = float(length) / scale.ticks * scale.seconds
    else:
        raise TranspilerError(f"unsupported {name}: its length, {length} {unit}, is not known in seconds")
    if not 0 <= seconds < MAX_SECONDS:
        raise TranspilerError(f"a {name} must be between 0 and {MAX_SECONDS} s, got {seconds:g} s")
    return seconds


def _in_ticks(seconds: float, dt: float) -> _Scale:
    return _Scale(seconds, math.ceil(seconds / dt * (1 - 1e-13)))


def _pinned(instruction: CircuitInstruction, scale: _Scale, dt: float) -> list[CircuitInstruction]:
    if instruction.name == "delay":
        return _pinned_delay(instruction, scale, dt)
    instruction = with_blocks(instruction, lambda block: pin_durations(block, dt))
    return [_pinned_box(instruction, scale, dt) if instruction.name == "box" else instruction]


def _pinned_delay(delay: CircuitInstruction, scale: _Scale, dt: float) -> list[CircuitInstruction]:
    length, unit = delay.params[0], _unit(delay)
    if _is_unbound(length):
        mark = _Scale(_seconds("delay", 1, unit, scale)).mark("", delay.qubits)
        return [mark, CircuitInstruction(Delay(length, unit), delay.qubits)]
    pinned = _in_ticks(_seconds("delay", length, unit, scale), dt)
    delay = CircuitInstruction(Delay(pinned.ticks, "dt"), delay.qubits)
    return [pinned.mark("", delay.qubits), delay] if pinned.ticks else [delay]


def _pinned_box(instruction: CircuitInstruction, scale: _Scale, dt: float) -> CircuitInstruction:
    box = instruction.operation
    if box.duration is None:
        return instruction
    pinned, body = _in_ticks(_seconds("box", box.duration, box.unit, scale), dt), box.blocks[0]
    if not pinned.ticks or not body.qubits:
        return instruction.replace(operation=_box(box, body, pinned.seconds, "s"))
    body = rebuilt(body, [pinned.mark("box ", (body.qubits[0],)), *body.data])
    return instruction.replace(operation=_box(box, body, pinned.ticks, "dt"))


def _box(like: Instruction, body: QuantumCircuit, duration: float, unit: str) -> Instruction:
    box = like.replace_blocks([body])
    box.duration, box.unit = duration, unit
    return box
