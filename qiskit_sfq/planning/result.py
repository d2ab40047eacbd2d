"""A finished plan, judged on chips that the optimiser never saw."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from qiskit_sfq._support.pages import Page, Printable, Table, duration_text
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.diagnosis.verdict import DEFINITION, is_bad
from qiskit_sfq.planning.patch import Patch
from qiskit_sfq.planning.problem import Problem

FORMAT_VERSION = 1
_COUPLERS_SHOWN, _QUBITS_IN_A_ROW = 10, 8


@dataclass(frozen=True, repr=False)
class FrequencyPlan(Printable):
    """What :func:`~qiskit_sfq.plan_frequencies` chose, and what to expect of it. Print it to see both."""

    chip: Chip
    """The design, with its new frequencies and clock."""
    chip_yield: float
    """The share of fabricated chips on which every coupler has a gate with an error below ``max_error``."""
    yield_interval: tuple[float, float]
    """Wilson's 95% interval for the yield. It covers the sampling, and not the estimates' own error."""
    designed_error: float
    """The mean error of a coupler, on a chip that comes out exactly as designed."""
    median_error: float
    """The median error of a coupler on fabricated chips."""
    mean_error: float
    """The mean on fabricated chips, which rare collisions raise."""
    couplers: tuple[dict[str, Any], ...]
    """Worst first. Each has ``qubits``, those three errors, its ``failure_rate``, and as designed its
    ``duration`` and the ``single_qubit_error``, which is the part from a gate on each of its qubits."""
    spread: float
    max_error: float
    samples: int
    band: tuple[float, float]
    clock_range: tuple[float, float]
    fixed: tuple[int, ...]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data in SI units."""
        plain: dict[str, Any] = {"format": "qiskit-sfq-plan", "version": FORMAT_VERSION}
        plain |= {field.name: getattr(self, field.name) for field in fields(self)}
        return plain | {"chip": self.chip.to_dict(), "couplers": [dict(row) for row in self.couplers]}

    def _page(self) -> Page:
        low, high = self.yield_interval
        bad = sum(is_bad(row["designed_error"], self.max_error) for row in self.couplers)
        verdict = f"{bad} of {len(self.couplers)} couplers reach the limit of {self.max_error:g}"
        summary = [
            ["as designed", f"{'bad' if bad else 'good'}: {verdict}"],
            ["yield", f"{self.chip_yield:.1%} (95% interval: {low:.1%} to {high:.1%})"],
            ["combined error, as designed", f"{self.designed_error:.1e} mean"],
            ["combined error, fabricated", f"{self.mean_error:.1e} mean, {self.median_error:.1e} median"],
            ["clock", f"{self.chip.clock(0).frequency / 1e9:g} GHz, from {_span(self.clock_range)}"],
            ["band", _span(self.band)],
        ]
        notes = [
            f"The yield is the share of {self.samples:,} simulated chips on which every coupler's "
            f"combined error is below {self.max_error:g}. Gates are made for each chip's frequencies.",
            DEFINITION,
            "The errors are quick estimates, which are mostly within a factor of two of the search's.",
        ]
        if self.fixed:
            notes.append("A frequency with * was held fixed.")
        heading = (
            f"Frequency plan for {self.chip.num_qubits} qubits, at a spread of {self.spread / 1e6:g} MHz"
        )
        tables = [Table("", [], summary, 2), self._frequencies(), self._worst_couplers()]
        return Page(heading, tables, notes, f"With this plan, {self.chip_yield:.1%} of chips come out good")

    def _frequencies(self) -> Table:
        cells = [
            f"{self.chip.name(number)}: {qubit.transmon.frequency / 1e9:.4f}" + "*" * (number in self.fixed)
            for number, qubit in enumerate(self.chip.qubits)
        ]
        width = min(_QUBITS_IN_A_ROW, len(cells))
        cells += [""] * (-len(cells) % width)
        return Table(
            "Frequencies, in GHz", [], [cells[k : k + width] for k in range(0, len(cells), width)], width
        )

    def _worst_couplers(self) -> Table:
        rows = [
            [
                "-".join(map(self.chip.name, row["qubits"])),
                f"{row['failure_rate']:.1%}",
                *(f"{row[f'{name}_error']:.1e}" for name in ("designed", "median", "mean", "single_qubit")),
                duration_text(row["duration"]),
            ]
            for row in self.couplers[:_COUPLERS_SHOWN]
        ]
        title = "Couplers" if len(rows) == len(self.couplers) else f"The {len(rows)} worst couplers"
        return Table(title, ["qubits", "fails", "designed", "median", "mean", "single-qubit", "length"], rows)


def _span(ends: tuple[float, float]) -> str:
    return f"{ends[0] / 1e9:g} to {ends[1] / 1e9:g} GHz"


def judge(
    problem: Problem,
    frequencies: np.ndarray,
    clock: float,
    samples: int,
    rng: np.random.Generator,
    progress: bool,
) -> FrequencyPlan:
    """The plan for this design, from ``samples`` fabricated chips."""
    chip, whole = problem.planned_chip(frequencies, clock), Patch(problem, range(len(problem.pairs)))
    design = frequencies[None, whole.qubits]
    designed = whole.errors(design, clock)
    fabricated = rng.normal(design, problem.spread, (samples, design.size))
    made = whole.errors(fabricated, clock, "Measuring the yield" if progress else None)
    errors = made.coupler
    fails = is_bad(made.judged, problem.max_error)
    columns = {
        "failure_rate": fails.mean(axis=0),
        "designed_error": designed.judged[0],
        "median_error": np.median(errors, axis=0),
        "mean_error": errors.mean(axis=0),
        "single_qubit_error": designed.blocks[0],
        "duration": designed.duration[0],
    }
    couplers = tuple(
        {"qubits": problem.pairs[gate]} | {name: float(values[gate]) for name, values in columns.items()}
        for gate in np.lexsort((-columns["mean_error"], -columns["failure_rate"]))
    )
    share = float(np.mean(~fails.any(axis=1)))
    return FrequencyPlan(
        chip=chip,
        chip_yield=share,
        yield_interval=_interval(share, samples) if problem.spread else (share, share),
        designed_error=float(designed.judged.mean()),
        median_error=float(np.median(errors)),
        mean_error=float(errors.mean()),
        couplers=couplers,
        spread=problem.spread,
        max_error=problem.max_error,
        samples=samples,
        band=problem.band,
        clock_range=problem.clock_range,
        fixed=problem.fixed,
    )


def _interval(share: float, samples: int) -> tuple[float, float]:
    from scipy.stats import binomtest

    low, high = binomtest(round(share * samples), samples).proportion_ci(method="wilson")
    return float(low), float(high)
