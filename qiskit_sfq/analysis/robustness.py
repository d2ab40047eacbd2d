"""How a gate fares on a device that is not the one it was designed for."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import spread
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.analysis.gates import RampedSchedule, device_of, gate_error, kick_angle_of, target_of
from qiskit_sfq.analysis.sweeps import requests_by_cycles
from qiskit_sfq.physics.transmon import Transmon, decay_rates, without_decay
from qiskit_sfq.schedules.kinds import AnyQubitSchedule
from qiskit_sfq.search.table_request import AlphabetLike

PARAMETERS = ("frequency", "anharmonicity", "kick_angle", "jitter", "decay_rate")
MAX_SAMPLES = 1_000_000
_SAMPLES_PER_TASK = 50


@contextmanager
def _no_slip_warnings() -> Iterator[None]:
    """A drawn decay rate can be tiny, and the long T1 that it gives is no slip of the user's."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", checks.SlipWarning)
        yield


class DriftingGate:
    """A fixed schedule, to be played on devices that differ from ``transmon`` and ``kick_angle``."""

    def __init__(
        self, schedule: AnyQubitSchedule, target: Any, transmon: Transmon | None, kick_angle: float | None
    ) -> None:
        self.schedule, self.transmon = schedule, device_of(schedule, transmon)
        self.target, self.kick_angle = target_of(schedule, target), kick_angle_of(schedule, kick_angle)

    @_no_slip_warnings()
    def error(
        self,
        frequency: float = 0,
        anharmonicity: float = 0,
        kick_angle: float = 0,
        jitter: float = 0,
        decay_rate: float = 0,
        kick_loss: float = 0,
        kick_dephasing: float = 0,
    ) -> float:
        """The error with these changes. More relaxation leaves the pure dephasing as it is."""
        base = self.transmon
        if decay_rate:
            relaxation, decoherence = decay_rates(base)
            base = replace(base, t1=1 / (relaxation + decay_rate), t2=1 / (decoherence + decay_rate / 2))
        real = replace(
            base, frequency=base.frequency + frequency, anharmonicity=base.anharmonicity + anharmonicity
        )
        drive = {"jitter": jitter, "kick_loss": kick_loss, "kick_dephasing": kick_dephasing}
        found = gate_error(self.schedule, self.target, real, kick_angle=self.kick_angle + kick_angle, **drive)
        return float(found.infidelity)


@dataclass(frozen=True)
class Robustness:
    """Monte Carlo samples of a device, and each ramp length's error on them."""

    samples: dict[str, np.ndarray]
    """The changes of ``frequency`` and ``anharmonicity`` (Hz) and of ``kick_angle`` (rad), the
    ``jitter`` (s) and the ``decay_rate`` (1/T1, in 1/s)."""
    schedules: dict[int, RampedSchedule]
    """By ramp cycles, as are the rest."""
    errors: dict[int, np.ndarray]
    best_detuning: dict[int, float]
    """The change of qubit frequency, in Hz, that would give the least error."""


@one_thread
def _errors(gates: list[DriftingGate], rows: np.ndarray) -> np.ndarray:
    return np.array([[gate.error(*row) for gate in gates] for row in rows.tolist()])


