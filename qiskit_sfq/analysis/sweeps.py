"""Error against angle, its parts, and error against bits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import spread
from qiskit_sfq.analysis.gates import RampedSchedule
from qiskit_sfq.physics.drag import DragPulse, drag_unitary
from qiskit_sfq.physics.kicks import propagator
from qiskit_sfq.physics.measures import pauli_coefficients, rotation, unitary_error
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.search.alphabets.frontier import tables_within, train_bits
from qiskit_sfq.search.objectives import OBJECTIVES, best_schedules
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.search.table_request import AlphabetLike, TableRequest, build_table

# From the first kick to the last in the paper's five-cycle RY(π), on the 8× clock.
DRAG_REFERENCE_DURATION = 21.4e-9


def _check_angles(angles: Any) -> np.ndarray:
    if angles is None:
        return np.linspace(0, np.pi, 601)[1:]
    values = np.array([checks.real("each of angles", angle) for angle in checks.as_list(angles)])
    # π in single precision, or written as 3.1416, is a little too large.
    if not values.size or not np.all((values >= 0) & (values <= np.pi + 1e-5)):
        raise ValueError(f"angles must be one or more numbers from 0 to pi, in rad, got {angles!r}")
    return np.minimum(values, np.pi)


def requests_by_cycles(
    transmon: Transmon,
    clock_multiple: int | None,
    kick_angle: float,
    alphabet: AlphabetLike,
    ramp_cycles: int | Iterable[int],
    clock_frequency: float | None,
) -> dict[int, TableRequest]:
    """The request for a table with each of one or more ramp lengths."""
    return {
        cycles: TableRequest.of(transmon, clock_multiple, kick_angle, alphabet, cycles, clock_frequency)
        for cycles in checks.each("ramp_cycles", ramp_cycles, checks.integer)
    }


@dataclass(frozen=True)
class AngleSweep:
    """The least error at each angle, for each ramp length."""

    clock_multiple: int | None
    """None on a shared clock."""
    angles: np.ndarray
    errors: dict[int, np.ndarray]
    """By ramp cycles."""
    clock_frequency: float | None = None
    """The shared clock, in Hz."""


def error_against_angle(
    transmon: Transmon = Transmon(),
    *,
    clock_multiple: int | None = None,
    clock_frequency: float | None = None,
    kick_angle: float = 0.03,
    alphabet: AlphabetLike = "paper",
    ramp_cycles: int | Iterable[int] = range(6),
    angles: Any = None,
    executor: Executor | None = None,
) -> AngleSweep:
    """The paper's sweep of RY angles. ``alphabet`` is ``"paper"`` or your own patterns.

    The clock is locked at 8 ticks a period, unless ``clock_multiple`` or ``clock_frequency`` is given.
    """
    values = _check_angles(angles)
    by_cycles = requests_by_cycles(
        transmon, clock_multiple, kick_angle, alphabet, ramp_cycles, clock_frequency
    )
    requests = list(by_cycles.values())
    tables = spread(TableRequest.table, requests, executor, "Tables")
    errors = {cycles: table.error(values) for cycles, table in zip(by_cycles, tables)}
    return AngleSweep(requests[0].clock_multiple, values, errors, requests[0].clock_frequency)


@dataclass(frozen=True)
class ErrorParts:
    """The paper's split of the error by the Pauli coefficients c of the qubit block."""

    angles: np.ndarray
    schedules: list[RampedSchedule]
    infidelity: np.ndarray
    leakage: np.ndarray
    discretisation: np.ndarray
    """The paper's (c_Y − sin(θ/2))². It goes blind near θ = π, where the sine is flat."""
    phase: np.ndarray
    """The square of c_Z."""
    over_rotation: np.ndarray
    """sin²(δ/2) for an angle missed by δ. The infidelity is leakage + ⅔ (phase + over_rotation)."""


