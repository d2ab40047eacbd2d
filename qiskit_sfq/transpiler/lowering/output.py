"""What lowering gives. It becomes a Qiskit circuit only if one is wanted, since ``run`` needs none."""

from __future__ import annotations

import gc
import math
from cmath import phase
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from qiskit_sfq.schedules.kinds import SharedClockSchedule
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.synthesis.su2 import SU2, ZERO, as_matrix
from qiskit_sfq.transpiler.gates.single import NAME, compiled_gate
from qiskit_sfq.transpiler.gates.text import Stamp, to_text
from qiskit_sfq.transpiler.walk import rebuilt

_NAMED_AXES: dict[float, str] = {0: "RY(", 90: "RX(-", 180: "RY(-", 270: "RX("}


class Chosen(NamedTuple):
    """A schedule that lowering has just chosen, and the ideal that it stands for."""

    qubits: tuple[Qubit]
    schedule: Schedule | SharedClockSchedule
    ideal: SU2
    stamp: Stamp

    @property
    def rotation(self) -> str:
        """The axis, and the angle by which the ideal tilts Z. An axis but X or Y has its degrees from +X."""
        a, b = self.ideal
        if abs(b) <= ZERO:
            return "idle"
        if isinstance(schedule := self.schedule, Schedule):
            opening = _opening(schedule.axis, schedule.alphabet.clock_multiple)
        else:
            # With the real part of a positive, the phase of b is the axis of a turn by less than π.
            opening = _opening(round(math.degrees(phase(b if a.real >= 0 else -b))), 360)
        return f"{opening}{2 * math.atan2(abs(b), abs(a)):.3f})"

    def instruction(self) -> CircuitInstruction:
        qubits, schedule, ideal, stamp = self
        gate = compiled_gate(
            schedule, as_matrix(ideal), to_text(schedule, stamp), stamp, f"{NAME} {self.rotation}"
        )
        return CircuitInstruction(gate, qubits)


@cache
def _opening(steps: int, steps_per_turn: int) -> str:
    degrees = round(360 * steps / steps_per_turn, 1) % 360
    return _NAMED_AXES.get(degrees) or f"R{round((degrees + 90) % 360, 1):g}("


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Thousands of new gates would set off Python's garbage collector many times, for no garbage."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


Item: TypeAlias = CircuitInstruction | Chosen


@dataclass(frozen=True)
class Lowered:
    """The instructions that take the place of those of ``source``."""

    source: QuantumCircuit
    items: Sequence[Item]
    added_phase: float = 0.0

    @classmethod
    def unchanged(cls, circuit: QuantumCircuit) -> Lowered:
        return cls(circuit, circuit.data)

    @_collector_paused()
    def circuit(self) -> QuantumCircuit:
        built = rebuilt(self.source, (i.instruction() if isinstance(i, Chosen) else i for i in self.items))
        built.global_phase += self.added_phase
        return built
