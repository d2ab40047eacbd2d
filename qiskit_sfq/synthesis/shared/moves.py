"""A shared-clock table's schedules as the rotations that they really make, and what each costs.

In the qubit's rotating frame, a schedule that starts on tick 0 makes the rotation (a, b). Started t ticks
later, it makes (a, b e^{iφt}), where φ is the qubit's phase in one tick: waiting turns the axis.
"""

from __future__ import annotations

import math
from cmath import rect
from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics.measures import nearest_rotation, unitary_error
from qiskit_sfq.schedules.shared_clock import SharedClockSchedule
from qiskit_sfq.search.space import least_in_each_group
from qiskit_sfq.search.table import SharedClockTable
from qiskit_sfq.synthesis import tuning
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2

# A schedule, by its place in Moves, and the ticks waited before it.
Move = tuple[int, int]
EMPTY_MOVE: Move = (0, 0)


class Choice(NamedTuple):
    """Moves in order of play. Their cost is their error, with the miss, plus their time and kicks."""

    cost: float
    moves: list[Move]


NO_CHOICE = Choice(math.inf, [])


class Moves:
    """Arrays with an entry for each schedule, in order of angle. The empty schedule is the first.

    Attributes:
        a, b: The rotation nearest to what the schedule does from tick 0.
        angles: How far that rotation moves the pole of the Bloch sphere.
        ticks: The schedule's length.
        errors: Its error against that rotation. This is leakage and crosstalk, which no schedule can undo.
        kick_costs: ``kick_price`` for each of its kicks.
        costs: The error, plus that, plus ``price`` for each tick.
        table_entries: Where the best schedules for single rotations are, in the order of the table.
        waits: Waits that turn the axis through a whole circle.
    """

    def __init__(self, table: SharedClockTable, price: float, kick_price: float = 0.0) -> None:
        self.space, self.price = table.space, price
        rows, blocks = table.candidates
        rotations = nearest_rotation(blocks)
        angles = 2 * np.arctan2(np.abs(rotations[:, 1, 0]), np.abs(rotations[:, 0, 0]))
        order = np.argsort(angles, kind="stable")
        rows, blocks, rotations = rows[order], blocks[order], rotations[order]

        self.a = rotations[:, 0, 0]
        self.b = rotations[:, 1, 0] * np.exp(1j * self.space.axis_angles(rows))
        self.angles = angles[order]
        self.ticks = self.space.ticks(rows)
        self.errors = unitary_error(blocks, rotations).infidelity + table.crosstalk[order]
        self.kick_costs = self.space.kick_costs(rows, kick_price)
        self.costs = self.errors + price * self.ticks + self.kick_costs

        self.table_entries = np.argsort(order)[table.envelope.members]

        self.turns_per_tick = self.space.turns_per_tick
        period = math.ceil(1 / self.turns_per_tick - 0.01)
        self.waits = np.unique(
            np.linspace(0, period, min(period, tuning.MOST_WAITS), endpoint=False).round()
        ).astype(int)
        self._rows, self._empty = rows, self.space.schedule(rows[0])
        self._played: dict[Move, tuple[SharedClockSchedule, complex, complex, int]] = {}

    def turn(self, ticks: int) -> complex:
        """e^{iφt}."""
        return rect(1.0, math.tau * (ticks * self.turns_per_tick % 1.0))

    def turns(self, ticks: np.ndarray) -> np.ndarray:
        """e^{iφt} for an array of small t."""
        return np.exp(1j * math.tau * self.turns_per_tick * ticks)

    def cheapest(self, count: int) -> np.ndarray:
        """The ``count`` cheapest schedules in each narrow band of angle, in order, without the empty one."""
        groups = (self.angles / tuning.BAND).astype(int)
        return 1 + np.sort(least_in_each_group(groups[1:], self.costs[1:], count))

    def steps(self, moves: list[Move], start: int) -> list[tuple[SharedClockSchedule, SU2]]:
        """The schedules of some moves, played back to back from tick ``start``, with their rotations."""
        steps = []
        for move in moves:
            if move[0]:
                schedule, a, b, ticks = self._played.get(move) or self._play(move)
                steps.append((schedule, (a, b * self.turn(start))))
                start += ticks
        return steps or [(self._empty, IDENTITY)]

    def _play(self, move: Move) -> tuple[SharedClockSchedule, complex, complex, int]:
        index, wait = move
        schedule = self.space.schedule(self._rows[index], wait)
        a, b = self.a.item(index), self.b.item(index) * self.turn(wait)
        played = self._played[move] = schedule, a, b, wait + self.ticks.item(index)
        return played

    def error_of(self, choice: Choice) -> float:
        """A choice's cost without that of its time and its kicks."""
        error = choice.cost
        for index, wait in choice.moves:
            error -= self.price * (self.ticks.item(index) + wait) + self.kick_costs.item(index)
        return error
