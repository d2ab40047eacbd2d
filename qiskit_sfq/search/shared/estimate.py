"""A quick estimate of a qubit's blocks on a shared clock, without its table.

A block is mostly a long schedule that nearly makes the rotation, then a short one that finishes it. Its
error is their leakage and a small miss. The estimate searches a sample of the ramps, and takes each of
the two as the cheapest schedule in a range of angles. It does not check that their axes fit: a
constant stands for what that costs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.measures import leakage
from qiskit_sfq.search.envelope import best_angles, error_curves
from qiskit_sfq.search.shared import tuning
from qiskit_sfq.search.shared.search import Contest, shuffled
from qiskit_sfq.search.shared.space import SharedSpace
from qiskit_sfq.search.space import EMPTY, join

SAMPLED_RAMPS = 4096
# The angles by which Haar-random blocks move the pole, at evenly spaced quantiles.
_BLOCK_ANGLES = np.arccos(np.linspace(1, -1, 65)[1::2])


class BlockFigures(NamedTuple):
    """Means over Haar-random blocks: the error without decay, and the time in s."""

    error: float
    duration: float


def can_estimate(space: SharedSpace) -> bool:
    """Near three or four ticks a period, so few angles and axes fit that leakage is no guide."""
    return min(abs(1 / space.turns_per_tick - whole) for whole in (3, 4)) > 0.05


@one_thread
def estimate_block(space: SharedSpace, error_per_second: float) -> BlockFigures:
    """What level 3 would make of a block, if each second is taken to cost ``error_per_second``."""
    contest = Contest(space, 0, shuffled(space.all_ramps()[0])[:SAMPLED_RAMPS])
    rows, blocks = join([EMPTY, *contest.run(np.arange(1, space.max_train(0) + 1), heats=4)])
    leaked, angles = leakage(blocks), np.abs(best_angles(error_curves(blocks)))
    seconds = space.ticks(rows) / space.clock_frequency
    seconds_per_rad = 1 / (space.angles_per_period[0] * space.transmon.frequency)

    def cheapest(low: float, high: float, angle: float) -> tuple[float, float]:
        """The leakage and time of the best schedule in a range, with its time scaled to ``angle``."""
        outside = np.maximum(np.maximum(low - angles, angles - high), 0)
        times = seconds + (angle - angles) * seconds_per_rad
        errors = np.where(rows[:, 2] > 0, leaked + outside**2 / 6, 1.0)
        best = np.argmin(errors + error_per_second * times)
        return errors[best], times[best]

    long = np.mean(
        [
            cheapest(a - tuning.SHORTFALL, max(a, tuning.SHORTFALL), a - tuning.SHORTFALL / 2)
            for a in _BLOCK_ANGLES
        ],
        axis=0,
    )
    error, duration = long + cheapest(*tuning.FINISH, tuning.USUAL_FINISH)
    return BlockFigures(float(error) + tuning.COST_OF_FITTING, float(duration))
