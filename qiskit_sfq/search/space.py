"""What the searches on locked and on shared clocks have in common: a device, and its ramps as matrices.

A schedule is an on-ramp, a train and the on-ramp reversed. Let A be the on-ramp's propagator, D one tick
of free evolution and P = diag(1, −1, 1, …) the parity. A kick K obeys Kᵀ = P K P, so the reversed ramp
is D P Aᵀ P D⁻¹. One matrix therefore gives both ramps, and only its first few columns are needed.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.physics.transmon import Transmon, check_transmon, without_decay
from qiskit_sfq.schedules.alphabet import Alphabet, Family
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.schedules.shared_clock import SharedClockSchedule
from qiskit_sfq.search.envelope import Envelope, error_curves, lower_envelope

MIN_KICK_ANGLE = 1e-3
# Leakage oscillates with the train's length, so a slight overshoot can be best.
TRAIN_MARGIN = 7

ScheduleT = TypeVar("ScheduleT", Schedule, SharedClockSchedule)


class Candidates(NamedTuple):
    """Schedules as rows of (family, ramp number, train number), with their qubit blocks.

    Trains are numbered from 1, and a row of zeros is the empty schedule.
    """

    rows: np.ndarray
    blocks: np.ndarray

    def take(self, which: np.ndarray) -> Candidates:
        return Candidates(self.rows[which], self.blocks[which])


EMPTY = Candidates(np.zeros((1, 3), np.int64), np.eye(2, dtype=complex)[None])


def join(parts: list[Candidates]) -> Candidates:
    """One set from several."""
    return Candidates(np.concatenate([p.rows for p in parts]), np.concatenate([p.blocks for p in parts]))


class Halves(NamedTuple):
    """The propagators of every first half and every second half of a family's ramps."""

    heads: np.ndarray
    tails: np.ndarray

    def columns(self, numbers: np.ndarray) -> np.ndarray:
        """Columns 0 to 2 of the ramps with these numbers, indexed by ramp, column and level."""
        head, tail = np.divmod(numbers, len(self.tails))
        return (self.tails[tail] @ self.heads[head, :, :3]).transpose(0, 2, 1)


@dataclass(frozen=True)
class RampSpace(ABC, Generic[ScheduleT]):
    """The schedules that an alphabet spells for one transmon and its kicks."""

    transmon: Transmon
    kick_angle: float
    alphabet: Alphabet
    kick_width: float = field(default=0.0, kw_only=True)
    kick_price: float = field(default=0.0, kw_only=True)
    """The error that a search charges for each kick."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "transmon", without_decay(check_transmon(self.transmon)))
        object.__setattr__(self, "kick_angle", checks.kick_angle(self.kick_angle))
        checks.real("kick_angle", self.kick_angle, MIN_KICK_ANGLE, hint="the search would be too large")
        object.__setattr__(self, "kick_width", checks.seconds("kick_width", self.kick_width, 1e-9))
        object.__setattr__(self, "kick_price", checks.real("kick_price", self.kick_price, 0, 1))

    @property
    @abstractmethod
    def span(self) -> float:
        """The largest angle that a table needs."""

    @property
    @abstractmethod
    def max_duration(self) -> float:
        """The length of the longest schedule, in s."""

    @property
    @abstractmethod
    def exhaustive(self) -> bool:
        """Whether the search is sure to find the best schedule for every angle."""

    @abstractmethod
    def max_train(self, selector: int) -> int:
        """How many trains go with each ramp of a family."""

    @abstractmethod
    def schedule(self, row: np.ndarray, axis: int = 0) -> ScheduleT:
        """The schedule that a row stands for."""

    @abstractmethod
    def periods(self, rows: np.ndarray) -> np.ndarray:
        """The length of each schedule in whole qubit periods."""

    @abstractmethod
    def evaluate(self, rows: np.ndarray) -> Candidates:
        """The qubit blocks of the given schedules, in a frame in which they rotate about +Y."""

    @abstractmethod
    def cycles(self, family: Family) -> list[np.ndarray]:
        """For each cycle of a family's ramps, the propagators of its patterns."""

    @abstractmethod
    def train_kicks(self, trains: np.ndarray) -> np.ndarray:
        """The kicks in each of the trains with these numbers."""

    def word_kicks(self, family: Family) -> list[list[int]]:
        """For each cycle of a family's ramps, the kicks in each of its patterns."""
        return [[word.count("1") for word in words] for words in family.positions]

    def kick_costs(self, rows: np.ndarray, price: float) -> np.ndarray:
        """``price`` times the number of kicks in each schedule."""
        if not price:
            return np.zeros(len(rows))
        kicks = self.train_kicks(rows[:, 2]).astype(float)
        for selector, family in enumerate(self.alphabet.families):
            mine = (rows[:, 0] == selector) & (rows[:, 2] > 0)
            kicks[mine] += 2 * family.totals(rows[mine, 1], self.word_kicks(family))
        return price * kicks

    def cost_curves(self, candidates: Candidates) -> np.ndarray:
        """Each schedule's error against the angle, plus the price of its kicks."""
        curves = error_curves(candidates.blocks)
        curves[:, 0] += self.kick_costs(candidates.rows, self.kick_price)
        return curves

    @property
    def size(self) -> int:
        """How many schedules there are."""
        if self.alphabet.shared_ramps:
            return sum(self.max_train(self.alphabet.locate(ramp)[0]) for ramp in self.alphabet.shared_ramps)
        return sum(family.size * self.max_train(i) for i, family in enumerate(self.alphabet.families))

    def all_ramps(self) -> list[np.ndarray]:
        """For each family, the numbers of the ramps that may be played."""
        alphabet = self.alphabet
        if not alphabet.shared_ramps:
            return [np.arange(family.size) for family in alphabet.families]
        selectors, numbers = np.array([alphabet.locate(ramp) for ramp in alphabet.shared_ramps]).T
        return [numbers[selectors == selector] for selector in range(len(alphabet.families))]

    @cached_property
    def parity(self) -> np.ndarray:
        """The diagonal of P."""
        return (-1.0) ** np.arange(self.transmon.levels)

    def halves(self, family: Family) -> Halves:
        """A family's ramps, cut where both halves are fewest, so that any ramp is one product."""
        cycles = self.cycles(family)
        heads = np.cumprod([1.0] + [len(patterns) for patterns in cycles])
        middle = int(np.argmin(np.maximum(heads, family.size / heads)))
        return Halves(self._every_product(cycles[:middle]), self._every_product(cycles[middle:]))

    def _every_product(self, cycles: list[np.ndarray]) -> np.ndarray:
        levels = len(self.parity)
        products = np.eye(levels, dtype=complex)[None]
        for patterns in cycles:
            products = (patterns[None] @ products[:, None]).reshape(-1, levels, levels)
        return products


def winners(candidates: Candidates, space: RampSpace) -> tuple[Candidates, Envelope]:
    """The envelope of ``candidates`` and its members. Of tied schedules the shortest wins."""
    rows = candidates.rows
    order = np.argsort((space.periods(rows) << 40) + (rows[:, 0] << 32) + rows[:, 1], kind="stable")
    envelope = lower_envelope(space.cost_curves(candidates).take(order, axis=0), space.span)
    members = order[envelope.members]
    return candidates.take(members), envelope._replace(members=members)


def least_in_each_group(groups: np.ndarray, costs: np.ndarray, count: int) -> np.ndarray:
    """The indices of the ``count`` least costs in each group."""
    order = np.lexsort((costs, groups))
    ordered = groups[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < count]
