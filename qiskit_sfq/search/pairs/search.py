"""The search for a pair's cross-resonance schedules.

A *shape* is a window and a cell. The clock's aliases spoil most windows of a pair, and which ones is hard
to foresee, so the search tries many and spends its time on those that do well:

1. Survey: try every window in both directions that is within the limit on length, the quickest first.
2. Refine: try more lengths of the best shapes, and the shapes beside them.
3. Polish: search the best drafts' ramps harder, at last in a model with more levels.

The amount of work is fixed, so the result does not depend on the computer's speed. The search knows
nothing of T1 and T2. It looks both for the least error, with that through the spectators, and for a short
gate. The choice comes later. Kicks that do harm are charged for throughout.

The drive changes the control's ZZ with a spectator, so some windows cancel it. Two other remedies are left
out, because each needs more than one word. Kicks that turn the target once round cut its ZZ error about
twentyfold, but untuned they add about 1e-3 to the gate's own. An echo, which turns the control over between
two half gates, removes its ZZ, but costs that turn and two more ramps.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.physics.time_price import BUSY_PRICE, LEAST_PRICE
from qiskit_sfq.schedules.cross_resonance import (
    MAX_CELL,
    MAX_PERIODS,
    MAX_WINDOW,
    RAMP_CELLS,
    CrossResonanceSchedule,
)
from qiskit_sfq.search.pairs import tuning
from qiskit_sfq.search.pairs.drafts import PLAIN_RAMP, Draft
from qiskit_sfq.search.pairs.lengths import Shape, drafts_for, estimated_periods, train_durations
from qiskit_sfq.search.pairs.limit import duration_limit, wait_cost
from qiskit_sfq.search.pairs.model import FINE_LEVELS, DrivenPair
from qiskit_sfq.search.pairs.ramps import best_ramps

PRICES = (LEAST_PRICE, BUSY_PRICE)
# An error of one qubit is this much larger as an average error of two.
PAIR_ERROR_RATIO = 6 / 5
_SURVEY_BATCH = 32
_TICKS_AT_ONCE = 600_000
# A usual search is over too soon for a bar of its own.
_TICKS_FOR_A_BAR = 30_000


class Trial(NamedTuple):
    """A draft with the best ramp found for it."""

    control: int
    draft: Draft
    choices: np.ndarray
    error: float
    """The pair's own, and that through its spectators."""
    duration: float
    wait_cost: float = 0.0
    kick_cost: float = 0.0

    def cost(self, price: float) -> float:
        return self.error + self.wait_cost + self.kick_cost + price * self.duration

    def schedule(self, clock_frequency: float) -> CrossResonanceSchedule:
        ramp = "".join(f"{choice:02b}" for choice in self.choices)
        return CrossResonanceSchedule(ramp, **self.draft._asdict(), clock_frequency=clock_frequency)


def _wait_cost(pair: DrivenPair, duration: float) -> float:
    return float(wait_cost(duration)) if pair.spectators else 0.0


class _Option(NamedTuple):
    control: int
    shape: Shape


def search_pair(directions: Sequence[DrivenPair]) -> list[Trial]:
    """Good schedules, for a pair given once with each qubit as the control. Empty if none has room."""
    search = _Search(directions)
    options = search.survey_options()
    if not options:
        return []
    stages: list[Callable[[], None]] = [
        partial(search.survey, options[first : first + _SURVEY_BATCH])
        for first in range(0, len(options), _SURVEY_BATCH)
    ]
    stages += [search.refine] * tuning.ROUNDS
    is_slow = search.duration(options[0]) * directions[0].clock_frequency > _TICKS_FOR_A_BAR
    for stage in with_progress(stages, len(stages), "Searching for a long gate" if is_slow else None):
        stage()
    deepened = _improved(directions, _best(search.trials, tuning.DEEPENED), passes=1, width=tuning.BEAMS[1])
    fine = [replace(pair, kept_levels=FINE_LEVELS) for pair in directions]
    return _improved(fine, _best(deepened, tuning.POLISHED), passes=2, width=tuning.BEAMS[2])


