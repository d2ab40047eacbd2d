"""What one gate plays: a ramp, a train and the mirrored ramp, or a user's own bits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from qiskit_sfq._support import checks
from qiskit_sfq.physics.transmon import Transmon, check_transmon
from qiskit_sfq.schedules.alphabet import (
    MAX_CLOCK_MULTIPLE,
    Alphabet,
    Ramp,
    binary,
    index_bits,
    split_words,
)

MAX_TRAIN = 2**16


def checked_device(transmon: Transmon | None, kick_angle: float | None) -> dict[str, Transmon | float | None]:
    """The two fields by which a schedule knows the qubit that it was chosen for."""
    return {
        "transmon": None if transmon is None else check_transmon(transmon),
        "kick_angle": None if kick_angle is None else checks.kick_angle(kick_angle),
    }


@dataclass(frozen=True, init=False)
class RampedSchedule:
    """What a ramp, a train and the mirrored ramp have in common on locked and on shared clocks."""

    ramp: Ramp
    train_length: int
    transmon: Transmon | None = field(default=None, compare=False, repr=False, kw_only=True)
    kick_angle: float | None = field(default=None, compare=False, repr=False, kw_only=True)

    @property
    def _head(self) -> str:
        """The part of the word before the train's length."""
        raise NotImplementedError

    @cached_property
    def bits(self) -> int:
        """The length of the word, in which the train's length N takes ⌈log2 N⌉. The axis is not in it."""
        return len(self._head) + index_bits(self.train_length) if self.train_length else 0

    def encode(self, width: int | None = None) -> str:
        """The stored word, which ends in N − 1. It has :attr:`bits` bits, or ``width`` if given."""
        if not self.train_length:
            raise ValueError("the empty schedule has no word: nothing is stored or played for it")
        width = self.bits if width is None else checks.integer("width", width, self.bits)
        return self._head + binary(self.train_length - 1, width - len(self._head))


@dataclass(frozen=True, init=False)
class Schedule(RampedSchedule):
    """An on-ramp, a train of kicks one qubit period apart, and the on-ramp reversed.

    Args:
        ramp: The on-ramp's words, as a list or with spaces between them.
        train_length: Kicks in the train. Zero, with no ramp, is the empty schedule.
        axis: Ticks by which the whole is delayed. Each turns the axis by one clock step from +Y
            towards −X.
        alphabet: The alphabet that encodes the ramp. The default is the paper's for these words,
            at the 8× clock if there are none.
        frequency: The qubit frequency to which the clock is locked, in Hz. The default is the
            transmon's, or 5 GHz.
        transmon: The qubit that the schedule was chosen for. A table fills this in.
        kick_angle: Likewise, the rotation by one kick. Neither counts when schedules are compared.
    """

    axis: int
    alphabet: Alphabet
    frequency: float

    def __init__(
        self,
        ramp: str | Iterable[str],
        train_length: int,
        *,
        axis: int = 0,
        alphabet: Alphabet | None = None,
        frequency: float | None = None,
        transmon: Transmon | None = None,
        kick_angle: float | None = None,
    ) -> None:
        words = split_words("ramp", ramp)
        vars(self).update(checked_device(transmon, kick_angle))
        if frequency is None:
            frequency = (transmon or Transmon()).frequency
        if alphabet is None:
            alphabet = Alphabet.paper(len(words[0]) if words else 8, len(words))
        vars(self).update(
            ramp=words,
            train_length=checks.integer("train_length", train_length, 1 if words else 0, MAX_TRAIN),
            axis=checks.integer("axis", axis, 0, alphabet.clock_multiple - 1),
            alphabet=alphabet,
            frequency=checks.frequency("frequency", frequency),
        )
        if train_length:
            alphabet.encode(words)

    @property
    def clock_multiple(self) -> int:
        """Clock ticks in one qubit period."""
        return self.alphabet.clock_multiple

    @property
    def clock_frequency(self) -> float:
        """Clock ticks per second."""
        return self.clock_multiple * self.frequency

    @property
    def axis_angle(self) -> float:
        """How far the axis is turned from +Y towards −X, in rad."""
        return 2 * math.pi * self.axis / self.clock_multiple

    @cached_property
    def periods(self) -> int:
        """The length in qubit periods."""
        return 2 * len(self.ramp) + self.train_length

    @property
    def ticks(self) -> int:
        """The length in clock ticks."""
        return self.periods * self.clock_multiple

    @cached_property
    def kicks(self) -> int:
        """How many kicks are played."""
        return 2 * "".join(self.ramp).count("1") + self.train_length

    @property
    def duration(self) -> float:
        """The length in s."""
        return self.periods / self.frequency

    @cached_property
    def bitstream(self) -> str:
        """One character for each clock tick, over whole qubit periods, with the axis shift."""
        if not self.train_length:
            return ""
        padding, ramp = "0" * (self.clock_multiple - 1), "".join(self.ramp)
        train = padding.join("1" * self.train_length)
        return padding[: self.axis] + ramp + train + ramp[::-1] + padding[self.axis :]

    @cached_property
    def _head(self) -> str:
        return self.alphabet.encode(self.ramp)

    def turned(self, steps: int) -> Schedule:
        """The same schedule with its axis turned by more clock steps."""
        return replace(self, axis=(self.axis + steps) % self.clock_multiple)

    @classmethod
    def decode(cls, word: str, alphabet: Alphabet, *, axis: int = 0, frequency: float = 5e9) -> Schedule:
        """The inverse of :meth:`encode`, at any width."""
        ramp, train = alphabet.decode(checks.bits("word", word))
        return cls(ramp, int(train or "0", 2) + 1, axis=axis, alphabet=alphabet, frequency=frequency)


@dataclass(frozen=True)
class RawSchedule:
    """A bitstream with no structure, stored bit for bit. It is padded to whole qubit periods."""

    bitstream: str
    clock_multiple: int
    frequency: float

    def __post_init__(self) -> None:
        frequency = checks.frequency("frequency", self.frequency)
        multiple = checks.integer("clock_multiple", self.clock_multiple, 1, MAX_CLOCK_MULTIPLE)
        bits = checks.bits("bitstream", self.bitstream)
        padded = bits + "0" * (-len(bits) % multiple)
        vars(self).update(bitstream=padded, clock_multiple=multiple, frequency=frequency)

    @classmethod
    def on_clock(cls, bitstream: str, clock_frequency: float) -> RawSchedule:
        """A bitstream on a shared clock, which has no whole periods to pad it to."""
        return cls(bitstream, 1, checks.frequency("clock_frequency", clock_frequency))

    @property
    def ticks(self) -> int:
        return len(self.bitstream)

    @property
    def kicks(self) -> int:
        return self.bitstream.count("1")

    @property
    def clock_frequency(self) -> float:
        return self.clock_multiple * self.frequency

    @property
    def periods(self) -> int:
        return len(self.bitstream) // self.clock_multiple

    @property
    def duration(self) -> float:
        return self.periods / self.frequency

    @property
    def bits(self) -> int:
        return len(self.bitstream)
