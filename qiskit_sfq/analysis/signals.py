"""A schedule seen as a signal: its spectrum, and the continuous drive that it stands for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from qiskit_sfq.analysis.gates import device_of, kick_angle_of
from qiskit_sfq.physics.kicks import kick_ticks
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.schedule import AnySchedule, Schedule


@dataclass(frozen=True)
class Spectrum:
    """The magnitude of the kicks' Fourier sum."""

    frequencies: np.ndarray
    """In Hz."""
    magnitudes: np.ndarray
    leakage_frequency: float
    """f12, in Hz."""
    at_leakage: float
    """The magnitude at f12."""


def spectrum(schedule: AnySchedule, transmon: Transmon | None = None, *, frequencies: Any = None) -> Spectrum:
    """The spectrum at ``frequencies``; by default, within two anharmonicities of the qubit."""
    device = device_of(schedule, transmon)
    if frequencies is None:
        frequencies = device.frequency + device.anharmonicity * np.linspace(2, -2, 2001)
    leakage_frequency = device.frequency + device.anharmonicity
    points = np.append(np.asarray(frequencies, dtype=float), leakage_frequency)
    if not np.isfinite(points).all():
        raise ValueError("frequencies must be finite")
    total = np.zeros(len(points), complex)
    for time in kick_ticks(schedule.bitstream) / schedule.clock_frequency:
        total += np.exp(2j * np.pi * points * time)
    return Spectrum(points[:-1], np.abs(total[:-1]), leakage_frequency, float(abs(total[-1])))


@dataclass(frozen=True)
class EquivalentDrive:
    """The microwave envelope that equals a schedule in the rotating-wave approximation."""

    times: np.ndarray
    """The middle of each qubit period, in s from the start of the schedule."""
    in_phase: np.ndarray
    """The Rabi rate about the schedule's axis, in rad/s. The train gives θ f01."""
    quadrature: np.ndarray
    """The Rabi rate about the axis a quarter period later, in rad/s."""
    quadrature_kicks: float
    """The on-ramp's kicks, projected on the quadrature."""
    drag_kicks: float
    """What DRAG with c = 1 asks for: f01 / (2π ``|α|``)."""

    @property
    def c(self) -> float:
        """The DRAG coefficient that the on-ramp amounts to."""
        return self.quadrature_kicks / self.drag_kicks


def equivalent_drive(
    schedule: Schedule, transmon: Transmon | None = None, *, kick_angle: float | None = None
) -> EquivalentDrive:
    """Average the kicks over each period, and count the on-ramp's quadrature kicks beside DRAG's."""
    device, multiple = device_of(schedule, transmon), schedule.clock_multiple
    ticks = kick_ticks(schedule.bitstream) - schedule.axis
    phasors = np.exp(2j * np.pi * ticks / multiple)
    on_ramp, off_ramp = (
        ticks < multiple * len(schedule.ramp),
        ticks > multiple * (schedule.periods - len(schedule.ramp) - 1),
    )
    # The off-ramp is the mirror image, so its cycles end on their first tick rather than start there.
    periods = np.where(off_ramp, -(-ticks // multiple), ticks // multiple)
    rates = np.zeros(schedule.periods, complex)
    np.add.at(rates, periods, phasors * kick_angle_of(schedule, kick_angle) * schedule.frequency)
    return EquivalentDrive(
        times=(np.arange(schedule.periods) + 0.5) / schedule.frequency,
        in_phase=rates.real,
        quadrature=rates.imag,
        quadrature_kicks=float(phasors[on_ramp].imag.sum()),
        drag_kicks=device.frequency / (2 * np.pi * abs(device.anharmonicity)),
    )
