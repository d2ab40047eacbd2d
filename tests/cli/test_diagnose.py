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
