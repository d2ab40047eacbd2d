import json
import sys

import pytest
from qiskit import QuantumCircuit, qasm2

from qiskit_sfq import SFQBackend
from qiskit_sfq.cli.main import main
from qiskit_sfq.hardware import Cell, CellLibrary, controller_cost
from qiskit_sfq.hardware.netlist import decoder_logic

pytest.importorskip("amaranth")
CIRCUIT = QuantumCircuit(3)
for qubit, angle in enumerate((0.8, 1.5, 3.0)):
    CIRCUIT.ry(angle, qubit)


def test_a_chip_is_the_sum_of_its_qubits_and_takes_one_synthesis():
    decoder_logic.cache_clear()
    image = SFQBackend(alphabet="paper").export(CIRCUIT)
    cost = controller_cost(image)
    assert decoder_logic.cache_info().misses == 1
    chip = json.loads(cost.to_json())["chip"]
    assert chip["shift_register"]["junctions"] == 10 * sum(map(len, image.bitstreams().values()))
    for figure in ("junctions", "rsfq_power", "ersfq_power"):
        parts = [row[part][figure] for row in cost.qubits for part in ("memory", "decoder", "balancing")]
        assert min(parts) > 0 and chip["total"][figure] == pytest.approx(sum(parts))
    assert f"{chip['total']['junctions']:,}" in str(cost) and "meets timing" in cost._repr_html_()


def test_the_commands_write_and_count_the_same_memories(tmp_path, capsys):
    qasm2.dump(CIRCUIT, source := tmp_path / "circuit.qasm")
    (cells := tmp_path / "cells.json").write_text(json.dumps(CellLibrary(flip_flop=Cell(4, 1e-4)).to_dict()))
    assert main(["cost", str(source), "--alphabet", "paper", "--cells", str(cells), "--json"]) == 0
    chip = json.loads(capsys.readouterr().out)["chip"]
    assert chip["shift_register"]["junctions"] == 7 * chip["ticks"]
    assert (
        main(["export", str(source), "--alphabet", "paper", "--format", "verilog", "-o", str(tmp_path)]) == 0
    )
    rows = [row for path in tmp_path.glob("*.rom") for row in path.read_text().splitlines()[2:]]
    assert len("".join(rows)) == chip["memory_bits"]


def test_the_extra_is_named(backend, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "amaranth", None)
    with pytest.raises(ImportError, match=r"\[hardware\]"):
        backend.export(CIRCUIT).save_verilog(tmp_path)


def test_a_qubit_that_is_never_kicked_needs_no_shift_register():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.measure_all()
    rows = controller_cost(SFQBackend(clock_frequency=40e9).export(circuit)).qubits
    assert [row["shift_register"]["junctions"] > 0 for row in rows] == [True, False]
