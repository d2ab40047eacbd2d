"""A shared-clock table's schedules as the rotations that they really make, and what each costs.

In the qubit's rotating frame, a schedule that starts on tick 0 makes the rotation (a, b). Started t ticks
later, it makes (a, b e^{iφt}), where φ is the qubit's phase in one tick: waiting turns the axis.
"""

from __future__ import annotations

import math
from cmath import exp
from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics.measures import nearest_rotation, unitary_error
from qiskit_sfq.schedules.shared_clock import SharedClockSchedule
from qiskit_sfq.search.ramps import least_in_each_group
from qiskit_sfq.search.shared_table import SharedClockTable
from qiskit_sfq.transpiler.synthesis import SU2

BAND = 0.03
_MOST_WAITS = 12


class Move(NamedTuple):
    """A schedule, by its place in :class:`Moves`, and the ticks waited before it."""

    schedule: int
    wait: int


EMPTY_MOVE = Move(0, 0)


class Choice(NamedTuple):
    """Moves in order of play. Their cost is their error, with the miss of the target, plus their time."""

    cost: float
    moves: list[Move]


class Moves:
    """Arrays with an entry for each schedule, in order of angle. The empty schedule is the first.

    Attributes:
        a, b: The rotation nearest to what the schedule does from tick 0.
        angles: How far that rotation moves the pole of the Bloch sphere.
        ticks: The schedule's length.
        errors: Its error against that rotation. This is leakage, which no other schedule can undo.
        costs: The error, plus ``price`` for each tick.
        waits: Waits that turn the axis through a whole circle.
    """

    def __init__(self, table: SharedClockTable, price: float) -> None:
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
        self.errors = unitary_error(blocks, rotations).infidelity
        self.costs = self.errors + price * self.ticks

        self.turns_per_tick = self.space.turns_per_tick
        period = math.ceil(1 / self.turns_per_tick - 0.01)
        self.waits = np.unique(
            np.linspace(0, period, min(period, _MOST_WAITS), endpoint=False).round()
        ).astype(int)
        self._rows = rows

    def turn(self, ticks: int) -> complex:
        """e^{iφt}."""
        return exp(1j * math.tau * (ticks * self.turns_per_tick % 1.0))

    def turns(self, ticks: np.ndarray) -> np.ndarray:
        """e^{iφt} for an array of small t."""
        return np.exp(1j * math.tau * self.turns_per_tick * ticks)

    def cheapest(self, count: int) -> np.ndarray:
        """The ``count`` cheapest schedules in each narrow band of angle, in order, without the empty one."""
        bands = (self.angles[1:] / BAND).astype(int)
        return 1 + np.sort(least_in_each_group(bands, self.costs[1:], count))

    def steps(self, moves: list[Move], start: int) -> list[tuple[SharedClockSchedule, SU2]]:
        """The schedules of some moves, played back to back from tick ``start``, with their rotations."""
        steps = []
        for index, wait in [move for move in moves if move.schedule] or [EMPTY_MOVE]:
            rotation = self.a.item(index), self.b.item(index) * self.turn(start + wait)
            steps.append((self.space.schedule(self._rows[index], wait), rotation))
            start += wait + self.ticks.item(index)
        return steps

    def error_of(self, choice: Choice) -> float:
        """A choice's cost without that of its time."""
        ticks = sum(self.ticks.item(index) + wait for index, wait in choice.moves if index)
        return choice.cost - self.price * ticks
