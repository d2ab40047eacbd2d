"""Lowering for clocks that are locked to their qubits.

Each qubit has a *pending* unitary: the product of the source's gates that have not been played yet. So at
every point, source so far = pending · ideals so far. There are two ways to flush it:

* Before a CZ, a barrier, a delay or a measurement, a Z rotation may stay pending, because it commutes
  with them. Write pending = RZ(z) · P, play P as at most two schedules, and carry RZ(z).
* At the end, at control flow and before a user's own gate, nothing may stay pending. Then z must be a
  whole number of clock steps, which an ``rz`` gives for free, and P may take three schedules.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import CZGate, RZGate

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.program.operations import PAIR_NAME
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.locked.synthesizer import Synthesizer, settle
from qiskit_sfq.synthesis.plan import Plan
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2, multiply, z_rotation
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gates.pair import restore_pair
from qiskit_sfq.transpiler.gates.single import NAME, restore
from qiskit_sfq.transpiler.gates.text import Stamp
from qiskit_sfq.transpiler.lowering import rotations
from qiskit_sfq.transpiler.lowering.output import Chosen, Item, Lowered
from qiskit_sfq.transpiler.walk import nested, operation_names, with_blocks

_CARRY_Z = frozenset({"measure", "reset", "barrier", "delay"})
_ERASE_Z = frozenset({"measure", "reset"})


def lower_on_locked_clocks(
    circuit: QuantumCircuit, controls: Controls, level: int | None, retarget: bool
) -> Lowered:
    # Only level 3 multiplies matrices.
    with one_thread if level == 3 else nullcontext():
        return _Lowering(circuit, range(circuit.num_qubits), controls, level, retarget).run("Lowering")


def is_playable(circuit: QuantumCircuit, controls: Controls) -> bool:
    """Whether a prepared circuit has nothing left to lower."""
    z_step = math.tau / controls.chip.clock(0).stride
    return operation_names(circuit).isdisjoint({"rx", "ry", "u", PAIR_NAME}) and all(
        _is_multiple(float(instruction.params[0]), z_step)
        for block in nested(circuit)
        if "rz" in block.count_ops()
        for instruction in block.data
        if instruction.name == "rz"
    )


def _is_multiple(angle: float, step: float) -> bool:
    return math.isfinite(angle) and abs(math.remainder(angle, step)) < 1e-12


@dataclass(slots=True)
class _Wire:
    """What is pending on one qubit."""

    qubits: tuple[Qubit]
    index: int
    pending: SU2 = IDENTITY
    rotations: int = 0
    """How many gates other than Z rotations are in ``pending``."""
    last_block: list[Chosen] | None = None
    """The gates that were played last, while only CZs have followed. They may yet take up a Z."""
    last_played: SU2 = IDENTITY
    """The product of their ideals."""
    synthesizer: Synthesizer | None = None
    design: str | None = None
    gates: int = 0
    """How many of the source's gates it has had."""
    sources: tuple[int, ...] = ()
    """Those that are in ``pending`` and in no schedule's stamp yet."""

    def count_gate(self, is_pending: bool = True) -> None:
        self.sources += (self.gates,) * is_pending
        self.gates += 1


