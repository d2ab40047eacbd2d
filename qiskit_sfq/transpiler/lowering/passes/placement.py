"""Choosing when each step plays, with a slot before it for its blocks.

A block's length is not known until it is synthesized, so its slot is for the largest tilt that it can have.
One that overruns delays its step a little, and the room in later slots makes up for that.

Steps are as early as they can be, with two exceptions. A gate on two qubits that are still in 0 is as late as
it can be. And two gates that would harm each other play in turn, if that is worth the time.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.physics.time_price import TIME_PRICE
from qiskit_sfq.program.operations import CZ, Delay, Measure, Reset, Store
from qiskit_sfq.search.estimates.together import overlap_error, overlaps
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import IDENTITY
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.lowering.known import Known
from qiskit_sfq.transpiler.lowering.passes.form import Block, Body, End, Goal, RealCZ, Step, Stretch

# Two gates are played one after the other, given time, if together they would cost more than this.
_WORTH_PARTING = 1.5e-4
# A block that cannot move the pole by more than this gets no slot.
_NO_TILT = 1e-3


class Timing(NamedTuple):
    """What the passes that plan time need to know."""

    controls: Controls
    level: int | None

    @property
    def chip(self) -> Chip:
        return self.controls.chip

    def estimate(self, qubit: int, block: Block, may_move: bool = True) -> tuple[float, int]:
        """About the error of a block, and the ticks of its slot."""
        (least, most), is_exact = block.tilts, block.goal is not Goal.UP_TO_Z
        if most < _NO_TILT and not (is_exact and (may_move or block.sources)):
            return 0.0, 0
        synthesizer = self.controls.shared_synthesizer(qubit, self.level, block.is_unhurried)
        error, usual_ticks = synthesizer.estimate((least + most) / 2, is_exact)
        return error, synthesizer.estimate(most, is_exact)[1] if may_move else usual_ticks


def place(body: Body, timing: Timing, is_outermost: bool = True) -> Body:
    """The body with its steps in order of time. The branches of an ``if`` or a ``switch`` end together."""
    nested = []
    for inner in body.nested:
        if inner.control.name != "box":
            bodies = [place(one, timing, is_outermost=False) for one in inner.bodies]
            if inner.control.test and not inner.control.repeats:
                longest = max(map(_ticks_outside_loops, bodies))
                bodies = [_padded(one, longest - _ticks_outside_loops(one)) for one in bodies]
            inner = inner._replace(bodies=tuple(bodies))
        nested.append(inner)
    stretches = tuple(place_stretch(stretch, timing) for stretch in body.stretches)
    placed = Body(stretches, tuple(nested), body.global_phase)
    return _padded(placed, 0) if is_outermost else placed


def _ticks_outside_loops(body: Body) -> int:
    branchings = (inner.bodies for inner in body.nested if not inner.control.repeats)
    inside = sum(max(map(_ticks_outside_loops, bodies)) for bodies in branchings)
    return inside + sum(stretch.steps[-1].start for stretch in body.stretches)


def _padded(body: Body, ticks: int) -> Body:
    """With its end held, and later by so many ticks. A branch that leaves its loop's pass is not padded."""
    *stretches, last = body.stretches
    *steps, end = last.steps
    assert isinstance(end.operation, End)
    if end.operation.follows_readout or any(run[-1].goal is Goal.CLOSING for run in end.blocks.values()):
        return body
    end = _at(end._replace(operation=End(is_held=True)), end.start + ticks)
    return body._replace(stretches=(*stretches, last._replace(steps=(*steps, end))))


def place_stretch(stretch: Stretch, timing: Timing) -> Stretch:
    """Each step with its start, and its blocks just before it."""
    steps = _with_lengths(stretch, timing)
    starts = _earliest(steps, [0] * len(steps))
    if stretch.may_move:
        latest = _latest(steps, starts[-1])
        starts = _earliest(steps, [late * is_late for late, is_late in zip(latest, _starts_late(stretch))])
        order = sorted(range(len(steps)), key=starts.__getitem__)
        steps = [steps[k]._replace(start=starts[k]) for k in order]
        starts = _apart(steps, [latest[k] for k in order], timing.chip)
    return stretch._replace(
        steps=tuple(sorted(map(_at, steps, starts), key=lambda step: step.start)),
        keeps_slots=stretch.may_move,
    )


def _at(step: Step, start: int) -> Step:
    blocks = {qubit: in_a_row(run, start - ticks_of(run)) for qubit, run in step.blocks.items()}
    return step._replace(start=start, blocks=blocks)


def ticks_of(blocks: Sequence[Block]) -> int:
    return sum(block.ticks for block in blocks)


def in_a_row(blocks: Sequence[Block], start: int) -> tuple[Block, ...]:
    return tuple(block._replace(start=start + ticks_of(blocks[:k])) for k, block in enumerate(blocks))


