"""Lowering for clocks that are locked to their qubits.

Each qubit *owes* a unitary: the product of the source's gates that have not been played yet. So at
every point, source so far = owed · ideals so far. There are two ways to pay:

* Before a CZ, a barrier, a delay or a measurement, a Z rotation may stay owed, because it commutes
  with them. Write owed = RZ(z) · P, play P as at most two schedules, and carry RZ(z).
* At the end, at control flow and before a user's own gate, nothing may stay owed. Then z must be a
  whole number of clock steps, which an ``rz`` gives for free, and P may take three schedules.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import CZGate, RZGate

from qiskit_sfq._work import with_progress
from qiskit_sfq.transpiler import blocks
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gate import NAME, restore
from qiskit_sfq.transpiler.gate_text import Stamp
from qiskit_sfq.transpiler.lowered import Chosen, Item, Lowered
from qiskit_sfq.transpiler.pair_gate import PAIR_NAME, restore_pair
from qiskit_sfq.transpiler.synthesis import IDENTITY, SU2, Plan, Synthesizer, multiply, settle, z_rotation
from qiskit_sfq.transpiler.walk import nested, operation_names, with_blocks

_CARRY_Z = frozenset({"measure", "reset", "barrier", "delay"})
_ERASE_Z = frozenset({"measure", "reset"})


def lower_on_locked_clocks(
    circuit: QuantumCircuit, controls: Controls, level: int | None, retarget: bool
) -> Lowered:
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
    """What one qubit owes."""

    qubits: tuple[Qubit]
    index: int
    owed: SU2 = IDENTITY
    rotations: int = 0
    """How many gates other than Z rotations are in ``owed``."""
    last_block: list[Chosen] | None = None
    """The gates that were played last, while only CZs have followed. They may yet take up a Z."""
    last_played: SU2 = IDENTITY
    """The product of their ideals."""
    synthesizer: Synthesizer | None = None
    stamp: Stamp = Stamp()


class _Lowering:
    """Lowers one circuit or control-flow block, which it leaves owing nothing."""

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
            if name in blocks.ROTATIONS:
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
            self._pay_all(wire)
        return Lowered(self.circuit, [item for part in self.output for item in part], self.global_phase)

    def _rotation(self, name: str, instruction: CircuitInstruction) -> None:
        wire = self.wires[instruction.qubits[0]]
        gate, phase = blocks.rotation_of(name, instruction.params)
        self.global_phase += phase
        if name == "rz":
            wire.owed = multiply(gate, wire.owed)
        elif name == "u":
            self._owe(wire, gate, counts=abs(gate[1]) > blocks.DIAGONAL)
        else:
            if self.level == 0 and not self._is_clock_z(wire.owed):
                self._pay_up_to_clock_z(wire)
            self._owe(wire, gate)

    def _owe(self, wire: _Wire, gate: SU2, counts: bool = True) -> None:
        wire.owed = multiply(gate, wire.owed)
        wire.rotations += counts
        if not self.level:
            self._pay_up_to_z(wire)

    def _cz(self, instruction: CircuitInstruction) -> None:
        for qubit in instruction.qubits:
            self._pay_up_to_z(self.wires[qubit])
        self.output.append((instruction,))

    def _scheduled(self, instruction: CircuitInstruction) -> None:
        operation, wire = instruction.operation, self.wires[instruction.qubits[0]]
        gate = restore(operation)
        if self.retarget and gate.stamp.design not in (None, self.controls.design(wire.index)):
            ideal, phase = blocks.from_matrix(gate.to_matrix())
            self.global_phase += phase
            self._owe(wire, ideal)
            return
        self.controls.check_clock(gate, wire.index)
        self._pay_all(wire)
        self.output.append((instruction if gate is operation else instruction.replace(operation=gate),))

    def _pair(self, instruction: CircuitInstruction) -> None:
        """Another chip's real gate becomes the stand-in, between its single-qubit unitaries."""
        gate, wires = restore_pair(instruction.operation), [self.wires[q] for q in instruction.qubits]
        for wire, unitary in zip(wires, gate.before):
            self._owe(wire, unitary)
        self._cz(CircuitInstruction(CZGate(), instruction.qubits))
        for wire, unitary in zip(wires, gate.after):
            self._owe(wire, unitary)

    def _boundary(self, name: str, instruction: CircuitInstruction) -> None:
        wires = [self.wires[qubit] for qubit in instruction.qubits]
        for wire in wires:
            if name in _CARRY_Z:
                self._pay_up_to_z(wire)
                wire.last_block = None
            else:
                self._pay_all(wire)
            if name in _ERASE_Z:
                wire.owed = IDENTITY

        def lower_block(block: QuantumCircuit) -> QuantumCircuit:
            return (
                _Lowering(block, [w.index for w in wires], self.controls, self.level, self.retarget)
                .run()
                .circuit()
            )

        self.output.append((with_blocks(instruction, lower_block),))

    def _is_clock_z(self, z_only: SU2) -> bool:
        return _is_multiple(blocks.z_angle(z_only), self.z_step)

    def _owes_rotation(self, wire: _Wire) -> bool:
        """Whether more than a Z is owed. Rotations that cancel are dropped, but a lone RX(0) stays."""
        if wire.rotations > 1 and abs(wire.owed[1]) < blocks.DIAGONAL:
            wire.rotations, wire.owed = 0, (wire.owed[0], 0j)
        return wire.rotations > 0

    def _synthesizer(self, wire: _Wire) -> Synthesizer:
        if wire.synthesizer is None:
            wire.synthesizer = self.controls.synthesizer(wire.index, self.level)
            wire.stamp = Stamp(self.controls.design(wire.index))
        return wire.synthesizer

    def _pay_up_to_z(self, wire: _Wire) -> None:
        if self._owes_rotation(wire):
            block = wire.owed
            wire.last_block = self._gates(wire, self._synthesizer(wire).up_to_z(block), None)
            wire.last_played = multiply(blocks.inverse(wire.owed), block)
            self.output.append(wire.last_block)

    def _pay_up_to_clock_z(self, wire: _Wire) -> None:
        owes_rotation = self._owes_rotation(wire)
        if owes_rotation or not self._is_clock_z(wire.owed):
            gates = wire.last_block
            if gates is None or owes_rotation or self.level == 0:
                self.output.append(gates := [])
            else:
                # The last block is made anew with the Z in it: one more schedule, not three.
                wire.owed = multiply(wire.owed, wire.last_played)
            gates[:] = self._gates(wire, self._synthesizer(wire).up_to_clock_z(wire.owed), self.z_step)
        wire.last_block = None

    def _pay_all(self, wire: _Wire) -> None:
        if wire.owed is not IDENTITY:
            self._pay_up_to_clock_z(wire)
            steps = round(blocks.z_angle(wire.owed) / self.z_step)
            # A whole turn is a sign, which goes into the global phase.
            turns = round(steps / self.steps_per_turn) if 2 * abs(steps) != self.steps_per_turn else 0
            self.global_phase += math.pi * turns
            if steps := steps - turns * self.steps_per_turn:
                self.output.append((CircuitInstruction(RZGate(steps * self.z_step), wire.qubits),))
        wire.owed, wire.last_block = IDENTITY, None

    def _gates(self, wire: _Wire, plan: Plan, z_step: float | None) -> list[Chosen]:
        """The plan's gates. The wire is left owing only the Z that follows them."""
        steps, z_angle = settle(wire.owed, plan, z_step)
        wire.owed, wire.rotations = z_rotation(z_angle), 0
        return [Chosen(wire.qubits, schedule, ideal, wire.stamp) for schedule, ideal in steps]
