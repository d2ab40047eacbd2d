"""When each operation happens: as soon as possible, on a tick at which its qubit's clock lets it start.

The transpiler, the simulator, the report and the export all place operations with this one class.

It also keeps each qubit's rotating frame. On a shared clock, the same ticks make the same unitary in the lab
whenever they are played. So that they also make the same gates, the end of each pass of a loop turns the
frame back to where it was when the loop began. A *frame tick* is a tick, less all that was turned back.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.program.classical import Place
from qiskit_sfq.program.operations import (
    CZ,
    Barrier,
    Control,
    Delay,
    Measure,
    Operation,
    Phase,
    Play,
    Pulse,
    Reset,
    Store,
)
from qiskit_sfq.schedules.schedule import RawSchedule, Schedule


class Slot(NamedTuple):
    """An operation starts on ``qubit`` at tick ``start``, after ``idle`` ticks of free evolution."""

    qubit: int
    start: int
    idle: int
    pulse: Pulse | None = None
    """For a Play: what the qubit really gets, which is its pulse delayed by ``turn`` ticks."""
    turn: int = 0
    rewound: int = 0
    """The ticks by which loops have turned the qubit's frame back."""
    frame: float = 0.0
    """For a Play: the sum of the ``rz`` rotations that have moved the qubit's bitstreams so far."""

    @property
    def frame_tick(self) -> int:
        return self.start - self.rewound


class _Begun(NamedTuple):
    """A branching or a loop on a shared clock that has not ended."""

    start: int
    frame_ticks: dict[int, int]
    """Those of its qubits at the start."""
    is_loop: bool


