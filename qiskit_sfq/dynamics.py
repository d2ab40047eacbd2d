"""Pulses in qiskit-dynamics and ``qiskit.pulse``: an independent solver, and exports.

Everything here needs the extra ``[dynamics]``, which holds Qiskit at 1.3. Signals are in rad/s and
times in s, and they drive ``H = 2π diag(transmon.energies) + signal(t) transmon.charge``. They hold no noise:
T1, T2, jitter, ``kick_loss`` and ``kick_dephasing`` are left out.
"""

from __future__ import annotations

import math
from types import ModuleType
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.extras import require
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.physics.drive import free_phases
from qiskit_sfq.physics.kicks import KICK_REACH, check_kick_width, gaussian_kick, kick_ticks
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.kinds import AnyQubitSchedule

__all__ = ["solve", "to_pulse_schedule", "to_signal"]

MAX_SAMPLES = 2**24
_NANO = 1e-9
_WHY = (
    "Use a separate environment: qiskit-dynamics 0.6 is built on qiskit.pulse, which Qiskit 2 removed, so "
    "it installs Qiskit 1.3. Kicks of finite width work without it, through kick_width=."
)


def require_dynamics(purpose: str) -> ModuleType:
    return require("qiskit_dynamics", "dynamics", purpose, _WHY)


def _kick_angle(pulse: AnyQubitSchedule | DragPulse, given: float | None) -> float:
    return checks.kick_angle((getattr(pulse, "kick_angle", None) or 0.03) if given is None else given)


def _slot_seconds(pulse: AnyQubitSchedule | DragPulse) -> float:
    """A DRAG pulse is padded to whole qubit periods."""
    return pulse.periods / pulse.frequency if isinstance(pulse, DragPulse) else pulse.duration


def _kick_times(schedule: AnyQubitSchedule, kick_width: float) -> np.ndarray:
    if check_kick_width(kick_width, schedule.clock_frequency) == 0:
        raise ValueError("kick_width must be above zero: an ODE solver cannot take instantaneous kicks")
    return kick_ticks(schedule.bitstream) / schedule.clock_frequency


def _kick_drive(centres: np.ndarray, kick_angle: float, kick_width: float, time: Any) -> Any:
    """The sum of the two kicks around each time; the others are too far to count."""
    padded = np.concatenate([[-1.0], centres, [1.0]])
    after = np.searchsorted(centres, time) + 1
    return sum(gaussian_kick(time - padded[i], kick_angle, kick_width) for i in (after - 1, after))


def to_signal(
    pulse: AnyQubitSchedule | DragPulse, *, kick_angle: float | None = None, kick_width: float = 1e-12
) -> Any:
    """The drive as a Dynamics ``Signal``.

    A kick is centred on its tick, so the first may begin before t = 0. An adaptive solver steps
    over such short pulses unless it is given ``max_step`` of about ``kick_width``.
    """
    signal = require_dynamics("to_signal").Signal
    if isinstance(pulse, DragPulse):
        return signal(pulse.baseband, carrier_freq=pulse.frequency)
    centres = _kick_times(pulse, kick_width)
    angle = _kick_angle(pulse, kick_angle)
    return signal(lambda time: _kick_drive(centres, angle, kick_width, time))


