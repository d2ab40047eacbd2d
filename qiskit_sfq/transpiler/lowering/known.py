"""What is known of each qubit's state at the places where control flow begins and ends.

A body is lowered once, so it may assume only what holds on entry and at the end of every pass.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Flag, auto

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from qiskit_sfq.transpiler.loops import jumps_out, repeats
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, JUMPS, LOOPS


class Known(Flag):
    """What may have happened to a qubit last. A Z rotation does nothing to it unless it may be ``LIVE``."""

    AT_REST = auto()
    MEASURED = auto()
    LIVE = auto()
    AS_ON_ENTRY = auto()


States = Mapping[int, Known]
_LEFT_BY = {"reset": Known.AT_REST, "measure": Known.MEASURED}


class Flow:
    """The states through a block's instructions. ``qubits`` numbers the block's qubits."""

    def __init__(
        self,
        block: QuantumCircuit,
        instructions: Sequence[CircuitInstruction],
        qubits: Sequence[int],
        start: States,
    ) -> None:
        self.end = {qubit: start[qubit] for qubit in qubits}
        self.at_jumps = dict.fromkeys(qubits, Known(0))
        self.inside: dict[int, States] = {}
        """For control flow, by its position, what its blocks may assume."""
        self.after: dict[int, States] = {}
        """Likewise what is known of all the qubits after it."""
        self.used: set[int] = set()
        index_of = dict(zip(block.qubits, qubits))
        for position, instruction in enumerate(instructions):
            name, on = instruction.name, [index_of[qubit] for qubit in instruction.qubits]
            self.used.update(() if name == "barrier" else on)
            if name in CONTROL_FLOW:
                follow = self._loop if name in LOOPS else self._branching
                self.inside[position], after = follow(instruction, on)
                self.end |= after
                self.after[position] = dict(self.end)
            elif name in JUMPS:
                self._add_jump(self.end)
            elif name not in ("barrier", "delay"):
                self.end |= dict.fromkeys(on, _LEFT_BY.get(name, Known.LIVE))

    def _add_jump(self, states: States) -> None:
        for qubit, state in states.items():
            self.at_jumps[qubit] |= state

    def _loop(self, loop: CircuitInstruction, on: list[int]) -> tuple[States, States]:
        ends, entry = ends_of_passes(loop.operation.blocks[0], on), {qubit: self.end[qubit] for qubit in on}
        last = {qubit: _given(entry[qubit], ends[qubit]) for qubit in on}
        either = {qubit: entry[qubit] | last[qubit] for qubit in on}
        return either if repeats(loop) else entry, either if loop.name == "while_loop" else last

    def _branching(self, control: CircuitInstruction, on: list[int]) -> tuple[States, States]:
        states = {qubit: self.end[qubit] for qubit in on} | dict.fromkeys(touched(control, on), Known.LIVE)
        if jumps_out(control):
            for block in control.operation.blocks:
                self._add_jump(Flow(block, block.data, on, states).at_jumps)
        return states, states


def ends_of_passes(body: QuantumCircuit, qubits: Sequence[int]) -> States:
    """The states in which a pass may end, whatever it began with."""
    flow = Flow(body, body.data, qubits, dict.fromkeys(qubits, Known.AS_ON_ENTRY))
    return {qubit: flow.end[qubit] | flow.at_jumps[qubit] for qubit in qubits}


def _given(entry: Known, state: Known) -> Known:
    return state & ~Known.AS_ON_ENTRY | entry if Known.AS_ON_ENTRY in state else state


def touched(control: CircuitInstruction, on: Sequence[int]) -> set[int]:
    """The qubits to which control flow does more than make them wait for the others."""
    found: set[int] = set()
    for block in control.operation.blocks:
        index_of = dict(zip(block.qubits, on))
        for inner in block.data:
            if inner.name != "barrier" and inner.name not in JUMPS:
                qubits = [index_of[qubit] for qubit in inner.qubits]
                found.update(touched(inner, qubits) if inner.name in CONTROL_FLOW else qubits)
    return found
