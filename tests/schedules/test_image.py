import numpy as np
import pytest
from oracles import error, sfq_gates, tick_by_tick
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from qiskit_sfq import MemoryImage, SFQBackend, Transmon, build_table, share_ramps

BACKENDS = {
    "default": lambda: SFQBackend(),
    "bare": lambda: SFQBackend(ramp_cycles=0, clock_multiple=4),
    "selector": lambda: SFQBackend(
        transmon=[Transmon(), Transmon(4.8e9), Transmon()], kick_angle=[0.03, 0.05, 0.05]
    ),
    "shared": lambda: SFQBackend(table=share_ramps(build_table(), 8)),
}


def memory_lines(path):
    return [line for line in path.read_text().splitlines() if not line.startswith("//")]


@pytest.mark.parametrize("name", BACKENDS)
def test_the_image_decodes_bit_for_bit_and_is_the_size_reported(name, tmp_path):
    backend = BACKENDS[name]()
    circuit = transpile(random_circuit(3, 8, seed=5, measure=True), backend, optimization_level=3)
    report = backend.report(circuit)
    backend.export(circuit).save(tmp_path / "image.json")
    image = MemoryImage.load(tmp_path / "image.json")
    assert image == backend.export(circuit)

    streams = image.bitstreams()
    expected = {qubit: ["0"] * len(stream) for qubit, stream in streams.items()}
    for row, gate in zip(report.gates, sfq_gates(circuit), strict=True):
        start = round(row["start"] * gate.schedule.clock_frequency)
        expected[row["qubit"]][start : start + len(gate.schedule.bitstream)] = gate.schedule.bitstream
    assert streams == {qubit: "".join(bits) for qubit, bits in expected.items()}
    assert sum(map(len, streams.values())) == report.circuit["clocked_bits"]

    files = [memory_lines(path) for path in image.save_readmemb(tmp_path / "mem") if path.stem != "events"]
    assert all(len(set(map(len, lines))) == 1 and set("".join(lines)) <= {"0", "1"} for lines in files)
    assert sum(len("".join(lines)) for lines in files) == image.bits == report.circuit["total_bits"]
    assert ["".join(memory_lines(path)) for path in image.save_bitstreams(tmp_path / "bits")] == list(
        streams.values()
    )


def test_a_controller_written_from_the_manual_plays_the_readmemb_files(tmp_path):
    backend, circuit = SFQBackend(alphabet="paper"), QuantumCircuit(1)
    circuit.ry(3.0, 0)
    circuit.delay(40, 0)
    circuit.rx(0.4, 0)
    backend.export(circuit).save_readmemb(tmp_path)
    alphabet, words, program = (
        memory_lines(tmp_path / f"{name}.mem") for name in ("shared_0", "q0_words", "q0_program")
    )
    assert "entry[1] axis[3] wait[3]" in (tmp_path / "q0_program.mem").read_text()
    stream = ""
    for line in program:
        word, axis, wait = words[int(line[0], 2)], int(line[1:4], 2), int(line[4:], 2)
        ramp = "".join(alphabet[int(word[i : i + 3], 2)] for i in range(0, 15, 3))
        stream += (
            "0" * (8 * wait + axis)
            + ramp
            + "10000000" * int(word[15:], 2)
            + "1"
            + ramp[::-1]
            + "0" * (7 - axis)
        )
    assert stream == backend.export(circuit).bitstreams()[0]


def test_free_z_rotations_are_folded_into_later_axes(backend):
    circuit, turned = (
        QuantumCircuit(1),
        backend.bitstream_gate(backend.table().lookup(0.9, axis=1).bitstream + "0" * 8),
    )
    circuit.ry(1.0, 0)
    circuit.t(0)
    circuit.append(turned, [0])
    circuit.s(0)
    with circuit.for_loop(range(2)):
        circuit.rx(0.5, 0)
    flat = QuantumCircuit(1)
    for instruction in circuit.data[:4]:
        flat.append(instruction)
    flat.rx(1.0, 0)
    flat.rz(-3 * np.pi / 4, 0)
    image = backend.export(circuit)
    assert error(tick_by_tick(image.bitstreams()[0]), Operator(flat).data) < 2e-4
    assert len(image.qubits[0].literals) == 1


def test_branches_are_refused_by_name(backend):
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((0, 1)):
        circuit.x(0)
    with pytest.raises(ValueError, match="cannot hold if_else"):
        backend.export(circuit)


def test_exports_are_not_mixed_in_one_folder(backend, tmp_path):
    wide, narrow = QuantumCircuit(2), QuantumCircuit(1)
    wide.x([0, 1])
    narrow.h(0)
    before = {path: path.read_text() for path in backend.export(wide).save_readmemb(tmp_path)}
    with pytest.raises(FileExistsError, match="q1_"):
        backend.export(narrow).save_readmemb(tmp_path)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("clock", [{}, {"clock_frequency": 40e9}])
def test_the_text_files_give_the_events_and_the_length(tmp_path, clock):
    backend = SFQBackend(transmon=[Transmon(4.85e9, -310e6)] * 3, measure_duration=1e-7, **clock)
    circuit = QuantumCircuit(3, 1)
    circuit.x(2)
    circuit.cz(2, 0)
    circuit.measure(0, 0)
    circuit.reset(0)
    image = backend.export(circuit)
    image.save_readmemb(tmp_path)
    rows = [(line[:2], line[2:4], line[4:6], line[6:]) for line in memory_lines(tmp_path / "events.mem")]
    kinds, qubits, targets, waits = ([int(bits, 2) for bits in column] for column in zip(*rows))
    assert (kinds, qubits, targets) == ([2, 0, 1], [2, 0, 0], [0, 0, 0])
    starts = [waits[0], waits[1], waits[1] + waits[2]]
    unit = 1 / clock.get("clock_frequency", 4.85e9)
    assert [start * unit for start in starts] == pytest.approx([e[2] for e in image.events], abs=1e-15)
    assert f"length {image.qubits[-1].periods} units" in (tmp_path / "q2_program.mem").read_text()
