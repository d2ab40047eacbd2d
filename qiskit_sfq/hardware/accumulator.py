"""The narrowest accumulator that kicks on the very ticks that a qubit's 24-bit rule does.

With b bits and a rounded step, tick k of a train has the phase (start + k × step) mod 2ᵇ. The train is
unchanged if its kicks' phases fill an arc that holds no other tick's. Each word may choose its start, which
moves that arc to 0. The words of one window must agree on a width that covers the arc and no more ticks.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq.schedules.shared_clock import ACCUMULATOR_BITS, SharedClockRule, Train


class Accumulator(NamedTuple):
    """A tick kicks if its phase is at most its window's width."""

    bits: int
    step: int
    widths: list[int]
    """For each of the rule's windows."""
    starts: list[int]
    """For each train."""

    def padded(self, bits: int) -> Accumulator:
        """The same phases in more bits."""
        shift = bits - self.bits
        widths, starts = ([value << shift for value in values] for values in (self.widths, self.starts))
        return Accumulator(bits, self.step << shift, widths, starts)


def full_accumulator(rule: SharedClockRule, trains: Sequence[Train]) -> Accumulator:
    starts = [rule.train_start(train)[1] for train in trains]
    return Accumulator(ACCUMULATOR_BITS, rule.step, list(rule.widths), starts)


def narrowest_accumulator(rule: SharedClockRule, trains: Sequence[Train]) -> Accumulator:
    kicks = {train: rule.train_kicks(train) for train in trains}
    for bits in range(2, ACCUMULATOR_BITS):
        below = rule.step >> (ACCUMULATOR_BITS - bits)
        for step in (below, below + 1):
            if found := _fit(bits, step, len(rule.widths), kicks):
                widths, starts = found
                return Accumulator(bits, step, widths, [starts[train] for train in trains])
    return full_accumulator(rule, trains)


def _fit(
    bits: int, step: int, windows: int, kicks: dict[Train, np.ndarray]
) -> tuple[list[int], dict[Train, int]] | None:
    """Each window's width and each train's start, if there are any that keep all the kicks."""
    turn, widths, arcs = 2**bits, [0] * windows, {}
    for train, kicked in kicks.items():
        if (arc := _arc(step * np.arange(len(kicked)), kicked, turn)) is None:
            return None
        arcs[train] = arc
        widths[train.window] = max(widths[train.window], arc.high - arc.low)
    if any(widths[train.window] > arc.last - arc.first for train, arc in arcs.items()):
        return None
    return widths, {t: -max(arc.first, arc.high - widths[t.window]) % turn for t, arc in arcs.items()}


class _Arc(NamedTuple):
    """The kicks' phases run from ``low`` to ``high``, and no other tick's lies from ``first`` to ``last``."""

    first: int
    low: int
    high: int
    last: int


def _arc(phases: np.ndarray, kicked: np.ndarray, turn: int) -> _Arc | None:
    # Count from a phase outside the arc, so that it does not wrap. No window is wider than half a turn.
    origin = -turn // 4 if kicked.all() else int(phases[~kicked][0])
    phases = (phases - origin) % turn
    inside, outside = phases[kicked], np.unique(np.append(phases[~kicked], [0, turn]))
    if not inside.size:
        inside = outside[[np.diff(outside).argmax()]] + 1
    low, high = int(inside.min()), int(inside.max())
    above = np.searchsorted(outside, low)
    if outside[above] <= high:
        return None
    return _Arc(*(origin + int(phase) for phase in (outside[above - 1] + 1, low, high, outside[above] - 1)))
