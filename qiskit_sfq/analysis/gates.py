"""One gate on one qubit: its error, and its populations in time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.noise import is_noisy, lone_channel
from qiskit_sfq.physics.channels import truncate
from qiskit_sfq.physics.drag import DragPulse, drag_channel, drag_unitary
from qiskit_sfq.physics.driver import KickHarm
from qiskit_sfq.physics.kicks import check_kick_width, kick, propagator
from qiskit_sfq.physics.measures import GateError, channel_error, check_target, rotation, unitary_error
from qiskit_sfq.physics.transmon import Transmon, check_transmon, decay_rates
from qiskit_sfq.schedules.kinds import AnyQubitSchedule
from qiskit_sfq.schedules.schedule import RawSchedule, Schedule
from qiskit_sfq.schedules.shared_clock import SharedClockSchedule

RampedSchedule = Schedule | SharedClockSchedule
DEFAULT_KICK_ANGLE = 0.03
_KICK_OPTIONS = "kick_width, jitter, kick_loss and kick_dephasing"


def check_schedule(value: object) -> AnyQubitSchedule:
    """Return ``value`` if it is a schedule of kicks on one qubit."""
    if not isinstance(value, AnyQubitSchedule):
        advice = "; a gate has one as .schedule" if hasattr(value, "schedule") else ""
        raise TypeError(f"expected a single-qubit schedule, got {type(value).__name__}{advice}")
    return value


def device_of(schedule: AnyQubitSchedule, transmon: Transmon | None) -> Transmon:
    """The given transmon, or else the schedule's own, or else a default one at the schedule's frequency."""
    frequency = _designed_frequency(check_schedule(schedule))
    if transmon is not None:
        return check_transmon(transmon)
    own = None if isinstance(schedule, RawSchedule) else schedule.transmon
    return own or (Transmon() if frequency is None else Transmon(frequency))


def kick_angle_of(schedule: AnyQubitSchedule, kick_angle: float | None) -> float:
    """The given kick angle, or else the schedule's own, or else the default."""
    if kick_angle is not None:
        return checks.kick_angle(kick_angle)
    own = None if isinstance(schedule, RawSchedule) else schedule.kick_angle
    return own or DEFAULT_KICK_ANGLE


def target_of(pulse: object, target: Any) -> np.ndarray:
    """The target as a matrix. On a shared clock an angle is about the schedule's own axis."""
    if isinstance(pulse, SharedClockSchedule) and not hasattr(target, "to_matrix") and np.ndim(target) == 0:
        return rotation(checks.angle("target", target), pulse.axis_angle)
    return check_target(target)


def _designed_frequency(schedule: AnyQubitSchedule) -> float | None:
    """Bare bits on a shared clock say nothing of their qubit."""
    return None if isinstance(schedule, RawSchedule) and schedule.clock_multiple == 1 else schedule.frequency


