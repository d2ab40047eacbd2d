"""Gate error against the bits of a word, beside microwave DRAG."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from qiskit_sfq.analysis.gates import gate_error
from qiskit_sfq.analysis.sweeps import DRAG_REFERENCE_DURATION, Frontier
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.physics.transmon import without_decay
from qiskit_sfq.plots.style import (
    ERROR_LABEL,
    GREY,
    Axes,
    axis,
    clock_label,
    error_text,
    legend,
    series_style,
)
from qiskit_sfq.search.table import ScheduleTable


def plot_frontier(
    data: Frontier | Sequence[Frontier],
    ax: Axes | None = None,
    *,
    tables: Mapping[str, ScheduleTable] | None = None,
) -> Axes:
    """One or more results of ``bit_frontier``, with a line for each way to calibrate DRAG.

    Args:
        data: The frontiers. The DRAG lines are for RY(π) on the first one's qubit.
        ax: The axis to draw on.
        tables: Tables to mark by name, each at its bits and its median error. A stem joins it to the
            frontier of its own clock.
    """
    ax = axis(ax, "Bits stored for one gate", ERROR_LABEL, log=True)
    frontiers = [data] if isinstance(data, Frontier) else data
    for index, one in enumerate(frontiers):
        clock, style = clock_label(one.clock_multiple, one.clock_frequency), series_style(index)
        ax.plot(
            one.bits, one.median_errors, marker="o", markersize=3, label=f"{clock}, median angle", **style
        )
        ax.plot(one.bits, one.worst_errors, ":", color=style["color"], label=f"{clock}, worst angle")
    for index, (name, table) in enumerate((tables or {}).items()):
        _mark_table(ax, name, table, "Dsv^"[index % 4], frontiers)
    _draw_drag(ax, frontiers[0])
    ax.locator_params(axis="x", integer=True)
    return legend(ax)


def _mark_table(
    ax: Axes, name: str, table: ScheduleTable, marker: str, frontiers: Sequence[Frontier]
) -> None:
    """A mark may land on another clock's curve, so it has its own clock's colour and a stem."""
    point, shade = (table.bits, table.median_error), "black"
    clock = clock_label(table.alphabet.clock_multiple, table.clock_frequency)
    for index, one in enumerate(frontiers):
        if clock_label(one.clock_multiple, one.clock_frequency) == clock:
            shade = series_style(index)["color"]
            if table.bits in one.bits:
                ax.vlines(
                    *point, one.median_errors[list(one.bits).index(table.bits)], color=shade, linewidth=1
                )
    label = name.replace("$", r"\$")
    ax.plot(
        *point, marker, markersize=7, color=shade, markerfacecolor="white", markeredgewidth=1.8, label=label
    )


def _draw_drag(ax: Axes, frontier: Frontier) -> None:
    """Fully calibrated DRAG is usually far below all else, so the axis is broken to show it."""
    transmon = without_decay(frontier.tables[0].transmon)
    pulse = DragPulse(math.pi, DRAG_REFERENCE_DURATION, transmon=transmon).calibrated()
    best = gate_error(pulse, math.pi).infidelity
    lowest = min(frontier.drag_error, ax.dataLim.y0)
    gap, floor = lowest / 3, lowest / 12
    name = f"Microwave DRAG, {DRAG_REFERENCE_DURATION * 1e9:g} ns"
    _line(ax, frontier.drag_error, "--", f"{name}, on resonance: {error_text(frontier.drag_error)}")
    _line(ax, max(best, floor), "-", f"{name}, with its detuning calibrated too: {error_text(best)}")
    ax.set_ylim(bottom=max(best, floor) / 2 if best < lowest else lowest / 2)
    if best < floor:
        _break_axis(ax, gap)


def _line(ax: Axes, height: float, style: str, text: str) -> None:
    ax.axhline(height, color=GREY, linestyle=style, linewidth=1.2)
    ax.annotate(
        text,
        (0, height),
        xycoords=("axes fraction", "data"),
        xytext=(8, 4),
        textcoords="offset points",
        fontsize="small",
    )


def _break_axis(ax: Axes, height: float) -> None:
    """Two slashes across the y axis, with no ticks below them."""
    top = ax.get_ylim()[1]
    for minor in (False, True):
        ax.set_yticks([tick for tick in ax.get_yticks(minor=minor) if 1.4 * height < tick < top], minor=minor)
    for shift in (0.9, 1.1):
        heights = [height * shift / 1.12, height * shift * 1.12]
        ax.plot([-0.012, 0.012], heights, "k", linewidth=1, transform=ax.get_yaxis_transform(), clip_on=False)
