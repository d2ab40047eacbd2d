"""The longest that a pair's gate may be, known from the frequencies alone.

The search keeps to this limit, so a circuit can be scheduled before its gates are found.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_sfq.schedules.cross_resonance import MAX_CELL
from qiskit_sfq.search.pairs.causes import NEAR, collisions
from qiskit_sfq.search.pairs.lengths import estimated_periods, rabi_frequencies, train_durations
from qiskit_sfq.search.pairs.model import DrivenPair

MAX_DURATION = 2e-6
# A strongly coupled pair needs a gentler drive than others, and has the time for it.
_LEAST_LIMIT = 120e-9
# In Hz. A drive that is gentler than this, and than half the strongest, seldom gains what its time costs.
_GENTLE_RABI = 31e6
# The estimate of a length can be a few percent short.
_MARGIN = 1.08


def duration_limit(directions: Sequence[DrivenPair]) -> float:
    """Time in s for a gentle drive in the quicker direction, or at a collision for the other direction."""
    quick, slow = sorted(directions, key=lambda pair: train_durations(pair).min())
    rabi = rabi_frequencies(quick)
    gentle = np.argmin(np.abs(rabi - min(_GENTLE_RABI, rabi.max() / 2)))
    train = train_durations(quick)[gentle]
    if _may_collide(quick):
        train = max(train, _MARGIN * train_durations(slow).min())
    duration = estimated_periods(quick, train, MAX_CELL // 2) / quick.frequency
    return float(np.clip(duration, _LEAST_LIMIT, MAX_DURATION))


def _may_collide(pair: DrivenPair) -> bool:
    """Whether the drive is near a transition of the control, or of one of the control's spectators."""
    if any(found.distance * found.photons < NEAR for found in collisions([pair])):
        return True
    beside = [spectator.qubit.transmon for spectator in pair.spectators if spectator.strengths[0]]
    steps = [step for transmon in beside for step in np.diff(transmon.energies[:3])]
    return any(abs(step - pair.target.frequency) < NEAR / 2 for step in steps)
