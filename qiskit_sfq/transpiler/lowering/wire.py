"""One qubit of a lowering on a shared clock: its pending unitary, and the schedules that flush it.

All unitaries are in the qubit's rotating frame. There, a bitstream that makes U from tick 0 makes
RZ(φ) U RZ(−φ) from a tick at which the qubit has precessed by φ. So waiting turns a schedule's axis,
and a gate is right at one start only.

At every point, source so far = pending · ideals so far, exactly. A plan's schedules make only nearly
what is asked, so the last one's ideal takes up the miss, which thereby counts as that gate's error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from qiskit.circuit import CircuitInstruction, Qubit

from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.schedules.kinds import SharedClockSchedule
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2, ZERO, multiply, undo, z_rotation
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gates.single import SFQGate, compiled_gate
from qiskit_sfq.transpiler.gates.text import FLIP, Stamp, to_text
from qiskit_sfq.transpiler.lowering.loops.known import States
from qiskit_sfq.transpiler.lowering.output import Chosen, Item

W = TypeVar("W", bound="Wire")
Steps = list[tuple[SharedClockSchedule, SU2]]

# A user's gate waits for its axis if that comes within this angle, an error of 2e-6, in this time.
# Otherwise the Z is played, which takes longer and has more error.
_AXIS_TOLERANCE = 3.5e-3
_LONGEST_WAIT = 20e-9


@dataclass
class Output:
    """A lowered block so far."""

    controls: Controls
    timeline: Timeline
    level: int | None
    instructions: list[Item]
    known: States
    """What is known of its qubits at its start."""
    is_body: bool = False
    """Whether it is the body of a loop that repeats."""
    global_phase: float = 0.0


def _rotation_of(steps: Steps, earlier: SU2 = IDENTITY) -> SU2:
    made = earlier
    for _, rotation in steps:
        made = multiply(rotation, made)
    return made


class Block(NamedTuple):
    """Schedules from tick ``start``, with the drifts before and after them that they were chosen for."""

    steps: Steps
    start: int
    earlier: SU2
    later: SU2

    @property
    def stop(self) -> int:
        return self.start + sum(schedule.ticks for schedule, _ in self.steps)

    @property
    def made(self) -> SU2:
        """The rotation of the schedules, after ``earlier``."""
        return _rotation_of(self.steps, self.earlier)


class Wire:
    def __init__(self, qubit: Qubit, index: int, output: Output) -> None:
        self.qubits, self.index, self.output = (qubit,), index, output
        self.pending = IDENTITY
        self.rotations = 0
        """How many of the source's gates other than Z rotations are in ``pending``."""
        self.is_undoing = False
        """Whether ``pending`` holds the inverse of a block's later parts, and awaits that of its first."""
        self.rewinds: int | None = None
        """Once the qubit is closing a pass, the ticks by which its frame will be turned back."""

    @property
    def now(self) -> int:
        return self.output.timeline.free.get(self.index, 0)

    @property
    def has_rotation(self) -> bool:
        """Whether more than a Z is pending. Rotations that cancel are dropped, but a lone RX(0) stays."""
        return abs(self.pending[1]) > su2.DIAGONAL or self.rotations == 1

    @property
    def is_flushed(self) -> bool:
        return not self.has_rotation and abs(self.pending[0].imag) < ZERO

    def frame_tick(self, tick: int) -> int:
        return self.output.timeline.frame_tick(self.index, tick)

    def frame(self, tick: int) -> SU2:
        """RZ(φ), for the angle φ by which the qubit has precessed at ``tick``."""
        return z_rotation(self.output.timeline.precession(self.index, tick))

    def defer(self, unitary: SU2) -> None:
        self.pending = multiply(unitary, self.pending)

    def discard(self) -> None:
        """Drop the pending Z, which a measurement or reset erases."""
        self.pending, self.rotations = IDENTITY, 0

    def plan_up_to_z(self, after: SU2 = IDENTITY) -> Steps:
        """At most two schedules P, with ``after`` · P = RZ(z) · pending for some z."""
        synthesizer = self.output.controls.shared_synthesizer(self.index, self.output.level)
        return synthesizer.aligned(self.pending, self.frame_tick(self.now), after).steps

    def play_up_to_z(self, steps: Steps, after: SU2 = IDENTITY) -> None:
        """Play such a plan. What is pending once ``after`` has acted too is RZ(−z)."""
        ideal, left = self.split(_rotation_of(steps), after)
        self.emit(steps, ideal)
        self.pending, self.rotations = left, 0

    def split(self, made: SU2, after: SU2) -> tuple[SU2, SU2]:
        """The T nearest to ``made`` with ``after`` · T = RZ(z) · pending, and RZ(−z)."""
        turn = z_rotation(su2.z_angle(undo(multiply(after, made), self.pending)))
        return multiply(su2.inverse(after), multiply(turn, self.pending)), su2.inverse(turn)

    def flush_up_to_z(self) -> None:
        if self.has_rotation:
            self.play_up_to_z(self.plan_up_to_z())
        self.rotations = 0

    def flush_all(self) -> None:
        """At most three schedules, after which nothing is pending."""
        if not self.is_flushed:
            self.emit(self._plan_exactly(self.pending), self.pending)
        elif self.pending[0].real < 0:
            self.output.global_phase += math.pi
        self.discard()

    def _plan_exactly(self, unitary: SU2) -> Steps:
        synthesizer = self.output.controls.shared_synthesizer(self.index, self.output.level)
        return synthesizer.exact(unitary, self.frame_tick(self.now)).steps

    def rewinding(self, end: int) -> SU2:
        """What the circuit sees happen to the qubit, if a pass of a loop ends at that tick."""
        return z_rotation(self.output.timeline.rewind_angle(self.index, end))

    def plan_closing(self, end: int) -> Block:
        """Schedules after which nothing is pending, once the pass has ended at that tick."""
        later = self.rewinding(end)
        return Block(
            self._plan_exactly(multiply(su2.inverse(later), self.pending)), self.now, IDENTITY, later
        )

    def play_closing(self, block: Block) -> None:
        self.emit(block.steps, self.pending, correction=su2.inverse(block.later))
        self.discard()

    def wait_until(self, tick: int) -> None:
        """Hold the qubit with an empty schedule."""
        if tick > self.now:
            nothing = self.output.controls.shared_synthesizer(self.index, self.output.level).nothing()
            self.emit(nothing, IDENTITY, tick - self.now, first_part=FLIP)

    def emit(
        self, steps: Steps, product: SU2, wait: int = 0, correction: SU2 | None = None, first_part: int = 0
    ) -> list[Chosen]:
        """After a wait, play schedules whose ideals multiply to exactly ``product``."""
        design, played = self.output.controls.design(self.index), []
        for part, (schedule, ideal) in enumerate(steps):
            is_last = part == len(steps) - 1
            ideal = product if is_last else ideal
            product = undo(product, ideal)
            stamp = Stamp(
                design,
                self.frame_tick(self.now + wait),
                wait,
                self.output.level,
                first_part + part,
                correction if is_last else None,
                self.rewinds,
            )
            played.append(Chosen(self.qubits, schedule, ideal, stamp))
            self._append(played[-1], wait + schedule.ticks)
            wait = 0
        return played

    def _append(self, item: Item, ticks: int) -> None:
        self.output.timeline.drive(self.index, ticks)
        self.output.instructions.append(item)

    def can_keep(self, stamp: Stamp) -> bool:
        """Whether a gate that was placed before would start at the same tick, with nothing pending.

        A closing block is right only at the end of its pass, which is checked there.
        """
        is_on_time = stamp.start == self.frame_tick(self.now + stamp.wait)
        return self.is_flushed and is_on_time and stamp.rewinds is None

    def keep(self, gate: SFQGate) -> None:
        self._append(CircuitInstruction(gate, self.qubits), gate.stamp.wait + gate.schedule.ticks)

    def play_own(self, gate: SFQGate) -> None:
        """Play a user's bitstream so that it acts about the axis that it has from tick 0.

        From a start with precession φ it makes U' = RZ(φ) U RZ(−φ). As U = RZ(−φ) U' RZ(φ), the
        first RZ(φ) must be played before it, and RZ(−φ) is pending after it.
        """
        earlier = z_rotation(self.output.controls.chip.rotating_frame(self.index, gate.stamp.start or 0))
        self.defer(su2.inverse(earlier))
        start = self._clear_the_way()
        frame = self.frame(start)
        turn = su2.as_matrix(undo(frame, earlier))
        stamp = Stamp(None, self.frame_tick(start), start - self.now, self.output.level)
        ideal = turn @ gate.to_matrix() @ turn.conj().T
        self.keep(compiled_gate(gate.schedule, ideal, to_text(gate.schedule, stamp), stamp, gate.label))
        self.pending = undo(earlier, frame)

    def _clear_the_way(self) -> int:
        """Play RZ(φ) · pending, for the precession φ at a tick by which that is done. Return the tick."""
        start = self.now if self.has_rotation else self.now + self._wait_for_axis()
        while True:
            wanted = multiply(self.frame(start), self.pending)
            if not self.has_rotation and abs(wanted[0].imag) < ZERO:
                self.pending = wanted
                self.flush_all()
                return start
            steps = self._plan_exactly(wanted)
            # A later start changes the plan. Its length is bounded, so this ends.
            if (end := self.now + sum(schedule.ticks for schedule, _ in steps)) <= start:
                self.emit(steps, wanted)
                self.discard()
                return start
            start = end

    def _wait_for_axis(self) -> int:
        """The shortest wait after which the precession all but cancels the pending Z, or else 0."""
        for wait in range(self.output.controls.chip.clock(self.index).ticks(_LONGEST_WAIT)):
            if 2 * abs((self.frame(self.now + wait)[0] * self.pending[0]).imag) < _AXIS_TOLERANCE:
                return wait
        return 0
