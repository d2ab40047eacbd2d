"""What is to be planned: the chip and the limits, checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import rustworkx as rx

from qiskit_sfq._support import checks
from qiskit_sfq.chip.chip import Chip, check_chip, check_playable
from qiskit_sfq.chip.clock import check_ticks_per_period
from qiskit_sfq.chip.parts import Coupler, check_strength
from qiskit_sfq.physics.kicks import check_kick_width
from qiskit_sfq.search.estimates.arrays import ChipArrays

MAX_QUBITS, MAX_NEIGHBOURS = 1200, 6
MAX_SPREAD = 200e6
# In Hz. The default band lies around the chip's mean frequency.
DEFAULT_CLOCK, DEFAULT_BAND = 40e9, 500e6
NARROWEST_BAND, WIDEST_BAND = 20e6, 3e9
# By default the clock may slow by this share, which can move its bad frequencies anywhere in the band.
_CLOCK_SLACK = 0.1


@dataclass(frozen=True)
class Problem:
    """``chip`` lies within the limits and has its couplers apart, as its frequencies may not suit any J."""

    chip: Chip
    couplers: tuple[Coupler, ...]
    spread: float
    max_error: float
    band: tuple[float, float]
    clock_range: tuple[float, float]
    fixed: tuple[int, ...]

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The couplers that have a gate. A gate's number is its place here."""
        return [coupler.qubits for coupler in self.couplers if coupler.strength]

    @cached_property
    def arrays(self) -> ChipArrays:
        strengths = np.array([coupler.strength for coupler in self.couplers if coupler.strength])
        return ChipArrays.of(self.chip, self.pairs)._replace(strength=strengths)

    @cached_property
    def neighbours(self) -> list[dict[int, int]]:
        """For each qubit, its neighbours and the gate with each."""
        neighbours: list[dict[int, int]] = [{} for _ in self.chip.qubits]
        for gate, (first, second) in enumerate(self.pairs):
            neighbours[first][second] = neighbours[second][first] = gate
        return neighbours

    @cached_property
    def free(self) -> list[int]:
        """The qubits to plan. One that has no neighbours has no gate to gain by a move."""
        return [qubit for qubit, others in enumerate(self.neighbours) if others and qubit not in self.fixed]

    @cached_property
    def distances(self) -> np.ndarray:
        """The fewest couplers between any two qubits."""
        graph = rx.PyGraph()
        graph.add_nodes_from(self.chip.qubits)
        graph.add_edges_from_no_data(self.pairs)
        return rx.distance_matrix(graph, null_value=np.inf)

    def around(self, qubits: Iterable[int], steps: int) -> set[int]:
        """These qubits, and those within ``steps`` couplers of them."""
        return set(np.flatnonzero((self.distances[list(qubits)] <= steps).any(axis=0)).tolist())

    def gates_near(self, qubits: Iterable[int]) -> list[int]:
        """The gates in which one of these qubits takes part, or is a spectator."""
        return sorted({gate for qubit in self.around(qubits, 1) for gate in self.neighbours[qubit].values()})

    def planned_chip(self, frequencies: np.ndarray, clock: float) -> Chip:
        with checks.place("no valid chip was found (widen band, or fix fewer qubits)"):
            return check_playable(_tuned(self.chip, frequencies, clock).replace(couplers=self.couplers), "")


