"""The command line's chip files give what the same chips give in Python."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import Chip, ChipQubit, Coupler, ScheduleTable, SFQBackend, Transmon, build_table
from qiskit_sfq.analysis import choose_clock
from qiskit_sfq.cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"
LOCKED = Chip.load(EXAMPLES / "locked_chip.json")
COUPLED = Chip.load(EXAMPLES / "coupled_chip.json")
QASM = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; x q[0]; cx q[0],q[1]; cx q[1],q[2];'


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LOCKED.save("locked.json")
    COUPLED.save("coupled.json")
    Chip(ChipQubit(kick_angle=0.024)).save("weak.json")
    Path("chain.qasm").write_text(QASM)
    Path("x.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; x q[0];')

    def run(line, status=0):
        assert main([*line.split(), "--json"]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return run


def reported(chip):
    backend = SFQBackend(chip=chip)
    circuit = transpile(QuantumCircuit.from_qasm_str(QASM), backend, optimization_level=2, seed_transpiler=0)
    return json.loads(backend.report(circuit).to_json())["qubits"]


def test_flags_replace_a_files_values_on_every_qubit_and_coupler(call):
    assert call("report chain.qasm --chip locked.json")["qubits"] == reported(LOCKED)
    changed = LOCKED.replace(
        qubits=[replace(q, transmon=replace(q.transmon, t1=30e-6)) for q in LOCKED.qubits],
        couplers=[Coupler((0, 1)), Coupler((1, 2), error=0.005)],
        cz_duration=100e-9,
    )
    found = call("report chain.qasm --chip locked.json --t1 30us --cz-duration 100ns")["qubits"]
    assert found == reported(changed) != reported(LOCKED)


def test_the_actual_chip_plays_what_was_designed_for_the_other(call):
    # Kicks that are a fifth too weak turn by 0.8 pi, which leaves cos²(0.4 pi) = 0.095 behind.
    counts = call("run x.qasm --actual-chip weak.json --shots 1e4 --seed 1")["counts"]
    assert counts["0"] == pytest.approx(955, abs=100)
    counts = call("run x.qasm --actual-chip weak.json --kick-angle 0.024 --ramp-cycles 2 --seed 1")["counts"]
    assert counts.get("0", 0) < 5


def test_one_qubit_of_a_coupled_chip_is_taken_dressed(call):
    call("table --chip coupled.json --qubit 1 --ramp-cycles 2 -o t.json")
    qubit, table = COUPLED.dressed(1), ScheduleTable.load("t.json")
    assert table.mismatch(qubit.transmon, qubit.kick_angle, clock_frequency=40e9) == []
    assert table.transmon.frequency == pytest.approx(4_769_949_642, abs=100)


@pytest.mark.parametrize("kicks", [{"kick_width": 8e-12}, {"kick_loss": 1e-4, "kick_dephasing": 3e-4}])
def test_tables_are_made_for_the_chips_own_kicks(call, kicks):
    Chip(ChipQubit(**kicks)).save("kicks.json")
    for flags in ("--ramp-cycles 2", "--bits 13"):
        call(f"table --chip kicks.json {flags} -o t.json")
        table = ScheduleTable.load("t.json")
        assert table.to_dict() == SFQBackend(alphabet=table.alphabet, **kicks).table().to_dict()
    assert table.bits <= 13


def test_a_coupled_qubit_gets_the_table_that_the_backend_plays(call):
    call("table --chip coupled.json --qubit 1 --ramp-cycles 2 -o t.json")
    assert (
        ScheduleTable.load("t.json").to_dict() == SFQBackend(chip=COUPLED, ramp_cycles=2).table(1).to_dict()
    )


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("line", ["table --bits 14", "table --share-ramps 2", "compare --angle 1"])
def test_leaving_the_neighbours_out_is_said(call, capsys, line):
    short = [] if "bits" in line else ["--ramp-cycles", "2"]
    assert main([*line.split(), *short, "--chip", "coupled.json", "--qubit", "1"]) == 0
    assert "alone" in capsys.readouterr().err


def test_a_table_brings_its_shared_clock(call):
    build_table(Transmon(4.8e9), clock_frequency=40e9, ramp_cycles=2).save("t.json")
    flags = "--frequency 4.8GHz --clock-frequency 40GHz --ramp-cycles 2"
    assert call("report x.qasm --table t.json")["gates"] == call(f"report x.qasm {flags}")["gates"]


def test_comparing_one_qubit_of_a_chip(call):
    found = call("compare --angle pi --chip locked.json --qubit 1")
    assert found["rows"] == call("compare --angle pi --t1 60us --t2 40us")["rows"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("table --chip coupled.json", "choose one with --qubit"),
        ("table --chip coupled.json --qubit 2", "--qubit must be between 0 and 1"),
        ("compare x.qasm --chip locked.json --qubit 1", "--qubit goes with --angle"),
        (
            "report x.qasm --chip coupled.json --frequency 5GHz",
            "all the qubits of coupled.json one frequency",
        ),
        ("report x.qasm --chip coupled.json --clock-multiple 8", "couplings need a shared clock"),
        ("report x.qasm --chip coupled.json --cz-error 1%", "this chip has none"),
        ("report x.qasm --clock-frequency 41GHz --clock-multiple 8", "give only one of the two"),
        ("report x.qasm --chip x.qasm", "x.qasm: line 1"),
    ],
)
def test_flags_that_do_not_go_together(call, line, cause):
    assert cause in call(line, status=2)


def test_an_alphabet_implies_its_clock(call):
    assert call("table --alphabet 00,10 --ramp-cycles 1")["alphabet"]["clock_multiple"] == 2
    words = "report x.qasm --alphabet 0000,1000 --ramp-cycles 1"
    assert call(words)["gates"] == call(f"{words} --clock-multiple 4")["gates"]


def test_choosing_a_clock(call):
    found = call("clock --chip coupled.json --range 39.5GHz 40GHz 500MHz -o best.json")
    expected = choose_clock(COUPLED, [39.5e9, 40e9])
    assert found == expected.to_dict()
    assert Chip.load("best.json") == COUPLED.replace(clock_frequency=expected.best)
    assert call("clock --frequency 4.8GHz --clock-frequency 41GHz")["best"] == 41e9
    assert "give STEP a unit" in call("clock --range 36GHz 44GHz 0.5", status=2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run x.qasm --clock-frequency 40", "write 40e9"),
        ("run x.qasm --chip coupled.json --t1 50us", "qubit 0 has its t2 from coupled.json, so give --t2"),
        ("run x.qasm --chip coupled.json --t2 1ms", "qubit 0 has its t1 from coupled.json"),
        ("compare --angle 1 --chip coupled.json --qubit 1 --t1 50us", "qubit 1 has its t2 from coupled.json"),
        ("run x.qasm --chip coupled.json --clock-multiple 8", "replace the shared clock of coupled.json"),
        # The circuit is missing too, so these come before any work.
        ("export none.qasm -o weak.json --format readmemb", "it is a file, and the output is a folder"),
        ("export none.qasm -o weak.json/deeper --format bitstreams", "there is no folder"),
        ("export none.qasm -o .", "it is a folder, and the output is a file"),
        ("export none.qasm -o none/image.json", "there is no folder"),
        ("paper -o weak.json", "it is a file"),
    ],
)
def test_a_message_names_the_cause(call, line, message):
    assert message in call(line, status=2)


def test_a_chip_from_tables(call):
    Path("q.csv").write_text("Qubit,f01 (GHz)\nQ0,4.85\nQ1,4.77\n")
    Path("c.csv").write_text("Pair\nQ0-Q1\n")
    flags = "--chip q.csv --couplers c.csv --strength 2MHz --anharmonicity -310MHz"
    call(f"clock {flags} --dressed --clock-frequency 40GHz -o best.json")
    options = {"strength": 2e6, "dressed": True, "defaults": {"anharmonicity": -310e6}}
    expected = Chip.from_csv("q.csv", "c.csv", clock_frequency=40e9, **options)
    assert Chip.load("best.json").qubit(0).transmon.frequency == expected.qubit(0).transmon.frequency < 4.85e9
    assert "give --clock-frequency" in call(f"report x.qasm {flags}", 2)
    assert "--strength 2e6" in call("report x.qasm --chip q.csv --couplers c.csv", 2)
    assert "needs --chip FILE.csv" in call("report x.qasm --chip coupled.json --dressed", 2)


def test_a_chip_file_may_be_named_like_a_table_and_the_real_chip_may_be_one(call):
    Path("weak.txt").write_text(Path("weak.json").read_text())
    Path("weak.csv").write_text("Qubit,f01 (GHz),Kick angle (rad)\n0,5,0.024\n")
    text, table = (call(f"run x.qasm --actual-chip weak.{end} --seed 1")["counts"] for end in ("txt", "csv"))
    assert text == table and text["0"] > 50
