"""The figures that ``qiskit-sfq paper`` saves. Each function lays out the panels of one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from qiskit_sfq import analysis, plots
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.plots.style import (
    ERROR_LABEL,
    GREY,
    Axes,
    axis,
    clock_label,
    cycles_label,
    figure,
    legend,
    one_legend,
)
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.search.table import ScheduleTable

_SENSITIVITY_TITLES = {
    "frequency": "The frequency drifts",
    "anharmonicity": "The anharmonicity drifts",
    "kick_angle": "The kicks are too weak or strong",
    "jitter": "The kicks come early or late",
    "t1": "The qubit decays",
}


def angles(sweeps: Sequence[analysis.AngleSweep]) -> Axes:
    axes = figure(1, len(sweeps), (10, 3.8), sharey=True)[1]
    for ax, sweep in zip(axes, sweeps):
        plots.plot_error_against_angle(sweep, ax)
        ax.set(title=clock_label(sweep.clock_multiple, None), ylabel=ERROR_LABEL)
        ax.label_outer()
    one_legend(axes)
    return axes[0]


def parts(by_table: Mapping[tuple[int, int], analysis.ErrorParts]) -> Axes:
    """The keys are (clock multiple, ramp cycles), row by row."""
    axes = figure(2, 3, (11, 6), sharex=True, sharey=True)[1]
    for ax, ((multiple, cycles), one) in zip(axes.flat, by_table.items()):
        plots.plot_error_parts(one, ax).set_title(f"{multiple}× clock, ramp of {cycles_label(cycles)}")
        ax.grid(axis="y", linewidth=0.4)
        ax.label_outer()
    one_legend(axes.flat)
    return axes[0, 0]


def spectrum(spectra: Mapping[str, analysis.Spectrum], transmon: Transmon) -> Axes:
    ax = plots.plot_spectrum(spectra)
    ax.set_xlim(*(transmon.frequency + transmon.anharmonicity * np.array([1.8, -0.4])) / 1e9)
    return ax


def robustness(sweeps: Sequence[analysis.Sensitivity], best_detuning: Mapping[int, float]) -> Axes:
    *panels, last = figure(2, 3, (12, 6.5))[1].flat
    for ax, sweep in zip(panels, sweeps):
        ax.sharey(panels[0])
        plots.plot_sensitivity(sweep, ax).set_title(_SENSITIVITY_TITLES[sweep.parameter])
        ax.grid(axis="y", linewidth=0.4)
    one_legend(panels)
    axis(last, "Cycles in the ramp", "Change of frequency (MHz)")
    last.set_title("The drift that gives the least error")
    last.axhline(0, color=GREY, linewidth=0.6)
    last.plot(list(best_detuning), np.array(list(best_detuning.values())) / 1e6, "o-", color="black")
    return last


def schedule(gate: Schedule) -> Axes:
    axes = figure(3, 1, (8, 8), sharex=True, height_ratios=[1, 2, 2.4])[1]
    plots.plot_schedule(gate, axes[0])
    plots.plot_drive(analysis.equivalent_drive(gate), axes[1])
    plots.plot_populations(analysis.level_populations(gate), axes[2])
    titles = (
        "What is played: identical kicks",
        "What they do: a kick's place in the period sets its axis",
        "The result: the mirrored ramp empties level 2",
    )
    for ax, title in zip(axes, titles):
        ax.set_title(title, loc="left", pad=26)
        ax.label_outer()
    return axes[0]


def frontier(frontiers: Sequence[analysis.Frontier], tables: Mapping[str, ScheduleTable]) -> Axes:
    """A panel for each clock, so that a table's mark lies among the curves of its own."""
    axes = figure(1, len(frontiers), (10, 4.6), sharey=True)[1]
    for ax, one in zip(axes, frontiers):
        own = {name: t for name, t in tables.items() if t.alphabet.clock_multiple == one.clock_multiple}
        legend(plots.plot_frontier(one, ax, tables=own), 2)
        ax.label_outer()
    return axes[0]
