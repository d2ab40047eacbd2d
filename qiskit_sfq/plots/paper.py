"""Every figure of the paper for one device, and its claims beside what we compute."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import analysis, plots
from qiskit_sfq._extras import require
from qiskit_sfq._files import PathLike, resolve, write_atomic
from qiskit_sfq.analysis.comparison import compare
from qiskit_sfq.analysis.robustness import PARAMETERS
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.plots.style import colour, cycles_label, figure, legend
from qiskit_sfq.search.store import TableRequest
from qiskit_sfq.search.table import ScheduleTable

Claim = tuple[str, str]


def reproduce(
    folder: PathLike, transmon: Transmon, kick_angle: float, samples: int, frontier: bool
) -> list[Claim]:
    """Save the figures in ``folder`` as PNG, and return (the paper's claim, our figure) pairs."""
    require("matplotlib.pyplot", "plot", "Drawing the paper's figures")
    resolve(folder).mkdir(parents=True, exist_ok=True)
    paper = _Paper(resolve(folder), transmon, kick_angle)
    claims = [
        *paper.angles(),
        *paper.parts(),
        *paper.signals(),
        *paper.robustness(samples),
        *paper.pictures(),
    ]
    return claims + list(paper.frontier() if frontier else ())


def _listed(values: Any, form: str) -> str:
    return ", ".join(format(value, form) for value in values)


class _Paper:
    """Each method draws one figure and gives the claims that it bears on."""

    def __init__(self, folder: Path, transmon: Transmon, kick_angle: float) -> None:
        self.folder, self.transmon, self.kick_angle = folder, transmon, kick_angle

    def table(self, multiple: int, cycles: int) -> ScheduleTable:
        return TableRequest.of(self.transmon, multiple, self.kick_angle, ramp_cycles=cycles).table()

    def save(self, drawing: Any, name: str) -> None:
        from matplotlib import pyplot

        drawing.savefig(buffer := io.BytesIO(), format="png", dpi=130, metadata={"Software": None})
        write_atomic(self.folder / f"{name}.png", buffer.getvalue())
        pyplot.close(drawing)

    def angles(self) -> Iterator[Claim]:
        drawing, axes = figure(1, 2, (10, 3.8), sharey=True)
        for ax, multiple in zip(axes, (4, 8)):
            sweep = analysis.error_against_angle(
                self.transmon, clock_multiple=multiple, kick_angle=self.kick_angle
            )
            plots.plot_error_against_angle(sweep, ax)
        self.save(drawing, "error-against-angle")
        angles = np.linspace(0, np.pi, 4001)
        best, slow, four = self.table(8, 5), self.table(4, 5), self.table(4, 4)
        gain = slow.error(angles[1:]) / best.error(angles[1:])
        yield "E_J/E_C is about 69", f"{self.transmon.josephson_energy / self.transmon.charging_energy:.2f}"
        yield (
            "Over 99.99% in 22 bits (8x clock, five cycles)",
            f"{best.bits} bits; error {best.median_error:.1e} in the median, {best.worst_error:.1e} at worst",
        )
        yield "17 bits at the 4x clock, 23 at 8x", f"{slow.bits} and {best.bits}"
        yield (
            "RY(pi) takes 84 to 87 kicks",
            f"{self.table(4, 0).lookup(math.pi).bitstream.count('1')} with no ramp",
        )
        yield (
            "4x, four cycles: under 1e-4 for most angles",
            f"for {np.mean(four.error(angles) < 1e-4):.0%} of them",
        )
        yield (
            "4x: five cycles are almost the same as four",
            f"medians {slow.median_error:.2e} and {four.median_error:.2e}",
        )
        yield (
            "8x is up to ten times better than 4x, for many angles",
            f"{np.median(gain):.1f} times in the median; "
            f"over 10 times for {np.mean(gain > 10):.0%} of angles",
        )

    def parts(self) -> Iterator[Claim]:
        drawing, axes = figure(2, 3, (13, 7), sharex=True)
        medians = {}
        for row, multiple in zip(axes, (4, 8)):
            for ax, cycles in zip(row, (1, 3, 5)):
                parts = analysis.error_parts(self.table(multiple, cycles))
                plots.plot_error_parts(parts, ax).set_ylabel(
                    f"Error ({multiple}× clock, {cycles_label(cycles)})"
                )
                medians[multiple, cycles] = np.median(parts.leakage), np.median(parts.phase)
        self.save(drawing, "error-parts")
        for claim, key in {
            "One cycle: leakage dominates": (4, 1),
            "4x, five cycles: phase error dominates": (4, 5),
            "8x, five cycles: the phase error falls": (8, 5),
        }.items():
            yield claim, "median leakage {:.1e}, phase {:.1e} (at {}x)".format(*medians[key], key[0])

    def signals(self) -> Iterator[Claim]:
        spectra = {
            cycles_label(n): analysis.spectrum(self.table(4, n).lookup(math.pi), self.transmon)
            for n in range(5)
        }
        ax = plots.plot_spectrum(spectra)
        ax.set_xlim(*(self.transmon.frequency + self.transmon.anharmonicity * np.array([1.8, -0.4])) / 1e9)
        self.save(ax.figure, "spectrum")
        at_leakage = [one.at_leakage for one in spectra.values()]
        yield (
            "Four cycles cut the spectrum at f12 over tenfold",
            f"{at_leakage[0] / at_leakage[4]:.1f} times; {_listed(at_leakage, '.2f')} for 0 to 4 cycles",
        )
        drives = [
            analysis.equivalent_drive(
                self.table(multiple, 5).lookup(math.pi), self.transmon, kick_angle=self.kick_angle
            )
            for multiple in (4, 8)
        ]
        yield (
            "DRAG sets the quadrature kicks: c = 0.5 for fidelity, 1 for leakage",
            f"c = 1 is {drives[0].drag_kicks:.2f} kicks; for RY(pi) the search chose "
            + " and ".join(
                f"{d.quadrature_kicks:.2f} (c = {d.c:.2f}) at {m}x" for d, m in zip(drives, (4, 8))
            ),
        )

    def robustness(self, samples: int) -> Iterator[Claim]:
        study = analysis.robustness(self.transmon, kick_angle=self.kick_angle, samples=samples, seed=1)
        drawing, axes = figure(2, 3, (13, 7))
        for ax, parameter in zip(axes.flat, PARAMETERS):
            plots.plot_robustness(study, ax, parameter=parameter)
        detunings, last = np.array(list(study.best_detuning.values())) / 1e3, axes.flat[-1]
        last.axhline(0, color="grey", linewidth=0.6)
        last.plot(list(study.best_detuning), detunings, "o-", color="black")
        last.set(xlabel="Ramp cycles", ylabel="Best change of qubit frequency (kHz)")
        last.spines[["top", "right"]].set_visible(False)
        self.save(drawing, "robustness")
        yield (
            "The best detuning moves to zero as the ramp grows",
            f"{_listed(detunings, '.0f')} kHz for 0 to 5 cycles",
        )
        yield (
            "Longer ramps stay better as the device varies",
            f"median errors {_listed(map(np.median, study.errors.values()), '.1e')}",
        )

    def pictures(self) -> Iterator[Claim]:
        schedule = self.table(8, 5).lookup(math.pi / 2)
        drawing, axes = figure(3, 1, (7.5, 8), sharex=True)
        plots.plot_schedule(schedule, axes[0])
        plots.plot_drive(
            analysis.equivalent_drive(schedule, self.transmon, kick_angle=self.kick_angle), axes[1]
        )
        plots.plot_populations(
            analysis.level_populations(schedule, self.transmon, kick_angle=self.kick_angle), axes[2]
        )
        self.save(drawing, "schedule")
        backend = SFQBackend(transmon=self.transmon, kick_angle=self.kick_angle, alphabet="paper")
        circuit = QuantumCircuit(3)
        circuit.h(0)
        circuit.cx([0, 1], [1, 2])
        circuit.measure_all()
        self.save(plots.plot_timeline(backend.report(transpile(circuit, backend=backend))).figure, "timeline")
        _, sfq, drag = compare(math.pi, backend).rows
        yield (
            "Such fidelities are on par with microwave gates",
            f"RY(pi): {sfq['error']:.1e} in {sfq['memory_bits']} bits; "
            f"DRAG of that length {drag['error']:.1e} in {drag['memory_bits']}",
        )

    def frontier(self) -> Iterator[Claim]:
        frontiers = [
            analysis.bit_frontier(self.transmon, clock_multiple=m, kick_angle=self.kick_angle) for m in (8, 4)
        ]
        ax = plots.plot_frontier(frontiers)
        for index, one in enumerate(frontiers):
            table, label = self.table(one.clock_multiple, 5), f"paper's {one.clock_multiple}× table, median"
            ax.plot(table.bits, table.median_error, "*", markersize=10, color=colour(index), label=label)
        self.save(legend(ax).figure, "frontier")
        for one in frontiers:
            matched = f"from {one.bits_to_match_drag} bits" if one.bits_to_match_drag else "at no budget"
            yield (
                f"Longer ramps can be reached by pruning ({one.clock_multiple}x)",
                f"median {one.median_errors[-1]:.2e} at {one.bits[-1]} bits; "
                f"under DRAG's {one.drag_error:.2e} {matched}",
            )
