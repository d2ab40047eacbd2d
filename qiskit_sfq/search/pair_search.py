"""The search for a pair's cross-resonance schedules.

1. Survey: try a coarse grid of shapes in both directions, the quickest first.
2. Refine: try more lengths of the best shapes, and the shapes beside them.
3. Polish: search the best drafts' ramps harder, in a model with more levels.

The amount of work is fixed, so the result does not depend on the computer's speed. The search knows
nothing of T1 and T2. It looks both for the least error and for a short gate, and the choice comes later.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_sfq._work import with_progress
from qiskit_sfq.schedules.cross_resonance import (
    MAX_CELL,
    MAX_PERIODS,
    MAX_WINDOW,
    RAMP_CELLS,
    CrossResonanceSchedule,
)
from qiskit_sfq.search.pair_drafts import PLAIN_RAMP, Draft
from qiskit_sfq.search.pair_lengths import Shape, drafts_for, estimated_periods, train_durations
from qiskit_sfq.search.pair_model import FINE_LEVELS, DrivenPair
from qiskit_sfq.search.pair_ramps import best_ramps

MAX_DURATION = 2e-6
# Error for each second of a gate. The first is charged even without decay, so that no gate is slow for
# a negligible gain. The second is what a pair with T1 and T2 near 200 µs loses.
TIME_PRICE = 150.0
PRICES = (TIME_PRICE, 6000.0)

_SURVEY_CELLS = (1, 3, 5, 8, 14)
_SURVEY_WINDOWS = (64, 58, 52, 47, 42, 38, 34, 30, 26, 23, 20, 17, 14, 12, 10, 8, 6, 5, 4, 3, 2, 1)
_SURVEY_BATCH, _SURVEY_BATCHES = 20, 8
_REFINEMENTS, _SHAPES_REFINED = 6, 18
_POLISHED = 10
_TICKS_AT_ONCE = 600_000


class Trial(NamedTuple):
    """A draft with the best ramp found for it."""

    control: int
    draft: Draft
    choices: np.ndarray
    error: float
    duration: float

    def cost(self, price: float) -> float:
        return self.error + price * self.duration

    def schedule(self, clock_frequency: float) -> CrossResonanceSchedule:
        ramp = "".join(f"{choice:02b}" for choice in self.choices)
        return CrossResonanceSchedule(ramp, **self.draft._asdict(), clock_frequency=clock_frequency)


class _Option(NamedTuple):
    control: int
    shape: Shape


def search_pair(directions: Sequence[DrivenPair]) -> list[Trial]:
    """Good schedules, for a pair given once with each qubit as the control. None if all are too long."""
    search = _Search(directions)
    stages: list[Callable[[], None]] = [search.survey] * _SURVEY_BATCHES + [search.refine] * _REFINEMENTS
    for stage in with_progress(stages, len(stages), None):
        stage()
    return search.polished()


class _Search:
    def __init__(self, directions: Sequence[DrivenPair]) -> None:
        self.directions = directions
        self.train_durations = [train_durations(pair) for pair in directions]
        self.trials: list[Trial] = []
        self.untried: dict[_Option, list[Draft]] = {}
        grid = product(range(len(directions)), _SURVEY_CELLS, _SURVEY_WINDOWS)
        options = (_Option(control, Shape(cell, window)) for control, cell, window in grid)
        self.unsurveyed = sorted(filter(self._is_possible, options), key=self._duration)

    def survey(self) -> None:
        """Try the next few shapes of the grid, unless their length alone costs more than the best gate."""
        best = min((trial.cost(TIME_PRICE) for trial in self.trials), default=np.inf)
        batch, self.unsurveyed = self.unsurveyed[:_SURVEY_BATCH], self.unsurveyed[_SURVEY_BATCH:]
        self._try([option for option in batch if TIME_PRICE * self._duration(option) < best])

    def refine(self) -> None:
        """At each price, try two more lengths of some shapes at or beside the best trials."""
        for price in PRICES:
            chosen: list[_Option] = []
            for trial in sorted(self.trials, key=lambda trial: trial.cost(price)):
                beside = [option for option in self._beside(trial) if option not in chosen]
                chosen += sorted(beside, key=lambda option: -len(self.untried.get(option, range(99))))[:3]
                if len(chosen) >= _SHAPES_REFINED:
                    break
            self._try(chosen * 2)

    def polished(self) -> list[Trial]:
        """The best trials at each price, after a wider search of their ramps in the finer model."""
        best = {
            (trial.control, trial.draft): trial
            for price in PRICES
            for trial in sorted(self.trials, key=lambda trial: trial.cost(price))[:_POLISHED]
        }
        polished: list[Trial] = []
        for control, pair in enumerate(self.directions):
            if trials := [trial for trial in best.values() if trial.control == control]:
                drafts, start = [t.draft for t in trials], np.array([t.choices for t in trials])
                fine = replace(pair, kept_levels=FINE_LEVELS)
                polished += _trials(control, fine, drafts, start, passes=3, width=256)
        return polished

    def _try(self, options: Sequence[_Option]) -> None:
        """Find a ramp for the next untried length of each option."""
        for control, pair in enumerate(self.directions):
            own = [option for option in options if option.control == control]
            if new := [option for option in dict.fromkeys(own) if option not in self.untried]:
                lengths = drafts_for(pair, [option.shape for option in new], list(map(self._periods, new)))
                self.untried.update(zip(new, lengths))
            if drafts := [self.untried[option].pop(0) for option in own if self.untried[option]]:
                start = np.tile(PLAIN_RAMP, (len(drafts), 1))
                self.trials += _trials(control, pair, drafts, start, passes=2, width=32)

    def _beside(self, trial: Trial) -> Iterator[_Option]:
        for cell, window in product((0, -1, 1), (0, -1, 1, -2, 2)):
            option = _Option(trial.control, Shape(trial.draft.cell + cell, trial.draft.window + window))
            if self._is_possible(option):
                yield option

    def _is_possible(self, option: _Option) -> bool:
        cell, window = option.shape
        return (
            1 <= cell <= MAX_CELL
            and 1 <= window <= MAX_WINDOW
            and 2 * RAMP_CELLS * cell <= self._periods(option) <= MAX_PERIODS
            and self._duration(option) <= MAX_DURATION
        )

    def _periods(self, option: _Option) -> float:
        train = self.train_durations[option.control][option.shape.window - 1]
        return estimated_periods(self.directions[option.control], train, option.shape.cell)

    def _duration(self, option: _Option) -> float:
        return self._periods(option) / self.directions[option.control].frequency


def _trials(
    control: int, pair: DrivenPair, drafts: Sequence[Draft], start: np.ndarray, *, passes: int, width: int
) -> Iterator[Trial]:
    at_once = max(1, _TICKS_AT_ONCE // max(draft.ticks for draft in drafts))
    for first in range(0, len(drafts), at_once):
        batch = slice(first, first + at_once)
        found = best_ramps(pair, drafts[batch], start[batch], passes=passes, width=width)
        for draft, choices, error in zip(drafts[batch], *found):
            yield Trial(control, draft, choices, float(error), draft.ticks / pair.clock_frequency)
