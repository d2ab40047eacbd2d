"""One qubit during synthesis: its pending unitary, its drift, and the schedules that flush them.

All unitaries are in the qubit's rotating frame. There, a bitstream that makes U from tick 0 makes
RZ(φ) U RZ(−φ) from a tick at which the qubit has precessed by φ. So waiting turns a schedule's axis,
and a gate is right at one start only.

At every point, source so far = pending · ideals so far, exactly. Schedules make only nearly what is asked, so
a block's last ideal takes up the miss, which thereby counts as that gate's error.

If the qubit has drifted by W before a block and will drift by E after it, the block whose ideal is T is made
to play P = E† T W†, so that E P W = T. Its last schedule records the difference as its *correction*.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from qiskit_sfq.program.drift import mean_z
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.schedules.kinds import SharedClockSchedule
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.shared.synthesizer import SharedSynthesizer
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2, ZERO, multiply, undo, z_rotation
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gates.text import DECOUPLING, Stamp
from qiskit_sfq.transpiler.lowering.passes.form import Block, Given, Goal

Schedules = list[tuple[SharedClockSchedule, SU2]]

# A drift of less than this, which is an error of 1e-6, gets no block of its own.
_NEGLIGIBLE = 1.2e-3
# A user's gate waits for its axis if that comes within this angle, an error of 2e-6, in this time.
# Otherwise the Z is played, which takes longer and has more error.
_AXIS_TOLERANCE = 3.5e-3
_LONGEST_WAIT = 20e-9


class Played(NamedTuple):
    """A schedule in its place, and the ideal that it stands for."""

    qubit: int
    schedule: SharedClockSchedule
    ideal: SU2
    stamp: Stamp


class Plan(NamedTuple):
    """Schedules for a block from tick ``start``, with the drifts before and after them that they undo."""

    block: Block
    schedules: Schedules
    start: int
    earlier: SU2 = IDENTITY
    later: SU2 = IDENTITY

    @property
    def stop(self) -> int:
        return self.start + sum(schedule.ticks for schedule, _ in self.schedules)

    @property
    def made(self) -> SU2:
        """The rotation of the schedules, between the two drifts."""
        made = self.earlier
        for _, rotation in self.schedules:
            made = multiply(rotation, made)
        return multiply(self.later, made)


class Wire:
    """``stamp`` is what all its gates' stamps share."""

    def __init__(self, qubit: int, controls: Controls, timeline: Timeline, stamp: Stamp) -> None:
        self.qubit, self._controls, self._timeline, self._stamp = qubit, controls, timeline, stamp
        self.pending = self.drift = IDENTITY
        self.sources: tuple[int, ...] = ()
        """The source's gates that are in ``pending`` and in no schedule's stamp yet."""
        self.rewinds: int | None = None
        """Once the qubit is closing a pass, the ticks by which its frame will be turned back."""

    @property
    def now(self) -> int:
        return self._timeline.free.get(self.qubit, 0)

    @property
    def is_flushed(self) -> bool:
        return abs(self.pending[1]) < su2.DIAGONAL and abs(self.pending[0].imag) < ZERO

    def frame_tick(self, tick: int) -> int:
        return self._timeline.frame_tick(self.qubit, tick)

    def frame(self, tick: int) -> SU2:
        """RZ(φ), for the angle φ by which the qubit has precessed at ``tick``."""
        return z_rotation(self._timeline.precession(self.qubit, tick))

    def _synthesizer(self, is_unhurried: bool = False) -> SharedSynthesizer:
        return self._controls.shared_synthesizer(self.qubit, self._stamp.level, is_unhurried)

    def take(self, block: Block) -> None:
        self.pending, self.sources = multiply(block.unitary, self.pending), self.sources + block.sources

    def needs_schedules(self, block: Block, is_read: bool) -> bool:
        """Whether a block that was taken must be played.

        A measurement erases the last Z, so before one an empty schedule can take the drift into its ideal.
        """
        a, b = multiply(z_rotation(sum(block.drifts)), self.drift)
        is_exact = block.goal is not Goal.UP_TO_Z
        if block.is_forced or math.hypot(a.imag * (is_exact or is_read), abs(b)) > _NEGLIGIBLE:
            return True
        return not self.is_flushed if is_exact else abs(self.pending[1]) > su2.DIAGONAL

    def plan(
        self, block: Block, slot: int | None, until: int, after: SU2 = IDENTITY, then: SU2 = IDENTITY
    ) -> Plan:
        """Schedules in the middle of the slot that begins at tick ``slot``, or with None, at once.

        If they would not be over by tick ``until``, they begin sooner or are hurried.
        """
        if slot is None:
            return self._plan_from(self.now, block, after, then)
        tilt = su2.tilt(undo(after, self.pending))
        _, ticks = self._synthesizer(block.is_unhurried).estimate(tilt, block.goal is not Goal.UP_TO_Z)
        plan = self._plan_from(max(self.now, slot + max(block.ticks - ticks, 0) // 2), block, after, then)
        if plan.stop > until and (block.is_unhurried or plan.start > self.now):
            start = max(self.now, min(slot, plan.start - (plan.stop - until)))
            sooner = self._plan_from(start, block._replace(is_unhurried=False), after, then)
            return sooner if sooner.stop < plan.stop else plan
        return plan

    def _plan_from(self, start: int, block: Block, after: SU2, then: SU2) -> Plan:
        """Schedules after which the qubit is right, once it has also drifted by ``then``.

        Unless the block is exact, that is up to a Z, and once ``after`` has acted.
        """
        before, during, later_angle = block.drifts
        earlier = multiply(z_rotation(before + during / 2), self.drift)
        later = multiply(then, z_rotation(during / 2 + later_angle))
        wanted, synthesizer = undo(self.pending, earlier), self._synthesizer(block.is_unhurried)
        if block.goal is Goal.UP_TO_Z:
            found = synthesizer.aligned(wanted, self.frame_tick(start), multiply(after, later))
        else:
            found = synthesizer.exact(multiply(su2.inverse(later), wanted), self.frame_tick(start))
        return Plan(block, found.steps, start, earlier, later)

    def play(self, plan: Plan, after: SU2 = IDENTITY) -> list[Played]:
        """What is pending once ``after`` has acted too is a Z, or nothing if the block is exact."""
        ideal, left = self.pending, IDENTITY
        if plan.block.goal is Goal.UP_TO_Z:
            # The T nearest to what is made, for which after · T = RZ(z) · pending.
            turn = z_rotation(su2.z_angle(undo(multiply(after, plan.made), self.pending)))
            ideal, left = multiply(su2.inverse(after), multiply(turn, self.pending)), su2.inverse(turn)
        aim, correction = ideal, None
        if plan.earlier != IDENTITY or plan.later != IDENTITY:
            aim = multiply(su2.inverse(plan.later), undo(ideal, plan.earlier))
            correction = undo(aim, ideal)
            self.follow_drift(plan.block, plan.stop - plan.start, aim, ideal)
        played = self._emit(plan.schedules, plan.start, ideal, correction)
        self.pending, self.sources = left, ()
        return played

    def follow_drift(self, block: Block, ticks: int = 0, aim: SU2 = IDENTITY, ideal: SU2 = IDENTITY) -> None:
        """Pass a slot, in the middle of which schedules of so many ticks make ``aim`` at an even pace."""
        before, during, after = block.drifts
        playing = during * min(ticks / block.ticks, 1) if block.ticks else 0.0
        drift = undo(multiply(aim, multiply(z_rotation(before + (during - playing) / 2), self.drift)), ideal)
        drift = multiply(su2.from_vector(*(playing * part for part in mean_z(aim))), drift)
        a, b = multiply(z_rotation((during - playing) / 2 + after), drift)
        # Each correction is made from the drift, so rounding in its norm would double with every block.
        norm = math.hypot(abs(a), abs(b))
        self.drift = a / norm, b / norm

    def decouple(self, block: Block, start: int) -> list[Played]:
        schedule, turn = pulse = self._synthesizer().flip(self.frame_tick(start))
        self.follow_drift(block, schedule.ticks, turn, turn)
        self.pending = undo(self.pending, turn)
        return self._emit([pulse], start, turn, first_part=DECOUPLING)

    def hold_until(self, tick: int) -> list[Played]:
        """An empty schedule, if the qubit is free before then."""
        if tick <= self.now:
            return []
        return self._emit(self._synthesizer().nothing(), tick, IDENTITY, first_part=DECOUPLING)

    def _emit(
        self,
        schedules: Schedules,
        start: int,
        product: SU2,
        correction: SU2 | None = None,
        first_part: int = 0,
    ) -> list[Played]:
        """From tick ``start``, play schedules whose ideals multiply to exactly ``product``."""
        design, played = self._controls.design(self.qubit), []
        for part, (schedule, ideal) in enumerate(schedules):
            is_last = part == len(schedules) - 1
            ideal = product if is_last else ideal
            product = undo(product, ideal)
            stamp = self._stamp._replace(
                design=design,
                start=self.frame_tick(start),
                wait=start - self.now,
                part=first_part + part,
                correction=correction if is_last else None,
                rewinds=self.rewinds,
                sources=() if first_part else self.sources,
            )
            played.append(Played(self.qubit, schedule, ideal, stamp))
            self._timeline.drive(self.qubit, stamp.wait + schedule.ticks)
            start += schedule.ticks
        return played

    def make_way(self, gate: Given) -> tuple[list[Played], int, SU2]:
        """Let a user's bitstream act about the axis that it has from tick 0. Also give its start and RZ(φ).

        From a start with precession φ it makes U' = RZ(φ) U RZ(−φ). As U = RZ(−φ) U' RZ(φ), the
        first RZ(φ) must be played before it, and RZ(−φ) is pending after it.
        """
        earlier = z_rotation(self._controls.chip.rotating_frame(self.qubit, gate.stamp.start or 0))
        self.pending = multiply(su2.inverse(earlier), self.pending)
        is_z = abs(self.pending[1]) < su2.DIAGONAL
        start, played = self.now + (self._wait_for_axis() if is_z else 0), []
        # A later start changes the plan. Its length is bounded, so this ends.
        while True:
            wanted = multiply(self.frame(start), self.pending)
            if is_z and abs(wanted[0].imag) < ZERO:
                break
            plan = Plan(Block(), self._synthesizer().exact(wanted, self.frame_tick(self.now)).steps, self.now)
            if plan.stop <= start:
                played, wanted = self._emit(plan.schedules, plan.start, wanted), IDENTITY
                break
            start = plan.stop
        turn = undo(self.frame(start), earlier)
        # What is left of ``wanted`` is a sign.
        self.pending, self.sources = multiply(su2.inverse(turn), (complex(round(wanted[0].real)), 0j)), ()
        return played, start, turn

    def _wait_for_axis(self) -> int:
        """The shortest wait after which the precession all but cancels the pending Z, or else 0."""
        for wait in range(self._controls.chip.clock(self.qubit).ticks(_LONGEST_WAIT)):
            if 2 * abs((self.frame(self.now + wait)[0] * self.pending[0]).imag) < _AXIS_TOLERANCE:
                return wait
        return 0
