"""A calibration's data against its fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.calibration.fringes import Fringes
from qiskit_sfq.plots.style import GREEN, GREENS, GREY, Axes, axis, figure, legend

if TYPE_CHECKING:
    from qiskit_sfq.calibration import Calibration, FitRecord, Point

# An experiment with no kick takes no time, and is drawn here on the logarithmic axis.
_SHORTEST = 5e-9
_MARKERS = "os^vD"


def plot_calibration(
    result: Calibration, qubits: int | tuple[int, int] = 0, *, ax: Axes | None = None
) -> Axes:
    """Each experiment's measured chance of reading 1 (a mark) and its fitted chance (a ring), by length.

    The strip below has their differences in standard deviations. About 95% should lie in the grey band.
    Without ``ax``, a qubit gets two more panels on top: the first Rabi fringes, and the Ramsey fringe.

    Args:
        result: What :func:`calibrate` returned.
        qubits: A qubit, or a coupled pair. A pair has a mark for each of its qubits in each experiment.
        ax: The axis to draw on.
    """
    fit = _fit_of(result, qubits)
    if ax is None and len(fit.qubits) == 1:
        canvas, spare = figure(size=(8.4, 6.4))
        spare.remove()
        panels = canvas.subplot_mosaic([["Rabi", "Ramsey"], ["all", "all"]], width_ratios=[3, 2])
        fringes, ax = Fringes(result, *fit.qubits), panels["all"]
        _draw_rabi(panels["Rabi"], fit, fringes)
        _draw_ramsey(panels["Ramsey"], fit, fringes)
    ax = axis(ax, "Length of the experiment (s)", "Chance of reading 1")
    strip = ax.twinx()
    strip.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    ring: dict[str, Any] = {
        "marker": "o",
        "linestyle": "",
        "color": GREY,
        "fillstyle": "none",
        "markersize": 9,
        "mew": 0.6,
    }
    for kind, marker in zip(sorted({point.kind for point in fit.points}, key=str.lower), _MARKERS):
        durations, measured, fitted, misses = _columns(fit, kind)
        ax.plot(durations, measured, marker, color=GREEN, markersize=4, label=kind)
        ax.plot(durations, fitted, **ring)
        strip.plot(durations, misses, marker, color=GREEN, markersize=3)
    ax.plot([], [], label="fit", **ring)
    # The two scales share one frame: chances above, and misses below.
    ax.set(xscale="log", ylim=(-0.5, 1.05), yticks=[0, 0.5, 1])
    reach = max(4.0, float(np.abs(strip.dataLim.intervaly).max()) + 0.5)
    strip.set(ylim=(-reach, 6.5 * reach), yticks=[-2, 0, 2])
    strip.set_ylabel("Miss (σ)", loc="bottom")
    strip.spines[["top", "right"]].set_visible(False)
    return legend(ax, columns=6)


def _draw_rabi(ax: Axes, fit: FitRecord, fringes: Fringes) -> None:
    axis(ax, "Length of the train (ns)", "Chance of reading 1").set_ylim(-0.05, 1.05)
    durations, measured, *_ = _columns(fit, "Rabi")
    lengths, chances = fringes.rabi()
    ax.set_xlim(0, lengths[-1] * 1e9)
    ax.plot(durations * 1e9, measured, "o", color=GREEN, markersize=5, zorder=3, label="Rabi")
    ax.plot(lengths * 1e9, chances, color=GREY, linewidth=0.7, label="fit")
    legend(ax)


def _draw_ramsey(ax: Axes, fit: FitRecord, fringes: Fringes) -> None:
    """The waits span very many periods. Only the right frequency folds them onto one fringe.

    An early round's pulses were made for a rougher estimate, so its marks may lie a little beside the curves.
    """
    from matplotlib.colors import LinearSegmentedColormap

    axis(ax, "Length beyond whole periods (periods)", "").set(xlim=(-0.03, 1.03), ylim=(-0.05, 1.05))
    durations, measured, *_ = _columns(fit, "Ramsey")
    if not len(durations):
        return
    shades, phases = LinearSegmentedColormap.from_list("wait", GREENS[1:]), np.linspace(0, 1, 101)
    ax.scatter(fringes.phases(durations), measured, 20, durations, marker="s", cmap=shades, zorder=3)
    for length, shade in ((durations.min(), GREENS[1]), (durations.max(), GREENS[-1])):
        ax.plot(phases, fringes.ramsey(length, phases), color=GREY, linewidth=0.7)
        ax.plot([], [], "s", color=shade, markersize=4, label=f"Ramsey, {length * 1e6:.2g} µs")
    legend(ax)


def _columns(fit: FitRecord, kind: str) -> np.ndarray:
    """What :func:`_row` gives, for all experiments of one kind."""
    rows = [_row(point, bit) for point in fit.points if point.kind == kind for bit in range(len(fit.qubits))]
    return np.reshape(rows, (-1, 4)).T


def _fit_of(result: Calibration, qubits: int | tuple[int, int]) -> FitRecord:
    if not hasattr(result, "fits"):
        raise TypeError(f"result must be what calibrate returns, got {type(result).__name__}")
    wanted = tuple(sorted(checks.integer("qubits", qubit) for qubit in checks.as_list(qubits)))
    for fit in result.fits:
        if fit.qubits == wanted:
            return fit
    raise ValueError(f"qubits must be a qubit or a coupled pair that was calibrated, got {qubits!r}")


def _row(point: Point, bit: int) -> tuple[float, float, float, float]:
    """The length, the measured and the fitted chance that one bit is 1, and the miss in units of σ."""
    shots, ones = sum(point.counts.values()), [key for key in point.counts if key[bit] == "1"]
    measured, fitted = sum(point.counts[key] for key in ones) / shots, sum(point.chances[key] for key in ones)
    deviation = np.sqrt(max(fitted * (1 - fitted), 1 / shots) / shots)
    return max(point.duration, _SHORTEST), measured, fitted, (measured - fitted) / deviation
