"""What a longer word buys a tunable coupler's gate."""

from __future__ import annotations

from collections.abc import Iterable

from qiskit_sfq._support import checks
from qiskit_sfq.plots.style import ERROR_LABEL, GREY, Axes, axis, legend, series_style
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.search.pair_gate import PairGate


def plot_flux_bits(gates: Iterable[PairGate], ax: Axes | None = None) -> Axes:
    """The errors of flux gates against the bits in their words, for the pair alone and without noise.

    Args:
        gates: Results of ``backend.two_qubit_gate``, for tunable couplers that differ in ``steps``.
        ax: The axis to draw on.
    """
    points = []
    for gate in checks.as_list(gates):
        if not isinstance(gate, PairGate) or not isinstance(gate.schedule, FluxSchedule):
            raise TypeError(f"expected results of backend.two_qubit_gate for tunable couplers, got {gate!r}")
        label = f"{gate.schedule.steps} steps\n{gate.duration * 1e9:.0f} ns"
        points.append((gate.schedule.bits, gate.error, gate.leakage, label))
    if not points:
        raise ValueError("gates is empty")
    bits, errors, leakages, labels = zip(*sorted(points))
    ax = axis(ax, "Bits in the word", ERROR_LABEL, log=True)
    style = series_style(0)
    style.update(marker="o", label="error of the pair alone")
    ax.plot(bits, errors, **style)
    ax.plot(bits, leakages, "x", color=GREY, label="of which leakage")
    for label, *point in zip(labels, bits, errors):
        ax.annotate(label, (point[0], point[1]), (4, 5), textcoords="offset points", fontsize="x-small")
    ax.margins(0.12, 0.18)
    return legend(ax)
