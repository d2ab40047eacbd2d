"""A circuit's rotation gates as SU(2) pairs, which lowering multiplies into blocks."""

from __future__ import annotations

import math
from cmath import exp

from qiskit_sfq.synthesis.su2 import SU2
from qiskit_sfq.transpiler.prepare import check_angles

ROTATIONS = frozenset({"rx", "ry", "rz", "u"})


def rotation_of(name: str, params: list[float]) -> tuple[SU2, float]:
    """One of ``ROTATIONS``, and its global phase."""
    angles = list(map(float, params))
    if not math.isfinite(sum(angles)):
        check_angles(name, angles)
    half = angles[0] / 2
    if name == "rz":
        return (exp(-1j * half), 0j), 0.0
    if name == "u":
        total, difference = (angles[1] + angles[2]) / 2, (angles[1] - angles[2]) / 2
        return (math.cos(half) * exp(-1j * total), math.sin(half) * exp(1j * difference)), total
    return (math.cos(half) + 0j, math.sin(half) * (-1j if name == "rx" else 1 + 0j)), 0.0


def rz_angle(params: list[float]) -> float:
    check_angles("rz", angles := [float(params[0])])
    return angles[0]
