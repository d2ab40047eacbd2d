"""All schedules of an alphabet on a locked clock, evaluated as matrix products.

Let K be a kick and W one period of waiting, and diagonalise a period of the train: W K = V Λ V⁻¹. With
the on-ramp A and the parity P of search/space.py, the propagator of a schedule with N kicks is

    U = (P Aᵀ P W⁻¹ V) Λᴺ (V⁻¹ A),    that is,    U_ij = Σ_k left_ik right_jk λ_kᴺ,

apart from the free evolution of its padding, which leaves the qubit block alone. The factors ``left``
and ``right`` depend only on the ramp, and the powers only on the train.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics.drive import free_phases
from qiskit_sfq.physics.kicks import kick, propagator
from qiskit_sfq.schedules.alphabet import Family, Words, index_bits
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.search.locked import tuning
from qiskit_sfq.search.space import EMPTY, TRAIN_MARGIN, Candidates, Halves, RampSpace

_CHUNK_SCHEDULES = 2**17


class TrainModes(NamedTuple):
    """One period of the train, diagonalised."""

    eigenvalues: np.ndarray
    """λ."""
    to_left: np.ndarray
    """P W⁻¹ V, which takes a column of the ramp to a row of ``left``, apart from that row's parity."""
    to_right: np.ndarray
    """The transpose of V⁻¹, which takes a column of the ramp to a row of ``right``."""


class Factors(NamedTuple):
    """For each ramp, ``left`` for rows 0 to 2 of the propagator and ``right`` for columns 0 and 1."""

    left: np.ndarray
    right: np.ndarray


