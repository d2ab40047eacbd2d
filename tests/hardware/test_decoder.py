"""The player against ``image.bitstreams()``, tick for tick."""

import random
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from chips import chip_of
from coupled_oracles import CONTROL, TARGET
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import Alphabet, MemoryImage, SFQBackend, Transmon, build_table, share_ramps
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule
from qiskit_sfq.schedules.qubit_memory import QubitMemory
from qiskit_sfq.schedules.repeats import unfold
from qiskit_sfq.schedules.shared_clock import SharedClockRule, SharedClockSchedule

pytest.importorskip("amaranth")
from players import expected, in_amaranth, in_icarus

from qiskit_sfq.hardware import bench
from qiskit_sfq.hardware.memories import channels_of

DATA = Path(__file__).parents[1] / "data"
ICARUS = pytest.param(
    in_icarus,
    marks=pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed"),
)
QUICK = {"measure_duration": 2e-9, "cz_duration": 2e-9}
BACKENDS = {
    "default": lambda: SFQBackend(**QUICK),
    "paper": lambda: SFQBackend(alphabet="paper", clock_multiple=4, cz_duration=2e-9, measure_duration=0),
    "bare": lambda: SFQBackend(ramp_cycles=0, clock_multiple=4, **QUICK),
    "selector": lambda: SFQBackend(transmon=[Transmon(), Transmon(4.8e9)], kick_angle=[0.03, 0.05], **QUICK),
    "shared ramps": lambda: SFQBackend(table=share_ramps(build_table(), 8), **QUICK),
    "one clock": lambda: SFQBackend(transmon=[Transmon(4.85e9, -310e6)] * 2, clock_frequency=40e9, **QUICK),
    "coupled": lambda: SFQBackend(chip=chip_of(CONTROL, TARGET).replace(measure_duration=2e-9)),
}


@cache
def random_image(kind, seed):
    backend, rng, circuit = BACKENDS[kind](), random.Random(seed), QuantumCircuit(2, 1)

    def add_some(count):
        for _ in range(count):
            qubit, angle = rng.randrange(2), rng.uniform(0.1, 0.6)
            rng.choice([circuit.rx, circuit.ry, circuit.rz])(angle, qubit)
            rng.choice([circuit.reset, circuit.t, lambda q: circuit.measure(q, 0), circuit.barrier])(qubit)

    add_some(2)
    circuit.cz(0, 1)
    with circuit.for_loop(range(3)):
        add_some(2)
    circuit = transpile(circuit, backend, seed_transpiler=seed)
    if not backend.chip.clock_frequency:
        circuit.append(backend.bitstream_gate("0110100000010001"), [0])
    circuit.measure(0, 0)
    return backend.export(circuit)


@pytest.mark.parametrize("play", [in_amaranth, ICARUS])
@pytest.mark.parametrize("kind", BACKENDS)
def test_random_circuits(kind, play, tmp_path):
    image = random_image(kind, list(BACKENDS).index(kind))
    assert play(image, tmp_path) == expected(image)


def random_repeats(rng, first, end, depth):
    """One or two repeats side by side, each with more inside it."""
    starts = sorted(rng.sample(range(first, end), min(2, end - first))) if depth else []
    for start, limit in zip(starts, [*starts[1:], end]):
        last = rng.choice([limit - 1, rng.randrange(start, limit)])
        yield start, last, rng.randint(1, 2), rng.randrange(4)
        yield from random_repeats(rng, start, last + 1, depth - 1)


def built_image(seed):
    """Odd alphabets, empty trains, entries back to back, and nested repeats, on a shared clock."""
    rng = random.Random(seed)
    alphabet = Alphabet.per_position(["100 011 111", "010", "000 101"]) | Alphabet.paper(3, 0)
    alphabet |= Alphabet.uniform("001 110 100 000 010", 1)
    frequency = 40e9 / rng.uniform(3, 6)
    rule = SharedClockRule(alphabet, frequency, 40e9, (20, 300, 512))
    families = [rng.choice(alphabet.families) for _ in range(4)]
    schedules = [
        SharedClockSchedule(
            family.ramp(rng.randrange(family.size)), rng.choice([1, 1, 3]), rule,
            window=rng.randrange(4), half_tick=rng.randrange(2),
        )
        for family in families
    ]  # fmt: skip
    ramp, step = format(rng.getrandbits(24), "024b"), rng.randrange(2**22, 2**23)
    pair = CrossResonanceSchedule(
        ramp, cell=1, window=rng.randint(20, 64), periods=rng.randint(24, 27), step=step, clock_frequency=40e9
    )
    lines = [(entry, 0, rng.choice([0, 0, 3])) for entry in rng.sample(range(8), 8)]
    program, loops = unfold(lines, random_repeats(rng, 0, len(lines), 1 + seed % 4))
    memory = QubitMemory(
        0, frequency, 1, 0, tuple(schedule.encode(12) for schedule in schedules), ("1", "000", "0101100"),
        program, 0, clock_frequency=40e9, rule=rule, two_qubit_gates=(pair,), loops=loops,
    )  # fmt: skip
    image = MemoryImage((alphabet,), (memory,), ())
    return replace(image, qubits=(replace(memory, periods=len(image.bitstreams()[0]) + 200),))


