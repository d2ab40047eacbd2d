"""The first pass, and the only one that reads Qiskit: it multiplies single-qubit gates into blocks.

A Z rotation commutes with CZ, barriers and delays, so alone it makes no block, and joins the next one. A gate
from an earlier lowering is kept as it is, or else stands for its ideal.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit
from qiskit.transpiler import TranspilerError

from qiskit_sfq.program.operations import CZ, PAIR_NAME, Barrier, Control, Measure, Reset
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2, multiply
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gates.pair import restore_pair
from qiskit_sfq.transpiler.gates.single import NAME, restore
from qiskit_sfq.transpiler.gates.text import DECOUPLING
from qiskit_sfq.transpiler.gates.undo import UNDO_NAME
from qiskit_sfq.transpiler.lowering.known import Flow, Known, States
from qiskit_sfq.transpiler.lowering.passes.form import (
    Ahead,
    Block,
    Body,
    End,
    Given,
    Goal,
    Nested,
    RealCZ,
    Step,
    Stretch,
)
from qiskit_sfq.transpiler.lowering.rotations import ROTATIONS, rotation_of
from qiskit_sfq.transpiler.lowering.shaping import timed_qubits
from qiskit_sfq.transpiler.to_program import plain_operation
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, JUMPS

_Z_TO_X, _ = rotation_of("ry", [math.pi / 2])


class Reading(NamedTuple):
    """How to read a circuit."""

    controls: Controls
    merges: bool
    """If not, each rotation of the source, or each block of an earlier lowering, is a block of its own."""
    keeps: bool = False
    """Whether gates from an earlier lowering are kept."""
    drifts: bool = False
    """Whether later passes will undo phases, for which a qubit may need a block that has no gates."""


def find_blocks(circuit: QuantumCircuit, reading: Reading, known: States) -> Body:
    """The circuit as steps and blocks, in its own order. ``known`` says how each qubit starts."""
    bits = range(circuit.num_qubits), range(circuit.num_clbits)
    return _Reader(circuit, *bits, reading, known, None, is_in_loop=False).body()


@dataclass(slots=True)
class _Run:
    """One qubit's gates that are in no step yet."""

    is_live: bool
    """Whether it has had a gate since it was last measured or reset."""
    finished: list[Block] = field(default_factory=list)
    unitary: SU2 = IDENTITY
    sources: list[int] = field(default_factory=list)
    rotations: int = 0
    """How many of the source's gates other than Z rotations are in ``unitary``."""
    gates: int = 0
    """How many gates it has had in all."""
    is_tilted: bool = False
    """Whether a real two-qubit gate has left more than a Z pending."""
    is_undoing: bool = False
    """Whether it holds the inverse of a block's later parts, and awaits that of its first."""

    def add(self, unitary: SU2, is_rotation: bool = False) -> None:
        self.unitary, self.is_live = multiply(unitary, self.unitary), True
        self.rotations += is_rotation

    def count_gate(self) -> int:
        self.gates += 1
        return self.gates - 1

    @property
    def has_rotation(self) -> bool:
        """Rotations that cancel are dropped, but a lone RX(0) stays."""
        return abs(self.unitary[1]) > su2.DIAGONAL or self.rotations == 1

    def finish(self, goal: Goal = Goal.UP_TO_Z) -> None:
        self.finished.append(Block(self.unitary, tuple(self.sources), goal, self.rotations == 1))
        self.unitary, self.sources, self.rotations, self.is_tilted = IDENTITY, [], 0, False


