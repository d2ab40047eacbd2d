"""Modules of wires and instances.

Each pulse is labelled with a tick. A cell's output has the label of the pulse that triggered it. Data of tick
k arrives after the clock pulse of tick k, and is read by the next. A *domain* is a set of inputs whose ticks
are those of one clock.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qiskit_sfq.hardware.sfq.cells import CELLS, Cell

LOAD = "load"
"""The domain that fills the memories, before any other runs."""
LOAD_PERIOD = 1000.0
Periods = float | Mapping[str, float]


class Signal(NamedTuple):
    """A wire, whose pulse of tick k counts as one of tick k + ``ticks``."""

    wire: str
    ticks: int = 0

    def later(self, ticks: int) -> Signal:
        return Signal(self.wire, self.ticks + ticks)


class Input(NamedTuple):
    """An input's domain, and how long after the start of a tick its pulse comes."""

    domain: str
    time: float = 0.0


class Instance(NamedTuple):
    name: str
    part: Cell | Module
    inputs: dict[str, Signal]
    outputs: dict[str, str]
    every: int | None = None
    """A cell's inputs pulse at most once in so many ticks. None means as often as their source."""
    first: str | None = None
    """Which of a and b comes first in a tick. None means that they never share one."""


@dataclass(frozen=True, eq=False, repr=False)
class Module:
    """A circuit. Each input is a wire of its name."""

    name: str
    inputs: dict[str, Input]
    outputs: dict[str, Signal]
    instances: tuple[Instance, ...]
    every: int = 1

    @cached_property
    def counts(self) -> Counter[str]:
        """How many cells of each kind it holds, at any depth."""
        counts: Counter[str] = Counter()
        for part in (instance.part for instance in self.instances):
            counts.update(part.counts if isinstance(part, Module) else [part.name.removeprefix("sfq_")])
        return counts

    @property
    def junctions(self) -> int:
        return sum(CELLS[kind].junctions * count for kind, count in self.counts.items())

    @property
    def bias(self) -> float:
        """In amperes."""
        return sum(CELLS[kind].bias * count for kind, count in self.counts.items())


class Machine(NamedTuple):
    """A player, and how to make it play one image."""

    top: Module
    periods: Mapping[str, float]
    pulses: Mapping[str, str]
    """A character a tick for each input. One that is named as its domain is a clock, and needs none."""
    latency: Mapping[str, int]
    """The label of the image's tick 0 on each output."""


def period_of(domain: str, periods: Periods) -> float:
    if domain == LOAD:
        return LOAD_PERIOD
    return periods[domain] if isinstance(periods, Mapping) else periods