@dataclass
class Timeline:
    """The state of time on the designed chip, after the operations placed so far."""

    chip: Chip
    free: dict[int, int] = field(default_factory=dict)
    """The tick at which each qubit is next free."""
    evolved: dict[int, int] = field(default_factory=dict)
    """The tick up to which slots have covered each qubit. One that is not listed is in its ground state
    or read for good, so waiting does nothing to it."""
    frames: dict[int, float] = field(default_factory=dict)
    """The sum of each qubit's clock-step Z rotations, in rad. They move later bitstreams instead."""
    ready: dict[Place, float] = field(default_factory=dict)
    """When the value of each bit or variable is known, in s."""
    used: dict[Place, float] = field(default_factory=dict)
    """When each was last read or written, in s."""
    entered: tuple[float, ...] = ()
    """When each open box began, in s."""
    rewound: dict[int, int] = field(default_factory=dict)
    """The ticks by which loops have turned each qubit's frame back."""
    begun: tuple[_Begun, ...] = ()

    def copy(self) -> Timeline:
        tables = dict(self.free), dict(self.evolved), dict(self.frames), dict(self.ready), dict(self.used)
        return Timeline(self.chip, *tables, self.entered, dict(self.rewound), self.begun)

    @property
    def duration(self) -> float:
        """The time at which the last qubit is free, in s."""
        return self._all_free(self.free)

    def frame_tick(self, qubit: int, tick: int) -> int:
        """For a tick since the qubit last ended a pass."""
        return tick - self.rewound.get(qubit, 0)

    def precession(self, qubit: int, tick: int) -> float:
        """The angle of the qubit's rotating frame at such a tick."""
        return self.chip.rotating_frame(qubit, self.frame_tick(qubit, tick))

    def frame_angle(self, qubit: int, tick: int) -> float:
        """The angle of the Z rotation that turns a qubit's played state at ``tick`` into the circuit's."""
        return self.frames.get(qubit, 0.0) + self.precession(qubit, tick)

    def frame_phases(self, qubit: int, tick: int, levels: int) -> np.ndarray:
        """That rotation's diagonal on all levels. Only ``rz`` gates count towards the global phase."""
        angle = self.frame_angle(qubit, tick)
        return np.exp(1j * (angle * np.arange(levels) - self.frames.get(qubit, 0.0) / 2))

    def place(self, operation: Operation) -> list[Slot]:
        """Advance past an operation, or up to the start of a control-flow block."""
        if isinstance(operation, Play):
            return [self._play(operation)] if len(operation.qubits) == 1 else self._pair(operation)
        if isinstance(operation, CZ):
            return self._stand_in(operation)
        if isinstance(operation, (Measure, Reset)):
            return [self._read(operation)]
        if isinstance(operation, Control):
            return self._enter(operation)
        if isinstance(operation, Phase) and operation.on_clock:
            self.frames[operation.qubit] = self.frames.get(operation.qubit, 0.0) + operation.angle
        elif isinstance(operation, Delay):
            ticks = self.chip.clock(operation.qubit).ticks(operation.seconds)
            self.free[operation.qubit] = self.free.get(operation.qubit, 0) + ticks
        elif isinstance(operation, Barrier):
            self._hold(operation.qubits, self._all_free(operation.qubits))
        elif isinstance(operation, Store):
            self._store(operation)
        return []

    def drive(self, qubit: int, ticks: int) -> None:
        """Advance a qubit past pulses that take so many ticks."""
        self.free[qubit] = self.evolved[qubit] = self.free.get(qubit, 0) + ticks

    def rewinds(self, control: Control) -> bool:
        """Whether it is a loop whose passes turn the frames back."""
        return control.repeats and self.chip.clock_frequency is not None

    def forks(self, control: Control) -> bool:
        """Whether, with no outcome known, each block needs a copy of the timeline, and then :meth:`join`."""
        return control.test is not None and not self.rewinds(control)

    @property
    def is_in_loop(self) -> bool:
        """Whether a loop that :meth:`rewinds` has begun."""
        return any(begun.is_loop for begun in self.begun)

    def ticks_of_pass(self, qubit: int, end: int) -> int:
        """How far a qubit's frame would be turned back, if the innermost loop ended its pass at ``end``."""
        loop = next(begun for begun in reversed(self.begun) if begun.is_loop)
        return self.frame_tick(qubit, end) - loop.frame_ticks[qubit]

    def rewind_angle(self, qubit: int, end: int) -> float:
        """The Z rotation that this is to the circuit."""
        return self.precession(qubit, end - self.ticks_of_pass(qubit, end)) - self.precession(qubit, end)

    def end_of_pass(self, loop: Control) -> int:
        """The tick at which the pass would end if nothing more were placed."""
        return max([self.begun[-1].start, *(self.free[qubit] for qubit in loop.qubits)])

    def end_pass(self, loop: Control, stands_for: int = 1) -> list[Slot]:
        """Advance to where a loop's next pass would begin. A first pass may stand for several."""
        if not self.rewinds(loop):
            return self._enter(loop) if loop.test else []
        start = self.begun[-1].start
        end = start + stands_for * (self.end_of_pass(loop) - start)
        self.rewound |= {qubit: end - tick for qubit, tick in self.begun[-1].frame_ticks.items()}
        self._end_at(loop, end)
        return []

    def leave(self, control: Control, by_jump: bool = False) -> None:
        """Advance past the end of control flow. Call it once, whether or not a block was entered."""
        if control.name == "box":
            *outer, start = self.entered
            self.entered = tuple(outer)
            if control.seconds is not None:
                self._fill_box(control, start + control.seconds)
        elif self._is_held_together(control):
            if control.repeats:
                self.end_pass(control)
            elif not by_jump and control.padded_ticks is not None:
                self._end_at(control, self.begun[-1].start + self.ticks_in_loops() + control.padded_ticks)
            self.begun = self.begun[:-1]

    def _is_held_together(self, control: Control) -> bool:
        return self.chip.clock_frequency is not None and (control.repeats or control.test is not None)

    def _end_at(self, control: Control, tick: int) -> None:
        end = self.chip.clock(0).seconds(tick)
        self.free |= dict.fromkeys(control.qubits, tick)
        self.ready |= dict.fromkeys(control.writes, end)
        self._use(control.reads | control.writes, end)

    def ticks_in_loops(self) -> int:
        """Those of the present branch. A loop in a branch holds all its qubits, so any one of them tells."""
        start, frame_ticks, _ = self.begun[-1]
        return next((tick - self.frame_tick(qubit, start) for qubit, tick in frame_ticks.items()), 0)

    def length_of_branch(self, control: Control) -> tuple[int, float]:
        """A key by which to find the longest."""
        return self.ticks_in_loops() if self.begun else 0, self._all_free(control.qubits)

    def _ticks_outside_loops(self, control: Control) -> int:
        end = max(self._all_free(control.qubits), _latest(self.used, control.reads | control.writes))
        return self.chip.clock(0).ticks(end) - self.begun[-1].start - self.ticks_in_loops()

    def join(self, control: Control, branches: list[Timeline]) -> None:
        """Continue after whichever branch is the longest. On a shared clock, all are padded to that one."""
        if self.chip.clock_frequency is not None:
            control.padded_ticks = max(0, *(one._ticks_outside_loops(control) for one in (self, *branches)))
        longest = max(branches, key=lambda branch: branch.length_of_branch(control), default=self)
        self.frames, self.rewound = longest.frames, longest.rewound
        for name in ("free", "evolved", "ready", "used"):
            latest = {} if branches and name == "evolved" else getattr(self, name)
            for times in (getattr(branch, name) for branch in branches):
                for key, time in times.items():
                    latest[key] = max(time, latest.get(key, 0))
            setattr(self, name, latest)

    def finish(self) -> list[Slot]:
        """The waits that bring every qubit that is still evolving to the end of the circuit."""
        duration = self.duration
        return [self._slot(qubit, self.chip.clock(qubit).ticks(duration)) for qubit in self.evolved]

    def start_of(self, operation: Operation) -> float:
        """When the operation would begin if it were placed now, in s."""
        if isinstance(operation, Store):
            return max(_latest(self.ready, operation.reads), self._may_write(operation.place.target))
        if isinstance(operation, Measure):
            return max(self._all_free([operation.qubit]), self._may_write([operation.clbit]))
        if isinstance(operation, Control):
            known = _latest(self.ready, operation.test.places) if operation.test else 0.0
            if self.rewinds(operation):
                # No pass may wait for a bit that the next does not wait for.
                places = operation.reads | operation.writes
                known = max(_latest(self.ready, places), _latest(self.used, places))
            return max(self._all_free(operation.qubits), known)
        return self._all_free(getattr(operation, "qubits", ()))

    def _all_free(self, qubits: Iterable[int]) -> float:
        return max((self.free.get(q, 0) / self.chip.clock(q).frequency for q in qubits), default=0.0)

    def _hold(self, qubits: Iterable[int], until: float) -> None:
        for qubit in qubits:
            self.free[qubit] = self.chip.clock(qubit).ticks(until)

    def _slot(self, qubit: int, start: int) -> Slot:
        return Slot(qubit, start, start - self.evolved.get(qubit, start), rewound=self.rewound.get(qubit, 0))

    def _play(self, play: Play) -> Slot:
        qubit, pulse, ticks, turn = play.qubits[0], play.pulse, play.ticks, 0
        start = self.free.get(qubit, 0) + play.wait
        if (frame := self.frames.get(qubit, 0.0)) and ticks and isinstance(pulse, (Schedule, RawSchedule)):
            # A Z rotation turns the axes of all later gates the other way.
            turn = round(-frame / math.tau * pulse.clock_multiple) % pulse.clock_multiple
            pulse = _delayed(pulse, turn) if turn else pulse
            ticks = pulse.ticks
        idle = start - self.evolved.get(qubit, start)
        self.drive(qubit, play.wait + ticks)
        return Slot(qubit, start, idle, pulse, turn, self.rewound.get(qubit, 0), frame)

    def _pair(self, play: Play) -> list[Slot]:
        start = max(self.free.get(qubit, 0) for qubit in play.qubits) + play.wait
        slots = [self._slot(qubit, start) for qubit in play.qubits]
        for qubit in play.qubits:
            self.free[qubit] = self.evolved[qubit] = start + play.ticks
        return slots

    def _stand_in(self, cz: CZ) -> list[Slot]:
        """The sign is applied at its start, and its duration is a wait."""
        start, slots = self._all_free(cz.qubits), []
        end = start + self.chip.stand_in(*cz.qubits).duration
        for qubit in cz.qubits:
            clock = self.chip.clock(qubit)
            slots.append(slot := self._slot(qubit, clock.ticks(start)))
            self.evolved[qubit], self.free[qubit] = slot.start, clock.ticks(end)
        return slots

    def _read(self, operation: Measure | Reset) -> Slot:
        qubit, clock = operation.qubit, self.chip.clock(operation.qubit)
        slot = self._slot(qubit, clock.ticks(self.start_of(operation)))
        self.free[qubit] = slot.start + clock.ticks(self.chip.measure_duration)
        if isinstance(operation, Reset) or operation.final:
            self.evolved.pop(qubit, None)
        elif qubit in self.evolved:
            self.evolved[qubit] = slot.start
        if isinstance(operation, Measure):
            self.ready[operation.clbit] = clock.seconds(self.free[qubit])
            self._use([operation.clbit], clock.seconds(slot.start))
        return slot

    def _store(self, store: Store) -> None:
        time = self.start_of(store)
        # Inside a branch, the value is not known before the branch is.
        self.ready |= {place: max(time, self.ready.get(place, 0.0)) for place in store.place.target}
        self._use(store.reads | store.place.target, time)

    def _may_write(self, places: Iterable[Place]) -> float:
        """On a shared clock a bit is overwritten only after its last use, so time order is program order."""
        return 0.0 if self.chip.clock_frequency is None else _latest(self.used, places)

    def _use(self, places: Iterable[Place], time: float) -> None:
        self.used |= {place: max(time, self.used.get(place, 0.0)) for place in places}

    def _enter(self, control: Control) -> list[Slot]:
        start = self.start_of(control)
        self._hold(control.qubits, start)
        if control.name == "box":
            self.entered += (start,)
        if self._is_held_together(control):
            tick = self.chip.clock(0).ticks(start)
            frame_ticks = {qubit: self.frame_tick(qubit, tick) for qubit in control.qubits}
            self.begun += (_Begun(tick, frame_ticks, control.repeats),)
        if control.test is None:
            return []
        self._use(control.test.places, start)
        self.ready |= {place: max(start, self.ready.get(place, 0.0)) for place in control.writes}
        # The wait so far belongs to no branch, so it is given out here, once.
        slots = [self._slot(qubit, self.free[qubit]) for qubit in control.qubits if qubit in self.evolved]
        self.evolved |= {slot.qubit: slot.start for slot in slots}
        return slots

    def _fill_box(self, box: Control, end: float) -> None:
        for qubit in box.qubits:
            clock = self.chip.clock(qubit)
            # A box's start and its delays are each rounded up, which may cost it a stride for each.
            if (late := self.free[qubit] - clock.ticks(end)) > clock.stride * (1 + box.delays):
                raise ValueError(
                    f"a box has a duration of {box.seconds:g} s, but what it holds takes "
                    f"{clock.seconds(late):g} s more than that on qubit {qubit}"
                )
            self.free[qubit] = max(self.free[qubit], clock.ticks(end))


def _latest(times: dict[Place, float], places: Iterable[Place]) -> float:
    return max((times.get(place, 0.0) for place in places), default=0.0)


@lru_cache(maxsize=16384)
def _delayed(schedule: Schedule | RawSchedule, ticks: int) -> Schedule | RawSchedule:
    """A bitstream that ends in too few zeros to be delayed takes one more period."""
    if isinstance(schedule, Schedule):
        return schedule.turned(ticks)
    moved = ("0" * ticks + schedule.bitstream).rstrip("0").ljust(schedule.ticks, "0")
    return RawSchedule(moved, schedule.clock_multiple, schedule.frequency)