class _Search:
    def __init__(self, directions: Sequence[DrivenPair]) -> None:
        self.directions = directions
        self.train_durations = [train_durations(pair) for pair in directions]
        self.limit = duration_limit(directions)
        self.trials: list[Trial] = []
        self.untried: dict[_Option, list[Draft]] = {}

    def survey_options(self) -> list[_Option]:
        """Every window in both directions, the quickest first."""
        grid = product(range(len(self.directions)), range(1, MAX_WINDOW + 1), tuning.SURVEY_CELLS)
        options = [_Option(control, Shape(cells[w % len(cells)], w)) for control, w, cells in grid]
        return sorted(filter(self._is_possible, options), key=self.duration)

    def survey(self, options: Sequence[_Option]) -> None:
        """Try these, except where the time alone costs more than the best gate so far."""
        best = min((trial.cost(LEAST_PRICE) for trial in self.trials), default=np.inf)
        self._try([(option, PLAIN_RAMP) for option in options if self._time_cost(option) < best])

    def refine(self) -> None:
        """For the best shapes at each price, try more lengths, and the least tried shapes beside them."""
        starts = []
        for price in PRICES:
            parents: dict[_Option, Trial] = {}
            for trial in sorted(self.trials, key=lambda trial: trial.cost(price)):
                if len(parents) < tuning.SHAPES:
                    parents.setdefault(
                        _Option(trial.control, Shape(trial.draft.cell, trial.draft.window)), trial
                    )
            for option, trial in parents.items():
                beside = sorted(self._beside(option), key=self._times_tried)
                starts += [(option, trial.choices)] * 2 + [(other, PLAIN_RAMP) for other in beside[:3]]
        self._try(starts)

    def _try(self, starts: Sequence[tuple[_Option, np.ndarray]]) -> None:
        """Find a ramp for the next untried length of each option, from the choices given with it."""
        for control, pair in enumerate(self.directions):
            own = dict.fromkeys(option for option, _ in starts if option.control == control)
            if new := [option for option in own if option not in self.untried]:
                lengths = drafts_for(pair, [option.shape for option in new], list(map(self._periods, new)))
                for option, drafts in zip(new, lengths):
                    fitting = (d for d in drafts if d.ticks / pair.clock_frequency <= self.limit)
                    self.untried[option] = list(islice(fitting, tuning.LENGTHS_OF_A_SHAPE))
        trials = []
        for option, choices in starts:
            if self.untried[option]:
                draft = self.untried[option].pop(0)
                pair = self.directions[option.control]
                duration = draft.ticks / pair.clock_frequency
                trials.append(
                    Trial(option.control, draft, choices, np.inf, duration, _wait_cost(pair, duration))
                )
        self.trials += _improved(self.directions, trials, passes=1, width=tuning.BEAMS[0])

    def _time_cost(self, option: _Option) -> float:
        duration = self.duration(option)
        return LEAST_PRICE * duration + _wait_cost(self.directions[option.control], duration)

    def _times_tried(self, option: _Option) -> int:
        return tuning.LENGTHS_OF_A_SHAPE - len(self.untried[option]) if option in self.untried else 0

    def _beside(self, option: _Option) -> Iterator[_Option]:
        cell, window = option.shape
        stride = max(1, cell // 3)
        shapes = [Shape(cell + stride, window), Shape(cell - stride, window)]
        shapes += [Shape(cell, window + change) for change in (1, -1)]
        shapes += [Shape(cell + change, window) for change in (2 * stride, -2 * stride)]
        return filter(self._is_possible, (_Option(option.control, shape) for shape in shapes))

    def _is_possible(self, option: _Option) -> bool:
        cell, window = option.shape
        return (
            1 <= cell <= MAX_CELL
            and 1 <= window <= MAX_WINDOW
            and 2 * RAMP_CELLS * cell <= self._periods(option) <= MAX_PERIODS
            and self.duration(option) <= self.limit
        )

    def _periods(self, option: _Option) -> float:
        train = self.train_durations[option.control][option.shape.window - 1]
        return estimated_periods(self.directions[option.control], train, option.shape.cell)

    def duration(self, option: _Option) -> float:
        return self._periods(option) / self.directions[option.control].frequency


def _best(trials: Sequence[Trial], count: int) -> list[Trial]:
    """The ``count`` cheapest trials at each price."""
    ranked = (sorted(trials, key=lambda trial: trial.cost(price))[:count] for price in PRICES)
    return list({(trial.control, trial.draft): trial for trial in chain(*ranked)}.values())


def _improved(
    directions: Sequence[DrivenPair], trials: Sequence[Trial], *, passes: int, width: int
) -> list[Trial]:
    """The trials after a search of their ramps. Like drafts go together, since they share products."""
    improved = []
    for control, pair in enumerate(directions):
        own = sorted((t for t in trials if t.control == control), key=lambda trial: trial.draft.window)
        at_once = max(1, _TICKS_AT_ONCE // max((trial.draft.ticks for trial in own), default=1))
        for first in range(0, len(own), at_once):
            batch = own[first : first + at_once]
            drafts, start = [trial.draft for trial in batch], np.array([trial.choices for trial in batch])
            for trial, choices, error in zip(
                batch, *best_ramps(pair, drafts, start, passes=passes, width=width)
            ):
                improved.append(_with_kick_cost(pair, trial._replace(choices=choices, error=float(error))))
    return improved


def _with_kick_cost(pair: DrivenPair, trial: Trial) -> Trial:
    if not pair.kick_price:
        return trial
    kicks = trial.schedule(pair.clock_frequency).kicks
    return trial._replace(kick_cost=PAIR_ERROR_RATIO * pair.kick_price * kicks)