class _Lowering:
    """Lowers one circuit or control-flow block, and leaves nothing pending."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        physical: Sequence[int],
        controls: Controls,
        level: int | None,
        retarget: bool,
    ) -> None:
        self.circuit, self.controls, self.level, self.retarget = circuit, controls, level, retarget
        self.wires = {qubit: _Wire((qubit,), index) for qubit, index in zip(circuit.qubits, physical)}
        self.output: list[Sequence[Item]] = []
        self.global_phase = 0.0
        self.steps_per_turn = controls.chip.clock(0).stride
        self.z_step = math.tau / self.steps_per_turn

    def run(self, label: str | None = None) -> Lowered:
        for instruction in with_progress(self.circuit.data, len(self.circuit.data), label):
            name = instruction.name
            if name in rotations.ROTATIONS:
                self._rotation(name, instruction)
            elif name == "cz":
                self._cz(instruction)
            elif name == NAME:
                self._scheduled(instruction)
            elif name == PAIR_NAME:
                self._pair(instruction)
            else:
                self._boundary(name, instruction)
        for wire in self.wires.values():
            self._flush_all(wire)
        return Lowered(self.circuit, [item for part in self.output for item in part], self.global_phase)

    def _rotation(self, name: str, instruction: CircuitInstruction) -> None:
        wire = self.wires[instruction.qubits[0]]
        gate, phase = rotations.rotation_of(name, instruction.params)
        self.global_phase += phase
        if name == "rz":
            wire.pending = multiply(gate, wire.pending)
            wire.count_gate()
        elif name == "u":
            self._defer(wire, gate, counts=abs(gate[1]) > su2.DIAGONAL)
        else:
            if self.level == 0 and not self._is_clock_z(wire.pending):
                self._flush_up_to_clock_z(wire)
            self._defer(wire, gate)

    def _defer(self, wire: _Wire, gate: SU2, counts: bool = True, is_source: bool = True) -> None:
        wire.pending = multiply(gate, wire.pending)
        if is_source:
            wire.count_gate()
        wire.rotations += counts
        if not self.level:
            self._flush_up_to_z(wire)

    def _cz(self, instruction: CircuitInstruction) -> None:
        for qubit in instruction.qubits:
            self._flush_up_to_z(self.wires[qubit])
            self.wires[qubit].count_gate(is_pending=False)
        self.output.append((instruction,))

    def _scheduled(self, instruction: CircuitInstruction) -> None:
        operation, wire = instruction.operation, self.wires[instruction.qubits[0]]
        gate = restore(operation)
        if self.retarget and gate.stamp.design not in (None, self.controls.design(wire.index)):
            ideal, phase = su2.from_matrix(gate.to_matrix())
            self.global_phase += phase
            self._defer(wire, ideal)
            return
        self.controls.check_clock(gate, wire.index)
        self._flush_all(wire)
        wire.count_gate(is_pending=False)
        self.output.append((instruction if gate is operation else instruction.replace(operation=gate),))

    def _pair(self, instruction: CircuitInstruction) -> None:
        """Another chip's real gate becomes the stand-in, between its single-qubit unitaries."""
        gate, wires = restore_pair(instruction.operation), [self.wires[q] for q in instruction.qubits]
        for wire, unitary in zip(wires, gate.before):
            self._defer(wire, unitary, is_source=False)
        self._cz(CircuitInstruction(CZGate(), instruction.qubits))
        for wire, unitary in zip(wires, gate.after):
            self._defer(wire, unitary, is_source=False)

    def _boundary(self, name: str, instruction: CircuitInstruction) -> None:
        wires = [self.wires[qubit] for qubit in instruction.qubits]
        for wire in wires:
            if name in _CARRY_Z:
                self._flush_up_to_z(wire)
                wire.last_block = None
            else:
                self._flush_all(wire)
            if name in _ERASE_Z:
                wire.pending, wire.sources = IDENTITY, ()

        def lower_block(block: QuantumCircuit) -> QuantumCircuit:
            return (
                _Lowering(block, [w.index for w in wires], self.controls, self.level, self.retarget)
                .run()
                .circuit()
            )

        self.output.append((with_blocks(instruction, lower_block),))

    def _is_clock_z(self, z_only: SU2) -> bool:
        return _is_multiple(su2.z_angle(z_only), self.z_step)

    def _has_rotation(self, wire: _Wire) -> bool:
        """Whether more than a Z is pending. Rotations that cancel are dropped, but a lone RX(0) stays."""
        if wire.rotations > 1 and abs(wire.pending[1]) < su2.DIAGONAL:
            wire.rotations, wire.pending = 0, (wire.pending[0], 0j)
        return wire.rotations > 0

    def _synthesizer(self, wire: _Wire) -> Synthesizer:
        if wire.synthesizer is None:
            wire.synthesizer = self.controls.synthesizer(wire.index, self.level)
            wire.design = self.controls.design(wire.index)
        return wire.synthesizer

    def _flush_up_to_z(self, wire: _Wire) -> None:
        if self._has_rotation(wire):
            block = wire.pending
            wire.last_block = self._gates(wire, self._synthesizer(wire).up_to_z(block), None)
            wire.last_played = multiply(su2.inverse(wire.pending), block)
            self.output.append(wire.last_block)

    def _flush_up_to_clock_z(self, wire: _Wire) -> None:
        has_rotation = self._has_rotation(wire)
        if has_rotation or not self._is_clock_z(wire.pending):
            gates = wire.last_block
            if gates is None or has_rotation or self.level == 0:
                self.output.append(gates := [])
            else:
                # The last block is made anew with the Z in it: one more schedule, not three.
                wire.pending = multiply(wire.pending, wire.last_played)
                wire.sources = gates[0].stamp.sources + wire.sources
            gates[:] = self._gates(wire, self._synthesizer(wire).up_to_clock_z(wire.pending), self.z_step)
        wire.last_block = None

    def _flush_all(self, wire: _Wire) -> None:
        if wire.pending is not IDENTITY:
            self._flush_up_to_clock_z(wire)
            steps = round(su2.z_angle(wire.pending) / self.z_step)
            # A whole turn is a sign, which goes into the global phase.
            turns = round(steps / self.steps_per_turn) if 2 * abs(steps) != self.steps_per_turn else 0
            self.global_phase += math.pi * turns
            if steps := steps - turns * self.steps_per_turn:
                self.output.append((CircuitInstruction(RZGate(steps * self.z_step), wire.qubits),))
        wire.pending, wire.sources, wire.last_block = IDENTITY, (), None

    def _gates(self, wire: _Wire, plan: Plan, z_step: float | None) -> list[Chosen]:
        """The plan's gates. Only the Z that follows them stays pending."""
        steps, z_angle = settle(wire.pending, plan, z_step)
        stamp = Stamp(wire.design, sources=wire.sources)
        wire.pending, wire.rotations, wire.sources = z_rotation(z_angle), 0, ()
        return [Chosen(wire.qubits, schedule, ideal, stamp) for schedule, ideal in steps]
