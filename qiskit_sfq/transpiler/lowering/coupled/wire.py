"""One qubit of a lowering that cancels ZZ.

The ideals still multiply to the source. What changes is the aim. If the qubit has drifted by W before a block
and will drift by E after it, the block whose ideal is T is made to play P = E† T W†, so that E P W = T. Its
last schedule records the difference as its *correction*.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from qiskit.circuit import Qubit

from qiskit_sfq.program.drift import Activity, Drift
from qiskit_sfq.schedules.kinds import SharedClockSchedule
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.shared.synthesizer import SharedSynthesizer
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2, multiply, undo, z_rotation
from qiskit_sfq.transpiler.gates.text import FLIP
from qiskit_sfq.transpiler.lowering.coupled.decoupling import Signs, Wait
from qiskit_sfq.transpiler.lowering.loops.known import Known
from qiskit_sfq.transpiler.lowering.wire import Block, Output, Steps, Wire

# A drift of less than this, which is an error of 1e-6, gets no block of its own.
_NEGLIGIBLE = 1.2e-3
# A block that ends a wait begins this much before it should need to, in s.
_MARGIN = 4e-9
# A two-qubit gate seldom moves more than this of its control into the other level.
_TILTED = 0.15
_HALF_TURN = (0j, 1 + 0j)


@dataclass
class History:
    """What all the qubits have done so far."""

    activity: Activity
    signs: dict[int, Signs] = field(default_factory=lambda: defaultdict(Signs))
    drifts: dict[int, Drift] = field(default_factory=dict)

    def drift(self, qubit: int) -> Drift:
        if qubit not in self.drifts:
            self.drifts[qubit] = Drift(self.activity, qubit)
        return self.drifts[qubit]

    def for_branch(self, starts: Mapping[int, int]) -> History:
        """A separate history for a branch, which these qubits begin at these ticks."""
        chip = self.activity.chip
        branch = History(Activity(chip, chip))
        for qubit, start in starts.items():
            if not self.drift(qubit).is_classical:
                branch.drift(qubit).start(start, self.drift(qubit).at(start))
            for other in (qubit, *chip.neighbours(qubit)):
                branch.activity.set_state(other, 0, self.activity.states[other])
                if self.activity.level(other) is None:
                    branch.signs[other].change(0)
        return branch


class CoupledWire(Wire):
    def __init__(self, qubit: Qubit, index: int, output: Output, history: History) -> None:
        super().__init__(qubit, index, output)
        self.history, self.activity = history, history.activity
        self.drift, self.signs = history.drift(index), history.signs[index]
        self._not_before = 0
        self._is_unhurried = False

    @property
    def is_at_rest(self) -> bool:
        """Whether the qubit is known to be in 0."""
        return self.activity.level(self.index) == 0

    def needs_block(self, tick: int, exact: bool) -> bool:
        """Whether anything must be played if the qubit is to be right at ``tick``, exactly or up to Z."""
        drift = self.drift.at(tick)
        if exact:
            return not self.is_flushed or not _is_negligible(drift)
        return self.has_rotation or abs(drift[1]) > _NEGLIGIBLE

    def block_ticks(self, after: SU2 = IDENTITY, exact: bool = False) -> int:
        """About how long the block will be."""
        return self._synthesizer().estimate(su2.tilt(undo(after, self.pending)), exact)[1]

    def wake(self, tick: int) -> None:
        """From this tick on, nothing is known of the qubit's state."""
        self.activity.set_state(self.index, tick, None)
        self.drift.start(tick)
        self.signs.change(tick, basis=True)

    def assume(self, state: Known) -> None:
        """At the start or the end of a loop: the qubit has no drift, and only this is known of it."""
        self.drift.end(self.now)
        if Known.LIVE in state:
            self.wake(self.now)
        elif Known.MEASURED in state:
            self.activity.set_state(self.index, self.now, None)
            self.signs.change(self.now, basis=True, is_read=True)
        else:
            self.come_to_rest(self.now)

    def come_to_rest(self, tick: int) -> None:
        """From this tick on, the qubit is in 0."""
        self.activity.set_state(self.index, tick, IDENTITY)
        self.mark_if_known(tick)

    def mark_if_known(self, tick: int) -> None:
        """A qubit in a known level has no ZZ to decouple."""
        if self.activity.level(self.index) is not None:
            self.signs.change(tick, basis=True, sign=0, is_read=True)

    def settle(self) -> None:
        """A two-qubit gate tilts a control that was in 0 or 1. Put it back, so that it needs no flips."""
        state = self.activity.states[self.index]
        if state is None or self.activity.level(self.index) is not None:
            return
        if min(abs(state[0]), abs(state[1])) ** 2 < _TILTED:
            turn = (
                su2.inverse(state)
                if abs(state[0]) > abs(state[1])
                else multiply(_HALF_TURN, su2.inverse(state))
            )
            for step in self._synthesizer().aligned(turn, self.frame_tick(self.now)).steps:
                self._play_extra(step, self.now, is_read=False)

    def _play_extra(self, step: tuple[SharedClockSchedule, SU2], start: int, is_read: bool) -> None:
        """Play a schedule that the source does not ask for, and which the next block will undo."""
        self._emit([step], start, step[1], None, FLIP, is_read)
        self.pending = undo(self.pending, step[1])

    def _synthesizer(self) -> SharedSynthesizer:
        return self.output.controls.shared_synthesizer(self.index, self.output.level, self._is_unhurried)

    def hurry(self) -> None:
        """Forget what :meth:`spend_wait` chose."""
        self._not_before, self._is_unhurried = 0, False

    def spend_wait(
        self, until: int, after: SU2 | None, *, exact: bool = False, is_read: bool = False
    ) -> None:
        """Flip the qubit before tick ``until`` if that gains, and choose when and how gently its block plays.

        Args:
            until: The tick by which the block should be over.
            after: What follows the block, as in :meth:`plan`. None if no block is to come by then.
            exact: Whether the block may leave no Z.
            is_read: Whether the qubit is already in the basis in which it will be measured.
        """
        is_known = self.activity.level(self.index) is not None
        flipped = not is_known and self._decouple(until, after, exact, is_read)
        if after is None:
            return
        tilt, margin = su2.tilt(undo(after, self.pending)), self.output.controls.chip.clock(0).ticks(_MARGIN)
        self._is_unhurried = until - self.now > 2 * self.block_ticks(after, exact) + 4 * margin
        # The neighbours have counted on a known level, or on the pattern of flips, so those must last.
        error, ticks = self._synthesizer().estimate(tilt, exact)
        late = until - ticks - margin
        harm_now, harm_late = (
            self.activity.interruption_error(self.index, t, ticks, tilt) for t in (self.now, late)
        )
        if flipped or is_known or harm_now > harm_late + error:
            self._not_before = late

    def _decouple(self, until: int, after: SU2 | None, exact: bool, is_read: bool) -> bool:
        synthesizer = self._synthesizer()
        flip_error, flip_ticks = synthesizer.flip_figures
        if until - self.now < flip_ticks:
            return False
        if after is None:
            # The next block is not known yet, and a flip may well make it longer.
            ends, errors = [until, until], [0.0, flip_error / 2]
        else:
            tilt = su2.tilt(undo(after, self.pending))
            blocks = [synthesizer.estimate(angle, exact) for angle in (tilt, math.pi - tilt)]
            ends, errors = [until - ticks for _, ticks in blocks], [error for error, _ in blocks]
        rates = {other: -rate / 2 for other, rate in self.activity.rates(self.index).items()}
        wait = Wait(self.index, self.now, until, self.history.signs, rates)
        added = partial(self.activity.interruption_error, self.index, ticks=flip_ticks)
        starts = wait.best_flips(flip_ticks, flip_error, added, ends, errors)
        for start in starts:
            self._play_extra(synthesizer.flip(self.frame_tick(start)), start, is_read)
        return bool(starts)

    def plan(self, after: SU2 = IDENTITY, until: int = 0, then: SU2 = IDENTITY, exact: bool = False) -> Block:
        """Schedules after which the qubit is right at tick ``until``, once it has also drifted by ``then``.

        Unless ``exact``, that is up to a Z, and once ``after`` has acted.
        """
        start = max(self.now, self._not_before)
        # Half of the drift during the block is taken to come before it, and half after it.
        middle = start + self.block_ticks(after, exact) / 2
        earlier = multiply(z_rotation(self.activity.angle(self.index, start, middle)), self.drift.at(start))
        later = multiply(then, z_rotation(self.activity.angle(self.index, middle, max(until, middle))))
        wanted, synthesizer = undo(self.pending, earlier), self._synthesizer()
        if exact:
            plan = synthesizer.exact(multiply(su2.inverse(later), wanted), self.frame_tick(start))
        else:
            plan = synthesizer.aligned(wanted, self.frame_tick(start), multiply(after, later))
        return Block(plan.steps, start, earlier, later)

    def play(
        self, block: Block, after: SU2 = IDENTITY, *, exact: bool = False, is_read: bool = False
    ) -> None:
        """Play a planned block. What is pending once ``after`` has acted too is a Z, or nothing if exact."""
        ideal, left = (
            (self.pending, IDENTITY) if exact else self.split(multiply(block.later, block.made), after)
        )
        aim = multiply(su2.inverse(block.later), undo(ideal, block.earlier))
        self._emit(block.steps, block.start, ideal, undo(aim, ideal), 0, is_read)
        self.pending, self.rotations = left, 0
        self.hurry()

    def _emit(
        self, steps: Steps, start: int, ideal: SU2, correction: SU2 | None, part: int, is_read: bool
    ) -> None:
        rewound = start - self.frame_tick(start)
        for played in self.emit(steps, ideal, start - self.now, correction, part):
            assert played.stamp.start is not None
            start, ticks = played.stamp.start + rewound, played.schedule.ticks
            self.drift.play(start, ticks, played.ideal, played.stamp.correction)
            self.activity.add_schedule(self.index, start, ticks, played.ideal)
            if ticks:
                self.signs.rotate(start + ticks // 2, su2.tilt(played.ideal), is_read)
                self.mark_if_known(start + ticks // 2)

    def flush_up_to_z(self) -> None:
        if self.needs_block(self.now, exact=False):
            self.play(self.plan())
        self.rotations = 0

    def plan_closing(self, end: int) -> Block:
        return self.plan(until=end, then=self.rewinding(end), exact=True)

    def play_closing(self, block: Block) -> None:
        self.play(block, exact=True)

    def end_branch(self, expected: Drift, in_loops: int) -> None:
        """Leave nothing pending, and the drift that the circuit around a branch expects.

        That counts no time ``in_loops``, which leave no drift.
        """
        middle = self.now + self.block_ticks(exact=True) / 2
        miss = undo(self.drift.at(self.now), expected.at(self.now - in_loops))
        if not self.is_flushed or not (self.drift.is_classical or _is_negligible(miss)):
            self.play(self.plan(then=su2.inverse(expected.at(middle - in_loops)), exact=True), exact=True)
        self.flush_all()


def _is_negligible(drift: SU2) -> bool:
    return math.hypot(drift[0].imag, abs(drift[1])) < _NEGLIGIBLE
