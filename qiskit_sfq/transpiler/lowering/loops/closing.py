"""Ending a pass of a loop, so that the same ticks are right on the next.

The Timeline turns each qubit's frame back at the end of a pass, which to the circuit is a Z rotation R. So a
qubit's last block, whose ideal is T, plays R† T, and records R† as its correction. That is its *closing
block*. A qubit that has just been measured or reset needs none.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from qiskit.circuit import CircuitInstruction, Qubit

from qiskit_sfq.synthesis.su2 import multiply, undo
from qiskit_sfq.transpiler.gates.single import NAME, SFQGate, restore
from qiskit_sfq.transpiler.lowering.wire import Block, W, Wire

# A closing block's miss repeats on every pass, so a few ends are tried, with this many blocks in all.
_BLOCKS_TRIED = 24


def close_pass(live: Sequence[Wire], earliest: int) -> None:
    """Play the closing blocks, and end the pass on the tick for which they were chosen."""
    tried = [_first_fit(live, earliest)]
    while len(tried) * len(live) < _BLOCKS_TRIED:
        tried.append(_first_fit(live, tried[-1][0] + 1))
    end, blocks = min(tried, key=lambda fit: sum(map(_miss, live, fit[1])))
    for wire, block in zip(live, blocks):
        wire.rewinds = wire.output.timeline.ticks_of_pass(wire.index, end)
        wire.play_closing(block)
    max(live, key=lambda wire: wire.now).wait_until(end)


def _first_fit(live: Sequence[Wire], end: int) -> tuple[int, list[Block]]:
    """An end from this tick on, and closing blocks that are over by then."""
    # The blocks depend on the end, and the end on their lengths. Those are bounded, so this ends.
    while True:
        blocks = [wire.plan_closing(end) for wire in live]
        if (ready := max(block.stop for block in blocks)) <= end:
            return end, blocks
        end = ready


def _miss(wire: Wire, block: Block) -> float:
    """The process error of the rotation that a closing block makes."""
    return 1 - undo(multiply(block.later, block.made), wire.pending)[0].real ** 2


def without_closing_blocks(
    instructions: Sequence[CircuitInstruction],
) -> tuple[list[CircuitInstruction], dict[Qubit, list[SFQGate]]]:
    """Part the instructions of a pass from the closing blocks that an earlier lowering left at its end."""
    others: list[CircuitInstruction] = []
    closing: dict[Qubit, list[SFQGate]] = {}
    busy: set[Qubit] = set()
    for instruction in reversed(instructions):
        is_last_gate = instruction.name == NAME and instruction.qubits[0] not in busy
        if is_last_gate and (gate := restore(instruction.operation)).stamp.rewinds is not None:
            closing.setdefault(instruction.qubits[0], []).insert(0, gate)
        else:
            others.append(instruction)
            busy.update(instruction.qubits)
    return others[::-1], closing


def still_close(blocks: Mapping[W, Sequence[SFQGate]], wires: Collection[W]) -> bool:
    """Whether earlier closing blocks would start at their ticks, and end a pass of the same length."""
    free = {wire: wire.now for wire in wires}
    for wire, gates in blocks.items():
        if not wire.is_flushed or all(gate.stamp.correction is None for gate in gates):
            return False
        design = wire.output.controls.design(wire.index)
        for gate in gates:
            start = free[wire] + gate.stamp.wait
            if (gate.stamp.start, gate.stamp.design) != (wire.frame_tick(start), design):
                return False
            free[wire] = start + gate.schedule.ticks
    end = max(free.values())
    return all(
        gate.stamp.rewinds == wire.output.timeline.ticks_of_pass(wire.index, end)
        for wire, gates in blocks.items()
        for gate in gates
    )