def _with_lengths(stretch: Stretch, timing: Timing) -> list[Step]:
    """A gate leaves A† pending, and the block before the next must also make its B†. Both tilt the pole."""
    pending_tilts, sized = defaultdict[int, float](float), []
    for step in stretch.steps:
        gate, blocks = step.operation if isinstance(step.operation, RealCZ) else None, {}
        for qubit, run in step.blocks.items():
            goals = [IDENTITY] * len(run)
            if gate:
                goals[-1] = gate.before[step.qubits.index(qubit)]
            is_target = gate is not None and qubit == step.qubits[1]
            slots = []
            for block, goal in zip(run, goals):
                tilts = _combined((pending_tilts.pop(qubit, 0.0),) * 2, su2.tilt(block.unitary))
                block = block._replace(
                    tilts=_combined(tilts, su2.tilt(goal), is_target and goal is not IDENTITY)
                )
                slots.append(block._replace(ticks=timing.estimate(qubit, block, stretch.may_move)[1]))
            blocks[qubit] = tuple(slots)
        if gate:
            pending_tilts.update(zip(step.qubits, map(su2.tilt, gate.after)))
        sized.append(step._replace(blocks=blocks, ticks=_own_ticks(step, timing.chip)))
    return sized


def _combined(tilts: tuple[float, float], other: float, are_aligned: bool = False) -> tuple[float, float]:
    """The range of the angle between two points of the sphere, from their angles to the pole.

    A gate's start is chosen, within a period, so that its target's two points have about one longitude.
    """
    least, most = tilts
    nearest = max(least - other, other - most, 0.0)
    if are_aligned:
        return nearest, max(abs(least - other), abs(most - other)) + min(other, math.pi - other) / 4
    return nearest, min(most + other, math.tau - least - other, math.pi)


def _own_ticks(step: Step, chip: Chip) -> int:
    operation, clock = step.operation, chip.clock(0)
    if isinstance(operation, RealCZ):
        return operation.gate.schedule.ticks
    if isinstance(operation, CZ):
        return clock.ticks(chip.stand_in(*step.qubits).duration)
    if isinstance(operation, (Measure, Reset)):
        return clock.ticks(chip.measure_duration)
    return clock.ticks(operation.seconds) if isinstance(operation, Delay) else 0


def _needs(step: Step) -> dict[Hashable, tuple[int, int]]:
    """Each qubit or bit that a step uses, with the ticks for which it does so before its start and after."""
    needs: dict[Hashable, tuple[int, int]] = {
        qubit: (ticks_of(step.blocks.get(qubit, ())), step.ticks) for qubit in step.qubits
    }
    if isinstance(operation := step.operation, Measure):
        needs["bit", operation.clbit] = 0, 0
    elif isinstance(operation, Store):
        needs |= {("bit", place): (0, 0) for place in operation.reads | operation.place.target}
    return needs


def _earliest(steps: Sequence[Step], not_before: Sequence[int]) -> list[int]:
    free, starts = defaultdict[Hashable, int](int), []
    for step, least in zip(steps, not_before):
        starts.append(_take(free, step, max(least, _ready(free, step))))
    return starts


def _ready(free: defaultdict[Hashable, int], step: Step) -> int:
    ready = max((free[used] + before for used, (before, _) in _needs(step).items()), default=0)
    return max([ready, *free.values()]) if isinstance(step.operation, End) else ready


def _take(free: dict[Hashable, int], step: Step, start: int) -> int:
    free.update({used: start + after for used, (_, after) in _needs(step).items()})
    return start


def _latest(steps: Sequence[Step], end: int) -> list[int]:
    needed, starts = defaultdict[Hashable, int](lambda: end), []
    for step in reversed(steps):
        needs = _needs(step)
        starts.append(start := min((needed[used] - after for used, (_, after) in needs.items()), default=end))
        needed.update({used: start - before for used, (before, _) in needs.items()})
    return starts[::-1]


def _starts_late(stretch: Stretch) -> list[bool]:
    """For each step, whether it is a real gate whose qubits have had none since they were in 0."""
    at_rest, found = {qubit for qubit, known in stretch.known.items() if known == Known.AT_REST}, []
    for step in stretch.steps:
        is_gate = isinstance(step.operation, RealCZ)
        found.append(is_gate and at_rest.issuperset(step.qubits))
        at_rest.difference_update(step.qubits if is_gate else step.blocks)
        if isinstance(step.operation, Reset):
            at_rest.update(step.qubits)
    return found


def _apart(steps: Sequence[Step], latest: Sequence[int], chip: Chip) -> list[int]:
    """The starts of steps in order of time, each gate put off until one beside it is over if that gains.

    Past its ``latest`` tick, a gate makes all the other qubits wait too.
    """
    transmons = (chip.qubit(qubit).transmon for qubit in steps[-1].qubits)
    tick_price = chip.clock(0).seconds(1) * sum(TIME_PRICE + decay_error_rate(one) for one in transmons)
    free, last_gates, lag, starts = defaultdict[Hashable, int](int), dict[int, Drive](), 0, []
    for step, last_start in zip(steps, latest):
        start = max(step.start, _ready(free, step))
        if isinstance(step.operation, RealCZ):
            gate = step.drive._replace(start=start)
            for ends, beside, ticks in overlaps(chip, gate, last_gates.get):
                # While both play, no decoupling pulse can undo the ZZ between them.
                zz_angle = math.pi / 2 * static_zz(chip, *ends) * chip.clock(0).seconds(ticks)
                error = 0.8 * zz_angle**2 + overlap_error(chip, ends, (gate, beside), ticks)
                later = beside.stop + max(map(ticks_of, step.blocks.values()))
                if error > _WORTH_PARTING + max(later - last_start - lag, 0) * tick_price:
                    start = max(start, later)
            last_gates |= dict.fromkeys(step.qubits, gate._replace(start=start))
            lag = max(lag, start - last_start)
        starts.append(_take(free, step, start))
    return starts
