import numpy as np
import pytest
from chips import chip_of
from matplotlib import pyplot
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap
from scipy.spatial.distance import pdist

from qiskit_sfq import SFQBackend, analysis, plots
from qiskit_sfq.plots.chip_map import DECIDING
from qiskit_sfq.plots.graph_layout import graph_layout

PAIR = chip_of((4.85e9, -310e6), (4.77e9, -310e6))
GRAPHS = {
    "heavy hex": (57, list(CouplingMap.from_heavy_hex(5))),
    "grid": (20, list(CouplingMap.from_grid(4, 5))),
    "ring": (8, list(CouplingMap.from_ring(8))),
    "long chain": (40, list(CouplingMap.from_line(40))),
    "apart": (9, [(0, 1), (1, 2), (1, 3), (4, 5), (5, 6), (4, 6)]),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", GRAPHS)
def test_couplers_are_equally_long_and_qubits_do_not_touch(name):
    count, edges = GRAPHS[name]
    places = graph_layout(count, edges)
    steps = np.array([places[first] - places[second] for first, second in edges])
    assert np.hypot(*steps.T) == pytest.approx(1, abs=0.2) and pdist(places).min() > 0.75
    assert name != "grid" or np.abs(steps).min(axis=1).max() < 0.1


def test_the_chip_shows_errors_and_collisions(backend):
    diagnosis = SFQBackend(chip=chip_of(*((f, -310e6) for f in (4.85e9, 4.77e9, 4.85e9)))).diagnose()
    ax = plots.plot_chip(diagnosis)
    ax.figure.canvas.draw()
    discs, lines = ax.collections
    assert list(discs.get_array()) == [4.85, 4.77, 4.85]
    assert list(lines.get_array()) == [row[DECIDING] for row in diagnosis.couplers]
    assert ax.get_legend_handles_labels()[1] == ["frequency collision"]
    assert plots.plot_chip(backend.diagnose()).get_legend() is None
    with pytest.raises(TypeError, match="diagnose"):
        plots.plot_chip(PAIR)


def test_the_detuning_curve_meets_the_search_and_labels_the_collisions():
    data = analysis.error_against_detuning(PAIR, search_at=[80e6])
    places = [-465, -310, -155, 0, 155, 310, 465]
    assert list(data.collisions.values()) == pytest.approx([place * 1e6 for place in places], abs=1)
    assert data.searched == {80e6: pytest.approx(SFQBackend(chip=PAIR).two_qubit_gate(0, 1).chip_error)}
    assert 0.2 < np.interp(80e6, data.detunings, data.errors) / data.searched[80e6] < 5
    ax = plots.plot_error_against_detuning(data)
    assert len(ax.texts) == 6 and "E: $f_{12}$(0) = $f_{01}$(1)" in ax.get_legend_handles_labels()[1]
    with pytest.raises(ValueError, match="coupled by a J"):
        analysis.error_against_detuning(PAIR, (0, 2))


def test_each_kick_of_a_two_qubit_gate_is_drawn_inside_its_window():
    gate = SFQBackend(chip=PAIR).two_qubit_gate(0, 1)
    heights = np.concatenate([line.get_ydata() for line in plots.plot_two_qubit_gate(gate).lines])
    assert len(heights) == gate.schedule.kicks
    assert np.abs(heights - 0.5).max() < gate.schedule.window / 256 + 0.07


def test_a_reset_is_not_hidden_by_the_measurement_before_it(backend):
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    circuit.reset(0)
    measure, reset = plots.plot_timeline(backend.report(circuit)).lines
    assert measure.get_xdata() == reset.get_xdata() and reset.get_ydata() - measure.get_ydata() > 0.3
