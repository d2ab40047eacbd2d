"""The sizes of a channel, which alone decide its netlist, and the form of the bits that it is loaded with.

A *channel* plays a group of lines from a *tape*, which is one long shift register. The tape holds
*instructions*. Each plays a *gap*, which is silence or a train of kicks, and then a *literal*, which is
spelled tick by tick. Numbers have their lowest bit first, and a timer of b bits holds 2ᵇ less its count.

    field     bits             holds
    gap       gap_bits         the timer for the gap's ticks, less ``turnaround``
    length    length_bits      the timer for the literal's ticks
    train     trains           a 1 for the train that fills the gap, if any
    lines     lines, if many   a 1 for each line that plays the literal
    marks     marks            a 1 for the repeat that begins here, if any
    exits     marks, or none   a 1 for the repeat whose last pass stops before this instruction
    phases    2 × phase_bits   only for a train on a shared clock: where its window opens and closes,
                               a bit of each in turn
    literal                    a 1 for each pulse

The load chain takes the instructions, zeros to fill the tape, the timer for each repeat's returns, and each
train's step. A step is under half a turn, so its top bit is left out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from qiskit_sfq.hardware.sfq.cells import SPLIT

VERSION = 1
FIRST_STEP = 3
"""The ticks from the start of a window's train to its first step. They clear and set the accumulators."""
MAX_TAPE = 2**22
# In ps: the cells between a timer and the next header, apart from the clock tree; and each repeat's gate.
_HEADER_DELAY, _REPEAT_DELAY = 145.0, 12.0


@dataclass(frozen=True)
class Layout:
    period: float
    """Of the clock, in ps."""
    lines: int = 1
    ring: int = 0
    """On a locked clock, the ticks between a train's kicks."""
    steps: int = 0
    """On a shared clock, how many frequencies the trains have."""
    step_bits: int = 0
    """The width of its accumulators."""
    phase_bits: int = 0
    """How many of their top bits an instruction sets."""
    gap_bits: int = 6
    length_bits: int = 3
    marks: int = 0
    has_exits: bool = False
    """Whether a repeat may stop part of the way through a pass."""
    return_bits: int = 1
    tape: int = 1
    repeats: tuple[int, ...] = ()
    """The bits of the tape that each repeat plays again."""

    @property
    def trains(self) -> int:
        return self.steps or int(self.ring > 0)

    @property
    def fields(self) -> dict[str, int]:
        """The widths of the fields that every instruction has."""
        lines = self.lines if self.lines > 1 else 0
        timers = {"gap": self.gap_bits, "length": self.length_bits}
        marks = {"marks": self.marks, "exits": self.marks * self.has_exits}
        return timers | {"train": self.trains, "lines": lines} | marks

    def header_bits(self, has_train: bool = False) -> int:
        return sum(self.fields.values()) + 2 * self.phase_bits * has_train

    @property
    def skip_bits(self) -> int:
        """The width of the timer that shifts a header out."""
        return (self.header_bits(True) - 1).bit_length()

    @property
    def spare(self) -> int:
        """The cells behind the header that every repeat includes. They make time for its gates."""
        return 3 + self.marks

    @property
    def lag(self) -> int:
        """The ticks that a pulse takes to shift the tape and bring back what it read."""
        tree = SPLIT.delay * self.tape.bit_length()
        return max(5, math.ceil((_HEADER_DELAY + tree + _REPEAT_DELAY * self.marks) / self.period))

    @property
    def turnaround(self) -> int:
        """The ticks of a gap that its timer does not count."""
        return self.lag + 2

    def shortest_gap(self, has_train: bool) -> int:
        """In a gap the header must be shifted out, and a repeat's count must settle."""
        return self.turnaround + max(self.header_bits(has_train), self.return_bits + 2)

    @property
    def shortest_literal(self) -> int:
        """A timer cannot stop sooner, a ring must empty, and one instruction must fill a repeat."""
        return max(self.length_bits + 1, self.ring, self.spare)

    @property
    def train_delay(self) -> int:
        """The ticks for which a train's start is held back, so that its phases are there in time."""
        return max(0, 1 + self.lag - 2 * (self.step_bits - self.phase_bits)) if self.steps else 0

    @property
    def literal_delay(self) -> int:
        """The ticks for which a literal is held back, so that it keeps in step with the trains."""
        return self.train_delay + FIRST_STEP + 2 * self.step_bits + 1 if self.steps else 0

    @property
    def latency(self) -> int:
        """The ticks from the start pulse to the first tick of the first gap."""
        return self.gap_bits + self.length_bits + 4 + self.lag + self.literal_delay + bool(self.trains)
