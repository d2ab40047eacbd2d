"""The paper's ramp sharing: a few ramps, stored once, serve every gate on every like qubit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.schedules.alphabet import Ramp
from qiskit_sfq.search.envelope import error_curves, on_grid
from qiskit_sfq.search.space import EMPTY, RampSpace, join
from qiskit_sfq.search.table import ScheduleTable, new_table

_ANGLES = 1500
MAX_SHARED = 1024


def share_ramps(table: ScheduleTable, count: int) -> ScheduleTable:
    """A table that uses only ``count`` of this one's ramps, so that a word is an index and a train length.

    The ramps are chosen one by one to lower the mean error over angles, and then swapped while that
    helps. Compare ``bits``, ``alphabet.memory_bits`` and ``median_error`` of the two tables for the
    bits saved and the error paid. The new table does not spare coupled neighbours.
    """
    count, space = checks.integer("count", count, 1, MAX_SHARED), table.space
    ramps = list(dict.fromkeys(schedule.ramp for schedule in table.schedules if schedule.ramp))
    if not ramps:
        raise ValueError("the table has no ramps to share")
    errors = np.array([_errors_with(ramp, space) for ramp in ramps])

    def best_addition(others: list[int]) -> int:
        means = np.minimum(errors, errors[others].min(axis=0, initial=1.0)).mean(axis=1)
        means[others] = np.inf
        return int(np.argmin(means))

    chosen: list[int] = []
    while len(chosen) < min(count, len(ramps)):
        chosen.append(best_addition(chosen))
    for _ in range(3 * len(chosen)):
        chosen = [*chosen[1:], best_addition(chosen[1:])]
    shared = replace(
        space, alphabet=replace(space.alphabet, shared_ramps=tuple(ramps[i] for i in sorted(chosen)))
    )
    return new_table(shared)


def _errors_with(ramp: Ramp, space: RampSpace) -> np.ndarray:
    """The least error at each angle with this ramp alone."""
    selector, number = space.alphabet.locate(ramp)
    rows = np.array([(selector, number, train + 1) for train in range(space.max_train(selector))])
    return on_grid(error_curves(join([EMPTY, space.evaluate(rows)]).blocks), space.span, _ANGLES)
