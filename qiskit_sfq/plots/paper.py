"""Every figure of the paper for one device, and its claims beside what we compute."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import analysis, plots
from qiskit_sfq._support.extras import require
from qiskit_sfq._support.files import PathLike, check_folder, resolve, write_atomic
from qiskit_sfq.analysis.comparison import compare
from qiskit_sfq.analysis.sensitivity import PARAMETERS
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.plots import paper_figures
from qiskit_sfq.plots.studies import additive_parts
from qiskit_sfq.plots.style import Axes, cycles_label, error_text
from qiskit_sfq.plots.terms import plot_terms
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.search.table_request import TableRequest

Claim = tuple[str, str]
_FIGURES = ("terms", "schedule", "timeline", "error-against-angle", "error-parts", "spectrum", "robustness")


def reproduce(
    folder: PathLike, transmon: Transmon, kick_angle: float, samples: int, frontier: bool
) -> list[Claim]:
    """Save the figures in ``folder`` as PNG, and return (the paper's claim, our figure) pairs."""
    require("matplotlib.pyplot", "plot", "Drawing the paper's figures")
    check_folder(folder, [f"{name}.png" for name in _FIGURES + ("frontier",) * frontier])
    resolve(folder).mkdir(parents=True, exist_ok=True)
    paper = _Paper(resolve(folder), transmon, kick_angle)
    paper.illustrations()
    claims = [
        *paper.angles(),
        *paper.parts(),
        *paper.signals(),
        *paper.robustness(samples),
        *paper.microwaves(),
    ]
    return claims + list(paper.frontier() if frontier else ())


def _listed(texts: Iterable[str]) -> str:
    *most, last = texts
    return f"{', '.join(most)} and {last}"


class _Paper:
    """Each method draws some figures, and gives the claims that they bear on."""

    def __init__(self, folder: Path, transmon: Transmon, kick_angle: float) -> None:
        self.folder, self.transmon, self.kick_angle = folder, transmon, kick_angle
        self.backend = SFQBackend(transmon=transmon, kick_angle=kick_angle, alphabet="paper")

    def table(self, multiple: int, cycles: int | None) -> ScheduleTable:
        """The paper's table with so many cycles, or our default for None."""
        return TableRequest.of(self.transmon, multiple, self.kick_angle, ramp_cycles=cycles).table()

    def save(self, ax: Axes, name: str) -> None:
        from matplotlib import pyplot

        drawing = ax.figure
        assert isinstance(drawing, pyplot.Figure)
        drawing.savefig(buffer := io.BytesIO(), format="png", dpi=130, metadata={"Software": None})
        write_atomic(self.folder / f"{name}.png", buffer.getvalue())
        pyplot.close(drawing)

    def illustrations(self) -> None:
        self.save(plot_terms(self.table(4, 2).lookup(min(8 * self.kick_angle, math.pi))), "terms")
        self.save(paper_figures.schedule(self.table(8, 5).lookup(math.pi / 2)), "schedule")
        circuit = QuantumCircuit(3)
        circuit.h(0)
        circuit.cx([0, 1], [1, 2])
        circuit.measure_all()
        report = self.backend.report(transpile(circuit, backend=self.backend))
        self.save(plots.plot_timeline(report), "timeline")

    def angles(self) -> Iterator[Claim]:
        sweeps = [
            analysis.error_against_angle(self.transmon, clock_multiple=multiple, kick_angle=self.kick_angle)
            for multiple in (4, 8)
        ]
        self.save(paper_figures.angles(sweeps), "error-against-angle")
        angles = np.linspace(0, np.pi, 4001)
        best, slow, four = self.table(8, 5), self.table(4, 5), self.table(4, 4)
        gain = slow.error(angles[1:]) / best.error(angles[1:])
        yield (
            "A gate of 22 bits has an error below 1e-4 (8x clock, five cycles)",
            f"With {best.bits} bits, the median error is {error_text(best.median_error)}, and the worst "
            f"over all angles is {error_text(best.worst_error)}",
        )
        yield (
            "A word has 17 bits on the 4x clock and 23 on the 8x clock",
            f"It has {slow.bits} and {best.bits}",
        )
        yield (
            "RY(pi) takes 84 to 87 kicks",
            f"It takes {self.table(4, 0).lookup(math.pi).kicks} with no ramp",
        )
        yield (
            "The transmon's Josephson energy is about 69 times its charging energy",
            f"The ratio is {self.transmon.josephson_energy / self.transmon.charging_energy:.2f}",
        )
        yield (
            "Four cycles bring most angles below an error of 1e-4 (4x clock)",
            f"They do so for {np.mean(four.error(angles) < 1e-4):.0%} of angles",
        )
        yield (
            "A fifth cycle adds little (4x clock)",
            f"It takes the median error from {error_text(four.median_error)} "
            f"to {error_text(slow.median_error)}",
        )
        yield (
            "The 8x clock is up to ten times better than the 4x clock, for many angles",
            f"The median gain is {np.median(gain):.1f} times, and {np.mean(gain > 10):.0%} of angles gain "
            "more than ten times",
        )

    def parts(self) -> Iterator[Claim]:
        parts = {(m, n): analysis.error_parts(self.table(m, n)) for m in (4, 8) for n in (1, 3, 5)}
        self.save(paper_figures.parts(parts), "error-parts")

        def mean(name: str, multiple: int, cycles: int) -> float:
            return float(additive_parts(parts[multiple, cycles])[name].mean())

        yield (
            "With one cycle, most of the error is leakage (4x clock)",
            f"Leakage is {mean('leakage', 4, 1) / parts[4, 1].infidelity.mean():.0%} of the mean error",
        )
        yield (
            "With five cycles, most of it is phase error (4x clock)",
            f"Phase error is {mean('phase', 4, 5) / parts[4, 5].infidelity.mean():.0%} of the mean error",
        )
        yield (
            "The 8x clock lowers that phase error",
            f"Its mean goes from {error_text(mean('phase', 4, 5))} to {error_text(mean('phase', 8, 5))}",
        )

    def signals(self) -> Iterator[Claim]:
        spectra = {cycles_label(n): analysis.spectrum(self.table(4, n).lookup(math.pi)) for n in range(5)}
        self.save(paper_figures.spectrum(spectra, self.transmon), "spectrum")
        bare, *_, longest = spectra.values()
        yield (
            "Four cycles weaken the drive from level 1 to 2 more than ten times (4x clock)",
            f"They weaken it {bare.at_leakage / longest.at_leakage:.1f} times for RY(pi)",
        )
        slow, fast = (analysis.equivalent_drive(self.table(m, 5).lookup(math.pi)) for m in (4, 8))
        yield (
            "A good ramp acts like a DRAG pulse, with c from 0.5 (least error) to 1 (least leakage)",
            f"The ramp of RY(pi) has c = {slow.c:.2f} on the 4x clock and {fast.c:.2f} on the 8x clock",
        )

    def robustness(self, samples: int) -> Iterator[Claim]:
        study = analysis.robustness(self.transmon, kick_angle=self.kick_angle, samples=samples, seed=1)
        sweeps = [analysis.sensitivity(one, self.transmon, kick_angle=self.kick_angle) for one in PARAMETERS]
        self.save(paper_figures.robustness(sweeps, study.best_detuning), "robustness")
        detunings = _listed(f"{detuning / 1e3:+.0f}" for detuning in study.best_detuning.values())
        yield (
            "The longer the ramp, the nearer the best qubit frequency is to the designed one",
            f"With 0 to 5 cycles, it is off by {detunings} kHz",
        )
        medians = _listed(error_text(float(np.median(errors))) for errors in study.errors.values())
        yield (
            "Longer ramps stay better on imperfect devices",
            f"With 0 to 5 cycles, the median error of RY(pi) on {samples:,} random devices is {medians}",
        )

    def microwaves(self) -> Iterator[Claim]:
        _, sfq, drag = compare(math.pi, self.backend).rows
        yield (
            "The errors are on a par with those of microwave gates",
            f"With no decay, RY(pi) has an error of {error_text(sfq['error'])} and takes "
            f"{sfq['memory_bits']} bits. For a fully calibrated DRAG pulse of {drag['duration'] * 1e9:.1f} "
            f"ns, the error is {error_text(drag['error'])} and the waveform takes {drag['memory_bits']} bits",
        )

    def frontier(self) -> Iterator[Claim]:
        frontiers = [
            analysis.bit_frontier(self.transmon, clock_multiple=m, kick_angle=self.kick_angle) for m in (8, 4)
        ]
        tables = {
            "the paper's 8× table, median": self.table(8, 5),
            "our default 8× table, median": self.table(8, None),
            "the paper's 4× table, median": self.table(4, 5),
        }
        self.save(paper_figures.frontier(frontiers, tables), "frontier")
        for one in frontiers:
            yield (
                f"A search that skips poor ramps can reach longer ones ({one.clock_multiple}x clock)",
                f"With {one.bits[-1]} bits, the median error is {error_text(one.median_errors[-1])}",
            )
