"""What all plots share. A colour has one meaning in every plot:

| Colour | Meaning | Its shades |
|---|---|---|
| Blue | SFQ kicks: a train, a gate, and what such gates achieve | Tell gates, clocks or designs apart |
| Orange | A ramp | Darker for a longer ramp, and for the mirrored one |
| Brown | Flux on a tunable coupler, and what such gates achieve | Tell designs apart |
| Green | A qubit: its frequency, levels 0 and 1, and counts | Tell qubits apart; darker for higher values |
| Red | Harm: leakage, and a coupler's error | Darker for a higher level or error |
| Cyan | A rotation about the gate's own axis, or an error in its angle | |
| Pink | A rotation at right angles to that axis, wanted or not | |
| Purple | A frequency collision | |
| Grey | Something to compare with: microwaves, a stand-in, a limit | |
| Black | A total, a mean or a mark | |
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from qiskit_sfq._support.extras import require

if TYPE_CHECKING:
    import matplotlib.axes

# Matplotlib is optional, so the plots know its axis only by name.
Axes: TypeAlias = "matplotlib.axes.Axes"

BLUE, LIGHT_BLUE, DARK_BLUE = "#0072B2", "#7DB9E8", "#0A2F5C"
GREENS = "#F2FAF5", "#8FD3B6", "#1FA181", "#00463A"
REDS = "#FFE3DC", "#FB9A80", "#E02D24", "#5C0011"
_ORANGES = "#F7CE46", "#F0A202", "#D9730D", "#9C4F0B", "#4F2A08"
GREEN, RED = GREENS[2], REDS[2]
CYAN, PINK, PURPLE = "#17BECF", "#D67AB1", "#7B1FC4"
BROWN, LIGHT_BROWN = "#7A5C3E", "#D8C3A5"
GREY, LIGHT_GREY = "#666666", "#BBBBBB"
ERROR_LABEL = "Gate error, $1 - F$"
# A name and a colour for each value of KickPlaces.parts.
SCHEDULE_PARTS = {-1: ("ramp", _ORANGES[1]), 0: ("train", BLUE), 1: ("mirrored ramp", _ORANGES[3])}
# Below this, an error's digits depend on how the computer rounds.
SMALLEST_ERROR = 1e-9


def series_style(index: int) -> dict[str, Any]:
    """For one of several SFQ results on an axis. After three shades of blue, the dashes change."""
    dashes, shade = divmod(index, 3)
    return {"color": (BLUE, LIGHT_BLUE, DARK_BLUE)[shade], "linestyle": ("-", "--", "-.")[dashes % 3]}


def ramp_style(cycles: int) -> dict[str, Any]:
    """With no ramp a gate is a bare train. Past five cycles, the dashes change."""
    if cycles == 0:
        return {"color": BLUE, "linestyle": "-"}
    beyond = cycles - len(_ORANGES)
    dashes = "-" if beyond <= 0 else ("--", ":", "-.")[(beyond - 1) % 3]
    return {"color": _ORANGES[min(cycles, len(_ORANGES)) - 1], "linestyle": dashes}


def figure(rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 3.8), **options: Any) -> Any:
    """A new figure and its axes."""
    pyplot = require("matplotlib.pyplot", "plot", "Plotting")
    return pyplot.subplots(rows, columns, figsize=size, layout="constrained", **options)


def axis(ax: Axes | None, x_label: str, y_label: str, log: bool = False) -> Axes:
    """The given axis or a new one, labelled."""
    ax = figure()[1] if ax is None else ax
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.spines[["top", "right"]].set_visible(False)
    if log:
        ax.set_yscale("log")
    return ax


def angle_axis(ax: Axes | None, y_label: str) -> Axes:
    ax = axis(ax, "Target angle (rad)", y_label, log=True)
    ax.set_xticks(np.linspace(0, np.pi, 5), ["0", "π/4", "π/2", "3π/4", "π"])
    ax.set_xlim(0, np.pi)
    return ax


def show_from(ax: Axes, bottom: float) -> None:
    """Cut a logarithmic y axis below, and keep in view the top of all data that share it."""
    top = max(sibling.dataLim.y1 for sibling in ax.get_shared_y_axes().get_siblings(ax))
    ax.set_ylim(bottom, max(2 * top, 10 * bottom))


def legend(ax: Axes, columns: int = 3) -> Axes:
    """A legend above the axis, where it hides no data."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
        handlelength=1.4,
    )
    return ax


def one_legend(axes: Iterable[Axes]) -> None:
    """Replace the equal legends of a figure's panels by one at its top."""
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        if own := ax.get_legend():
            own.remove()
    ax.figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)


def error_text(error: float) -> str:
    """An error to two digits, or a bound where its digits are rounding noise."""
    text = f"{error:.1e}" if error >= SMALLEST_ERROR else f"below {SMALLEST_ERROR:.0e}"
    return text.replace("e-0", "e-")


def clock_label(clock_multiple: int | None, clock_frequency: float | None) -> str:
    return f"{clock_multiple}× clock" if clock_frequency is None else f"{clock_frequency / 1e9:g} GHz clock"


def cycles_label(cycles: int) -> str:
    return "no ramp" if cycles == 0 else f"{cycles} cycle{'s' * (cycles > 1)}"
