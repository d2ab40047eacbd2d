"""Stim files on the command line."""

import json
from pathlib import Path

import pytest

from qiskit_sfq import Chip, Coupler, Transmon
from qiskit_sfq.cli.main import main

pytest.importorskip("stim")

CODE = (Path(__file__).parents[2] / "examples" / "repetition_code.stim").read_text()


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """Run a command on c.stim, beside a chip that is a line of three. It gives the JSON and the errors."""
    monkeypatch.chdir(tmp_path)
    Chip([Transmon()] * 3, couplers=[Coupler((0, 1)), Coupler((1, 2))]).save("line.json")

    def run(line, text=CODE, status=0, encoding="utf-8"):
        Path("c.stim").write_text(text, encoding=encoding)
        command, *flags = line.split()
        assert main([command, "c.stim", *flags, "--json"]) == status
        out, err = capsys.readouterr()
        return out and json.loads(out), err

    return run


def test_a_run_keeps_every_rounds_result(call):
    result, _ = call("run --seed 1", "REPEAT 3 {\r\nX\xa05\r\nM 5 9\r\n}", encoding="utf-16")
    assert max(result["counts"], key=result["counts"].get) == "010001"


def test_the_memory_does_not_grow_with_the_rounds(call):
    few, many = (call("export -o i.json", CODE.replace("REPEAT 4", f"REPEAT {n}"))[0] for n in (600, 1000))
    assert few["image_bits"] == many["image_bits"]


def test_ideal_measurements_get_a_warning(call):
    assert "are perfect and take no time" in call("report")[1]
    assert "measurements take no time" in call("report --readout-error 1%")[1]
    assert not call("report --readout-error 1% --measure-duration 250ns")[1]


def test_qubits_lie_in_rising_order_and_are_not_routed(call):
    result, _ = call("report --chip line.json", "I 2 4\nH 8\nM 8")
    assert {gate["qubit"] for gate in result["gates"]} == {2}
    far = "H 2 4 8\nCX 8 2"
    assert (
        "'CX 8 2' needs a coupler between the chip's qubits 0 and 2"
        in call("run --chip line.json", far, 2)[1]
    )
    assert call("run --chip line.json --qubits 0 2 1", far)[0]["counts"]
    assert "uses 5 qubits, and the chip has 3" in call("cost --chip line.json", CODE, 2)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H 0\nREPEAT 2 {\n  X_ERROR(0.1) 0\n}", "c.stim:3: 'X_ERROR(0.1) 0' has noise"),
        ("# T is no Clifford gate\nT 0", "c.stim:2: Stim cannot read 'T 0'"),
        ("H 0\nH é", "c.stim:2: Stim cannot read"),
        ("REPEAT 2 {\nH 0", "c.stim: Unterminated block"),
        ("REPEAT 2 {\n" * 30, "more than 20 deep"),
        ("", "no gate"),
    ],
)
def test_a_fault_is_named_with_its_line(call, text, message):
    assert message in call("report", text, 2)[1]
