"""Time as whole ticks of a clock."""

from __future__ import annotations

import math
from typing import NamedTuple

MAX_CLOCK_MULTIPLE = 64
MIN_TICKS_PER_PERIOD = 3


class Clock(NamedTuple):
    """The clock that drives one qubit. Tick 0 is the start of the circuit on every clock."""

    frequency: float
    """Ticks per second."""
    stride: int
    """Operations start on multiples of this many ticks: a qubit period if the clock is locked, else 1."""

    def ticks(self, seconds: float) -> int:
        """The first tick at or after ``seconds`` on which an operation can start."""
        strides = seconds * self.frequency / self.stride
        # The margin keeps a whole number of strides from being rounded up by its last bit.
        return self.stride * math.ceil(strides - 1e-6 - strides * 1e-14)

    def seconds(self, ticks: int) -> float:
        return ticks / self.frequency


def check_ticks_per_period(ticks: float, multiple: int | None = None, whose: str = "the qubit") -> None:
    """Refuse a shared clock that ticks too seldom or too often in a period, or not ``multiple`` times."""
    if not MIN_TICKS_PER_PERIOD <= ticks <= MAX_CLOCK_MULTIPLE:
        raise ValueError(
            f"clock_frequency gives {ticks:.3g} ticks in a period of {whose}, and a schedule needs from "
            f"{MIN_TICKS_PER_PERIOD} to {MAX_CLOCK_MULTIPLE} (the unit is Hz: write 40e9 for 40 GHz)"
        )
    if multiple is not None and abs(ticks - multiple) > 1e-9:
        raise ValueError(
            f"clock_frequency gives {ticks:.6g} ticks in a period of {whose}, which contradicts "
            f"clock_multiple = {multiple}; give only one of the two"
        )
