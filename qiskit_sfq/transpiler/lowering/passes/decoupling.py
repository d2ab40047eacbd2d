"""Choosing how each qubit spends its waits: with decoupling pulses, and with its block early or late.

The steps are taken in order of time, so a qubit sees what its neighbours have chosen so far.
``zz_angles.py`` finds the best pattern of pulses for one wait.
"""

from __future__ import annotations

import math
from collections import defaultdict
from functools import partial

from qiskit_sfq.program.drift import Activity
from qiskit_sfq.program.operations import CZ, Measure, Reset
from qiskit_sfq.synthesis import su2
from qiskit_sfq.transpiler.lowering.known import Known
from qiskit_sfq.transpiler.lowering.passes.form import Ahead, Block, End, Goal, RealCZ, Step, Stretch
from qiskit_sfq.transpiler.lowering.passes.placement import Timing, in_a_row, ticks_of
from qiskit_sfq.transpiler.lowering.passes.zz_angles import Signs, Wait

_HALF_TURN = math.pi, math.pi


def decouple(stretch: Stretch, timing: Timing) -> Stretch:
    """The stretch with pulses in its waits. No step moves."""
    if not stretch.may_move:
        return stretch
    past, steps = _Past(stretch, timing), []
    for step in stretch.steps:
        if isinstance(step.operation, End) and step.operation.follows_readout:
            blocks = {qubit: in_a_row(run, past.free[qubit]) for qubit, run in step.blocks.items()}
        else:
            blocks = {qubit: run for qubit in step.qubits if (run := _spend_wait(qubit, step, past))}
        steps.append(step._replace(blocks=blocks))
        past.add_operation(step)
    return stretch._replace(steps=tuple(steps))


class _Past:
    """What the qubits have done so far in a stretch."""

    def __init__(self, stretch: Stretch, timing: Timing) -> None:
        self.timing, self.activity = timing, Activity(timing.chip, timing.chip)
        self.signs, self.free = defaultdict[int, Signs](Signs), defaultdict[int, int](int)
        self.levels = {qubit: 0 if known == Known.AT_REST else None for qubit, known in stretch.known.items()}
        self.live = {qubit for qubit, known in stretch.known.items() if Known.LIVE in known}
        self.flipped: set[int] = set()
        """The qubits that have had an odd number of pulses since their last block."""
        for qubit, level in self.levels.items():
            if level is None:
                self.signs[qubit].change(0, is_read=qubit not in self.live)

    def add_blocks(self, qubit: int, blocks: tuple[Block, ...], is_read: bool) -> tuple[Block, ...]:
        for block in blocks:
            middle = block.start + block.ticks // 2
            self.free[qubit] = block.stop
            if block.goal is Goal.DECOUPLING:
                self.flipped ^= {qubit}
            else:
                self.flipped.discard(qubit)
                self.levels[qubit] = block.level
            if block.ticks:
                self.live.add(qubit)
                self.signs[qubit].rotate(middle, block.tilts, is_read)
            if block.level is not None:
                self.signs[qubit].know_level(middle)
        return blocks

    def add_operation(self, step: Step) -> None:
        operation = step.operation
        self.free.update(dict.fromkeys(step.qubits, step.stop))
        if isinstance(operation, RealCZ):
            self._add_gate(step, operation)
        if isinstance(operation, (RealCZ, CZ)):
            self.live.update(step.qubits)
        elif isinstance(operation, Reset):
            self.live.discard(operation.qubit)
            self.levels[operation.qubit] = 0
            self.signs[operation.qubit].know_level(step.start)
        elif isinstance(operation, Measure):
            self.live.discard(operation.qubit)
            if self.levels[operation.qubit] is None:
                self.signs[operation.qubit].change(step.start, is_read=True)

    def _add_gate(self, step: Step, gate: RealCZ) -> None:
        """The gate uses its own coupler's ZZ, changes the others', and may turn a qubit's basis."""
        placed = step.drive
        self.activity.add_exposures(placed)
        for qubit, partner, level, before in zip(step.qubits, step.qubits[::-1], gate.levels, gate.before):
            is_turned, scales = su2.tilt(before) > math.pi / 4, {partner: 0.0}
            for other, shift in self.activity.shifts(placed).items():
                if shift.beside == qubit:
                    size = math.hypot(shift.zz_along, shift.zz_across) if is_turned else shift.zz_along
                    scales[other] = size / (-self.activity.rates(qubit)[other] / 2 * step.ticks)
            if level is None:
                self.signs[qubit].change(step.start, basis=is_turned, scales=scales)
                self.signs[qubit].change(step.stop, basis=is_turned)


