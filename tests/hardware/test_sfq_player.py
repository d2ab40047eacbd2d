"""The player of SFQ cells against the image, tick for tick.

Icarus is slow on long tapes, so it plays small images. Larger ones go to :func:`interpret`, which reads the
loaded bits as the layout describes them.
"""

import random
from dataclasses import replace

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CONTROL, TARGET
from flux_images import random_flux_image
from icarus import needs_icarus, play
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import Chip, MemoryImage, SFQBackend, Transmon
from qiskit_sfq.hardware.sfq import loader
from qiskit_sfq.hardware.sfq.player import channels_of, machine_of
from qiskit_sfq.hardware.sfq.timing import check
from qiskit_sfq.hardware.sfq.writing import netlist_lines
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule
from qiskit_sfq.schedules.qubit_memory import QubitMemory
from qiskit_sfq.schedules.repeats import unfold

QUICK = {"measure_duration": 2e-9, "cz_duration": 2e-9}
BACKENDS = {
    "locked": lambda: SFQBackend(transmon=[Transmon(), Transmon(4.8e9)], **QUICK),
    "paper": lambda: SFQBackend(alphabet="paper", clock_multiple=4, cz_duration=2e-9, measure_duration=0),
    "one clock": lambda: SFQBackend(transmon=Transmon(4.85e9, -310e6), clock_frequency=40e9, **QUICK),
    "fixed": lambda: SFQBackend(chip=chip_of(CONTROL, TARGET).replace(measure_duration=2e-9)),
    "tunable": lambda: SFQBackend(chip=Chip.with_tunable_couplers([(0, 1)]).replace(measure_duration=2e-9)),
}


def random_image(kind, seed, width=2, gates=2, passes=5):
    backend, rng, circuit = BACKENDS[kind](), random.Random(seed), QuantumCircuit(width, 1)
    if width > 1:
        circuit.cz(0, 1)
    with circuit.for_loop(range(passes)):
        for _ in range(gates):
            rng.choice([circuit.rx, circuit.ry])(rng.uniform(0.3, 0.9), qubit := rng.randrange(width))
            rng.choice([circuit.reset, lambda q: circuit.measure(q, 0)])(qubit)
    return backend.export(transpile(circuit, backend, seed_transpiler=seed))


def built_image(lines, repeats, literals, pairs=()):
    program, loops = unfold(lines, repeats)
    own = {"clock_frequency": 40e9, "two_qubit_gates": tuple(pairs), "loops": loops}
    memory = QubitMemory(0, 5e9, 1, None, (), tuple(literals), program, 0, **own)
    return MemoryImage(
        (), (replace(memory, periods=len(MemoryImage((), (memory,), ()).bitstreams()[0]) + 200),), ()
    )


def random_pair(rng, periods):
    ramp, step = format(rng.getrandbits(24), "024b"), rng.randrange(2**21, 2**23)
    window = rng.randint(5, 64)
    return CrossResonanceSchedule(
        ramp, cell=1, window=window, periods=periods, step=step, clock_frequency=40e9
    )


def random_repeats(rng, first, end, depth):
    starts = sorted(rng.sample(range(first, end), min(2, end - first))) if depth else []
    for start, limit in zip(starts, [*starts[1:], end]):
        last = rng.choice([limit - 1, rng.randrange(start, limit)])
        yield start, last, rng.randint(1, 5), rng.choice([0, 3, 90, 200])
        yield from random_repeats(rng, start, last + 1, depth - 1)


def random_built_image(seed):
    rng = random.Random(seed)
    lines = [(rng.randrange(4), 0, rng.choice([0, 3, 90, 200])) for _ in range(4)]
    repeats = list(random_repeats(rng, 0, len(lines), 1 + seed % 3))
    return built_image(lines, repeats, ["1", "000", "0101100"], [random_pair(rng, rng.randint(24, 200))])