def _about_y(schedule: RampedSchedule, table: ScheduleTable) -> np.ndarray:
    """The qubit block in the rotating frame, with the frame turned so that the schedule's axis is +Y."""
    block = propagator(schedule.bitstream, table.transmon, schedule.clock_frequency, table.kick_angle)[:2, :2]
    turns = schedule.frequency * schedule.duration
    end = math.tau * (turns - round(turns)) - schedule.axis_angle
    return np.diag([1, np.exp(1j * end)]) @ block @ np.diag([1, np.exp(1j * schedule.axis_angle)])


def error_parts(
    table: ScheduleTable | None = None, *, angles: Any = None, objective: str = "fidelity"
) -> ErrorParts:
    """Search for the best schedule at each angle, and split its error.

    Args:
        table: It gives the device and the alphabet. The default is ``build_table()``.
        angles: From 0 to π.
        objective: ``"fidelity"``; or ``"leakage"`` or ``"phase"`` for the least of that among the
            schedules that rotate to within half a kick of the angle. On a shared clock these are
            chosen from the schedules that the table's search kept.
    """
    objective = checks.choice("objective", objective, OBJECTIVES)
    values, table = _check_angles(angles), table or build_table()
    if not isinstance(table, ScheduleTable):
        raise TypeError(f"table must be a ScheduleTable, got {table!r}")
    schedules: list[RampedSchedule] = list(best_schedules(table, values, objective))
    blocks = np.array([_about_y(schedule, table) for schedule in schedules])
    error, c = unitary_error(blocks, rotation(values)), pauli_coefficients(blocks)
    cos, sin = np.cos(values / 2), np.sin(values / 2)
    # Q is c_I − i |c_Y| Y up to a phase, which the overlap with the target fixes.
    signed_y = (1j * c[:, 2] * np.exp(-1j * np.angle(cos * c[:, 0] + 1j * sin * c[:, 2]))).real
    over_rotation = np.abs(sin * c[:, 0] - 1j * cos * c[:, 2]) ** 2
    return ErrorParts(
        values,
        schedules,
        error.infidelity,
        error.leakage,
        (signed_y - sin) ** 2,
        np.abs(c[:, 3]) ** 2,
        over_rotation,
    )


@dataclass(frozen=True)
class Frontier:
    """The best table that we can find within each bit budget."""

    clock_multiple: int | None
    """None on a shared clock."""
    bits: list[int]
    tables: list[ScheduleTable]
    drag_error: float
    """A 21.4 ns raised-cosine RY(π) on the same transmon, with amplitude and c calibrated."""
    clock_frequency: float | None = None
    """The shared clock, in Hz."""

    @property
    def median_errors(self) -> np.ndarray:
        """The median over angles, for each budget."""
        return np.array([table.median_error for table in self.tables])

    @property
    def worst_errors(self) -> np.ndarray:
        """The worst angle's error, for each budget."""
        return np.array([table.worst_error for table in self.tables])

    @property
    def bits_to_match_drag(self) -> int | None:
        """The least budget whose median error is under DRAG's, if any is."""
        return next(
            (bits for bits, error in zip(self.bits, self.median_errors) if error < self.drag_error), None
        )


def bit_frontier(
    transmon: Transmon = Transmon(),
    *,
    clock_multiple: int | None = None,
    clock_frequency: float | None = None,
    kick_angle: float = 0.03,
    bits: int | Iterable[int] | None = None,
    executor: Executor | None = None,
) -> Frontier:
    """Error against bits for each gate; by default from the bare train to 32 bits."""
    bare = TableRequest.of(transmon, clock_multiple, kick_angle, None, 0, clock_frequency)
    if bits is None:
        bits = range(train_bits(transmon, clock_multiple, kick_angle, clock_frequency), 33)
    budgets = sorted(checks.each("bits", bits, checks.integer))
    tables = tables_within(budgets, transmon, clock_multiple, kick_angle, executor, clock_frequency)
    drag = DragPulse(np.pi, DRAG_REFERENCE_DURATION, transmon=transmon).calibrated(detuning=False)
    drag_error = float(unitary_error(drag_unitary(drag, transmon), drag.target).infidelity)
    return Frontier(bare.clock_multiple, budgets, tables, drag_error, bare.clock_frequency)
