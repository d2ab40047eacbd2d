import codecs
import json
import sys

import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile

from qiskit_sfq import MemoryImage, ScheduleTable
from qiskit_sfq.cli.main import main

QASM2 = """// Angle θ for a café
OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
creg c[2];
ry(1.0) q[0];
cx q[0],q[1];
sx q[1];
measure q -> c;
"""
QASM3 = "/* café */\n" + qasm3.dumps(QuantumCircuit.from_qasm_str(QASM2.partition("\n")[2]))
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16, no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "cp1252": lambda text: text.encode("cp1252", "replace"),
    "shift-jis": lambda text: text.replace("café", "表").encode("shift_jis"),
}


@pytest.fixture
def call(capsys, tmp_path):
    def run(command, content, *flags, status=0):
        path = tmp_path / "circuit.qasm"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        assert main([command, *([str(path)] if content is not None else []), *map(str, flags)]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in flags else out

    return run


@pytest.mark.parametrize("text", [QASM2, QASM3], ids=["qasm2", "qasm3"])
@pytest.mark.parametrize("saved", SAVED)
def test_however_a_file_was_saved(call, text, saved):
    assert call("report", SAVED[saved](text), "--json") == call("report", QASM2, "--json")


def test_qpy_with_or_without_schedules(call, backend, tmp_path):
    circuit = QuantumCircuit.from_qasm_str(QASM2.partition("\n")[2])
    for version in (circuit, transpile(circuit, backend)):
        with open(tmp_path / "saved.qpy", "wb") as file:
            qpy.dump(version, file)
        raw = (tmp_path / "saved.qpy").read_bytes()
        assert call("report", raw, "--json")["qubits"] == call("report", QASM2, "--json")["qubits"]
    assert "not a QPY file" in call("report", raw[:40], status=2)


def test_run(call):
    found = call("run", QASM2, "--shots", 500, "--seed", 1, "--json")
    assert found == call("run", QASM2, "--shots", 500, "--seed", 1, "--json")
    assert sum(found["counts"].values()) == 500
    assert (
        call("run", QASM2, "--ramp-cycles", 0, "--json")["leaked_population"]
        > 50 * found["leaked_population"]
    )
    assert "every qubit was measured" in call("run", QASM2.replace("measure q -> c;", ""))


def test_a_files_own_gate_wins_over_qiskits(call):
    text = 'OPENQASM 2.0; include "qelib1.inc"; gate sx a { x a; } qreg q[1]; sx q[0];'
    assert call("run", text, "--shots", 50, "--seed", 1, "--json")["counts"] == {"1": 50}


def test_tables_and_device_flags(call, tmp_path):
    device, path = (
        ["--frequency", "4.8e9", "--anharmonicity", "-230e6", "--clock-multiple", 4],
        tmp_path / "table.json",
    )
    words = ["--alphabet", "0000,1000,0100", "--ramp-cycles", 4]
    found = call("table", None, *device, *words, "--angle", -1, "-o", path, "--json")
    assert found["median_error"] == ScheduleTable.load(path).median_error
    assert found["lookups"][0]["axis"] == 2
    assert (
        call("report", QASM2, "--table", path, "--json")["gates"]
        == call("report", QASM2, *device, *words, "--json")["gates"]
    )
    assert "another device" in call("report", QASM2, "--table", path, "--frequency", 5e9, status=2)
    assert call("table", None, "--bits", 13, "--json")["bits"] in (12, 13)
    assert "up to 9 bits" in call("table", None, "--share-ramps", 4)


def test_export_and_compare(call, tmp_path):
    call("export", QASM2, "-o", tmp_path / "image.json")
    assert (
        MemoryImage.load(tmp_path / "image.json").bits
        == call("report", QASM2, "--json")["circuit"]["total_bits"]
    )
    assert (
        len(call("export", QASM2, "-o", tmp_path / "bits", "--format", "bitstreams", "--json")["files"]) == 2
    )
    assert "overwrite" in call("export", QASM2, "-o", tmp_path / "circuit.qasm", status=2)
    assert "DRAG wins on error" in call("compare", QASM2)


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (QASM2.replace("sx q", "sx r"), [], "circuit.qasm:8: 'r' is not defined"),
        ('OPENQASM 3;\ninclude "stdgates.inc";\nqubit q;\nh r;', [], "circuit.qasm:4:"),
        ("OPENQASM 3;\nqubit q;\nh q q;", [], "circuit.qasm:3:"),
        ("", [], "holds no circuit"),
        (b"\x89PNG\r\n\x1a\n\xff\xfe", [], "circuit.qasm:1: not OpenQASM"),
        ("OPENQASM 2.0; qreg q[4000000000];", [], "limit"),
        (QASM2, ["--frequency", 5], "5e9 for 5 GHz"),
        (QASM2, ["--table", "nowhere.json"], "nowhere.json: No such file"),
    ],
    ids=range(8),
)
def test_bad_input_gets_one_line(call, content, flags, cause):
    message = call("report", content, *flags, status=2)
    assert cause in message
    assert message.count("\n") == 1


def test_missing_extras_are_named(call, monkeypatch, tmp_path):
    for module in ("qiskit_qasm3_import", "qiskit_aer", "matplotlib.pyplot"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "qiskit-sfq[qasm3]" in call("report", QASM3, status=2)
    assert "qiskit-sfq[aer]" in call("run", QASM2, "--method", "aer", status=2)
    assert "qiskit-sfq[plot]" in call("paper", None, "-o", tmp_path, status=2)
