"""A gate's error as one parameter of the device moves, while the others stay as designed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import with_progress
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.analysis.robustness import DriftingGate
from qiskit_sfq.analysis.sweeps import requests_by_cycles
from qiskit_sfq.physics.transmon import Transmon, decay_rates
from qiskit_sfq.search.table_request import AlphabetLike

PARAMETERS = ("frequency", "anharmonicity", "kick_angle", "jitter", "t1", "kick_loss", "kick_dephasing")
_POINTS = 61


@dataclass(frozen=True)
class Sensitivity:
    """Each ramp length's error at each value of one parameter."""

    parameter: str
    values: np.ndarray
    """The change of ``frequency`` or ``anharmonicity`` (Hz) or of ``kick_angle`` (rad); or the
    ``jitter`` or ``t1`` (s), ``kick_loss`` or ``kick_dephasing`` itself."""
    errors: dict[int, np.ndarray]
    """By ramp cycles."""


@one_thread
def sensitivity(
    parameter: str,
    transmon: Transmon = Transmon(),
    *,
    values: Iterable[float] | None = None,
    angle: float = math.pi,
    clock_multiple: int | None = None,
    clock_frequency: float | None = None,
    kick_angle: float = 0.03,
    alphabet: AlphabetLike = "paper",
    ramp_cycles: int | Iterable[int] = (0, 1, 3, 5),
) -> Sensitivity:
    """Design RY(``angle``) for ``transmon``, and play it on devices that differ in one parameter.

    ``parameter`` is ``"frequency"``, ``"anharmonicity"``, ``"kick_angle"``, ``"jitter"``, ``"t1"``,
    ``"kick_loss"`` or ``"kick_dephasing"``.
    ``values`` are as in :attr:`Sensitivity.values`. By default they span ±2 MHz of frequency, ±20% of
    the anharmonicity, ±5% of the kick angle, up to 8 ps of jitter, a T1 from 1 µs to 10 ms, or
    a loss or dephasing from 1e-8 to 1e-3. Another T1 leaves the pure dephasing as it is.
    The clock is locked at 8 ticks a period, unless ``clock_multiple`` or ``clock_frequency`` is given.
    """
    parameter, kick_angle = checks.choice("parameter", parameter, PARAMETERS), checks.kick_angle(kick_angle)
    requests = requests_by_cycles(
        transmon, clock_multiple, kick_angle, alphabet, ramp_cycles, clock_frequency
    )
    points = _usual_values(parameter, transmon, kick_angle) if values is None else _checked(parameter, values)
    schedules = [request.table().lookup(angle) for request in requests.values()]
    gates = [DriftingGate(schedule, angle, transmon, kick_angle) for schedule in schedules]
    rows = []
    for value in with_progress(points.tolist(), len(points), "Devices"):
        if parameter == "t1":
            change = {"decay_rate": 1 / value - decay_rates(transmon)[0]}
        else:
            change = {parameter: value}
        rows.append([gate.error(**change) for gate in gates])
    return Sensitivity(parameter, points, dict(zip(requests, np.transpose(rows))))


def _usual_values(parameter: str, transmon: Transmon, kick_angle: float) -> np.ndarray:
    """Ranges over which a good gate becomes tens of times worse."""
    if parameter == "t1":
        return np.geomspace(1e-6, 1e-2, _POINTS // 2)
    if parameter in ("kick_loss", "kick_dephasing"):
        return np.geomspace(1e-8, 1e-3, _POINTS // 2)
    if parameter == "jitter":
        return np.linspace(0, 8e-12, _POINTS // 2)
    reach = {"frequency": 2e6, "anharmonicity": -transmon.anharmonicity / 5, "kick_angle": kick_angle / 20}
    return reach[parameter] * np.linspace(-1, 1, _POINTS)


def _checked(parameter: str, values: Iterable[float]) -> np.ndarray:
    points = np.array(checks.each("values", values, checks.real))
    if parameter == "t1" and points.min() <= 0:
        raise ValueError(f"values of t1 must be positive times in s, got {points.min():g}")
    return points
