"""Always-on ZZ between resting qubits. ``shifts.py`` says how a two-qubit gate changes it."""

from __future__ import annotations

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.pair import bare_pair, cross_kerr
from qiskit_sfq.physics.coupled_basis import pair_basis


def static_zz(chip: Chip, first: int, second: int) -> float:
    """A coupler's ZZ in Hz."""
    pair = bare_pair(chip, first, second)
    return float(cross_kerr(pair_basis(pair.first.transmon, pair.second.transmon, pair.strength))[1, 1])
