"""What a two-qubit gate plays on its control qubit, and the integer rule that makes it from a word.

An accumulator keeps the phase of the target qubit. A comparator lets a kick through while that phase
is inside a window around the middle of each period. The window widens during the ramp, and the second
half of the schedule is the first half backwards. The functions take integers or arrays of them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.schedules.alphabet import binary

PHASE_BITS = 24
COMPARED_BITS = 12
# A period may last from 2 to 128 ticks.
STEP_RANGE = (2 ** (PHASE_BITS - 7), 2 ** (PHASE_BITS - 1))

RAMP_CELLS = 12
# The window is open by a number of sixteenths, and a ramp bit adds four of them on one side.
FULLY_OPEN = 16
OPENED_BY_A_BIT = 4

RAMP_BITS, CELL_BITS, WINDOW_BITS, PERIOD_BITS = 2 * RAMP_CELLS, 4, 6, 14
WORD_BITS = RAMP_BITS + CELL_BITS + WINDOW_BITS + PERIOD_BITS
MAX_CELL, MAX_WINDOW, MAX_PERIODS = 2**CELL_BITS, 2**WINDOW_BITS, 2**PERIOD_BITS - 1

Integers = TypeVar("Integers", int, np.ndarray)


def count_ticks(periods: Integers, step: Integers) -> Integers:
    """The whole number of ticks nearest to this many periods."""
    return (periods * 2**PHASE_BITS + step // 2) // step


def first_tick(period: np.ndarray, step: np.ndarray | int) -> np.ndarray:
    """The tick on which the accumulator enters a period."""
    return -((step // 2 - period * 2**PHASE_BITS) // step)


def ramp_opening(cell_index: np.ndarray, bit: np.ndarray) -> np.ndarray:
    """How many sixteenths one side of the window is open in a cell of the ramp."""
    return cell_index + 1 + OPENED_BY_A_BIT * bit


def is_kick(
    tick: np.ndarray, step: np.ndarray | int, early: np.ndarray | int, late: np.ndarray | int
) -> np.ndarray:
    """Whether the phase is within ``early`` before or ``late`` after mid-period, in 4096ths of a period."""
    phase = tick * step + step // 2
    offset = ((phase >> (PHASE_BITS - COMPARED_BITS)) & (2**COMPARED_BITS - 1)) - 2 ** (COMPARED_BITS - 1)
    return (-early <= offset) & (offset < late)


@dataclass(frozen=True)
class CrossResonanceSchedule:
    """A ramp, a train at the target qubit's frequency, and the mirrored ramp, for the control qubit.

    Args:
        ramp: 24 bits, two for each of the ramp's 12 cells. The first opens the window further on its
            early side, and the second on its late side.
        cell: The periods in one cell of the ramp, from 1 to 16.
        window: How far the train's window reaches to each side, in 256ths of a period, from 1 to 64.
        periods: The length of the whole schedule, ramps included.
        step: What the accumulator gains in a tick, where 2²⁴ is one period.
        clock_frequency: Ticks per second.
    """

    ramp: str
    _: KW_ONLY
    cell: int
    window: int
    periods: int
    step: int
    clock_frequency: float

    def __post_init__(self) -> None:
        vars(self).update(
            ramp=_sized_bits("ramp", self.ramp, RAMP_BITS),
            cell=checks.integer("cell", self.cell, 1, MAX_CELL),
            window=checks.integer("window", self.window, 1, MAX_WINDOW),
            periods=checks.integer("periods", self.periods, 1, MAX_PERIODS),
            step=checks.integer("step", self.step, *STEP_RANGE),
            clock_frequency=checks.frequency("clock_frequency", self.clock_frequency),
        )
        if self.periods < 2 * self.ramp_periods:
            raise ValueError(
                f"periods must be at least {2 * self.ramp_periods}, the length of the two ramps, "
                f"got {self.periods}"
            )

    @property
    def ramp_periods(self) -> int:
        """The length of one ramp."""
        return RAMP_CELLS * self.cell

    @property
    def frequency(self) -> float:
        """The train's frequency in Hz. It is near the target qubit's."""
        return self.clock_frequency * self.step / 2**PHASE_BITS

    @property
    def ticks(self) -> int:
        """The length in ticks."""
        return count_ticks(self.periods, self.step)

    @property
    def duration(self) -> float:
        """The length in s."""
        return self.ticks / self.clock_frequency

    @property
    def bits(self) -> int:
        """The length of the word. The accumulator's step is stored beside it: see :meth:`constants`."""
        return WORD_BITS

    @cached_property
    def bitstream(self) -> str:
        """One character for each tick. It is a palindrome."""
        half = np.arange((self.ticks + 1) // 2)
        ramp_bits = np.array(list(self.ramp), dtype=int).reshape(RAMP_CELLS, 2)
        openings = ramp_opening(np.arange(RAMP_CELLS)[:, None], ramp_bits)
        # The train acts as one more cell, which is fully open and has no end.
        openings = np.vstack([openings, [FULLY_OPEN, FULLY_OPEN]])
        cell_ends = first_tick(self.cell * np.arange(1, RAMP_CELLS + 1), self.step)
        early, late = self.window * openings[np.searchsorted(cell_ends, half, side="right")].T
        first_half = "".join(np.where(is_kick(half, self.step, early, late), "1", "0"))
        return first_half + first_half[: self.ticks // 2][::-1]

    @cached_property
    def kicks(self) -> int:
        """The number of kicks."""
        return self.bitstream.count("1")

    def encode(self) -> str:
        """The stored word: the ramp, ``cell`` − 1, ``window`` − 1 and ``periods``."""
        return (
            self.ramp
            + binary(self.cell - 1, CELL_BITS)
            + binary(self.window - 1, WINDOW_BITS)
            + binary(self.periods, PERIOD_BITS)
        )

    def constants(self) -> tuple[str, ...]:
        """What is stored for the coupler beside the word: the accumulator's step."""
        return (binary(self.step, PHASE_BITS),)

    @classmethod
    def decode(cls, word: str, *, step: int, clock_frequency: float) -> CrossResonanceSchedule:
        """The inverse of :meth:`encode`."""
        word = _sized_bits("word", word, WORD_BITS)
        ramp, numbers = word[:RAMP_BITS], word[RAMP_BITS:]
        return cls(
            ramp,
            cell=int(numbers[:CELL_BITS], 2) + 1,
            window=int(numbers[CELL_BITS:-PERIOD_BITS], 2) + 1,
            periods=int(numbers[-PERIOD_BITS:], 2),
            step=step,
            clock_frequency=clock_frequency,
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {"word": self.encode(), "step": self.step, "clock_frequency": self.clock_frequency}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> CrossResonanceSchedule:
        """The inverse of :meth:`to_dict`."""
        return cls.decode(data["word"], step=data["step"], clock_frequency=data["clock_frequency"])


def _sized_bits(name: str, value: str, size: int) -> str:
    bits = checks.bits(name, value)
    if len(bits) != size:
        raise ValueError(f"a cross-resonance {name} must have {size} bits, got {len(bits)}")
    return bits
