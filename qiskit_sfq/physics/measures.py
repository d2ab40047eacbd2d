"""How far a gate is from its target. Every function also takes stacks of matrices."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from qiskit_sfq._support import checks


class GateError(NamedTuple):
    """A gate's distance from its target, on the qubit levels and with no Z correction."""

    process_fidelity: Any
    """``|Tr T†Q|² / 4`` for target T and qubit block Q, or the same for a channel."""
    leakage: Any
    """The mean population that leaves the qubit levels."""

    @property
    def fidelity(self) -> Any:
        """The average gate fidelity."""
        return (2 * self.process_fidelity + 1 - self.leakage) / 3

    @property
    def infidelity(self) -> Any:
        """One minus the average gate fidelity."""
        return np.maximum(1 - self.fidelity, 0.0)


def rotation(angle: Any, turn: float = 0.0) -> np.ndarray:
    """The rotation by ``angle`` about the +Y axis turned by ``turn`` rad towards −X."""
    cos, sin = np.cos(np.divide(angle, 2)), np.sin(np.divide(angle, 2)) * np.exp(1j * turn)
    return np.stack([np.stack([cos, -sin.conj()], -1), np.stack([sin, cos], -1)], -2)


def check_target(target: Any, name: str = "target") -> np.ndarray:
    """A 2 by 2 unitary, from a matrix, a Qiskit gate or an angle about Y."""
    if hasattr(target, "to_matrix"):
        target = target.to_matrix()
    elif np.ndim(target) == 0:
        return rotation(checks.angle(name, target))
    matrix = np.array(target, dtype=complex)
    if matrix.shape != (2, 2) or not np.allclose(matrix.conj().T @ matrix, np.eye(2), atol=1e-8, rtol=0):
        raise ValueError(f"{name} must be a single-qubit unitary, got {matrix.tolist()}")
    return matrix


def leakage(unitary: np.ndarray) -> Any:
    """The mean population that leaves the qubit levels."""
    return np.maximum(1 - np.sum(np.abs(unitary[..., :2, :2]) ** 2, axis=(-2, -1)) / 2, 0.0)


def unitary_error(unitary: np.ndarray, target: np.ndarray) -> GateError:
    """The error of a propagator, or of its qubit block."""
    overlap = np.sum(target.conj() * unitary[..., :2, :2], axis=(-2, -1))
    return GateError(np.abs(overlap) ** 2 / 4, leakage(unitary))


def channel_error(block: np.ndarray, target: np.ndarray) -> GateError:
    """The error of a channel, from its 4 by 4 qubit block."""
    block = block.reshape(*block.shape[:-2], 2, 2, 2, 2)
    overlap = np.einsum("...ac,...bd,...abcd->...", target.conj(), target, block).real
    return GateError(overlap / 4, np.maximum(1 - np.einsum("...aacc->...", block).real / 2, 0.0))


def nearest_rotation(unitary: np.ndarray) -> np.ndarray:
    """The element of SU(2) nearest to the qubit block, up to a phase."""
    block = unitary[..., :2, :2]
    determinant = block[..., 0, 0] * block[..., 1, 1] - block[..., 0, 1] * block[..., 1, 0]
    block = block * np.exp(-0.5j * np.angle(determinant))[..., None, None]
    # For a 2 by 2 matrix of positive determinant, adding its cofactors' conjugate gives the polar factor.
    nearest = block + block[..., ::-1, ::-1].conj() * np.array([[1, -1], [-1, 1]])
    return nearest / np.linalg.norm(nearest[..., :1], axis=-2, keepdims=True)


def pauli_coefficients(block: np.ndarray) -> np.ndarray:
    """c_I, c_X, c_Y and c_Z on the last axis, normalised so that Q ∝ Σ c_P P."""
    q00, q01, q10, q11 = (block[..., row, column] for row in (0, 1) for column in (0, 1))
    parts = np.stack([q00 + q11, q01 + q10, 1j * (q01 - q10), q00 - q11], -1)
    return parts / np.linalg.norm(parts, axis=-1, keepdims=True)
