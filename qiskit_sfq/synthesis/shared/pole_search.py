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
from cmath import phase, rect

import numpy as np

from qiskit_sfq.synthesis import tuning
from qiskit_sfq.synthesis.shared.moves import EMPTY_MOVE, NO_CHOICE, Choice, Move, Moves

_SECTORS = 64
# More than the place within a cell can change a cost.
_CLOSE = 1e-5
# Enough to pass any real cost within the margin of the map.
_PENALTY = 1000.0


class FinishMap:
    """For each cell of the polar cap, the cheapest move that takes it to the pole, and the cost."""

    def __init__(self, moves: Moves, per_band: int) -> None:
        # A slow clock has few axes, so its first schedule can end further from the pole.
        self.radius = min(max(0.45, math.pi * moves.turns_per_tick + 0.05), 0.75)
        self.middle = math.ceil(self.radius / tuning.CELL) + tuning.REACH + 1
        self.width = 2 * self.middle + 1

        seconds = moves.cheapest(per_band)
        seconds = seconds[moves.angles[seconds] < math.asin(self.radius)]
        points = np.outer(-2 * moves.a[seconds] * moves.b[seconds], moves.turns(moves.waits)).ravel()
        costs = np.add.outer(moves.costs[seconds], moves.price * moves.waits).ravel()
        self._seconds, self._waits = seconds.tolist(), moves.waits.tolist()
        self.costs, self._winners = self._paint(points / tuning.CELL, costs)
        # The last entry, which a winner of −1 picks, is for playing nothing.
        self._points, self._own_costs = np.r_[points, 0], np.r_[costs, 0]

    def _paint(self, points: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's least cost and the point that gives it, or −1 where it is best to play nothing."""
        error_of_a_cell = tuning.CELL**2 / 6
        line = np.arange(-self.middle, self.middle + 1)
        least = error_of_a_cell * np.add.outer(line**2, line**2).ravel()

        around = np.arange(-tuning.REACH, tuning.REACH + 1)
        x, y = (np.round(part).astype(int)[:, None] + around for part in (points.real, points.imag))
        x_errors = error_of_a_cell * (x - points.real[:, None]) ** 2
        y_errors = error_of_a_cell * (y - points.imag[:, None]) ** 2
        offers = ((costs[:, None] + x_errors)[:, :, None] + y_errors[:, None, :]).ravel()
        cells = ((x + self.middle)[:, :, None] * self.width + (y + self.middle)[:, None, :]).ravel()
        np.minimum.at(least, cells, offers)

        winners = np.full(len(least), -1, np.int32)
        taken = np.flatnonzero(offers == least[cells])
        winners[cells[taken]] = taken // len(around) ** 2
        return least.astype(np.float32), winners

    def cell(self, w: complex) -> int:
        """The cell of a point within the cap."""
        return (
            (round(w.real / tuning.CELL) + self.middle) * self.width
            + round(w.imag / tuning.CELL)
            + self.middle
        )

    def exact_costs(self, cells: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """What the moves of some cells cost from these very places in them, and not from their centres."""
        winners, centre = self._winners.take(cells, mode="clip"), self.middle + 0.5
        points = tuning.CELL * (rows - centre + 1j * (columns - centre))
        return self._own_costs[winners] + np.abs(points - self._points[winners]) ** 2 / 6

    def move(self, cell: int) -> Move:
        """The move that finishes from a cell."""
        if (winner := self._winners.item(cell)) < 0:
            return EMPTY_MOVE
        second, wait = divmod(winner, len(self._waits))
        return self._seconds[second], self._waits[wait]


class PoleSearch:
    """Tries ``firsts`` schedules from each band of angle, each after the ``waits`` most promising waits.

    The map is made from ``seconds`` schedules of each band. ``refine`` removes the error of its cells.
    """

    def __init__(self, moves: Moves, firsts: int, waits: int, seconds: int, refine: bool) -> None:
        self.moves, self.map, self._refine = moves, FinishMap(moves, seconds), refine
        chosen = moves.cheapest(firsts)
        self._firsts, self._angles = chosen.tolist(), moves.angles[chosen].tolist()
        # All the schedules have about the same axis, so the point's longitude says which waits suit it.
        usual_longitude = np.angle(np.sum(-moves.a[chosen] * moves.b[chosen]))
        longitudes = (np.arange(_SECTORS) + 0.5) * math.tau / _SECTORS
        suitability = np.outer(np.exp(1j * (longitudes - usual_longitude)), moves.turns(-moves.waits)).real
        best_waits = np.sort(moves.waits[np.argsort(-suitability, axis=1)[:, :waits]])
        by_sector = [tuple(some) for some in best_waits.tolist()]
        matrices = {some: self._landing_matrix(chosen, np.array(some)) for some in set(by_sector)}
        self._sectors = [(some, matrices[some]) for some in by_sector]

    def _landing_matrix(self, chosen: np.ndarray, waits: np.ndarray) -> np.ndarray:
        """From (x, y, z, 1) to four numbers for each schedule after each wait.

        They are the row and the column of the map at which the point lands, the move's own cost, and a
        penalty that is positive only if the point lands outside the cap.
        """
        moves, index = self.moves, chosen[:, None]
        a, b = moves.a[index], moves.b[index] * moves.turns(waits)
        from_x, from_y, from_z = a.conj() ** 2 - b**2, 1j * (a.conj() ** 2 + b**2), 2 * a.conj() * b
        landed = np.stack([from_x, from_y, from_z], -1) * moves.turns(-moves.ticks[index] - waits)[..., None]
        height = np.stack([-2 * (a * b).real, -2 * (a * b).imag, np.abs(a) ** 2 - np.abs(b) ** 2], -1)

        matrix = np.zeros((len(chosen), len(waits), 4, 4), np.float32)
        row, column, cost, penalty = np.moveaxis(matrix, 2, 0)
        row[..., :3], column[..., :3] = landed.real / tuning.CELL, landed.imag / tuning.CELL
        row[..., 3] = column[..., 3] = self.map.middle + 0.5
        cost[..., 3] = moves.costs[index] + moves.price * waits
        penalty[..., :3], penalty[..., 3] = -_PENALTY * height, _PENALTY * math.sqrt(1 - self.map.radius**2)
        return matrix.reshape(-1, 4)

    def search(self, w: complex, z: float) -> Choice:
        """The cheapest one or two moves that take the point (w, z) to the pole."""
        angle, finish = math.atan2(abs(w), z), self.map
        alone = NO_CHOICE
        if angle < finish.radius:
            cell = finish.cell(w)
            alone = Choice(finish.costs.item(cell), [finish.move(cell)])

        low = bisect_left(self._angles, angle - finish.radius)
        high = bisect_left(self._angles, max(angle + tuning.OVERSHOOT, finish.radius / 2))
        if low == high:
            return alone
        waits, matrix = self._sectors[math.floor(phase(w) * (_SECTORS / math.tau)) % _SECTORS]
        per_first = 4 * len(waits)
        landed = matrix[low * per_first : high * per_first].dot(np.array((w.real, w.imag, z, 1), np.float32))
        whole = landed.astype(np.intp)
        cells = whole[0::4] * finish.width + whole[1::4]
        spent = np.maximum(landed[2::4], landed[3::4])
        totals = spent + finish.costs.take(cells, mode="clip")
        if self._refine:
            close = np.flatnonzero(totals < totals.min() + _CLOSE)
            totals[:] = np.inf
            totals[close] = spent[close] + finish.exact_costs(
                cells[close], landed[4 * close], landed[4 * close + 1]
            )
        winner = int(totals.argmin())
        if (cost := totals.item(winner)) >= min(alone.cost, 1.0):
            return alone
        first, wait = divmod(winner, len(waits))
        return Choice(cost, [(self._firsts[low + first], waits[wait]), finish.move(cells.item(winner))])


class SingleSearch:
    """The search for one move that takes a point to the pole, among the table's entries near its angle."""

    def __init__(self, moves: Moves) -> None:
        self.moves, entries = moves, moves.table_entries
        points, heights = -2 * moves.a[entries] * moves.b[entries], np.cos(moves.angles[entries])
        columns = entries, points, np.angle(points), heights, moves.errors[entries], moves.ticks[entries]
        self._entries = list(zip(*(column.tolist() for column in columns)))

    def search(self, w: complex, z: float, entry: int, tolerance: float) -> Choice | None:
        """The cheapest move near an entry of the table whose error is within ``tolerance``, if any."""
        moves, longitude, best = self.moves, phase(w), None
        step = math.tau * moves.turns_per_tick
        for index, point, own_longitude, height, leaked, ticks in self._entries[
            max(entry - 2, 0) : entry + 3
        ]:
            wait = round((longitude - own_longitude + step / 2) % math.tau / step - 0.5) if index else 0
            error = leaked + (abs(point * rect(1.0, wait * step) - w) ** 2 + (height - z) ** 2) / 6
            if error <= tolerance:
                cost = error + moves.price * (ticks + wait) + moves.kick_costs.item(index)
                choice = Choice(cost, [(index, wait)])
                best = min(best or choice, choice)
        return best