def robustness(
    transmon: Transmon = Transmon(),
    *,
    angle: float = math.pi,
    clock_multiple: int | None = None,
    clock_frequency: float | None = None,
    kick_angle: float = 0.03,
    alphabet: AlphabetLike = "paper",
    ramp_cycles: int | Iterable[int] = range(6),
    samples: int = 1000,
    frequency_spread: float = 300e3,
    anharmonicity_spread: float = 2e6,
    kick_angle_spread: float = 3e-5,
    jitter_spread: float = 0.5e-12,
    decay_rate_spread: float = 1e3,
    seed: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Robustness:
    """The paper's Monte Carlo study under the master equation. All ramp lengths see the same devices.

    Each ``*_spread`` is the standard deviation of a normal draw, in the units of
    :attr:`Robustness.samples`. Jitter and decay rate take its magnitude, and the decay rate is
    added to the transmon's own 1/T1. The error of a sample is the exact mean over its jitter.
    The clock is locked at 8 ticks a period, unless ``clock_multiple`` or ``clock_frequency`` is given.
    """
    count = checks.integer("samples", samples, 1, MAX_SAMPLES)
    given = frequency_spread, anharmonicity_spread, kick_angle_spread, jitter_spread, decay_rate_spread
    spreads = [checks.real(f"{name}_spread", value, 0) for name, value in zip(PARAMETERS, given)]
    if isinstance(seed, float):
        seed = checks.integer("seed", seed)
    draws = np.random.default_rng(seed).normal(size=(count, len(spreads))) * spreads
    draws[:, 3:] = np.abs(draws[:, 3:])
    requests = requests_by_cycles(
        transmon, clock_multiple, kick_angle, alphabet, ramp_cycles, clock_frequency
    )
    schedules = {cycles: request.table().lookup(angle) for cycles, request in requests.items()}
    gates = [DriftingGate(s, angle, transmon, kick_angle) for s in schedules.values()]
    batches = np.split(draws, range(_SAMPLES_PER_TASK, count, _SAMPLES_PER_TASK))
    with _no_slip_warnings():  # Threads share the warning filters, so restore them here too.
        errors = np.concatenate(
            spread(partial(_errors, gates), batches, executor, "Samples" if progress else None)
        )
    draws[:, 4] += decay_rates(transmon)[0]
    return Robustness(
        samples=dict(zip(PARAMETERS, draws.T)),
        schedules=schedules,
        errors=dict(zip(schedules, errors.T)),
        best_detuning={
            n: best_detuning(s, angle, transmon, kick_angle=kick_angle) for n, s in schedules.items()
        },
    )


def best_detuning(
    schedule: AnyQubitSchedule,
    target: Any,
    transmon: Transmon | None = None,
    *,
    kick_angle: float | None = None,
) -> float:
    """The change of qubit frequency, in Hz, at which the schedule's error is least. The clock stays."""
    from scipy.optimize import minimize_scalar

    device = without_decay(device_of(schedule, transmon))
    gate = DriftingGate(schedule, target, device, kick_angle)
    if not schedule.kicks:
        return 0.0
    reach = min(0.25 / schedule.duration, device.frequency / 200)
    return float(
        minimize_scalar(gate.error, bounds=(-reach, reach), method="bounded", options={"xatol": 10.0}).x
    )


@dataclass(frozen=True)
class Tolerances:
    """How far each parameter may move, alone, before the error passes ``limit``.

    Infinity means that it did not within the range tried: 1% of the frequency, 20% of the
    anharmonicity, half of the kick angle, 50 ps of jitter.
    """

    limit: float
    error: float
    """The error with no change."""
    frequency: tuple[float, float]
    """The change down and up, in Hz."""
    anharmonicity: tuple[float, float]
    """The change down and up, in Hz."""
    kick_angle: tuple[float, float]
    """The change down and up, in rad."""
    jitter: float
    """The greatest standard deviation, in s."""
    t1: float
    """The shortest T1, in s."""


def tolerances(
    schedule: AnyQubitSchedule,
    target: Any,
    transmon: Transmon | None = None,
    *,
    kick_angle: float | None = None,
    limit: float = 1e-4,
) -> Tolerances:
    """A schedule's tolerances. ``target`` and the default device are as in :func:`~qiskit_sfq.gate_error`."""
    device, limit = device_of(schedule, transmon), checks.error("limit", limit, 0.5)
    gate = DriftingGate(schedule, target, device, kick_angle)
    if (error := gate.error()) >= limit:
        raise ValueError(f"the schedule's error is already {error:.2e}, above the limit of {limit:g}")

    def edge(name: str, reach: float) -> float:
        return _first_crossing(lambda change: gate.error(**{name: change}) - limit, reach)

    def both_ways(name: str, reach: float) -> tuple[float, float]:
        return edge(name, -reach), edge(name, reach)

    own_rate = decay_rates(device)[0]
    return Tolerances(
        limit,
        error,
        both_ways("frequency", device.frequency / 100),
        both_ways("anharmonicity", abs(device.anharmonicity) / 5),
        both_ways("kick_angle", gate.kick_angle / 2),
        edge("jitter", 50e-12),
        1 / (own_rate + edge("decay_rate", 5e8)),
    )


def _first_crossing(excess: Callable[[float], float], reach: float) -> float:
    from scipy.optimize import brentq

    inner = 0.0
    for outer in (reach * np.geomspace(1e-4, 1, 40)).tolist():
        if excess(outer) > 0:
            return float(brentq(excess, inner, outer, xtol=abs(outer) * 1e-7))
        inner = outer
    return math.copysign(math.inf, reach)
