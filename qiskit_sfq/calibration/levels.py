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

from qiskit_sfq.calibration.evolution import MasterEquation
from qiskit_sfq.calibration.parameters import STRENGTH, Field, MeasuredGroup
from qiskit_sfq.chip.bare import bare_qubits, tuned
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.physics.coupled_basis import DressedBasis, check_pair, dressed_basis, from_cayley, to_cayley
from qiskit_sfq.physics.kicks import kick

_STRENGTH_STEP = 0.01
# With fewer, a driven qubit would lose a level that it needs whenever the other is excited.
_LEAST_EXCITATIONS = 6


class _Matrices(NamedTuple):
    energies: np.ndarray
    generators: np.ndarray
    """A, for each qubit."""


class LinearLevels:
    """The dressed states of a group that have no more than :func:`most_excitations`."""

    def __init__(self, group: MeasuredGroup, reference: np.ndarray) -> None:
        self.group, self.reference = group, reference
        self._qubits = list(map(tuned, group.designs, group.by_qubit(reference)))
        strength = reference[STRENGTH] if len(self._qubits) == 2 else None
        basis, self._matrices = self._diagonalise(strength)
        self.labels = basis.labels
        self._slopes: _Matrices | None = None
        if strength is not None:
            step = _STRENGTH_STEP * strength
            _, moved = self._diagonalise(strength + step)
            self._slopes = _Matrices(*((new - old) / step for new, old in zip(moved, self._matrices)))

    def _diagonalise(self, strength: float | None) -> tuple[DressedBasis, _Matrices]:
        qubits, couplings = self._qubits, {}
        if strength is not None:
            qubits, couplings = bare_qubits(qubits, lambda place: {1 - place: strength}), {(0, 1): strength}
            check_pair(qubits[0].transmon, qubits[1].transmon, strength)
        basis = dressed_basis([qubit.transmon for qubit in qubits], couplings)
        basis = basis.cut(np.flatnonzero(basis.labels.sum(axis=0) <= most_excitations(basis.energies.shape)))
        generators = [mean_kick_generator(basis, qubit, place) for place, qubit in enumerate(qubits)]
        return basis, _Matrices(basis.energies, np.array(generators))

    def evolution(self, points: np.ndarray) -> MasterEquation:
        """The group for each row of parameters."""
        kicks = [self._kicks(points, qubit) for qubit in range(len(self._qubits))]
        rates = self.group.by_qubit(points)[..., [Field.RELAXATION, Field.DECOHERENCE]]
        return MasterEquation(
            self._qubits, self.labels, self.group.clock.frequency, self._energies(points), kicks, rates
        )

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
        return from_cayley(scales[:, None, None] * generator)


def most_excitations(shape: Sequence[int]) -> int:
    """How many excitations the states of a group may have, given each qubit's number of levels."""
    return max(max(shape) - 1, _LEAST_EXCITATIONS)


def mean_kick_generator(basis: DressedBasis, qubit: ChipQubit, place: int) -> np.ndarray:
    """A for a bare qubit, in this basis. Jitter spreads the kicks' axes, which shortens their mean."""
    blur = math.exp(-((math.tau * qubit.transmon.frequency * qubit.jitter) ** 2) / 2)
    return basis.dressed(to_cayley(kick(qubit.transmon, qubit.kick_angle * blur, qubit.kick_width)), place)