@dataclass(frozen=True)
class Space(RampSpace[Schedule]):
    """Every ramp of an alphabet with every train length. A train's number is its length."""

    @property
    def span(self) -> float:
        """The largest angle needed. An odd clock has no opposite axis, so it goes the long way round."""
        return 2 * math.pi if self.alphabet.clock_multiple % 2 else math.pi

    @property
    def exhaustive(self) -> bool:
        return self.size <= tuning.MAX_EXHAUSTIVE or bool(self.alphabet.shared_ramps)

    def max_train(self, selector: int) -> int:
        longest = math.ceil(self.span / self.kick_angle) + TRAIN_MARGIN
        return min(longest, self.alphabet.families[selector].max_train or longest)

    @property
    def max_periods(self) -> int:
        """The length of the longest schedule."""
        return max(
            2 * len(family.positions) + self.max_train(i) for i, family in enumerate(self.alphabet.families)
        )

    @property
    def max_duration(self) -> float:
        return self.max_periods / self.transmon.frequency

    def schedule(self, row: np.ndarray, axis: int = 0) -> Schedule:
        selector, number, train = row.tolist()
        ramp = self.alphabet.families[selector].ramp(number) if train else ()
        return Schedule(
            ramp, train, axis=axis, alphabet=self.alphabet, transmon=self.transmon, kick_angle=self.kick_angle
        )

    def periods(self, rows: np.ndarray) -> np.ndarray:
        cycles = np.array([len(family.positions) for family in self.alphabet.families])
        return np.where(rows[:, 2] > 0, 2 * cycles[rows[:, 0]] + rows[:, 2], 0)

    def train_kicks(self, trains: np.ndarray) -> np.ndarray:
        return trains

    def cycles(self, family: Family) -> list[np.ndarray]:
        return [self._played[patterns] for patterns in family.positions]

    @cached_property
    def _played(self) -> dict[Words, np.ndarray]:
        clock = self.alphabet.clock_multiple * self.transmon.frequency
        return {
            patterns: np.array(
                [
                    propagator(bits, self.transmon, clock, self.kick_angle, kick_width=self.kick_width)
                    for bits in patterns
                ]
            )
            for patterns in self.alphabet.word_sets
        }

    @cached_property
    def modes(self) -> TrainModes:
        wait = free_phases(self.transmon, 1 / self.transmon.frequency)
        eigenvalues, vectors = np.linalg.eig(
            wait[:, None] * kick(self.transmon, self.kick_angle, self.kick_width)
        )
        to_left = (self.parity * wait.conj())[:, None] * vectors
        return TrainModes(eigenvalues, to_left, np.linalg.inv(vectors).T)

    def _factors(self, halves: Halves, numbers: np.ndarray) -> Factors:
        columns, levels = halves.columns(numbers), self.transmon.levels
        left = (columns.reshape(-1, levels) @ self.modes.to_left).reshape(columns.shape)
        left[:, 1] *= -1
        right = (columns[:, :2].reshape(-1, levels) @ self.modes.to_right).reshape(-1, 2, levels)
        return Factors(left, right)

    def evaluate(self, rows: np.ndarray) -> Candidates:
        blocks = np.tile(EMPTY.blocks, (len(rows), 1, 1))
        for selector, family in enumerate(self.alphabet.families):
            if len(mine := np.flatnonzero((rows[:, 0] == selector) & (rows[:, 2] > 0))):
                left, right = self._factors(self.halves(family), rows[mine, 1])
                powers = self.modes.eigenvalues ** rows[mine, 2:]
                blocks[mine] = np.einsum("sik,sjk,sk->sij", left[:, :2], right, powers)
        return Candidates(rows, blocks)

    def scan(self, ramps: list[np.ndarray], limit: float, above: float = -1.0) -> Iterator[Candidates]:
        """In chunks, every schedule of ``ramps`` that may leak no more than ``limit``.

        ``ramps`` holds ramp numbers for each family. A scan with ``above`` set to an earlier scan's
        limit gives only what that one left out.
        """
        for selector, numbers in enumerate(ramps):
            halves = self.halves(self.alphabet.families[selector])
            powers = self.modes.eigenvalues ** np.arange(1, self.max_train(selector) + 1)[:, None]
            for start in range(0, len(numbers), self._chunk(selector)):
                chunk = numbers[start : start + self._chunk(selector)]
                factors = self._factors(halves, chunk)
                bound = _leakage_bound(factors, powers)
                ramp, train = np.divmod(np.flatnonzero((bound <= limit) & (bound > above)), len(powers))
                rows = np.stack([np.full(len(ramp), selector), chunk[ramp], train + 1], -1)
                yield Candidates(rows, _qubit_blocks(factors, powers, ramp, train))

    def _chunk(self, selector: int) -> int:
        return min(4096, 2 ** index_bits(_CHUNK_SCHEDULES // self.max_train(selector)) // 2 or 1)

    def chunk_count(self, ramps: list[np.ndarray]) -> int:
        """How many chunks a scan gives."""
        return sum(math.ceil(len(numbers) / self._chunk(i)) for i, numbers in enumerate(ramps))


def _qubit_blocks(factors: Factors, powers: np.ndarray, ramp: np.ndarray, train: np.ndarray) -> np.ndarray:
    """The qubit blocks of some pairs of ramp and train. Time reversal makes U₀₁ = −U₁₀."""
    terms = factors.left[:, [0, 1, 1]] * factors.right[:, [0, 0, 1]]
    u00, u10, u11 = np.einsum("sek,sk->es", terms.take(ramp, axis=0), powers.take(train, axis=0))
    return np.stack([u00, -u10, u10, u11], -1).reshape(-1, 2, 2)


def _leakage_bound(factors: Factors, powers: np.ndarray) -> np.ndarray:
    """Half the population sent to level 2, a lower bound on leakage and so on error."""
    left, right = factors
    if left.shape[1] < 3:
        return np.zeros((len(left), len(powers)), np.float32)
    # Real arithmetic in single precision is several times as fast. The margins exceed its rounding.
    terms = np.ascontiguousarray((left[:, 2:] * right).transpose(1, 0, 2), np.complex64).view(np.float32)
    to_parts = np.array([powers.conj(), 1j * powers.conj()], np.complex64).view(np.float32)
    parts = (terms[:, None] @ to_parts.transpose(0, 2, 1)).reshape(4, len(left), len(powers))
    population = np.einsum("prt,prt->rt", parts, parts)
    return np.asarray(population * np.float32(0.495) - np.float32(1e-10))
