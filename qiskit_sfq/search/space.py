"""All schedules of an alphabet on a device, evaluated as matrix products.

With on-ramp R, kick K, one period of waiting D and parity P, time reversal makes the off-ramp
P Rᵀ P. With D K = V Λ V⁻¹, each element of a schedule's propagator is then Σₖ leftₖ rightₖ λₖᴺ,
where left and right depend on the ramp alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_sfq import _checks
from qiskit_sfq.physics.drive import free_phases
from qiskit_sfq.physics.kicks import kick, propagator
from qiskit_sfq.physics.transmon import Transmon, check_transmon, without_decay
from qiskit_sfq.schedules.alphabet import Alphabet, Family, Words
from qiskit_sfq.schedules.schedule import Schedule

# Leakage oscillates with the train's length, so a slight overshoot can be best.
_TRAIN_MARGIN = 7
_CHUNK_SCHEDULES = 2**18
MIN_KICK_ANGLE = 1e-3


class Candidates(NamedTuple):
    """Schedules as rows of (family, ramp number, train length), with their qubit blocks."""

    rows: np.ndarray
    blocks: np.ndarray

    def take(self, which: np.ndarray) -> Candidates:
        return Candidates(self.rows[which], self.blocks[which])


EMPTY = Candidates(np.zeros((1, 3), np.int64), np.eye(2, dtype=complex)[None])


def join(parts: list[Candidates]) -> Candidates:
    """One set from several."""
    return Candidates(np.concatenate([p.rows for p in parts]), np.concatenate([p.blocks for p in parts]))


@dataclass(frozen=True)
class Space:
    """The schedules that an alphabet spells for one transmon and kick angle."""

    transmon: Transmon
    kick_angle: float
    alphabet: Alphabet

    def __post_init__(self) -> None:
        object.__setattr__(self, "transmon", without_decay(check_transmon(self.transmon)))
        object.__setattr__(self, "kick_angle", _checks.kick_angle(self.kick_angle))
        _checks.real("kick_angle", self.kick_angle, MIN_KICK_ANGLE, hint="the search would be too large")

    @property
    def span(self) -> float:
        """The largest angle needed. An odd clock has no opposite axis, so it goes the long way round."""
        return 2 * math.pi if self.alphabet.clock_multiple % 2 else math.pi

    def max_train(self, selector: int) -> int:
        longest = math.ceil(self.span / self.kick_angle) + _TRAIN_MARGIN
        return min(longest, self.alphabet.families[selector].max_train or longest)

    @property
    def max_duration(self) -> float:
        """The length of the longest schedule, in s."""
        return self.max_periods / self.transmon.frequency

    @property
    def max_periods(self) -> int:
        """The length of the longest schedule."""
        return max(
            2 * len(family.positions) + self.max_train(i) for i, family in enumerate(self.alphabet.families)
        )

    @property
    def size(self) -> int:
        """How many schedules there are."""
        if self.alphabet.shared_ramps:
            return sum(self.max_train(self.alphabet.locate(ramp)[0]) for ramp in self.alphabet.shared_ramps)
        return sum(family.size * self.max_train(i) for i, family in enumerate(self.alphabet.families))

    def schedule(self, row: np.ndarray, axis: int = 0) -> Schedule:
        selector, number, train = row.tolist()
        ramp = self.alphabet.families[selector].ramp(number) if train else ()
        return Schedule(
            ramp, train, axis=axis, alphabet=self.alphabet, transmon=self.transmon, kick_angle=self.kick_angle
        )

    def periods(self, rows: np.ndarray) -> np.ndarray:
        """The length of each schedule in qubit periods."""
        cycles = np.array([len(family.positions) for family in self.alphabet.families])
        return np.where(rows[:, 2] > 0, 2 * cycles[rows[:, 0]] + rows[:, 2], 0)

    @cached_property
    def train(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """λ, and the maps that take a ramp's columns to its left and its right factors."""
        wait = free_phases(self.transmon, 1 / self.transmon.frequency)
        eigenvalues, basis = np.linalg.eig(wait[:, None] * kick(self.transmon, self.kick_angle))
        parity = (-1.0) ** np.arange(self.transmon.levels)
        return eigenvalues, (parity * wait.conj())[:, None] * basis, np.linalg.inv(basis).T

    def halves(self, family: Family) -> tuple[np.ndarray, np.ndarray]:
        """The propagators of every first half and every second half of a family's ramps."""
        sizes = np.cumprod([1.0] + [len(words) for words in family.positions])
        middle = int(np.argmin(np.maximum(sizes, family.size / sizes)))
        return self._products(family.positions[:middle]), self._products(family.positions[middle:])

    def _products(self, positions: tuple[Words, ...]) -> np.ndarray:
        levels = self.transmon.levels
        products = np.eye(levels, dtype=complex)[None]
        for words in positions:
            products = (self._cycles[words][None] @ products[:, None]).reshape(-1, levels, levels)
        return products

    @cached_property
    def _cycles(self) -> dict[Words, np.ndarray]:
        clock = self.alphabet.clock_multiple * self.transmon.frequency
        return {
            words: np.array([propagator(word, self.transmon, clock, self.kick_angle) for word in words])
            for words in self.alphabet.word_sets
        }

    def _factors(
        self, halves: tuple[np.ndarray, np.ndarray], numbers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Left factors for rows 0 to 2 of the propagator and right factors for columns 0 and 1."""
        heads, tails = halves
        levels = self.transmon.levels
        columns = (tails[numbers % len(tails)] @ heads[numbers // len(tails), :, :3]).transpose(0, 2, 1)
        _, to_left, to_right = self.train
        left = (columns.reshape(-1, levels) @ to_left).reshape(len(numbers), -1, levels)
        left[:, 1] *= -1
        return left, (columns[:, :2].reshape(-1, levels) @ to_right).reshape(-1, 2, levels)

    def evaluate(self, rows: np.ndarray) -> Candidates:
        """The qubit blocks of the given schedules."""
        blocks = np.tile(EMPTY.blocks, (len(rows), 1, 1))
        for selector, family in enumerate(self.alphabet.families):
            if len(mine := np.flatnonzero((rows[:, 0] == selector) & (rows[:, 2] > 0))):
                left, right = self._factors(self.halves(family), rows[mine, 1])
                blocks[mine] = np.einsum(
                    "sik,sjk,sk->sij", left[:, :2], right, self.train[0] ** rows[mine, 2:]
                )
        return Candidates(rows, blocks)

    def scan(self, ramps: list[np.ndarray], limit: float, above: float = -1.0) -> Iterator[Candidates]:
        """In chunks, every schedule of ``ramps`` that may leak no more than ``limit``.

        ``ramps`` holds ramp numbers for each family. A scan with ``above`` set to an earlier scan's
        limit gives only what that one left out.
        """
        for selector, numbers in enumerate(ramps):
            halves = self.halves(self.alphabet.families[selector])
            powers = self.train[0] ** np.arange(1, self.max_train(selector) + 1)[:, None]
            for start in range(0, len(numbers), self._chunk(selector)):
                chunk = numbers[start : start + self._chunk(selector)]
                left, right = self._factors(halves, chunk)
                bound = _leakage_bound(left, right, powers)
                ramp, train = np.divmod(np.flatnonzero((bound <= limit) & (bound > above)), len(powers))
                # Time reversal makes Q01 = −Q10, so three elements do.
                terms = left[:, [0, 1, 1]] * right[:, [0, 0, 1]]
                elements = np.einsum("sek,sk->se", terms[ramp], powers[train])
                blocks = (elements[:, [0, 1, 1, 2]] * [1, -1, 1, 1]).reshape(-1, 2, 2)
                yield Candidates(np.stack([np.full(len(ramp), selector), chunk[ramp], train + 1], -1), blocks)

    def _chunk(self, selector: int) -> int:
        return max(1, min(4096, _CHUNK_SCHEDULES // self.max_train(selector)))

    def chunk_count(self, ramps: list[np.ndarray]) -> int:
        """How many chunks a scan gives."""
        return sum(math.ceil(len(numbers) / self._chunk(i)) for i, numbers in enumerate(ramps))


def _leakage_bound(left: np.ndarray, right: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Half the population sent to level 2, a lower bound on leakage and so on error."""
    if left.shape[1] < 3:
        return np.zeros((len(left), len(powers)), np.float32)
    single = powers.T.astype(np.complex64)
    population = sum(np.abs((left[:, 2] * right[:, j]).astype(np.complex64) @ single) ** 2 for j in (0, 1))
    # Single precision is twice as fast, and these margins exceed its rounding.
    return np.asarray(population * np.float32(0.495) - np.float32(1e-10))
