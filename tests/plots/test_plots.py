import json

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import same_color
from qiskit import QuantumCircuit

from qiskit_sfq import MicrowaveBackend, Schedule, Transmon, analysis, build_table, compare, gate_error, plots
from qiskit_sfq.analysis.sensitivity import PARAMETERS
from qiskit_sfq.cli.main import main
from qiskit_sfq.plots import style
from qiskit_sfq.plots.terms import plot_terms

SCHEDULE = Schedule("1100 0100", 20)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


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
    "plot_sensitivity": lambda _: analysis.sensitivity("t1", values=[1e-5, 1e-4], ramp_cycles=1),
    "plot_frontier": lambda _: analysis.bit_frontier(bits=[7, 9]),
    "plot_comparison": lambda _: compare(1.0),
}


@pytest.mark.parametrize("name", CASES)
def test_each_plot_draws_on_the_given_axis_with_units(backend, name):
    figure, ax = pyplot.subplots()
    assert getattr(plots, name)(CASES[name](backend), ax) is ax
    figure.canvas.draw()
    assert "(" in ax.get_xlabel() or "Bits" in ax.get_xlabel()
    assert ax.get_ylabel()
    assert ax.has_data()
    assert ax.get_legend().get_texts()


def test_a_schedules_picture_is_its_bitstream():
    ax = plots.plot_schedule(SCHEDULE)
    kicks = {part.get_label(): np.array(part.get_segments()) for part in ax.collections}
    assert {name: len(lines) for name, lines in kicks.items()} == {"ramp": 3, "train": 20, "mirrored ramp": 3}
    lines = np.concatenate(list(kicks.values()))
    assert (lines[:, :, 1] == [0, 1]).all()
    ticks = [tick for tick, bit in enumerate(SCHEDULE.bitstream) if bit == "1"]
    assert lines[:, 0, 0] * 20 == pytest.approx(ticks)


def test_the_projected_picture_has_every_kicks_shares():
    ax = plots.plot_schedule(SCHEDULE, projected=True)
    heights = {line.get_label(): np.round(line.get_ydata(), 9).tolist() for line in ax.lines}
    assert (heights["train"], heights["ramp, in phase"], heights["ramp, quadrature"]) == (
        [1] * 20,
        [1, 1],
        [1, 1, -1, -1],
    )


def test_the_paper_command(tmp_path, capsys):
    assert main(["paper", "-o", str(tmp_path), "--samples", "3", "--json"]) == 0
    claims = {row["paper"]: row["computed"] for row in json.loads(capsys.readouterr().out)}
    assert claims["RY(pi) takes 84 to 87 kicks"] == "It takes 105 with no ramp"
    assert "the error is below 1e-9" in claims["The errors are on a par with those of microwave gates"]
    assert len(list(tmp_path.glob("*.png"))) == 7
    assert (tmp_path / "terms.png").exists()


def test_a_shared_axis_keeps_the_larger_data_in_view():
    _, axes = pyplot.subplots(1, 2, sharey=True)
    parts = [analysis.error_parts(build_table(ramp_cycles=n), angles=[1, 2]) for n in (0, 4)]
    for one, ax in zip(parts, axes):
        plots.plot_error_parts(one, ax)
    assert axes[0].get_ylim()[1] > parts[0].infidelity.max()


def test_the_picture_of_the_terms_spells_the_bitstream_and_then_the_word():
    schedule = Schedule("1100 0100", 6)
    texts = [text.get_text() for text in plot_terms(schedule).texts]
    assert "".join(text for text in texts if text in "01") == schedule.bitstream + "11" + "10" + "101"
    assert {"tick", "kick", "pattern", "ramp", "mirrored ramp", "train of 6 kicks", "11 means 1100"} <= {
        line for text in texts for line in text.splitlines()
    }


def test_the_drawn_parts_add_up_to_the_drawn_error():
    parts = analysis.error_parts(build_table(ramp_cycles=3))
    total, *others = (line.get_ydata() for line in plots.plot_error_parts(parts).lines)
    assert np.sum(others, axis=0) == pytest.approx(total, rel=1e-3)
    assert np.mean(total) == pytest.approx(parts.infidelity.mean(), rel=0.02)


