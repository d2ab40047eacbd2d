"""Choosing a round's experiments by their Fisher information.

An outcome with chance p carries the information F = Σ ∇p ∇pᵀ / p in each shot, which turns a covariance C
into (C⁻¹ + N F)⁻¹. Longer experiments carry more. But one whose final state is uncertain by a whole
fringe fits several devices equally well, so each kind is only as long as the posterior allows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_sfq.calibration.experiments import ExperimentType, kinds
from qiskit_sfq.calibration.levels import LinearLevels
from qiskit_sfq.calibration.model import OutcomeModel, Prediction, model_error, worth
from qiskit_sfq.calibration.parameters import FIELDS, STRENGTH, Field, Gaussian
from qiskit_sfq.calibration.sequences import Experiment
from qiskit_sfq.calibration.spectators import SpectatorEffects

EXPERIMENTS_PER_ROUND = 10
# The standard deviation of the final state's angle, in rad. The next alias is about ten of them away.
_MAX_UNCERTAINTY = 0.3
_MAX_SHORTENINGS = 6
# A pair's rounds are for J and the kick angles. Its qubits' own rounds have fixed the rest well enough.
_PAIR_AIMS = [Field.KICK_ANGLE, FIELDS + Field.KICK_ANGLE, STRENGTH]

Candidates = dict[Experiment, Prediction]


def choose(
    levels: LinearLevels, spectators: SpectatorEffects, posterior: Gaussian, shots: int, rounds_left: int
) -> list[Experiment]:
    """The experiments of one round, each of which will get about ``shots`` shots."""
    group, model = levels.group, OutcomeModel(levels, posterior.mean)
    candidates: Candidates = {}
    for kind in kinds(group, posterior, rounds_left):
        candidates |= _safe_variants(kind, model, posterior)
    # In units of the present standard deviations, the matrices are of one size.
    scale, information = posterior.deviations, {}
    for experiment, prediction in candidates.items():
        slopes = prediction.slopes * scale / np.sqrt(np.maximum(prediction.chances, 0.01))[:, None]
        error = model_error(group, posterior.mean, experiment) + spectators.effect(experiment).size
        information[experiment] = worth(shots, error) * slopes.T @ slopes
    aims = range(FIELDS) if len(group.numbers) == 1 else _PAIR_AIMS
    return _most_telling(information, np.linalg.inv(posterior.covariance / np.outer(scale, scale)), aims)


def _safe_variants(kind: ExperimentType, model: OutcomeModel, posterior: Gaussian) -> Candidates:
    """A kind's variants, shortened until their final states are known to well within a fringe."""
    ticks = kind.longest
    for _ in range(_MAX_SHORTENINGS):
        experiments = [Experiment(kind.name, steps) for steps in kind.variants(max(ticks, 1.0))]
        candidates = {experiment: model.predict(experiment) for experiment in experiments}
        variance = max(np.sum(each.turning * posterior.covariance) for each in candidates.values())
        if variance <= _MAX_UNCERTAINTY**2 or ticks <= 1:
            break
        ticks *= 0.8 * _MAX_UNCERTAINTY / np.sqrt(variance)
    return candidates


def _most_telling(
    information: dict[Experiment, np.ndarray], known: np.ndarray, aims: Sequence[int]
) -> list[Experiment]:
    """One by one, the experiments that most shrink the volume of uncertainty in the aims.

    None is taken twice and no kind is left out, so that the data can contradict a wrong fit.
    """
    experiments, matrices = list(information), np.array(list(information.values()))
    chosen: list[Experiment] = []
    for places_left in range(min(EXPERIMENTS_PER_ROUND, len(experiments)), 0, -1):
        volumes = np.linalg.slogdet(np.linalg.inv(known + matrices)[:, aims][:, :, aims])[1]
        missing = {each.kind for each in experiments} - {each.kind for each in chosen}
        allowed = [
            index
            for index, experiment in enumerate(experiments)
            if experiment not in chosen and (len(missing) < places_left or experiment.kind in missing)
        ]
        best = min(allowed, key=volumes.__getitem__)
        chosen.append(experiments[best])
        known = known + matrices[best]
    return chosen
