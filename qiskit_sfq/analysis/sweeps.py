"""Error against angle, its parts, and error against bits."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from qiskit_sfq import _checks
from qiskit_sfq._work import spread
from qiskit_sfq.physics.drag import DragPulse, drag_unitary
from qiskit_sfq.physics.kicks import propagator
from qiskit_sfq.physics.measures import pauli_coefficients, rotation, unitary_error
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.search.frontier import tables_within, train_bits
from qiskit_sfq.search.objectives import OBJECTIVES, best_schedules
from qiskit_sfq.search.store import AlphabetLike, TableRequest, build_table
from qiskit_sfq.search.table import ScheduleTable

# The length of the paper's five-cycle RY(π), to within a period.
DRAG_REFERENCE_DURATION = 21.4e-9


def _check_angles(angles: Any) -> np.ndarray:
    values = (
        np.linspace(0, np.pi, 601)[1:] if angles is None else np.atleast_1d(np.asarray(angles, dtype=float))
    )
    if values.ndim != 1 or not values.size or not np.all((values >= 0) & (values <= np.pi)):
        raise ValueError(f"angles must be one or more numbers from 0 to pi, got {angles!r}")
    return values


@dataclass(frozen=True)
class AngleSweep:
    """The least error at each angle, for each ramp length."""

    clock_multiple: int
    angles: np.ndarray
    errors: dict[int, np.ndarray]
    """By ramp cycles."""


def error_against_angle(
    transmon: Transmon = Transmon(),
    *,
    clock_multiple: int = 8,
    kick_angle: float = 0.03,
    alphabet: AlphabetLike = "paper",
    ramp_cycles: Iterable[int] = range(6),
    angles: Any = None,
    executor: Executor | None = None,
) -> AngleSweep:
    """The paper's sweep of RY angles. ``alphabet`` is ``"paper"`` or your own words."""
    values, cycles = _check_angles(angles), list(ramp_cycles)
    requests = [TableRequest.of(transmon, clock_multiple, kick_angle, alphabet, n) for n in cycles]
    tables = spread(TableRequest.table, requests, executor, "Tables")
    return AngleSweep(clock_multiple, values, {n: table.error(values) for n, table in zip(cycles, tables)})


@dataclass(frozen=True)
class ErrorParts:
    """The paper's split of the error by the Pauli coefficients c of the qubit block."""

    angles: np.ndarray
    schedules: list[Schedule]
    infidelity: np.ndarray
    leakage: np.ndarray
    discretisation: np.ndarray
    """The paper's (c_Y − sin(θ/2))². It goes blind near θ = π, where the sine is flat."""
    phase: np.ndarray
    """The square of c_Z."""
    over_rotation: np.ndarray
    """sin²(δ/2) for an angle missed by δ. The infidelity is leakage + ⅔ (phase + over_rotation)."""


def error_parts(
    table: ScheduleTable | None = None, *, angles: Any = None, objective: str = "fidelity"
) -> ErrorParts:
    """Search for the best schedule at each angle, and split its error.

    Args:
        table: It gives the device and the alphabet. The default is ``build_table()``.
        angles: From 0 to π.
        objective: ``"fidelity"``; or ``"leakage"`` or ``"phase"`` for the least of that among the
            schedules that rotate to within half a kick of the angle.
    """
    _checks.choice("objective", objective, OBJECTIVES)
    values, table = _check_angles(angles), table or build_table()
    schedules = best_schedules(table, values, objective)
    blocks = np.array(
        [
            propagator(s.bitstream, table.transmon, s.clock_frequency, table.kick_angle)[:2, :2]
            for s in schedules
        ]
    )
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

    clock_multiple: int
    bits: list[int]
    tables: list[ScheduleTable]
    drag_error: float
    """A 21.4 ns raised-cosine RY(π) on the same transmon, with amplitude and c calibrated."""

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
    clock_multiple: int = 8,
    kick_angle: float = 0.03,
    bits: Iterable[int] | None = None,
    executor: Executor | None = None,
) -> Frontier:
    """Error against bits for each gate; by default from the bare train to 32 bits."""
    budgets = sorted(range(train_bits(transmon, clock_multiple, kick_angle), 33) if bits is None else bits)
    tables = tables_within(budgets, transmon, clock_multiple, kick_angle, executor)
    drag = DragPulse(np.pi, DRAG_REFERENCE_DURATION, transmon=transmon).calibrated(detuning=False)
    return Frontier(
        clock_multiple,
        budgets,
        tables,
        float(unitary_error(drag_unitary(drag, transmon), drag.target).infidelity),
    )
