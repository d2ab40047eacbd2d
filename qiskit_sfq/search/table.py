"""The lookup table from angle to schedule, and its file."""

from __future__ import annotations

import math
import warnings
from bisect import bisect_right
from functools import cached_property
from math import cos, sin
from typing import Any, ClassVar, Generic

import numpy as np

from qiskit_sfq import _checks
from qiskit_sfq._files import PathLike, digest, open_document, save_document
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import Alphabet
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.search.envelope import error_curves, evaluate
from qiskit_sfq.search.exhaustive import search, winners
from qiskit_sfq.search.ramp_space import EMPTY, RampSpace, ScheduleT, join
from qiskit_sfq.search.ramps import check_size
from qiskit_sfq.search.space import Space

WARNING_ERROR = 1e-3
_SUMMARY_ANGLES = np.linspace(0, np.pi, 8001)


def describe_device(transmon: Transmon, kick_angle: float) -> dict[str, Any]:
    """What a table depends on, apart from its alphabet and its clock."""
    names = ("frequency", "anharmonicity", "levels", "model")
    return {name: getattr(transmon, name) for name in names} | {"kick_angle": kick_angle}


def read_device(device: dict[str, Any]) -> tuple[Transmon, float]:
    """The inverse of :func:`describe_device`."""
    fields = dict(device)
    kick_angle = fields.pop("kick_angle")
    return Transmon(**fields), kick_angle


def _clock_name(clock_frequency: float | None) -> str:
    return "a locked clock" if clock_frequency is None else f"a shared clock of {clock_frequency:.12g} Hz"


class ScheduleTable(Generic[ScheduleT]):
    """For every angle, the schedule of an alphabet with the least error on one device.

    Get one from :func:`build_table` or :meth:`load`. There is no grid: the table holds each
    schedule that is best somewhere, and the angles at which one takes over from the next.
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

    @property
    def worst_error(self) -> float:
        """The greatest error at any angle."""
        return self.envelope.worst

    def lookup(self, angle: float, *, axis: int = 0) -> ScheduleT:
        """The best schedule for any angle, about +Y turned by ``axis`` clock steps towards −X."""
        multiple = self.alphabet.clock_multiple
        angle, axis = _checks.angle("angle", angle), _checks.integer("axis", axis, 0, multiple - 1)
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
            "device": describe_device(self.transmon, self.kick_angle),
            "alphabet": self.alphabet.to_dict(),
            "schedules": [[" ".join(s.ramp), s.train_length] for s in self.schedules],
        }

    def save(self, path: PathLike) -> None:
        """Write the table as versioned JSON."""
        save_document(path, "table", self.format_version, self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> ScheduleTable:
        """Read a table that :meth:`save` wrote. Its errors are computed afresh, not read."""
        from qiskit_sfq.search.shared_table import SharedClockTable, read_shared_table

        readers = {
            ScheduleTable.format_version: _read_table,
            SharedClockTable.format_version: read_shared_table,
        }
        with open_document(path, "table", tuple(readers)) as data:
            return readers[data["version"]](data)

    def __repr__(self) -> str:
        shared = self.clock_frequency
        clock = f"{shared / 1e9:g} GHz" if shared else f"{self.alphabet.clock_multiple}x"
        return (
            f"<ScheduleTable: {clock} clock, {len(self._starts)} schedules of up to "
            f"{self.bits} bits, median error {self.median_error:.2e}, worst {self.worst_error:.2e}>"
        )


def _read_table(data: dict[str, Any]) -> ScheduleTable:
    alphabet = Alphabet.from_dict(data["alphabet"])
    space = Space(*read_device(data["device"]), alphabet)
    check_size(space)
    schedules = [Schedule(ramp, train, alphabet=alphabet) for ramp, train in data["schedules"]]
    rows = [(*alphabet.locate(s.ramp), s.train_length) for s in schedules if s.train_length]
    return ScheduleTable(space, np.array(rows, dtype=np.int64).reshape(-1, 3))


def new_table(space: Space) -> ScheduleTable[Schedule]:
    """Search for a table on a locked clock."""
    return ScheduleTable(space, search(space).rows)
