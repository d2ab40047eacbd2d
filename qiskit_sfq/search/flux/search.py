"""The search for a cell's staircases.

1. Survey the coupler's range of flux, and choose a few tops. Each fixes the step and the number of steps.
2. Draft ramps that go slowly where a step disturbs most, and hold the top until the phase is π.
3. Fit the drafts' holds as real numbers, the better ones for longer.
4. Round the best to whole ticks, and polish them.

The amount of work and the random numbers are fixed, so the result does not depend on the computer's speed.
The search knows nothing of T1, T2 or spectators. The choice among its results comes later.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.cells import Cell
from qiskit_sfq.coupling.flux import cell_player
from qiskit_sfq.schedules.flux import MAX_HOLD, MAX_STEPS, FluxSchedule
from qiskit_sfq.search.flux import tuning
from qiskit_sfq.search.flux.holds import fitted, polished, rounded
from qiskit_sfq.search.flux.model import HalfGate


class Top(NamedTuple):
    flux_step: float
    steps: int


class _Trial(NamedTuple):
    top: Top
    error: float
    holds: np.ndarray


def search_cell(cell: Cell) -> list[FluxSchedule]:
    """Good staircases. Empty if none can reach a conditional phase of π in time."""
    tops = choose_tops(cell)
    trials = _search(cell, tops, 1)
    if trials and min(trial.error for trial in trials) > tuning.POOR_ERROR:
        trials += _search(cell, tops, tuning.SLOWER)
    return [
        FluxSchedule(tuple(holds[:-1]), top=holds[-1], flux_step=step, clock_frequency=cell.clock_frequency)
        for (step, _), _, holds in trials
    ]


def flux_range(cell: Cell) -> float:
    """The most flux above idle that a gate could want."""
    tunable = cell.tunable
    lowest = max(cell.first.transmon.frequency, cell.second.transmon.frequency) - tuning.OVERSHOOT
    # f01 + E_C goes as the root of E_J, and E_C is about −α.
    weakening = ((lowest - tunable.anharmonicity) / (tunable.frequency - tunable.anharmonicity)) ** 2
    return min(math.acos(min(weakening, 1)) / math.pi, tunable.max_flux) - (tunable.idle_flux or 0.0)


def choose_tops(cell: Cell) -> list[Top]:
    """The staircases to try. They keep to the coupler's own step and number of steps, if it has them."""
    reach, given = flux_range(cell), cell.tunable.flux_step
    most = min(cell.tunable.steps or (MAX_STEPS if given else tuning.STEPS), MAX_STEPS)
    if given:
        reach = min(reach, given * most)
    if reach < (given or 1e-3):
        return []
    step = reach / tuning.STEPS
    phases, needs = HalfGate(cell_player(cell, step, tuning.STEPS), tuning.FIT_EXCITATIONS).slow_ramp()
    ramp = _usual_holds(needs, cell.clock_frequency)
    on_top = np.maximum(np.pi - 2 * np.abs(np.cumsum(phases * ramp)), 0) / np.maximum(np.abs(phases), 1e-12)
    ticks = on_top + 2 * np.cumsum(ramp)
    if ticks.min() > tuning.MAX_DURATION * cell.clock_frequency:
        return []
    # Past the quickest top there is nothing to gain.
    shares = np.minimum.accumulate(on_top / ticks)[: ticks.argmin() + 1]
    fluxes = step * np.interp(np.negative(tuning.TOP_SHARES), -shares, np.arange(1, len(shares) + 1))
    if given:
        return sorted({Top(given, max(min(round(flux / given), most), 1)) for flux in fluxes})
    steps = min(most, tuning.STEPS)
    return sorted({Top(float(f"{flux / steps:.4g}"), steps) for flux in fluxes})


def _usual_holds(needs: np.ndarray, clock_frequency: float) -> np.ndarray:
    """Fewer steps are larger, and each is held for longer."""
    scale = clock_frequency * tuning.STEPS / len(needs)
    return np.minimum(
        tuning.LEAST_HOLD * scale + np.sqrt(tuning.GENTLENESS * scale * needs), tuning.LONGEST_HOLD * scale
    )


def _search(cell: Cell, tops: list[Top], slowness: int) -> list[_Trial]:
    clock, random = cell.clock_frequency, np.random.default_rng(0)
    players = {top: cell_player(cell, *top) for top in tops}
    smooth = {top: HalfGate(players[top], tuning.FIT_EXCITATIONS) for top in tops}
    whole = {top: HalfGate(players[top], tuning.POLISH_EXCITATIONS) for top in tops}
    longest = {top: _longest_holds(top.steps, clock * slowness) for top in tops}

    def fit(top: Top, holds: np.ndarray, rounds: int) -> _Trial:
        return _Trial(top, *fitted(smooth[top], holds, longest[top], rounds))

    def best(trials: list[_Trial], count: int) -> list[_Trial]:
        timed = [(trial, (2 * trial.holds.sum() - trial.holds[-1]) / clock) for trial in trials]
        timed.sort(key=lambda pair: pair[0].error + tuning.PRICE * pair[1])
        return [trial for trial, duration in timed if duration <= tuning.MAX_DURATION][:count]

    trials = []
    for top in tops:
        phases, needs = smooth[top].slow_ramp()
        usual = _usual_holds(needs, clock) * math.sqrt(slowness)
        for _ in range(tuning.DRAFTS):
            scatter = random.normal(0, tuning.PACE_SCATTER) + random.normal(0, tuning.HOLD_SCATTER, top.steps)
            draft = np.clip(usual * np.exp(scatter), 1, longest[top])
            draft[-1] = (np.pi - 2 * abs(phases[:-1] @ draft[:-1])) / max(abs(phases[-1]), 1e-12)
            trials.append(fit(top, np.clip(draft, 1, longest[top]), tuning.SHORT_FIT))
    trials = [fit(top, holds, tuning.LONG_FIT) for top, _, holds in best(trials, tuning.REFITTED)]
    trials = [
        _Trial(top, *polished(whole[top], rounded(holds, longest[top]), longest[top]))
        for top, _, holds in best(trials, tuning.POLISHED)
    ]
    return best(trials, tuning.POLISHED)


def _longest_holds(steps: int, clock_frequency: float) -> np.ndarray:
    """A hold of the ramp may fill a whole number of bits."""
    bits = round(math.log2(tuning.LONGEST_HOLD * clock_frequency * max(tuning.STEPS / steps, 1)))
    return np.append(np.full(steps - 1, min(2 ** max(bits, 1), MAX_HOLD)), MAX_HOLD)
