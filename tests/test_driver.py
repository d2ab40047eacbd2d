"""``kick_loss`` and ``kick_dephasing`` on every route: files, simulation, reports, estimates and searches."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from chips import chip_of
from oracles import assert_same_counts, haar_blocks, sfq_gates
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_unitary

from qiskit_sfq import (
    Chip,
    ChipQubit,
    MicrowaveBackend,
    ScheduleTable,
    SFQBackend,
    Transmon,
    analysis,
    build_table,
    compare,
    gate_error,
    plots,
)
from qiskit_sfq.analysis.layers import layered_circuit
from qiskit_sfq.cli.main import main
from qiskit_sfq.physics.measures import rotation, unitary_error
from qiskit_sfq.search.estimates.arrays import ChipArrays
from qiskit_sfq.search.estimates.qubits import Surroundings, estimate_qubits
from qiskit_sfq.search.space import join

LIU = {"kick_loss": 3.66e-5, "kick_dephasing": 1.4e-4}
KICK_ERROR = sum(LIU.values()) / 3
PAIR = chip_of((4.85e9, -310e6), (4.77e9, -310e6))


def harmed(chip, scale=1.0):
    qubits = [replace(q, **{name: scale * value for name, value in LIU.items()}) for q in chip.qubits]
    return chip.replace(qubits=qubits if chip.num_qubits else qubits[0])


@cache
def blind(chip, scale=1.0):
    """Gates that were chosen for harmless kicks, so they need no search of their own."""
    return SFQBackend(chip=chip, actual_chip=harmed(chip, scale))


@cache
def aware(chip):
    return SFQBackend(chip=harmed(chip))


def data(backend, circuit, **options):
    return backend.run(circuit, seed_simulator=1, **options).result().data()


def test_only_a_chip_with_harm_is_saved_as_version_2(tmp_path):
    assert PAIR.to_dict()["version"] == 1
    assert "kick_loss" not in json.dumps(PAIR.to_dict())
    chip = Chip.load(Path(__file__).parent / "data" / "v3" / "chip.json")
    assert [qubit.kick_harm for qubit in chip.qubits] == [(3.66e-5, 1.4e-4), (0, 1.4e-4)]
    chip.save(tmp_path / "chip.json")
    assert Chip.load(tmp_path / "chip.json") == chip
    assert chip.to_dict()["version"] == 2
    assert "kick loss 0 to 3.66e-05, kick dephasing 0.00014" in str(chip)


def test_keywords_columns_and_flags_give_the_same_qubits(tmp_path, capsys):
    backend = SFQBackend(kick_loss=[1e-5, 0], kick_dephasing=2e-4)
    (tmp_path / "q.csv").write_text(
        "qubit,frequency,anharmonicity,Kick loss,kick_dephasing (%)\n"
        "0,5 GHz,-250 MHz,1e-5,0.02\n1,5 GHz,-250 MHz,0,0.02\n"
    )
    assert Chip.from_csv(tmp_path / "q.csv").qubits == backend.chip.qubits
    assert backend.redesigned(Chip([Transmon()] * 2)).actual_chip == backend.chip
    (tmp_path / "c.qasm").write_text('OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\nx q[0];\n')
    flags = ["--kick-loss", "1e-5", "--kick-dephasing", "0.02%", "--ramp-cycles", "3", "--json"]
    assert main(["report", str(tmp_path / "c.qasm"), *flags]) == 0
    assert Chip.from_dict(json.loads(capsys.readouterr().out)["chip"]).qubit(0) == backend.chip.qubit(0)


@pytest.mark.parametrize("name", LIU)
@pytest.mark.parametrize("value", [-1e-5, 0.5, float("nan"), "1e-5"])
def test_bad_values_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        ChipQubit(**{name: value})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "trajectories"},
        {"method": "trajectories", "leakage": "single"},
        {"method": "aer"},
        {"method": "matrix_product_state"},
    ],
    ids=str,
)
def test_every_method_agrees_with_the_density_matrix(options):
    backend, circuit = blind(Chip(), 5), layered_circuit((0, 1, 2), 2, seed=4)
    circuit.compose(circuit.inverse(), inplace=True)
    circuit.measure_all()
    circuit = transpile(circuit, backend)

    def counts(backend, **options):
        return backend.run(circuit, seed_simulator=1, **options).result().get_counts()

    exact, ours = (
        counts(backend, shots=10**6, method="density_matrix"),
        counts(backend, shots=1000, **options),
    )
    assert_same_counts(ours, exact)
    assert 0.5e6 < exact["000"] < 0.9e6


@pytest.mark.parametrize("chip", [Chip([Transmon()] * 2), PAIR], ids=["locked", "coupled"])
def test_a_statevector_is_refused(chip):
    with pytest.raises(ValueError, match="cannot hold this backend's noise"):
        data(blind(chip), layered_circuit((0, 1), 1, 0), method="statevector")


@pytest.mark.parametrize("seed", range(2))
def test_the_coupled_methods_and_the_report_agree(seed):
    backend, circuit = blind(PAIR, 0.1), layered_circuit((0, 1), 2, seed)
    for qubit in (0, 1):
        circuit.unitary(random_unitary(2, seed=seed + qubit), [qubit])
    circuit = transpile(circuit, backend, initial_layout=[0, 1], seed_transpiler=1)
    exact, fast = (
        1 - data(backend, circuit, coupling=way, fidelity=True)["fidelity"] for way in ("exact", "fast")
    )
    kicks = sum(bits.count("1") for bits in backend.export(circuit).bitstreams().values())
    report = backend.report(circuit)
    assert fast == pytest.approx(exact, rel=0.05)
    # The report's figure is a mean over states, and a run starts from one.
    assert report.circuit["decay_error"] == pytest.approx(exact, rel=0.5)
    assert 1 < report.circuit["decay_error"] / (kicks * 0.1 * KICK_ERROR) < 1.5
    assert any(f"about {kicks * 0.1 * KICK_ERROR:.1e}" in note for note in report.notes)


def test_coupled_trajectories_sample_the_density_matrix():
    backend, circuit = blind(PAIR, 2), layered_circuit((0, 1), 1, 3)
    circuit.measure_all()
    circuit = transpile(circuit, backend, initial_layout=[0, 1], seed_transpiler=1)
    sampled, exact = (
        backend.run(circuit, seed_simulator=1, method=method, shots=shots).result().get_counts()
        for method, shots in (("trajectories", 1000), ("density_matrix", 10**6))
    )
    assert_same_counts(sampled, exact)


@pytest.mark.parametrize("clock", [None, 40e9])
def test_your_own_bitstream_is_harmed_and_a_wait_is_not(clock):
    backend, bits = blind(Chip(clock_frequency=clock)), "10000000" * 52
    circuit, gate = QuantumCircuit(1), backend.bitstream_gate(bits)
    circuit.append(gate, [0])
    (row,) = backend.report(circuit).gates
    assert row["infidelity"] == pytest.approx(
        gate_error(bits, gate.to_matrix(), clock_frequency=40e9, **LIU).infidelity
    )
    assert row["infidelity"] - row["coherent_error"] == pytest.approx(52 * KICK_ERROR, rel=0.03)
    before = data(backend, circuit, fidelity=True)["fidelity"]
    circuit.delay(1, 0, "us")
    assert data(backend, circuit, fidelity=True)["fidelity"] == pytest.approx(before, abs=1e-6)
    assert before < 1 - 10 * KICK_ERROR


def test_microwaves_have_no_kicks():
    chip = harmed(Chip(Transmon(t1=1e-4)))
    assert MicrowaveBackend(chip=chip).chip == Chip(Transmon(t1=1e-4))
    harmless, harmful = (compare(1.0, backend) for backend in (SFQBackend(), blind(Chip())))
    assert harmful.rows[2] == harmless.rows[2]
    assert harmful.rows[1]["error"] > 30 * KICK_ERROR
    assert "only the two SFQ rows pay" in " ".join(harmful.notes)


@pytest.mark.parametrize("harms", [(0, 1), (0,), (1,)])
def test_only_the_controls_driver_harms_a_two_qubit_gate(harms):
    chip = PAIR.replace(qubits=[(harmed(PAIR, 0.1) if q in harms else PAIR).qubit(q) for q in (0, 1)])
    gate = SFQBackend(chip=PAIR, actual_chip=chip).two_qubit_gate(0, 1)
    added = (gate.total_error - gate.error) / (gate.schedule.kicks * 0.1 * KICK_ERROR)
    assert 1.15 < added < 1.6 if gate.control in harms else abs(added) < 1e-6


def test_the_estimates_count_the_driver():
    gate = aware(PAIR).two_qubit_gate(0, 1)
    assert aware(PAIR).target["cz"][0, 1].error == pytest.approx(gate.chip_error, rel=0.3)
    assert aware(PAIR)._controls.pair_gate(0, 1).total_error == pytest.approx(gate.total_error, rel=0.05)
    block = estimate_qubits(Surroundings([(0, 1)], [0]), ChipArrays.of(harmed(PAIR), [(0, 1)])).error[0]
    lowered = transpile(haar_blocks(40), aware(PAIR), initial_layout=[0], optimization_level=1)
    assert block == pytest.approx(
        sum(row["infidelity"] for row in aware(PAIR).report(lowered).gates) / 40, rel=0.3
    )


def test_the_diagnosis_names_the_driver():
    found = aware(PAIR).diagnose()
    assert {row["kind"] for row in found.couplers + found.qubits} == {"driver"}


def test_a_two_qubit_gate_is_chosen_with_fewer_kicks():
    ours, other = (backend.two_qubit_gate(0, 1) for backend in (aware(PAIR), blind(PAIR)))
    assert ours.schedule.kicks < 0.9 * other.schedule.kicks
    assert ours.chip_error < 0.9 * other.chip_error


@pytest.mark.parametrize("level", [0, 1, 3])
@pytest.mark.parametrize("clock", [None, 40e9])
def test_blocks_are_chosen_with_fewer_kicks(clock, level):
    chip, found = Chip(Transmon(4.85e9, -310e6), clock_frequency=clock), []
    for designed in (harmed(chip), chip):
        backend = SFQBackend(chip=designed, actual_chip=harmed(chip), ramp_cycles=4)
        lowered = transpile(haar_blocks(20), backend, optimization_level=level)
        kicks = sum(gate.schedule.kicks for gate in sfq_gates(lowered))
        found.append((kicks, sum(row["infidelity"] for row in backend.report(lowered).gates)))
    assert np.all(np.divide(*found) < 0.95)


@pytest.mark.filterwarnings("ignore:.*cannot reach")
def test_a_table_holds_the_cheapest_of_all_schedules(tmp_path):
    table = build_table(ramp_cycles=2, **LIU)
    space, angles = table.space, np.linspace(0.1, 3.1, 9)
    rows, blocks = join(list(space.scan(space.all_ramps(), np.inf)))
    kicks = np.array([space.schedule(row).bitstream.count("1") for row in rows])
    for angle in angles:
        least = np.min(unitary_error(blocks, rotation(angle)).infidelity + space.kick_price * kicks)
        assert table.error(angle) + space.kick_price * table.lookup(angle).kicks == pytest.approx(least)
    assert table.worst_error == pytest.approx(table.error(np.linspace(0, np.pi, 10**5)).max(), rel=0.01)
    table.save(tmp_path / "table.json")
    assert ScheduleTable.load(tmp_path / "table.json").schedules == table.schedules


@pytest.mark.parametrize("clock", [18e9, 40e9])
def test_kicks_are_counted_as_they_are_played(clock):
    table = build_table(Transmon(4.85e9, -310e6), clock_frequency=clock, ramp_cycles=4)
    rows = table.candidates.rows[::20]
    assert table.space.kick_costs(rows, 1).tolist() == [table.space.schedule(row).kicks for row in rows]


def test_a_flip_is_not_played_where_its_kicks_cost_more_than_the_zz():
    chip, circuit = PAIR.replace(measure_duration=400e-9), QuantumCircuit(2, 2)
    circuit.h([0, 1])
    circuit.barrier()
    circuit.measure(0, 0)
    circuit.barrier()
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    ours, other = (
        backend.report(transpile(circuit, backend, initial_layout=[0, 1]))
        for backend in (aware(chip), blind(chip))
    )
    assert ours.circuit["zz_error"] > 5 * other.circuit["zz_error"]
    assert ours.estimated_fidelity > other.estimated_fidelity


def test_the_sweep_is_the_layer_error_of_each_driver():
    sweep = analysis.driver_sweep(SFQBackend(chip=PAIR), [0, 1], [KICK_ERROR, 1e-7], layers=2)
    harmless, harmful = (
        analysis.layer_error(b, [0, 1], layers=2).total for b in (SFQBackend(chip=PAIR), blind(PAIR))
    )
    assert (sweep.harmless, sweep.layer_errors[1]) == pytest.approx((harmless, harmful))
    doubled = analysis.layer_error(blind(PAIR, sweep.doubling_error / KICK_ERROR), [0, 1], layers=2).total
    assert doubled == pytest.approx(2 * harmless, rel=0.1)
    anew = analysis.driver_sweep(SFQBackend(chip=PAIR), [0, 1], KICK_ERROR, layers=2, redesign=True)
    assert anew.layer_errors[0] < 0.9 * harmful
    ax = plots.plot_driver_sweep(anew, plots.plot_driver_sweep(sweep))
    assert sum("Liu" in text.get_text() for text in ax.texts) == 1
    assert ax.get_legend_handles_labels()[1] == [
        "cross-resonance CZ",
        "cross-resonance CZ, chosen for each driver",
    ]


def test_a_large_layer_error_does_not_shrink_with_more_layers():
    few, many = (analysis.layer_error(blind(PAIR), [0, 1], layers=layers).total for layers in (8, 40))
    assert many == pytest.approx(few, rel=0.1)


def test_sensitivity_sweeps_either():
    for name in LIU:
        (errors,) = analysis.sensitivity(name, values=[0, 3e-5], ramp_cycles=5).errors.values()
        assert errors[1] - errors[0] == pytest.approx(
            1e-5 * build_table(ramp_cycles=5).lookup(np.pi).kicks, rel=0.05
        )