@pytest.mark.parametrize("play", [in_amaranth, ICARUS])
@pytest.mark.parametrize("seed", range(4))
def test_built_images(seed, play, tmp_path):
    image = built_image(seed)
    image.save(tmp_path / "image.json")
    assert len(image.qubits[0].stored.levels()) == 1 + seed
    assert MemoryImage.load(tmp_path / "image.json") == image
    assert play(image, tmp_path, narrow=seed % 2 == 1) == expected(image)


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
def test_saved_images(version, tmp_path):
    image = MemoryImage.load(DATA / version / "image.json")
    assert (in_icarus if shutil.which("iverilog") else in_amaranth)(
        image, tmp_path, narrow=version == "v2"
    ) == expected(image)


def test_the_memories_hold_a_loop_and_its_strobes_once(tmp_path):
    backend, rows = SFQBackend(**QUICK), []
    for rounds in (3, 1000):
        circuit = QuantumCircuit(3, 2)
        circuit.x(0)
        with circuit.for_loop(range(rounds)):
            circuit.ry(0.2, [0, 1])
            circuit.cz(0, 1)
            circuit.measure([0, 1], [0, 1])
            circuit.reset(1)
        channels = channels_of(backend.export(circuit))
        rows.append([len(memory.rows) for channel in channels for memory in channel.memories])
    assert rows[0] == rows[1]


def test_the_logic_does_not_depend_on_what_is_played(tmp_path):
    """Two gates give the same Verilog, apart from what the test bench expects."""
    texts = []
    for angle in (1.4, 1.5):
        circuit = QuantumCircuit(1)
        circuit.ry(angle, 0)
        paths = SFQBackend(alphabet="paper").export(circuit).save_verilog(tmp_path)
        texts.append({path.name: path.read_text() for path in paths})
    assert {name for name in texts[0] if texts[0][name] != texts[1][name]} == {"q0_words.rom", "testbench.v"}


def shell(command, folder):
    run = subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)
    return run.returncode, run.stdout + run.stderr


@pytest.mark.skipif(not shutil.which("verilator"), reason="Verilator is not installed")
@pytest.mark.parametrize("kind", [*BACKENDS, 0, 3, "empty"])
def test_verilator_finds_nothing(kind, tmp_path):
    if kind == "empty":
        image = SFQBackend().export(QuantumCircuit(1))
    else:
        image = random_image(kind, list(BACKENDS).index(kind)) if kind in BACKENDS else built_image(kind)
    assert not any("lint_off" in path.read_text() for path in image.save_verilog(tmp_path))
    for files in ("*.v", "--timing *.v", "player.v decoders.v"):
        status, said = shell(f"verilator --lint-only {files}", tmp_path)
        assert status == 0 and "%Warning" not in said, said


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
@pytest.mark.parametrize("fault", ["folder", "missing", "empty", "words", "strobes", "too long"])
def test_the_bench_fails_loudly(fault, tmp_path, monkeypatch):
    image, folder = random_image("default", 0), tmp_path / "player"
    if fault == "too long":
        monkeypatch.setattr(bench, "MAX_CHECKED_TICKS", 10)
        with pytest.warns(UserWarning, match="cannot check"):
            image.save_verilog(folder)
    else:
        image.save_verilog(folder)
    memory = folder / ("q0_strobes.rom" if fault == "strobes" else "q0_words.rom")
    if fault == "missing":
        memory.unlink()
    elif fault == "empty":
        memory.write_text("")
    elif fault in ("words", "strobes"):
        text = memory.read_text()
        memory.write_text(f"{text[:-2]}{1 - int(text[-2])}\n")
    status, said = shell(f"iverilog {folder}/*.v && vvp a.out", tmp_path if fault == "folder" else folder)
    cause = {"folder": "cannot read", "missing": "cannot read q0_words.rom", "too long": "NOT CHECKED"}
    assert status != 0 and cause.get(fault, "differ") in said and "PASSED" not in said
    assert not list(tmp_path.glob("*.played"))


@pytest.mark.parametrize("name", ["testbench.v", "player.v", "decoders.v"])
def test_an_edited_file_is_kept_and_nothing_else_is_written(name, tmp_path):
    image = built_image(0)
    image.save_verilog(tmp_path / "first")
    (tmp_path / name).write_text(mine := (tmp_path / "first" / name).read_text() + "// mine\n")
    with pytest.raises(FileExistsError, match=name):
        image.save_verilog(tmp_path)
    assert (tmp_path / name).read_text() == mine and len(list(tmp_path.iterdir())) == 2
    image.save_verilog(shutil.copytree(tmp_path / "first", tmp_path / "copy"))
