"""Files saved by each released format version must keep opening. Add samples; never regenerate them."""

import json
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.quantum_info import Statevector

from qiskit_sfq import Chip, MemoryImage, ScheduleTable, SFQBackend, Transmon, analysis, plan_frequencies
from qiskit_sfq.hardware import Cell, CellLibrary, controller_cost
from qiskit_sfq.transpiler.gates.pair import restore_pair
from qiskit_sfq.transpiler.gates.single import restore

V1, V2, V3 = (Path(__file__).parent / "data" / version for version in ("v1", "v2", "v3"))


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


def test_a_version_1_image_saves_as_version_2_and_loses_nothing(tmp_path):
    image = MemoryImage.load(V1 / "image.json")
    image.save(tmp_path / "image.json")
    assert MemoryImage.load(tmp_path / "image.json") == image
    assert image.qubits[0].frame is None


def test_version_2_image_and_its_text_files(tmp_path):
    image = MemoryImage.load(V2 / "image.json")
    assert image.bits == 866
    assert [(len(bits), bits.count("1")) for bits in image.bitstreams().values()] == [
        (8543, 3656),
        (8543, 221),
    ]
    written = {path.name: path.read_text() for path in image.save_readmemb(tmp_path)}
    assert written == {path.name: path.read_text() for path in (V3 / "readmemb").iterdir()}
    # Version 3 has other headers, and adds the events.
    assert {name: text.splitlines()[2:] for name, text in written.items() if name != "events.mem"} == {
        path.name: path.read_text().splitlines()[2:] for path in (V2 / "readmemb").iterdir()
    }


def test_version_2_circuit_holds_the_bitstreams_of_its_image():
    with open(V2 / "circuit.qpy", "rb") as file:
        (circuit,) = qpy.load(file)
    streams = {qubit: list(bits) for qubit, bits in MemoryImage.load(V2 / "image.json").bitstreams().items()}
    for instruction in circuit.data:
        if read := {"sfq": restore, "sfq2": restore_pair}.get(instruction.name):
            gate, stream = read(instruction.operation), streams[circuit.find_bit(instruction.qubits[0]).index]
            ticks = slice(gate.start, gate.start + gate.schedule.ticks)
            assert "".join(stream[ticks]) == gate.schedule.bitstream
            stream[ticks] = "0" * gate.schedule.ticks
    assert not any("1" in stream for stream in streams.values())
    assert Statevector(circuit).probabilities() == pytest.approx([0.5, 0, 0, 0.5], abs=1e-9)
    assert SFQBackend(chip=Chip.load(V2 / "image-chip.json")).report(circuit).estimated_fidelity > 0.995


def test_version_3_image_with_repeats_and_its_text_files(tmp_path):
    image = MemoryImage.load(V3 / "image.json")
    assert (image.bits, len(image.events)) == (248, 5 * (3 + 2))
    assert [len(memory.stored.levels()) for memory in image.qubits] == [0, 2]
    assert [(len(bits), bits.count("1")) for bits in image.bitstreams().values()] == [(5000, 44), (5000, 375)]
    written = {path.name: path.read_text() for path in image.save_readmemb(tmp_path)}
    assert written == {path.name: path.read_text() for path in (V3 / "readmemb-repeats").iterdir()}


def test_version_3_circuit_with_corrections_and_decoupling_pulses():
    with open(V3 / "coupled.qpy", "rb") as file:
        (circuit,) = qpy.load(file)
    streams = MemoryImage.load(V3 / "coupled-image.json").bitstreams()
    for instruction in circuit.data:
        gate = {"sfq": restore, "sfq2": restore_pair}[instruction.name](instruction.operation)
        stream = streams[circuit.find_bit(instruction.qubits[0]).index]
        assert stream[gate.start : gate.start + gate.schedule.ticks] == gate.schedule.bitstream
    qubits = [Transmon(frequency, -310e6) for frequency in (4.85e9, 4.77e9, 4.90e9)]
    backend = SFQBackend(transmon=qubits, clock_frequency=40e9, couplings={(0, 1): 2e6, (1, 2): 2e6})
    assert backend.run(circuit, fidelity=True).result().data()["fidelity"] > 0.997


def test_version_4_image_with_a_flux_line():
    image = MemoryImage.load(V3.with_name("v4") / "flux-image.json")
    flux = image.fluxes()[0, 1]
    assert (image.bits, len(flux), flux.max()) == (969, 2151, pytest.approx(62 * 0.004744))
    assert flux.nonzero()[0].tolist() == list(range(540, 540 + 1094))


def test_version_3_table(tmp_path):
    table = ScheduleTable.load(V3 / "table.json")
    assert (table.bits, len(table.schedules)) == (27, 230)
    assert table.median_error == pytest.approx(5.4139e-5, rel=1e-3)
    table.save(tmp_path / "table.json")
    assert json.loads((tmp_path / "table.json").read_text()) == json.loads((V3 / "table.json").read_text())


def test_results_keep_their_keys():
    pair = [Transmon(4.85e9, -310e6), Transmon(4.77e9, -310e6)]
    backend = SFQBackend(transmon=pair, clock_frequency=40e9, couplings={(0, 1): 2e6})
    circuit = QuantumCircuit(1)
    circuit.x(0)
    results = {
        "diagnosis": backend.diagnose(),
        "layers": analysis.layer_error(backend, [0, 1]),
        "plan": plan_frequencies(backend.chip, spread=14e6, samples=20, fixed=[0, 1]),
        "cost": controller_cost(SFQBackend().export(circuit)),
    }
    for name, saved in json.loads((V3 / "results.json").read_text()).items():
        today = results[name].to_dict()
        assert saved.keys() <= today.keys() and today["format"] == saved["format"]
        for rows in saved.keys() & {"qubits", "couplers"}:
            assert saved[rows][0].keys() <= today[rows][0].keys()


def test_version_2_cell_library():
    library = CellLibrary.load(V3.parent / "v4" / "cells.json")
    assert library == CellLibrary(delay=Cell(2, 2e-4), merger=Cell(5, 6e-4))


def test_version_1_cell_library():
    assert CellLibrary.load(V3 / "cells.json") == CellLibrary(and_gate=Cell(11, 1e-3), bias_voltage=2e-3)
