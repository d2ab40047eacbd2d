import json

import pytest

from qiskit_sfq import Chip, SFQBackend, Transmon
from qiskit_sfq.cli.main import main


def test_diagnose_prints_what_the_backend_gives(capsys, tmp_path):
    transmons = [Transmon(frequency) for frequency in (4.85e9, 4.77e9, 4.85e9)]
    chip = Chip(transmons, clock_frequency=40e9, couplings={(0, 1): 2e6, (1, 2): 2e6})
    chip.save(path := tmp_path / "chip.json")
    assert main(["diagnose", "--chip", str(path), "--threshold", "1%", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == SFQBackend(chip=chip).diagnose(threshold=0.01).to_dict()


@pytest.mark.parametrize(
    ("qubits", "message"), [("3 1", ""), ("1", "2 different"), ("1 1", "2 different"), ("0 4", "--qubits")]
)
def test_a_circuit_is_put_on_the_qubits_that_are_named(capsys, tmp_path, qubits, message):
    Chip([Transmon()] * 4).save(chip := tmp_path / "chip.json")
    (circuit := tmp_path / "c.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; x q[0];')
    status = main(["report", str(circuit), "--chip", str(chip), "--json", "--qubits", *qubits.split()])
    out, err = capsys.readouterr()
    assert status == (2 if message else 0) and message in err
    assert message or {gate["qubit"] for gate in json.loads(out)["gates"]} == {3}


def test_plan_and_diagnose_take_the_same_flags(capsys, tmp_path):
    (qubits := tmp_path / "q.csv").write_text("qubit,frequency (GHz)\n0,4.85\n1,4.77\n")
    (couplers := tmp_path / "c.csv").write_text("qubit 1,qubit 2\n0,1\n")
    flags = "--strength 2MHz --anharmonicity -310MHz --clock-frequency 39GHz --t1 5us --jitter 1ps --json"
    shared = ["--chip", str(qubits), "--couplers", str(couplers), *flags.split()]
    plan = ["plan", *shared, *["--spread", "0MHz", "--samples", "10", "--fixed", "0", "1"]]
    assert main([*plan, "--threshold", "2%"]) == 0
    planned = json.loads(capsys.readouterr().out)
    assert main(["diagnose", *shared, "--max-error", "2%"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert planned["chip"] == found["chip"] and planned["max_error"] == found["threshold"] == 0.02
    assert planned["designed_error"] == pytest.approx(found["couplers"][0]["combined_error"])
    assert main([*plan, "--actual-chip", str(qubits)]) == 2


@pytest.mark.parametrize("file", ["planned.json", "planned.csv", "planned.xlsx"])
def test_names_last_through_a_saved_plan_to_its_diagnosis(capsys, tmp_path, file):
    transmons = [Transmon(frequency) for frequency in (4.85e9, 4.77e9, 4.85e9)]
    couplings, names = {(0, 1): 2e6, (1, 2): 2e6}, ("D1", "Z1", "D2")
    Chip(transmons, clock_frequency=40e9, couplings=couplings, names=names).save(path := tmp_path / "c.json")
    flags = ["--spread", "0MHz", "--samples", "10", "--fixed", "0", "1", "2", "--clock-frequency", "39GHz"]
    assert main(["plan", "--chip", str(path), *flags, "-o", str(tmp_path / file)]) == 0
    planned = capsys.readouterr().out
    assert "D2: 4.8500" in planned and "Z1-D2" in planned
    assert main(["diagnose", "--chip", str(tmp_path / file)]) == 0
    found = capsys.readouterr().out
    assert "2 of 2 couplers" in found
    assert all(words in found for words in ("Move qubit D", "D1-Z1", "qubit D2's 0-1"))
