"""Level 3: choosing two schedules by their real unitaries, so that their errors cancel."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from qiskit_sfq.physics.measures import nearest_rotation
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.search.pool import costs, quiet_schedules
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.transpiler.synthesis import SU2, Plan, Synthesizer

# With no T1 or T2, a second is priced as if T1 were about 1 ms, which keeps gates short.
DEFAULT_ERROR_PER_SECOND = 300.0
_FIRST_ROUND = 256
_BINS = 256


def _bloch_points(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A point for each unitary that a later Z leaves alone. Points d apart are an error of d²/6 apart."""
    transverse = 2 * a * b
    return np.stack([transverse.real, transverse.imag, 2 * (a.real**2 + a.imag**2) - 1], -1)


class CancellingSynthesizer(Synthesizer):
    """Tries each quiet schedule first, and finds the best second one as a nearest neighbour."""

    def __init__(self, table: ScheduleTable, price: float) -> None:
        from scipy.spatial import KDTree

        super().__init__(table, price)
        pool = quiet_schedules(table, price)
        self._rows = pool.rows
        rotations, axes = nearest_rotation(pool.blocks), np.exp(1j * self.z_step * np.arange(self._multiple))
        self._a = np.repeat(rotations[:, 0, 0], self._multiple)
        self._b = np.outer(rotations[:, 1, 0], axes).ravel()
        self._cost = np.repeat(costs(table, pool, price), self._multiple)
        self._is_empty = np.repeat(pool.rows[:, 2] == 0, self._multiple)
        points = _bloch_points(self._a, self._b)
        # A fourth coordinate makes the distance include the second schedule's own cost.
        self._tree = KDTree(np.c_[points, np.sqrt(6 * self._cost)])
        least = np.full(_BINS + 2, np.inf)
        np.minimum.at(least, self._polar_bins(points), self._cost)
        least = np.minimum.reduce([least, np.roll(least, 1), np.roll(least, -1)])
        self._least_cost = np.where(np.isinf(least), 0.0, least)
        self._widest_miss = float(np.quantile(self._axis_misses(points), 0.98))
        self._chosen: dict[int, Schedule] = {}

    @staticmethod
    def _polar_bins(points: np.ndarray) -> np.ndarray:
        return (np.arccos(np.clip(points[:, 2], -1, 1)) * (_BINS / np.pi)).astype(int)

    def _axis_misses(self, points: np.ndarray) -> np.ndarray:
        turns = np.arctan2(points[:, 1], points[:, 0]) / self._spacing
        return np.abs(turns - np.rint(turns)) * self._spacing * np.hypot(points[:, 0], points[:, 1])

    def _step(self, entry: int) -> tuple[Schedule, SU2]:
        if entry not in self._chosen:
            row, axis = divmod(entry, self._multiple)
            self._chosen[entry] = self.table._space.schedule(self._rows[row], axis)
        return self._chosen[entry], (complex(self._a[entry]), complex(self._b[entry]))

    def up_to_z(self, unitary: SU2) -> Plan:
        plan = super().up_to_z(unitary)
        a, b = unitary
        left_a = a * self._a.conj() + b.conjugate() * self._b
        points = _bloch_points(left_a, b * self._a.conj() - a.conjugate() * self._b)
        # No second schedule is near unless the remainder is close to a clock axis and can be had cheaply.
        firsts = np.flatnonzero(self._axis_misses(points) < self._widest_miss + math.sqrt(6 * plan.cost))
        bounds = self._cost[firsts] + self._least_cost[self._polar_bins(points[firsts])]
        order = np.argsort(bounds, kind="stable")
        for batch in np.split(order, [_FIRST_ROUND]):
            if not len(tried := firsts[batch[bounds[batch] < plan.cost]]):
                break
            reach = math.sqrt(6 * max(plan.cost - self._cost[tried].min(), 0.0))
            distances, seconds = self._tree.query(np.c_[points[tried], np.zeros(len(tried))], distance_upper_bound=reach)
            totals = self._cost[tried] + distances**2 / 6
            if totals[best := int(np.argmin(totals))] < plan.cost - 1e-12:
                pair = [int(tried[best]), int(seconds[best])]
                played = [entry for entry in pair if not self._is_empty[entry]] or pair[:1]
                plan = Plan(float(totals[best]), [self._step(entry) for entry in played])
        return plan


@lru_cache(maxsize=32)
def cancelling_synthesizer(table: ScheduleTable, price: float) -> CancellingSynthesizer:
    return CancellingSynthesizer(table, price)
