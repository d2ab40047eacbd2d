"""The pass over a circuit on a shared clock, where gates are chosen and placed in time together.

A gate that was lowered before is kept if it would start at the same tick with nothing pending.
Otherwise its ideal joins the qubit's pending unitary. So lowering twice changes nothing, and a circuit
that was composed, repeated or edited is never played out of phase.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Generic

from qiskit.circuit import Barrier, CircuitInstruction, QuantumCircuit, Qubit
from qiskit.circuit.library import CZGate
from qiskit.transpiler import TranspilerError

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.program.operations import PAIR_NAME, Control
from qiskit_sfq.program.passes import count_passes
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import SU2
from qiskit_sfq.transpiler.gates.pair import restore_pair
from qiskit_sfq.transpiler.gates.single import NAME, SFQGate, restore
from qiskit_sfq.transpiler.gates.undo import UNDO_NAME, UndoGate
from qiskit_sfq.transpiler.lowering import rotations
from qiskit_sfq.transpiler.lowering.barriers import (
    barrier_over_used,
    holds_all,
)
from qiskit_sfq.transpiler.lowering.cz import frame_ticks, keep_pair
from qiskit_sfq.transpiler.lowering.loops.closing import close_pass, still_close, without_closing_blocks
from qiskit_sfq.transpiler.lowering.loops.known import Flow, Known, States
from qiskit_sfq.transpiler.lowering.output import Lowered
from qiskit_sfq.transpiler.lowering.wire import Output, W
from qiskit_sfq.transpiler.to_program import plain_operation
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, JUMPS

# Times pass through seconds, in which later ticks cannot be told apart.
_LAST_TICK = 2**45
_CZ = CZGate()
_Z_TO_X, _ = rotations.rotation_of("ry", [math.pi / 2])


class Lowering(ABC, Generic[W]):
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
        self.wires = {qubit: self.new_wire(qubit, index) for qubit, index in zip(circuit.qubits, qubits)}
        self.clbit_of = dict(zip(circuit.clbits, clbits))
        self.instructions = list(circuit.data)
        self.jump = self.instructions.pop() if circuit.data and circuit.data[-1].name in JUMPS else None
        if self.jump is not None and not self.timeline.is_in_loop:
            raise TranspilerError(f"{self.jump.name} is outside any loop")
        self.ends_pass = output.is_body or self.jump is not None
        self._closed_by: dict[Qubit, list[SFQGate]] = {}
        if self.ends_pass:
            self.instructions, self._closed_by = without_closing_blocks(self.instructions)

    @abstractmethod
    def new_wire(self, qubit: Qubit, index: int) -> W: ...

    @abstractmethod
    def positions(self) -> Iterator[int]:
        """The order in which to take the instructions."""

    @abstractmethod
    def keeps(self, is_in_place: bool) -> bool:
        """Whether to keep a gate that was lowered before. It is in place if it would be right as it is."""

    @abstractmethod
    def real_cz(self, first: W, second: W) -> None: ...

    @abstractmethod
    def boundary(self, instruction: CircuitInstruction, wires: list[W], position: int) -> None:
        """Something that a Z commutes with, or that erases it."""

    @abstractmethod
    def before_control_flow(self, wires: list[W]) -> None:
        """Leave nothing pending on the wires that it acts on."""

    @abstractmethod
    def inner(self, block: QuantumCircuit, control: Control, clbits: list[int], output: Output) -> Lowering:
        """The lowering of one of the blocks of control flow."""

    @abstractmethod
    def finish(self) -> None:
        """Leave nothing pending."""

    def after_control_flow(self, control: Control, wires: list[W], known: States, in_loops: int) -> None:
        """Take note of its end. The longest branch of a branching spent ``in_loops`` ticks in loops."""

    def before_closing(self, live: list[W]) -> int:
        """Prepare for the closing blocks of these wires, and give the earliest end of the pass."""
        return max(wire.now for wire in self.wires.values())

    @cached_property
    def flow(self) -> Flow:
        qubits = [wire.index for wire in self.wires.values()]
        return Flow(self.circuit, self.instructions, qubits, self.output.known)

    @cached_property
    def barrier_over_used(self) -> CircuitInstruction:
        """In a loop any qubit may get a closing block, so all count as used."""
        if self.timeline.is_in_loop:
            return CircuitInstruction(Barrier(len(self.wires)), list(self.wires))
        return barrier_over_used(self.circuit)

    def run(self, label: str | None = None) -> Lowered:
        for position in with_progress(self.positions(), len(self.instructions), label):
            instruction = self.instructions[position]
            name, wires = instruction.name, [self.wires[qubit] for qubit in instruction.qubits]
            if name in rotations.ROTATIONS:
                gate, phase = rotations.rotation_of(name, instruction.params)
                self.output.global_phase += phase
                self._defer(wires[0], gate, counts=name in ("rx", "ry") or abs(gate[1]) > su2.DIAGONAL)
            elif name == NAME:
                self._scheduled(restore(instruction.operation), wires[0])
            elif name == PAIR_NAME:
                self._pair(instruction, wires, position)
            elif name == "cz":
                self._cz(wires, position)
            elif name == "cx":
                self._cx(wires, position)
            elif name == UNDO_NAME:
                self._undo(instruction.operation, wires[0])
            elif name in CONTROL_FLOW:
                self._control_flow(instruction, wires, position)
            else:
                self.boundary(instruction, wires, position)
        if self.ends_pass:
            self._end_pass()
        else:
            self.finish()
        return Lowered(self.circuit, self.output.instructions, self.output.global_phase)

    def is_real(self, qubits: Sequence[Qubit]) -> bool:
        if not self.chip.couplers:
            return False
        coupler = self.chip.coupler(*(self.wires[qubit].index for qubit in qubits))
        return coupler is not None and coupler.strength is not None

    def _defer(self, wire: W, gate: SU2, counts: bool) -> None:
        if counts and wire.rotations and not self.merge:
            wire.flush_up_to_z()
        wire.defer(gate)
        wire.rotations += counts

    def _scheduled(self, gate: SFQGate, wire: W) -> None:
        controls, is_own = self.output.controls, gate.stamp.design is None
        if is_own:
            controls.check_clock(gate, wire.index)
        if self.keeps(
            wire.can_keep(gate.stamp) and (is_own or gate.stamp.design == controls.design(wire.index))
        ):
            wire.flush_all()
            wire.keep(gate)
        elif is_own:
            wire.play_own(gate)
        else:
            ideal, phase = su2.from_matrix(gate.params[0])
            self.output.global_phase += phase
            self._defer(wire, ideal, counts=gate.stamp.part == 0)

    def _pair(self, instruction: CircuitInstruction, wires: list[W], position: int) -> None:
        gate, (control, target) = restore_pair(instruction.operation), wires
        start = max(control.now, target.now) + gate.stamp.wait
        if self.keeps(
            control.is_flushed
            and target.is_flushed
            and (gate.stamp.start, gate.stamp.target_start) == frame_ticks(control, target, start)
            and gate.stamp.design == self.output.controls.pair_design(control.index, target.index)
        ):
            keep_pair(gate, control, target)
            return
        for wire, unitary in zip(wires, gate.before):
            wire.defer(unitary)
        self._cz(wires, position)
        for wire, unitary in zip(wires, gate.after):
            wire.defer(unitary)

    def _cz(self, wires: list[W], position: int) -> None:
        qubits = wires[0].qubits + wires[1].qubits
        if self.is_real(qubits):
            self.real_cz(*wires)
        else:
            self.boundary(CircuitInstruction(_CZ, qubits), wires, position)

    def _cx(self, wires: list[W], position: int) -> None:
        """CX = RY(π/2) · CZ · RY(−π/2) on the target. Both join the blocks beside them, at any level."""
        wires[1].defer(su2.inverse(_Z_TO_X))
        self._cz(wires, position)
        wires[1].defer(_Z_TO_X)

    def _undo(self, gate: UndoGate, wire: W) -> None:
        """A block's parts come last first, and only the one that comes first starts a new block."""
        self._defer(wire, gate.unitary, counts=gate.part is not None and not wire.is_undoing)
        wire.is_undoing = bool(gate.part)

    def place(self, instruction: CircuitInstruction, wires: list[W]) -> None:
        """Add an instruction that plays no pulse."""
        on = [wire.index for wire in wires]
        self.timeline.place(plain_operation(instruction, on, self.clbit_of, self.output.controls.dt))
        self.output.instructions.append(instruction)

    def _end_pass(self) -> None:
        closing = {
            wire: self._closed_by.get(qubit, [])
            for qubit, wire in self.wires.items()
            if qubit in self._closed_by or Known.LIVE in self.flow.end[wire.index]
        }
        if not closing or self.keeps(still_close(closing, self.wires.values())):
            for wire, gates in closing.items():
                wire.flush_all()
                for gate in gates:
                    wire.keep(gate)
        else:
            for wire, gates in closing.items():
                for gate in gates:
                    self._scheduled(gate, wire)
            close_pass(list(closing), self.before_closing(list(closing)))
        if self.jump is not None:
            self.output.instructions.append(self.jump)

    def _control_flow(self, instruction: CircuitInstruction, wires: list[W], position: int) -> None:
        self.before_control_flow(wires)
        self.hold_coupled_qubits()
        self._lower_blocks(instruction, wires, position)
        self.hold_coupled_qubits()

    def hold_coupled_qubits(self) -> None:
        """Coupled qubits share one state at each tick, so nothing may run beside a branch."""
        if self.chip.is_coupled:
            barrier = self.barrier_over_used
            if barrier.qubits and not holds_all(self.output.instructions[-1:], barrier):
                self.hold(barrier)

    def hold(self, barrier: CircuitInstruction) -> None:
        self.boundary(barrier, [self.wires[qubit] for qubit in barrier.qubits], -1)

    def _lower_blocks(self, instruction: CircuitInstruction, wires: list[W], position: int) -> None:
        qubits, clbits = [wire.index for wire in wires], [self.clbit_of[bit] for bit in instruction.clbits]
        control = plain_operation(instruction, qubits, self.clbit_of, self.output.controls.dt)
        assert isinstance(control, Control)
        self.timeline.place(control)
        operation, forks = instruction.operation, self.timeline.forks(control)
        branches = [self.timeline.copy() for _ in operation.blocks] if forks else [self.timeline]
        known = self.flow.inside[position]
        outputs = [
            Output(self.output.controls, branch, self.output.level, [], known, control.repeats)
            for branch in branches
        ]
        lowered = [
            self.inner(block, control, clbits, output).run().circuit()
            for block, output in zip(operation.blocks, outputs)
        ]
        if forks:
            self.timeline.join(control, branches)
        elif control.repeats:
            self._skip_other_passes(control)
        in_loops = self.timeline.ticks_in_loops() if forks else 0
        self.timeline.leave(control)
        self.after_control_flow(control, wires, self.flow.after[position], in_loops)
        self.output.instructions.append(instruction.replace(operation=operation.replace_blocks(lowered)))

    def _skip_other_passes(self, loop: Control) -> None:
        passes = count_passes(loop.indices)
        self.timeline.end_pass(loop, stands_for=min(passes, _LAST_TICK + 1))
        if self.timeline.end_of_pass(loop) > _LAST_TICK:
            raise TranspilerError(
                f"a for_loop of {passes:,} passes ends after more than "
                f"{self.chip.clock(0).seconds(_LAST_TICK):.3g} s, which is the limit on this clock"
            )
