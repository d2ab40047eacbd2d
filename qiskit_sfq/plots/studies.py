"""Plots of sweeps, samples and comparisons."""

from __future__ import annotations

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.analysis.comparison import Comparison
from qiskit_sfq.analysis.robustness import Robustness
from qiskit_sfq.analysis.sensitivity import Sensitivity
from qiskit_sfq.analysis.sweeps import AngleSweep, ErrorParts
from qiskit_sfq.plots.style import (
    CYAN,
    ERROR_LABEL,
    GREY,
    PINK,
    RED,
    Axes,
    angle_axis,
    axis,
    clock_label,
    cycles_label,
    legend,
    ramp_style,
    series_style,
    show_from,
)

_PARAMETERS = {
    "frequency": ("Change of qubit frequency (kHz)", 1e-3),
    "anharmonicity": ("Change of anharmonicity (MHz)", 1e-6),
    "kick_angle": ("Change of kick angle (µrad)", 1e6),
    "jitter": ("Jitter (ps)", 1e12),
    "decay_rate": ("Decay rate, $1 / T_1$ (1/ms)", 1e-3),
}
_SWEPT = _PARAMETERS | {
    "frequency": ("Change of qubit frequency (MHz)", 1e-6),
    "kick_angle": ("Change of kick angle (mrad)", 1e3),
    "t1": ("Lifetime, $T_1$ (µs)", 1e6),
    "kick_loss": ("Loss in one kick", 1),
    "kick_dephasing": ("Dephasing in one kick", 1),
}
_ANGLE_BINS = 30


def plot_error_against_angle(data: AngleSweep, ax: Axes | None = None) -> Axes:
    """The result of ``error_against_angle``."""
    ax = angle_axis(ax, f"{ERROR_LABEL} ({clock_label(data.clock_multiple, data.clock_frequency)})")
    for cycles, errors in data.errors.items():
        ax.plot(data.angles, errors, linewidth=1, label=cycles_label(cycles), **ramp_style(cycles))
    show_from(ax, 1e-6)
    return legend(ax)


def plot_error_parts(data: ErrorParts, ax: Axes | None = None) -> Axes:
    """The result of ``error_parts``, as three parts that add up to the gate error.

    The parts jump about from one angle to the next, so each point is the mean over a 30th of the range.
    """
    ax = angle_axis(ax, ERROR_LABEL)
    bins = np.minimum(data.angles / np.pi * _ANGLE_BINS, _ANGLE_BINS - 1).astype(int)

    def means(values: np.ndarray) -> list[float]:
        return [values[bins == one].mean() for one in np.unique(bins)]

    angles = means(data.angles)
    ax.plot(angles, means(data.infidelity), color="black", linewidth=2, label="total")
    for (name, errors), shade in zip(additive_parts(data).items(), (RED, CYAN, PINK)):
        ax.plot(angles, means(errors), ".-", markersize=4, linewidth=1, color=shade, label=name)
    show_from(ax, 1e-7)
    return legend(ax, 4)


def additive_parts(data: ErrorParts) -> dict[str, np.ndarray]:
    """A wrong rotation leaves the states along its axis alone, so it counts for two thirds."""
    return {"leakage": data.leakage, "wrong angle": 2 / 3 * data.over_rotation, "phase": 2 / 3 * data.phase}


def plot_robustness(data: Robustness, ax: Axes | None = None, *, parameter: str = "frequency") -> Axes:
    """The errors from ``robustness`` against one of its sampled parameters.

    The others vary too, so this is a cloud. :func:`plot_sensitivity` shows one parameter's own effect.
    """
    checks.choice("parameter", parameter, _PARAMETERS)
    label, scale = _PARAMETERS[parameter]
    ax = axis(ax, label, ERROR_LABEL, log=True)
    for cycles, errors in data.errors.items():
        ax.plot(
            data.samples[parameter] * scale,
            errors,
            ".",
            markersize=2.5,
            color=ramp_style(cycles)["color"],
            label=cycles_label(cycles),
        )
    return legend(ax)


def plot_sensitivity(data: Sensitivity, ax: Axes | None = None) -> Axes:
    """The result of ``sensitivity``: each ramp length's error as one parameter moves."""
    label, scale = _SWEPT[data.parameter]
    ax = axis(ax, label, ERROR_LABEL, log=True)
    if data.parameter in ("t1", "kick_loss", "kick_dephasing"):
        ax.set_xscale("log")
    for cycles, errors in data.errors.items():
        ax.plot(data.values * scale, errors, label=cycles_label(cycles), **ramp_style(cycles))
    return legend(ax, 4)


def plot_comparison(data: Comparison, ax: Axes | None = None) -> Axes:
    """The result of ``compare``: error against memory, with each duration."""
    ax = axis(ax, "Memory (bits)", "Error", log=True)
    ax.set_xscale("log")
    for index, row in enumerate(data.rows):
        point = max(row["memory_bits"], 1), max(row["error"], 1e-15)
        shade = series_style(index)["color"] if "SFQ" in row["method"] else GREY
        ax.plot(*point, "osD"[index], markersize=9, color=shade, label=row["method"])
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
