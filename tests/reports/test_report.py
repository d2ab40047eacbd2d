import csv
import io
import json

import numpy as np
import pytest
from oracles import error, sfq_gates, tick_by_tick
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_circuit

from qiskit_sfq import SFQBackend, Transmon


def test_gate_rows_match_a_plain_loop(backend):
    circuit = transpile(random_circuit(3, 4, seed=1, measure=True), backend)
    report, gates = backend.report(circuit), sfq_gates(circuit)
    rows = report.to_dict()["gates"]
    assert [row["qubit"] for row in rows] == [
        circuit.find_bit(i.qubits[0]).index for i in circuit.data if i.name == "sfq"
    ]
    for row, gate in zip(rows, gates, strict=True):
        played = tick_by_tick(gate.schedule.bitstream)
        assert row["infidelity"] == pytest.approx(error(played, gate.to_matrix()), abs=1e-10)
        assert row["leakage"] == pytest.approx(np.sum(np.abs(played[2:, :2]) ** 2) / 2, abs=1e-10)
        assert (row["bits"], row["duration"]) == (gate.schedule.bits, gate.schedule.duration)
    assert report.estimated_fidelity == pytest.approx(np.prod([row["fidelity"] for row in rows]), abs=1e-12)
    assert report.circuit["raw_bits"] == sum(len(gate.schedule.bitstream) for gate in gates)
    assert report.circuit["streamed_bits"] == sum(gate.schedule.bits for gate in gates)
    assert "cz is a stand-in" in str(report)


def test_a_word_is_stored_once_whatever_its_axis():
    circuit = QuantumCircuit(1)
    for _ in range(50):
        circuit.rx(np.pi, 0)
        circuit.ry(-np.pi, 0)
    report = SFQBackend(alphabet="paper").report(circuit)
    expected = {"words": 1, "stored_bits": 22, "streamed_bits": 2200, "axis_bits": 300, "alphabet_bits": 64}
    assert {key: report.circuit[key] for key in expected} == expected
    assert "stand-in" not in str(report)


def test_timing_and_noise_add_up():
    backend = SFQBackend(
        transmon=Transmon(t1=1e-4),
        cz_duration=50e-9,
        cz_error=1e-3,
        readout_error=0.01,
        measure_duration=1e-6,
    )
    circuit = QuantumCircuit(2, 1)
    circuit.x(0)
    circuit.cz(0, 1)
    circuit.delay(1, 1, unit="us")
    circuit.measure([0, 1], [0, 0])
    totals, gate_time = backend.report(circuit).circuit, backend.table().lookup(np.pi).duration
    assert totals["duration"] == pytest.approx(gate_time + 50e-9 + 2e-6)
    assert totals["idle_error"] == pytest.approx((50e-9 + 1.05e-6) / 3e-4, rel=0.01)
    assert totals["incoherent_error"] == pytest.approx(
        totals["idle_error"] + 1e-3 + gate_time / 3e-4, rel=1e-3
    )
    assert totals["coherent_error"] == pytest.approx(backend.table().error(np.pi))
    parts = sum(totals[key] for key in ("coherent_error", "incoherent_error", "readout_error"))
    assert -np.log(totals["estimated_fidelity"]) == pytest.approx(parts, rel=0.01)


def test_drift_during_a_wait_is_coherent_error():
    circuit = QuantumCircuit(1)
    circuit.ry(0.0, 0)
    circuit.delay(1, 0, unit="us")
    totals = SFQBackend(actual_transmon=Transmon(5e9 + 1e4)).report(circuit).circuit
    assert totals["coherent_error"] == pytest.approx((2 * np.pi * 1e4 * 1e-6) ** 2 / 6, rel=1e-3)
    assert totals["incoherent_error"] == pytest.approx(0, abs=1e-15)


def test_loops_count_in_full_and_branches_once(backend):
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(5)):
        circuit.ry(1.0, 0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.ry(2.0, 0)
    with otherwise:
        circuit.ry(0.5, 0)
    report, lookup = backend.report(circuit), backend.table().lookup
    assert report.circuit["gates"] == 7
    assert report.circuit["duration"] == pytest.approx(5 * lookup(1.0).duration + lookup(2.0).duration)
    assert "if_else" in str(report)


def test_wide_long_circuits_print_short(backend):
    circuit = QuantumCircuit(1000)
    circuit.h(range(1000))
    circuit.cz(range(999), range(1, 1000))
    report = backend.report(circuit)
    assert len(report.qubits) == len(report.gates) == 1000
    assert len(str(report).splitlines()) < 60
    assert len(report._repr_html_()) < 20_000


def test_an_empty_circuit(backend):
    report = backend.report(QuantumCircuit(2), simulate=True)
    assert (
        report.estimated_fidelity,
        report.circuit["simulated_fidelity"],
        report.circuit["total_bits"],
    ) == (1, 1, 0)
    assert "none" in str(report)


def test_exports_agree_and_keep_text_as_text(backend, tmp_path):
    circuit = QuantumCircuit(1, name="=1+1<script>\x1b[2J")
    circuit.ry(1.0, 0)
    circuit.append(backend.bitstream_gate("10000000", label='@SUM(1),"<b>'), [0])
    report = backend.report(circuit)
    report.to_json(tmp_path / "report.json")
    assert json.loads((tmp_path / "report.json").read_text()) == report.to_dict()
    rows = list(csv.DictReader(io.StringIO(report.to_csv())))
    assert float(rows[0]["infidelity"]) == report.gates[0]["infidelity"]
    assert rows[1]["rotation"] == "'@SUM(1),\"<b>"
    assert report.to_csv(table="circuit").splitlines()[1].startswith("'=1+1")
    assert "<script>" not in report._repr_html_()
    assert "&lt;b&gt;" in report._repr_html_()
    assert "\x1b" not in str(report)
