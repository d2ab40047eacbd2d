"""Microwave DRAG pulses on the same transmon, in the lab frame."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache, reduce

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.channels import dissipator, superoperator
from qiskit_sfq.physics.drive import driven_slices, ordered_product
from qiskit_sfq.physics.measures import rotation
from qiskit_sfq.physics.transmon import Transmon, check_transmon, without_decay

MAX_DURATION = 1e-6
_STEPS_PER_PERIOD = 48
_SLICES_AT_ONCE = 128


def _cosine(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return 1 - np.cos(2 * np.pi * x), 2 * np.pi * np.sin(2 * np.pi * x)


def _gaussian(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    bell, edge = np.exp(-8 * (x - 0.5) ** 2), math.exp(-2)
    area = math.sqrt(math.pi / 8) * math.erf(math.sqrt(2)) - edge
    return (bell - edge) / area, -16 * (x - 0.5) * bell / area


def _tanh(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rise, fall, edge = np.tanh(10 * x - 2), np.tanh(8 - 10 * x), math.tanh(8) - math.tanh(2)
    area = math.log(math.cosh(8) / math.cosh(2)) / 5 - edge
    return (rise + fall - edge) / area, 10 * (fall**2 - rise**2) / area


# Each gives an envelope of unit area that is zero at x = 0 and 1, and its slope.
ENVELOPES: dict[str, Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]] = {
    "cosine": _cosine,
    "gaussian": _gaussian,
    "tanh": _tanh,
}


@dataclass(frozen=True)
class DragPulse:
    """The drive H = [Ω cos φ + c (dΩ/dt) sin φ / (2π ``|α|``)] n, with ∫Ω dt = amplitude · angle.

    Args:
        angle: The rotation, in rad.
        duration: The length in s, up to 1 µs.
        envelope: ``"cosine"`` (raised), ``"gaussian"`` (σ is a quarter of the length) or ``"tanh"``
            (edges centred a fifth of the length from each end, and a tenth wide).
        c: The DRAG coefficient. About 0.5 cancels the phase error, and 1 the leakage.
        amplitude: A factor on the envelope.
        detuning: The carrier's offset from the qubit in Hz, with no phase at mid-pulse.
        axis_angle: How far the axis is turned from +Y towards −X, in rad.
        transmon: The qubit that the pulse is designed for.
    """

    angle: float
    duration: float
    _: KW_ONLY
    envelope: str = "cosine"
    c: float = 0.5
    amplitude: float = 1.0
    detuning: float = 0.0
    axis_angle: float = 0.0
    transmon: Transmon = Transmon()

    def __post_init__(self) -> None:
        period = 1 / check_transmon(self.transmon).frequency
        checked = {
            **{name: checks.angle(name, getattr(self, name)) for name in ("angle", "axis_angle")},
            **{name: checks.real(name, getattr(self, name)) for name in ("c", "amplitude", "detuning")},
            "envelope": checks.choice("envelope", self.envelope, ENVELOPES),
            "duration": checks.seconds("duration", self.duration, MAX_DURATION, low=period),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def frequency(self) -> float:
        """The qubit frequency that the pulse is designed for, in Hz."""
        return self.transmon.frequency

    @property
    def periods(self) -> int:
        """The whole qubit periods that the pulse takes up."""
        return math.ceil(self.duration * self.frequency - 1e-9)

    @property
    def target(self) -> np.ndarray:
        """The ideal rotation."""
        return rotation(self.angle, self.axis_angle)

    def baseband(self, time: np.ndarray) -> np.ndarray:
        """The complex envelope s(t) in rad/s, such that the drive is Re[s(t) exp(2πi f01 t)]."""
        shape, slope = ENVELOPES[self.envelope](time / self.duration)
        quadrature = self.c * slope / (self.duration * 2 * np.pi * abs(self.transmon.anharmonicity))
        carrier = np.exp(1j * (2 * np.pi * self.detuning * (time - self.duration / 2) - self.axis_angle))
        envelope = self.amplitude * self.angle / self.duration * (shape - 1j * quadrature) * carrier
        return np.where((time >= 0) & (time <= self.duration), envelope, 0)

    def drive(self, time: np.ndarray) -> np.ndarray:
        """The factor on the charge operator, in rad/s."""
        return (self.baseband(time) * np.exp(2j * np.pi * self.frequency * time)).real

    def calibrated(self, *, detuning: bool = True) -> DragPulse:
        """The pulse with the amplitude, c and (unless turned off) detuning that give the least error."""
        return replace(
            _calibrate(replace(self, transmon=without_decay(self.transmon)), detuning), transmon=self.transmon
        )


def _slices(pulse: DragPulse, transmon: Transmon) -> tuple[np.ndarray, float]:
    """Propagators of about one period each, and the wait that then fills the last period."""
    width = pulse.duration / pulse.periods
    parts = []
    for first in range(0, pulse.periods, _SLICES_AT_ONCE):
        count = min(_SLICES_AT_ONCE, pulse.periods - first)

        def drive(time: np.ndarray, start: float = first * width) -> np.ndarray:
            return pulse.drive(time + start)

        parts.append(driven_slices(transmon, drive, count * width, count, _STEPS_PER_PERIOD))
    return np.concatenate(parts), pulse.periods / pulse.frequency - pulse.duration


def drag_unitary(pulse: DragPulse, transmon: Transmon) -> np.ndarray:
    """The lab-frame propagator over the pulse's whole periods."""
    slices, wait = _slices(pulse, transmon)
    return np.exp(-2j * np.pi * transmon.energies * wait)[:, None] * ordered_product(slices)


@one_thread
def drag_channel(pulse: DragPulse, transmon: Transmon) -> np.ndarray:
    """The same under the master equation, with decay applied between the periods."""
    from scipy.linalg import expm

    slices, wait = _slices(pulse, transmon)
    slices[-1] *= np.exp(-2j * np.pi * transmon.energies * wait)[:, None]
    half = expm(dissipator(transmon) / (2 * pulse.frequency))
    return reduce(lambda total, part: half @ superoperator(part) @ half @ total, slices, np.eye(len(half)))


@lru_cache(maxsize=512)
def _calibrate(pulse: DragPulse, with_detuning: bool) -> DragPulse:
    from scipy.optimize import least_squares

    def adjusted(x: np.ndarray) -> DragPulse:
        detuning = x[2] / pulse.duration if with_detuning else pulse.detuning
        return replace(pulse, amplitude=x[0], c=x[1], detuning=detuning)

    def residuals(x: np.ndarray) -> np.ndarray:
        """Numbers whose squares add up to the average gate error."""
        unitary = drag_unitary(adjusted(x), pulse.transmon)
        miss = pulse.target.conj().T @ unitary[:2, :2]
        trace = np.trace(miss)
        parts = np.r_[
            (miss - trace / 2 * np.eye(2)).ravel() / math.sqrt(3), unitary[2:, :2].ravel() / math.sqrt(2)
        ]
        return (parts * np.exp(-1j * np.angle(trace))).view(float)

    # Detuning can take over the phase error, which frees c to cancel leakage: a second valley.
    starts = [[1.0, 0.5, 0.0], [1.0, 1.0, 0.0]] if with_detuning else [[1.0, 0.5]]
    fits = [
        least_squares(residuals, x, diff_step=None, ftol=1e-6, xtol=1e-9, gtol=1e-14, max_nfev=25)
        for x in starts
    ]
    return adjusted(min(fits, key=lambda fit: fit.cost).x)
