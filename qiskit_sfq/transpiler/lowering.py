"""Rewriting a circuit's rotations as schedules, carrying Z rotations forward."""

from __future__ import annotations

import math
from cmath import exp, phase, sqrt
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from qiskit.circuit import CircuitInstruction, Delay, QuantumCircuit, Qubit
from qiskit.circuit.library import RZGate
from qiskit.transpiler import TranspilerError

from qiskit_sfq.schedules.schedule import AnySchedule, Schedule
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gate import SFQGate, compiled_gate, label_opening, restore, to_text
from qiskit_sfq.transpiler.prepare import CONTROL_FLOW, check_angles, delay_seconds, nested, operation_names
from qiskit_sfq.transpiler.synthesis import (
    IDENTITY,
    SU2,
    ZERO,
    Plan,
    Synthesizer,
    multiply,
    settle,
    z_rotation,
)

GATES = frozenset({"rx", "ry", "rz", "u", "cz", "sfq"})
LEVEL_KEY = "sfq_optimization_level"
_DIAGONAL = 1e-13


def lower(
    circuit: QuantumCircuit,
    controls: Controls,
    level: int | None,
    *,
    dt: float | None = None,
    retarget: bool = False,
) -> QuantumCircuit:
    """A playable circuit equal to ``circuit``, whose parameters must all be bound.

    Args:
        circuit: A circuit prepared in ``GATES``, on physical qubits.
        controls: The chip.
        level: The optimisation level. None merges no rotations, as level 0, but lets each absorb a Z.
        dt: The unit of the circuit's delays, if it is not the chip's.
        retarget: Choose new schedules for gates that another table made.
    """
    return _Lowering(circuit, range(circuit.num_qubits), controls, level, dt or controls.dt, retarget).run()


def is_playable(circuit: QuantumCircuit, controls: Controls) -> bool:
    """Whether a prepared circuit has nothing left to lower."""
    z_step = math.tau / controls.clock_multiple
    return operation_names(circuit).isdisjoint({"rx", "ry", "u"}) and all(
        math.isfinite(angle := float(instruction.params[0])) and abs(math.remainder(angle, z_step)) < 1e-12
        for block in nested(circuit)
        if "rz" in block.count_ops()
        for instruction in block.data
        if instruction.name == "rz"
    )


def check_clock(schedule: AnySchedule, controls: Controls, qubit: int) -> None:
    """Refuse a schedule that was made for another clock."""
    frequency = controls.transmon(qubit).frequency
    if schedule.clock_multiple != controls.clock_multiple or abs(schedule.frequency - frequency) > 1e-3:
        raise TranspilerError(
            f"an sfq gate on qubit {qubit} was made for another device: "
            f"its clock is {schedule.clock_multiple} x {schedule.frequency:.9g} Hz, "
            f"and this qubit's is {controls.clock_multiple} x {frequency:.9g} Hz. "
            "Transpile the circuit for this backend; to model drift, use actual_transmon=."
        )


@dataclass(slots=True)
class _Wire:
    """One qubit's unitary that is still owed, and its last block, which may yet take up a Z."""

    qubits: tuple[Qubit]
    index: int
    owed: SU2 = IDENTITY
    rotations: int = 0
    last_slot: list[CircuitInstruction] | None = None
    last_played: SU2 = IDENTITY
    synthesizer: Synthesizer | None = None
    # The text and label prefix of each schedule, by identity; the schedule keeps its id in use.
    known: dict[int, tuple[str, str, Schedule]] = field(default_factory=dict)
    design: str = ""


