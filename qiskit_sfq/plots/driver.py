"""The plot that shows how clean the driver must be."""

from __future__ import annotations

from qiskit_sfq.analysis.driver import DriverSweep
from qiskit_sfq.physics.driver import LIU_DRIVER
from qiskit_sfq.plots.style import BROWN, GREY, Axes, axis, legend, series_style

KICK_ERROR_LABEL = "Error of one kick, (kick_loss + kick_dephasing) / 3"
_LIU_LABEL = "driver of Liu et al."


def plot_driver_sweep(data: DriverSweep, ax: Axes | None = None) -> Axes:
    """The result of ``driver_sweep``: the layer error against the error of one kick.

    A ring marks where the layer error has doubled. Give the axis of an earlier one to compare two sweeps.
    """
    ax = axis(ax, KICK_ERROR_LABEL, "Layer error for each CZ", log=True)
    ax.set_xscale("log")
    mark_liu_driver(ax)
    for sweep in filter(None, (data, data.flux)):
        earlier = [label.startswith("flux") for label in ax.get_legend_handles_labels()[1]]
        if sweep.gate == "flux":
            style = {"color": BROWN, "linestyle": series_style(3 * sum(earlier))["linestyle"]}
        else:
            style = series_style(earlier.count(False))
        label = f"{sweep.gate} CZ" + ", chosen for each driver" * sweep.redesigned
        ax.plot(sweep.kick_errors, sweep.layer_errors, marker=".", label=label, **style)
        if (doubling := sweep.doubling_error) is not None:
            ax.plot(doubling, 2 * sweep.harmless, "o", color=style["color"], markerfacecolor="white")
    return legend(ax, 2)


def mark_liu_driver(ax: Axes, height: float = 0.03) -> None:
    if not any(text.get_text() == _LIU_LABEL for text in ax.texts):
        ax.axvline(LIU_DRIVER.error, color=GREY, linestyle="--", linewidth=1)
        ax.text(
            0.9 * LIU_DRIVER.error,
            height,
            _LIU_LABEL,
            transform=ax.get_xaxis_transform(),
            ha="right",
            color=GREY,
        )
