"""Schedules on a clock that is no multiple of the qubit's frequency, and the integer rule that plays them.

An accumulator follows the qubit's phase: it gains ``step`` on each tick and wraps at ``TURN``, which is
one period. A train kicks on the ticks at which the accumulator lies within a window. It starts from
the value that makes the train a palindrome. docs/shared-clock.md gives the steps and an example.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.chip.clock import check_ticks_per_period
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import Alphabet, Ramp, binary, index_bits, split_words, take_index
from qiskit_sfq.schedules.schedule import MAX_TRAIN, RampedSchedule, checked_device

ACCUMULATOR_BITS = 24
TURN = 2**ACCUMULATOR_BITS
WINDOW_BITS = 10
MAX_WINDOWS = 16
MAX_WAIT = 2**24


class Train(NamedTuple):
    """The three fields of a word that describe its train."""

    periods: int
    window: int
    """Which of the rule's windows is used."""
    half_tick: int
    """1 if the train's centre lies between two ticks, and 0 if it lies on one."""


@dataclass(frozen=True)
class SharedClockRule:
    """All that is fixed for one qubit on a shared clock. It turns a word into ticks.

    Args:
        alphabet: The ramps. Each character of a pattern is an equal slot of the qubit's period.
        frequency: The qubit's frequency, in Hz.
        clock_frequency: Ticks per second.
        windows: The widths of windows 1, 2 and so on, in 1024ths of a period. Window 0 is one tick wide.
    """

    alphabet: Alphabet
    frequency: float
    clock_frequency: float
    windows: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.alphabet, Alphabet):
            raise TypeError(f"alphabet must be an Alphabet, got {self.alphabet!r}")
        vars(self).update(
            frequency=checks.frequency("frequency", self.frequency),
            clock_frequency=checks.frequency("clock_frequency", self.clock_frequency),
            windows=tuple(checks.integer("a window", w, 1, 2 ** (WINDOW_BITS - 1)) for w in self.windows),
        )
        check_ticks_per_period(self.clock_frequency / self.frequency)
        checks.integer("the number of windows", len(self.widths), 1, MAX_WINDOWS)

    @cached_property
    def step(self) -> int:
        """What the accumulator gains on each tick. It is even, so that half a tick is a whole number."""
        return 2 * round(TURN / 2 * self.frequency / self.clock_frequency)

    @cached_property
    def widths(self) -> tuple[int, ...]:
        """Every window in the accumulator's units."""
        return self.step, *(window << (ACCUMULATOR_BITS - WINDOW_BITS) for window in self.windows)

    def constants(self) -> tuple[str, ...]:
        """The bits that are stored once for this qubit: the step, then the windows."""
        return binary(self.step, ACCUMULATOR_BITS), *(binary(w, WINDOW_BITS) for w in self.windows)

    def train_start(self, train: Train) -> tuple[int, int]:
        """A train's length in ticks, and the accumulator's value on its first tick."""
        # From the opening of the first period's window to the closing of the last.
        reach = (train.periods - 1) * TURN + self.widths[train.window]
        gaps = reach // self.step
        gaps -= (gaps - train.half_tick) % 2
        return gaps + 1, (reach - gaps * self.step) // 2

    def train_kicks(self, train: Train) -> np.ndarray:
        """For each tick of a train, whether it kicks."""
        ticks, start = self.train_start(train)
        return (start + self.step * np.arange(ticks, dtype=np.int64)) % TURN <= self.widths[train.window]

    def ramp_ticks(self, cycles: int) -> int:
        """The length of a ramp of so many cycles."""
        return self._nearest_tick(cycles * self.alphabet.clock_multiple)

    def cycle_bits(self, pattern: str, later_cycles: int) -> str:
        """The ticks of one ramp cycle, which has ``later_cycles`` others between it and the train."""
        near, far = self.ramp_ticks(later_cycles), self.ramp_ticks(later_cycles + 1)
        first_slot = later_cycles * len(pattern) + 1
        kicked = {
            max(self._nearest_tick(slot), near + 1)
            for slot, bit in enumerate(reversed(pattern), first_slot)
            if bit == "1"
        }
        return "".join("1" if back in kicked else "0" for back in range(far, near, -1))

    def _nearest_tick(self, slots: int) -> int:
        """So many slots, rounded to whole ticks."""
        unit = self.alphabet.clock_multiple * self.step
        return (2 * slots * TURN + unit) // (2 * unit)

    def decode(self, word: str, axis: int = 0) -> SharedClockSchedule:
        """The schedule of a word of any width, after a wait of ``axis`` ticks."""
        ramp, rest = self.alphabet.decode(checks.bits("word", word))
        window, rest = take_index(rest, len(self.widths))
        half_tick, rest = take_index(rest, 2)
        periods = int(rest or "0", 2) + 1
        return SharedClockSchedule(ramp, periods, self, window=window, half_tick=half_tick, axis=axis)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as saved in tables, images and circuits."""
        return {
            "frequency": self.frequency,
            "clock_frequency": self.clock_frequency,
            "step": self.step,
            "windows": list(self.windows),
            "alphabet": self.alphabet.to_dict(),
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> SharedClockRule:
        """The inverse of :meth:`to_dict`."""
        rule = cls(
            Alphabet.from_dict(data["alphabet"]), data["frequency"], data["clock_frequency"], data["windows"]
        )
        if data["step"] != rule.step:
            raise ValueError(f"the step is {data['step']!r}, but the two frequencies give {rule.step}")
        return rule


@dataclass(frozen=True, init=False)
class SharedClockSchedule(RampedSchedule):
    """A wait, an on-ramp, a train and the on-ramp reversed, on a shared clock.

    Args:
        ramp: The on-ramp's patterns, as a list or with spaces between them.
        train_length: The qubit periods that the train kicks in. Zero, with no ramp, is the empty schedule.
        rule: The qubit's constants.
        window: Which of the rule's windows the train uses.
        half_tick: 1 centres the train between two ticks, and 0 on a tick.
        axis: Ticks waited first. Each turns the axis by the qubit's phase in one tick.
        transmon: The qubit that the schedule was chosen for. A table fills this in.
        kick_angle: Likewise, the rotation by one kick. Neither counts when schedules are compared.
    """

    rule: SharedClockRule = field(repr=False)
    window: int
    half_tick: int
    axis: int

    def __init__(
        self,
        ramp: str | Iterable[str],
        train_length: int,
        rule: SharedClockRule,
        *,
        window: int = 0,
        half_tick: int = 0,
        axis: int = 0,
        transmon: Transmon | None = None,
        kick_angle: float | None = None,
    ) -> None:
        if not isinstance(rule, SharedClockRule):
            raise TypeError(f"rule must be a SharedClockRule, such as a table's, got {rule!r}")
        patterns = split_words("ramp", ramp)
        train = Train(
            checks.integer("train_length", train_length, 1 if patterns else 0, MAX_TRAIN),
            checks.integer("window", window, 0, len(rule.windows)),
            checks.integer("half_tick", half_tick, 0, 1),
        )
        if train.periods:
            rule.alphabet.encode(patterns)
        wait = checks.integer("axis", axis, 0, MAX_WAIT)
        vars(self).update(vars(unchecked_schedule(patterns, train, rule, wait)))
        vars(self).update(checked_device(transmon, kick_angle))

    @property
    def alphabet(self) -> Alphabet:
        """The alphabet that encodes the ramp."""
        return self.rule.alphabet

    @property
    def frequency(self) -> float:
        """The qubit's frequency, in Hz."""
        return self.rule.frequency

    @property
    def clock_frequency(self) -> float:
        """Clock ticks per second."""
        return self.rule.clock_frequency

    @property
    def train(self) -> Train:
        return Train(self.train_length, self.window, self.half_tick)

    @property
    def train_span(self) -> range:
        """The train's ticks within :attr:`bitstream`."""
        ramp = self.rule.ramp_ticks(len(self.ramp))
        return range(self.axis + ramp, self.ticks - ramp)

    @cached_property
    def ticks(self) -> int:
        """The length in clock ticks, with the wait."""
        if not self.train_length:
            return 0
        return self.axis + 2 * self.rule.ramp_ticks(len(self.ramp)) + self.rule.train_start(self.train)[0]

    @property
    def duration(self) -> float:
        """The length in s, with the wait."""
        return self.ticks / self.clock_frequency

    @property
    def axis_angle(self) -> float:
        """How far the axis is turned from +Y towards −X in the rotating frame, if played from tick 0."""
        if not self.train_length:
            return 0.0
        centre = (self.axis + self.ticks - 1) / 2 * self.frequency / self.clock_frequency
        return math.tau * ((centre - (self.train_length - 1) / 2) % 1.0)

    @cached_property
    def bitstream(self) -> str:
        """One character for each clock tick, with the wait."""
        if not self.train_length:
            return ""
        last = len(self.ramp) - 1
        ramp = "".join(self.rule.cycle_bits(pattern, last - i) for i, pattern in enumerate(self.ramp))
        train = (self.rule.train_kicks(self.train).astype(np.uint8) + ord("0")).tobytes().decode()
        return "0" * self.axis + ramp + train + ramp[::-1]

    @property
    def kicks(self) -> int:
        """How many kicks are played."""
        return self.bitstream.count("1")

    @cached_property
    def _head(self) -> str:
        window = binary(self.window, index_bits(len(self.rule.widths)))
        return self.alphabet.encode(self.ramp) + window + binary(self.half_tick, 1)

    def delayed(self, ticks: int) -> SharedClockSchedule:
        """The same schedule after a wait of ``ticks``, in place of its own."""
        wait = checks.integer("ticks", ticks, 0, MAX_WAIT)
        return unchecked_schedule(self.ramp, self.train, self.rule, wait, self.transmon, self.kick_angle)

    def fields(self) -> dict[str, Any]:
        """:meth:`to_dict` without the rule, which all of a qubit's schedules share."""
        return {
            "ramp": " ".join(self.ramp),
            "train_length": self.train_length,
            "window": self.window,
            "half_tick": self.half_tick,
            "axis": self.axis,
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as saved in circuits."""
        return self.fields() | {"rule": self.rule.to_dict()}

    @classmethod
    def from_dict(cls, data: dict[str, Any], rule: SharedClockRule | None = None) -> SharedClockSchedule:
        """The inverse of :meth:`to_dict`, or of :meth:`fields` if the rule is given."""
        rest = {name: data[name] for name in ("window", "half_tick", "axis")}
        return cls(
            data["ramp"], data["train_length"], rule or SharedClockRule.from_dict(data["rule"]), **rest
        )


def unchecked_schedule(
    ramp: Ramp,
    train: Train,
    rule: SharedClockRule,
    wait: int,
    transmon: Transmon | None = None,
    kick_angle: float | None = None,
) -> SharedClockSchedule:
    """A schedule from parts that are known to be sound. The compiler makes one for nearly every gate."""
    if not train.periods:
        train, wait = Train(0, 0, 0), 0
    schedule = object.__new__(SharedClockSchedule)
    vars(schedule).update(
        ramp=ramp,
        train_length=train.periods,
        rule=rule,
        window=train.window,
        half_tick=train.half_tick,
        axis=wait,
        transmon=transmon,
        kick_angle=kick_angle,
    )
    return schedule
