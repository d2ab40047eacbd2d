"""What the picture of a chip shows for each kind of result, whether Matplotlib draws it or a web page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qiskit_sfq._support.pages import duration_text, printable
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.diagnosis.causes import COLLISION, Pair
from qiskit_sfq.diagnosis.moves import NO_GATE
from qiskit_sfq.plots.graph_layout import graph_layout
from qiskit_sfq.plots.style import error_text

if TYPE_CHECKING:
    from qiskit_sfq.diagnosis.result import Diagnosis
    from qiskit_sfq.planning.result import FrequencyPlan
    from qiskit_sfq.reports.report import Report

MAX_QUBITS = 1500
# A qubit's radius, where a coupler is 1 long.
RADIUS = 0.27
# The key of a diagnosis that decides whether a coupler is bad.
DECIDING = "combined_error"
_LONGEST_LABEL = 8
# A logarithmic scale has no place for a perfect gate.
_PALEST = 1e-6


class Part(NamedTuple):
    """A qubit or a coupler, with the figures that pointing at it shows."""

    figures: Sequence[str] = ()
    error: float | None = None
    is_bad: bool = False


@dataclass(frozen=True)
class ChipMap:
    chip: Chip
    qubits: dict[int, Part]
    couplers: dict[Pair, Part]
    meaning: str = ""
    """Which error colours the couplers."""
    limit: float | None = None
    collisions: list[list[int]] = field(default_factory=list)

    def places(self) -> dict[int, np.ndarray]:
        index = {qubit: place for place, qubit in enumerate(sorted(self.qubits))}
        edges = [(index[first], index[second]) for first, second in self.couplers]
        return dict(zip(index, graph_layout(len(index), edges)))

    def label(self, qubit: int) -> str:
        """As much of a qubit's name as fits in its disc."""
        name = printable(self.chip.name(qubit))
        return name if len(name) <= _LONGEST_LABEL else f"{name[:4]}…{name[-3:]}"

    def frequencies(self) -> dict[int, float]:
        """In GHz."""
        return {qubit: self.chip.qubit(qubit).transmon.frequency / 1e9 for qubit in sorted(self.qubits)}

    def errors(self) -> dict[Pair, float]:
        """Of the couplers that have a gate."""
        known = {pair: part.error for pair, part in self.couplers.items() if part.error is not None}
        return {pair: max(error, _PALEST) for pair, error in known.items() if error < NO_GATE}

    def scale(self) -> tuple[float, float]:
        """The errors of the palest and the darkest coupler. A few outliers must not make the rest alike."""
        errors = list(self.errors().values()) or [self.limit or 1e-2]
        low, high = np.quantile(errors, [0.05, 0.9], method="nearest")
        middle = self.limit or np.sqrt(low * high)
        return float(min(low, middle / 2)), float(max(high, middle * 2))

    def colliding_couplers(self) -> set[Pair]:
        """The couplers through which colliding qubits meet, directly or by way of a shared neighbour."""
        routes: list[Pair] = []
        for first, second in {pair for group in self.collisions for pair in pairwise(group)}:
            beside = self.chip.neighbours(first).keys()
            between = [] if second in beside else sorted(beside & self.chip.neighbours(second).keys())[:1]
            routes += pairwise([first, *between, second])
        return {_ordered(pair) for pair in routes} & self.couplers.keys()


def of_diagnosis(diagnosis: Diagnosis) -> ChipMap:
    def part(row: dict[str, Any], key: str) -> Part:
        error = NO_GATE if row["error"] == NO_GATE else row[key]
        figures = ["no gate" if error == NO_GATE else f"{key.replace('_', ' ')} {error_text(error)}"]
        if row.get("duration"):
            figures.append(f"length {duration_text(row['duration'])}")
        return Part([*figures, row["cause"]], error, row["bad"])

    rows = diagnosis.couplers + diagnosis.qubits
    return ChipMap(
        diagnosis.chip,
        {row["qubit"]: part(row, "error") for row in diagnosis.qubits},
        {_ordered(row["qubits"]): part(row, DECIDING) for row in diagnosis.couplers},
        f"Coupler's {DECIDING.replace('_', ' ')}",
        diagnosis.to_dict()["threshold"],
        [row["colliding"] for row in rows if row["bad"] and row["kind"] == COLLISION],
    )


def of_plan(plan: FrequencyPlan) -> ChipMap:
    couplers = {}
    for row in plan.couplers:
        error = row["designed_error"]
        figures = [
            f"error {error_text(error)} as designed",
            f"median error {error_text(row['median_error'])} when fabricated",
            f"fails on {row['failure_rate']:.1%} of chips",
            f"length {duration_text(row['duration'])}",
        ]
        couplers[_ordered(row["qubits"])] = Part(figures, error, error >= plan.max_error)
    qubits = {qubit: Part(["held fixed"] * (qubit in plan.fixed)) for qubit in range(len(plan.chip.qubits))}
    return ChipMap(plan.chip, qubits, couplers, "Coupler's error as designed", plan.max_error)


def of_report(report: Report) -> ChipMap:
    pairs = [event["qubits"] for event in report.events if len(event["qubits"]) == 2]
    drawn = of_chip(report.actual_chip, [row["qubit"] for row in report.qubits], pairs)
    qubits, couplers = dict(drawn.qubits), dict(drawn.couplers)
    for row in report.qubits:
        gates = f"{row['gates']:,} single-qubit gates and {row['cz']:,} cz"
        qubits[row["qubit"]] = Part([f"fidelity {row['estimated_fidelity']:.6f}", gates])
    played = defaultdict(list)
    for gate in report.gates:
        if gate["target"] is not None:
            played[_ordered((gate["qubit"], gate["target"]))].append(gate["infidelity"])
    for pair, errors in played.items():
        error = float(np.mean(errors))
        couplers[pair] = Part([f"mean error {error_text(error)}"], error)
    for row in report.zz:
        part = couplers.get(pair := _ordered(row["qubits"]), Part())
        zz = f"ZZ of {row['frequency'] / 1e3:,.1f} kHz, which costs {error_text(row['error'])}"
        couplers[pair] = part._replace(figures=[*part.figures, zz])
    return ChipMap(drawn.chip, qubits, couplers, "Mean error of a two-qubit gate")


def of_chip(chip: Chip, qubits: Iterable[int], pairs: Iterable[Sequence[int]]) -> ChipMap:
    """The whole chip, with the qubits and pairs that a circuit uses, which a chip need not list."""
    parts = dict.fromkeys(range(chip.num_qubits or 0), Part(["not used"])) | dict.fromkeys(qubits, Part())
    couplers = {_ordered(coupler.qubits): Part(["no gate is played"]) for coupler in chip.couplers or ()}
    for pair in sorted(set(map(_ordered, pairs))):
        coupler, couplers[pair] = chip.coupler(*pair), Part()
        if coupler is None or coupler.strength is None:
            duration, error = chip.stand_in(*pair)
            couplers[pair] = Part(
                [f"a stand-in of {duration_text(duration)}, with a stated error of {error:g}"]
            )
    return ChipMap(chip, parts, couplers)


def _ordered(pair: Sequence[int]) -> Pair:
    return min(pair), max(pair)
