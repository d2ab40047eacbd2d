"""The chances of each outcome of an experiment, and how they change with the parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq.calibration.levels import LinearLevels
from qiskit_sfq.calibration.parameters import FIELDS, Field, MeasuredGroup
from qiskit_sfq.calibration.sequences import Experiment

# Steps for derivatives, for each Field and for J. They move the longest experiment by about 1e-3 rad.
_STEPS = (4.0, 20.0, 1e-7, 10.0, 10.0, 1e-4, 1e-4)
_STRENGTH_STEP = 20.0
# The model's error in a probability: always, and for each T1 or T2 that is spent under a train.
_LEAST_ERROR = 3e-4
_ERROR_UNDER_TRAINS = 0.05
# Over a turn of this many rad, a chance leaves a straight line by a third of the least error at most.
_STRAIGHT_TURN = 0.02


class Prediction(NamedTuple):
    """Outcomes are numbered as binary numbers, with the group's first qubit the most significant."""

    chances: np.ndarray
    slopes: np.ndarray
    """The derivative of each chance (row) by each parameter (column)."""
    turning: np.ndarray
    """The matrix G for which a change δ of the parameters turns the final state by √(δᵀ G δ) rad."""


class OutcomeModel:
    """Predictions at one vector of parameters, which should be near the reference of ``levels``."""

    def __init__(self, levels: LinearLevels, parameters: np.ndarray) -> None:
        group, count = levels.group, len(levels.labels)
        self._steps = np.r_[np.tile(_STEPS, count), [_STRENGTH_STEP] * (count - 1)]
        points = np.vstack([parameters, parameters + np.diag(self._steps)])
        # A readout error leaves the state alone, so its row shares the first row's evolution.
        moves_state = np.r_[True, np.arange(len(parameters)) % FIELDS < Field.FALSE_ONE]
        self._rows = np.where(moves_state, np.cumsum(moves_state) - 1, 0)
        self._evolution = levels.evolution(points[moves_state])
        self._readout = readout(levels.labels, group.by_qubit(points)[..., Field.FALSE_ONE :])

    def predict(self, experiment: Experiment) -> Prediction:
        states = self._evolution.play(experiment.steps)[self._rows]
        chances = np.einsum("ros,rs->ro", self._readout, states.diagonal(axis1=1, axis2=2).real)
        changes = (states[1:] - states[0]).reshape(len(self._steps), -1).view(float) / self._steps[:, None]
        return Prediction(chances[0], (chances[1:] - chances[0]).T / self._steps, 2 * changes @ changes.T)


class Predictor:
    """Chances and slopes at the many points that a fit tries.

    Most of a fit's steps hardly move most experiments. Those go on along their last slopes.
    """

    def __init__(self, levels: LinearLevels) -> None:
        self._levels = levels
        self._last: dict[Experiment, tuple[np.ndarray, Prediction]] = {}

    def predict(self, experiments: Sequence[Experiment], parameters: np.ndarray) -> list[Prediction]:
        model, found = None, []
        for experiment in experiments:
            if not self._is_near(experiment, parameters):
                model = model or OutcomeModel(self._levels, parameters)
                self._last[experiment] = parameters, model.predict(experiment)
            point, last = self._last[experiment]
            found.append(last._replace(chances=last.chances + last.slopes @ (parameters - point)))
        return found

    def _is_near(self, experiment: Experiment, parameters: np.ndarray) -> bool:
        if experiment not in self._last:
            return False
        point, last = self._last[experiment]
        # A readout error turns no state, but it has a slope.
        rates = np.maximum(np.sqrt(last.turning.diagonal()), np.abs(last.slopes).max(axis=0))
        return bool(np.abs(parameters - point) @ rates < _STRAIGHT_TURN)


def readout(labels: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The chance of each outcome for each state, for each row of readout errors. Level 2 reads as 1."""
    table = np.ones((len(errors), 1, labels.shape[1]))
    for qubit, levels in enumerate(labels):
        false_one, false_zero = errors[:, qubit, :1], errors[:, qubit, 1:]
        one = np.where(levels == 0, false_one, 1 - false_zero)
        table = table[:, :, None] * np.stack([1 - one, one], axis=1)[:, None]
        table = table.reshape(len(errors), -1, len(levels))
    return table


def model_error(group: MeasuredGroup, parameters: np.ndarray, experiment: Experiment) -> float:
    """About how far a predicted chance may be from the truth, apart from what neighbours do."""
    rates = group.by_qubit(parameters)[:, [Field.RELAXATION, Field.DECOHERENCE]]
    error = _LEAST_ERROR
    for train in experiment.trains:
        error += _ERROR_UNDER_TRAINS * group.clock.seconds(train.ticks) * max(rates.max(), 0.0)
        # Each jittered kick turns the state aside by a little, in a random walk. Poisoning is not fitted.
        qubit = group.designs[train.qubit]
        aside = qubit.kick_angle * math.tau * qubit.transmon.frequency * qubit.jitter
        error += train.periods * train.window * (aside**2 + sum(qubit.kick_harm)) / 2
    return float(error)


def worth(shots: float, error: float) -> float:
    """The shots whose noise alone equals that of ``shots`` together with the model's ``error``."""
    return 1 / (1 / shots + 4 * error**2)
