"""Lowering for one clock that all qubits share, where gates are chosen and placed in time together.

A gate that was lowered before is kept if it would start at the same tick with nothing pending.
Otherwise its ideal joins the qubit's pending unitary. So lowering twice changes nothing, and a circuit
that was composed, repeated or edited is never played out of phase.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from qiskit.circuit import CircuitInstruction, ForLoopOp, QuantumCircuit, Qubit
from qiskit.circuit.library import CZGate
from qiskit.transpiler import TranspilerError

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.program.operations import PAIR_NAME, Control
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import SU2, z_rotation
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gates.pair import restore_pair
from qiskit_sfq.transpiler.gates.single import NAME, restore
from qiskit_sfq.transpiler.gates.undo import UNDO_NAME, UndoGate
from qiskit_sfq.transpiler.lowering import rotations
from qiskit_sfq.transpiler.lowering.barriers import (
    barrier_over_used,
    holds_all,
    with_last_measurements_together,
)
from qiskit_sfq.transpiler.lowering.cz import keep_pair, play_cz
from qiskit_sfq.transpiler.lowering.output import Lowered
from qiskit_sfq.transpiler.lowering.wire import Output, Wire
from qiskit_sfq.transpiler.to_program import plain_operation
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, JUMPS, nested, operation_names

# Every pass of a loop needs schedules of its own.
MAX_LOOP_OPERATIONS = 1_000_000
_CZ = CZGate()
_Z_TO_X, _ = rotations.rotation_of("ry", [math.pi / 2])
_NO_FIXED_LENGTH = JUMPS | {"while_loop"}


@one_thread
def lower_on_shared_clock(circuit: QuantumCircuit, controls: Controls, level: int | None) -> Lowered:
    names = operation_names(circuit)
    if refused := sorted(names & _NO_FIXED_LENGTH):
        raise TranspilerError(
            f"unsupported {' and '.join(refused)} on a shared clock: the loop has no fixed length, so the "
            "qubits' phases after it would be unknown. Use a for_loop with an if_test inside it."
        )
    if "for_loop" in names and (count := _unrolled_in_loops(circuit)) > MAX_LOOP_OPERATIONS:
        raise TranspilerError(
            f"on a shared clock each pass of a for_loop is lowered anew, and these loops hold {count:,} "
            f"operations; the limit is {MAX_LOOP_OPERATIONS:,}"
        )
    if controls.chip.is_coupled and "measure" in names and names.isdisjoint({"delay", "box"}):
        # With a delay or a box the timing is the user's, and no measurement is moved.
        circuit = with_last_measurements_together(circuit)
    merge = bool(level)
    if level is None and not names.isdisjoint({NAME, PAIR_NAME}):
        level = _earlier_level(circuit)
    output = Output(controls, Timeline(controls.chip), level, [])
    lowering = _Lowering(circuit, range(circuit.num_qubits), range(circuit.num_clbits), output, merge)
    return lowering.run("Lowering")


def _unrolled_in_loops(circuit: QuantumCircuit, looped: bool = False) -> int:
    count = len(circuit.data) if looped else 0
    for instruction in circuit.data:
        if instruction.name == "for_loop":
            indices, _, body = instruction.operation.params
            count += len(indices) * max(1, _unrolled_in_loops(body, True))
        elif instruction.name in CONTROL_FLOW:
            count += sum(_unrolled_in_loops(block, looped) for block in instruction.operation.blocks)
    return count


def _earlier_level(circuit: QuantumCircuit) -> int | None:
    """The level at which the first of the circuit's schedules was chosen."""
    gates = (restore(i.operation) for block in nested(circuit) for i in block.data if i.name == NAME)
    return next((gate.stamp.level for gate in gates if gate.stamp.level is not None), None)