def solve(
    pulse: AnyQubitSchedule | DragPulse,
    transmon: Transmon | None = None,
    *,
    kick_angle: float | None = None,
    kick_width: float = 1e-12,
    tolerance: float = 1e-10,
) -> np.ndarray:
    """The lab-frame propagator over the pulse's whole length, by qiskit-dynamics' DOP853.

    Args:
        pulse: A schedule or a DRAG pulse.
        transmon: The qubit. The default is the one that the pulse was made for, or else a
            default one at its frequency. T1 and T2 play no part.
        kick_angle: The rotation by one kick, in rad. The default is the schedule's own, or 0.03.
        kick_width: The full width at half maximum of the Gaussian kicks, in s.
        tolerance: The solver's absolute and relative tolerance.
    """
    dynamics = require_dynamics("Solving with qiskit-dynamics")
    signal = to_signal(pulse, kick_angle=kick_angle, kick_width=kick_width)
    if isinstance(pulse, DragPulse):
        transmon = transmon or pulse.transmon
        windows, max_step = [(0.0, pulse.duration)], 0.25 / pulse.frequency
    else:
        transmon = transmon or getattr(pulse, "transmon", None) or Transmon(pulse.frequency)
        windows, max_step = _windows(_kick_times(pulse, kick_width), kick_width), 2 * kick_width
    static = np.diag(2 * np.pi * transmon.energies * _NANO)
    solver = dynamics.Solver(
        static_hamiltonian=static, hamiltonian_operators=[transmon.charge], rotating_frame=static
    )
    in_nanoseconds = dynamics.Signal(lambda time: _NANO * signal(time * _NANO))
    options = {"method": "DOP853", "atol": tolerance, "rtol": tolerance, "max_step": max_step / _NANO}
    unitary = np.eye(transmon.levels, dtype=complex)
    # Nothing happens between kicks in this frame, so the solver is sent to each and can miss none.
    for start, end in windows:
        unitary = solver.solve([start / _NANO, end / _NANO], unitary, [in_nanoseconds], **options).y[-1]
    return free_phases(transmon, _slot_seconds(pulse))[:, None] * np.asarray(unitary)


def _windows(centres: np.ndarray, kick_width: float) -> list[tuple[float, float]]:
    reach = KICK_REACH * kick_width
    groups = np.split(centres, np.flatnonzero(np.diff(centres) > 2 * reach) + 1)
    return [(group[0] - reach, group[-1] + reach) for group in groups if len(group)]


def to_pulse_schedule(
    pulse: AnyQubitSchedule | DragPulse,
    *,
    dt: float | None = None,
    qubit: int = 0,
    kick_angle: float | None = None,
    kick_width: float = 1e-12,
) -> Any:
    """The drive as a ``qiskit.pulse.Schedule`` on the qubit's drive channel.

    Its ``metadata`` says how to play it: ``dt`` in s, ``carrier_frequency`` in Hz, ``scale`` (the
    drive in rad/s at amplitude 1) and ``start`` (the time of the first sample, in s, which is
    negative for kicks so that one on the first tick is whole).

    Args:
        pulse: A schedule or a DRAG pulse.
        dt: The sample time in s. The default is a quarter of ``kick_width``, or for DRAG a
            twentieth of a qubit period.
        qubit: The index of the drive channel.
        kick_angle: The rotation by one kick, in rad. The default is the schedule's own, or 0.03.
        kick_width: The full width at half maximum of the Gaussian kicks, in s.
    """
    qiskit_pulse = require("qiskit.pulse", "dynamics", "to_pulse_schedule", _WHY)
    if isinstance(pulse, DragPulse):
        default, coarsest, reach = 0.05 / pulse.frequency, 0.5 / abs(pulse.transmon.anharmonicity), 0.0
    else:
        centres = _kick_times(pulse, kick_width)
        default, coarsest, reach = kick_width / 4, kick_width / 2, KICK_REACH * kick_width
    hint = "a longer one cannot resolve the pulse"
    step = checks.real("dt", default if dt is None else dt, 1e-16, coarsest, hint)
    lead = math.ceil(reach / step)
    count = 2 * lead + math.ceil(_slot_seconds(pulse) / step - 1e-9)
    if count > MAX_SAMPLES:
        raise ValueError(f"the waveform needs {count:,} samples, and the limit is {MAX_SAMPLES:,}; raise dt")
    times = (np.arange(count) - lead + 0.5) * step
    if isinstance(pulse, DragPulse):
        samples, carrier = pulse.baseband(times), pulse.frequency
    else:
        samples, carrier = _kick_drive(centres, _kick_angle(pulse, kick_angle), kick_width, times), 0.0
    scale = float(np.abs(samples).max()) or 1.0
    metadata = {"dt": step, "carrier_frequency": carrier, "scale": scale, "start": -lead * step}
    play = qiskit_pulse.Play(qiskit_pulse.Waveform(samples / scale), qiskit_pulse.DriveChannel(qubit))
    return qiskit_pulse.Schedule(play, metadata=metadata)
