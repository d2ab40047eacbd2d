"""Turning a single-qubit unitary into schedules on a shared clock, where the axis depends on the time.

Unitaries are meant in the qubit's rotating frame. Schedules are chosen by the rotations that they really
make, so a later one mends what an earlier one gets wrong, and only leakage and a small miss remain.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from qiskit_sfq.physics.time_price import TIME_PRICE
from qiskit_sfq.schedules.shared_clock import SharedClockSchedule
from qiskit_sfq.search.table import ScheduleTable, SharedClockTable
from qiskit_sfq.synthesis import tuning
from qiskit_sfq.synthesis.plan import Plan
from qiskit_sfq.synthesis.shared.moves import EMPTY_MOVE, NO_CHOICE, Choice, Moves
from qiskit_sfq.synthesis.shared.pole_search import PoleSearch, SingleSearch
from qiskit_sfq.synthesis.shared.tree_search import TreeSearch
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2, ZERO


class SharedSynthesizer:
    """Plans from one shared-clock table. Time costs ``error_per_second``, and a kick ``kick_price``."""

    def __init__(
        self, table: SharedClockTable, error_per_second: float, level: int | None, kick_price: float = 0.0
    ) -> None:
        self.table = table
        tick_price = (error_per_second or TIME_PRICE) / table.clock_frequency
        self._moves = Moves(table, tick_price, kick_price)
        # A qubit decays whether it plays or waits, but only playing costs it these.
        self._playing_errors = self._moves.errors + self._moves.kick_costs
        self._pole_effort, self._tree_effort, self._good_enough = (
            tuning.THOROUGH if level == 3 else tuning.QUICK
        )
        self._prefers_single = not level
        usual_leakage = float(np.median(self._moves.errors[np.r_[0, self._moves.cheapest(4)]]))
        # Beyond this error, a wider search is worth its time.
        self._poor = self._good_enough + tuning.MARGIN + 4 * usual_leakage

    @cached_property
    def _single(self) -> SingleSearch:
        return SingleSearch(self._moves)

    @cached_property
    def _pole(self) -> PoleSearch:
        return PoleSearch(self._moves, *self._pole_effort)

    @cached_property
    def _tree(self) -> TreeSearch:
        return TreeSearch(self._moves, *self._tree_effort)

    @cached_property
    def _wide_tree(self) -> TreeSearch:
        return TreeSearch(self._moves, *tuning.WIDE)

    @cached_property
    def _trends(self) -> list[list[float]]:
        """The slope and the intercept of a good schedule's error, and of its ticks, against its angle."""
        moves, good = self._moves, np.r_[0, self._moves.cheapest(2)]
        return [
            np.polyfit(moves.angles[good], y[good], 1).tolist() for y in (self._playing_errors, moves.ticks)
        ]

    def estimate(self, tilt: float, exact: bool = False) -> tuple[float, int]:
        """About the error and the ticks of a block that moves the pole by ``tilt``."""
        angle, schedules = tilt + tuning.DETOURS[exact], 2 + exact
        error, ticks = (slope * angle + schedules * max(offset, 0) for slope, offset in self._trends)
        return max(error, 0.0), max(round(ticks), 0)

    @cached_property
    def _flip(self) -> int:
        moves = self._moves
        first = int(moves.angles.searchsorted(moves.angles[-1] - tuning.FLIP_SHORTFALL))
        return first + int(moves.costs[first:].argmin())

    @property
    def flip_figures(self) -> tuple[float, int]:
        """The error, with the harm of its kicks, and the ticks of :meth:`flip`."""
        return self._playing_errors.item(self._flip), self._moves.ticks.item(self._flip)

    def flip(self, start: int) -> tuple[SharedClockSchedule, SU2]:
        """One schedule that makes nearly a half turn, and the rotation that it makes from tick ``start``."""
        return self._moves.steps([(self._flip, 0)], start)[0]

    def nothing(self) -> list[tuple[SharedClockSchedule, SU2]]:
        """The empty schedule, as the steps of a plan."""
        return self._moves.steps([], 0)

    def aligned(self, unitary: SU2, start: int, after: SU2 = IDENTITY) -> Plan[SharedClockSchedule]:
        """One or two schedules from tick ``start``, whose product P has ``after`` P = RZ ``unitary``."""
        rewind = self._moves.turn(-start)
        seen = unitary[0], unitary[1] * rewind
        choice = self._up_to_z(seen) if abs(after[1]) < ZERO else NO_CHOICE
        if self._is_poor(choice):
            seen_after = after[0], after[1] * rewind
            choice = self._widen(choice, lambda tree: tree.aligned(seen, seen_after, self._good_enough))
        return Plan(choice.cost, self._moves.steps(choice.moves, start))

    def exact(self, unitary: SU2, start: int) -> Plan[SharedClockSchedule]:
        """Up to three schedules from tick ``start``, whose product is ``unitary`` or its negative."""
        seen = unitary[0], unitary[1] * self._moves.turn(-start)
        choice = Choice(2 / 3 * (1 - seen[0].real ** 2), [EMPTY_MOVE])
        if choice.cost > self._good_enough / 10:
            choice = min(choice, self._tree.single(seen))
            _, tolerance = self._single_entry(2 * math.atan2(abs(seen[1]), abs(seen[0])))
            if not self._prefers_single or self._moves.error_of(choice) > tolerance:
                choice = self._widen(choice, lambda tree: tree.exact(seen, self._good_enough))
        return Plan(choice.cost, self._moves.steps(choice.moves, start))

    def _up_to_z(self, unitary: SU2) -> Choice:
        a, b = unitary
        w, z = -2 * a * b, abs(a) ** 2 - abs(b) ** 2
        if self._prefers_single:
            entry, tolerance = self._single_entry(math.atan2(abs(w), z))
            if single := self._single.search(w, z, entry, tolerance):
                return single
        return self._pole.search(w, z)

    def _widen(self, choice: Choice, search: Callable[[TreeSearch], Choice]) -> Choice:
        """The best of ``choice``, the general search and, if that is poor, the wide one."""
        choice = min(choice, search(self._tree))
        return min(choice, search(self._wide_tree)) if self._is_poor(choice) else choice

    def _is_poor(self, choice: Choice) -> bool:
        return choice.cost > self._poor and self._moves.error_of(choice) > self._poor

    def _single_entry(self, angle: float) -> tuple[int, float]:
        """The table's entry for an angle, and the most error for which one schedule is played, not two."""
        entry, error, _ = self.table.find(angle)
        return entry, min(error + tuning.MARGIN, self._poor)


@lru_cache(maxsize=512)
def shared_synthesizer(
    table: ScheduleTable, error_per_second: float, level: int | None, kick_price: float = 0.0
) -> SharedSynthesizer:
    """The synthesizer of a shared-clock table. A rate of zero stands for a qubit with no decay."""
    if not isinstance(table, SharedClockTable):
        raise TypeError(f"synthesis in time needs a table for a shared clock, got {table!r}")
    return SharedSynthesizer(table, error_per_second, level, kick_price)
