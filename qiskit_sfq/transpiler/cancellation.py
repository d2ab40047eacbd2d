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

# With no T1 or T2, a second is priced as if T1 were about 0.3 ms, which keeps gates short.
DEFAULT_ERROR_PER_SECOND = 1200.0
_FIRST_ROUND = 256
_BINS = 256


def _bloch_points(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A point for each unitary that a later Z leaves alone. Points d apart are an error of d²/6 apart."""
    transverse = 2 * a * b
    return np.stack([transverse.real, transverse.imag, 2 * (a.real**2 + a.imag**2) - 1], -1)


def _polar_bins(heights: np.ndarray) -> np.ndarray:
    return (np.arccos(np.clip(heights, -1, 1)) * (_BINS / np.pi)).astype(int)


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
        np.minimum.at(least, _polar_bins(points[:, 2]), self._cost)
        least = np.minimum.reduce([least, np.roll(least, 1), np.roll(least, -1)])
        self._least_cost = np.where(np.isinf(least), 0.0, least)
        # What a first schedule leaves to do is a linear map of the block's own point.
        self._remainder = np.stack(
            [
                _bloch_points(a * self._a.conj() + np.conj(b) * self._b, b * self._a.conj() - a * self._b)
                for a, b in np.array([[1, 1], [1, 1j], [2**0.5, 0]]) / 2**0.5
            ]
        )
        turns = self._spacing * np.arange(self._directions // 2)
        normals = np.stack([-np.sin(turns), np.cos(turns), np.zeros(len(turns))], -1)
        self._off_axis = np.einsum("ak,jsk->jas", normals, self._remainder).reshape(3, -1).astype(np.float32)
        self._widest_miss = float(np.quantile(np.abs(normals @ points.T).min(axis=0), 0.98))
        self._chosen: dict[int, Schedule] = {}

    def _step(self, entry: int) -> tuple[Schedule, SU2]:
        if entry not in self._chosen:
            row, axis = divmod(entry, self._multiple)
            self._chosen[entry] = self.table.space.schedule(self._rows[row], axis)
        return self._chosen[entry], (complex(self._a[entry]), complex(self._b[entry]))

    def up_to_z(self, unitary: SU2) -> Plan:
        plan = super().up_to_z(unitary)
        point = _bloch_points(*np.array(unitary))
        # No second schedule is near unless the remainder is close to a clock axis and can be had cheaply.
        misses = np.abs(point.astype(np.float32) @ self._off_axis).reshape(-1, len(self._cost)).min(axis=0)
        firsts = np.flatnonzero(misses < self._widest_miss + math.sqrt(6 * max(plan.cost, 0.0)))
        points = np.zeros((len(firsts), 4))
        points[:, :3] = np.tensordot(point, self._remainder.take(firsts, axis=1), 1)
        bounds = self._cost[firsts] + self._least_cost[_polar_bins(points[:, 2])]
        order = (
            np.argpartition(bounds, _FIRST_ROUND) if len(bounds) > _FIRST_ROUND else np.arange(len(bounds))
        )
        for batch in (order[:_FIRST_ROUND], order[_FIRST_ROUND:]):
            if not len(hopeful := batch[bounds[batch] < plan.cost]):
                break
            tried = firsts[hopeful]
            reach = math.sqrt(6 * max(plan.cost - self._cost[tried].min(), 0.0))
            distances, seconds = self._tree.query(points[hopeful], distance_upper_bound=reach)
            totals = self._cost[tried] + distances**2 / 6
            if totals[best := int(np.argmin(totals))] < plan.cost - 1e-12:
                pair = [int(tried[best]), int(seconds[best])]
                played = [entry for entry in pair if not self._is_empty[entry]] or pair[:1]
                plan = Plan(float(totals[best]), [self._step(entry) for entry in played])
        return plan


@lru_cache(maxsize=32)
def cancelling_synthesizer(table: ScheduleTable, price: float) -> CancellingSynthesizer:
    return CancellingSynthesizer(table, price)
