"""The pulses that an image sends on a group of lines, with its loops still folded."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qiskit_sfq.hardware.memories import STROBES
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.schedules.qubit_memory import QubitMemory, entries_of
from qiskit_sfq.schedules.repeats import Folded, Line

if TYPE_CHECKING:
    from qiskit_sfq.schedules.image import MemoryImage

_UP, _DOWN = 1, 2


class Pulses(NamedTuple):
    """Ticks in rising order, and for each a *mask* with a bit for each line that pulses."""

    ticks: np.ndarray
    masks: np.ndarray

    @property
    def first(self) -> int:
        return int(self.ticks[0])

    @property
    def last(self) -> int:
        return int(self.ticks[-1])

    def between(self, start: int, end: int) -> Pulses:
        part = slice(*np.searchsorted(self.ticks, [start, end]))
        return Pulses(self.ticks[part], self.masks[part])

    def moved(self, ticks: int) -> Pulses:
        return Pulses(self.ticks + ticks, self.masks)

    def spelled(self, start: int, end: int) -> np.ndarray:
        """The mask of every tick from ``start`` up to ``end``."""
        ticks, masks = self.between(start, end)
        spelled = np.zeros(end - start, np.uint8)
        spelled[ticks - start] = masks
        return spelled


@dataclass(frozen=True)
class Passes:
    """``count`` copies of ``body``, each ``period`` ticks after the last, and all ``offset`` ticks late."""

    body: Sequence[Pulses | Passes]
    period: int
    count: int
    offset: int = 0

    @cached_property
    def first(self) -> int:
        return self.offset + min(part.first for part in self.body)

    @cached_property
    def last(self) -> int:
        return self.offset + max(part.last for part in self.body) + (self.count - 1) * self.period

    def moved(self, ticks: int) -> Passes:
        return Passes(self.body, self.period, self.count, self.offset + ticks)

    def parts(self, start: int, end: int) -> Iterator[Pulses | Passes]:
        """The parts of its passes that reach into these ticks."""
        lowest = max(0, self.count - 1 - (self.last - start) // self.period)
        for number in range(lowest, min(self.count, (end - 1 - self.first) // self.period + 1)):
            late = self.offset + number * self.period
            yield from (p.moved(late) for p in self.body if p.first + late < end and p.last + late >= start)

    def loops(self, start: int, end: int) -> list[Passes]:
        """The loops directly inside it that reach into these ticks."""
        if not any(isinstance(part, Passes) for part in self.body):
            return []
        return [part for part in self.parts(start, end) if isinstance(part, Passes)]


class Track(NamedTuple):
    parts: Sequence[Pulses | Passes]
    lines: int = 1
    opposed: bool = False
    """Whether its two lines step up and down, so that they cancel on one tick."""
    has_one_program: bool = True
    """If not, other pulses may fall into a loop, and its passes differ."""
    only: int | None = None
    """Leave out all lines but this one."""

    def pulses(self, start: int, end: int) -> Pulses:
        found, waiting = [Pulses(np.zeros(0, np.int64), np.zeros(0, np.uint8))], list(self.parts)
        while waiting:
            if isinstance(part := waiting.pop(), Passes):
                waiting += part.parts(start, end)
            elif part.first < end and part.last >= start:
                found.append(part.between(start, end))
        ticks, places = np.unique(np.concatenate([part.ticks for part in found]), return_inverse=True)
        masks = np.zeros(len(ticks), np.uint8)
        np.bitwise_or.at(masks, places, np.concatenate([part.masks for part in found]))
        if self.opposed:
            masks[masks == _UP | _DOWN] = 0
        if self.only is not None:
            masks[:] = masks >> self.only & 1
        return Pulses(ticks[masks > 0], masks[masks > 0])


class _Timed(NamedTuple):
    """A line in ticks: its wait, its length, and its pulses from the end of the wait."""

    wait: int
    length: int = 0
    pulses: Pulses | None = None


def _pulses(masks: np.ndarray) -> Pulses:
    return Pulses(ticks := np.flatnonzero(masks).astype(np.int64), masks[ticks].astype(np.uint8))


def _parts(stored: Folded, timed: Callable[[Line], _Timed]) -> list[Pulses | Passes]:
    pending = list(reversed(stored.repeats))

    def walk(number: int, last: int, tick: int) -> tuple[list[Pulses | Passes], int]:
        parts: list[Pulses | Passes] = []
        while number <= last:
            wait, length, pulses = timed(line := stored.lines[number])
            if pending and pending[-1].first == number:
                repeat = pending.pop()
                body, end = walk(number, repeat.last, tick)
                period = end - tick - wait + timed((*line[:-1], repeat.wait)).wait
                parts += [Passes(body, period, repeat.returns + 1)] if body and period else body
                number, tick = repeat.last + 1, end + repeat.returns * period
                continue
            if pulses is not None and len(pulses.ticks):
                parts.append(pulses.moved(tick + wait))
            number, tick = number + 1, tick + wait + length
        return parts, tick

    return walk(0, len(stored.lines) - 1, 0)[0]


def _program_parts(memory: QubitMemory, entries: list[str], sent: dict[int, Pulses]) -> list[Pulses | Passes]:
    def timed(line: Line) -> _Timed:
        entry, axis, wait = line
        pulses = sent[entry].moved(axis) if entry in sent else None
        return _Timed(wait * memory.clock_multiple, len(entries[entry]), pulses)

    return _parts(memory.stored, timed)


def kick_track(image: MemoryImage, memory: QubitMemory) -> Track:
    entries = entries_of(memory, image.alphabets)
    kicks = (_pulses(np.frombuffer(entry.encode(), np.uint8) == ord("1")) for entry in entries)
    return Track(_program_parts(memory, entries, dict(enumerate(kicks))))


def strobe_track(image: MemoryImage, memory: QubitMemory) -> Track:
    def timed(line: Line) -> _Timed:
        name, _, timer, wait = line
        if timer != memory.qubit:
            return _Timed(0)
        pulse = _pulses(np.array([1 << STROBES.index(name)])) if name in STROBES else None
        return _Timed(wait * memory.clock_multiple, 0, pulse)

    return Track(_parts(image._stored_events, timed), len(STROBES))


def _steps(schedule: FluxSchedule) -> Pulses:
    steps = np.diff(schedule.levels, prepend=0, append=0)
    return _pulses(_UP * (steps > 0) + _DOWN * (steps < 0))


def flux_track(image: MemoryImage, drivers: Sequence[QubitMemory], pair: tuple[int, int]) -> Track:
    """The steps up and down that these qubits' programs send to one coupler."""
    parts = []
    for memory in drivers:
        gates = enumerate(memory.flux_gates, memory.first_flux_entry)
        steps = {entry: _steps(gate.schedule) for entry, gate in gates if gate.target in pair}
        parts += _program_parts(memory, entries_of(memory, image.alphabets), steps)
    return Track(parts, 2, opposed=True, has_one_program=len(drivers) == 1)
