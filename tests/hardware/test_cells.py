import json

import pytest

from qiskit_sfq.hardware import Cell, CellLibrary


def test_a_shift_registers_bit():
    assert CellLibrary().price({"flip_flop": 1, "splitter": 1}, 40e9) == pytest.approx(
        {"junctions": 10, "rsfq_power": 3.38e-6, "ersfq_power": 0.1075e-6}, rel=1e-3
    )


def test_an_accumulators_gates():
    gates = {"and_gate": 124, "or_gate": 147, "xor_gate": 63, "not_gate": 34, "flip_flop": 25}
    assert CellLibrary().price(gates, 40e9)["junctions"] == 4764


def test_a_library_is_read_from_its_file(tmp_path):
    library = CellLibrary(and_gate=Cell(9, 1e-3), merger=Cell(5, 1e-3), bias_voltage=1e-3)
    (path := tmp_path / "cells.json").write_text(json.dumps(library.to_dict()))
    assert CellLibrary.load(path) == library


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"and_gate": {"junctions": 9, "bias": 525}}, "and_gate.*the unit is A"),
        ({"and_gate": {"junctions": 9}}, "and_gate must have"),
        ({"nand": {}}, "nand"),
        ({"bias_voltage": 2.6}, "the unit is V"),
        ({"version": 3}, "upgrade"),
    ],
)
def test_a_faulty_library_is_refused(tmp_path, change, cause):
    (path := tmp_path / "cells.json").write_text(json.dumps(CellLibrary().to_dict() | change))
    with pytest.raises(ValueError, match=cause):
        CellLibrary.load(path)
