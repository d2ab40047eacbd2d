"""A schedule seen as a signal: its spectrum, and the continuous drive that it stands for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.analysis.gates import RampedSchedule, check_schedule, device_of, kick_angle_of
from qiskit_sfq.physics.kicks import kick_ticks
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.kinds import AnyQubitSchedule
from qiskit_sfq.schedules.shared_clock import SharedClockSchedule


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


def spectrum(
    schedule: AnyQubitSchedule, transmon: Transmon | None = None, *, frequencies: Any = None
) -> Spectrum:
    """The spectrum at ``frequencies``; by default, within two anharmonicities of the qubit."""
    device = device_of(schedule, transmon)
    if frequencies is None:
        frequencies = device.frequency + device.anharmonicity * np.linspace(2, -2, 2001)
    leakage_frequency = device.frequency + device.anharmonicity
    points = np.append(np.asarray(checks.as_list(frequencies), dtype=float), leakage_frequency)
    if not np.isfinite(points).all():
        raise ValueError("frequencies must be finite")
    if 0 < (highest := np.abs(points[:-1]).max(initial=0)) < 1e6:
        checks.warn(f"frequencies go up to only {highest:g} Hz; for {highest:g} GHz write {highest * 1e9:g}")
    total = np.zeros(len(points), complex)
    for time in kick_ticks(schedule.bitstream) / schedule.clock_frequency:
        total += np.exp(2j * np.pi * points * time)
    return Spectrum(points[:-1], np.abs(total[:-1]), leakage_frequency, float(abs(total[-1])))


@dataclass(frozen=True)
class EquivalentDrive:
    """The microwave envelope that equals a schedule in the rotating-wave approximation."""

    times: np.ndarray
    """The middle of each qubit period, in s from the start of the on-ramp."""
    in_phase: np.ndarray
    """The Rabi rate about the schedule's axis, in rad/s. One kick a period gives θ f01."""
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


class KickPlaces(NamedTuple):
    """Where a schedule's kicks fall in the qubit's oscillation."""

    places: np.ndarray
    """In qubit periods from the start of the on-ramp. A kick at a whole number turns about the axis."""
    parts: np.ndarray
    """−1 for a kick of the on-ramp, 0 for one of the train and 1 for one of the off-ramp."""


def kick_places(schedule: RampedSchedule) -> KickPlaces:
    """A schedule is a palindrome, so places are measured from its centre, which is the train's."""
    if not isinstance(check_schedule(schedule), RampedSchedule):
        raise TypeError("this needs a schedule with a ramp and a train, and bare bits have neither")
    ticks, cycles = kick_ticks(schedule.bitstream), len(schedule.ramp)
    if isinstance(schedule, SharedClockSchedule):
        first, last = schedule.train_span.start, schedule.train_span.stop - 1
    else:
        first = schedule.axis + cycles * schedule.clock_multiple
        last = first + (schedule.train_length - 1) * schedule.clock_multiple
    from_centre = (ticks - (first + last) / 2) * schedule.frequency / schedule.clock_frequency
    places = from_centre + cycles + (schedule.train_length - 1) / 2
    return KickPlaces(places, (ticks > last).astype(int) - (ticks < first))


def equivalent_drive(
    schedule: RampedSchedule, transmon: Transmon | None = None, *, kick_angle: float | None = None
) -> EquivalentDrive:
    """Average the kicks over each period, and count the on-ramp's quadrature kicks beside DRAG's."""
    device, (places, parts) = device_of(schedule, transmon), kick_places(schedule)
    phasors, count = np.exp(2j * np.pi * places), 2 * len(schedule.ramp) + schedule.train_length
    # An on-ramp's cycle starts on a whole period, and its mirror image in the off-ramp ends on one.
    # Half a slot of margin keeps a kick that was rounded to a tick in its own cycle.
    lean = 0.5 - 0.5 / schedule.alphabet.clock_multiple
    periods = np.clip(np.rint(places + lean * parts), 0, max(count - 1, 0)).astype(int)
    rates = np.zeros(count, complex)
    np.add.at(rates, periods, phasors * kick_angle_of(schedule, kick_angle) * schedule.frequency)
    return EquivalentDrive(
        times=(np.arange(count) + 0.5) / schedule.frequency,
        in_phase=rates.real,
        quadrature=rates.imag,
        quadrature_kicks=float(phasors[parts < 0].imag.sum()),
        drag_kicks=device.frequency / (2 * np.pi * abs(device.anharmonicity)),
    )
