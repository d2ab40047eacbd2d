"""Single-qubit unitaries as pairs of complex numbers.

The pair (a, b) is the matrix [[a, −b*], [b, a*]]. Any unitary is such a matrix times a global phase.
"""

from __future__ import annotations

import math
from cmath import exp, phase, sqrt

import numpy as np

SU2 = tuple[complex, complex]
IDENTITY: SU2 = (1 + 0j, 0j)
# Angles below this are rounding noise.
ZERO = 1e-9
# With less than this off the diagonal, a unitary is a Z rotation and rounding noise.
DIAGONAL = 1e-13


def multiply(second: SU2, first: SU2) -> SU2:
    """``first``, then ``second``."""
    (a2, b2), (a1, b1) = second, first
    return a2 * a1 - b2.conjugate() * b1, b2 * a1 + a2.conjugate() * b1


def undo(unitary: SU2, first: SU2) -> SU2:
    """What is left of ``unitary`` once ``first`` has been played."""
    (a2, b2), (a1, b1) = unitary, first
    return a2 * a1.conjugate() + b2.conjugate() * b1, b2 * a1.conjugate() - a2.conjugate() * b1


def z_rotation(angle: float) -> SU2:
    return exp(-0.5j * angle), 0j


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


def tilt(unitary: SU2) -> float:
    """The angle by which it moves the pole of the Bloch sphere."""
    return 2 * math.atan2(abs(unitary[1]), abs(unitary[0]))


def from_vector(x: float, y: float, z: float) -> SU2:
    """exp(−i v·σ/2), which turns by the length of the vector v about its direction."""
    angle = math.hypot(x, y, z)
    scale = math.sin(angle / 2) / angle if angle else 0.0
    return complex(math.cos(angle / 2), -z * scale), complex(y * scale, -x * scale)


def to_vector(unitary: SU2) -> tuple[float, float, float]:
    """The shortest vector that gives this unitary or its negative."""
    a, b = unitary
    size = math.hypot(b.imag, b.real, a.imag)
    scale = math.copysign(2 * math.atan2(size, abs(a.real)) / size, a.real) if size else 0.0
    return -b.imag * scale, b.real * scale, -a.imag * scale
