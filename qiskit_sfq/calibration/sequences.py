"""An experiment as trains and waits, which become its bitstreams.

Every experiment starts with all qubits in 0, plays its steps one after another, and measures.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# About how many pieces a long train is cut into.
_PIECES = 16


class PulseTrain(NamedTuple):
    """``periods`` groups of kicks on one qubit, spread as evenly as can be over ``ticks`` ticks."""

    qubit: int
    """Its place among the qubits of the experiment."""
    ticks: int
    periods: int
    window: int = 1
    """The kicks in each group, which fall on neighbouring ticks."""


class FreeEvolution(NamedTuple):
    """Ticks with no kick."""

    ticks: int


Steps = tuple[PulseTrain | FreeEvolution, ...]


class Experiment(NamedTuple):
    """A sequence of steps, and the name of its kind."""

    kind: str
    steps: Steps

    @property
    def ticks(self) -> int:
        return sum(step.ticks for step in self.steps)

    @property
    def trains(self) -> list[PulseTrain]:
        return [step for step in self.steps if isinstance(step, PulseTrain)]

    def bitstreams(self, qubits: int, stride: int) -> list[str]:
        """A bitstream for each qubit. All have one length, which is a multiple of ``stride``."""
        length = stride * max(1, -(-self.ticks // stride))
        streams, now = np.full((qubits, length), ord("0"), np.uint8), 0
        for step in self.steps:
            if isinstance(step, PulseTrain):
                starts = now + np.arange(step.periods) * step.ticks // step.periods
                streams[step.qubit, np.add.outer(starts, np.arange(step.window))] = ord("1")
            now += step.ticks
        return [stream.tobytes().decode("ascii") for stream in streams]


def drive(qubit: int, ticks_per_period: float, periods: int, piece: int, window: int = 1) -> Steps:
    """A long train, as shorter ones that never stray a tick from its frequency.

    The model samples decay between them. If ``piece`` periods make a quarter turn, so that the shorter
    trains make odd numbers of quarter turns, those samples go evenly round the Bloch sphere.
    """
    long_piece = piece * (periods // (_PIECES * piece) | 1)
    bulk = periods - periods % long_piece
    edges = [*range(0, bulk, long_piece), *range(bulk, periods, piece), periods]
    return tuple(
        PulseTrain(
            qubit, round(end * ticks_per_period) - round(start * ticks_per_period), end - start, window
        )
        for start, end in zip(edges, edges[1:])
    )
