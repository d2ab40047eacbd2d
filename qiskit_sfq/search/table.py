"""The lookup table from angle to schedule, on a locked or a shared clock."""

from __future__ import annotations

import math
import warnings
from bisect import bisect_right
from functools import cached_property
from math import cos, sin
from typing import Any, ClassVar, Generic

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import PathLike, digest, open_document, save_document
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.measures import leakage
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import Alphabet
from qiskit_sfq.schedules.shared_clock import MAX_WAIT, SharedClockRule, SharedClockSchedule
from qiskit_sfq.search.envelope import error_curves, evaluate, highest
from qiskit_sfq.search.locked import search as locked_search
from qiskit_sfq.search.locked.space import Space
from qiskit_sfq.search.shared import search as shared_search
from qiskit_sfq.search.shared.space import SharedSpace
from qiskit_sfq.search.shared.spectators import Neighbour
from qiskit_sfq.search.shared.windows import bad_bands
from qiskit_sfq.search.space import EMPTY, RampSpace, ScheduleT, join, winners
from qiskit_sfq.search.table_file import COLUMNS, LATEST_VERSION, describe_device, read_locked, read_shared

WARNING_ERROR = 1e-3
_SUMMARY_ANGLES = np.linspace(0, np.pi, 8001)


def _clock_name(clock_frequency: float | None) -> str:
    return "a locked clock" if clock_frequency is None else f"a shared clock of {clock_frequency:.12g} Hz"


