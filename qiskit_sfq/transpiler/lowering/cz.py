"""Placing a real two-qubit gate, and folding its single-qubit unitaries into the blocks around it.

From tick T the schedule makes  A · CZ · B,  where A and B act on each qubit alone and depend on T.
The block before it plays P with  B · P = RZ(z) · pending.  As Z commutes with CZ,

    CZ · pending = [RZ(−z) · A†] · [A · CZ · B] · P,

so the first bracket is pending when the next block begins. No schedule is spent on A or B.
"""

from __future__ import annotations

import math
from typing import Generic

from qiskit.circuit import CircuitInstruction

from qiskit_sfq.program.operations import Play
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import SU2, multiply, undo
from qiskit_sfq.transpiler.gates.pair import SFQPairGate
from qiskit_sfq.transpiler.gates.text import Stamp
from qiskit_sfq.transpiler.lowering.wire import W, Wire


class RealCZ(Generic[W]):
    """A coupler's gate, before its start is known. Pairs hold the control first."""

    def __init__(self, first: W, second: W) -> None:
        self._output, pair = first.output, sorted((first, second), key=lambda wire: wire.index)
        found = self._output.controls.pair_gate(pair[0].index, pair[1].index)
        order = found.control, 1 - found.control
        self.schedule, self.wires = found.schedule, [pair[which] for which in order]
        self.qubits = self.wires[0].index, self.wires[1].index
        self._lab_before, self._lab_after = (
            [su2.from_matrix(side[which])[0] for which in order] for side in (found.before, found.after)
        )

    def before(self, start: int) -> list[SU2]:
        """B for each qubit."""
        return [undo(unitary, wire.frame(start)) for wire, unitary in zip(self.wires, self._lab_before)]

    def nearest_start(self, earliest: int) -> int:
        """The tick, within one period, at which the target's block has the least left to rotate."""
        chip, target = self._output.controls.chip, self.wires[1]
        period = math.ceil(chip.clock(target.index).frequency / chip.qubit(target.index).transmon.frequency)

        def tilt_left(tick: int) -> float:
            # Rounded, so that a tie goes to the earliest tick on every CPU.
            return round(abs(undo(undo(self._lab_before[1], target.frame(tick)), target.pending)[1]), 9)

        return min(range(earliest, earliest + period), key=tilt_left)

    def play(self, start: int) -> SFQPairGate:
        """Play the gate, once the blocks before it have been."""
        (control, target), end = self.wires, start + self.schedule.ticks
        before = self.before(start)
        after = [multiply(wire.frame(end), unitary) for wire, unitary in zip(self.wires, self._lab_after)]
        design, wait = self._output.controls.pair_design(*self.qubits), start - max(control.now, target.now)
        first, second = frame_ticks(control, target, start)
        stamp = Stamp(design, first, wait, self._output.level, target_start=second)
        gate = SFQPairGate(self.schedule, (before[0], before[1]), (after[0], after[1]), stamp)
        keep_pair(gate, control, target)
        for wire, unitary in zip(self.wires, after):
            wire.pending = undo(wire.pending, unitary)
        return gate


def frame_ticks(control: Wire, target: Wire, tick: int) -> tuple[int, int | None]:
    """The ``start`` and ``target_start`` of a gate at this tick."""
    first, second = control.frame_tick(tick), target.frame_tick(tick)
    return first, None if second == first else second


def play_cz(first: Wire, second: Wire) -> None:
    """Flush both wires, and play their coupler's gate as soon as can be."""
    gate, ready = RealCZ(first, second), max(first.now, second.now)
    # The blocks depend on the start, and the start on their lengths. Those are bounded, so this ends.
    while True:
        start = gate.nearest_start(ready)
        before = gate.before(start)
        plans = [wire.plan_up_to_z(unitary) for wire, unitary in zip(gate.wires, before)]
        ready = max(
            w.now + sum(schedule.ticks for schedule, _ in steps) for w, steps in zip(gate.wires, plans)
        )
        if ready <= start:
            break
    for wire, steps, unitary in zip(gate.wires, plans, before):
        wire.play_up_to_z(steps, unitary)
    gate.play(start)


def keep_pair(gate: SFQPairGate, control: Wire, target: Wire) -> None:
    schedule, output = gate.schedule, control.output
    qubits = control.index, target.index
    output.timeline.place(Play(qubits, schedule, schedule.ticks, gate.params[0], wait=gate.stamp.wait))
    output.instructions.append(CircuitInstruction(gate, control.qubits + target.qubits))
