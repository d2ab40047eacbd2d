import pytest

from qiskit_sfq.hardware import CellLibrary
from qiskit_sfq.hardware.netlist import count_cells, memory_cells, synthesize


def test_a_small_netlist_is_counted_as_by_hand():
    """The register holds (a & b) ^ a, and is the output."""
    cells = [
        ("$_AND_", {"A": 2, "B": 3, "Y": 4}),
        ("$_XOR_", {"A": 4, "B": 2, "Y": 5}),
        ("$_DFF_P_", {"C": 7, "D": 5, "Q": 6}),
    ]
    logic = count_cells(
        {
            "ports": {"out": {"direction": "output", "bits": [6, "0"]}},
            "cells": {
                kind: {"type": kind, "connections": {pin: [wire] for pin, wire in pins.items()}}
                for kind, pins in cells
            },
        }
    )
    # Three splitters for the clock, and one for a. Input a waits one tick, and the output two.
    assert logic.cells == {"and_gate": 1, "xor_gate": 1, "flip_flop": 1, "splitter": 4}
    assert (logic.balancing, logic.depth) == ({"flip_flop": 3, "splitter": 3}, 2)


def test_a_memory_of_one_row_has_no_read_logic():
    assert +memory_cells(1, 24) == {"memory_cell": 24, "splitter": 24}
    assert memory_cells(4, 2) == {
        "memory_cell": 8,
        "and_gate": 4,
        "or_gate": 6,
        "not_gate": 2,
        "splitter": 26,
    }


def test_an_accumulator_with_its_comparator_has_about_4800_junctions():
    hdl = pytest.importorskip("amaranth.hdl")
    m, phase, step, width, kick = hdl.Module(), hdl.Signal(24), hdl.Signal(24), hdl.Signal(24), hdl.Signal()
    m.d.sync += [phase.eq(phase + step), kick.eq(phase <= width)]
    cells = count_cells(synthesize(m, [step, width, kick])).cells
    del cells["splitter"]
    assert cells["flip_flop"] == 25
    assert CellLibrary().price(cells, 40e9)["junctions"] == pytest.approx(4800, rel=0.2)