class _Lowering:
    """Lowers one circuit or control-flow block, which it leaves owing nothing."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        physical: Sequence[int],
        controls: Controls,
        level: int | None,
        dt: float,
        retarget: bool,
    ) -> None:
        self.circuit, self.controls = circuit, controls
        self.level, self.dt, self.retarget = level, dt, retarget
        self.wires = {qubit: _Wire((qubit,), index) for qubit, index in zip(circuit.qubits, physical)}
        self.slots: list[Sequence[CircuitInstruction]] = []
        self.known: dict[Synthesizer, dict[int, tuple[str, str, Schedule]]] = {}
        self.global_phase = 0.0
        self.z_step = math.tau / controls.clock_multiple

    def run(self) -> QuantumCircuit:
        for instruction in self.circuit.data:
            name = instruction.name
            if name in ("rx", "ry", "rz", "u"):
                self._rotation(name, instruction)
            elif name == "cz":
                for qubit in instruction.qubits:
                    self._play_up_to_z(self.wires[qubit])
                self.slots.append((instruction,))
            elif name == "sfq":
                self._scheduled(instruction)
            else:
                self._boundary(name, instruction)
        for wire in self.wires.values():
            self._play_all(wire)
        lowered = self.circuit.copy_empty_like()
        lowered.global_phase += self.global_phase
        for slot in self.slots:
            for instruction in slot:
                lowered._append(instruction)
        return lowered

    def _rotation(self, name: str, instruction: CircuitInstruction) -> None:
        wire, angles = self.wires[instruction.qubits[0]], [float(angle) for angle in instruction.params]
        if not math.isfinite(sum(angles)):
            check_angles(name, angles)
        half = angles[0] / 2
        if name == "rz":
            wire.owed = multiply(z_rotation(angles[0]), wire.owed)
        elif name == "u":
            total, difference = (angles[1] + angles[2]) / 2, (angles[1] - angles[2]) / 2
            self.global_phase += total
            gate = math.cos(half) * exp(-1j * total), math.sin(half) * exp(1j * difference)
            self._add(wire, gate, counts=abs(gate[1]) > _DIAGONAL)
        else:
            if self.level == 0 and not self._on_clock(wire.owed):
                self._play_all(wire, keep_clock_z=True)
            self._add(
                wire, (math.cos(half) + 0j, math.sin(half) * (-1j if name == "rx" else 1 + 0j)), counts=True
            )

    def _add(self, wire: _Wire, gate: SU2, counts: bool) -> None:
        wire.owed = multiply(gate, wire.owed)
        wire.rotations += counts
        if not self.level:
            self._play_up_to_z(wire)

    def _scheduled(self, instruction: CircuitInstruction) -> None:
        operation, wire = instruction.operation, self.wires[instruction.qubits[0]]
        gate: SFQGate = restore(operation)
        if self.retarget and gate._design not in (None, self.controls.design(wire.index)):
            ideal = gate.to_matrix()
            root = sqrt(complex(np.linalg.det(ideal)))
            self.global_phase += phase(root)
            self._add(wire, (complex(ideal[0, 0] / root), complex(ideal[1, 0] / root)), counts=True)
            return
        check_clock(gate.schedule, self.controls, wire.index)
        self._play_all(wire)
        self.slots.append((instruction if gate is operation else instruction.replace(operation=gate),))

    def _boundary(self, name: str, instruction: CircuitInstruction) -> None:
        wires = [self.wires[qubit] for qubit in instruction.qubits]
        for wire in wires:
            if name in ("measure", "reset", "barrier", "delay"):
                self._play_up_to_z(wire)
                wire.last_slot = None
                if name in ("measure", "reset"):
                    wire.owed = IDENTITY
            else:
                self._play_all(wire)
        if name == "delay":
            # In ticks, because QPY forgets a delay's unit.
            ticks = math.ceil(delay_seconds(instruction, self.dt) / self.controls.dt * (1 - 1e-12))
            instruction = instruction.replace(operation=Delay(ticks, "dt"))
        elif name in CONTROL_FLOW:
            physical = [wire.index for wire in wires]
            blocks = [
                _Lowering(block, physical, self.controls, self.level, self.dt, self.retarget).run()
                for block in instruction.operation.blocks
            ]
            instruction = instruction.replace(operation=instruction.operation.replace_blocks(blocks))
        self.slots.append((instruction,))

    def _on_clock(self, z_only: SU2) -> bool:
        return abs(math.remainder(2 * phase(z_only[0]), self.z_step)) < 1e-12

    def _has_rotation(self, wire: _Wire) -> bool:
        """Whether more than a Z is owed. Rotations that cancel are dropped, but a lone RX(0) stays."""
        if wire.rotations > 1 and abs(wire.owed[1]) < _DIAGONAL:
            wire.rotations, wire.owed = 0, (wire.owed[0], 0j)
        return wire.rotations > 0

    def _synthesizer(self, wire: _Wire) -> Synthesizer:
        if wire.synthesizer is None:
            wire.synthesizer = self.controls.synthesizer(wire.index, self.level)
            wire.known = self.known.setdefault(wire.synthesizer, {})
            wire.design = self.controls.design(wire.index)
        return wire.synthesizer

    def _play_up_to_z(self, wire: _Wire) -> None:
        if self._has_rotation(wire):
            unitary = wire.owed
            wire.last_slot = self._gates(wire, self._synthesizer(wire).up_to_z(unitary), None)
            wire.last_played = unitary[0] / wire.owed[0], unitary[1] * wire.owed[0]
            self.slots.append(wire.last_slot)

    def _play_all(self, wire: _Wire, keep_clock_z: bool = False) -> None:
        """Pay all that is owed, with pulses and then a Z that the clock gives."""
        if wire.owed is not IDENTITY:
            has_rotation = self._has_rotation(wire)
            if has_rotation or not self._on_clock(wire.owed):
                slot = wire.last_slot
                if slot is None or has_rotation or self.level == 0:
                    self.slots.append(slot := [])
                else:
                    # Only CZs lie between, so the last block can make the Z: one more schedule, not three.
                    wire.owed = multiply(wire.owed, wire.last_played)
                slot[:] = self._gates(wire, self._synthesizer(wire).up_to_clock_z(wire.owed), self.z_step)
            if not keep_clock_z:
                self._emit_clock_z(wire)
        wire.last_slot = None

    def _emit_clock_z(self, wire: _Wire) -> None:
        steps, multiple = round(-2 * phase(wire.owed[0]) / self.z_step), self.controls.clock_multiple
        turns = round(steps / multiple) if 2 * abs(steps) != multiple else 0
        self.global_phase += math.pi * turns
        if steps := steps - turns * multiple:
            self.slots.append((CircuitInstruction(RZGate(steps * self.z_step), wire.qubits),))
        wire.owed = IDENTITY

    def _gates(self, wire: _Wire, plan: Plan, z_step: float | None) -> list[CircuitInstruction]:
        """The plan's gates. The wire is left owing only the Z that follows them."""
        steps, z_angle = settle(wire.owed, plan, z_step)
        wire.owed, wire.rotations = z_rotation(z_angle), 0
        instructions = []
        for schedule, (a, b) in steps:
            if (known := wire.known.get(id(schedule))) is None:
                known = wire.known[id(schedule)] = _describe(schedule, wire.design)
            label = f"{known[1]}{2 * math.atan2(abs(b), abs(a)):.3f})" if abs(b) > ZERO else "sfq idle"
            ideal = np.array(((a, -b.conjugate()), (b, a.conjugate())))
            gate = compiled_gate(schedule, ideal, known[0], wire.design, label)
            instructions.append(CircuitInstruction(gate, wire.qubits))
        return instructions


def _describe(schedule: Schedule, design: str) -> tuple[str, str, Schedule]:
    return to_text(schedule, design), label_opening(schedule.axis_angle), schedule
