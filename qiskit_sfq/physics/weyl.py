"""How near a two-qubit gate is to a CZ between single-qubit unitaries.

Every two-qubit unitary is U = (A₁ ⊗ A₂) exp(i (a XX + b YY + c ZZ)) (B₁ ⊗ B₂), up to a phase. The
Weyl coordinates (a, b, c) are what single-qubit unitaries cannot change, and CZ has (π/4, 0, 0).
In the magic basis, products A₁ ⊗ A₂ are real rotations and the middle factor is diagonal. So UᵀU
loses the A, has the B in its real eigenvectors, and has the coordinates in its eigenvalues.

The first qubit is the most significant throughout.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

CZ = np.diag([1.0, 1.0, 1.0, -1.0]).astype(complex)

# Indexes a 4 by 4 matrix so that its two qubits change places.
OTHER_ORDER = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
# The eigenvalues of XX, YY and ZZ on the four states of the magic basis.
_SIGNS = np.array([[1, -1, 1, -1], [-1, 1, 1, -1], [1, 1, -1, -1]])

UnitaryPair = tuple[np.ndarray, np.ndarray]


class NearestCZ(NamedTuple):
    """The CZ between single-qubit unitaries that is nearest to a gate."""

    before: UnitaryPair
    """For the first and the second qubit. Each turns by at most π/2, about an axis in the XY plane."""
    after: UnitaryPair
    """These also hold the Z rotations that commute with CZ, and the gate's overall phase."""
    error: float
    """One minus the average gate fidelity, leakage included."""
    leakage: float
    """The mean population that leaves the qubit levels."""

    @property
    def unitary(self) -> np.ndarray:
        """``kron(*after) @ CZ @ kron(*before)``."""
        return np.kron(*self.after) @ CZ @ np.kron(*self.before)


def two_qubit_leakage(block: np.ndarray) -> float:
    """The mean population that leaves the qubit levels, for a 4 by 4 qubit block."""
    return max(1 - float(np.vdot(block, block).real) / 4, 0.0)


def two_qubit_error(block: np.ndarray, target: np.ndarray) -> float:
    """1 − (|Tr T†Q|² + Tr Q†Q) / 20, for the qubit block Q and the target T."""
    return max(1 - float(abs(np.vdot(target, block)) ** 2 + np.vdot(block, block).real) / 20, 0.0)


def weyl_coordinates(block: np.ndarray) -> tuple[float, float, float]:
    """(a, b, c) with π/4 ≥ a ≥ b ≥ |c|, for the unitary nearest to a 4 by 4 qubit block."""
    coordinates, _ = _interactions(nearest_unitary(_checked(block)))
    # Single-qubit unitaries can also swap two coordinates, or negate two.
    a, b, c = sorted(np.abs(coordinates), reverse=True)
    mirrored = np.prod(coordinates) < 0 and a < np.pi / 4 - 1e-12
    return float(a), float(b), float(-c if mirrored else c)


def nearest_cz(block: np.ndarray) -> NearestCZ:
    """The single-qubit unitaries that bring CZ nearest to a nearly unitary 4 by 4 qubit block."""
    block = _checked(block)
    unitary = nearest_unitary(block)
    coordinates, states = _interactions(unitary)
    largest = np.abs(coordinates).argmax()
    wanted = np.zeros(3)
    wanted[largest] = np.copysign(np.pi / 4, coordinates[largest])
    # Moving the coordinates to those of CZ gives the nearest gate that is exactly equivalent to it.
    equivalent = unitary @ (states * np.exp(1j * (wanted - coordinates) @ _SIGNS)) @ states.conj().T
    # Near CZ the states mix within two pairs, which leaves the largest interaction alone.
    first_axis, second_axis = _axes((states * _SIGNS[largest]) @ states.conj().T)
    before = _turn_to_z(first_axis), _turn_to_z(second_axis)
    after = _factors(equivalent @ np.kron(*before).conj().T @ CZ)
    return NearestCZ(before, after, two_qubit_error(block, equivalent), two_qubit_leakage(block))


def _checked(block: np.ndarray) -> np.ndarray:
    block = np.asarray(block, dtype=complex)
    if block.shape != (4, 4):
        raise ValueError(f"a two-qubit block must be 4 by 4, got shape {block.shape}")
    if not np.isfinite(block).all():
        raise ValueError("a two-qubit block must hold only finite numbers")
    return block


def nearest_unitary(matrix: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _interactions(unitary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The three coordinates, unsorted, and as columns the states on which their interactions are diagonal."""
    magic = MAGIC.conj().T @ unitary @ MAGIC / np.linalg.det(unitary) ** 0.25
    square = magic.T @ magic
    vectors = _real_eigenvectors(square)
    phases = np.angle(np.diag(vectors.T @ square @ vectors)) / 2
    # Halving leaves each phase open by π. The determinant is 1, so they must sum to zero.
    phases[0] -= phases.sum()
    # Single-qubit unitaries can shift a coordinate by π/2.
    return (_SIGNS @ phases / 4 + np.pi / 4) % (np.pi / 2) - np.pi / 4, MAGIC @ vectors


def _real_eigenvectors(symmetric: np.ndarray) -> np.ndarray:
    """Real orthonormal eigenvectors of a symmetric unitary S, even where eigenvalues coincide.

    They are those of Re(exp(−iφ) S), unless φ lies midway between the phases of two eigenvalues,
    which then get the same real part. So φ is put in the widest gap between those midpoints.
    """
    phases = np.angle(np.linalg.eigvals(symmetric))
    midpoints = np.sort([(first + second) / 2 % np.pi for first, second in combinations(phases, 2)])
    gaps = np.diff(midpoints, append=midpoints[0] + np.pi)
    turn = midpoints[gaps.argmax()] + gaps.max() / 2
    return np.linalg.eigh((np.exp(-1j * turn) * symmetric).real)[1]


def _axes(interaction: np.ndarray) -> UnitaryPair:
    """The unit vectors n and m of ±(n·σ) ⊗ (m·σ)."""
    outer = np.einsum("ica,jdb,abcd->ij", PAULIS, PAULIS, interaction.reshape(2, 2, 2, 2)).real
    left, _, right = np.linalg.svd(outer)
    return left[:, 0], right[0]


def _turn_to_z(axis: np.ndarray) -> np.ndarray:
    """The smallest rotation B with B† Z B = ±axis·σ."""
    x, y, z = axis if axis[2] >= 0 else -axis
    return np.array([[1 + z, x - 1j * y], [-x - 1j * y, 1 + z]]) / np.sqrt(2 + 2 * z)


def _factors(unitary: np.ndarray) -> UnitaryPair:
    """The two unitaries whose Kronecker product this is. With its entries regrouped it has rank one."""
    left, _, right = np.linalg.svd(unitary.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4))
    return nearest_unitary(left[:, 0].reshape(2, 2)), nearest_unitary(right[0].reshape(2, 2))
