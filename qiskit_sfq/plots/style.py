"""What all plots share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_sfq._support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which survives colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
GREY = "#666666"
COLLISION_COLOUR = "#9400A8"
ERROR_LABEL = "Gate error, $1 - F$"
# A name and a colour for each value of KickPlaces.parts.
SCHEDULE_PARTS = {-1: ("ramp", COLOURS[1]), 0: ("train", COLOURS[0]), 1: ("mirrored ramp", COLOURS[2])}
# Below this, an error's digits depend on how the computer rounds.
SMALLEST_ERROR = 1e-9


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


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
