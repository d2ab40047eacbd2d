"""A calibration's data against its fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.plots.style import GREY, axis, colour, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qiskit_sfq.calibration import Calibration, FitRecord, Point

# An experiment with no kick takes no time, and is drawn here on the logarithmic axis.
_SHORTEST = 5e-9


def plot_calibration(
    result: Calibration, qubits: int | tuple[int, int] = 0, *, ax: Axes | None = None
) -> Axes:
    """Each experiment's measured chance of reading 1 (a dot) and its fitted chance (a ring), by length.

    The strip below has their differences in standard deviations. About 95% should lie in the grey band.

    Args:
        result: What :func:`calibrate` returned.
        qubits: A qubit, or a coupled pair. A pair has a dot for each of its qubits in each experiment.
        ax: The axis to draw on.
    """
    fit = _fit_of(result, qubits)
    ax = axis(ax, "Length of the experiment (s)", "Chance of reading 1")
    strip = ax.twinx()
    strip.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    for index, kind in enumerate(sorted({point.kind for point in fit.points}, key=str.lower)):
        rows = [
            _row(point, bit) for point in fit.points if point.kind == kind for bit in range(len(fit.qubits))
        ]
        durations, measured, fitted, misses = np.array(rows).T
        ax.plot(durations, measured, ".", color=colour(index), label=kind)
        ax.plot(
            durations, fitted, "o", color=colour(index), fillstyle="none", markersize=8, markeredgewidth=0.7
        )
        strip.plot(durations, misses, ".", color=colour(index))
    ax.plot([], [], "o", color=GREY, fillstyle="none", markersize=8, markeredgewidth=0.7, label="fit")
    # The two scales share one frame: chances above, and misses below.
    ax.set(xscale="log", ylim=(-0.5, 1.05), yticks=[0, 0.5, 1])
    reach = max(4.0, float(np.abs(strip.dataLim.intervaly).max()) + 0.5)
    strip.set(ylim=(-reach, 6.5 * reach), yticks=[-2, 0, 2])
    strip.set_ylabel("Miss (σ)", loc="bottom")
    strip.spines[["top", "right"]].set_visible(False)
    return legend(ax, columns=6)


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
