"""The quick search for two schedules that make a unitary up to a later Z.

Such a pair need only carry one point of the Bloch sphere, n = U†|0⟩, to the north pole, and missing the
pole by a distance d is an error of d²/6. The first schedule brings n near the pole and the second
finishes. What it costs to finish depends only on where the first leaves the point, so it is worked out
once, as a map of the polar cap. A search is then a matrix product, which gives where each first schedule
leaves the point, and a look at the map.

A point is (w, z) with w = x + iy. It is always seen from the tick in hand, so t ticks later it is
(w e^{−iφt}, z). The rotation (a, b) takes w to a*² w − b² w* + 2 a* b z, and takes w = −2ab to the pole.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from cmath import phase

import numpy as np

from qiskit_sfq.transpiler.timed_moves import EMPTY_MOVE, Choice, Move, Moves

# A cell's width, and how many cells a schedule's point reaches on each side.
_CELL = 0.0035
_REACH = 3
_OVERSHOOT = 0.05
_SECTORS = 64


class FinishMap:
    """For each cell of the polar cap, the cheapest move that takes it to the pole, and the cost."""

    def __init__(self, moves: Moves, per_band: int) -> None:
        # A slow clock has few axes, so its first schedule can end further from the pole.
        self.radius = min(max(0.45, math.pi * moves.turns_per_tick + 0.05), 0.75)
        self.middle = math.ceil(self.radius / _CELL) + _REACH + 1
        self.shape = (2 * self.middle + 1,) * 2

        seconds = moves.cheapest(per_band)
        seconds = seconds[moves.angles[seconds] < math.asin(self.radius)]
        points = np.outer(-2 * moves.a[seconds] * moves.b[seconds], moves.turns(moves.waits)).ravel()
        costs = np.add.outer(moves.costs[seconds], moves.price * moves.waits).ravel()
        self._seconds, self._waits = seconds.tolist(), moves.waits.tolist()
        self.costs, self._winners = self._paint(points / _CELL, costs)

    def _paint(self, points: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's least cost and the point that gives it, or −1 where it is best to play nothing."""
        error_of_a_cell = _CELL**2 / 6
        line = np.arange(-self.middle, self.middle + 1)
        least = error_of_a_cell * np.add.outer(line**2, line**2).ravel()

        around = np.arange(-_REACH, _REACH + 1)
        x, y = (np.round(part).astype(int)[:, None] + around for part in (points.real, points.imag))
        x_errors = error_of_a_cell * (x - points.real[:, None]) ** 2
        y_errors = error_of_a_cell * (y - points.imag[:, None]) ** 2
        offers = ((costs[:, None] + x_errors)[:, :, None] + y_errors[:, None, :]).ravel()
        cells = ((x + self.middle)[:, :, None] * self.shape[1] + (y + self.middle)[:, None, :]).ravel()
        np.minimum.at(least, cells, offers)

        winners = np.full(len(least), -1, np.int32)
        taken = np.flatnonzero(offers == least[cells])
        winners[cells[taken]] = taken // len(around) ** 2
        return least.astype(np.float32), winners

    def cell(self, w: complex) -> int:
        """The cell of a point within the cap."""
        return (round(w.real / _CELL) + self.middle) * self.shape[1] + round(w.imag / _CELL) + self.middle

    def move(self, cell: int) -> Move:
        """The move that finishes from a cell."""
        if (winner := self._winners.item(cell)) < 0:
            return EMPTY_MOVE
        second, wait = divmod(winner, len(self._waits))
        return Move(self._seconds[second], self._waits[wait])


