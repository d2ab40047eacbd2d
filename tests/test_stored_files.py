"""Files saved by each released format version must keep opening. Add samples; never regenerate them."""

from pathlib import Path

import pytest
from qiskit import qpy

from qiskit_sfq import MemoryImage, ScheduleTable, SFQBackend

V1 = Path(__file__).parent / "data" / "v1"


def test_version_1_table():
    table = ScheduleTable.load(V1 / "table.json")
    assert (table.transmon.frequency, table.kick_angle, len(table.schedules)) == (4.9e9, 0.05, 68)
    assert table.median_error == pytest.approx(5.269777e-4, rel=1e-5)
    assert table.lookup(1).train_length == 16


def test_version_1_image():
    image = MemoryImage.load(V1 / "image.json")
    assert image.bits == 222
    assert [(len(bits), bits.count("1")) for bits in image.bitstreams().values()] == [(2384, 55), (2384, 45)]


def test_version_1_circuit_plays_the_bitstreams_of_its_image():
    table = ScheduleTable.load(V1 / "table.json")
    backend = SFQBackend(transmon=table.transmon, kick_angle=table.kick_angle, table=table)
    with open(V1 / "circuit.qpy", "rb") as file:
        (circuit,) = qpy.load(file)
    assert backend.export(circuit).bitstreams() == MemoryImage.load(V1 / "image.json").bitstreams()
    assert backend.report(circuit).estimated_fidelity == pytest.approx(0.993415862, abs=1e-8)
