import json
import math
import re
import sys
from collections import Counter

import pytest
from qiskit import QuantumCircuit, qasm2

from qiskit_sfq import SFQBackend, plots
from qiskit_sfq.cli.main import main
from qiskit_sfq.hardware import Cell, CellLibrary, controller_cost

CIRCUIT = QuantumCircuit(3)
for qubit, angle in enumerate((0.8, 1.5, 3.0)):
    CIRCUIT.ry(angle, qubit)


def test_a_chip_is_the_sum_of_its_qubits_and_needs_no_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "amaranth", None)
    image = SFQBackend(alphabet="paper").export(CIRCUIT)
    cost = controller_cost(image)
    chip = json.loads(cost.to_json())["chip"]
    assert chip["shift_register"]["junctions"] == 10 * sum(map(len, image.bitstreams().values()))
    for figure in ("junctions", "rsfq_power", "ersfq_power"):
        parts = [row[part][figure] for row in cost.qubits for part in ("memory", "decoder", "balancing")]
        assert min(parts) > 0 and chip["total"][figure] == pytest.approx(sum(parts))
    assert f"{chip['total']['junctions']:,}" in str(cost) and "meets timing" in cost._repr_html_()


def cells_in(folder):
    """The cells under the top module of netlist.v, read from its text alone."""
    bodies = dict(re.findall(r"module (\w+) (.*?)endmodule", (folder / "netlist.v").read_text(), re.DOTALL))

    def count(name):
        if name not in bodies:
            return Counter([name.removeprefix("sfq_")])
        parts = Counter(re.findall(r"^ +(\w+) \w+ \(", bodies[name], re.MULTILINE))
        return sum(
            (Counter({k: n * times for k, n in count(p).items()}) for p, times in parts.items()), Counter()
        )

    return count("sfq_player")


@pytest.mark.parametrize("clock", [None, 40e9])
def test_the_count_is_that_of_the_written_netlist(clock, tmp_path):
    circuit = QuantumCircuit(3, 1)
    with circuit.for_loop(range(5)):
        circuit.h([0, 2])
        circuit.measure(0, 0)
    image = SFQBackend(clock_frequency=clock).export(circuit)
    image.save_netlist(tmp_path)
    # RSFQlib's junctions and microamperes.
    figures = {"jtl": (2, 350), "split": (3, 525), "merge": (7, 775), "dff": (7, 775), "ndro": (11, 1125)}
    figures |= {"and2": (15, 1225), "or2": (12, 1200), "xor": (11, 950), "not": (8, 642)}
    cells, chip = cells_in(tmp_path), controller_cost(image).chip
    junctions, bias = (sum(figures[kind][k] * count for kind, count in cells.items()) for k in (0, 1))
    assert chip["total"]["junctions"] == junctions and sum(chip["cell_counts"].values()) == cells.total()
    assert chip["total"]["ersfq_power"] == pytest.approx(bias * 1e-6 * 2.0678338e-15 * 40e9)
    assert 0 <= chip["least_slack"] < 25e-12 and 40e9 <= chip["fastest_clock"] < 1 / 13.4e-12
    dearer = controller_cost(image, cells=CellLibrary(delay=Cell(3, 1e-3)), narrow_accumulator=True)
    assert dearer.chip["total"]["junctions"] == junctions + cells["jtl"]
    assert "changes nothing" in dearer.notes[-1]


def test_the_plot_has_each_tables_junctions_and_error():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    backends = {"paper": SFQBackend(alphabet="paper"), "ours": SFQBackend()}
    half_turn = QuantumCircuit(1)
    half_turn.ry(math.pi, 0)
    ax = plots.plot_junctions(backends, gates=1)
    for (junctions, error), backend in zip(ax.lines[0].get_xydata(), backends.values(), strict=True):
        assert junctions == controller_cost(backend.export(half_turn)).chip["total"]["junctions"]
        assert error == backend.table().median_error
    pyplot.close(ax.figure)
    with pytest.raises(TypeError, match="dict of labels"):
        plots.plot_junctions([SFQBackend()])


def test_an_image_that_plays_nothing_costs_nothing():
    chip = json.loads(controller_cost(SFQBackend().export(QuantumCircuit(1))).to_json())["chip"]
    assert (chip["total"]["junctions"], chip["least_slack"], chip["fastest_clock"]) == (0, None, None)


def test_the_commands_write_and_count_the_same_cells(tmp_path, capsys):
    qasm2.dump(CIRCUIT, source := tmp_path / "circuit.qasm")
    (cells := tmp_path / "cells.json").write_text(json.dumps(CellLibrary(flip_flop=Cell(4, 1e-4)).to_dict()))
    assert main(["cost", str(source), "--alphabet", "paper", "--cells", str(cells), "--json"]) == 0
    chip = json.loads(capsys.readouterr().out)["chip"]
    assert chip["shift_register"]["junctions"] == 7 * chip["ticks"]
    assert (
        main(["export", str(source), "--alphabet", "paper", "--format", "netlist", "-o", str(tmp_path)]) == 0
    )
    assert cells_in(tmp_path).total() == sum(chip["cell_counts"].values())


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
