"""Choosing a chip's shared clock: each qubit's error against the clock's frequency."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.pages import Page, Printable, Table
from qiskit_sfq._support.progress import spread
from qiskit_sfq.chip.chip import Chip, check_chip, check_playable
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.physics.time_price import time_price
from qiskit_sfq.search.shared.estimate import SAMPLED_RAMPS, BlockFigures, can_estimate, estimate_block
from qiskit_sfq.search.shared.space import SharedSpace
from qiskit_sfq.search.shared.windows import bad_bands
from qiskit_sfq.search.table import SharedClockTable
from qiskit_sfq.search.table_request import TableRequest
from qiskit_sfq.synthesis.shared.synthesizer import SharedSynthesizer

FORMAT_VERSION = 1
MAX_POINTS = 100_000
_BLOCKS = 256
_NOTES = {
    "estimate": f"The errors are estimates, from a search of {SAMPLED_RAMPS:,} of the ramps that places no "
    "schedule in time. The part without decay is good to about 40%, so close clocks may be in the wrong "
    "order. The method 'compile' uses the real tables.",
    "compile": f"The errors are means over {_BLOCKS} blocks that level 3 compiled.",
}
_SCOPE = (
    "Decay is added as a rate times the block's time. Jitter, the width of kicks, quasiparticle poisoning, "
    "crosstalk and two-qubit gates are left out."
)


@dataclass(frozen=True, repr=False)
class ClockChoice(Printable):
    """The mean error of a random single-qubit block, for each qubit on each clock."""

    chip: Chip
    clock_frequencies: np.ndarray
    """In Hz, from the slowest."""
    errors: np.ndarray
    """With a row for each qubit and a column for each clock. Decay is included."""
    durations: np.ndarray
    """The block's mean time in s, likewise."""
    method: str

    @property
    def best(self) -> float:
        """The clock with the least mean error over the qubits, in Hz."""
        return float(self.clock_frequencies[np.argmin(self.errors.mean(axis=0))])

    @property
    def notes(self) -> list[str]:
        """How the errors were found, and what they leave out."""
        return [_NOTES[self.method], _SCOPE]

    def bad_bands(self, clock_frequency: float | None = None) -> dict[int, list[str]]:
        """The qubits that are in a bad band of a clock, the best by default, with the causes."""
        clock = self.best if clock_frequency is None else checks.frequency("clock_frequency", clock_frequency)
        qubits = map(self.chip.dressed, range(len(self.errors)))
        causes = [bad_bands(qubit.transmon, qubit.kick_angle, clock) for qubit in qubits]
        return {index: found for index, found in enumerate(causes) if found}

    def to_dict(self) -> dict[str, Any]:
        """Plain data, for JSON."""
        arrays = {name: getattr(self, name).tolist() for name in ("clock_frequencies", "errors", "durations")}
        header = {"format": "qiskit-sfq-clocks", "version": FORMAT_VERSION}
        return header | arrays | {"best": self.best, "method": self.method, "notes": self.notes}

    def _page(self) -> Page:
        cells = [
            [
                f"{clock / 1e9:.6g}",
                f"{errors.mean():.1e}",
                f"{errors.max():.1e}",
                str(np.argmax(errors)),
                f"{durations.mean() * 1e9:.1f}",
                str(len(self.bad_bands(clock))),
            ]
            for clock, errors, durations in zip(self.clock_frequencies, self.errors.T, self.durations.T)
        ]
        headers = ["clock (GHz)", "mean error", "worst", "worst qubit", "ns", "in bad bands"]
        heading = f"The best clock is {self.best / 1e9:.6g} GHz"
        return Page(heading, [Table("", headers, cells, 1)], self.notes)


def choose_clock(
    chip: Chip,
    clock_frequencies: Iterable[float],
    *,
    method: str = "estimate",
    executor: Executor | None = None,
) -> ClockChoice:
    """Each qubit's error on each of some shared clocks, and the best of those clocks.

    Args:
        chip: The device. Its own clock plays no part.
        clock_frequencies: The clocks to compare, in Hz.
        method: ``"estimate"`` is quick and approximate. ``"compile"`` takes about ten times as long: it
            builds and caches every default table, and compiles blocks at level 3.
        executor: Spreads the work over its workers.
    """
    chip, method = check_playable(check_chip(chip)), checks.choice("method", method, tuple(_NOTES))
    clocks = sorted(set(checks.each("clock_frequencies", clock_frequencies, checks.frequency)))
    checks.integer(
        "the number of qubits times clock_frequencies", len(chip.qubits) * len(clocks), 1, MAX_POINTS
    )
    for clock in (clocks[0], clocks[-1]):
        chip.replace(clock_frequency=clock)  # This refuses a clock that some qubit cannot use.

    qubits = [chip.dressed(index) for index in range(len(chip.qubits))]
    points = [(qubit, clock) for qubit in dict.fromkeys(qubits) for clock in clocks]
    found = dict(zip(points, spread(partial(_block_figures, method), points, executor, "Clocks")))
    figures = np.array([[found[qubit, clock] for clock in clocks] for qubit in qubits])
    errors, durations = figures[..., 0], figures[..., 1]
    rates = np.array([decay_error_rate(qubit.transmon) for qubit in qubits])
    return ClockChoice(chip, np.array(clocks), errors + rates[:, None] * durations, durations, method)


def _block_figures(method: str, point: tuple[ChipQubit, float]) -> BlockFigures:
    qubit, clock = point
    request = TableRequest.of(qubit.transmon, None, qubit.kick_angle, clock_frequency=clock)
    rate = time_price(qubit.transmon)
    space = request.spaces[0]
    assert isinstance(space, SharedSpace)
    if method == "estimate" and can_estimate(space):
        return estimate_block(space, rate)
    table = request.table()
    assert isinstance(table, SharedClockTable)
    return _compiled_figures(SharedSynthesizer(table, rate, 3), rate)


def _compiled_figures(synthesizer: SharedSynthesizer, rate: float) -> BlockFigures:
    """Means over blocks that are spread evenly over the Bloch sphere, along a golden spiral."""
    turns = np.arange(_BLOCKS) + 0.5
    halves, longitudes = np.arccos(1 - 2 * turns / _BLOCKS) / 2, np.pi * (1 + 5**0.5) * turns
    unitaries = zip((np.cos(halves) + 0j).tolist(), (np.sin(halves) * np.exp(1j * longitudes)).tolist())
    plans = [synthesizer.aligned(unitary, 0) for unitary in unitaries]
    duration = float(np.mean([sum(schedule.duration for schedule, _ in plan.steps) for plan in plans]))
    return BlockFigures(float(np.mean([plan.cost for plan in plans])) - rate * duration, duration)