class ScheduleTable(Generic[ScheduleT]):
    """For every angle, the schedule of an alphabet with the least error on one device.

    Get one from :func:`build_table` or :meth:`load`. There is no grid: the table holds each
    schedule that is best somewhere, and the angles at which one takes over from the next.
    A table that was made for ``kick_loss`` or ``kick_dephasing`` counts them in its choice, but
    leaves them out of its errors, as it does all noise.
    """

    format_version: ClassVar[int] = 1

    def __init__(self, space: RampSpace[ScheduleT], rows: np.ndarray) -> None:
        self.space: RampSpace[ScheduleT] = space
        self.candidates = join([EMPTY, space.evaluate(rows)])
        self.members, self.envelope = winners(self.candidates, space)
        self._curves = error_curves(self.members.blocks)
        # Plain lists, because the transpiler looks up one angle at a time.
        self._starts: list[float] = self.envelope.edges[:-1].tolist()
        self._pieces = list(zip(*self._curves.T.tolist(), space.periods(self.members.rows).tolist()))
        self._schedules: dict[tuple[int, int], ScheduleT] = {}

    @property
    def transmon(self) -> Transmon:
        """The qubit that the table was made for. T1 and T2 play no part."""
        return self.space.transmon

    @property
    def kick_angle(self) -> float:
        """The rotation by one kick, in rad."""
        return self.space.kick_angle

    @property
    def alphabet(self) -> Alphabet:
        """The ramps that were searched."""
        return self.space.alphabet

    @property
    def clock_frequency(self) -> float | None:
        """The shared clock in Hz, or None if the clock is locked to the qubit."""
        return None

    @cached_property
    def key(self) -> str:
        """A digest of the table's contents."""
        return digest(self.to_dict())

    @property
    def max_duration(self) -> float:
        """A bound on the length of any schedule that is played from this table, in s."""
        return self.space.max_duration

    @property
    def warnings(self) -> list[str]:
        """Sentences on what makes this qubit hard to drive from its clock. A locked clock has none."""
        return []

    @property
    def exhaustive(self) -> bool:
        """False if not every schedule was computed in full, so that a better one may exist."""
        return self.space.exhaustive

    @property
    def schedules(self) -> list[ScheduleT]:
        """The schedules that are best at some angle, in order of angle."""
        return [self.entry(index, 0) for index in range(len(self._starts))]

    @cached_property
    def bits(self) -> int:
        """The most bits that any of its schedules takes."""
        return max(schedule.bits for schedule in self.schedules)

    @cached_property
    def median_error(self) -> float:
        """The median error over angles from 0 to π."""
        return float(np.median(self.error(_SUMMARY_ANGLES)))

    @cached_property
    def worst_error(self) -> float:
        """The greatest error at any angle."""
        edges = self.envelope.edges
        return float(highest(self._curves, edges[:-1], edges[1:]).max())

    def lookup(self, angle: float, *, axis: int = 0) -> ScheduleT:
        """The best schedule for any angle, about +Y turned by ``axis`` clock steps towards −X."""
        multiple = self.alphabet.clock_multiple
        angle, axis = checks.angle("angle", angle), checks.integer("axis", axis, 0, multiple - 1)
        turn = math.atan2(sin(angle), cos(angle))
        if turn < 0 and multiple % 2 == 0:
            turn, axis = -turn, (axis + multiple // 2) % multiple
        return self.entry(self.find(turn % math.tau)[0], axis)

    def error(self, angle: Any) -> Any:
        """The error of :meth:`lookup`'s schedule, for an angle or an array of them."""
        angles = np.asarray(angle, dtype=float)
        if not np.isfinite(angles).all():
            raise ValueError(f"angle must be finite, got {angle}")
        angles = angles % math.tau
        angles = np.where(angles > self.space.span, math.tau - angles, angles)
        chosen = self._curves[np.searchsorted(self.envelope.edges[:-1], angles, side="right") - 1]
        return np.maximum(evaluate(chosen, angles), 0.0)

    def mismatch(
        self,
        transmon: Transmon,
        kick_angle: float,
        clock_multiple: int | None = None,
        clock_frequency: float | None = None,
    ) -> list[str]:
        """How the table's device differs from this one. With neither clock given, any locked clock fits."""
        made, wanted = describe_device(self.transmon, self.kick_angle), describe_device(transmon, kick_angle)
        if clock_multiple is not None and self.clock_frequency is None and clock_frequency is None:
            made["clock_multiple"], wanted["clock_multiple"] = self.alphabet.clock_multiple, clock_multiple
        differences = [
            f"{key} {made[key]!r}, not {wanted[key]!r}" for key in made if made[key] != wanted[key]
        ]
        if clock_frequency != self.clock_frequency:
            differences.append(f"{_clock_name(self.clock_frequency)}, not {_clock_name(clock_frequency)}")
        return differences

    def checked_for(
        self,
        transmon: Transmon,
        kick_angle: float,
        clock_multiple: int | None = None,
        clock_frequency: float | None = None,
    ) -> ScheduleTable[ScheduleT]:
        """This table, if it was made for that device."""
        if differences := self.mismatch(transmon, kick_angle, clock_multiple, clock_frequency):
            raise ValueError(
                f"the table was made for another device: it has {'; '.join(differences)}. "
                "To model drift, give the table's device as transmon= and the real one as actual_transmon=."
            )
        return self

    def warn_if_poor(self, whose: str = "") -> None:
        """Warn if some angle falls short of 99.9%. ``whose`` follows "the table" in the message."""
        if self.worst_error > WARNING_ERROR:
            warnings.warn(
                f"the table{whose} cannot reach 99.9% at every angle: its worst fidelity is "
                f"{1 - self.worst_error:.3%} (error {self.worst_error:.1e}, median {self.median_error:.1e}). "
                "A smaller kick_angle or a longer ramp may help.",
                stacklevel=3,
            )

    def find(self, angle: float) -> tuple[int, float, int]:
        """The entry for an angle within the span, with its error and its length in periods."""
        index = bisect_right(self._starts, angle) - 1
        a, b, c, periods = self._pieces[index]
        return index, a + b * cos(angle) + c * sin(angle), periods

    def entry(self, index: int, axis: int) -> ScheduleT:
        """The schedule that :meth:`find` names, about an axis."""
        if (schedule := self._schedules.get((index, axis))) is None:
            schedule = self._schedules[index, axis] = self.space.schedule(self.members.rows[index], axis)
        return schedule

    def to_dict(self) -> dict[str, Any]:
        """The device, the alphabet and the schedules, as in the file."""
        return {
            "device": describe_device(
                self.transmon, self.kick_angle, self.space.kick_width, self.space.kick_price
            ),
            "alphabet": self.alphabet.to_dict(),
            "schedules": [[" ".join(s.ramp), s.train_length] for s in self.schedules],
        }

    @property
    def _version(self) -> int:
        return LATEST_VERSION if self.space.kick_width or self.space.kick_price else self.format_version

    def save(self, path: PathLike) -> None:
        """Write the table as versioned JSON."""
        save_document(path, "table", self._version, self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> ScheduleTable:
        """Read a table that :meth:`save` wrote. Its errors are computed afresh, not read."""

        versions = ScheduleTable.format_version, SharedClockTable.format_version, LATEST_VERSION
        with open_document(path, "table", versions) as data:
            if "rule" in data:
                return SharedClockTable(*read_shared(data))
            return ScheduleTable(*read_locked(data))

    def __repr__(self) -> str:
        shared = self.clock_frequency
        clock = f"{shared / 1e9:g} GHz" if shared else f"{self.alphabet.clock_multiple}x"
        return (
            f"<ScheduleTable: {clock} clock, {len(self._starts)} schedules of up to "
            f"{self.bits} bits, median error {self.median_error:.2e}, worst {self.worst_error:.2e}>"
        )


class SharedClockTable(ScheduleTable[SharedClockSchedule]):
    """A table whose schedules rotate about an axis that depends on when they start.

    Beside the best schedule for each angle, its ``candidates`` hold some thousands with little error,
    from which the compiler picks pairs.
    """

    format_version: ClassVar[int] = 2
    space: SharedSpace

    def __init__(self, space: SharedSpace, rows: np.ndarray, crosstalk: np.ndarray) -> None:
        super().__init__(space, rows)
        self.crosstalk = np.r_[0.0, crosstalk]
        """For each candidate, the error that it adds through the neighbours that the table was made for."""

    @property
    def _version(self) -> int:
        return LATEST_VERSION if self.crosstalk.any() else super()._version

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
        angle, axis = checks.angle("angle", angle), checks.integer("axis", axis, 0, MAX_WAIT)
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
            "device": describe_device(
                self.transmon, self.kick_angle, self.space.kick_width, self.space.kick_price
            ),
            "rule": self.rule.to_dict(),
            "schedules": dict(zip(COLUMNS, columns.tolist())),
        } | ({"crosstalk": self.crosstalk[1:].tolist()} if self.crosstalk.any() else {})


@one_thread
def new_table(space: RampSpace, neighbours: tuple[Neighbour, ...] = ()) -> ScheduleTable:
    """Search for a table on either kind of clock."""
    if isinstance(space, SharedSpace):
        return SharedClockTable(space, *shared_search.search(space, neighbours))
    assert isinstance(space, Space)
    return ScheduleTable(space, locked_search.search(space).rows)
