"""The loop for one qubit or pair: choose experiments, run them, fit all the counts so far, and check."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.calibration import rejections
from qiskit_sfq.calibration.design import EXPERIMENTS_PER_ROUND, choose
from qiskit_sfq.calibration.fit import Fit, Observation, fit
from qiskit_sfq.calibration.levels import Levels
from qiskit_sfq.calibration.parameters import Belief, Group
from qiskit_sfq.calibration.sequences import Experiment

# Each round's share of the shots. Early rounds only have to find the right fringe for the next.
QUBIT_SHARES = (2, 1, 1, 1, 1, 2, 6)
PAIR_SHARES = (1, 1, 1, 5)
_RESTARTS = 8
# A fit that is less likely than this may be on a wrong fringe, so other starts are tried.
_DOUBTFUL = 1e-3

Runner = Callable[[Group, Experiment, int], np.ndarray]


class Rounds:
    """One group's calibration. It is complete once :meth:`run` is exhausted."""

    def __init__(self, group: Group, prior: Belief) -> None:
        self.group, self.prior = group, prior
        self.observations: list[Observation] = []
        self.fit: Fit

    def run(self, runner: Runner, shots: int) -> Iterator[None]:
        """Spend ``shots``, and yield after each round."""
        shares = QUBIT_SHARES if len(self.group.numbers) == 1 else PAIR_SHARES
        budgets = np.diff(shots * np.cumsum([0, *shares]) // sum(shares)).tolist()
        belief = self.prior
        for done, budget in enumerate(budgets):
            with one_thread:
                levels = self._levels(belief.mean)
                chosen = choose(levels, belief, budget // EXPERIMENTS_PER_ROUND, len(budgets) - done - 1)
            for index, experiment in enumerate(chosen):
                counts = runner(self.group, experiment, (budget + index) // len(chosen))
                self.observations.append(Observation(experiment, counts))
            if not done and len(self.group.numbers) == 1:
                rejections.check_response(self.group, self.prior, self.observations)
            self.fit = self._best_fit(levels, belief)
            rejections.check_fit(self.group, self.prior, self.observations, self.fit)
            rejections.check_contrast(self.group, self.fit.belief)
            rejections.check_range(self.group, self.prior, self.fit.belief)
            belief = self.fit.belief
            yield

    def _levels(self, reference: np.ndarray) -> Levels:
        with rejections.possible_device(self.group):
            return Levels(self.group, reference)

    @one_thread
    def _best_fit(self, levels: Levels, before: Belief) -> Fit:
        best = fit(levels, self.observations, self.prior, before.mean)
        if best.p_value < _DOUBTFUL:
            # The levels were made for the last round's answer, which may have been far from this one.
            levels = self._levels(best.belief.mean)
            best = fit(levels, self.observations, self.prior, best.belief.mean)
        rng = np.random.default_rng(0)
        for _ in range(_RESTARTS):
            if best.p_value >= _DOUBTFUL:
                break
            start = before.mean + before.deviations * rng.uniform(-2, 2, len(before.mean))
            best = min(best, fit(levels, self.observations, self.prior, start), key=lambda f: f.chi_square)
        return best
