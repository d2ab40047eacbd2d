"""What a two-qubit gate plays on a tunable coupler: a staircase of flux, and the word that stores it.

The word is a list of *holds*, each the number of ticks spent on one stair. A controller steps up, counts
down a hold, and repeats until it is at the top. It then reads the same holds backwards, stepping down.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.schedules.alphabet import binary

TOP_BITS, STEPS_BITS, WIDTH_BITS = 12, 8, 4
MAX_HOLD, MAX_STEPS = 2**TOP_BITS, 2**STEPS_BITS - 1


@dataclass(frozen=True)
class FluxSchedule:
    """A ramp of flux steps, a hold at the top, and the mirrored ramp. It has no kicks.

    Args:
        holds: The ticks spent at 1, 2, … steps above idle on the way up, and again on the way down.
        top: The ticks spent one step above the last of those.
        flux_step: The size of a step, in flux quanta.
        clock_frequency: Ticks per second.
    """

    holds: tuple[int, ...]
    _: KW_ONLY
    top: int
    flux_step: float
    clock_frequency: float

    def __post_init__(self) -> None:
        vars(self).update(
            holds=tuple(checks.integer("a hold", hold, 1, MAX_HOLD) for hold in self.holds),
            top=checks.integer("top", self.top, 1, MAX_HOLD),
            flux_step=checks.real("flux_step", self.flux_step, -0.5, 0.5),
            clock_frequency=checks.frequency("clock_frequency", self.clock_frequency),
        )
        checks.integer("the number of steps", self.steps, 1, MAX_STEPS)

    @property
    def steps(self) -> int:
        """The number of steps from idle to the top."""
        return len(self.holds) + 1

    @property
    def ticks(self) -> int:
        """The length in ticks. The last step down comes at the end of the last tick."""
        return 2 * sum(self.holds) + self.top

    @property
    def duration(self) -> float:
        """The length in s."""
        return self.ticks / self.clock_frequency

    @cached_property
    def levels(self) -> np.ndarray:
        """The number of steps above idle on every tick."""
        ramp = np.repeat(np.arange(1, self.steps), np.array(self.holds, int))
        levels = np.concatenate([ramp, np.full(self.top, self.steps), ramp[::-1]])
        levels.setflags(write=False)
        return levels

    @property
    def kicks(self) -> int:
        """The number of kicks, which is zero."""
        return 0

    @property
    def bitstream(self) -> str:
        """What each of the two qubits plays meanwhile: a 0 for each tick."""
        return "0" * self.ticks

    @property
    def hold_bits(self) -> int:
        """The bits that the word gives to each hold of the ramp: as many as the longest needs."""
        return (max([2, *self.holds]) - 1).bit_length()

    @property
    def bits(self) -> int:
        """The length of the word. Its layout is stored beside it: see :meth:`constants`."""
        return len(self.holds) * self.hold_bits + TOP_BITS

    def encode(self) -> str:
        """The stored word: each hold − 1 in ``hold_bits`` bits, and then ``top`` − 1 in 12 bits."""
        width = self.hold_bits
        return "".join(binary(hold - 1, width) for hold in self.holds) + binary(self.top - 1, TOP_BITS)

    def constants(self) -> tuple[str, ...]:
        """What is stored for the coupler beside the word: ``steps`` and ``hold_bits``."""
        return binary(self.steps, STEPS_BITS), binary(self.hold_bits, WIDTH_BITS)

    @classmethod
    def decode(cls, word: str, *, hold_bits: int, flux_step: float, clock_frequency: float) -> FluxSchedule:
        """The inverse of :meth:`encode`."""
        word, width = checks.bits("word", word), checks.integer("hold_bits", hold_bits, 1, TOP_BITS)
        ramp, top = word[:-TOP_BITS], word[-TOP_BITS:]
        if len(top) < TOP_BITS or len(ramp) % width:
            raise ValueError(
                f"a flux word must have {width} bits for each hold and {TOP_BITS} more, got {len(word)} bits"
            )
        holds = tuple(int(ramp[first : first + width], 2) + 1 for first in range(0, len(ramp), width))
        return cls(holds, top=int(top, 2) + 1, flux_step=flux_step, clock_frequency=clock_frequency)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "word": self.encode(),
            "hold_bits": self.hold_bits,
            "flux_step": self.flux_step,
            "clock_frequency": self.clock_frequency,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> FluxSchedule:
        """The inverse of :meth:`to_dict`."""
        settings = {name: data[name] for name in ("hold_bits", "flux_step", "clock_frequency")}
        return cls.decode(data["word"], **settings)
