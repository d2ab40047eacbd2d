"""What users type on the command line, and the files that they give it."""

import json
import math
from pathlib import Path

import pytest

from qiskit_sfq import build_table
from qiskit_sfq.cli import circuits
from qiskit_sfq.cli.main import main

QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
FLIP = QASM2 + "qreg q[1];\nx q[0];\n"


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, with a circuit in c.qasm. It gives the JSON or the error."""
    monkeypatch.chdir(tmp_path)

    def run(line, circuit=FLIP, status=0):
        Path("c.qasm").write_text(circuit, encoding="utf-8")
        assert main([*line.split(), "--json"] if line else []) == status
        out, run.err = capsys.readouterr()
        assert not status or run.err.count("\n") == 1
        return run.err if status else json.loads(out)

    return run


def test_units_give_the_same_as_plain_numbers(call):
    plain = call("report c.qasm --anharmonicity -250e6 --t1 100e-6 --readout-error 0.01 --jitter 1e-12")
    for flags in (
        "--frequency 5GHz --anharmonicity -250MHz --t1 100us --readout-error 1% --jitter=1ps",
        "--anharmonicity \u2212250 MHz --t1 100 µs --readout-error 1 % \u2014jitter 1e\u221212 --levels 7.0",
    ):
        assert call(f"report c.qasm {flags}") == plain
    assert sum(call("run c.qasm --shots 1e4")["counts"].values()) == 10_000
    rows = call("table --angle pi/2 -pi/2 \u2212π/2 90 deg -1")["lookups"]
    assert [row["angle"] for row in rows] == [math.pi / 2, -math.pi / 2, -math.pi / 2, math.pi / 2, -1]
    assert call.err == ""


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("report c.qasm --t1 100", "for 100 us write"),
        ("table --angle 90", "for 90 degrees write"),
        ("table --error 0.9999", "for a fidelity of 0.9999 write 0.0001"),
    ],
)
def test_a_likely_slip_is_told_once(call, line, advice):
    call(line)
    assert call.err.count(advice) == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "give a command"),
        ("reprot c.qasm", "unknown command 'reprot'"),
        ("report", "required: FILE"),
        ("report c.qasm --t1 5GHz", "--t1: '5GHz' is a frequency, not a time"),
        ("report c.qasm --kick_angle 0.02", "did you mean --kick-angle?"),
        ("report c.qasm d.qasm", "unexpected argument 'd.qasm'"),
        ("report c.qasm --cz-error 0.99", "for a fidelity of 0.99 write 0.01"),
        ("run c.qasm --shots 2.5", "not a whole number"),
        ("report .", ".: "),
        ("report c.qasm --table c.qasm", "not JSON"),
        ("table --qubit 1", "needs --chip"),
    ],
)
def test_a_bad_command_line_gets_one_line(call, line, cause):
    assert cause in call(line, status=2)


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [
        (RecursionError(), 2, "nested too deeply"),
        (TypeError("no\ngood"), 2, "no good"),
        (MemoryError(), 1, "out of memory"),
        (KeyError("x"), 1, "KeyError"),
        (type("PanicException", (BaseException,), {})("oh"), 1, "Rust"),
    ],
)
def test_no_failure_gives_a_traceback_unless_asked(call, monkeypatch, error, status, text):
    def fail(_):
        raise error

    monkeypatch.setattr(circuits, "_read", fail)
    assert text in call("report c.qasm", status=status)
    with pytest.raises(type(error)):
        call("report c.qasm --traceback")


@pytest.mark.parametrize(
    "line",
    [
        "export c.qasm --table t.json -o t.json",
        "export c.qasm --table t.json -o link.json",
        "export c.qasm --table link.json -o out/../t.json",
        "export c.qasm -o own.inc --replace",
        "export c.qasm --table out/q0.bits --format bitstreams -o out",
        "table --table t.json --share-ramps 4 -o ~/t.json",
        "table --chip chip.json -o chip.json",
    ],
)
def test_no_input_is_overwritten(call, line, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("out").mkdir()
    for name in ("t.json", "out/q0.bits"):
        build_table().save(name)
    Path("link.json").symlink_to("t.json")
    Path("own.inc").write_text("gate flip a { x a; }")
    Path("chip.json").write_text('{"format": "qiskit-sfq-chip", "version": 1}')
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    assert "would overwrite the input" in call(line, FLIP + 'include "own.inc";', status=2)
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("header", [QASM2, QASM3], ids=["qasm2", "qasm3"])
def test_included_files_are_read_like_the_main_one(call, header):
    Path("lib").mkdir()
    Path("lib/outer.inc").write_text("// Zoë\r\ninclude “inner.inc”;\r\n", encoding="utf-16")
    Path("lib/inner.inc").write_text("gate sx a { x a; }\ngate sx_own a { h a; }\n")
    text = header.replace('"', "”") + 'include "lib/outer.inc";\nqreg q[1];\nsx q[0];\n'
    assert call("run c.qasm --shots 50 --seed 1", text)["counts"] == {"1": 50}
    assert "c.qasm:6: " in call("run c.qasm", text + "x r[0];", status=2)
    Path("lib/inner.inc").write_text("\ngate sx a { nothing a; }")
    assert "inner.inc:2: " in call("run c.qasm", text, status=2)
    Path("lib/inner.inc").write_text('include "outer.inc";')
    assert "includes itself" in call("run c.qasm", text, status=2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "OPENQASM 2.0;\nqreg q[1];\nh q[0];",
            ":3: the gate 'h' is not defined: put include \"qelib1.inc\";",
        ),
        ("OPENQASM 3;\nqubit q;\nh q;", ":3: the gate 'h' is not defined: put include \"stdgates.inc\";"),
        ('OPENQASM 3; include "qelib1.inc";', 'come from include "stdgates.inc"'),
        ('OPENQASM 2.0; include "stdgates.inc";', 'come from include "qelib1.inc"'),
        (QASM2 + 'include "gone.inc";', ":3: the included file gone.inc does not exist"),
        (FLIP + "/* x q[0];", ":5: this comment is never closed"),
        (FLIP + f"x q[{2**70}];", ":5: this index is too large"),
        (QASM3 + "qubit[2 * 60000] q;", "declares 120,000"),
        (QASM3 + "qreg q[60000]; creg c[60000];", "declares 120,000"),
        ('{"format": "qiskit-sfq-chip"}', "a chip goes after --chip"),
    ],
    ids=range(10),
)
def test_a_bad_circuit_file_names_the_cause(call, text, cause):
    assert cause in call("report c.qasm", text, status=2)


@pytest.mark.parametrize(
    ("angle", "warned"),
    [
        ("1/2", True),
        ("1/2*pi", True),
        ("-(1+2)/2", True),
        ("pi*1/2", False),
        ("4/2", False),
        ("1.0/2", False),
    ],
)
def test_a_warning_where_openqasm_3_drops_a_remainder(call, angle, warned):
    call("report c.qasm", QASM3 + f"qubit q;\nry({angle}) q;")
    assert ("c.qasm:4: in OpenQASM 3" in call.err) == warned


@pytest.mark.parametrize("header", [QASM2, QASM3], ids=["qasm2", "qasm3"])
def test_deep_and_doubling_definitions(call, header):
    def chain(count, calls):
        gates = "".join(f"gate g{i + 1} a {{ {f'g{i} a; ' * calls}}}\n" for i in range(count))
        return f"{header}gate g0 a {{ x a; }}\n{gates}qreg q[1];\ng{count} q[0];"

    assert call("run c.qasm --shots 20 --seed 1", chain(10, 1))["counts"] == {"1": 20}
    assert "c.qasm: gates are defined by other gates more than" in call("run c.qasm", chain(200, 1), status=2)
    assert "the limit" in call("run c.qasm", chain(30, 2), status=2)
