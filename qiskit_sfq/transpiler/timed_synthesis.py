"""Turning a single-qubit unitary into schedules on a shared clock, where the axis depends on the time.

Unitaries are meant in the qubit's rotating frame. Schedules are chosen by the rotations that they really
make, so a later one mends what an earlier one gets wrong, and only leakage and a small miss remain.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq.search.shared_table import SharedClockTable
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.transpiler.synthesis import IDENTITY, SU2, ZERO, Plan
from qiskit_sfq.transpiler.timed_map import PoleSearch, single_move
from qiskit_sfq.transpiler.timed_moves import EMPTY_MOVE, Choice, Moves
from qiskit_sfq.transpiler.timed_tree import TreeSearch

# With no T1 or T2, a second is priced as if T1 were about 1 ms, which keeps gates short.
DEFAULT_ERROR_PER_SECOND = 300.0
# Where rotations are not merged, one schedule is played if it is within this of the table's error.
_SINGLE_MARGIN = 2e-5


class Effort(NamedTuple):
    """How hard a level searches. Counts of schedules are for each narrow band of angle."""

    map_firsts: int
    map_waits: int
    map_seconds: int
    tree_firsts: int
    tree_lasts: int
    tree_queries: int
    good_enough: float
    """The search stops when no more than this can be gained."""


_QUICK = Effort(6, 3, 48, 2, 16, 96, 2e-5)
_THOROUGH = Effort(32, 8, 96, 4, 32, 256, 5e-6)


class TimedSynthesizer:
    """Plans from one shared-clock table. ``error_per_second`` is what time is taken to cost."""

    def __init__(self, table: SharedClockTable, error_per_second: float, level: int | None) -> None:
        self.table = table
        self._moves = Moves(table, (error_per_second or DEFAULT_ERROR_PER_SECOND) / table.clock_frequency)
        self._effort = _THOROUGH if level == 3 else _QUICK
        self._prefers_single = not level
        usual_leakage = float(np.median(self._moves.errors[np.r_[0, self._moves.cheapest(4)]]))
        self._poor = 2 * self._effort.good_enough + 3 * usual_leakage

    @cached_property
    def _pole(self) -> PoleSearch:
        return PoleSearch(
            self._moves, self._effort.map_firsts, self._effort.map_waits, self._effort.map_seconds
        )

    @cached_property
    def _tree(self) -> TreeSearch:
        return TreeSearch(
            self._moves, self._effort.tree_firsts, self._effort.tree_lasts, self._effort.tree_queries
        )

    def aligned(self, unitary: SU2, start: int, after: SU2 = IDENTITY) -> Plan:
        """One or two schedules from tick ``start``, whose product P has ``after`` P = RZ ``unitary``."""
        rewind = self._moves.turn(-start)
        seen = unitary[0], unitary[1] * rewind
        if abs(after[1]) < ZERO:
            choice = self._up_to_z(seen)
        else:
            choice = self._tree.aligned(seen, (after[0], after[1] * rewind), self._effort.good_enough)
        return Plan(choice.cost, self._moves.steps(choice.moves, start))

    def exact(self, unitary: SU2, start: int) -> Plan:
        """Up to three schedules from tick ``start``, whose product is ``unitary`` or its negative."""
        seen = unitary[0], unitary[1] * self._moves.turn(-start)
        choice = Choice(2 / 3 * (1 - seen[0].real ** 2), [EMPTY_MOVE])
        if choice.cost > self._effort.good_enough / 10:
            single = self._tree.single(seen)
            angle = 2 * math.atan2(abs(seen[1]), abs(seen[0]))
            if self._prefers_single and self._moves.error_of(single) <= self._single_tolerance(angle):
                choice = min(choice, single)
            else:
                choice = min(choice, single, self._tree.exact(seen, self._effort.good_enough))
        return Plan(choice.cost, self._moves.steps(choice.moves, start))

    def _up_to_z(self, unitary: SU2) -> Choice:
        a, b = unitary
        w, z = -2 * a * b, abs(a) ** 2 - abs(b) ** 2
        if self._prefers_single:
            single = single_move(self._moves, w, z, self._single_tolerance(math.atan2(abs(w), z)))
            if single is not None:
                return single
        choice = self._pole.search(w, z)
        if self._moves.error_of(choice) > self._poor:
            # The map holds only short second schedules, which a coarse or detuned table may find too few.
            choice = min(choice, self._tree.aligned(unitary, IDENTITY, self._effort.good_enough))
        return choice

    def _single_tolerance(self, angle: float) -> float:
        return min(self.table.find(angle)[1], 2 * self.table.median_error) + _SINGLE_MARGIN


@lru_cache(maxsize=256)
def timed_synthesizer(table: ScheduleTable, error_per_second: float, level: int | None) -> TimedSynthesizer:
    """The synthesizer of a shared-clock table. A rate of zero stands for a qubit with no decay."""
    if not isinstance(table, SharedClockTable):
        raise TypeError(f"synthesis in time needs a table for a shared clock, got {table!r}")
    return TimedSynthesizer(table, error_per_second, level)
