"""Cutting pulses into instructions: the longest gaps that play the same ticks, with literals between them.

Tick j of a train on a shared clock has the phase (j + 1) × step, modulo a turn. It kicks if that phase lies
in an arc, whose ends are on a grid of 2^phase_bits. The window is shut at phase 0, before the first tick, and
must be shut again on the last. So a train fits for as long as an arc holds all kicks and no other tick.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qiskit_sfq.hardware.sfq.layout import MAX_TAPE, Layout
from qiskit_sfq.hardware.sfq.tracks import Pulses

# A window is open for at most so many ticks.
_LONGEST_OPENING = 64
# How many starts are scanned at once, and how many are compared from the first that fits.
_SCANNED, _COMPARED = 96, 24
_LONGEST_TRAIN = 2**16


class Gap(NamedTuple):
    start: int
    ticks: int
    train: int | None = None
    phases: tuple[int, int] = (0, 0)
    """The top bits with which the opening and the closing accumulator start."""


class Instruction(NamedTuple):
    gap: Gap
    literal: np.ndarray
    """A mask for each tick."""


class Fitter(NamedTuple):
    layout: Layout
    steps: Sequence[int]
    pulses: Pulses

    @property
    def reach(self) -> int:
        """Whether a gap can start on a tick shows within so many."""
        return self.layout.shortest_gap(True) + _LONGEST_OPENING * bool(self.steps)

    def instructions(self, start: int, end: int) -> Iterator[Instruction]:
        """Those that play just these ticks. A gap must fit at ``start``."""
        shortest = self.layout.shortest_literal
        gap: Gap | None = self._best_gap(start, 1, end - shortest)
        while gap:
            after = gap.start + gap.ticks
            found = self.next_start(after + shortest, end, end - shortest)
            following = None if found is None else self._best_gap(found, _COMPARED, end - shortest)
            yield Instruction(gap, self.pulses.spelled(after, following.start if following else end))
            gap = following

    def next_start(self, start: int, before: int, end: int) -> int | None:
        """The first tick from ``start`` and before ``before`` with a gap that is over by ``end``."""
        for first in range(start, min(before, start + MAX_TAPE), _SCANNED):
            if gaps := self._gaps(first, min(_SCANNED, before - first), end, self.reach):
                return min(gap.start for gap in gaps)
        return None

    def _best_gap(self, start: int, count: int, end: int) -> Gap:
        """The gap that saves the most bits, among those that start on one of ``count`` ticks."""
        limit = 4 * self.reach
        while True:
            gaps = self._gaps(start, count, end, limit)
            trains = [gap.ticks for gap in gaps if gap.train is not None]
            if limit > _LONGEST_TRAIN or max(trains, default=0) < limit - _LONGEST_OPENING:
                return max(gaps, key=lambda gap: gap.ticks - self.layout.header_bits(gap.train is not None))
            limit *= 3

    def _gaps(self, start: int, count: int, end: int, limit: int) -> list[Gap]:
        """The longest gaps of each kind from each of ``count`` ticks. A train takes at most ``limit``."""
        layout, starts = self.layout, np.arange(start, start + count)
        following = self.pulses.ticks[np.searchsorted(self.pulses.ticks, start) :][:count]
        silences = np.minimum(np.append(following, end)[np.searchsorted(following, starts)], end) - starts
        gaps = [Gap(*pair) for pair in zip(starts.tolist(), silences.tolist())]
        if layout.trains:
            kicks = sliding_window_view(self.pulses.spelled(start, start + count + limit - 1) > 0, limit)
            allowed = starts[:, None] + np.arange(limit) < end
            if layout.ring:
                fits = np.logical_and.accumulate(
                    allowed & (kicks == (np.arange(limit) % layout.ring == 0)), 1
                )
                gaps += [Gap(*pair, 0) for pair in zip(starts.tolist(), fits.sum(axis=1).tolist())]
            for train, step in enumerate(self.steps):
                windows = zip(starts.tolist(), *_windows(kicks, allowed, step, layout))
                gaps += [Gap(tick, ticks, train, (opens, closes)) for tick, ticks, opens, closes in windows]
        shortest = [layout.shortest_gap(has_train) for has_train in (False, True)]
        return [gap for gap in gaps if gap.ticks >= shortest[gap.train is not None]]


def _windows(kicks: np.ndarray, allowed: np.ndarray, step: int, layout: Layout) -> list[list[int]]:
    """For each row of ticks: the length of the longest train that fits, and its two phases."""
    turn, grid = 2**layout.step_bits, 2 ** (layout.step_bits - layout.phase_bits)
    kicks, allowed = np.pad(kicks, ((0, 0), (1, 0))), np.pad(allowed, ((0, 0), (1, 0)))
    phases = (np.arange(kicks.shape[1], dtype=np.int64) * step % turn).astype(np.int32)
    # Measured from the first kick, the arc does not wrap.
    origin = phases[kicks.argmax(axis=1)][:, None]
    ahead = (phases - origin) & (turn - 1)
    inside = np.where(kicks, ahead - turn * (ahead >= turn // 2), 0)
    opens = (origin + np.minimum.accumulate(inside, axis=1)) // grid
    closes = (origin + np.maximum.accumulate(inside, axis=1)) // grid + 1
    below = origin + np.maximum.accumulate(np.where(kicks, 0, ahead), axis=1) - turn
    above = origin + np.minimum.accumulate(np.where(kicks, turn, ahead), axis=1)
    fits = allowed & ~kicks & (below < opens * grid) & (closes * grid <= above)
    # A window that shut and opened again within one tick would stay shut.
    fits &= (closes - opens) * grid + step <= turn
    lengths = (fits * np.arange(fits.shape[1])).max(axis=1)
    edges = (-edge[np.arange(len(lengths)), lengths] % 2**layout.phase_bits for edge in (opens, closes))
    return [values.tolist() for values in (lengths, *edges)]
