"""One gate on one qubit: its error, and its populations in time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from qiskit_sfq import _checks
from qiskit_sfq.physics.channels import truncate
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.physics.kicks import check_kick_width, kick, propagator
from qiskit_sfq.physics.measures import GateError, channel_error, check_target, unitary_error
from qiskit_sfq.physics.transmon import Transmon, check_transmon
from qiskit_sfq.schedules.schedule import AnySchedule
from qiskit_sfq.simulation.chip import Pulse, QubitModel


def device_of(pulse: Pulse, transmon: Transmon | None) -> Transmon:
    """The given transmon, or else a DRAG pulse's own, or a default one at a schedule's frequency."""
    if not isinstance(pulse, Pulse):
        raise TypeError(f"expected a Schedule or a DragPulse, got {pulse!r}")
    if transmon is not None:
        return check_transmon(transmon)
    return pulse.transmon if isinstance(pulse, DragPulse) else Transmon(pulse.frequency)


def gate_error(
    pulse: Pulse | np.ndarray,
    target: Any,
    transmon: Transmon | None = None,
    *,
    kick_angle: float = 0.03,
    kick_width: float = 0.0,
    jitter: float = 0.0,
) -> GateError:
    """The ``infidelity``, ``fidelity``, ``process_fidelity`` and ``leakage`` of one gate.

    Args:
        pulse: A :class:`Schedule`, a :class:`DragPulse`, or a matrix from :func:`propagator`.
        target: An angle about +Y, a single-qubit gate or a 2 by 2 unitary.
        transmon: The real qubit, with any T1 and T2. The pulse keeps its own clock and frame, so
            another frequency is a drift. The default is the DRAG pulse's own, or a default
            transmon at the schedule's frequency.
        kick_angle: The real rotation by one kick, in rad.
        kick_width: The full width at half maximum of Gaussian kicks, in s.
        jitter: The standard deviation of each kick's time, in s. The mean over it is exact.
    """
    ideal = check_target(target)
    if isinstance(pulse, np.ndarray):
        if pulse.ndim != 2 or min(pulse.shape) < 2:
            raise ValueError(f"a propagator must be a matrix of at least 2 by 2, got shape {pulse.shape}")
        return GateError(*map(float, unitary_error(pulse, ideal)))
    device, jitter = device_of(pulse, transmon), _checks.seconds("jitter", jitter, 1e-10)
    if isinstance(pulse, DragPulse) and (kick_width or jitter):
        raise ValueError("kick_width and jitter describe SFQ kicks; a DragPulse has none")
    if not isinstance(pulse, DragPulse):
        check_kick_width(kick_width, pulse.clock_frequency)
    model = QubitModel(device, pulse.frequency, _checks.kick_angle(kick_angle), kick_width, jitter)
    if model.is_noisy:
        return GateError(*map(float, channel_error(truncate(model.channel(pulse), 2), ideal)))
    return GateError(*map(float, unitary_error(model.unitary(pulse), ideal)))


@dataclass(frozen=True)
class Populations:
    """The population of each level through a gate."""

    times: np.ndarray
    """In s, from 0 to the end, one clock tick apart."""
    populations: np.ndarray
    """One row for each time and one column for each level."""


def level_populations(
    schedule: AnySchedule,
    transmon: Transmon | None = None,
    *,
    kick_angle: float = 0.03,
    initial_level: int = 0,
) -> Populations:
    """Follow one level through a schedule, tick by tick, without decay."""
    device = device_of(schedule, transmon)
    state = np.eye(device.levels, dtype=complex)[
        _checks.integer("initial_level", initial_level, 0, device.levels - 1)
    ]
    wait = propagator("0", device, schedule.clock_frequency, kick_angle)
    ticks, states = {"0": wait, "1": wait @ kick(device, kick_angle)}, [state]
    for bit in schedule.bitstream:
        states.append(ticks[bit] @ states[-1])
    return Populations(np.arange(len(states)) / schedule.clock_frequency, np.abs(states) ** 2)
