"""A qubit's table on a shared clock, and its file."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from qiskit_sfq import _checks
from qiskit_sfq._threads import one_thread
from qiskit_sfq.physics.measures import leakage
from qiskit_sfq.schedules.shared_clock import MAX_WAIT, SharedClockRule, SharedClockSchedule
from qiskit_sfq.search.exhaustive import winners
from qiskit_sfq.search.ramp_space import join
from qiskit_sfq.search.shared_search import check_size, quietest, worth_keeping
from qiskit_sfq.search.shared_space import SharedSpace
from qiskit_sfq.search.table import WARNING_ERROR, ScheduleTable, describe_device, read_device
from qiskit_sfq.search.windows import bad_bands

MAX_STORED = 2**20
_COLUMNS = ("family", "ramp", "train_length", "window", "half_tick")


class SharedClockTable(ScheduleTable[SharedClockSchedule]):
    """A table whose schedules rotate about an axis that depends on when they start.

    Beside the best schedule for each angle, its ``candidates`` hold some thousands that leak little,
    from which the compiler picks pairs.
    """

    format_version: ClassVar[int] = 2
    space: SharedSpace

    @property
    def rule(self) -> SharedClockRule:
        """The qubit's constants."""
        return self.space.rule

    @property
    def clock_frequency(self) -> float:
        return self.space.clock_frequency

    @cached_property
    def bits(self) -> int:
        rows = self.candidates.rows
        # Trains are numbered by length, so a family's widest word is the one with its last train.
        families = (rows[rows[:, 0] == selector] for selector in np.unique(rows[:, 0]))
        return max(self.space.schedule(some[np.argmax(some[:, 2])]).bits for some in families)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{cause} Its single schedules have a median error of {self.median_error:.1e} and a worst of "
            f"{self.worst_error:.1e}; pairs of them can do better. analysis.choose_clock compares clocks."
            for cause in bad_bands(self.transmon, self.kick_angle, self.clock_frequency)
        ]

    def warn_if_poor(self, whose: str = "") -> None:
        # A second schedule mends a wrong angle or axis, but not leakage.
        if leakage(self.members.blocks).max() > WARNING_ERROR / 2 or self.median_error > WARNING_ERROR:
            super().warn_if_poor(whose)

    def lookup(self, angle: float, *, axis: int = 0) -> SharedClockSchedule:
        """The best schedule for an angle from 0 to π, after a wait of ``axis`` ticks.

        It rotates about its ``axis_angle``, in the qubit's rotating frame.
        """
        angle, axis = _checks.angle("angle", angle), _checks.integer("axis", axis, 0, MAX_WAIT)
        if (turn := angle % math.tau) > math.pi + 1e-12:
            raise ValueError(
                f"on a shared clock, angle must be from 0 to pi, got {angle:g}: the opposite axis is no "
                "whole number of ticks away. Transpile a circuit to get any rotation."
            )
        return self.entry(self.find(turn)[0], axis)

    def to_dict(self) -> dict[str, Any]:
        """The device, the rule and a column for each field of the schedules, as in the file."""
        rows = self.candidates.rows[1:]
        columns = np.column_stack([rows[:, :2], self.space.train_fields[rows[:, 2]]]).T
        return {
            "device": describe_device(self.transmon, self.kick_angle),
            "rule": self.rule.to_dict(),
            "schedules": dict(zip(_COLUMNS, columns.tolist())),
        }


def read_shared_table(data: dict[str, Any]) -> SharedClockTable:
    """The inverse of :meth:`SharedClockTable.to_dict`."""
    rule = SharedClockRule.from_dict(data["rule"])
    space = SharedSpace(*read_device(data["device"]), rule.alphabet, rule.clock_frequency, rule.windows)
    if space.rule != rule:
        raise ValueError("its rule is for another frequency than its device")
    check_size(space)
    _checks.integer("the number of schedules", len(data["schedules"]["ramp"]), 0, MAX_STORED)
    columns = np.array([data["schedules"][name] for name in _COLUMNS])
    if columns.ndim != 2 or (columns.size and columns.dtype.kind != "i"):
        raise ValueError("its schedules must be columns of whole numbers")
    columns = columns.astype(np.int64)
    families, ramps, trains = columns[0], columns[1], space.train_numbers(columns[2:].T)
    is_known = np.zeros(len(trains), bool)
    for selector, allowed in enumerate(space.all_ramps()):
        is_known |= (families == selector) & np.isin(ramps, allowed) & (trains <= space.max_train(selector))
    if not np.all(is_known & (trains > 0)):
        raise ValueError("it holds a schedule that its rule does not allow")
    return SharedClockTable(space, np.column_stack([families, ramps, trains]))


@one_thread
def new_shared_table(space: SharedSpace) -> SharedClockTable:
    """Search for a table on a shared clock."""
    found = quietest(space)
    # The two ways of centring a train reach different axes, so each keeps its best for every angle.
    half_ticks = space.train_fields[found.rows[:, 2], 2]
    best = [winners(found.take((half_ticks == bit) | (found.rows[:, 2] == 0)), space)[0] for bit in (0, 1)]
    rows = np.unique(join([*best, worth_keeping(space, found)]).rows, axis=0)
    return SharedClockTable(space, rows[rows[:, 2] > 0])
