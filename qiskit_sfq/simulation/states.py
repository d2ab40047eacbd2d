"""The joint state of multi-level qubits, pure or mixed. Site 0 is the least significant, as in Qiskit."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import TypeVar

import numpy as np

from qiskit_sfq.physics.channels import superoperator

S = TypeVar("S", bound="State")


class State(ABC):
    """A flat array with one axis for each site. Its weight falls below 1 as truncated levels take some."""

    def __init__(self, sites: int, levels: int, site_size: int) -> None:
        self.sites, self.levels, self._site_size = sites, levels, site_size
        self.data = np.zeros(site_size**sites, complex)
        self.data[0] = 1

    def copy(self: S) -> S:
        twin = copy.copy(self)
        twin.data = self.data.copy()
        return twin

    def _around(self, site: int) -> np.ndarray:
        return self.data.reshape(-1, self._site_size, self._site_size**site)

    def _pair(self, first: int, second: int) -> np.ndarray:
        size, low, high = self._site_size, min(first, second), max(first, second)
        return self.data.reshape(-1, size, size ** (high - low - 1), size, size**low)

    def transform(self, site: int, matrix: np.ndarray) -> None:
        """Multiply one site's axis by a matrix."""
        view = self._around(site)
        if (size := view.shape[1] * view.shape[2]) <= 27 or site == 0:
            # One wide product is far quicker than thousands of tiny ones.
            widened = matrix.T[:, None, :, None] * np.eye(view.shape[2])[None, :, None, :]
            self.data = (view.reshape(-1, size) @ widened.reshape(size, size)).ravel()
        else:
            self.data = (matrix @ view).ravel()

    @abstractmethod
    def apply(self, site: int, operator: np.ndarray) -> None:
        """Act with an operator on one site."""

    @abstractmethod
    def cz(self, first: int, second: int) -> None:
        """A sign on |11> alone."""

    @abstractmethod
    def probabilities(self) -> np.ndarray:
        """The weight of each basis state."""

    @abstractmethod
    def overlap(self, ideal: np.ndarray) -> float:
        """The fidelity with a pure state of two-level qubits."""

    def populations(self, site: int, probabilities: np.ndarray | None = None) -> np.ndarray:
        """The weight of each level of one site."""
        weights = self.probabilities() if probabilities is None else probabilities
        return np.einsum("ijk->j", weights.reshape(-1, self.levels, self.levels**site))

    def collapse(self, site: int, level: int, to_level: int, share: float) -> None:
        """Keep the part in ``level``, which is ``share`` of the weight, and move it to ``to_level``."""
        jump = np.zeros((self.levels, self.levels))
        jump[to_level, level] = share**-0.5
        self.apply(site, jump)


class PureState(State):
    def __init__(self, sites: int, levels: int) -> None:
        super().__init__(sites, levels, levels)

    def apply(self, site: int, operator: np.ndarray) -> None:
        self.transform(site, operator)

    def cz(self, first: int, second: int) -> None:
        self._pair(first, second)[:, 1, :, 1] *= -1

    def probabilities(self) -> np.ndarray:
        return self.data.real**2 + self.data.imag**2

    def overlap(self, ideal: np.ndarray) -> float:
        qubit_part = self.data.reshape((self.levels,) * self.sites)[(slice(2),) * self.sites]
        return float(abs(np.vdot(ideal, qubit_part.ravel())) ** 2)

    def reduced(self, site: int) -> np.ndarray:
        """One site's density matrix."""
        rows = self._around(site).transpose(1, 0, 2).reshape(self.levels, -1)
        return rows @ rows.conj().T


class MixedState(State):
    """Each site's axis runs over (row, column), so a channel is a matrix on that axis."""

    def __init__(self, sites: int, levels: int) -> None:
        super().__init__(sites, levels, levels**2)

    def apply(self, site: int, operator: np.ndarray) -> None:
        self.transform(site, superoperator(operator))

    def cz(self, first: int, second: int) -> None:
        view, row, column = (
            self._pair(first, second),
            slice(self.levels, 2 * self.levels),
            slice(1, None, self.levels),
        )
        view[:, row, :, row] *= -1
        view[:, column, :, column] *= -1

    def probabilities(self) -> np.ndarray:
        diagonal = (slice(None, None, self.levels + 1),) * self.sites
        return np.maximum(self.data.reshape((self._site_size,) * self.sites)[diagonal].real.ravel(), 0)

    def matrix(self, levels: int | None = None) -> np.ndarray:
        """The density matrix, on the lowest ``levels`` levels of each site."""
        kept, axes = levels or self.levels, 2 * self.sites
        tensor = self.data.reshape((self.levels,) * axes)[(slice(kept),) * axes]
        return tensor.transpose([*range(0, axes, 2), *range(1, axes, 2)]).reshape(kept**self.sites, -1)

    def overlap(self, ideal: np.ndarray) -> float:
        return float((ideal.conj() @ self.matrix(2) @ ideal).real)