def gate_error(
    pulse: AnyQubitSchedule | DragPulse | str | Sequence[int] | np.ndarray,
    target: Any,
    transmon: Transmon | None = None,
    *,
    kick_angle: float | None = None,
    kick_width: float = 0.0,
    jitter: float = 0.0,
    kick_loss: float = 0.0,
    kick_dephasing: float = 0.0,
    clock_frequency: float | None = None,
) -> GateError:
    """The ``infidelity``, ``fidelity``, ``process_fidelity`` and ``leakage`` of one gate.

    The target is meant in the frame that rotates, from the first tick, at the qubit frequency that the
    pulse was designed for. For a bitstream that is the frequency of ``transmon``.

    Args:
        pulse: A schedule, a :class:`DragPulse`, a bitstream, or a matrix from :func:`propagator`.
        target: An angle about +Y, a single-qubit gate or a 2 by 2 unitary. On a shared clock,
            where a schedule's axis depends on when it starts, an angle is about its ``axis_angle``.
        transmon: The real qubit, with any T1 and T2. The pulse keeps its own clock and frame, so
            another frequency is a drift. The default is the qubit that the pulse was made for. A table's
            schedules know it, without its T1 and T2.
        kick_angle: The real rotation by one kick, in rad. The default is the schedule's own, or 0.03.
        kick_width: The full width at half maximum of Gaussian kicks, in s.
        jitter: The standard deviation of each kick's time, in s. The mean over it is exact.
        kick_loss: The chance that a kick makes its qubit fall from 1 to 0.
        kick_dephasing: The share of the qubit's coherence that a kick destroys besides.
        clock_frequency: Ticks per second, for a bitstream.
    """
    ideal, jitter = target_of(pulse, target), checks.seconds("jitter", jitter, 1e-10)
    harm = KickHarm.checked(kick_loss, kick_dephasing)
    is_matrix = checks.is_list(pulse) and np.ndim(pulse) > 1  # type: ignore[arg-type]
    if not is_matrix and (isinstance(pulse, (str, bytes)) or checks.is_list(pulse)):
        if clock_frequency is None:
            raise ValueError("a bitstream needs its clock: give clock_frequency, such as 40e9")
        pulse = RawSchedule.on_clock(checks.bits("bitstream", pulse), clock_frequency)
    elif clock_frequency is not None:
        raise ValueError("clock_frequency is for a bitstream; a schedule has its own clock")

    has_kick_options = kick_width or jitter or any(harm)
    if is_matrix:
        if has_kick_options:
            raise ValueError(f"{_KICK_OPTIONS} cannot change a matrix; give the bitstream instead")
        error = _matrix_error(np.asarray(pulse, dtype=complex), ideal)
    elif isinstance(pulse, DragPulse):
        if has_kick_options:
            raise ValueError(f"{_KICK_OPTIONS} describe SFQ kicks; a DragPulse has none")
        error = _drag_error(pulse, ideal, pulse.transmon if transmon is None else check_transmon(transmon))
    else:
        schedule = check_schedule(pulse)
        device, angle = device_of(schedule, transmon), kick_angle_of(schedule, kick_angle)
        width = check_kick_width(kick_width, schedule.clock_frequency)
        noise: dict[str, Any] = {"jitter": jitter, "kick_loss": harm.loss, "kick_dephasing": harm.dephasing}
        qubit = ChipQubit(device, kick_angle=angle, kick_width=width, **noise)
        error = _schedule_error(schedule, ideal, qubit)
    return GateError(*map(float, error))


def _matrix_error(matrix: np.ndarray, ideal: np.ndarray) -> GateError:
    if matrix.ndim != 2 or min(matrix.shape) < 2:
        raise ValueError(f"a propagator must be a matrix of at least 2 by 2, got shape {matrix.shape}")
    return unitary_error(matrix, ideal)


def _drag_error(pulse: DragPulse, ideal: np.ndarray, device: Transmon) -> GateError:
    if any(decay_rates(device)):
        return channel_error(truncate(drag_channel(pulse, device), 2), ideal)
    return unitary_error(drag_unitary(pulse, device), ideal)


def _schedule_error(schedule: AnyQubitSchedule, ideal: np.ndarray, qubit: ChipQubit) -> GateError:
    """In the lab frame the target is exp(−2πi f T N) times the ideal, for a length T and level number N."""
    turns = (_designed_frequency(schedule) or qubit.transmon.frequency) * schedule.duration
    in_lab_frame = np.diag([1, np.exp(-2j * np.pi * (turns - round(turns)))]) @ ideal
    bits, clock = schedule.bitstream, schedule.clock_frequency
    if is_noisy(qubit):
        with one_thread:
            return channel_error(truncate(lone_channel(qubit, clock, bits), 2), in_lab_frame)
    unitary = propagator(bits, qubit.transmon, clock, qubit.kick_angle, kick_width=qubit.kick_width)
    return unitary_error(unitary, in_lab_frame)


@dataclass(frozen=True)
class Populations:
    """The population of each level through a gate."""

    times: np.ndarray
    """In s, from 0 to the end, one clock tick apart."""
    populations: np.ndarray
    """One row for each time and one column for each level."""


def level_populations(
    schedule: AnyQubitSchedule,
    transmon: Transmon | None = None,
    *,
    kick_angle: float | None = None,
    initial_level: int = 0,
) -> Populations:
    """Follow one level through a schedule, tick by tick, without decay. The default device is its own."""
    device, angle = device_of(schedule, transmon), kick_angle_of(schedule, kick_angle)
    level = checks.integer("initial_level", initial_level, 0, device.levels - 1)
    wait = propagator("0", device, schedule.clock_frequency, angle)
    ticks = {"0": wait, "1": wait @ kick(device, angle)}
    states = [np.eye(device.levels, dtype=complex)[level]]
    for bit in schedule.bitstream:
        states.append(ticks[bit] @ states[-1])
    return Populations(np.arange(len(states)) / schedule.clock_frequency, np.abs(states) ** 2)
