"""The longest that a pair's gate may be, known from the frequencies alone, and what a long one costs.

The search keeps to this limit, so a circuit can be scheduled before its gates are found.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_sfq.physics.time_price import BUSY_PRICE
from qiskit_sfq.schedules.cross_resonance import MAX_CELL
from qiskit_sfq.search.pairs import tuning
from qiskit_sfq.search.pairs.causes import collisions
from qiskit_sfq.search.pairs.lengths import estimated_periods, rabi_frequencies, train_durations
from qiskit_sfq.search.pairs.model import DrivenPair
from qiskit_sfq.search.pairs.tuning import NEAR

MAX_DURATION = 2e-6
Values = np.ndarray | float


def wait_cost(duration: Values) -> np.ndarray:
    """The charge for keeping other qubits waiting, since a layer lasts as long as its slowest gate."""
    late = np.maximum(duration - tuning.USUAL_DURATION, 0.0)
    slowest = np.interp(duration, tuning.SLOWEST_DURATIONS, (0, tuning.SLOWEST_COST))
    return BUSY_PRICE * late**2 / (late + tuning.WAIT_SCALE) + slowest


def allowed_duration(gentle: Values, reverse: Values, may_collide: Values, ramps: float) -> np.ndarray:
    """Time in s for the ramps and a ``gentle`` train, or at a collision for the ``reverse`` direction's."""
    train = np.maximum(gentle, may_collide * tuning.LENGTH_MARGIN * reverse)
    return np.maximum(train + ramps, tuning.LEAST_LIMIT)


def duration_limit(directions: Sequence[DrivenPair]) -> float:
    """The allowed duration for the quicker direction."""
    quick, slow = sorted(directions, key=lambda pair: train_durations(pair).min())
    rabi = rabi_frequencies(quick)
    gentle = train_durations(quick)[np.argmin(np.abs(rabi - min(tuning.GENTLE_RABI, rabi.max() / 2)))]
    reverse = min(train_durations(slow).min(), MAX_DURATION)
    ramps = estimated_periods(quick, 0.0, MAX_CELL // 2) / quick.frequency
    return min(float(allowed_duration(gentle, reverse, _may_collide(quick), ramps)), MAX_DURATION)


def _may_collide(pair: DrivenPair) -> bool:
    """Whether the drive is near a transition of the control, or of one of the control's spectators."""
    if any(found.distance * found.photons < NEAR for found in collisions([pair])):
        return True
    beside = [spectator.qubit.transmon for spectator in pair.spectators if spectator.strengths[0]]
    steps = [step for transmon in beside for step in np.diff(transmon.energies[:3])]
    return any(abs(step - pair.target.frequency) < NEAR / 2 for step in steps)
