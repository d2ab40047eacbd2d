"""Always-on ZZ between resting qubits. ``shifts.py`` says how a two-qubit gate changes it."""

from __future__ import annotations

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.pair import bare_pair, cross_kerr


def static_zz(chip: Chip, first: int, second: int) -> float:
    """A coupler's ZZ in Hz."""
    return float(cross_kerr(bare_pair(chip, first, second).basis)[1, 1])
