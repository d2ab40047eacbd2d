"""The steps of a plan: a pattern, then each qubit in turn, then a test on fresh chips."""

from __future__ import annotations

from collections.abc import Iterable
from operator import itemgetter

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import Progress
from qiskit_sfq.chip.chip import Chip, check_chip, refuse_tunable
from qiskit_sfq.diagnosis.verdict import LIMIT
from qiskit_sfq.planning import tuning
from qiskit_sfq.planning.patch import Patch, scatter
from qiskit_sfq.planning.pattern import best_pattern, colourings
from qiskit_sfq.planning.problem import Problem, checked_problem
from qiskit_sfq.planning.refine import best_clock, best_frequency
from qiskit_sfq.planning.result import FrequencyPlan, judge

MAX_SAMPLES = 10_000
# For the bar: a pattern's work over one move's.
_PATTERN_WORK = 50
# Every qubit's frequency, and the clock.
Design = tuple[np.ndarray, float]


def plan_frequencies(
    chip: Chip,
    *,
    spread: float,
    seed: int = 0,
    max_error: float = LIMIT,
    band: tuple[float, float] | None = None,
    clock_range: tuple[float, float] | None = None,
    fixed: Iterable[int] = (),
    strength: float | None = None,
    samples: int = 1000,
    progress: bool = True,
) -> FrequencyPlan:
    """Choose the qubits' frequencies and the clock, so that fabricated chips are likely to be good.

    Each fabricated qubit misses its design by an independent, normally distributed amount, and the gates
    are then searched for the chip as it came out. The plan seeks a high yield and low errors by the quick
    estimates that fill the Target. It is a good design, not provably the best.

    Args:
        chip: Up to 1,200 qubits, each with up to 6 neighbours. All but its frequencies and clock is kept.
        spread: The standard deviation of a fabricated qubit's frequency, in Hz, up to 200e6.
        seed: The same seed gives the same plan.
        max_error: A fabricated chip is good if every coupler's combined error is below this.
        band: The lowest and the highest frequency to design, in Hz. The default is 250 MHz on each side
            of the chip's mean.
        clock_range: The slowest and the fastest shared clock, in Hz. The default is 90% to 100% of the
            chip's, or of 40 GHz if it has none.
        fixed: Qubits that keep their designed frequency, even outside the band. They still scatter.
        strength: J in Hz, for couplers that have none.
        samples: How many fabricated chips measure the yield, from 10 to 10,000.
        progress: Whether a long plan shows a bar.
    """
    refuse_tunable(check_chip(chip), "plan_frequencies", "Chip.with_tunable_couplers gives a ready design")
    problem = checked_problem(chip, spread, max_error, band, clock_range, fixed, strength)
    samples = checks.integer("samples", samples, 10, MAX_SAMPLES)
    # The yield has random numbers of its own, so the optimiser never sees its chips.
    planning, testing = map(
        np.random.default_rng, np.random.SeedSequence(checks.integer("seed", seed)).spawn(2)
    )
    patterns = colourings(problem) if problem.free else []
    retries = min(len(problem.free) // tuning.QUBITS_FOR_A_RETRY, tuning.MAX_RETRIES)
    work = _PATTERN_WORK * (len(patterns) + retries) + len(tuning.PASSES) * len(problem.free)
    with Progress(work, "Planning frequencies" if progress else None) as bar:
        start = _best_start(problem, patterns, retries, planning, bar)
        frequencies, clock = _refined(problem, *start, planning, bar)
    return judge(problem, frequencies, clock, samples, testing, progress)


def _best_start(
    problem: Problem, patterns: list[np.ndarray], retries: int, rng: np.random.Generator, bar: Progress
) -> Design:
    """The best on the whole chip of the given design and a pattern for each colouring."""
    given = problem.arrays.frequency, problem.clock_range[1]
    if not patterns:
        return given
    whole, chips = (
        Patch(problem, range(len(problem.pairs))),
        tuning.GATES_TO_COMPARE // len(problem.pairs) + 2,
    )
    offsets = scatter(problem.spread, chips, len(whole.qubits), rng)

    def cost(design: Design) -> float:
        return float(whole.costs(design[0][whole.qubits] + offsets, design[1]).mean())

    def attempt(colours: np.ndarray) -> tuple[float, Design]:
        design = best_pattern(problem, colours, rng)
        bar.advance(_PATTERN_WORK)
        return cost(design), design

    tried = [attempt(colours) for colours in patterns]
    best_colours = patterns[np.argmin([price for price, _ in tried])]
    tried += [attempt(best_colours) for _ in range(retries)]
    return min([(cost(given), given), *tried], key=itemgetter(0))[1]


def _refined(
    problem: Problem, start: np.ndarray, clock: float, rng: np.random.Generator, bar: Progress
) -> Design:
    frequencies = start.copy()
    for spreads, chips in tuning.PASSES if problem.free else tuning.PASSES[:1]:
        clock = best_clock(problem, frequencies, clock, rng)
        reach = spreads * max(problem.spread, tuning.LEAST_SPREAD)
        for qubit in rng.permutation(problem.free):
            frequencies[qubit] = best_frequency(problem, qubit, frequencies, clock, reach, chips, rng)
            bar.advance(1)
    frequencies[problem.free] = np.clip(np.round(frequencies[problem.free], -5), *problem.band)
    return frequencies, float(np.clip(round(clock, -6), *problem.clock_range))
