"""Plots of sweeps, samples and comparisons."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qiskit_sfq import _checks
from qiskit_sfq.analysis.comparison import Comparison
from qiskit_sfq.analysis.robustness import Robustness
from qiskit_sfq.analysis.sweeps import AngleSweep, ErrorParts, Frontier
from qiskit_sfq.plots.style import (
    ERROR_LABEL,
    GREY,
    angle_axis,
    axis,
    colour,
    cycles_label,
    legend,
    show_from,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARAMETERS = {
    "frequency": ("Change of qubit frequency (kHz)", 1e-3),
    "anharmonicity": ("Change of anharmonicity (MHz)", 1e-6),
    "kick_angle": ("Change of kick angle (µrad)", 1e6),
    "jitter": ("Jitter (ps)", 1e12),
    "decay_rate": ("Decay rate, $1 / T_1$ (1/ms)", 1e-3),
}


def _clock_name(data: AngleSweep | Frontier) -> str:
    shared = data.clock_frequency
    return f"{data.clock_multiple}× clock" if shared is None else f"{shared / 1e9:g} GHz clock"


def plot_error_against_angle(data: AngleSweep, ax: Axes | None = None) -> Axes:
    """The result of ``error_against_angle``."""
    ax = angle_axis(ax, f"{ERROR_LABEL} ({_clock_name(data)})")
    for index, (cycles, errors) in enumerate(data.errors.items()):
        ax.plot(data.angles, errors, color=colour(index), linewidth=1, label=cycles_label(cycles))
    show_from(ax, 1e-6)
    return legend(ax)


def plot_error_parts(data: ErrorParts, ax: Axes | None = None) -> Axes:
    """The result of ``error_parts``."""
    ax = angle_axis(ax, "Error")
    for index, name in enumerate(("leakage", "discretisation", "phase")):
        ax.plot(data.angles, getattr(data, name), ".", markersize=2.5, color=colour(index), label=name)
    ax.plot(data.angles, data.infidelity, color="black", linewidth=0.9, label="$1 - F$")
    show_from(ax, 1e-7)
    return legend(ax, 4)


def plot_robustness(data: Robustness, ax: Axes | None = None, *, parameter: str = "frequency") -> Axes:
    """The errors from ``robustness`` against one of its sampled parameters."""
    _checks.choice("parameter", parameter, _PARAMETERS)
    label, scale = _PARAMETERS[parameter]
    ax = axis(ax, label, ERROR_LABEL, log=True)
    for index, (cycles, errors) in enumerate(data.errors.items()):
        ax.plot(
            data.samples[parameter] * scale,
            errors,
            ".",
            markersize=2.5,
            color=colour(index),
            label=cycles_label(cycles),
        )
    return legend(ax)


def plot_frontier(data: Frontier | Sequence[Frontier], ax: Axes | None = None) -> Axes:
    """One or more results of ``bit_frontier``, with calibrated DRAG marked."""
    ax = axis(ax, "Bits for each gate", ERROR_LABEL, log=True)
    frontiers = [data] if isinstance(data, Frontier) else data
    for index, one in enumerate(frontiers):
        ax.plot(
            one.bits,
            one.median_errors,
            "o-",
            markersize=3,
            color=colour(index),
            label=f"{_clock_name(one)}, median",
        )
        ax.plot(
            one.bits,
            one.worst_errors,
            ":",
            color=colour(index),
            label=f"{_clock_name(one)}, worst angle",
        )
    ax.axhline(
        drag := frontiers[0].drag_error,
        color=GREY,
        linestyle="--",
        linewidth=1,
        label=f"DRAG on resonance, {drag:.1e}",
    )
    ax.locator_params(axis="x", integer=True)
    return legend(ax)


def plot_comparison(data: Comparison, ax: Axes | None = None) -> Axes:
    """The result of ``compare``: error against memory, with each duration."""
    ax = axis(ax, "Memory (bits)", "Error", log=True)
    ax.set_xscale("log")
    for index, row in enumerate(data.rows):
        point = max(row["memory_bits"], 1), max(row["error"], 1e-15)
        ax.plot(*point, "osD"[index], markersize=9, color=colour(index), label=row["method"])
        ax.annotate(
            f"{row['duration'] * 1e9:,.1f} ns",
            point,
            xytext=(9, -3),
            textcoords="offset points",
            fontsize="small",
        )
    ax.set_xlim(np.multiply(ax.get_xlim(), [0.6, 2.5]).tolist())
    ax.margins(y=0.12)
    return legend(ax)
