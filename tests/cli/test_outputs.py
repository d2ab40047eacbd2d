import json
from pathlib import Path

import pytest

from qiskit_sfq import Chip, SFQBackend
from qiskit_sfq.cli.main import main
from qiskit_sfq.search.table_request import TableRequest

CHIP = Path(__file__).parents[2] / "examples" / "coupled_chip.json"


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("x.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; x q[0];')
    Path("chip.json").write_bytes(CHIP.read_bytes())

    def call(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        return err if status else out

    return call


@pytest.mark.parametrize(
    ("line", "mine"),
    [
        ("export x.qasm -o out/a.json", "a.json"),
        ("export x.qasm --format readmemb -o out", "events.mem"),
        ("export x.qasm --format bitstreams -o out", "q0.bits"),
        ("export x.qasm --format verilog -o out", "testbench.v"),
        ("export x.qasm --format netlist -o out", "cells.v"),
        ("table -o out/a.json", "a.json"),
        ("table --shipped out", "4x-paper-2.json"),
        ("clock --chip chip.json -o out/a.json", "a.json"),
        ("plan --chip chip.json --spread 20MHz -o out/a.json", "a.json"),
        ("calibrate -o out/a.json", "a.json"),
        ("alphabets -o out/a.json", "a.json"),
        ("paper -o out", "robustness.png"),
    ],
)
def test_a_users_file_stops_a_command_before_its_work(line, mine, call, monkeypatch):
    if line.startswith("paper"):
        pytest.importorskip("matplotlib")
    monkeypatch.delattr(SFQBackend, "export")
    monkeypatch.delattr(TableRequest, "search")
    Path("out").mkdir()
    Path("out", mine).write_text("mine")
    assert f"{mine} is not a file that qiskit-sfq wrote" in call(line, 2)
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {mine: "mine"}


def test_replace_spares_only_the_inputs(call):
    Path("a.json").write_text("mine")
    call("export x.qasm -o a.json --replace")
    assert json.loads(Path("a.json").read_text())["format"] == "qiskit-sfq-image"
    assert "overwrite the input" in call("export x.qasm -o x.qasm --replace", 2)


def test_json_is_not_written_into_a_spreadsheet(call):
    assert "name the output plan.json" in call("table -o plan.CSV", 2)
    assert not Path("plan.CSV").exists()


@pytest.mark.parametrize(
    ("line", "kind", "key"),
    [
        ("run x.qasm", "run", "counts"),
        ("export x.qasm -o a.json", "export", "image_bits"),
        ("table", "lookups", "schedules"),
        ("alphabets", "recipes", "recipes"),
    ],
)
def test_json_has_a_format_and_a_version(line, kind, key, call):
    printed = json.loads(call(f"{line} --json"))
    assert (printed["format"], printed["version"]) == (f"qiskit-sfq-{kind}", 1) and printed[key]


def test_a_sheet_with_no_frequencies_can_be_planned(call):
    Path("qubits.csv").write_text("Qubit,Anharmonicity (MHz)\nD1,-310\nZ1,-310\n")
    Path("couplers.csv").write_text("Qubit A,Qubit B,J (MHz)\nD1,Z1,2\n")
    call("plan --chip qubits.csv --couplers couplers.csv --spread 10MHz --samples 20 -o planned.csv")
    assert "Frequency" in Path("planned.csv").read_text() and "D1" in Path("planned.csv").read_text()


def test_flags_take_the_names_of_a_sheet(call):
    for first, second in (("end-L", "end-R"), ("Q1", "D1")):
        Path("qubits.csv").write_text(
            f"Qubit,Frequency (GHz)\n{first},4.9\n{second},4.8\nChip average,4.85\n"
        )
        assert Chip.from_csv("qubits.csv").names == (first, second)
    Path("couplers.csv").write_text("Qubit A,Qubit B,J (MHz)\nQ1,D1,2\n")
    flags = "--chip qubits.csv --couplers couplers.csv --spread 10MHz --samples 20 --fixed"
    call(f"plan {flags} D1 -o planned.json")
    assert Chip.load("planned.json").qubit(1).transmon.frequency == 4.8e9
    assert "no qubit named 'X9'" in call(f"plan {flags} X9", 2)
