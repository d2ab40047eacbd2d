"""A map of a chip and its diagnosis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_sfq.diagnosis.result import Diagnosis
from qiskit_sfq.plots.chip_map import MAX_QUBITS, RADIUS, ChipMap, of_diagnosis
from qiskit_sfq.plots.style import GREENS, GREY, PURPLE, REDS, Axes, error_text, figure, legend

if TYPE_CHECKING:
    from matplotlib.cm import ScalarMappable

# Up to this many qubits, the values are written on the colours.
_WRITTEN_OUT = 12
_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 4, "parse_math": False}


def plot_chip(diagnosis: Diagnosis, ax: Axes | None = None) -> Axes:
    """The result of ``backend.diagnose``: qubits by frequency, couplers by the error that judges them.

    The places come from the couplers alone, for up to 1,500 qubits. The colours span this chip's errors.
    """
    if not isinstance(diagnosis, Diagnosis):
        raise TypeError(f"plot_chip draws the result of backend.diagnose(), got {type(diagnosis).__name__}")
    if (count := len(diagnosis.qubits)) > MAX_QUBITS:
        raise ValueError(f"plot_chip draws up to {MAX_QUBITS:,} qubits, and this chip has {count:,}")
    drawn = of_diagnosis(diagnosis)
    places = np.array(list(drawn.places().values()))
    low, high = places.min(axis=0) - 0.6, places.max(axis=0) + 0.6
    if ax is None:
        inches = np.clip(10 / max(high - low), 0.3, 1.4) * (high - low)
        ax = figure(size=(max(inches[0], 6.4), inches[1] + 1.2))[1]
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    box = ax.get_position()
    # The length of a coupler in points, which sets the size of lines and letters.
    unit = 72 * min(np.array(ax.figure.bbox.size) * box.size / ax.figure.dpi / (high - low))
    _draw_qubits(ax, drawn, places, unit)
    if drawn.couplers:
        _draw_couplers(ax, drawn, places, unit)
    _draw_collisions(ax, drawn, places, unit)
    return legend(ax) if ax.get_legend_handles_labels()[0] else ax


def _draw_qubits(ax: Axes, drawn: ChipMap, places: np.ndarray, unit: float) -> None:
    from matplotlib.collections import PatchCollection
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.patches import Circle

    frequencies = np.array(list(drawn.frequencies().values()))
    shades = LinearSegmentedColormap.from_list("frequency", GREENS)
    discs = PatchCollection(
        [Circle(place, RADIUS) for place in places], cmap=shades, edgecolor=GREY, zorder=3
    )
    low, high = frequencies.min() - 0.01, frequencies.max() + 0.01
    discs.set(array=frequencies, clim=(low, high), linewidth=0.5)
    ax.add_collection(discs)
    _colour_bar(ax, discs, 0.04, "Qubit frequency (GHz)")
    for qubit, ((x, y), frequency) in enumerate(zip(places, frequencies)):
        lines = [drawn.label(qubit), *[f"{frequency:.3f}"] * (len(places) <= _WRITTEN_OUT)]
        ink = "white" if frequency > low + 0.65 * (high - low) else "black"
        size = min(0.7 * unit / max(3, *map(len, lines)), 10)
        ax.text(x, y, "\n".join(lines), color=ink, fontsize=size, **_TEXT)


def _draw_couplers(ax: Axes, drawn: ChipMap, places: np.ndarray, unit: float) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    errors, (low, high) = drawn.errors(), drawn.scale()
    ends = {pair: places[list(pair)] for pair in drawn.couplers}
    shades = LinearSegmentedColormap.from_list("error", REDS)
    lines = LineCollection([ends[pair] for pair in errors], cmap=shades, norm=LogNorm(low, high))
    lines.set(array=list(errors.values()), linewidth=unit / 5, zorder=2)
    ax.add_collection(lines)
    bar, limit = _colour_bar(ax, lines, 0.54, drawn.meaning), drawn.limit or low
    bar.set_xticks([low, high], [f"≤ {error_text(low)}", f"≥ {error_text(high)}"])
    bar.set_xticks([], minor=True)
    bar.axvline(limit, color="black")
    bar.text(
        limit,
        1.2,
        f"limit {error_text(limit)}",
        ha="center",
        fontsize="small",
        transform=bar.get_xaxis_transform(),
    )
    if missing := [ends[pair] for pair in ends if pair not in errors]:
        ax.add_collection(LineCollection(missing, color=GREY, linestyle=":", linewidth=1.5, label="no gate"))
    for pair, error in errors.items() if len(places) <= _WRITTEN_OUT else ():
        (x, y), (run, rise) = ends[pair].mean(axis=0), ends[pair][1] - ends[pair][0]
        # Along the coupler, and never upside down.
        turn = (np.degrees(np.arctan2(rise, run)) + 80) % 180 - 80
        ink = "white" if error > np.sqrt(low * high) else "black"
        text = error_text(drawn.couplers[pair].error or 0.0)
        ax.text(x, y, text, color=ink, rotation=turn, fontsize=min(unit / 10, 10), **_TEXT)


def _draw_collisions(ax: Axes, drawn: ChipMap, places: np.ndarray, unit: float) -> None:
    """A rim on the qubits that collide and on the couplers between them. It lies under all the labels."""
    from matplotlib.patches import Circle

    for qubit in {qubit for group in drawn.collisions for qubit in group}:
        ax.add_patch(Circle(places[qubit], RADIUS + 0.04, color=PURPLE, linewidth=0, zorder=1))
    for pair in drawn.colliding_couplers():
        ax.plot(*places[list(pair)].T, color=PURPLE, linewidth=0.28 * unit, zorder=1)
    if drawn.collisions:
        ax.plot([], [], "o-", color=PURPLE, markerfacecolor="white", label="frequency collision")


def _colour_bar(ax: Axes, shaded: ScalarMappable, left: float, label: str) -> Axes:
    """Below the axis, and equally thick whatever its shape."""
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    inches = ax.figure.dpi_scale_trans + ScaledTranslation(0, 0, ax.transAxes)  # type: ignore[arg-type]
    bar = ax.inset_axes((left, -0.15, 0.42, 0.12), transform=blended_transform_factory(ax.transAxes, inches))
    bar.tick_params(labelsize="small")
    ax.figure.colorbar(shaded, cax=bar, orientation="horizontal", label=label)
    return bar
