"""Alphabets: which one-cycle words a ramp may use, and how a ramp is numbered."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.chip.clock import MAX_CLOCK_MULTIPLE

Ramp = tuple[str, ...]
Words = tuple[str, ...]


MAX_RAMP_CYCLES = 64
PAPER_CYCLES = 5
_PAPER_WORDS = {
    4: "0000 1000 0100 1100",
    8: "00000000 10000000 01000000 00100000 11000000 10100000 01100000 11100000",
}
PAPER_CLOCKS = tuple(_PAPER_WORDS)


def index_bits(count: int) -> int:
    """⌈log2 count⌉: the bits that number ``count`` things."""
    return max(count - 1, 0).bit_length()


def binary(value: int, width: int) -> str:
    """``value`` in ``width`` bits, the most significant first."""
    return format(value, f"0{width}b") if width else ""


def split_words(name: str, words: str | Iterable[str]) -> Words:
    """Words from a list, or from one string with spaces between them."""
    if not isinstance(words, Iterable):
        raise TypeError(f"{name} must be words of 0 and 1, got {words!r}")
    return tuple(
        checks.bits(f"a word of {name}", w) for w in (words.split() if isinstance(words, str) else words)
    )


@dataclass(frozen=True)
class Family:
    """Ramps of one length: the words allowed in each cycle, and any cap on the train."""

    positions: tuple[Words, ...]
    max_train: int | None = None

    @cached_property
    def size(self) -> int:
        return math.prod(map(len, self.positions))

    def ramp(self, number: int) -> Ramp:
        """The ramp with this mixed-radix number; the first cycle is the most significant digit."""
        if not 0 <= number < self.size:
            raise ValueError(f"ramp number {number} is not among the alphabet's {self.size} ramps")
        ramp = []
        for words in reversed(self.positions):
            number, digit = divmod(number, len(words))
            ramp.append(words[digit])
        return tuple(reversed(ramp))

    def totals(self, numbers: np.ndarray, values: Sequence[Sequence[float]]) -> np.ndarray:
        """For each of these ramps, the sum over its words of ``values``, laid out as ``positions``."""
        total = np.zeros(len(numbers))
        for of_words in reversed(values):
            numbers, digits = np.divmod(numbers, len(of_words))
            total += np.take(of_words, digits)
        return total

    def number(self, ramp: Ramp) -> int | None:
        """The inverse of :meth:`ramp`, or None for a ramp of another family."""
        if len(ramp) != len(self.positions) or any(w not in ws for w, ws in zip(ramp, self.positions)):
            return None
        number = 0
        for word, words in zip(ramp, self.positions):
            number = number * len(words) + words.index(word)
        return number


@dataclass(frozen=True, repr=False)
class Alphabet:
    """The set of ramps that a controller can play.

    Make one with :meth:`paper`, :meth:`uniform` or :meth:`per_position`. ``a | b`` offers the
    ramps of both, behind a selector bit.
    """

    clock_multiple: int
    """Clock ticks in one qubit period, which is the length of every word."""
    families: tuple[Family, ...]
    shared_ramps: tuple[Ramp, ...] = ()
    """If not empty, the only ramps in use. They are stored once, and gates point at them."""

    def __post_init__(self) -> None:
        multiple = checks.integer("clock_multiple", self.clock_multiple, 1, MAX_CLOCK_MULTIPLE)
        object.__setattr__(self, "clock_multiple", multiple)
        checks.integer("the number of ramp families", len(self.families), 1, 256)
        for family in self.families:
            checks.integer("ramp_cycles", len(family.positions), 0, MAX_RAMP_CYCLES)
        for words in self.word_sets:
            if not words or len(set(words)) < len(words):
                raise ValueError(f"an alphabet needs one or more different words, got {list(words)}")
            for word in words:
                if len(word) != self.clock_multiple:
                    raise ValueError(
                        f"alphabet word {word!r} must have clock_multiple = {self.clock_multiple} ticks"
                    )

    @classmethod
    def paper(cls, clock_multiple: int = 8, ramp_cycles: int = PAPER_CYCLES) -> Alphabet:
        """The paper's alphabet for the 4× or the 8× clock. With no ramp, any clock will do."""
        if checks.integer("ramp_cycles", ramp_cycles) == 0:
            return cls(clock_multiple, (Family(()),))
        if clock_multiple not in _PAPER_WORDS:
            raise ValueError(
                f"the paper has alphabets for clock_multiple 4 and 8, got {clock_multiple}; "
                "pass your own words as alphabet"
            )
        return cls.uniform(_PAPER_WORDS[clock_multiple], ramp_cycles)

    @classmethod
    def uniform(cls, words: str | Iterable[str], ramp_cycles: int) -> Alphabet:
        """The same words in each of ``ramp_cycles`` cycles."""
        cycles = checks.integer("ramp_cycles", ramp_cycles, 0, MAX_RAMP_CYCLES)
        one_cycle = cls.per_position([words])
        return cls(one_cycle.clock_multiple, (Family(one_cycle.families[0].positions * cycles),))

    @classmethod
    def per_position(cls, positions: Sequence[str | Iterable[str]]) -> Alphabet:
        """Words of its own for each cycle of the on-ramp, first cycle first."""
        sets = tuple(split_words("alphabet", words) for words in positions)
        if not sets or not sets[0]:
            raise ValueError("alphabet needs at least one word")
        return cls(len(sets[0][0]), (Family(sets),))

    def __or__(self, other: Alphabet) -> Alphabet:
        if self.shared_ramps or other.shared_ramps:
            raise ValueError("alphabets with shared ramps cannot be combined")
        return Alphabet(self.clock_multiple, self.families + other.families)

    def __repr__(self) -> str:
        return (
            f"<Alphabet: {self.clock_multiple}x clock, up to {self.ramp_cycles} cycles, "
            f"{self.ramp_bits} ramp bits, {self.memory_bits} bits shared>"
        )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Built from integers alone, so that a pickled copy hashes alike in another process.
        words = tuple(int(word, 2) for words in self.word_sets for word in words)
        return hash((self.clock_multiple, words, tuple(family.size for family in self.families)))

    @cached_property
    def word_sets(self) -> tuple[Words, ...]:
        """The different sets of words, each of which is stored once."""
        return tuple(dict.fromkeys(words for family in self.families for words in family.positions))

    @property
    def ramp_cycles(self) -> int:
        """The length of the longest ramp, in qubit periods."""
        return max(len(family.positions) for family in self.families)

    @property
    def ramp_bits(self) -> int:
        """The most bits that a gate spends on its ramp, selector included."""
        return index_bits(len(self.shared_ramps)) if self.shared_ramps else self._spelled_bits

    @property
    def _spelled_bits(self) -> int:
        return index_bits(len(self.families)) + max(index_bits(family.size) for family in self.families)

    @property
    def memory_bits(self) -> int:
        """The memory that all qubits share: the words, and any shared ramps."""
        return sum(len(line) for block in self.memory() for line in block)

    def memory(self) -> list[Words]:
        """The shared memory, as blocks of equally wide lines."""
        ramps = tuple(self._spell(ramp).ljust(self._spelled_bits, "0") for ramp in self.shared_ramps)
        return [*self.word_sets, ramps] if ramps else list(self.word_sets)

    def locate(self, ramp: Ramp) -> tuple[int, int]:
        """The first family that holds ``ramp``, and its number there."""
        for selector, family in enumerate(self.families):
            if (number := family.number(ramp)) is not None:
                return selector, number
        raise ValueError(f"the ramp {' '.join(ramp)!r} is not in {self}; pass an alphabet that holds it")

    def _spell(self, ramp: Ramp) -> str:
        selector, number = self.locate(ramp)
        width = index_bits(self.families[selector].size)
        return binary(selector, index_bits(len(self.families))) + binary(number, width)

    def encode(self, ramp: Ramp) -> str:
        """The selector and the ramp's number, or its place among the shared ramps."""
        if not self.shared_ramps:
            return self._spell(ramp)
        if ramp not in self.shared_ramps:
            raise ValueError(f"the ramp {' '.join(ramp)!r} is not one of the alphabet's shared ramps")
        return binary(self.shared_ramps.index(ramp), self.ramp_bits)

    def decode(self, word: str) -> tuple[Ramp, str]:
        """The ramp at the start of ``word``, and the bits after it."""
        if self.shared_ramps:
            place, rest = take_index(word, len(self.shared_ramps))
            return self.shared_ramps[place], rest
        selector, rest = take_index(word, len(self.families))
        number, rest = take_index(rest, self.families[selector].size)
        return self.families[selector].ramp(number), rest

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as saved in tables, images and circuits."""
        return {
            "clock_multiple": self.clock_multiple,
            "word_sets": [" ".join(words) for words in self.word_sets],
            "families": [
                {
                    "positions": [self.word_sets.index(words) for words in f.positions],
                    "max_train": f.max_train,
                }
                for f in self.families
            ],
            "shared_ramps": [" ".join(ramp) for ramp in self.shared_ramps],
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Alphabet:
        """The inverse of :meth:`to_dict`."""
        sets = [split_words("alphabet", words) for words in data["word_sets"]]
        families = tuple(
            Family(tuple(sets[i] for i in f["positions"]), f["max_train"]) for f in data["families"]
        )
        return cls(
            data["clock_multiple"], families, tuple(split_words("ramp", r) for r in data["shared_ramps"])
        )


def shared_memory(alphabets: Iterable[Alphabet]) -> list[Words]:
    """The blocks that all qubits share. One that several alphabets use is stored once."""
    return list(dict.fromkeys(block for alphabet in alphabets for block in alphabet.memory()))


def take_index(word: str, count: int) -> tuple[int, str]:
    """The number below ``count`` at the start of ``word``, and the bits after it."""
    width = index_bits(count)
    if len(word) < width:
        raise ValueError(
            f"the word is too short for this alphabet: {width} more bits needed, {len(word)} left"
        )
    index = int(word[:width] or "0", 2)
    if index >= count:
        raise ValueError(f"the word selects entry {index}, but the alphabet has only {count}")
    return index, word[width:]