def test_the_frontier_names_both_drag_lines_and_marks_tables():
    table = build_table()
    ax = plots.plot_frontier(analysis.bit_frontier(bits=[7, 9]), tables={"ours": table})
    on_resonance, detuned = ax.texts
    assert on_resonance.get_text().endswith("on resonance: 1.6e-6")
    assert detuned.get_text().endswith("calibrated too: below 1e-9")
    assert ax.get_ylim()[0] < detuned.xy[1] < on_resonance.xy[1] < table.median_error
    (mark,) = (line for line in ax.lines if line.get_label() == "ours")
    assert mark.get_xydata().tolist() == [[table.bits, table.median_error]]


def test_a_tables_mark_has_its_own_clocks_colour_and_a_stem_to_that_curve():
    table = build_table(ramp_cycles=1)
    frontiers = [analysis.bit_frontier(clock_multiple=m, bits=[7, table.bits]) for m in (4, 8)]
    ax = plots.plot_frontier(frontiers, tables={"mark": table})
    colours = {line.get_label(): line.get_color() for line in ax.lines}
    assert colours["mark"] == colours["8× clock, median angle"] != colours["4× clock, median angle"]
    (stem,) = ax.collections
    assert stem.get_segments()[0][:, 1].tolist() == [table.median_error, frontiers[1].median_errors[-1]]


def test_a_ramps_length_has_one_colour_in_every_plot():
    axes = [
        plots.plot_error_against_angle(analysis.error_against_angle()),
        plots.plot_sensitivity(analysis.sensitivity("t1", values=[1e-5], ramp_cycles=[3])),
        plots.plot_robustness(analysis.robustness(samples=3, ramp_cycles=[1, 3], seed=0)),
        plots.plot_spectrum({"3 cycles": analysis.spectrum(SCHEDULE)}),
    ]
    colours = [line.get_color() for ax in axes for line in ax.lines if line.get_label() == "3 cycles"]
    assert len(colours) == 4 and len(set(colours)) == 1
    assert len({tuple(style.ramp_style(cycles).values()) for cycles in range(9)}) == 9


def test_only_gates_of_kicks_are_blue(backend):
    for device, colour in ((backend, style.BLUE), (MicrowaveBackend(), style.GREY)):
        ax = plots.plot_timeline(bell_report(device))
        (bars,) = (one for one in ax.collections if one.get_label() == "single-qubit gate")
        assert same_color(bars.get_facecolor()[0], colour)


@pytest.mark.parametrize(
    ("parameter", "value", "real", "options"),
    [
        ("frequency", 1e6, Transmon(5.001e9), {}),
        ("anharmonicity", -5e6, Transmon(5e9, -255e6), {}),
        ("kick_angle", 3e-4, Transmon(), {"kick_angle": 0.0303}),
        ("jitter", 1e-12, Transmon(), {"jitter": 1e-12}),
        ("t1", 1e-5, Transmon(t1=1e-5), {}),
    ],
)
def test_sensitivity_moves_one_parameter_alone(parameter, value, real, options):
    found = analysis.sensitivity(parameter, values=[value], ramp_cycles=5)
    schedule = build_table(alphabet="paper").lookup(np.pi)
    assert found.errors[5] == pytest.approx([gate_error(schedule, np.pi, real, **options).infidelity])


@pytest.mark.parametrize("parameter", PARAMETERS)
def test_sensitivitys_own_range_shows_the_effect(parameter):
    errors = analysis.sensitivity(parameter, ramp_cycles=5).errors[5]
    assert errors.max() > 10 * errors.min()


def test_another_t1_replaces_the_qubits_own_and_keeps_its_dephasing():
    found = analysis.sensitivity("t1", Transmon(t1=10e-6, t2=10e-6), values=100e-6, ramp_cycles=5)
    real = Transmon(t1=100e-6, t2=1 / (1 / 20e-6 + 1 / 200e-6))
    schedule = build_table(alphabet="paper").lookup(np.pi)
    assert found.errors[5] == pytest.approx([gate_error(schedule, np.pi, real).infidelity])


@pytest.mark.parametrize(
    ("parameter", "values", "cause"),
    [("t2", None, "parameter"), ("t1", [0], "positive"), ("jitter", [], "at least one")],
)
def test_sensitivity_refuses_bad_input(parameter, values, cause):
    with pytest.raises(ValueError, match=cause):
        analysis.sensitivity(parameter, values=values)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_tiny_drawn_decay_rate_is_not_taken_for_a_slip():
    study = analysis.robustness(samples=3, ramp_cycles=5, decay_rate_spread=1, seed=0)
    assert study.samples["decay_rate"].max() < 10
