"""The last pass: it fills the slots with schedules, and fixes every tick. ``wire.py`` does one qubit's part.

Without a plan, everything is played as soon as it can be.

From tick T a real gate makes A · CZ · B, where A and B depend on T. The block before it plays P with
B · P = RZ(z) · pending. As Z commutes with CZ,

    CZ · pending = [RZ(−z) · A†] · [A · CZ · B] · P,

so the first bracket is pending when the next block begins. No schedule is spent on A or B.

The Timeline turns each qubit's frame back at the end of a loop's pass, which to the circuit is a Z rotation.
A *closing* block undoes that as it would a drift, so that the same ticks are right on the next pass.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from qiskit.transpiler import TranspilerError

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.program.operations import Barrier, Control, Measure, Reset
from qiskit_sfq.program.passes import count_passes
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.search.pair_gate import PairGate
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2, multiply, undo, z_rotation
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gates.text import Stamp
from qiskit_sfq.transpiler.lowering.passes.form import Block, Body, End, Given, Goal, Nested, RealCZ, Step
from qiskit_sfq.transpiler.lowering.passes.wire import Plan, Played, Wire

# Times pass through seconds, in which later ticks cannot be told apart.
LAST_TICK = 2**45
# A closing block's miss repeats on every pass, so a few ends are tried, with this many blocks in all.
_CLOSINGS_TRIED = 24


class OutOfPlace(Exception):
    """A gate from an earlier lowering would no longer be right, or more than blocks is left to lower."""


class PlayedPair(NamedTuple):
    """A real gate in its place, with B and A in the circuit's frame."""

    qubits: tuple[int, ...]
    gate: PairGate
    before: tuple[SU2, ...]
    after: tuple[SU2, ...]
    stamp: Stamp


class Turned(NamedTuple):
    """A user's own gate, at a tick where its axis is turned by the Z rotation ``turn``."""

    step: Step
    stamp: Stamp
    turn: SU2


class Synthesized(NamedTuple):
    """A body as it is played. A ``Step`` is played as the source has it, and control flow with new bodies."""

    items: list[Played | PlayedPair | Turned | Step | tuple[Nested, list[Synthesized]]]
    global_phase: float


class Options(NamedTuple):
    controls: Controls
    stamp: Stamp
    """What every gate's stamp shares."""
    keeps_gates: bool = False
    """Whether the body has gates from an earlier lowering. If so, :class:`OutOfPlace` may be raised."""


def synthesize(body: Body, options: Options) -> Synthesized:
    return _Synthesis(options, Timeline(options.controls.chip)).run(body, "Lowering")


