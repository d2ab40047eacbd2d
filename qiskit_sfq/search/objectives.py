"""Searches that put leakage or phase error before fidelity."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.measures import leakage, pauli_coefficients
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.search.envelope import best_angles, error_curves
from qiskit_sfq.search.locked.ramps import ramps_to_search
from qiskit_sfq.search.locked.space import Space
from qiskit_sfq.search.space import Candidates
from qiskit_sfq.search.table import ScheduleTable

OBJECTIVES = ("fidelity", "leakage", "phase")


@one_thread
def best_schedules(table: ScheduleTable, angles: np.ndarray, objective: str) -> list[Schedule]:
    """For each angle from 0 to π, the schedule with the least of one kind of error.

    Doing nothing has no leakage and no phase error, so a rival must rotate to within half a kick of
    the angle. The table's own choice always competes.
    """
    space, found = table.space, [table.find(float(angle))[0] for angle in angles]
    best = table.members.take(np.array(found, dtype=int))
    if objective != "fidelity":
        measure = leakage if objective == "leakage" else _phase_error
        least = measure(best.blocks)
        limit = least.max(initial=0.0) if objective == "leakage" else np.inf
        for chunk in _rivals(table, limit):
            values = measure(chunk.blocks)
            chunk, values = chunk.take(useful := values < least.max(initial=0.0)), values[useful]
            order = np.argsort(rotations := best_angles(error_curves(chunk.blocks)))
            windows = np.searchsorted(
                rotations[order], np.add.outer(angles, [-space.kick_angle / 2, space.kick_angle / 2])
            )
            for i, (low, high) in enumerate(windows):
                if high > low and values[rival := order[low + np.argmin(values[order[low:high]])]] < least[i]:
                    least[i], best.rows[i] = values[rival], chunk.rows[rival]
    return [space.schedule(row) for row in best.rows]


def _rivals(table: ScheduleTable, leakage_limit: float) -> Iterable[Candidates]:
    """Every schedule on a locked clock, or those that the table has kept on a shared one."""
    if not isinstance(space := table.space, Space):
        return [table.candidates]
    ramps = ramps_to_search(space)
    return with_progress(space.scan(ramps, leakage_limit), space.chunk_count(ramps), "Searching schedules")


def _phase_error(blocks: np.ndarray) -> np.ndarray:
    return np.abs(pauli_coefficients(blocks)[..., 3]) ** 2
