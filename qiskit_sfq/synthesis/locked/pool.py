"""Schedules that leak little, whatever rotation they make, for synthesis that cancels errors."""

from __future__ import annotations

import numpy as np

from qiskit_sfq.physics.measures import nearest_rotation, unitary_error
from qiskit_sfq.search.envelope import best_angles, error_curves
from qiskit_sfq.search.locked.ramps import ramps_to_search
from qiskit_sfq.search.locked.space import Space
from qiskit_sfq.search.space import Candidates, join, least_in_each_group
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.synthesis import tuning


def costs(table: ScheduleTable, candidates: Candidates, price: float, kick_price: float) -> np.ndarray:
    """The error that no other rotation can undo, plus ``price`` for each period, plus its kicks' price."""
    error = unitary_error(candidates.blocks, nearest_rotation(candidates.blocks)).infidelity
    space, rows = table.space, candidates.rows
    return error + price * space.periods(rows) + space.kick_costs(rows, kick_price)


def quiet_schedules(table: ScheduleTable, price: float, kick_price: float = 0.0) -> Candidates:
    """The cheapest few schedules at each angle, together with the table's own."""
    space = table.space
    assert isinstance(space, Space)

    def cheapest(found: Candidates) -> Candidates:
        bins = np.floor(best_angles(error_curves(found.blocks)) / space.kick_angle).astype(int)
        return found.take(
            least_in_each_group(bins, costs(table, found, price, kick_price), tuning.KEPT_PER_KICK_ANGLE)
        )

    # A ramp saves at most about two periods of train for each of its own, which caps what is worth leaking.
    # Against the table's own, it saves about a kick for each.
    limit = table.median_error + (4 * price + kick_price) * space.alphabet.ramp_cycles
    pool = [table.members]
    for chunk in space.scan(ramps_to_search(space), limit):
        pool.append(chunk)
        if sum(len(part.rows) for part in pool) > 100_000:
            pool = [cheapest(join(pool))]
    found = join([cheapest(join(pool)), table.members])
    return found.take(np.unique(found.rows, axis=0, return_index=True)[1])
