"""Lowering on a coupled chip: it undoes known phases, decouples waiting qubits, and places gates well.

Instructions are taken in order of time (``order.py``). Whenever qubits must meet, at a two-qubit gate or a
barrier, the length of each one's wait is known. It may then be flipped (``decoupling.py``), and its block is
aimed so as to undo its drift (``wire.py``).
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.program.drift import Activity, Drift
from qiskit_sfq.program.operations import Control
from qiskit_sfq.search.estimates.together import overlap_error, overlaps
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import IDENTITY
from qiskit_sfq.transpiler.guards.delay_units import delay_seconds
from qiskit_sfq.transpiler.lowering.as_written import LoweringAsWritten
from qiskit_sfq.transpiler.lowering.coupled.order import Ahead, Step, ahead_of_barriers, in_order_of_time
from qiskit_sfq.transpiler.lowering.coupled.wire import CoupledWire, History
from qiskit_sfq.transpiler.lowering.cz import RealCZ
from qiskit_sfq.transpiler.lowering.loops.known import Known, States
from qiskit_sfq.transpiler.lowering.loops.shaping import timed_qubits
from qiskit_sfq.transpiler.lowering.shared import Lowering
from qiskit_sfq.transpiler.lowering.wire import Output

# The usual length of a block, in s, for the rough plan.
_BLOCK_SECONDS = 20e-9
# The plan is rough, so a gate uses only this much of the time by which it could be put off.
_USABLE_SLACK = 0.85
# Two gates are played one after the other, given time, if together they would cost more than this.
_WORTH_PARTING = 1.5e-4
# About what decoupling leaves of a waiting qubit's error, for each second.
_ZZ_LEFT = 1e3


class CoupledLowering(Lowering[CoupledWire]):
    """Lowers one circuit or control-flow block.

    Args:
        history: What the qubits did before.
        expected: In a branch, the drifts that the circuit around it expects. It cannot know which branch ran,
            so each ends with the drift that its qubits would have had from waiting.
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        output: Output,
        merge: bool,
        history: History | None = None,
        expected: Mapping[int, Drift] | None = None,
    ) -> None:
        chip = output.controls.chip
        self.is_outermost, self.expected = history is None, expected
        self.history = history or History(Activity(chip, chip))
        super().__init__(circuit, qubits, clbits, output, merge)
        if output.is_body:
            for wire in self.wires.values():
                wire.assume(output.known[wire.index])
        self.may_move = not timed_qubits(circuit, qubits)
        """Where the timing is the user's, nothing is moved or added."""
        self.ahead = ahead_of_barriers(self.instructions)
        self._step = Step(0, 0, 0)
        self._lag = 0
        """How far the real times are behind the plan's."""
        self._last_gates: dict[int, Drive] = {}

    def new_wire(self, qubit: Qubit, index: int) -> CoupledWire:
        return CoupledWire(qubit, index, self.output, self.history)

    def positions(self) -> Iterator[int]:
        at_rest = {qubit for qubit, wire in self.wires.items() if wire.is_at_rest and self.may_move}
        block = self.chip.clock(0).ticks(_BLOCK_SECONDS)
        self._lag = max((wire.now for wire in self.wires.values()), default=0)
        for step in in_order_of_time(self.instructions, self._ticks_of, block, at_rest):
            self._step = step
            yield step.position

    def _ticks_of(self, instruction: CircuitInstruction) -> int:
        clock = self.chip.clock(0)
        if instruction.name in ("measure", "reset"):
            return clock.ticks(self.chip.measure_duration)
        if instruction.name == "delay":
            return clock.ticks(delay_seconds(instruction))
        if instruction.name == "barrier":
            return 0
        pair = sorted(self.wires[qubit].index for qubit in instruction.qubits)
        if self.is_real(instruction.qubits):
            return self.output.controls.pair_gate(*pair).schedule.ticks
        return clock.ticks(self.chip.stand_in(*pair).duration)

    def keeps(self, is_in_place: bool) -> bool:
        return False

    def real_cz(self, first: CoupledWire, second: CoupledWire) -> None:
        gate = RealCZ(first, second)
        wires, start = gate.wires, self._start_of(gate)
        if self.may_move:
            for wire, unitary in zip(wires, gate.before(start)):
                wire.spend_wait(start, unitary)
        # The blocks depend on the start, and the start on their lengths. Those are bounded, so this ends.
        while True:
            start = gate.nearest_start(start)
            rewound, before = tuple(start - wire.frame_tick(start) for wire in wires), gate.before(start)
            placed = Drive(start, gate.qubits, gate.schedule.bitstream, rewound)
            shifts = self.history.activity.pair_rotations(placed)[0].tolist()
            blocks = [w.plan(u, start, su2.from_vector(*shift)) for w, u, shift in zip(wires, before, shifts)]
            if (ready := max(block.stop for block in blocks)) <= start:
                break
            start = ready
        for wire, block, unitary in zip(wires, blocks, before):
            wire.play(block, unitary)
        ideal = gate.play(start).to_matrix()
        self._record(placed, ideal, wires)
        for wire in wires:
            wire.drift.play_pair(placed, ideal)
        if self.may_move:
            wires[0].settle()

    def _start_of(self, gate: RealCZ[CoupledWire]) -> int:
        """About when a gate should start."""
        start = max(wire.now for wire in gate.wires)
        start = gate.nearest_start(start + self.chip.clock(0).ticks(_BLOCK_SECONDS / 2))
        start = max(wire.now + wire.block_ticks(u) for wire, u in zip(gate.wires, gate.before(start)))
        step = self._step
        if not self.may_move:
            return start
        if all(wire.is_at_rest for wire in gate.wires):
            start += round(_USABLE_SLACK * max(step.earliest + self._lag - start, 0))
        elif step.earliest == step.latest:
            self._lag = start - step.earliest
        latest = start + _USABLE_SLACK * min(step.latest - step.earliest, step.latest + self._lag - start)
        return self._apart_from_others(Drive(start, gate.qubits, gate.schedule.bitstream), latest)

    def _apart_from_others(self, gate: Drive, latest: float) -> int:
        """The gate's start, put off until a gate beside it is over if that gains.

        Past tick ``latest`` all the other qubits must wait too.
        """
        start = gate.start
        for ends, beside, ticks in overlaps(self.chip, gate, self._last_gates.get):
            # While both play, no flip can undo the ZZ between them.
            zz_angle = self.history.activity.rates(ends[0])[ends[1]] / 2 * ticks
            error = 0.8 * zz_angle**2 + overlap_error(self.chip, ends, (gate, beside), ticks)
            # Between the two there must be time for a block.
            later = beside.stop + self.chip.clock(0).ticks(_BLOCK_SECONDS)
            delay = self.chip.clock(0).seconds(round(max(later - latest, 0)))
            if error > _WORTH_PARTING + delay * self._waiting_price:
                start = max(start, later)
        return start

    @cached_property
    def _waiting_price(self) -> float:
        """The error for each second by which the circuit grows."""
        transmons = (self.chip.qubit(wire.index).transmon for wire in self._used_wires())
        return sum(_ZZ_LEFT + decay_error_rate(transmon) for transmon in transmons)

    def _record(self, gate: Drive, ideal: np.ndarray, wires: Sequence[CoupledWire]) -> None:
        activity = self.history.activity
        activity.add_pair(gate, ideal)
        for wire, qubit, partner in zip(wires, gate.qubits, gate.qubits[::-1]):
            # The gate uses its own coupler's ZZ, changes the others', and turns its target's basis.
            is_target, scales = qubit == gate.qubits[1], {partner: 0.0}
            for other, shift in activity.shifts(gate).items():
                if shift.beside == qubit:
                    size = (shift.zz_along**2 + shift.zz_across**2) ** 0.5 if is_target else shift.zz_along
                    scales[other] = size / (-activity.rates(qubit)[other] / 2 * len(gate.bits))
            if activity.unsure_ticks(qubit, gate.start, gate.stop):
                wire.signs.change(gate.start, basis=is_target, scales=scales)
                wire.signs.change(gate.stop, basis=is_target)
                wire.mark_if_known(gate.stop)
            self._last_gates[qubit] = gate

    def boundary(self, instruction: CircuitInstruction, wires: list[CoupledWire], position: int) -> None:
        name, activity = instruction.name, self.history.activity
        if name == "barrier":
            self._meet({wire: self.ahead.get((position, wire.qubits[0]), Ahead.BLOCK) for wire in wires})
        elif name in ("measure", "reset"):
            self._read(wires[0])
        else:
            self._meet(dict.fromkeys(wires, Ahead.OTHER))
        start = max((wire.now for wire in wires), default=0)
        self.place(instruction, wires)
        if name == "delay":
            for qubit in (wires[0].index, *self.chip.neighbours(wires[0].index)):
                activity.as_written[qubit].add(start, wires[0].now)
        elif name == "reset":
            wires[0].come_to_rest(start)
        elif name == "cz":
            activity.add_stand_in([wire.index for wire in wires], start)

    def _read(self, wire: CoupledWire) -> None:
        """The measurement erases the last Z, so an empty schedule can take the drift into its ideal."""
        if wire.has_rotation or wire.drift.at(wire.now)[0].real ** 2 < 1 - 1e-6:
            wire.play(wire.plan(), is_read=True)
        wire.discard()
        wire.drift.end(wire.now)
        wire.activity.add_measurement(wire.index, wire.now)
        if wire.activity.level(wire.index) is None:
            wire.signs.change(wire.now, is_read=True)

    def _meet(self, wires: Mapping[CoupledWire, Ahead], exact: Collection[CoupledWire] = ()) -> None:
        """Bring qubits to a common tick. Those in ``exact`` leave nothing pending."""

        def plays(wire: CoupledWire, tick: int) -> bool:
            # What the compiler itself left pending may wait for the next block. The source's gates may not.
            if wire not in exact and wires[wire] is Ahead.BLOCK and not wire.rotations:
                return False
            return wire.needs_block(tick, wire in exact)

        until = max((wire.now for wire in wires), default=0)
        playing = [wire for wire in wires if plays(wire, until)]
        until = max([until, *(wire.now + wire.block_ticks(exact=wire in exact) for wire in playing)])
        for wire, ahead in wires.items():
            is_exact, is_read = wire in exact, ahead is Ahead.READOUT
            if is_read and wire in playing and not wire.is_at_rest:
                # In the basis of its measurement a qubit no longer minds dephasing, so it goes there at once.
                wire.play(wire.plan(until=until), is_read=True)
            if (
                self.may_move
                and ahead is not Ahead.OTHER
                and (wire in playing or not wire.drift.is_classical)
            ):
                closes = ahead is not Ahead.BLOCK or is_exact or wire in playing
                wire.spend_wait(until, IDENTITY if closes else None, exact=is_exact, is_read=is_read)
            if plays(wire, until):
                wire.play(wire.plan(until=until, exact=is_exact), exact=is_exact, is_read=is_read)
            wire.rotations = 0
            wire.hurry()
            if is_exact:
                wire.flush_all()

    def before_control_flow(self, wires: list[CoupledWire]) -> None:
        self._meet(dict.fromkeys(self._used_wires(), Ahead.BLOCK), set(wires))

    def _used_wires(self) -> list[CoupledWire]:
        return [self.wires[qubit] for qubit in self.barrier_over_used.qubits]

    def hold(self, barrier: CircuitInstruction) -> None:
        # Nothing may play beside control flow, and so no flip may either.
        self.place(barrier, [self.wires[qubit] for qubit in barrier.qubits])

    def inner(self, block: QuantumCircuit, control: Control, clbits: list[int], output: Output) -> Lowering:
        arguments = block, control.qubits, clbits, output, self.merge
        if control.repeats:
            return CoupledLowering(*arguments, History(Activity(self.chip, self.chip)))
        if control.name == "for_loop":
            return CoupledLowering(*arguments, self.history)
        wires = [wire for wire in self.wires.values() if wire.index in control.qubits]
        for wire in wires:
            if Known.LIVE in output.known[wire.index]:
                wire.wake(wire.now)
        if control.name == "box":
            return LoweringAsWritten(*arguments)
        expected = {wire.index: wire.drift for wire in wires}
        return CoupledLowering(*arguments, self.history.for_branch({w.index: w.now for w in wires}), expected)

    def after_control_flow(
        self, control: Control, wires: list[CoupledWire], known: States, in_loops: int
    ) -> None:
        for wire in wires:
            if control.repeats:
                wire.assume(known[wire.index])
            elif wire.drift.is_classical:
                continue
            elif control.name == "box":
                wire.drift.start(wire.now, IDENTITY)
            elif in_loops:
                wire.drift.start(wire.now, wire.drift.at(wire.now - in_loops))

    def before_closing(self, live: list[CoupledWire]) -> int:
        until = max(super().before_closing(live), *(wire.now + wire.block_ticks(exact=True) for wire in live))
        if self.may_move:
            for wire in live:
                wire.spend_wait(until, IDENTITY, exact=True)
        return until

    def finish(self) -> None:
        wires = self._used_wires()
        if self.expected is not None:
            for wire in wires:
                wire.end_branch(self.expected[wire.index], self.timeline.ticks_in_loops())
            return
        last = {qubit: i.name for i in self.instructions if i.name != "barrier" for qubit in i.qubits}
        is_measured = self.is_outermost and "measure" in last.values()
        # A kick after a last measurement could disturb it.
        self.may_move &= not is_measured
        self._meet(dict.fromkeys(wires, Ahead.BLOCK), set(wires))
        if self.is_outermost and not is_measured and self.may_move:
            # The qubits are right at the circuit's end, so whatever is added later must wait for that.
            end = max((wire.now for wire in wires), default=0)
            for wire in wires:
                if not wire.is_at_rest:
                    wire.wait_until(end)
