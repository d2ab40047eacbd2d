"""All schedules of an alphabet on a shared clock.

A train's kicks are not evenly spaced, so each train has a matrix of its own. With the on-ramp A and the
parity P of search/space.py, and T the train's evolution from its first tick to its last, a schedule's
evolution from its first tick to its last is

    P Aᵀ C A,    C = P T.

The core C is symmetric, because the train is a palindrome. The ramp is the same for every train, so an
element of this product is a sum over products of the ramp's elements with the core's.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics.kicks import kick, propagator
from qiskit_sfq.schedules.alphabet import Family, index_bits
from qiskit_sfq.schedules.shared_clock import (
    TURN,
    SharedClockRule,
    SharedClockSchedule,
    Train,
    unchecked_schedule,
)
from qiskit_sfq.search.shared.windows import kicks_per_period
from qiskit_sfq.search.space import EMPTY, TRAIN_MARGIN, Candidates, RampSpace

_ROWS_AT_ONCE = 2048


class Nest(NamedTuple):
    """Two more periods add kicks at both ends of a train and move none, so such trains lie in each other."""

    numbers: list[int]
    kicked: np.ndarray
    """The ticks of the longest."""
    lengths: np.ndarray


@dataclass(frozen=True)
class SharedSpace(RampSpace[SharedClockSchedule]):
    """Every ramp of an alphabet with every train that the windows give, up to a half turn."""

    clock_frequency: float
    windows: tuple[int, ...]

    @cached_property
    def rule(self) -> SharedClockRule:
        return SharedClockRule(self.alphabet, self.transmon.frequency, self.clock_frequency, self.windows)

    @property
    def span(self) -> float:
        return math.pi

    @property
    def exhaustive(self) -> bool:
        return False

    @cached_property
    def turns_per_tick(self) -> float:
        """The part of the qubit's period that passes in one tick."""
        return self.transmon.frequency / self.clock_frequency

    @cached_property
    def angles_per_period(self) -> list[float]:
        """For each window, the rotation that a train makes in one period, on average."""
        ticks = 1 / self.turns_per_tick
        return [self.kick_angle * kicks_per_period(width / TURN, ticks) for width in self.rule.widths]

    @cached_property
    def trains(self) -> list[Train]:
        """The trains by their numbers, the shortest first. Number 0 is the empty schedule's."""
        half_turns = [math.ceil(math.pi / angle) for angle in self.angles_per_period]
        # No window may take a longer word than the first needs for a half turn, or one bit more if gentle.
        is_gentle = 2 * min(self.rule.widths) < self.rule.step
        longest = [
            min(periods + TRAIN_MARGIN, 2 ** (index_bits(half_turns[0]) + is_gentle))
            for periods in half_turns
        ]
        choices = map(Train._make, product(range(1, max(longest) + 1), range(len(longest)), (0, 1)))
        return [Train(0, 0, 0), *(train for train in choices if train.periods <= longest[train.window])]

    @cached_property
    def train_fields(self) -> np.ndarray:
        """:attr:`trains` as rows of periods, window and half-tick bit."""
        return np.array(self.trains)

    @cached_property
    def train_angles(self) -> np.ndarray:
        """About how far each train rotates."""
        periods, windows, _ = self.train_fields.T
        return periods * np.array(self.angles_per_period)[windows]

    @cached_property
    def _train_ticks(self) -> np.ndarray:
        return np.array([0] + [self.rule.train_start(train)[0] for train in self.trains[1:]])

    def max_train(self, selector: int) -> int:
        cap = self.alphabet.families[selector].max_train or math.inf
        return bisect_right(self.trains, cap, key=lambda train: train.periods) - 1

    @property
    def max_duration(self) -> float:
        """The longest schedule, with a wait of two periods, which is more than the compiler uses."""
        periods = 2 * self.alphabet.ramp_cycles + self.trains[-1].periods
        return (periods + 2) / self.transmon.frequency + 1 / self.clock_frequency

    def schedule(self, row: np.ndarray, axis: int = 0) -> SharedClockSchedule:
        selector, number, train = row.tolist()
        ramp = self.alphabet.families[selector].ramp(number) if train else ()
        return unchecked_schedule(ramp, self.trains[train], self.rule, axis, self.transmon, self.kick_angle)

    def periods(self, rows: np.ndarray) -> np.ndarray:
        cycles = np.array([len(family.positions) for family in self.alphabet.families])
        return np.where(rows[:, 2] > 0, 2 * cycles[rows[:, 0]] + self.train_fields[rows[:, 2], 0], 0)

    def train_numbers(self, fields: np.ndarray) -> np.ndarray:
        """The inverse of :attr:`train_fields`, with 0 for a train that is not among them."""
        numbers = np.zeros(self.train_fields.max(axis=0) + 1, int)
        numbers[tuple(self.train_fields.T)] = np.arange(len(self.trains))
        is_inside = np.all((fields >= 0) & (fields < numbers.shape), axis=1)
        return numbers[tuple(fields.T * is_inside)]

    def ticks(self, rows: np.ndarray) -> np.ndarray:
        """The length of each schedule in ticks, without a wait."""
        ramps = np.array([self.rule.ramp_ticks(len(family.positions)) for family in self.alphabet.families])
        return np.where(rows[:, 2] > 0, 2 * ramps[rows[:, 0]] + self._train_ticks[rows[:, 2]], 0)

    def axis_angles(self, rows: np.ndarray) -> np.ndarray:
        """Each schedule's ``axis_angle``: the qubit's phase at the middle of the train's first window."""
        centre = (self.ticks(rows) - 1) / 2 * self.turns_per_tick
        first_window = centre - (self.train_fields[rows[:, 2], 0] - 1) / 2
        return np.where(rows[:, 2] > 0, math.tau * first_window, 0.0)

    def train_kicks(self, trains: np.ndarray) -> np.ndarray:
        return self._train_kicks[trains]

    @cached_property
    def _train_kicks(self) -> np.ndarray:
        return np.array([0] + [self.rule.train_kicks(train).sum() for train in self.trains[1:]])

    def word_kicks(self, family: Family) -> list[list[int]]:
        # On a slow clock, two kicks of a pattern can round to one tick.
        return [[bits.count("1") for bits in cycle] for cycle in self._cycle_bits(family)]

    def cycles(self, family: Family) -> list[np.ndarray]:
        return [np.array([self._played(bits) for bits in cycle]) for cycle in self._cycle_bits(family)]

    def _cycle_bits(self, family: Family) -> list[list[str]]:
        last = len(family.positions) - 1
        return [
            [self.rule.cycle_bits(pattern, last - place) for pattern in patterns]
            for place, patterns in enumerate(family.positions)
        ]

    def _played(self, bitstream: str) -> np.ndarray:
        return propagator(
            bitstream, self.transmon, self.clock_frequency, self.kick_angle, kick_width=self.kick_width
        )

    @cached_property
    def energies(self) -> np.ndarray:
        """The levels that the kicks act on, in Hz."""
        return self.transmon.energies

    @cached_property
    def one_kick(self) -> np.ndarray:
        return kick(self.transmon, self.kick_angle, self.kick_width)

    def _waits(self, ticks: np.ndarray) -> np.ndarray:
        """The diagonal of each wait's evolution."""
        return np.exp(-2j * np.pi * (np.multiply.outer(ticks / self.clock_frequency, self.energies) % 1.0))

    @cached_property
    def nests(self) -> list[Nest]:
        groups: dict[tuple[int, int, int], list[int]] = {}
        for number, train in enumerate(self.trains[1:], 1):
            groups.setdefault((train.periods % 2, train.window, train.half_tick), []).append(number)
        return [
            Nest(numbers, self.rule.train_kicks(self.trains[numbers[-1]]), self._train_ticks[numbers])
            for numbers in groups.values()
        ]

    @cached_property
    def cores(self) -> np.ndarray:
        """The core C of each train."""
        cores = np.zeros((len(self.trains), len(self.energies), len(self.energies)), complex)
        for nest in self.nests:
            cores[nest.numbers] = self._nested_cores(nest.kicked, nest.lengths)
        return cores

    def _nested_cores(self, kicked: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """The cores of the middle parts of a train that have these lengths in ticks.

        If H is the evolution from the centre to the last tick, without any kick at the centre, then
        T = H K P Hᵀ P, where K is that kick or the identity.
        """
        one_kick, identity = self.one_kick, np.eye(len(self.energies))
        from_centre = np.flatnonzero(kicked) - (len(kicked) - 1) / 2
        middle = one_kick if 0 in from_centre else identity
        times = np.r_[0.0, from_centre[from_centre > 0]]

        up_to_kick = [identity]
        for wait in self._waits(np.diff(times)):
            up_to_kick.append((one_kick * wait) @ up_to_kick[-1])
        ends = (lengths - 1) / 2
        last_kick = np.maximum(np.searchsorted(times, ends, side="right") - 1, 0)
        last_wait = self._waits(ends - times[last_kick])
        half = self.parity[:, None] * last_wait[:, :, None] * np.array(up_to_kick)[last_kick]
        return half @ (middle * self.parity) @ half.transpose(0, 2, 1)

    def evaluate(self, rows: np.ndarray) -> Candidates:
        blocks = np.tile(EMPTY.blocks, (len(rows), 1, 1))
        for selector, family in enumerate(self.alphabet.families):
            mine = np.flatnonzero((rows[:, 0] == selector) & (rows[:, 2] > 0))
            halves = self.halves(family)
            for start in range(0, len(mine), _ROWS_AT_ONCE):
                some = mine[start : start + _ROWS_AT_ONCE]
                columns = halves.columns(rows[some, 1])[:, :2]
                blocks[some] = columns @ self.cores[rows[some, 2]] @ columns.transpose(0, 2, 1)
        return self.about_y(rows, blocks)

    def about_y(self, rows: np.ndarray, products: np.ndarray) -> Candidates:
        """From the qubit blocks of Aᵀ C A to those in the frame in which each schedule's axis is +Y.

        That is the rotating frame whose time starts at the train's centre, or half a period from it if
        the centre lies between two windows.
        """
        is_played = rows[:, 2] > 0
        to_centre = np.exp(1j * math.pi * (self.ticks(rows) - 1) * self.turns_per_tick)
        half_periods = (-1.0) ** (self.train_fields[rows[:, 2], 0] - 1)
        factor = np.where(is_played, to_centre * half_periods, 1.0)
        blocks = products.copy()
        blocks[:, :, 1] *= factor[:, None]
        blocks[:, 1, :] *= np.where(is_played, -factor, 1.0)[:, None]
        return Candidates(rows, blocks)