class PoleSearch:
    """Tries ``firsts`` schedules from each band of angle, each after the ``waits`` most promising waits."""

    def __init__(self, moves: Moves, firsts: int, waits: int, seconds: int) -> None:
        self.moves, self.map = moves, FinishMap(moves, seconds)
        chosen = moves.cheapest(firsts)
        self._firsts, self._angles = chosen.tolist(), moves.angles[chosen].tolist()
        self._landing = self._landing_matrices(chosen)
        # All the schedules have about the same axis, so the point's longitude says which waits suit it.
        usual_longitude = np.angle(np.sum(-moves.a[chosen] * moves.b[chosen]))
        longitudes = (np.arange(_SECTORS) + 0.5) * math.tau / _SECTORS
        suitability = np.outer(np.exp(1j * (longitudes - usual_longitude)), moves.turns(-moves.waits)).real
        best_waits = moves.waits[np.argsort(-suitability, axis=1)[:, :waits]]
        self._waits = best_waits.tolist()
        self._waiting = [self._waiting_matrix(some) for some in best_waits]

    def _landing_matrices(self, chosen: np.ndarray) -> np.ndarray:
        """From (x, y, z, 1, wait) to each schedule's row and column on the map, its own cost, and −z."""
        a, b = self.moves.a[chosen], self.moves.b[chosen]
        from_x, from_y, from_z = a.conj() ** 2 - b**2, 1j * (a.conj() ** 2 + b**2), 2 * a.conj() * b
        landed = np.stack([from_x, from_y, from_z], -1) * self.moves.turns(-self.moves.ticks[chosen, None])
        matrices = np.zeros((4, len(chosen), 5), np.float32)
        matrices[:2, :, :3] = landed.real / _CELL, landed.imag / _CELL
        matrices[:2, :, 3] = self.map.middle + 0.5
        matrices[2, :, 3], matrices[2, :, 4] = self.moves.costs[chosen], self.moves.price
        w, z = -2 * a * b, np.cos(self.moves.angles[chosen])
        matrices[3, :, :3] = -np.stack([w.real, w.imag, z], -1)
        return matrices

    def _waiting_matrix(self, waits: np.ndarray) -> np.ndarray:
        """From (x, y, z, 1) to (x, y, z, 1, wait) after each of these waits."""
        turns, matrix = self.moves.turns(-waits), np.zeros((5, len(waits), 4), np.float32)
        matrix[0, :, 0], matrix[0, :, 1] = turns.real, -turns.imag
        matrix[1, :, 0], matrix[1, :, 1] = turns.imag, turns.real
        matrix[2, :, 2], matrix[3, :, 3], matrix[4, :, 3] = 1, 1, waits
        return matrix.reshape(-1, 4)

    def search(self, w: complex, z: float) -> Choice:
        """The cheapest one or two moves that take the point (w, z) to the pole."""
        angle, finish = math.atan2(abs(w), z), self.map
        best = Choice(math.inf, [])
        if angle < finish.radius:
            cell = finish.cell(w)
            best = Choice(finish.costs.item(cell), [finish.move(cell)])

        low = bisect_left(self._angles, angle - finish.radius)
        high = bisect_left(self._angles, max(angle + _OVERSHOOT, finish.radius / 2))
        if low == high:
            return best
        sector = math.floor(phase(w) * (_SECTORS / math.tau)) % _SECTORS
        waited = self._waiting[sector].dot(np.array((w.real, w.imag, z, 1.0), np.float32)).reshape(5, -1)
        landed = self._landing[:, low:high] @ waited
        cells = np.ravel_multi_index(landed[:2].astype(np.intp), finish.shape, mode="clip")
        # The map cannot tell the poles apart, so a point that lands in the south pays −z.
        totals = finish.costs.take(cells) + np.maximum(landed[2], landed[3])
        winner = int(totals.argmin())
        if (cost := totals.item(winner)) >= best.cost:
            return best
        first, wait = divmod(winner, totals.shape[1])
        moves = [Move(self._firsts[low + first], self._waits[sector][wait]), finish.move(cells.item(winner))]
        return Choice(cost, moves)


def single_move(moves: Moves, w: complex, z: float, tolerance: float) -> Choice | None:
    """The cheapest move that takes the point (w, z) to the pole with an error within ``tolerance``."""
    angle, reach = math.atan2(abs(w), z), math.sqrt(6 * tolerance)
    near = slice(*moves.angles.searchsorted((angle - reach, angle + reach)))
    waits = np.arange(math.ceil(1 / moves.turns_per_tick))
    points = np.outer(-2 * moves.a[near] * moves.b[near], moves.turns(waits))
    heights = np.cos(moves.angles[near])
    errors = np.abs(points - w) ** 2 / 6 + (moves.errors[near] + (heights - z) ** 2 / 6)[:, None]
    schedule, wait = np.nonzero(errors <= tolerance)
    if not len(schedule):
        return None
    costs = errors[schedule, wait] + moves.price * (moves.ticks[near][schedule] + wait)
    best = int(costs.argmin())
    return Choice(float(costs[best]), [Move(int(near.start + schedule[best]), int(wait[best]))])
