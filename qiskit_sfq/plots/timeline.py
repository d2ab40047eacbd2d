"""A circuit's operations in time."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from qiskit_sfq._support.pages import printable
from qiskit_sfq.plots.style import (
    BLUE,
    BROWN,
    DARK_BLUE,
    GREY,
    LIGHT_BLUE,
    LIGHT_BROWN,
    LIGHT_GREY,
    Axes,
    axis,
    legend,
)
from qiskit_sfq.program.operations import PAIR_NAME
from qiskit_sfq.reports.report import Report
from qiskit_sfq.schedules.flux import FluxSchedule

_SINGLE, _STAND_IN = "single-qubit gate", "cz (stand-in)"
_CONTROL, _TARGET = "two-qubit gate: driven qubit", "two-qubit gate: its partner"
_HELD = "flux gate"
_COLOURS = {
    _HELD: LIGHT_BROWN,
    _SINGLE: BLUE,
    _STAND_IN: LIGHT_GREY,
    _CONTROL: DARK_BLUE,
    _TARGET: LIGHT_BLUE,
}
_PAIR_LABELS = {"cz": (_STAND_IN, _STAND_IN), PAIR_NAME: (_CONTROL, _TARGET)}
# A reset often follows a measurement at once, so one mark sits above the row and the other below it.
_MARKERS = {"measure": ("v", -0.16), "reset": ("^", 0.16)}


def plot_timeline(report: Report, ax: Axes | None = None) -> Axes:
    """When each qubit of a reported circuit is driven, coupled, measured and reset.

    A tunable coupler's flux is drawn between the rows of its qubits.
    """
    ax = axis(ax, "Time (ns)", "Qubit")
    rows = {row["qubit"]: place for place, row in enumerate(report.qubits)}
    bars: dict[str, dict[int, list[tuple[float, float]]]] = {label: defaultdict(list) for label in _COLOURS}
    marks: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for gate in report.gates:
        if gate["target"] is None:
            bars[_SINGLE][rows[gate["qubit"]]].append((gate["start"] * 1e9, gate["duration"] * 1e9))
    staircases = []
    for event, (*_, placed) in zip(report.events, report._ledger.events):
        start, duration = event["start"] * 1e9, event["duration"] * 1e9
        places = [rows[qubit] for qubit in event["qubits"] if qubit in rows]
        if labels := _PAIR_LABELS.get(event["name"]):
            if event["name"] == PAIR_NAME and isinstance(pulse := placed.play.pulse, FluxSchedule):
                labels = _HELD, _HELD
                staircases.append((start, min(places), pulse))
            ax.vlines(start + duration / 2, places[0], places[1], color=_COLOURS[labels[0]], zorder=0)
            for label, place in zip(labels, places):
                bars[label][place].append((start, duration))
        else:
            marks[event["name"]] += [(start, place) for place in places]
    for count, (start, place, pulse) in enumerate(staircases):
        times = start + np.arange(pulse.ticks + 1) / pulse.clock_frequency * 1e9
        heights = place + 0.7 - 0.4 * np.r_[0, pulse.levels, 0] / pulse.steps
        ax.step(
            np.r_[start, times],
            heights,
            where="post",
            color=BROWN,
            linewidth=1,
            label=None if count else "its coupler's flux",
        )
    # Gates without a kick are microwave pulses.
    colours = _COLOURS if report.circuit["kicks"] or staircases else _COLOURS | {_SINGLE: GREY}
    for label, by_row in bars.items():
        for count, (place, spans) in enumerate(by_row.items()):
            ax.broken_barh(
                spans,
                (place - 0.25, 0.5),
                color=colours[label],
                edgecolor="white",
                linewidth=0.5,
                label=None if count else label,
            )
    for name, points in marks.items():
        (marker, offset), (starts, heights) = _MARKERS[name], np.transpose(points)
        face = "black" if name == "measure" else "white"
        ax.plot(
            starts, heights + offset, marker, color="black", markerfacecolor=face, markersize=5, label=name
        )
    ax.hlines(list(rows.values()), 0, report.circuit["duration"] * 1e9, color=GREY, linewidth=0.5, zorder=-1)
    ax.set_yticks(
        list(rows.values()), [printable(report.chip.name(qubit)) for qubit in rows], parse_math=False
    )
    ax.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    return legend(ax) if rows else ax
