import json
import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import MemoryImage, SFQBackend, Transmon
from qiskit_sfq.program.periods import IrregularLoop
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.reports.budget import image_of, pack_image
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.schedules.repeats import MAX_DEPTH, Loop, WrittenOut, fold, unfold


def parity_check(rounds, turn=False):
    circuit = QuantumCircuit(3, 1)
    circuit.ry(0.7, [0, 2])
    with circuit.for_loop(range(rounds)):
        circuit.h(1)
        circuit.cz(0, 1)
        circuit.h(1)
        circuit.measure(1, 0)
        circuit.reset(1)
        if turn:
            circuit.rx(0.3, 0)
            circuit.t(0)
    circuit.x(2)
    return circuit


def written_out(circuit):
    flat = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name != "for_loop":
            flat.append(instruction)
            continue
        flat.barrier(instruction.qubits)
        for _ in instruction.operation.params[0]:
            flat.compose(
                written_out(instruction.operation.blocks[0]),
                instruction.qubits,
                instruction.clbits,
                inplace=True,
            )
    return flat


@pytest.mark.parametrize("turn", [False, True])
@pytest.mark.parametrize("frequencies", [(5e9, 5e9, 5e9), (5e9, 4.8e9, 5e9)])
def test_a_folded_loop_plays_what_the_written_out_circuit_plays(frequencies, turn, tmp_path):
    backend = SFQBackend(transmon=list(map(Transmon, frequencies)), measure_duration=1e-8)
    circuit = transpile(parity_check(60, turn), backend)
    image, flat = backend.export(circuit), backend.export(written_out(circuit))
    assert (image.bitstreams(), image.events) == (flat.bitstreams(), flat.events)
    assert [memory.program for memory in image.qubits] == [memory.program for memory in flat.qubits]
    assert image.bits == backend.report(circuit).circuit["total_bits"] < flat.bits / 2
    files = [path for path in image.save_readmemb(tmp_path) if not path.stem.startswith("events")]
    assert sum(len("".join(path.read_text().splitlines()[2:])) for path in files) == image.bits
    for saved, version in ((image, 3), (flat, 2)):
        saved.save(tmp_path / "image.json")
        assert json.loads((tmp_path / "image.json").read_text())["version"] == version
        assert MemoryImage.load(tmp_path / "image.json") == saved


def test_a_thousand_rounds_store_the_lines_and_events_of_three(tmp_path):
    backend, sizes = SFQBackend(measure_duration=1e-8), []
    for rounds in (3, 1000):
        image = backend.export(transpile(parity_check(rounds), backend))
        image.save(tmp_path / "image.json")
        data = json.loads((tmp_path / "image.json").read_text())
        sizes.append([len(data["events"]), *(len(memory["program"]) for memory in data["qubits"])])
        assert len(image.events) == 3 * rounds
    assert sizes[0] == sizes[1] and sizes[1][0] <= 6


@pytest.mark.parametrize("depth", [2, MAX_DEPTH, MAX_DEPTH + 1])
def test_loops_nest_to_the_stated_depth(backend, depth):
    circuit = QuantumCircuit(1)
    circuit.ry(0.4, 0)
    for _ in range(depth):
        body, circuit = circuit, QuantumCircuit(1)
        circuit.delay(80, 0)
        circuit.for_loop(range(3), None, body, [0], [])
    (memory,) = backend.export(circuit).qubits
    assert len(memory.program) == 3**depth
    assert len(memory.stored.lines) == 3 ** max(depth - MAX_DEPTH, 0)
    assert len(memory.stored.levels()) == min(depth, MAX_DEPTH)


def test_any_guess_unfolds_to_the_same_lines():
    rng, saved = random.Random(1), 0
    for _ in range(300):
        lines = [(rng.random() < 0.1, int(rng.random() < 0.1)) for _ in range(40)]
        guesses = [Loop(rng.randrange(45), rng.randrange(5), rng.randrange(20)) for _ in range(6)]
        stored = fold(lines, guesses)
        again, loops = unfold(*stored)
        assert list(again) == lines and fold(again, loops) == stored
        saved += len(lines) - len(stored.lines)
    assert saved > 1000


