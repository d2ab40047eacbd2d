"""A map of a chip and its diagnosis."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from qiskit_sfq.diagnosis.causes import COLLISION
from qiskit_sfq.diagnosis.moves import NO_GATE
from qiskit_sfq.diagnosis.result import Diagnosis
from qiskit_sfq.plots.graph_layout import graph_layout
from qiskit_sfq.plots.style import ERROR_LABEL, GREENS, GREY, PURPLE, REDS, Axes, figure, legend

if TYPE_CHECKING:
    from matplotlib.cm import ScalarMappable

MAX_QUBITS = 1500
# Up to this many qubits, the values are written beside the colours.
_WRITTEN_OUT = 12
_RADIUS = 0.3
# Every chip has one scale of errors, so that two pictures can be compared.
_ERRORS = 1e-4, 1e-1


def plot_chip(diagnosis: Diagnosis, ax: Axes | None = None) -> Axes:
    """The result of ``backend.diagnose``: qubits by frequency, couplers by error, and the bad collisions.

    The places come from the couplers alone, for up to 1,500 qubits.
    """
    if not isinstance(diagnosis, Diagnosis):
        raise TypeError(f"plot_chip draws the result of backend.diagnose(), got {type(diagnosis).__name__}")
    if (count := len(diagnosis.qubits)) > MAX_QUBITS:
        raise ValueError(f"plot_chip draws up to {MAX_QUBITS:,} qubits, and this chip has {count:,}")
    places = graph_layout(count, [row["qubits"] for row in diagnosis.couplers])
    low, high = places.min(axis=0) - 0.6, places.max(axis=0) + 0.6
    if ax is None:
        inches = np.clip(10 / max(high - low), 0.3, 1.2) * (high - low)
        ax = figure(size=(max(inches[0], 6.4), inches[1] + 1.2))[1]
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    box = ax.get_position()
    # The length of a coupler in points, which sets the size of lines and letters.
    unit = 72 * min(np.array(ax.figure.bbox.size) * box.size / ax.figure.dpi / (high - low))
    _draw_qubits(ax, diagnosis, places, unit)
    if diagnosis.couplers:
        _draw_couplers(ax, diagnosis, places, unit)
    _draw_collisions(ax, diagnosis, places, unit)
    return legend(ax) if ax.get_legend_handles_labels()[0] else ax


def _draw_qubits(ax: Axes, diagnosis: Diagnosis, places: np.ndarray, unit: float) -> None:
    from matplotlib.collections import PatchCollection
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.patches import Circle

    frequencies = np.array([qubit.transmon.frequency for qubit in diagnosis.chip.qubits]) / 1e9
    shades = LinearSegmentedColormap.from_list("frequency", GREENS)
    discs = PatchCollection(
        [Circle(place, _RADIUS) for place in places], cmap=shades, edgecolor=GREY, zorder=3
    )
    low, high = frequencies.min() - 0.01, frequencies.max() + 0.01
    discs.set(array=frequencies, clim=(low, high), linewidth=0.5)
    ax.add_collection(discs)
    _colour_bar(ax, discs, 0.04, "Qubit frequency (GHz)")
    for qubit, ((x, y), frequency) in enumerate(zip(places, frequencies)):
        text = f"{qubit}\n{frequency:.3f}" if len(places) <= _WRITTEN_OUT else str(qubit)
        ink = "white" if frequency > low + 0.65 * (high - low) else "black"
        size = min(unit * (0.2 if len(places) <= _WRITTEN_OUT else 0.32), 10)
        ax.text(x, y, text, ha="center", va="center", color=ink, fontsize=size, zorder=4)


def _draw_couplers(ax: Axes, diagnosis: Diagnosis, places: np.ndarray, unit: float) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    rows = [row for row in diagnosis.couplers if row["error"] < NO_GATE]
    shades = LinearSegmentedColormap.from_list("error", REDS)
    lines = LineCollection([places[row["qubits"]] for row in rows], cmap=shades, norm=LogNorm(*_ERRORS))
    lines.set(array=[max(row["error"], _ERRORS[0]) for row in rows], linewidth=min(unit / 4, 9), zorder=2)
    ax.add_collection(lines)
    _colour_bar(ax, lines, 0.54, ERROR_LABEL)
    if missing := [places[row["qubits"]] for row in diagnosis.couplers if row["error"] == NO_GATE]:
        ax.add_collection(LineCollection(missing, color=GREY, linestyle=":", linewidth=1.5, label="no gate"))
    for row in rows if len(places) <= _WRITTEN_OUT else ():
        x, y = places[row["qubits"]].mean(axis=0) + 0.36 * _free_side(places, *row["qubits"])
        text = f"{row['error']:.1e}".replace("e-0", "e-")
        ax.text(x, y, text, ha="center", va="center", fontsize=min(unit / 6, 9), zorder=5)


def _draw_collisions(ax: Axes, diagnosis: Diagnosis, places: np.ndarray, unit: float) -> None:
    """A ring around each qubit that collides, and an arc to those that it collides with."""
    from matplotlib.patches import Circle, PathPatch
    from matplotlib.path import Path

    rows = diagnosis.couplers + diagnosis.qubits
    groups = {tuple(row["colliding"]) for row in rows if row["bad"] and row["kind"] == COLLISION}
    style = {"color": PURPLE, "linewidth": min(unit / 12, 2.5), "zorder": 2.5}
    for qubit in {qubit for group in groups for qubit in group}:
        ax.add_patch(Circle(places[qubit], 1.2 * _RADIUS, fill=False, **style))
    for first, second in {pair for group in groups for pair in pairwise(group)}:
        start, end = places[first], places[second]
        # An arc keeps off the side on which the couplers' errors are written.
        is_coupler = diagnosis.chip.coupler(first, second) is not None
        side = -_free_side(places, first, second) if is_coupler else _free_side(places, first, second, -1.0)
        curve = Path([start, (start + end) / 2 + side, end], [Path.MOVETO, Path.CURVE3, Path.CURVE3])
        ax.add_patch(PathPatch(curve, fill=False, **style))
    if groups:
        ax.plot([], [], "o-", color=PURPLE, markerfacecolor="white", label="frequency collision")


def _free_side(places: np.ndarray, first: int, second: int, tie: float = 1.0) -> np.ndarray:
    """The unit vector across the line between two qubits that points away from the nearest others.

    The sign of ``tie`` chooses between sides that are about equally free.
    """
    (x, y), middle = places[second] - places[first], (places[first] + places[second]) / 2
    across = np.array([y, -x]) / np.hypot(x, y)
    crowding = [np.exp(-((places - middle - side / 2) ** 2).sum(axis=1)).sum() for side in (across, -across)]
    return across if crowding[0] < crowding[1] + 0.05 * tie else -across


def _colour_bar(ax: Axes, shaded: ScalarMappable, left: float, label: str) -> None:
    """Below the axis, and equally thick whatever its shape."""
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    inches = ax.figure.dpi_scale_trans + ScaledTranslation(0, 0, ax.transAxes)  # type: ignore[arg-type]
    bar = ax.inset_axes((left, -0.15, 0.42, 0.12), transform=blended_transform_factory(ax.transAxes, inches))
    bar.tick_params(labelsize="small")
    ax.figure.colorbar(shaded, cax=bar, orientation="horizontal", label=label)
