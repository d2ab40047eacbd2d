"""Level 3: choosing two schedules by their real unitaries, so that their errors cancel.

Up to a later Z, a unitary (a, b) is one point of a sphere, p = (Re 2ab, Im 2ab, 2|a|² − 1), and points a
distance d apart are an error of d²/6 apart. A "move" is a schedule that leaks little, about one of the
clock's axes. Its cost is its leakage plus the price of its time and its kicks. For a block U we seek
the least of

    cost(first) + cost(second) + |p(U first†) − p(second)|² / 6.

The remainder's point p(U first†) is linear in p(U), so one product gives it for every first move. The
best second move is then a nearest neighbour, once √(6 cost) is made a fourth coordinate.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from qiskit_sfq.physics.measures import nearest_rotation
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.synthesis import tuning
from qiskit_sfq.synthesis.locked.pool import costs, quiet_schedules
from qiskit_sfq.synthesis.locked.synthesizer import Synthesizer
from qiskit_sfq.synthesis.plan import Plan
from qiskit_sfq.synthesis.su2 import SU2

_FIRST_ROUND = 256
_LATITUDES = 256
# Unitaries whose points are +x, +y and +z.
_BASIS = np.array([[1, 1], [1, 1j], [2**0.5, 0]]) / 2**0.5


def _points(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    transverse = 2 * a * b
    return np.stack([transverse.real, transverse.imag, 2 * (a.real**2 + a.imag**2) - 1], -1)


def _latitudes(points: np.ndarray) -> np.ndarray:
    """The narrow band of latitude that each point lies in."""
    return (np.arccos(np.clip(points[:, 2], -1, 1)) * (_LATITUDES / np.pi)).astype(int)


class _Moves:
    """Every quiet schedule about every axis: its rotation (a, b), its point and its cost."""

    def __init__(self, table: ScheduleTable[Schedule], price: float, kick_price: float) -> None:
        self._space, self._axes = table.space, table.alphabet.clock_multiple
        pool = quiet_schedules(table, price, kick_price)
        rotations = nearest_rotation(pool.blocks)
        turns = np.exp(1j * (math.tau / self._axes) * np.arange(self._axes))
        self.a = np.repeat(rotations[:, 0, 0], self._axes)
        self.b = np.outer(rotations[:, 1, 0], turns).ravel()
        self.points = _points(self.a, self.b)
        self.costs = np.repeat(costs(table, pool, price, kick_price), self._axes)
        self._rows = pool.rows
        self._schedules: dict[int, Schedule] = {}

    def remainder_maps(self) -> np.ndarray:
        """p(U first†) = Σ_j p(U)_j maps[j, first]."""
        back_a, own_b = self.a.conj(), self.b
        return np.stack([_points(a * back_a + np.conj(b) * own_b, b * back_a - a * own_b) for a, b in _BASIS])

    def least_costs(self) -> np.ndarray:
        """For each latitude, the least cost of a move in it or beside it, or 0 if there is none."""
        least = np.full(_LATITUDES + 2, np.inf)
        np.minimum.at(least, _latitudes(self.points), self.costs)
        least = np.minimum.reduce([least, np.roll(least, 1), np.roll(least, -1)])
        return np.where(np.isinf(least), 0.0, least)

    def steps(self, moves: list[int]) -> list[tuple[Schedule, SU2]]:
        """The schedules and rotations of some moves. An empty one is dropped, unless all are empty."""
        played = [move for move in moves if self._rows[move // self._axes, 2]] or moves[:1]
        return [(self._schedule(move), (complex(self.a[move]), complex(self.b[move]))) for move in played]

    def _schedule(self, move: int) -> Schedule:
        if move not in self._schedules:
            row, axis = divmod(move, self._axes)
            self._schedules[move] = self._space.schedule(self._rows[row], axis)
        return self._schedules[move]


class _AxisFilter:
    """Rules out first moves cheaply: every second move's point lies near the meridian of a clock axis."""

    def __init__(self, meridians: np.ndarray, points: np.ndarray, remainder_maps: np.ndarray) -> None:
        normals = np.stack([-np.sin(meridians), np.cos(meridians), np.zeros(len(meridians))], -1)
        self._planes = len(normals)
        self._offsets = np.einsum("ak,jsk->jas", normals, remainder_maps).reshape(3, -1).astype(np.float32)
        self._usual_offset = float(
            np.quantile(np.abs(normals @ points.T).min(axis=0), tuning.FILTER_QUANTILE)
        )

    def firsts(self, point: np.ndarray, reach: float) -> np.ndarray:
        """The first moves whose remainder may be within ``reach`` of a second move."""
        offsets = np.abs(point.astype(np.float32) @ self._offsets).reshape(self._planes, -1).min(axis=0)
        return np.flatnonzero(offsets < self._usual_offset + reach)


class CancellingSynthesizer(Synthesizer):
    """Starts from the plain synthesizer's plan, and looks for a cheaper pair of moves."""

    def __init__(self, table: ScheduleTable[Schedule], price: float, kick_price: float = 0.0) -> None:
        from scipy.spatial import KDTree

        super().__init__(table, price, kick_price)
        self._moves = moves = _Moves(table, price, kick_price)
        self._seconds = KDTree(np.c_[moves.points, np.sqrt(6 * moves.costs)])
        self._least_costs = moves.least_costs()
        self._remainder_maps = moves.remainder_maps()
        meridians = self.spacing * np.arange(self.directions // 2)
        self._filter = _AxisFilter(meridians, moves.points, self._remainder_maps)

    def up_to_z(self, unitary: SU2) -> Plan[Schedule]:
        plan, point = super().up_to_z(unitary), _points(*np.array(unitary))
        firsts = self._filter.firsts(point, _distance_worth(plan.cost))
        remainders = np.tensordot(point, self._remainder_maps.take(firsts, axis=1), 1)
        bounds = self._moves.costs[firsts] + self._least_costs[_latitudes(remainders)]
        # The most hopeful go first, since the plan that they give rules out most of the others.
        for batch in _least_and_rest(bounds, _FIRST_ROUND):
            if not len(hopeful := batch[bounds[batch] < plan.cost]):
                break
            plan = self._improve(plan, firsts[hopeful], remainders[hopeful])
        return plan

    def _improve(self, plan: Plan[Schedule], firsts: np.ndarray, remainders: np.ndarray) -> Plan[Schedule]:
        """The cheapest of ``plan`` and of these first moves, each with its best second."""
        spent = self._moves.costs[firsts]
        distances, seconds = self._seconds.query(
            np.c_[remainders, np.zeros(len(firsts))],
            distance_upper_bound=_distance_worth(plan.cost - spent.min()),
        )
        totals = spent + distances**2 / 6
        best = int(np.argmin(totals))
        if totals[best] >= plan.cost - 1e-12:
            return plan
        return Plan(float(totals[best]), self._moves.steps([int(firsts[best]), int(seconds[best])]))


def _distance_worth(error: float) -> float:
    return math.sqrt(6 * max(error, 0.0))


def _least_and_rest(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the ``count`` least values, and those of the others."""
    order = np.argpartition(values, count) if len(values) > count else np.arange(len(values))
    return order[:count], order[count:]


@lru_cache(maxsize=32)
def cancelling_synthesizer(
    table: ScheduleTable[Schedule], price: float, kick_price: float = 0.0
) -> CancellingSynthesizer:
    return CancellingSynthesizer(table, price, kick_price)