@pytest.mark.parametrize(
    ("repeats", "cause"),
    [
        ([(0, 3, 1, 0)], "not there"),
        ([(0, 1, 1, 0), (1, 2, 1, 0)], "crosses"),
        ([(0, 0, 10**12, 0)], "limit"),
        ([(0, 0, -1, 0)], "repeat's field"),
        ([(0, 0, 1, 0)] * 5, "depth"),
    ],
)
def test_unsound_repeats_are_refused(repeats, cause):
    with pytest.raises(ValueError, match=cause):
        unfold([(0, 0)] * 3, repeats)


def random_body(rng, depth):
    circuit = QuantumCircuit(3, 1)
    for _ in range(rng.randint(1, 4)):
        qubit, other = rng.sample(range(3), 2)
        match rng.choice(["ry", "t", "cz", "measure", "delay", *["loop"] * depth]):
            case "ry":
                circuit.ry(rng.choice([0.4, 2.0]), qubit)
            case "t":
                circuit.t(qubit)
            case "cz":
                circuit.cz(qubit, other)
            case "measure":
                circuit.measure(qubit, 0)
            case "delay":
                circuit.delay(rng.choice([1e-8, 3e-6]), qubit, "s")
            case "loop":
                passes = rng.choice([2, 9, 12] if depth == 1 else [8, 23, 301])
                circuit.for_loop(range(passes), None, random_body(rng, depth - 1), range(3), [0])
    return circuit


@pytest.mark.parametrize(("clock", "seeds"), [(None, 25), (40e9, 6)])
def test_leaving_out_passes_gives_the_image_of_walking_them_all(clock, seeds):
    transmons = [
        Transmon(frequency, -310e6)
        for frequency in ((4.85e9, 4.77e9, 4.85e9) if clock else (5e9, 4.8e9, 5e9))
    ]
    backend = SFQBackend(transmon=transmons, clock_frequency=clock, measure_duration=1e-8, least_memory=True)
    shortened = 0
    for seed in range(seeds):
        rng = random.Random(seed)
        circuit = random_body(rng, 2).compose(random_body(rng, 2))
        program, skips = backend._compile(circuit), {}
        image, full = image_of(program, backend._hardware), pack_image(Ledger(program, backend._hardware))
        assert (image.events, image.event_loops, image.bits) == (full.events, full.event_loops, full.bits)
        for ours, theirs in zip(image.qubits, full.qubits, strict=True):
            assert replace(ours, frame=0) == replace(theirs, frame=0)
            assert np.exp(1j * ours.frame) == pytest.approx(np.exp(1j * theirs.frame))
        with suppress(IrregularLoop):
            pack_image(Ledger(program, backend._hardware, skips=skips))
            shortened += any(skips.values())
    assert shortened >= seeds / 3


@pytest.mark.parametrize("clock", [None, 40e9])
def test_a_million_passes_are_exported_saved_and_loaded_without_being_written_out(
    clock, tmp_path, monkeypatch
):
    backend, circuit = SFQBackend(1, clock_frequency=clock, measure_duration=1e-7), QuantumCircuit(1, 1)
    with circuit.for_loop(range(10**6)):
        circuit.h(0)
        circuit.measure(0, 0)
    placed, place = [], Timeline.place
    monkeypatch.setattr(Timeline, "place", lambda *arguments: placed.append(1) or place(*arguments))
    monkeypatch.setattr(WrittenOut, "_lines", None)
    image = backend.export(circuit)
    image.save(tmp_path / "image.json")
    assert MemoryImage.load(tmp_path / "image.json") == image
    assert len(image.events) == 10**6 and image.bits < 1000 and len(placed) < 2000
