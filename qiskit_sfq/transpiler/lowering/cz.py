"""Placing a real two-qubit gate, and folding its single-qubit unitaries into the blocks around it.

From tick T the schedule makes  A · CZ · B,  where A and B act on each qubit alone and depend on T.
The block before it plays P with  B · P = RZ(z) · pending.  As Z commutes with CZ,

    CZ · pending = [RZ(−z) · A†] · [A · CZ · B] · P,

so the first bracket is pending when the next block begins. No schedule is spent on A or B.
"""

from __future__ import annotations

import math

from qiskit.circuit import CircuitInstruction

from qiskit_sfq.program.operations import PairPlay
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import SU2, multiply, undo
from qiskit_sfq.transpiler.gates.pair import SFQPairGate
from qiskit_sfq.transpiler.gates.text import Stamp
from qiskit_sfq.transpiler.lowering.wire import Wire


def play_cz(first: Wire, second: Wire) -> None:
    """Flush both wires, and play their coupler's gate."""
    output, pair = first.output, sorted((first, second), key=lambda wire: wire.index)
    found = output.controls.pair_gate(pair[0].index, pair[1].index)
    order = found.control, 1 - found.control
    control, target = wires = [pair[which] for which in order]
    lab_before, lab_after = (
        [su2.from_matrix(side[i])[0] for i in order] for side in (found.before, found.after)
    )

    # The blocks depend on the start, and the start on their lengths. Those are bounded, so this ends.
    ready = max(control.now, target.now)
    while True:
        start = _nearest_start(target, lab_before[1], ready)
        before = [undo(unitary, wire.frame(start)) for wire, unitary in zip(wires, lab_before)]
        plans = [wire.plan_up_to_z(unitary) for wire, unitary in zip(wires, before)]
        ready = max(w.now + sum(schedule.ticks for schedule, _ in steps) for w, steps in zip(wires, plans))
        if ready <= start:
            break
    for wire, steps, unitary in zip(wires, plans, before):
        wire.play_up_to_z(steps, unitary)

    end = start + found.schedule.ticks
    after = [multiply(wire.frame(end), unitary) for wire, unitary in zip(wires, lab_after)]
    stamp = Stamp(
        output.controls.pair_design(control.index, target.index), start, start - ready, output.level
    )
    keep_pair(
        SFQPairGate(found.schedule, (before[0], before[1]), (after[0], after[1]), stamp), control, target
    )
    for wire, unitary in zip(wires, after):
        wire.pending = undo(wire.pending, unitary)


def keep_pair(gate: SFQPairGate, control: Wire, target: Wire) -> None:
    schedule, output = gate.schedule, control.output
    qubits = control.index, target.index
    output.timeline.place(PairPlay(qubits, schedule, schedule.ticks, gate.params[0], gate.stamp.wait))
    output.instructions.append(CircuitInstruction(gate, control.qubits + target.qubits))


def _nearest_start(target: Wire, lab_before: SU2, earliest: int) -> int:
    """The tick, within one period, at which the target's block has the least left to rotate."""
    chip = target.output.controls.chip
    period = math.ceil(chip.clock(target.index).frequency / chip.qubit(target.index).transmon.frequency)

    def tilt_left(tick: int) -> float:
        # Rounded, so that a tie goes to the earliest tick on every CPU.
        return round(abs(undo(undo(lab_before, target.frame(tick)), target.pending)[1]), 9)

    return min(range(earliest, earliest + period), key=tilt_left)