class _Lowering:
    """Lowers one circuit or control-flow block, and leaves nothing pending.

    Without ``merge``, each rotation of the source, or each block of an earlier lowering, is played alone.
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        output: Output,
        merge: bool,
    ) -> None:
        self.circuit, self.output, self.merge = circuit, output, merge
        self.chip, self.timeline = output.controls.chip, output.timeline
        self.wires = {qubit: Wire(qubit, index, output) for qubit, index in zip(circuit.qubits, qubits)}
        self.clbit_of = dict(zip(circuit.clbits, clbits))
        self.instructions = list(circuit.data)
        self.trailing_z = self._find_trailing_z()

    def run(self, label: str | None = None) -> Lowered:
        for position, instruction in with_progress(
            enumerate(self.instructions), len(self.instructions), label
        ):
            name, wires = instruction.name, [self.wires[qubit] for qubit in instruction.qubits]
            if name in rotations.ROTATIONS:
                gate, phase = rotations.rotation_of(name, instruction.params)
                self.output.global_phase += phase
                self._defer(wires[0], gate, counts=name in ("rx", "ry") or abs(gate[1]) > su2.DIAGONAL)
            elif name == NAME:
                self._scheduled(instruction, wires[0])
            elif name == PAIR_NAME:
                self._pair(instruction, wires, position)
            elif name == "cz":
                self._cz(wires, position)
            elif name == "cx":
                self._cx(wires, position)
            elif name == UNDO_NAME:
                self._undo(instruction.operation, wires[0])
            elif name in CONTROL_FLOW:
                self._control_flow(instruction, wires)
            else:
                self._boundary(instruction, wires, position)
        for wire in self.wires.values():
            wire.flush_all()
        return Lowered(self.circuit, self.output.instructions, self.output.global_phase)

    def _find_trailing_z(self) -> dict[tuple[int, Qubit], float]:
        """Where a carried Z would meet no later rotation or measurement, with the ``rz`` still to come.

        The block before such a place plays all of that Z: one more schedule, not three.
        """
        trailing_z, to_come = {}, dict.fromkeys(self.circuit.qubits, 0.0)
        for position, instruction in reversed(list(enumerate(self.instructions))):
            name = instruction.name
            for qubit in instruction.qubits:
                if name in CONTROL_FLOW:
                    to_come[qubit] = 0.0
                elif qubit not in to_come:
                    continue
                elif name == "rz":
                    to_come[qubit] += rotations.rz_angle(instruction.params)
                elif name in ("barrier", "delay") or (name == "cz" and not self._is_real(instruction.qubits)):
                    trailing_z[position, qubit] = to_come[qubit]
                else:
                    del to_come[qubit]
        return trailing_z

    def _is_real(self, qubits: Sequence[Qubit]) -> bool:
        if not self.chip.couplers:
            return False
        coupler = self.chip.coupler(*(self.wires[qubit].index for qubit in qubits))
        return coupler is not None and coupler.strength is not None

    def _defer(self, wire: Wire, gate: SU2, counts: bool) -> None:
        if counts and wire.rotations and not self.merge:
            wire.flush_up_to_z()
        wire.defer(gate)
        wire.rotations += counts

    def _scheduled(self, instruction: CircuitInstruction, wire: Wire) -> None:
        gate, controls = restore(instruction.operation), self.output.controls
        is_own = gate.stamp.design is None
        if is_own:
            controls.check_clock(gate, wire.index)
        if wire.can_keep(gate.stamp) and (is_own or gate.stamp.design == controls.design(wire.index)):
            wire.flush_all()
            wire.keep(gate)
        elif is_own:
            wire.play_own(gate)
        else:
            ideal, phase = su2.from_matrix(gate.params[0])
            self.output.global_phase += phase
            self._defer(wire, ideal, counts=gate.stamp.part == 0)

    def _pair(self, instruction: CircuitInstruction, wires: list[Wire], position: int) -> None:
        gate, (control, target) = restore_pair(instruction.operation), wires
        if (
            control.is_flushed
            and target.is_flushed
            and gate.stamp.start == max(control.now, target.now) + gate.stamp.wait
            and gate.stamp.design == self.output.controls.pair_design(control.index, target.index)
        ):
            keep_pair(gate, control, target)
            return
        for wire, unitary in zip(wires, gate.before):
            wire.defer(unitary)
        self._cz(wires, position)
        for wire, unitary in zip(wires, gate.after):
            wire.defer(unitary)

    def _cz(self, wires: list[Wire], position: int) -> None:
        qubits = wires[0].qubits + wires[1].qubits
        if self._is_real(qubits):
            play_cz(*wires)
        else:
            self._boundary(CircuitInstruction(_CZ, qubits), wires, position)

    def _cx(self, wires: list[Wire], position: int) -> None:
        """CX = RY(π/2) · CZ · RY(−π/2) on the target. Both join the blocks beside them, at any level."""
        wires[1].defer(su2.inverse(_Z_TO_X))
        self._cz(wires, position)
        wires[1].defer(_Z_TO_X)

    def _undo(self, gate: UndoGate, wire: Wire) -> None:
        """A block's parts come last first, and only the one that comes first starts a new block."""
        self._defer(wire, gate.unitary, counts=gate.part is not None and not wire.is_undoing)
        wire.is_undoing = bool(gate.part)

    def _boundary(self, instruction: CircuitInstruction, wires: list[Wire], position: int) -> None:
        """Something that a Z commutes with, or that erases it."""
        for wire in wires:
            if wire.has_rotation and (to_come := self.trailing_z.get((position, wire.qubits[0]))) is not None:
                wire.defer(z_rotation(to_come))
                wire.flush_all()
                wire.defer(z_rotation(-to_come))
            else:
                wire.flush_up_to_z()
            if instruction.name in ("measure", "reset"):
                wire.discard()
        on = [wire.index for wire in wires]
        self.timeline.place(plain_operation(instruction, on, self.clbit_of, self.output.controls.dt))
        self.output.instructions.append(instruction)

    def _control_flow(self, instruction: CircuitInstruction, wires: list[Wire]) -> None:
        for wire in wires:
            wire.flush_all()
        self._hold_coupled_qubits()
        if instruction.name == "for_loop":
            indices, variable, body = instruction.operation.params
            for index in with_progress(indices, len(indices), "Lowering a loop"):
                one_pass = ForLoopOp((index,), variable, body, label=instruction.label)
                self._lower_blocks(instruction.replace(operation=one_pass), wires)
        else:
            self._lower_blocks(instruction, wires)
        self._hold_coupled_qubits()

    def _hold_coupled_qubits(self) -> None:
        """Coupled qubits share one state at each tick, so nothing may run beside a branch."""
        if self.chip.is_coupled:
            barrier = barrier_over_used(self.circuit)
            if barrier.qubits and not holds_all(self.output.instructions[-1:], barrier):
                self._boundary(barrier, [self.wires[qubit] for qubit in barrier.qubits], -1)

    def _lower_blocks(self, instruction: CircuitInstruction, wires: list[Wire]) -> None:
        qubits, clbits = [wire.index for wire in wires], [self.clbit_of[bit] for bit in instruction.clbits]
        control = plain_operation(instruction, qubits, self.clbit_of, self.output.controls.dt)
        assert isinstance(control, Control)
        self.timeline.place(control)
        operation = instruction.operation
        branches = [self.timeline.copy() for _ in operation.blocks] if control.test else [self.timeline]
        lowered = [
            _Lowering(
                block, qubits, clbits, Output(self.output.controls, branch, self.output.level, []), self.merge
            )
            .run()
            .circuit()
            for block, branch in zip(operation.blocks, branches)
        ]
        if control.test:
            self.timeline.join(control, branches)
        self.timeline.leave(control)
        self.output.instructions.append(instruction.replace(operation=operation.replace_blocks(lowered)))
