"""A group's energies and kicks, for many parameter vectors near one reference.

Diagonalising is slow, so it is done at the reference alone. From there the energy of level n moves by
n δf + n (n − 1) δα / 2. A kick K is kept as the Hermitian A in K = (1 + iA)/(1 − iA), which is all but
proportional to the kick angle. Both change linearly with J. All this is exact at the reference, and a
fit moves the reference to its own answer.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq.calibration.bare import undress
from qiskit_sfq.calibration.evolution import System
from qiskit_sfq.calibration.parameters import STRENGTH, Field, Group, tuned
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit, Coupler
from qiskit_sfq.physics.coupled_basis import dressed_basis
from qiskit_sfq.physics.kicks import kick

_STRENGTH_STEP = 0.01
# With fewer, a driven qubit would lose a level that it needs whenever the other is excited.
_LEAST_EXCITATIONS = 6


class _Matrices(NamedTuple):
    energies: np.ndarray
    generators: np.ndarray
    """A, for each qubit."""


class Levels:
    """The dressed states of a group that have no more than :func:`most_excitations`."""

    def __init__(self, group: Group, reference: np.ndarray) -> None:
        self.group, self.reference = group, reference
        self._qubits = list(map(tuned, group.designs, group.by_qubit(reference)))
        shape = [qubit.transmon.levels for qubit in self._qubits]
        labels = np.indices(shape).reshape(len(shape), -1)
        self._kept = np.flatnonzero(labels.sum(axis=0) <= most_excitations(shape))
        self.labels = labels[:, self._kept]
        """The level of each qubit (row) in each state (column). The first state is the ground state."""
        self._slopes: _Matrices | None = None
        if len(shape) == 1:
            self._matrices = self._diagonalise(None)
        else:
            step = _STRENGTH_STEP * reference[STRENGTH]
            self._matrices, moved = (self._diagonalise(reference[STRENGTH] + more) for more in (0, step))
            self._slopes = _Matrices(*((new - old) / step for new, old in zip(moved, self._matrices)))

    def _diagonalise(self, strength: float | None) -> _Matrices:
        qubits, couplings = tuple(self._qubits), {}
        if strength is not None:
            couplers = [Coupler((0, 1), strength=strength)]
            pair = Chip(qubits, clock_frequency=self.group.clock.frequency, couplers=couplers)
            qubits, couplings = undress(pair).qubits, {(0, 1): strength}
        basis = dressed_basis([qubit.transmon for qubit in qubits], couplings)
        kept = np.ix_(self._kept, self._kept)
        generators = [basis.dressed(kick_generator(q, True), index)[kept] for index, q in enumerate(qubits)]
        return _Matrices(basis.energies.ravel()[self._kept], np.array(generators))

    def system(self, points: np.ndarray) -> System:
        """The group for each row of parameters."""
        kicks = [self._kicks(points, qubit) for qubit in range(len(self._qubits))]
        rates = self.group.by_qubit(points)[..., [Field.RELAXATION, Field.DECOHERENCE]]
        return System(self.labels, list(map(ladder, self._qubits)), self._energies(points), kicks, rates)

    def _energies(self, points: np.ndarray) -> np.ndarray:
        """Each state's energy in Hz, for each row of parameters."""
        moves = self.group.by_qubit(points - self.reference)
        energies = self._matrices.energies + moves[..., Field.FREQUENCY] @ self.labels
        energies += moves[..., Field.ANHARMONICITY] @ (self.labels * (self.labels - 1) / 2)
        if self._slopes is not None:
            energies += np.outer(points[:, STRENGTH] - self.reference[STRENGTH], self._slopes.energies)
        return energies

    def _kicks(self, points: np.ndarray, qubit: int) -> np.ndarray:
        """The unitary of a kick on one qubit, for each row of parameters."""
        generator = self._matrices.generators[qubit]
        if self._slopes is not None:
            moves = points[:, STRENGTH] - self.reference[STRENGTH]
            generator = generator + moves[:, None, None] * self._slopes.generators[qubit]
        scales = self.group.by_qubit(points)[:, qubit, Field.KICK_ANGLE] / self._qubits[qubit].kick_angle
        return kick_unitary(scales[:, None, None] * generator)


def most_excitations(shape: Sequence[int]) -> int:
    """How many excitations the states of a group may have, given each qubit's number of levels."""
    return max(max(shape) - 1, _LEAST_EXCITATIONS)


def ladder(qubit: ChipQubit) -> np.ndarray:
    """The charge element between each level and the one below it."""
    return np.r_[0.0, np.abs(qubit.transmon.charge.diagonal(1))]


def kick_generator(qubit: ChipQubit, with_jitter: bool) -> np.ndarray:
    """A for a bare qubit. Jitter spreads the kicks' axes, which shortens their mean."""
    blur = math.exp(-((math.tau * qubit.transmon.frequency * qubit.jitter) ** 2) / 2) if with_jitter else 1.0
    unitary = kick(qubit.transmon, qubit.kick_angle * blur, qubit.kick_width)
    identity = np.eye(len(unitary))
    return 1j * np.linalg.solve(identity + unitary, identity - unitary)


def kick_unitary(generator: np.ndarray) -> np.ndarray:
    """K from A. It is unitary even when A has been cut to fewer states."""
    identity = np.eye(generator.shape[-1])
    return np.linalg.solve(identity - 1j * generator, identity + 1j * generator)
