"""Always-on ZZ: its size, and how much of it a two-qubit gate's own qubits feel."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.motion import pair_motions
from qiskit_sfq.coupling.pair import BarePair, bare_pair, cross_kerr
from qiskit_sfq.physics.coupled_basis import pair_basis
from qiskit_sfq.physics.weyl import PAULIS

# The Paulis on the less significant of two qubits, and on the more significant.
ON_PAIR = np.array([[np.kron(np.eye(2), p) for p in PAULIS], [np.kron(p, np.eye(2)) for p in PAULIS]])


def static_zz(chip: Chip, first: int, second: int) -> float:
    """A coupler's ZZ in Hz."""
    pair = bare_pair(chip, first, second)
    return float(cross_kerr(pair_basis(pair.first.transmon, pair.second.transmon, pair.strength))[1, 1])


@lru_cache(maxsize=1024)
def mean_axes(pair: BarePair, bitstream: str) -> list[np.ndarray]:
    """The mean Z of the control and of the target in their gate: what stays Z, and the size of the rest."""
    axes = []
    for motion, paulis in zip(pair_motions(pair, bitstream), ON_PAIR[::-1]):
        populations = motion.populations.mean(axis=1)
        number = (np.arange(len(populations)) @ populations).reshape(motion.shape * 2)
        mean = -2 * number[:2, :2, :2, :2].reshape(4, 4)
        mean -= np.eye(4) * mean.trace() / 4
        along = np.vdot(paulis[2], mean).real / 4
        axes.append(np.array([0, 0, along, math.sqrt(max(np.vdot(mean, mean).real / 4 - along**2, 0))]))
    return axes
