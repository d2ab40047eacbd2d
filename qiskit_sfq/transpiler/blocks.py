"""Single-qubit gates as SU(2) pairs, which lowering multiplies into blocks.

The pair (a, b) is the matrix [[a, −b*], [b, a*]]. Any unitary is such a matrix times a global phase.
"""

from __future__ import annotations

import math
from cmath import exp, phase, sqrt

import numpy as np

from qiskit_sfq.transpiler.prepare import check_angles
from qiskit_sfq.transpiler.synthesis import SU2

ROTATIONS = frozenset({"rx", "ry", "rz", "u"})
# With less than this off the diagonal, a unitary is a Z rotation and rounding noise.
DIAGONAL = 1e-13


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


def from_matrix(matrix: np.ndarray) -> tuple[SU2, float]:
    """A 2 by 2 unitary, and its global phase."""
    (top_left, top_right), (bottom_left, bottom_right) = matrix.tolist()
    root = sqrt(top_left * bottom_right - top_right * bottom_left)
    return (top_left / root, bottom_left / root), phase(root)


def as_matrix(unitary: SU2) -> np.ndarray:
    a, b = unitary
    return np.array(((a, -b.conjugate()), (b, a.conjugate())), complex)


def inverse(unitary: SU2) -> SU2:
    return unitary[0].conjugate(), -unitary[1]


def z_angle(unitary: SU2) -> float:
    """The angle of the Z rotation that is nearest to ``unitary``, from −2π to 2π."""
    return -2 * phase(unitary[0])
