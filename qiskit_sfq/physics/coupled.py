"""What ``CoupledTransmons.error`` returns. The reference names it by this module."""

from typing import NamedTuple

import numpy as np


class TwoQubitError(NamedTuple):
    """A two-qubit gate's distance from its target, on the qubit levels."""

    infidelity: float
    """``1 − (|Tr T†Q|² + Tr Q†Q) / 20`` for target T and qubit block Q."""
    leakage: float
    """The mean population that leaves the qubit levels."""
    target: np.ndarray
    """T: the one given, or else the nearest CZ between single-qubit unitaries."""
    weyl_coordinates: tuple[float, float, float]
    """What single-qubit unitaries cannot change about the gate. CZ has (π/4, 0, 0)."""
