"""What can be done to a state. A *site* is an active qubit's place in the state, counted from 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from qiskit_sfq.physics.channels import kraus_operators, superoperator


class Matrix(NamedTuple):
    """A matrix on a few sites, of which the first is the most significant. It may lose weight."""

    sites: tuple[int, ...]
    matrix: np.ndarray


class Diagonal(NamedTuple):
    """Multiplies by ``factors[a, b]`` where the first of two sites is in level a and the second in b."""

    sites: tuple[int, ...]
    factors: np.ndarray


class Transform(NamedTuple):
    """A linear map of all the amplitudes.

    ``function`` gets an array whose axis k is site k, with one more axis at the end that it must leave
    alone, and returns one of the same shape. It may overwrite its argument.
    """

    function: Callable[[np.ndarray], np.ndarray]
    work: float = 0.0
    """Its multiplications, which move the progress bar."""


@dataclass(frozen=True, eq=False)
class Channel:
    """A superoperator on one site or two, acting on their ρ flattened row by row. It may lose weight."""

    sites: tuple[int, ...]
    superoperator: np.ndarray

    @cached_property
    def kraus(self) -> np.ndarray:
        """Kraus operators, of which the first is "no jump" and as likely as can be on the qubit levels.

        Any unitary mixture of Kraus operators gives the same channel. This one diagonalises their overlaps
        on the qubit levels, which makes jumps rare.
        """
        operators = kraus_operators(self.superoperator)
        count = len(self.sites)
        by_site = operators.reshape(len(operators), -1, *(round(operators.shape[1] ** (1 / count)),) * count)
        on_qubit = by_site[(slice(None),) * 2 + (slice(2),) * count].reshape(len(operators), -1)
        _, mixtures = np.linalg.eigh(on_qubit.conj() @ on_qubit.T)
        return np.tensordot(mixtures[:, ::-1], operators, (0, 0))

    @cached_property
    def effects(self) -> np.ndarray:
        """K†K for each Kraus operator K. Its mean in a state is the chance of K."""
        return self.kraus.conj().transpose(0, 2, 1) @ self.kraus

    @cached_property
    def jump_bound(self) -> float:
        """No state has a greater chance of a jump than this."""
        most_jumping = np.linalg.eigvalsh(self.effects[1:].sum(axis=0))[-1]
        least_kept = np.linalg.eigvalsh(self.effects.sum(axis=0))[0]
        return float(most_jumping / least_kept) if 0 <= most_jumping < least_kept else 1.0


class Choice(NamedTuple):
    """Each shot takes one of the options, whatever its state. An option is a list of gates and channels."""

    chances: np.ndarray
    options: Sequence[Sequence[Matrix | Channel]]


class Look(NamedTuple):
    """A step that depends on the state. ``function`` gets the branch."""

    function: Callable[[Any], None]


Local = Matrix | Diagonal
Action = Matrix | Diagonal | Transform | Channel | Choice | Look

_PAULIS = ([[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]])


@lru_cache
def pauli(which: int, levels: int) -> np.ndarray:
    """I, X, Y or Z on the qubit levels, leaving the others alone."""
    matrix = np.eye(levels, dtype=complex)
    matrix[:2, :2] = _PAULIS[which]
    return matrix


@lru_cache
def cz_factors(levels: int) -> np.ndarray:
    """A sign on |11> alone."""
    factors = np.ones((levels, levels))
    factors[1, 1] = -1
    return factors


@lru_cache(maxsize=1024)
def transition(start: int, end: int, levels: int) -> np.ndarray:
    """|end><start|."""
    matrix = np.zeros((levels, levels), complex)
    matrix[end, start] = 1
    return matrix


@lru_cache(maxsize=1024)
def depolarizing(sites: tuple[int, ...], error: float, levels: int, as_channels: bool = False) -> Choice:
    """Random Paulis on two sites, with this average gate error. ``as_channels`` suits a density matrix."""
    # With this chance each site gets one of I, X, Y and Z, all as likely.
    chance = 4 / 3 * error
    if as_channels:
        twirl = np.mean([superoperator(pauli(which, levels)) for which in range(4)], axis=0)
        return Choice(np.array([1 - chance, chance]), [[], [Channel((site,), twirl) for site in sites]])
    options = [
        [Matrix((site,), pauli(which, levels)) for site, which in zip(sites, divmod(pair, 4)) if which]
        for pair in range(16)
    ]
    return Choice(np.r_[1 - 15 / 16 * chance, np.full(15, chance / 16)], options)
