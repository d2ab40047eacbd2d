"""The general search: try many beginnings, and find the last schedule of each as a nearest neighbour.

A rotation (a, b) is a point of the unit sphere in four dimensions, and rotations a distance d apart are
an error of 2d²/3 apart. A schedule's axis lies close to the equator, so its Im a is nearly zero. Only a
beginning that leaves such a rotation to be done can be finished by one more schedule.

All rotations here are seen from the tick on which the job starts.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq.synthesis import tuning
from qiskit_sfq.synthesis.shared.moves import EMPTY_MOVE, Choice, Move, Moves
from qiskit_sfq.synthesis.su2 import SU2, multiply


class Options(NamedTuple):
    """Some moves as arrays: each one's schedule and wait, its rotation, its ticks and its cost."""

    schedules: np.ndarray
    waits: np.ndarray
    a: np.ndarray
    b: np.ndarray
    ticks: np.ndarray
    costs: np.ndarray
    rewind: np.ndarray
    """e^{−iφt} for the move's ticks, which turns a rotation into how it is seen from the move's end."""

    @classmethod
    def of(cls, moves: Moves, chosen: np.ndarray) -> Options:
        """The empty schedule, and the chosen ones with every wait."""
        schedules = np.r_[0, np.repeat(chosen, len(moves.waits))]
        waits = np.r_[0, np.tile(moves.waits, len(chosen))]
        ticks, costs = moves.ticks[schedules] + waits, moves.costs[schedules] + moves.price * waits
        a, b = moves.a[schedules], moves.b[schedules] * moves.turns(waits)
        return cls(schedules, waits, a, b, ticks, costs, moves.turns(-ticks))

    def move(self, index: int) -> Move:
        return self.schedules.item(index), self.waits.item(index)

    def leave(
        self, a: complex | np.ndarray, b: complex | np.ndarray, which: np.ndarray | slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """What is left of the rotation (a, b) after each of these moves, seen from its end."""
        back_a, own_b = self.a[which].conj(), self.b[which]
        return back_a * a + own_b * np.conj(b), (back_a * b - own_b * np.conj(a)) * self.rewind[which]


class Ending(NamedTuple):
    """The cheapest way to finish any of several beginnings: which one, with what move, and the whole cost."""

    cost: float
    beginning: int
    move: Move


class TreeSearch:
    """Any rotation from up to three schedules, or any point of the Bloch sphere from any other with two.

    It tries ``firsts`` and ``lasts`` schedules from each band of angle, and ``queries`` beginnings at once.
    The first of three schedules has one of the angles in ``openings``.
    """

    def __init__(
        self, moves: Moves, firsts: int, lasts: int, queries: int, openings: Sequence[float]
    ) -> None:
        from scipy.spatial import KDTree

        self._queries, self._firsts = queries, Options.of(moves, moves.cheapest(firsts))
        self._first_points = _points(self._firsts.a, self._firsts.b).T.astype(np.float32)
        one_each = moves.cheapest(1)
        places = moves.angles[one_each].searchsorted(openings)
        self._openings = Options.of(moves, one_each[np.unique(places[places < len(one_each)])])

        # About the least cost of a rotation, by the band of its angle.
        cheapest, bands = (
            np.r_[0, one_each],
            (np.arange(math.ceil(math.pi / tuning.BAND) + 1) + 0.5) * tuning.BAND,
        )
        self._floors = np.interp(bands, moves.angles[cheapest], moves.costs[cheapest])

        entries = moves.table_entries[moves.table_entries > 0]
        self._lasts = Options.of(moves, np.union1d(moves.cheapest(lasts), entries))
        points = _points(self._lasts.a, self._lasts.b)
        doubled = np.flatnonzero(points[:, 0] < tuning.EITHER_SIGN)
        self._owners = np.r_[np.arange(len(points)), doubled]
        self._last_points = np.r_[points, -points[doubled]]
        # A fifth coordinate makes the distance include what a move costs beyond the least for its angle.
        extra = np.maximum(self._lasts.costs - self._floor(self._lasts.a), 0)[self._owners]
        self._tree = KDTree(np.c_[self._last_points, np.sqrt(1.5 * extra)], balanced_tree=False)

    def _floor(self, a: np.ndarray) -> np.ndarray:
        return self._floors[(np.arccos(np.minimum(np.abs(a.real), 1)) * (2 / tuning.BAND)).astype(int)]

    def _finish(self, a: np.ndarray, b: np.ndarray, spent: np.ndarray, reach: float) -> Ending | None:
        """The cheapest ending, for beginnings that have cost ``spent`` and leave the rotations (a, b)."""
        points = np.zeros((len(a), 5))
        points[:, :4] = _points(a, b)
        distances, nearest = self._tree.query(points, distance_upper_bound=reach)
        if not len(found := np.flatnonzero(np.isfinite(distances))):
            return None
        lasts = self._owners[nearest[found]]
        overlaps = np.einsum("ij,ij->i", points[found, :4], self._last_points[nearest[found]])
        totals = spent[found] + self._lasts.costs[lasts] + 2 / 3 * (1 - overlaps**2)
        best = int(totals.argmin())
        return Ending(float(totals[best]), int(found[best]), self._lasts.move(lasts[best]))

    def _best_ending(self, a: np.ndarray, b: np.ndarray, spent: np.ndarray, good_enough: float) -> Ending:
        """Tries the most hopeful beginnings first, and more of them until one is near its hope."""
        hopes = spent + self._floor(a)
        order = np.argsort(hopes)
        best, done, reach = Ending(math.inf, 0, EMPTY_MOVE), 0, tuning.NEAR
        while done < len(order) and best.cost > hopes[order[done]] + good_enough:
            batch = order[done : max(self._queries, 4 * done)]
            if (ending := self._finish(a[batch], b[batch], spent[batch], reach)) and ending.cost < best.cost:
                best = ending._replace(beginning=int(batch[ending.beginning]))
            done += len(batch)
            if done == len(order) and best.cost == math.inf:
                # A coarse table may have nothing near any of them.
                done, reach = 0, 4 * reach
        return best

    def single(self, unitary: SU2) -> Choice:
        """The move nearest to a rotation."""
        ending = self._finish(np.array([unitary[0]]), np.array([unitary[1]]), np.zeros(1), math.inf)
        assert ending is not None
        return Choice(ending.cost, [ending.move])

    def aligned(self, unitary: SU2, after: SU2, good_enough: float) -> Choice:
        """Two moves with a product P for which ``after`` P = RZ(λ) ``unitary``.

        As λ runs, what the first move leaves goes round a great circle, cos(λ/2) W₀ + sin(λ/2) W₁. The
        second move is sought where that circle crosses Im a = 0.
        """
        before, firsts = (after[0].conjugate(), -after[1]), self._firsts
        a0, b0 = firsts.leave(*multiply(before, unitary), slice(None))
        a1, b1 = firsts.leave(*multiply(before, multiply((-1j, 0j), unitary)), slice(None))
        half = np.arctan2(-a0.imag, a1.imag)
        cosine, sine = np.cos(half), np.sin(half)
        ending = self._best_ending(
            cosine * a0 + sine * a1, cosine * b0 + sine * b1, firsts.costs, good_enough
        )
        return Choice(ending.cost, [firsts.move(ending.beginning), ending.move])

    def exact(self, unitary: SU2, good_enough: float) -> Choice:
        """Three moves whose product is ``unitary``: a rough one, one that levels the axis, and the last."""
        openings, seconds = self._openings, self._firsts
        a, b = openings.leave(*unitary, slice(None))
        # Im a of what each second move leaves is linear in that move.
        tilts = np.abs(
            np.stack([a.imag, -a.real, -b.imag, b.real], -1).astype(np.float32) @ self._first_points
        )
        limit = tuning.ON_EQUATOR
        while len(level := np.flatnonzero(tilts < limit)) < min(self._queries, tilts.size):
            limit *= 2
        opening, second = np.divmod(level, tilts.shape[1])
        left = seconds.leave(a[opening], b[opening], second)
        ending = self._best_ending(*left, openings.costs[opening] + seconds.costs[second], good_enough)
        beginning = [openings.move(opening[ending.beginning]), seconds.move(second[ending.beginning])]
        return Choice(ending.cost, [*beginning, ending.move])


def _points(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A rotation and its negative are the same, so the one with Re a ≥ 0 stands for both."""
    return np.stack([a.real, a.imag, b.real, b.imag], -1) * np.where(a.real < 0, -1, 1)[:, None]
