"""A code's logical error, against its distance or the error of one kick."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from qiskit_sfq._support import checks
from qiskit_sfq.plots.driver import KICK_ERROR_LABEL, mark_liu_driver
from qiskit_sfq.plots.style import Axes, axis, legend, series_style

if TYPE_CHECKING:
    from qiskit_sfq.qec import LogicalError


def plot_logical_error(
    results: Iterable[LogicalError], ax: Axes | None = None, *, against: str = "distance", label: str = ""
) -> Axes:
    """Results of ``qec.logical_error``, with their 95% intervals. Those at one point are averaged.

    A triangle is an upper limit, where no shot failed.

    Args:
        results: For several distances, several kick errors, or both.
        ax: Give that of an earlier plot to compare two chips.
        against: ``"distance"`` gives a line for each kick error, with its Λ. ``"kick_error"`` gives a line
            for each distance, and a dotted level for a clean driver. Where the lines cross, Λ is 1.
        label: Put before the name of each line.
    """
    from qiskit_sfq.qec.logical_result import checked_results, mean_error

    by_distance = checks.choice("against", against, ("distance", "kick_error")) == "distance"
    lines: dict[float, dict[float, list[LogicalError]]] = {}
    for result in checked_results(results):
        if result.distance is None:
            raise ValueError("a result's distance is unknown: give distance to logical_error")
        kick_error = float(f"{result.kick_error:.3g}")
        line, x = (kick_error, result.distance) if by_distance else (result.distance, kick_error)
        lines.setdefault(line, {}).setdefault(x, []).append(result)
    ax = axis(ax, "Distance" if by_distance else KICK_ERROR_LABEL, "Logical error of a round", log=True)
    for line, points in sorted(lines.items()):
        style = series_style(len(ax.get_legend_handles_labels()[1]))
        errors = {x: mean_error(group) for x, group in sorted(points.items())}
        name = _driver_name(line, points) if by_distance else f"distance {line}"
        if not by_distance and (clean := errors.pop(0, None)) and clean.value:
            ax.axhline(clean.value, color=style["color"], linestyle=":", linewidth=1)
        seen = {x: error.value for x, error in errors.items() if error.value}
        ax.plot(list(seen), list(seen.values()), marker=".", label=f"{label} {name}".strip(), **style)
        for x, error in errors.items():
            if error.value:
                ax.plot([x, x], [error.low, error.high], color=style["color"], linewidth=1)
            else:
                ax.plot(x, error.high, "v", color=style["color"], markerfacecolor="white")
    if by_distance:
        ax.set_xticks(sorted({x for points in lines.values() for x in points}))
    else:
        ax.set_xscale("log")
        mark_liu_driver(ax, 0.95)
    return legend(ax, 2 if by_distance or label else 3)


def _driver_name(kick_error: float, points: dict[float, list[Any]]) -> str:
    from qiskit_sfq.qec import suppression_factor

    name = f"kick error {kick_error:g}".replace("e-0", "e-") if kick_error else "clean driver"
    try:
        factor = suppression_factor([result for group in points.values() for result in group])
    except ValueError:
        return name
    return f"{name}, Λ = {factor.value:.1f}"
