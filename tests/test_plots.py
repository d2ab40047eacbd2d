import json

import numpy as np
import pytest
from matplotlib import pyplot
from qiskit import QuantumCircuit

from qiskit_sfq import Schedule, analysis, build_table, compare, plots
from qiskit_sfq.cli.main import main

SCHEDULE = Schedule("1100 0100", 20)


def bell_report(backend):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    return backend.report(circuit)


CASES = {
    "plot_schedule": lambda _: SCHEDULE,
    "plot_populations": lambda _: analysis.level_populations(SCHEDULE),
    "plot_spectrum": lambda _: analysis.spectrum(SCHEDULE),
    "plot_drive": lambda _: analysis.equivalent_drive(SCHEDULE),
    "plot_timeline": bell_report,
    "plot_error_against_angle": lambda _: analysis.error_against_angle(),
    "plot_error_parts": lambda _: analysis.error_parts(angles=[1, 2]),
    "plot_robustness": lambda _: analysis.robustness(samples=3, ramp_cycles=[1], seed=0),
    "plot_frontier": lambda _: analysis.bit_frontier(bits=[7, 9]),
    "plot_comparison": lambda _: compare(1.0),
}


@pytest.mark.parametrize("name", plots.__all__)
def test_each_plot_draws_on_the_given_axis_with_units(backend, name):
    figure, ax = pyplot.subplots()
    assert getattr(plots, name)(CASES[name](backend), ax) is ax
    figure.canvas.draw()
    pyplot.close(figure)
    assert "(" in ax.get_xlabel() or "Bits" in ax.get_xlabel()
    assert ax.get_ylabel()
    assert ax.has_data()
    assert ax.get_legend().get_texts()


def test_a_schedules_picture_has_every_kick():
    ax = plots.plot_schedule(SCHEDULE)
    heights = {line.get_label(): np.round(line.get_ydata(), 9).tolist() for line in ax.lines}
    pyplot.close(ax.figure)
    assert (heights["train"], heights["ramp, in phase"], heights["ramp, quadrature"]) == (
        [1] * 20,
        [1, 1],
        [1, 1, -1, -1],
    )


def test_the_paper_command(tmp_path, capsys):
    assert main(["paper", "-o", str(tmp_path), "--samples", "3", "--json"]) == 0
    claims = {row["paper"]: row["computed"] for row in json.loads(capsys.readouterr().out)}
    assert claims["RY(pi) takes 84 to 87 kicks"] == "105 with no ramp"
    assert len(list(tmp_path.glob("*.png"))) == 6


def test_a_shared_axis_keeps_the_larger_data_in_view():
    _, axes = pyplot.subplots(1, 2, sharey=True)
    parts = [analysis.error_parts(build_table(ramp_cycles=n), angles=[1, 2]) for n in (0, 4)]
    for one, ax in zip(parts, axes):
        plots.plot_error_parts(one, ax)
    assert axes[0].get_ylim()[1] > parts[0].infidelity.max()
    pyplot.close("all")