def interpret(channel):
    """The ticks on which each line pulses."""
    layout, pulses = channel.layout, {line: [] for line in channel.lines}
    tape, constants = ([int(bit) for bit in bits] for bits in np.split(list(channel.bits), [layout.tape]))

    def take(bits, count):
        return sum(bits.pop(0) << place for place in range(count))

    def shift(count):
        bits = []
        for _ in range(count):
            bits.append(tape.pop(0))
            tape.insert(
                min((layout.repeats[k] for k in active), default=layout.tape) - 1, bits[-1] * bool(active)
            )
        return bits

    returns = [2**layout.return_bits - take(constants, layout.return_bits) for _ in layout.repeats]
    steps = [take(constants, layout.step_bits - 1) for _ in range(layout.steps)]
    counts, active, tick = [0] * len(returns), set(), -channel.lead
    ignored = set()
    while any(tape):
        head = tape[: layout.header_bits()]
        field = {name: take(head, bits) for name, bits in layout.fields.items()}
        for k in range(len(returns)):
            is_done, is_ignored = counts[k] == returns[k], k in ignored
            if field["marks"] >> k & 1 and is_ignored:
                ignored.remove(k)
            elif field["marks"] >> k & 1:
                active.add(k)
                counts[k] += 1
                ignored |= {k} if counts[k] == returns[k] else set()
            if field["exits" if layout.has_exits else "marks"] >> k & 1 and is_done:
                active.remove(k)
                counts[k] = 0
        phases = shift(layout.header_bits(field["train"] > 0))[layout.header_bits() :]
        gap = np.arange(layout.turnaround + 2**layout.gap_bits - field["gap"])
        if field["train"] and layout.ring:
            pulses[channel.name] += list(tick + gap[:: layout.ring])
        elif field["train"]:
            low, step = layout.step_bits - layout.phase_bits, steps[field["train"].bit_length() - 1]
            starts = [take(phases[edge::2], layout.phase_bits) << low for edge in range(2)]
            opened, closed = (start + (gap + 1) * step >> layout.step_bits for start in starts)
            pulses[channel.name] += list(tick + gap[opened > closed])
        literal = shift(2**layout.length_bits - field["length"])
        for number, line in enumerate(channel.lines):
            if layout.lines == 1 or field["lines"] >> number & 1:
                pulses[line] += list(tick + len(gap) + np.flatnonzero(literal))
        tick += len(gap) + len(literal)
    return pulses


def assert_loaded_bits_play(image):
    wanted = {
        f"q{q}_kick": [t for t, bit in enumerate(bits) if bit == "1"]
        for q, bits in image.bitstreams().items()
    }
    clocks = {memory.qubit: memory.clock.frequency for memory in image.qubits}
    for name, (qubit, *_), start in image.events:
        if name in ("measure", "reset"):
            ticks = wanted.get(f"q{qubit}_{name}", [])
            wanted[f"q{qubit}_{name}"] = sorted({*ticks, round(start * clocks[qubit])})
    for (first, second), levels in image._flux_lines(in_steps=True).items():
        for way, sign in (("up", 1), ("down", -1)):
            wanted[f"c{first}_{second}_{way}"] = list(
                np.flatnonzero(np.diff(levels, prepend=0, append=0) == sign)
            )
    played = {line: ticks for channel in channels_of(image) for line, ticks in interpret(channel).items()}
    assert {line: t for line, t in played.items() if t} == {line: t for line, t in wanted.items() if t}


@pytest.mark.parametrize("kind", BACKENDS)
def test_the_loaded_bits_play_random_circuits(kind):
    assert_loaded_bits_play(random_image(kind, seed=len(kind), gates=4))


@pytest.mark.parametrize("seed", range(6))
def test_the_loaded_bits_play_nested_repeats_and_flux(seed):
    assert_loaded_bits_play(random_built_image(seed))
    assert_loaded_bits_play(random_flux_image(seed)[0])