class _Synthesis:
    """Plays one body. The Timeline and the wires are all that it carries from step to step."""

    def __init__(self, options: Options, timeline: Timeline) -> None:
        self.options, self.timeline = options, timeline
        self.wires: dict[int, Wire] = {}
        self.items: list = []
        self.global_phase = 0.0
        self.origin = 0
        """The tick at which the stretch began."""
        self.keeps_slots = False

    def run(self, body: Body, label: str | None = None) -> Synthesized:
        controls, stamp = self.options.controls, self.options.stamp
        self.wires = {qubit: Wire(qubit, controls, self.timeline, stamp) for qubit in body.stretches[0].known}
        for number, stretch in enumerate(body.stretches):
            self.origin = max((self.wires[qubit].now for qubit in stretch.steps[-1].qubits), default=0)
            self.keeps_slots = stretch.keeps_slots
            for step in with_progress(stretch.steps, len(stretch.steps), label):
                self._step(step)
            if number < len(body.nested):
                self._control_flow(body.nested[number], stretch.steps[-1].qubits)
        return Synthesized(self.items, body.global_phase + self.global_phase)

    def _planned(self, tick: int) -> int | None:
        return self.origin + tick if self.keeps_slots else None

    def _step(self, step: Step) -> None:
        operation, last_blocks = step.operation, {}
        for qubit, blocks in step.blocks.items():
            wire = self.wires[qubit]
            is_aimed = isinstance(operation, (RealCZ, Given)) or blocks[-1].goal is Goal.CLOSING
            for block in blocks[: len(blocks) - is_aimed]:
                self._block(wire, block, step)
            if is_aimed:
                wire.take(blocks[-1])
                last_blocks[wire] = blocks[-1]
        if self.options.keeps_gates:
            self._check_closing_blocks(step, last_blocks)
        if isinstance(operation, RealCZ):
            self._real_cz(step, operation)
        elif isinstance(operation, Given):
            self._given(step, operation)
        elif isinstance(operation, End):
            self._end(step, operation, last_blocks)
        elif operation is not None:
            if isinstance(operation, (Measure, Reset)):
                self.wires[operation.qubit] = Wire(
                    operation.qubit, self.options.controls, self.timeline, self.options.stamp
                )
            self.timeline.place(operation)
            self.items.append(step)

    def _block(self, wire: Wire, block: Block, step: Step) -> None:
        slot = self._planned(block.start)
        if block.goal is Goal.DECOUPLING:
            self.items += wire.decouple(block, max(wire.now, slot or 0))
            return
        wire.take(block)
        if wire.needs_schedules(block, isinstance(step.operation, (Measure, Reset))):
            self.items += wire.play(wire.plan(block, slot, self.origin + step.start))
            return
        wire.follow_drift(block)
        if block.goal is Goal.EXACT:
            self._drop_sign(wire)

    def _drop_sign(self, wire: Wire) -> None:
        self.global_phase += math.pi * (wire.pending[0].real < 0)
        wire.pending = IDENTITY

    def _real_cz(self, step: Step, cz: RealCZ) -> None:
        if self.options.keeps_gates:
            raise OutOfPlace
        wires, blocks = [self.wires[q] for q in step.qubits], [step.blocks[q][-1] for q in step.qubits]
        # Where B is a Z rotation, as for a flux gate, a qubit with only a Z pending needs no block.
        playing = [
            place
            for place in (0, 1)
            if abs(cz.before[place][1]) > su2.DIAGONAL or wires[place].needs_schedules(blocks[place], False)
        ]
        start = max(self._planned(step.start) or 0, *(wire.now for wire in wires))
        # The blocks depend on the start, and the start on their lengths. Those are bounded, so this ends.
        while True:
            start = self._nearest_start(wires[1], cz.before[1], start)
            before = tuple(undo(unitary, wire.frame(start)) for wire, unitary in zip(wires, cz.before))
            shifts = _shifts(cz, 0, wires, start)
            plans = {
                k: wires[k].plan(blocks[k], self._planned(blocks[k].start), start, before[k], shifts[k])
                for k in playing
            }
            if (ready := max((plan.stop for plan in plans.values()), default=start)) <= start:
                break
            start = ready
        for place, wire in enumerate(wires):
            if place in plans:
                self.items += wire.play(plans[place], before[place])
                wire.drift = IDENTITY
            else:
                wire.follow_drift(blocks[place])
                wire.pending, wire.drift = (
                    undo(wire.pending, before[place]),
                    multiply(shifts[place], wire.drift),
                )
        stop = start + cz.gate.schedule.ticks
        after = tuple(multiply(wire.frame(stop), unitary) for wire, unitary in zip(wires, cz.after))
        here = self._pair_stamp(wires, start - max(wire.now for wire in wires))
        stamp = self.options.stamp._replace(**here, sources=cz.sources)
        self.items.append(PlayedPair(step.qubits, cz.gate, before, after, stamp))
        for wire, unitary, shift in zip(wires, after, _shifts(cz, 1, wires, stop)):
            self.timeline.drive(wire.qubit, stop - wire.now)
            wire.pending, wire.drift = undo(wire.pending, unitary), multiply(shift, wire.drift)

    def _nearest_start(self, target: Wire, lab_before: SU2, earliest: int) -> int:
        """The tick, within one period, at which the target's block has the least left to rotate."""
        chip = self.options.controls.chip
        period = math.ceil(chip.clock(target.qubit).frequency / chip.qubit(target.qubit).transmon.frequency)

        def tilt_left(tick: int) -> float:
            # Rounded, so that a tie goes to the earliest tick on every CPU.
            return round(abs(undo(undo(lab_before, target.frame(tick)), target.pending)[1]), 9)

        return min(range(earliest, earliest + period), key=tilt_left)

    def _pair_stamp(self, wires: Sequence[Wire], wait: int) -> dict:
        """The fields that say which gate it is, and where it would be after this wait."""
        first, second = (wire.frame_tick(max(w.now for w in wires) + wait) for wire in wires)
        design = self.options.controls.pair_design(wires[0].qubit, wires[1].qubit)
        return {
            "design": design,
            "start": first,
            "wait": wait,
            "target_start": None if second == first else second,
        }

    def _given(self, step: Step, gate: Given) -> None:
        wires, stamp = [self.wires[qubit] for qubit in step.qubits], gate.stamp
        start = max(wire.now for wire in wires) + stamp.wait
        if len(wires) == 2:
            here = self._pair_stamp(wires, stamp.wait)
        else:
            design = stamp.design and self.options.controls.design(wires[0].qubit)
            here = {"design": design, "start": wires[0].frame_tick(start)}
        if stamp == stamp._replace(**here) and all(wire.is_flushed for wire in wires):
            for wire in wires:
                self._drop_sign(wire)
                wire.rewinds = stamp.rewinds
            self.items.append(step)
        elif stamp.design is None:
            played, start, turn = wires[0].make_way(gate)
            stamp = Stamp(None, wires[0].frame_tick(start), start - wires[0].now, self.options.stamp.level)
            self.items += [*played, Turned(step, stamp, turn)]
        else:
            raise OutOfPlace
        for wire in wires:
            self.timeline.drive(wire.qubit, start + gate.ticks - wire.now)

    def _check_closing_blocks(self, step: Step, last_blocks: dict[Wire, Block]) -> None:
        """A closing block is right only at the end of a pass of the same length."""
        if isinstance(step.operation, Given) and step.operation.stamp.rewinds is not None:
            return
        wires = [self.wires[qubit] for qubit in step.qubits]
        end = max((wire.now for wire in wires), default=0)
        for wire in wires:
            closes = isinstance(step.operation, End) and wire in last_blocks
            if wire.rewinds != (self.timeline.ticks_of_pass(wire.qubit, end) if closes else None):
                raise OutOfPlace
            if closes and not wire.is_flushed:
                raise OutOfPlace

    def _end(self, step: Step, end: End, closing: dict[Wire, Block]) -> None:
        tick = max([self._planned(step.start) or 0, *(self.wires[qubit].now for qubit in step.qubits)])
        if closing and not self.options.keeps_gates:
            self._close_pass(closing, tick)
        elif end.is_held and self.keeps_slots:
            for qubit in step.blocks:
                self.items += self.wires[qubit].hold_until(tick)

    def _close_pass(self, blocks: dict[Wire, Block], earliest: int) -> None:
        """Play the closing blocks, and end the pass on the tick for which they were chosen."""
        tried = [self._first_fit(blocks, earliest)]
        while len(tried) * len(blocks) < _CLOSINGS_TRIED:
            tried.append(self._first_fit(blocks, tried[-1][0] + 1))
        end, plans = min(tried, key=lambda fit: sum(map(_miss, blocks, fit[1])))
        for wire, plan in zip(blocks, plans):
            wire.rewinds = self.timeline.ticks_of_pass(wire.qubit, end)
            self.items += wire.play(plan)
        self.items += max(blocks, key=lambda wire: wire.now).hold_until(end)

    def _first_fit(self, blocks: dict[Wire, Block], end: int) -> tuple[int, list[Plan]]:
        """An end from this tick on, and closing blocks that are over by then."""
        while True:
            plans = [
                wire.plan(
                    block,
                    self._planned(block.start),
                    end,
                    then=z_rotation(self.timeline.rewind_angle(wire.qubit, end)),
                )
                for wire, block in blocks.items()
            ]
            if (ready := max(plan.stop for plan in plans)) <= end:
                return end, plans
            end = ready

    def _control_flow(self, nested: Nested, used: tuple[int, ...]) -> None:
        control, timeline = nested.control, self.timeline
        self._hold_coupled(used)
        timeline.place(control)
        branches = [timeline.copy() for _ in nested.bodies] if timeline.forks(control) else [timeline]
        bodies = [_Synthesis(self.options, branch).run(body) for body, branch in zip(nested.bodies, branches)]
        if timeline.forks(control):
            timeline.join(control, branches)
        elif control.repeats:
            self._skip_other_passes(control)
        timeline.leave(control)
        self.items.append((nested, bodies))
        self._hold_coupled(used)

    def _hold_coupled(self, used: tuple[int, ...]) -> None:
        """Coupled qubits share one state at each tick, so nothing may run beside control flow."""
        if used and self.options.controls.chip.is_coupled:
            self._step(Step(Barrier(used), used, {}))

    def _skip_other_passes(self, loop: Control) -> None:
        passes = count_passes(loop.indices)
        self.timeline.end_pass(loop, stands_for=min(passes, LAST_TICK + 1))
        if self.timeline.end_of_pass(loop) > LAST_TICK:
            raise TranspilerError(
                f"a for_loop of {passes:,} passes ends after more than "
                f"{self.timeline.chip.clock(0).seconds(LAST_TICK):.3g} s, which is the limit on this clock"
            )


def _shifts(cz: RealCZ, side: int, wires: Sequence[Wire], tick: int) -> list[SU2]:
    """What spectators add to each qubit before the gate or after it, in the circuit's frame."""
    if cz.shifts is None:
        return [IDENTITY, IDENTITY]
    frames = [wire.frame(tick) for wire in wires]
    return [undo(multiply(f, su2.from_vector(*v)), f) for f, v in zip(frames, cz.shifts[side].tolist())]


def _miss(wire: Wire, plan: Plan) -> float:
    """The process error of the rotation that a closing block makes."""
    return 1 - undo(plan.made, wire.pending)[0].real ** 2
