"""The loop for one qubit or pair: choose experiments, run them, fit all the counts so far, and check."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.calibration import rejections
from qiskit_sfq.calibration.design import EXPERIMENTS_PER_ROUND, choose
from qiskit_sfq.calibration.device import Runner
from qiskit_sfq.calibration.fit import Fit, Observation, fit
from qiskit_sfq.calibration.levels import LinearLevels
from qiskit_sfq.calibration.parameters import Gaussian, MeasuredGroup
from qiskit_sfq.calibration.records import FitRecord, Point
from qiskit_sfq.calibration.spectators import SpectatorEffects

# Each round's share of the shots. Early rounds only have to find the right fringe for the next.
QUBIT_SHARES = (2, 1, 1, 1, 1, 2, 6)
PAIR_SHARES = (1, 1, 1, 5)
_RESTARTS = 8
_MAX_REFITS = 3
# A fit that is less likely than this may be on a wrong fringe, so other starts are tried.
_DOUBTFUL = 1e-3
# The share of the neighbours' effect that counts as noise: the first of these with which the counts fit.
_DOUBTS = (1.0, 4.0)
_DOUBTS_ONCE_MEASURED = (0.1, *_DOUBTS)


class Rounds:
    """One group's calibration. It is complete once :meth:`run` is exhausted."""

    def __init__(self, group: MeasuredGroup, prior: Gaussian) -> None:
        self.group, self.prior = group, prior
        self.observations: list[Observation] = []
        self.fit: Fit

    def run(self, runner: Runner, shots: int) -> Iterator[None]:
        """Spend ``shots``, and yield after each round."""
        shares = QUBIT_SHARES if len(self.group.numbers) == 1 else PAIR_SHARES
        budgets = np.diff(shots * np.cumsum([0, *shares]) // sum(shares)).tolist()
        posterior = self.prior
        for done, budget in enumerate(budgets):
            with one_thread:
                levels, spectators = self._model(posterior.mean)
                rounds_left = len(budgets) - done - 1
                chosen = choose(levels, spectators, posterior, budget // EXPERIMENTS_PER_ROUND, rounds_left)
            for index, experiment in enumerate(chosen):
                counts = runner(self.group, experiment, (budget + index) // len(chosen))
                self.observations.append(Observation(experiment, counts, spectators.effect(experiment)))
            if not done and len(self.group.numbers) == 1:
                rejections.check_response(self.group, self.prior, self.observations)
            self.fit = self._best_fit(levels, posterior)
            rejections.check_fit(self.group, self.prior, self.observations, self.fit, runner)
            rejections.check_contrast(self.group, self.fit.posterior)
            rejections.check_range(self.group, self.prior, self.fit.posterior)
            posterior = self.fit.posterior
            yield

    @one_thread
    def refit(self, group: MeasuredGroup, prior: Gaussian) -> None:
        """Fit the same counts again, now that the group's surroundings have been measured too."""
        self.group, self.prior = group, prior
        for _ in range(_MAX_REFITS):
            before = self.fit.posterior
            levels, spectators = self._model(before.mean)
            observations = [o._replace(neighbours=spectators.effect(o.experiment)) for o in self.observations]
            again = self._fit(levels, observations, before.mean, _DOUBTS_ONCE_MEASURED)
            if again.p_value < min(_DOUBTFUL, self.fit.p_value):
                break
            self.fit, self.observations = again, observations
            # The neighbours' effect was worked out for the old answer, so a new one needs another turn.
            if (np.abs(again.posterior.mean - before.mean) < 2 * before.deviations).all():
                break

    def record(self) -> FitRecord:
        group, found = self.group, self.fit
        points = [
            Point(
                experiment.kind,
                group.clock.seconds(experiment.ticks),
                dict(zip(group.outcomes, counts.tolist())),
                dict(zip(group.outcomes, np.clip(chances, 0, 1).tolist())),
            )
            for (experiment, counts, _), chances in zip(self.observations, found.chances)
        ]
        shots = sum(sum(point.counts.values()) for point in points)
        return FitRecord(group.numbers, shots, found.chi_square, found.freedom, found.p_value, points)

    def _model(self, reference: np.ndarray) -> tuple[LinearLevels, SpectatorEffects]:
        with rejections.possible_device(self.group):
            levels = LinearLevels(self.group, reference)
            return levels, SpectatorEffects(levels)

    def _fit(
        self,
        levels: LinearLevels,
        observations: list[Observation],
        start: np.ndarray,
        doubts: Sequence[float],
    ) -> Fit:
        for doubt in doubts:
            found = fit(levels, observations, self.prior, start, doubt)
            if found.p_value >= _DOUBTFUL or self.group.surroundings is None:
                break
        return found

    @one_thread
    def _best_fit(self, levels: LinearLevels, before: Gaussian) -> Fit:
        best = self._fit(levels, self.observations, before.mean, _DOUBTS[:1])
        if best.p_value < _DOUBTFUL:
            # The levels were made for the last round's answer, which may have been far from this one.
            with rejections.possible_device(self.group):
                levels = LinearLevels(self.group, best.posterior.mean)
            best = self._fit(levels, self.observations, best.posterior.mean, _DOUBTS)
        rng = np.random.default_rng(0)
        for _ in range(_RESTARTS):
            if best.p_value >= _DOUBTFUL:
                break
            start = before.mean + before.deviations * rng.uniform(-2, 2, len(before.mean))
            other = self._fit(levels, self.observations, start, _DOUBTS[-1:])
            best = min(best, other, key=lambda found: found.chi_square)
        return best
