"""Fitting the model to counts, with SciPy's least squares.

An outcome seen k times in N shots, with chance p, has the residual 2 (√(k + 3/8) − √(N p + 3/8)). Its noise
is the same whatever p is, so the sum of squares follows the χ² distribution, and least squares is as
good as maximum likelihood. The prior adds a residual for each parameter.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq.calibration.levels import LinearLevels
from qiskit_sfq.calibration.model import Predictor, model_error, worth
from qiskit_sfq.calibration.parameters import Gaussian
from qiskit_sfq.calibration.sequences import Experiment
from qiskit_sfq.calibration.spectators import Effect

_OFFSET = 3 / 8
# The search stays within this many of the prior's standard deviations: twice the capture range.
_BOUND = 4.0
_PAIR_BOUND = 20.0
_MAX_EVALUATIONS = 25


class Observation(NamedTuple):
    experiment: Experiment
    counts: np.ndarray
    """How often each outcome came, numbered as in a Prediction."""
    neighbours: Effect


class Fit(NamedTuple):
    posterior: Gaussian
    chances: np.ndarray
    """Of each outcome (column) of each observation (row)."""
    residuals: np.ndarray
    """Likewise, in standard deviations."""
    chi_square: float
    freedom: int
    """The degrees of freedom, which are what χ² should come to."""
    doubt: float
    """The share of the neighbours' effect that was counted as noise."""

    @property
    def p_value(self) -> float:
        """The chance of so poor a fit if the model is right."""
        from scipy.special import chdtrc

        return float(chdtrc(self.freedom, self.chi_square))


def fit(
    levels: LinearLevels,
    observations: Sequence[Observation],
    prior: Gaussian,
    start: np.ndarray,
    doubt: float,
) -> Fit:
    """The best parameters that can be reached downhill from ``start``, with their covariance."""
    from scipy.optimize import least_squares

    counts = np.array([observation.counts for observation in observations])
    shots = counts.sum(axis=1, keepdims=True)
    useful = [
        [worth(seen.sum(), model_error(levels.group, start, experiment) + doubt * neighbours.size)]
        for experiment, seen, neighbours in observations
    ]
    weights = np.sqrt(np.array(useful) / shots)
    # SciPy works on moves from the start, in units of the prior's standard deviations.
    scale = prior.deviations
    whiten = np.linalg.inv(np.linalg.cholesky(prior.covariance / np.outer(scale, scale)))
    offset = (start - prior.mean) / scale

    predictor = Predictor(levels)

    @lru_cache(maxsize=4)
    def evaluate(move: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        predictions = predictor.predict([each.experiment for each in observations], start + scale * move)
        chances = np.array([p.chances + each.neighbours.shift for p, each in zip(predictions, observations)])
        slopes = np.array([prediction.slopes for prediction in predictions]) * scale
        # A trial may have a negative readout error. The root goes on as a line there, which leads back.
        expected = shots * chances
        roots = np.sqrt(np.maximum(expected, 0) + _OFFSET)
        misses = 2 * (np.sqrt(counts + _OFFSET) - roots) - np.minimum(expected, 0) / roots
        jacobian = (-weights * shots / roots)[:, :, None] * slopes
        residuals = np.r_[(weights * misses).ravel(), whiten @ (offset + move)]
        return residuals, np.vstack([*jacobian, whiten]), chances

    bound = np.full(len(start), _BOUND if len(levels.labels) == 1 else _PAIR_BOUND)
    bound[-1] = _BOUND
    found = least_squares(
        lambda move: evaluate(tuple(move))[0],
        np.zeros(len(start)),
        lambda move: evaluate(tuple(move))[1],
        bounds=(np.minimum(-bound - offset, -1e-6), np.maximum(bound - offset, 1e-6)),
        ftol=1e-3,
        xtol=None,
        gtol=None,
        max_nfev=_MAX_EVALUATIONS,
    )
    residuals, jacobian, chances = evaluate(tuple(found.x))
    root = scale[:, None] * np.linalg.pinv(jacobian, rcond=0)
    posterior = Gaussian(start + scale * found.x, root @ root.T)
    by_outcome = residuals[: counts.size].reshape(counts.shape)
    return Fit(posterior, chances, by_outcome, float(residuals @ residuals), counts.size - len(counts), doubt)