def checked_problem(
    chip: Chip,
    spread: float,
    max_error: float,
    band: tuple[float, float] | None,
    clock_range: tuple[float, float] | None,
    fixed: Iterable[int],
    strength: float | None,
) -> Problem:
    couplers = _checked_couplers(check_chip(chip), strength)
    spread = checks.real("spread", spread, 0.0, MAX_SPREAD, "the unit is Hz: write 14e6 for 14 MHz")
    if 0 < spread < 1e3:
        raise ValueError(f"spread is {spread:g} Hz, which no factory reaches: write 14e6 for 14 MHz, or 0")
    max_error = checks.error("max_error", max_error, 0.5, 1e-5)
    if isinstance(fixed, Mapping):
        raise TypeError("fixed is a list of qubits, such as [0, 2]; give their frequencies in the chip")
    last = len(chip.qubits) - 1
    held = sorted({checks.integer("a qubit in fixed", qubit, 0, last) for qubit in checks.as_list(fixed)})

    given = np.array([qubit.transmon.frequency for qubit in chip.qubits])
    middle, fastest = float(np.round(given.mean(), -7)), chip.clock_frequency or DEFAULT_CLOCK
    band = _checked_range("band", band, (middle - DEFAULT_BAND / 2, middle + DEFAULT_BAND / 2))
    hint = "the unit is Hz, as in (4.8e9, 5.2e9)"
    checks.real("the width of band", band[1] - band[0], NARROWEST_BAND, WIDEST_BAND, hint)
    clocks = _checked_range("clock_range", clock_range, ((1 - _CLOCK_SLACK) * fastest, fastest))

    start = np.clip(given, *band)
    start[held] = given[held]
    with checks.place("band and clock_range do not suit the chip"):
        check_ticks_per_period(clocks[0] / max(band[1], start.max()), whose="the highest qubit")
        check_ticks_per_period(clocks[1] / min(band[0], start.min()), whose="the lowest qubit")
        for number, qubit in enumerate(chip.qubits):
            check_kick_width(qubit.kick_width, clocks[1])
            if number not in held:
                # A Transmon refuses a frequency that is too low for its anharmonicity.
                replace(qubit.transmon, frequency=band[0])
    problem = Problem(_tuned(chip, start, clocks[1]), couplers, spread, max_error, band, clocks, tuple(held))
    for number, others in enumerate(problem.neighbours):
        if len(others) > MAX_NEIGHBOURS:
            raise ValueError(
                f"qubit {chip.name(number)} has {len(others)} neighbours, and a plan allows {MAX_NEIGHBOURS}"
            )
    with checks.place("two fixed qubits collide"):
        among_held = [c for c in couplers if set(c.qubits).issubset(held)]
        check_playable(problem.chip.replace(couplers=among_held), "")
    return problem


def _checked_couplers(chip: Chip, strength: float | None) -> tuple[Coupler, ...]:
    if not chip.couplers:
        raise ValueError(
            "a plan needs the chip's couplers, to know which qubits are neighbours; it lists none"
        )
    if len(chip.qubits) > MAX_QUBITS:
        raise ValueError(f"the chip has {len(chip.qubits):,} qubits, and a plan allows {MAX_QUBITS:,}")
    without = [coupler.qubits for coupler in chip.couplers if coupler.strength is None]
    if strength is None and without:
        raise ValueError(f"coupler {without[0]} has no J: give strength, such as 2e6 (--strength 2MHz)")
    if strength is not None:
        if not without:
            raise ValueError("strength is the J of couplers that have none, and every coupler has its own")
        strength = check_strength(without[0], strength)
    couplers = tuple(
        Coupler(coupler.qubits, strength=strength) if coupler.strength is None else coupler
        for coupler in chip.couplers
    )
    if not any(coupler.strength for coupler in couplers):
        raise ValueError("every coupler has J = 0, so the chip has no two-qubit gate to plan for")
    return couplers


def _checked_range(name: str, ends: Any, default: tuple[float, float]) -> tuple[float, float]:
    if ends is None:
        return default
    if not checks.is_list(ends) or len(ends) != 2:
        raise TypeError(f"{name} must be the lowest and the highest frequency in Hz, got {ends!r}")
    low, high = (checks.frequency(f"each end of {name}", end) for end in ends)
    if high < low:
        raise ValueError(f"{name} must have its lowest frequency first, got {low:g} and {high:g}")
    return low, high


def _tuned(chip: Chip, frequencies: np.ndarray, clock: float) -> Chip:
    """The chip with these values, and no couplers."""
    qubits = [
        replace(qubit, transmon=replace(qubit.transmon, frequency=frequency))
        for qubit, frequency in zip(chip.qubits, frequencies)
    ]
    return chip.replace(qubits=qubits, clock_frequency=clock, couplers=None)
