"""The player's bits, junctions and power, and what a narrower accumulator saves."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np
from measure import Row, seconds
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_unitary

from qiskit_sfq import MemoryImage, SFQBackend, Transmon, propagator
from qiskit_sfq.hardware import controller_cost
from qiskit_sfq.hardware.accumulator import Accumulator, full_accumulator, narrowest_accumulator
from qiskit_sfq.hardware.netlist import decoder_logic

CLOCK = 40e9
PAIR = [Transmon(4.85e9, -310e6), Transmon(4.77e9, -310e6)]


def _exported(circuit: QuantumCircuit, backend: SFQBackend) -> MemoryImage:
    return backend.export(transpile(circuit, backend, seed_transpiler=0))


def _blocks(count: int, width: int = 1, entangle: bool = False) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for layer in range(count):
        for qubit in range(width):
            circuit.unitary(random_unitary(2, seed=layer * width + qubit), qubit)
        if entangle:
            circuit.cz(0, 1)
        circuit.barrier()
    return circuit


def _rounds(count: int) -> QuantumCircuit:
    circuit = QuantumCircuit(2, 1)
    with circuit.for_loop(range(count)):
        circuit.h(1)
        circuit.cz(0, 1)
        circuit.h(1)
        circuit.measure(1, 0)
        circuit.reset(1)
    return circuit


def _power(part: dict[str, float]) -> str:
    return f"RSFQ {part['rsfq_power'] * 1e3:,.1f} mW, ERSFQ {part['ersfq_power'] * 1e3:,.2f} mW"


def controller() -> Iterator[Row]:
    """The ratio is the player's junctions over those of a shift register that holds every tick."""
    half_turn = QuantumCircuit(1)
    half_turn.ry(np.pi, 0)
    locked, coupled = SFQBackend(), SFQBackend(transmon=PAIR, clock_frequency=CLOCK, couplings={(0, 1): 2e6})
    for name, circuit, backend in (
        ("The paper's gate, RY(pi)", half_turn, SFQBackend(alphabet="paper")),
        ("Locked default, RY(pi)", half_turn, locked),
        ("Locked default, 10 layers on two qubits", _blocks(10, 2, True), locked),
        ("Locked default, 1,000 parity checks", _rounds(1000), locked),
        ("Coupled pair, 1 layer", _blocks(1, 2, True), coupled),
        ("Coupled pair, 10 layers", _blocks(10, 2, True), coupled),
    ):
        chip = controller_cost(_exported(circuit, backend)).chip
        total, raw = chip["total"], chip["shift_register"]
        parts = ", ".join(
            f"{part} {chip[part]['junctions']:,}" for part in ("memory", "decoder", "balancing")
        )
        yield Row(
            name,
            f"{chip['image_bits']:,} bits ({chip['memory_bits']:,} in the player); "
            f"{total['junctions']:,} junctions ({parts}); {_power(total)}",
            f"shift register: {chip['ticks']:,} bits; {raw['junctions']:,} junctions; {_power(raw)}",
            total["junctions"] / raw["junctions"],
        )


def _added_error(image: MemoryImage, accumulator: Accumulator) -> float:
    """The mean gate error between each word as this accumulator plays it and as the image has it."""
    (memory,), (bits, step, widths, starts), errors = image.qubits, accumulator, []
    for word, start in zip(memory.words, starts):
        schedule = memory.rule.decode(word)
        ticks, span = list(schedule.bitstream), schedule.train_span
        for k, tick in enumerate(span):
            ticks[tick] = "01"[(start + k * step) % 2**bits <= widths[schedule.window]]
        meant, played = (propagator("".join(t), PAIR[0], CLOCK, 0.03) for t in (schedule.bitstream, ticks))
        overlap = (meant.conj().T @ played)[:2, :2]
        errors.append(1 - (np.sum(np.abs(overlap) ** 2) + abs(np.trace(overlap)) ** 2) / 6)
    return round(float(np.mean(errors)), 10) + 0.0


def narrow_accumulator() -> Iterator[Row]:
    """The ratio is of junctions. Plain rounding to the same width shows why the constants are fitted."""
    backend = SFQBackend(transmon=PAIR[0], clock_frequency=CLOCK)
    for count in (10, 100):
        image = _exported(_blocks(count), backend)
        rule = image.qubits[0].rule
        trains = [rule.decode(word).train for word in image.qubits[0].words]
        full, fitted = full_accumulator(rule, trains), narrowest_accumulator(rule, trains)
        grain = 2 ** (full.bits - fitted.bits)
        widths, starts = ([round(value / grain) for value in values] for values in (full.widths, full.starts))
        rounded = Accumulator(fitted.bits, round(full.step / grain), widths, starts)
        wide, narrow = (
            controller_cost(image, narrow_accumulator=choice).chip["total"]["junctions"]
            for choice in (False, True)
        )
        yield Row(
            f"Narrow accumulator, {count} random blocks",
            f"{fitted.bits} bits: {narrow:,} junctions; added gate error {_added_error(image, fitted):.1e}",
            f"24 bits: {wide:,} junctions; plain rounding would add {_added_error(image, rounded):.1e}",
            narrow / wide,
        )


def counting_time() -> Iterator[Row]:
    """The ratio is of the time for 127 qubits to that for one. Yosys has been run before."""
    times, backend = [], SFQBackend(transmon=PAIR[0], clock_frequency=CLOCK)
    for width in (1, 127):
        image = _exported(_blocks(3, width), backend)
        decoder_logic.cache_clear()
        start = time.perf_counter()
        controller_cost(image)
        times.append(time.perf_counter() - start)
    yield Row("Count 127 qubits", seconds(times[1]), f"one qubit: {seconds(times[0])}", times[1] / times[0])


ALL = [controller, narrow_accumulator, counting_time]
