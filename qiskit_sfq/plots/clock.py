"""The plot that compares shared clocks."""

from __future__ import annotations

from qiskit_sfq.analysis.clock_choice import ClockChoice
from qiskit_sfq.plots.style import GREEN, GREENS, GREY, Axes, axis, legend

# Qubits are named only if each can have a marker of its own.
_MARKERS = "os^vDx"


def plot_clock_choice(data: ClockChoice, ax: Axes | None = None) -> Axes:
    """The result of ``choose_clock``: each qubit's error against the clock, their mean, and the best."""
    kind = "Estimated error" if data.method == "estimate" else "Error"
    ax = axis(ax, "Clock frequency (GHz)", f"{kind} of a random block", log=True)
    clocks, is_small = data.clock_frequencies / 1e9, len(data.errors) <= len(_MARKERS)
    for qubit, errors in enumerate(data.errors):
        if is_small:
            line = _MARKERS[qubit] + "-"
            shade = GREENS[1 + qubit % 3]
            ax.plot(clocks, errors, line, color=shade, markersize=3, linewidth=0.8, label=f"qubit {qubit}")
        else:
            label = None if qubit else "each qubit"
            ax.plot(clocks, errors, ".-", color=GREEN, alpha=0.3, linewidth=0.5, markersize=2, label=label)
    if len(data.errors) > 1:
        ax.plot(clocks, data.errors.mean(axis=0), ".-", color="black", linewidth=1.8, label="mean")
    ax.axvline(
        data.best / 1e9, color=GREY, linestyle="--", linewidth=1, label=f"best: {data.best / 1e9:.6g} GHz"
    )
    return legend(ax, 4)