def _spend_wait(qubit: int, step: Step, past: _Past) -> tuple[Block, ...]:
    """All that a qubit plays between its last step and this one."""
    blocks, ahead = step.blocks.get(qubit, ()), step.ahead.get(qubit)
    is_read = ahead is Ahead.READOUT or isinstance(step.operation, (Measure, Reset))
    played: tuple[Block, ...] = ()
    if ahead is Ahead.READOUT and blocks and past.levels[qubit] != 0:
        # In the basis of its measurement a qubit no longer minds dephasing, so it goes there at once.
        played = past.add_blocks(qubit, in_a_row(_after_pulses(qubit, blocks, past), past.free[qubit]), True)
        blocks = ()
    # Unless the next block comes later anyway, pulses need one here to undo them.
    undoing = blocks or (() if ahead is Ahead.BLOCK else (Block(),))
    pulses = (
        _pulses(qubit, step.start, undoing, past) if past.levels[qubit] is None and qubit in past.live else ()
    )
    played += past.add_blocks(qubit, pulses, is_read)
    if blocks or (pulses and undoing):
        # The neighbours have counted on a known level, or on the pattern of pulses, so those must last.
        must_last = bool(pulses) or past.levels[qubit] is not None
        blocks = _in_their_slots(qubit, step.start, _after_pulses(qubit, undoing, past), must_last, past)
        played += past.add_blocks(qubit, blocks, is_read)
    return played


def _after_pulses(
    qubit: int, blocks: tuple[Block, ...], past: _Past, one_more: bool = False
) -> tuple[Block, ...]:
    """The blocks, of which the first also undoes an odd number of pulses."""
    if (qubit in past.flipped) == one_more:
        return blocks
    least, most = blocks[0].tilts
    first = blocks[0]._replace(
        tilts=(math.pi - most, math.pi - least) if most < math.pi else (0.0, math.pi - least)
    )
    return (first._replace(ticks=past.timing.estimate(qubit, first)[1]), *blocks[1:])


def _pulses(qubit: int, until: int, undoing: tuple[Block, ...], past: _Past) -> tuple[Block, ...]:
    start, rates = past.free[qubit], past.activity.rates(qubit)
    if until == start + ticks_of(undoing) or not rates:
        return ()
    error, ticks = past.timing.controls.shared_synthesizer(qubit, past.timing.level).flip_figures
    if until - start < ticks:
        return ()
    if undoing:
        by_parity = [_after_pulses(qubit, undoing, past, is_odd) for is_odd in (False, True)]
        ends = [until - ticks_of(blocks) for blocks in by_parity]
        errors = [past.timing.estimate(qubit, blocks[0])[0] for blocks in by_parity]
    else:
        # The next block is further on, and a pulse may well make it longer.
        ends, errors = [until, until], [0.0, error / 2]
    adding = [other for other in rates if past.activity.changes_add(qubit, other, has_flux=False)]
    wait = Wait(qubit, start, until, past.signs, {other: -rate / 2 for other, rate in rates.items()}, adding)
    starts = wait.best_flips(
        ticks, error, partial(past.activity.interruption_error, qubit, ticks=ticks), ends, errors
    )
    return tuple(Block(goal=Goal.DECOUPLING, start=tick, ticks=ticks, tilts=_HALF_TURN) for tick in starts)


def _in_their_slots(
    qubit: int, until: int, blocks: tuple[Block, ...], must_last: bool, past: _Past
) -> tuple[Block, ...]:
    """Slowly if there is time, and late unless that would disturb a neighbour's gate more."""
    free, last = past.free[qubit], blocks[-1]
    if until - free > 2 * ticks_of(blocks) > 0:
        gentle = last._replace(is_unhurried=True)
        gentle = gentle._replace(ticks=past.timing.estimate(qubit, gentle)[1])
        if free + ticks_of(blocks[:-1]) + gentle.ticks <= until:
            blocks = (*blocks[:-1], gentle)
    ticks = ticks_of(blocks)
    late = max(until - ticks, free)
    if must_last or not ticks:
        return in_a_row(blocks, late)
    tilt = sum(last.tilts) / 2
    harm_early, harm_late = (
        past.activity.interruption_error(qubit, tick, ticks, tilt) for tick in (free, late)
    )
    return in_a_row(blocks, late if harm_early > harm_late + past.timing.estimate(qubit, last)[0] else free)
