"""The plot that shows how clean the driver must be."""

from __future__ import annotations

from qiskit_sfq.analysis.driver import DriverSweep
from qiskit_sfq.physics.driver import LIU_DRIVER
from qiskit_sfq.plots.style import GREY, Axes, axis, error_text, legend, series_style

_LIU_LABEL = "driver of Liu et al., arXiv:2301.05696"


def plot_driver_sweep(data: DriverSweep, ax: Axes | None = None) -> Axes:
    """The result of ``driver_sweep``: the layer error against the error of one kick.

    Give the axis of an earlier one to compare two sweeps.
    """
    x_label = "Error of one kick, (kick_loss + kick_dephasing) / 3"
    ax = axis(ax, x_label, "Layer error for each CZ", log=True)
    ax.set_xscale("log")
    labels = ax.get_legend_handles_labels()[1]
    if _LIU_LABEL not in labels:
        ax.axvline(LIU_DRIVER.error, color=GREY, linestyle="--", linewidth=1, label=_LIU_LABEL)
        ax.plot([], [], ":", color=GREY, linewidth=1, label="no poisoning")
    own = series_style(sum(label.startswith("gates") for label in labels))
    label = "gates chosen for each driver" if data.redesigned else "gates kept as designed"
    if (doubling := data.doubling_error) is not None:
        label += f": doubles at {error_text(doubling)}"
    ax.plot(data.kick_errors, data.layer_errors, marker=".", label=label, **own)
    ax.axhline(data.harmless, color=GREY, linestyle=":", linewidth=1)
    return legend(ax, 2)