class _Reader:
    """Reads one body. ``around`` is the control flow that it belongs to."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        qubits: Sequence[int],
        clbits: Sequence[int],
        reading: Reading,
        known: States,
        around: Control | None,
        is_in_loop: bool,
    ) -> None:
        self.reading, self.chip, self.around, self.is_in_loop = (
            reading,
            reading.controls.chip,
            around,
            is_in_loop,
        )
        self.index_of, self.clbit_of = dict(zip(circuit.qubits, qubits)), dict(zip(circuit.clbits, clbits))
        self.instructions = list(circuit.data)
        self.jumps = bool(self.instructions) and self.instructions[-1].name in JUMPS
        if self.jumps and (jump := self.instructions.pop()) and not is_in_loop:
            raise TranspilerError(f"{jump.name} is outside any loop")
        self.flow = Flow(circuit, self.instructions, qubits, known)
        self.ahead = _ahead_of_barriers(self.instructions) if reading.drifts else {}
        self.known = {qubit: known[qubit] for qubit in qubits}
        self.runs = {qubit: _Run(Known.LIVE in known[qubit]) for qubit in qubits}
        self.used = [q for q in qubits if around or q in self.flow.used or self.runs[q].is_live]
        self.may_move = not (reading.drifts and timed_qubits(circuit, qubits))
        self.steps: list[Step] = []
        self.global_phase = 0.0

    def body(self) -> Body:
        stretches, nested = [], []
        for position, instruction in enumerate(self.instructions):
            on = tuple(self.index_of[qubit] for qubit in instruction.qubits)
            if instruction.name not in CONTROL_FLOW:
                self._read(instruction, on, position)
                continue
            stretches.append(self._end_stretch(dict.fromkeys(on, Goal.EXACT), is_last=False))
            nested.append(self._nested(instruction, on, position))
            self.known = dict(self.flow.after[position])
            for qubit in on:
                self.runs[qubit].is_live = Known.LIVE in self.known[qubit]
        if self.jumps or (self.around and self.around.repeats):
            goals = {qubit: Goal.CLOSING for qubit in self.used if Known.LIVE in self.flow.end[qubit]}
        else:
            goals = dict.fromkeys(self.used, Goal.EXACT)
        stretches.append(self._end_stretch(goals, is_last=True))
        return Body(tuple(stretches), tuple(nested), self.global_phase)

    def _read(self, instruction: CircuitInstruction, on: tuple[int, ...], position: int) -> None:
        name = instruction.name
        if name in ROTATIONS:
            unitary, phase = rotation_of(name, instruction.params)
            self.global_phase += phase
            self._add_gate(on[0], unitary, name in ("rx", "ry") or abs(unitary[1]) > su2.DIAGONAL)
        elif name == NAME:
            self._scheduled(instruction, on[0], position)
        elif name == PAIR_NAME:
            self._scheduled_pair(instruction, on, position)
        elif name == UNDO_NAME:
            # A block's parts come last first, and only the one that comes first starts a new block.
            gate, run = instruction.operation, self.runs[on[0]]
            self._add_gate(on[0], gate.unitary, gate.part is not None and not run.is_undoing)
            run.is_undoing = bool(gate.part)
        elif name == "cz":
            self._cz(on)
        elif name == "cx":
            # CX = RY(π/2) · CZ · RY(−π/2) on the target. Both join the blocks beside them, at any level.
            self.runs[on[1]].add(su2.inverse(_Z_TO_X))
            self._cz(on)
            self.runs[on[1]].add(_Z_TO_X)
        else:
            self._plain(
                plain_operation(instruction, list(on), self.clbit_of, self.reading.controls.dt), on, position
            )

    def _add_gate(self, qubit: int, unitary: SU2, is_rotation: bool, starts_block: bool = False) -> None:
        run = self.runs[qubit]
        if (is_rotation or starts_block) and run.rotations and not self.reading.merges:
            run.finish()
        run.add(unitary, is_rotation)
        run.sources.append(run.count_gate())

    def _scheduled(self, instruction: CircuitInstruction, qubit: int, position: int) -> None:
        gate = restore(instruction.operation)
        stamp, schedule = gate.stamp, gate.schedule
        if stamp.design is None:
            self.reading.controls.check_clock(gate, qubit)
        if stamp.design is None or self.reading.keeps:
            self._given(Given(stamp, schedule.ticks), (qubit,), position)
        else:
            ideal, phase = su2.from_matrix(gate.params[0])
            self.global_phase += phase
            # A decoupling pulse must join the block that undoes it.
            self._add_gate(qubit, ideal, stamp.part == 0, starts_block=stamp.part == DECOUPLING)

    def _scheduled_pair(self, instruction: CircuitInstruction, on: tuple[int, ...], position: int) -> None:
        gate = restore_pair(instruction.operation)
        if self.reading.keeps:
            self._given(Given(gate.stamp, gate.schedule.ticks), on, position)
            return
        for qubit, unitary in zip(on, gate.before):
            self.runs[qubit].add(unitary)
        self._cz(on)
        for qubit, unitary in zip(on, gate.after):
            self.runs[qubit].add(unitary)

    def _given(self, gate: Given, on: tuple[int, ...], position: int) -> None:
        self._add_step(gate, on, dict.fromkeys(on, Goal.UP_TO_Z), position)
        self._count_gate(on)

    def _cz(self, on: tuple[int, ...]) -> None:
        pair = min(on), max(on)
        coupler = self.chip.coupler(*pair) if self.chip.couplers else None
        if coupler is None or coupler.strength is None:
            self._plain(CZ(on), on, None)
            self._count_gate(on)
            return
        gate = self.reading.controls.pair_gate(*pair)
        order = gate.control, 1 - gate.control
        on = tuple(pair[which] for which in order)
        before, after = (
            tuple(su2.from_matrix(side[k])[0] for k in order) for side in (gate.before, gate.after)
        )
        self._add_step(RealCZ(gate, before, after, self._count_gate(on)), on, dict.fromkeys(on, Goal.UP_TO_Z))
        for qubit in on:
            self.runs[qubit].is_tilted = True

    def _count_gate(self, on: tuple[int, ...]) -> tuple[int, ...]:
        for qubit in on:
            self.runs[qubit].is_live = True
        return tuple(self.runs[qubit].count_gate() for qubit in on)

    def _plain(self, operation: Any, on: tuple[int, ...], position: int | None) -> None:
        """Something that a Z commutes with, or that erases it."""
        ahead = self.ahead.get(position, {})
        ahead = {self.index_of[qubit]: what for qubit, what in ahead.items()}
        goals = {q: Goal.UP_TO_Z for q in on if self._needs_block(self.runs[q], operation, ahead.get(q))}
        self._add_step(operation, on, goals, position, ahead)
        if isinstance(operation, (Measure, Reset)):
            self.runs[on[0]] = _Run(is_live=False, gates=self.runs[on[0]].gates)

    def _needs_block(self, run: _Run, operation: object, ahead: Ahead | None) -> bool:
        if ahead is Ahead.BLOCK and not run.rotations:
            # What the compiler itself left pending may wait for the next block. The source's gates may not.
            return False
        may_have_drifted = self.reading.drifts and run.is_live and not isinstance(operation, Barrier)
        return run.has_rotation or run.is_tilted or may_have_drifted

    def _add_step(
        self,
        operation: Any,
        on: tuple[int, ...],
        goals: dict[int, Goal],
        position: int | None = None,
        ahead: dict[int, Ahead] | None = None,
    ) -> None:
        for qubit, goal in goals.items():
            self.runs[qubit].finish(goal)
        blocks = {}
        for qubit in on:
            if (run := self.runs[qubit]).finished:
                blocks[qubit], run.finished = tuple(run.finished), []
        self.steps.append(Step(operation, on, blocks, position, ahead or {}))

    def _end_stretch(self, goals: dict[int, Goal], is_last: bool) -> Stretch:
        """On a coupled chip all qubits wait for control flow. Those outside it may carry a Z past it."""
        on = tuple(self.used if is_last or self.chip.is_coupled else goals)
        may_be_padded = is_last and self.around is not None
        takes_time = may_be_padded or any(
            not isinstance(s.operation, Barrier) or s.blocks for s in self.steps
        )
        takes_time = takes_time or any(self.runs[qubit].sources for qubit in on)
        live = (qubit for qubit in on if self.runs[qubit].is_live and takes_time)
        is_read = is_last and not self.around and any(Known.MEASURED in self.flow.end[qubit] for qubit in on)
        self._add_step(
            End(follows_readout=is_read), on, {qubit: goals.get(qubit, Goal.UP_TO_Z) for qubit in live}
        )
        steps, self.steps = self.steps, []
        return Stretch(
            self.known, tuple(steps if self.reading.drifts else _with_last_z_early(steps)), self.may_move
        )

    def _nested(self, instruction: CircuitInstruction, on: tuple[int, ...], position: int) -> Nested:
        control = plain_operation(instruction, list(on), self.clbit_of, self.reading.controls.dt)
        assert isinstance(control, Control)
        clbits = [self.clbit_of[bit] for bit in instruction.clbits]
        reading = self.reading._replace(drifts=False) if control.name == "box" else self.reading
        context = reading, self.flow.inside[position], control, self.is_in_loop or control.repeats
        bodies = (_Reader(block, on, clbits, *context).body() for block in instruction.operation.blocks)
        return Nested(control, tuple(bodies), position)


def _with_last_z_early(steps: list[Step]) -> list[Step]:
    """Where a last exact block is only a Z, the one before it plays that: one more schedule, not three."""
    last = {qubit: blocks[0] for qubit, blocks in steps[-1].blocks.items() if len(blocks) == 1}
    last = {
        q: z
        for q, z in last.items()
        if z.goal is Goal.EXACT and not z.is_forced and abs(z.unitary[1]) < su2.DIAGONAL
    }
    for number in reversed(range(len(steps) - 1)):
        if not last:
            break
        step = steps[number]
        for qubit in last.keys() & step.qubits:
            if isinstance(step.operation, (RealCZ, Given, Measure, Reset)):
                del last[qubit]
            elif qubit in step.blocks:
                z, (*others, block) = last.pop(qubit), step.blocks[qubit]
                merged = Block(
                    multiply(z.unitary, block.unitary), block.sources + z.sources, Goal.EXACT, block.is_forced
                )
                step = steps[number] = step._replace(blocks={**step.blocks, qubit: (*others, merged)})
                steps[-1] = steps[-1]._replace(
                    blocks={q: b for q, b in steps[-1].blocks.items() if q != qubit}
                )
    return steps


def _ahead_of_barriers(instructions: Sequence[CircuitInstruction]) -> dict[int | None, dict[Qubit, Ahead]]:
    """For each barrier, by its position."""
    found: dict[int | None, dict[Qubit, Ahead]] = {}
    ahead = defaultdict[Qubit, Ahead](lambda: Ahead.BLOCK)
    for position in reversed(range(len(instructions))):
        name, qubits = instructions[position].name, instructions[position].qubits
        if name == "barrier":
            found[position] = {qubit: ahead[qubit] for qubit in qubits}
        elif name in ("measure", "reset"):
            ahead[qubits[0]] = Ahead.READOUT
        elif name != "rz":
            ahead.update(dict.fromkeys(qubits, Ahead.DELAY if name == "delay" else Ahead.BLOCK))
    return found