@needs_icarus
@pytest.mark.parametrize(("kind", "width"), [("locked", 2), ("paper", 2), ("one clock", 1)])
def test_icarus_plays_random_circuits(kind, width, tmp_path):
    image = random_image(kind, seed=1, width=width, gates=width, passes=4)
    assert play(image, tmp_path) == image.bitstreams()


@needs_icarus
def test_icarus_plays_flux_steps(tmp_path):
    image, _ = random_flux_image(3)
    assert play(image, tmp_path) == image.bitstreams()


@needs_icarus
def test_icarus_plays_cross_resonance_gates(tmp_path):
    rng = random.Random(5)
    image = built_image([(0, 0, 0), (1, 0, 0)], [], [], [random_pair(rng, 60), random_pair(rng, 60)])
    assert play(image, tmp_path) == image.bitstreams()


@needs_icarus
def test_icarus_plays_nested_repeats_that_stop_within_a_pass(tmp_path):
    lines = [(1, 0, 0), (0, 0, 2), (1, 0, 200), (0, 0, 200), (1, 0, 90)]
    image = built_image(lines, [(1, 3, 3, 60), (2, 2, 4, 70), (4, 4, 3, 80)], ["1101", "1"])
    (channel,) = channels_of(image)
    assert len(channel.layout.repeats) >= 3 and channel.layout.has_exits
    assert play(image, tmp_path) == image.bitstreams()


def test_the_papers_gate_is_small_and_meets_timing():
    backend, circuit = SFQBackend(alphabet="paper"), QuantumCircuit(1)
    circuit.ry(np.pi, 0)
    image = backend.export(transpile(circuit, backend))
    machine, (channel,) = machine_of(image), channels_of(image)
    assert machine.top.junctions <= 3000 and check(machine.top, machine.periods).slack > 0
    assert sum(part.total() for part in channel.parts.values()) == machine.top.counts.total()


def test_more_passes_only_widen_a_count():
    few, many = (channels_of(random_image("locked", 0, width=1, passes=n)) for n in (1000, 100_000))
    assert [replace(c.layout, return_bits=17) for c in few] == [c.layout for c in many]


def test_a_tape_that_is_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(loader, "MAX_TAPE", 100)
    with pytest.raises(ValueError, match="the limit is 100"):
        channels_of(built_image([(0, 0, 0)], [], ["101" * 50]))


@needs_icarus
def test_one_netlist_plays_a_circuit_before_and_after_calibration(tmp_path):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(4)):
        circuit.ry(1.0, 0)
        circuit.delay(3, 0, "ns")
    backends = [SFQBackend(alphabet="paper", kick_angle=angle) for angle in (0.03, 0.033)]
    before, after = (backend.export(transpile(circuit, backend)) for backend in backends)
    old, new = machine_of(before, room=0.2), machine_of(after, like=before, room=0.2)
    assert list(netlist_lines(old.top)) == list(netlist_lines(new.top)) and old.pulses != new.pulses
    assert channels_of(after)[0].layout.repeats
    assert play(after, tmp_path, new) == after.bitstreams() != before.bitstreams()


def test_an_image_that_does_not_fit_a_netlist_is_refused():
    short, long = (built_image([(0, 0, 0)], [], ["101" * count]) for count in (6, 10))
    with pytest.raises(ValueError, match="q0_kick: it needs tape"):
        machine_of(long, like=short)


def test_save_netlist_keeps_the_netlist_of_an_earlier_image(tmp_path):
    old, new = (built_image([(0, 0, 0)], [], [bits * 6]) for bits in ("101", "111"))
    old.save_netlist(tmp_path / "old", room=0.2)
    new.save_netlist(tmp_path / "new", like=old, room=0.2)
    assert (tmp_path / "old/netlist.v").read_text() == (tmp_path / "new/netlist.v").read_text()
    assert (tmp_path / "old/testbench.v").read_text() != (tmp_path / "new/testbench.v").read_text()
