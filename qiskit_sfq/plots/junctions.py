"""What a better table costs the controller."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from qiskit import QuantumCircuit

from qiskit_sfq._support import checks
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.hardware import controller_cost
from qiskit_sfq.plots.style import Axes, axis, clock_label, legend, series_style


def plot_junctions(backends: Mapping[str, SFQBackend], ax: Axes | None = None, *, gates: int = 10) -> Axes:
    """The median error of qubit 0's table, against the junctions of a player of that qubit's gates.

    Args:
        backends: Backends with different tables or clocks, by the label of each one's point.
        ax: The axis to draw on.
        gates: How many Y rotations are played. Their angles rise in equal steps to π.
    """
    if not isinstance(backends, Mapping) or not all(isinstance(b, SFQBackend) for b in backends.values()):
        raise TypeError("backends must be a dict of labels and SFQBackends")
    if not backends:
        raise ValueError("backends is empty")
    gates = checks.integer("gates", gates, 1, 1000)
    circuit = QuantumCircuit(1)
    for step in range(1, gates + 1):
        circuit.ry(np.pi * step / gates, 0)
        circuit.barrier()
    clocks: dict[str, list[tuple[int, float, str]]] = {}
    for label, backend in backends.items():
        junctions = controller_cost(backend.export(circuit)).chip["total"]["junctions"]
        clock = clock_label(backend.chip.clock_multiple, backend.chip.clock_frequency)
        clocks.setdefault(clock, []).append((junctions, backend.table().median_error, label))
    ax = axis(ax, f"Junctions to play {gates} gate{'s' * (gates > 1)}", "Median gate error", log=True)
    for index, (clock, points) in enumerate(clocks.items()):
        counts, errors, _ = zip(*points)
        ax.plot(counts, errors, "os^"[index % 3], color=series_style(index)["color"], label=clock)
        for count, error, label in points:
            ax.annotate(label, (count, error), (5, 2), textcoords="offset points", fontsize="x-small")
    ax.margins(0.15, 0.1)
    return legend(ax)
