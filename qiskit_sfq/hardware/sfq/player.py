"""An image's player: a channel for each qubit's kicks, for its strobes, and for each tunable coupler."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from qiskit_sfq.hardware.memories import STROBES, coupler_name
from qiskit_sfq.hardware.sfq import tracks
from qiskit_sfq.hardware.sfq.block import Block
from qiskit_sfq.hardware.sfq.channel import channel
from qiskit_sfq.hardware.sfq.layout import Layout
from qiskit_sfq.hardware.sfq.loader import LinesClash, load
from qiskit_sfq.hardware.sfq.netlist import LOAD, Machine, Module
from qiskit_sfq.hardware.shape import STEPS
from qiskit_sfq.schedules.qubit_memory import QubitMemory
from qiskit_sfq.schedules.shared_clock import ACCUMULATOR_BITS

if TYPE_CHECKING:
    from qiskit_sfq.schedules.image import MemoryImage

# The bits of a step and of a phase, with and without cross-resonance gates. Fewer would play the same ticks,
# but cut a train into more instructions.
_LONG_TRAINS, _SHORT_TRAINS = (20, 10), (15, 9)
# The part that a block is counted under, by the first word of its name. All other cells are "delays".
_PARTS = {"register": "memory", "header": "memory", "timer": "timers", "train": "trains", "repeat": "repeats"}


class Channel(NamedTuple):
    qubit: int
    """The qubit that it is counted with."""
    lines: tuple[str, ...]
    """The names of its outputs."""
    clock: str
    clock_frequency: float
    layout: Layout
    bits: str
    """What is loaded, the first bit first."""
    lead: int
    """The silent ticks that it plays before tick 0."""

    @property
    def name(self) -> str:
        return self.lines[0]

    @property
    def module(self) -> Module:
        return channel(self.layout)

    @property
    def parts(self) -> dict[str, Counter[str]]:
        """The cells of each part."""
        parts = {name: Counter[str]() for name in _PARTS.values()}
        for part in (instance.part for instance in self.module.instances):
            if isinstance(part, Module):
                parts[_PARTS[part.name.partition("_")[0]]] += part.counts
        return parts | {"delays": self.module.counts - sum(parts.values(), Counter[str]())}


def channels_of(image: MemoryImage) -> list[Channel]:
    """The channels that play an image. A line that never pulses has none."""
    channels: list[Channel] = []
    for memory in image.qubits:
        kicks, strobes = ([f"q{memory.qubit}_{name}" for name in names] for names in (["kick"], STROBES))
        channels += _channels(memory, kicks, tracks.kick_track(image, memory), *_trains(memory))
        channels += _channels(memory, strobes, tracks.strobe_track(image, memory), Layout(_period(memory)))
    for pair in image.flux_lines:
        if drivers := [m for m in image.qubits if m.qubit in pair and set(m.flux_targets) & set(pair)]:
            lines = [f"{coupler_name(*pair)}_{way}" for way in STEPS]
            track = tracks.flux_track(image, drivers, pair)
            channels += _channels(drivers[0], lines, track, Layout(_period(drivers[0])))
    return channels


def _period(memory: QubitMemory) -> float:
    return 1e12 / memory.clock.frequency


def _trains(memory: QubitMemory) -> tuple[Layout, list[int]]:
    """The smallest layout with the trains that a qubit's kinds of gate need, and their steps."""
    if not memory.clock_frequency:
        return Layout(_period(memory), ring=memory.clock_multiple if memory.words else 0), []
    exact = [memory.rule.step] if memory.rule and memory.words else []
    exact += [gate.step for gate in memory.two_qubit_gates]
    if not exact:
        return Layout(_period(memory)), []
    step_bits, phase_bits = _LONG_TRAINS if memory.two_qubit_gates else _SHORT_TRAINS
    steps = [round(step / 2 ** (ACCUMULATOR_BITS - step_bits)) for step in dict.fromkeys(exact)]
    return Layout(_period(memory), steps=len(steps), step_bits=step_bits, phase_bits=phase_bits), steps


def _channels(
    memory: QubitMemory, lines: Sequence[str], track: tracks.Track, layout: Layout, steps: Sequence[int] = ()
) -> Iterator[Channel]:
    try:
        loaded = load(track, replace(layout, lines=len(lines)), steps)
    except LinesClash:
        for number, line in enumerate(lines):
            yield from _channels(memory, [line], track._replace(only=number), layout)
        return
    if loaded:
        clock = "clk" if memory.clock_frequency else f"q{memory.qubit}_clk"
        yield Channel(memory.qubit, tuple(lines), clock, memory.clock.frequency, *loaded)


def machine_of(image: MemoryImage) -> Machine:
    return machine(channels_of(image))


def machine(channels: Sequence[Channel]) -> Machine:
    """The channels share their clocks. Each has its own data for loading, and its own start."""
    block, longest = Block("sfq_player"), max((len(channel.bits) for channel in channels), default=0)
    periods = {channel.clock: channel.layout.period for channel in channels}
    clocks, shift = {name: block.input(name, name) for name in periods}, block.input("load", LOAD)
    pulses, outputs = {"load": "1" * longest}, defaultdict(list)
    # Each priming pulse needs time to pass through a repeat's count, or to open its gates.
    pause = max((c.layout.return_bits + c.layout.lag + 4 for c in channels), default=0)
    latency = 2 * pause + max((c.layout.latency + c.lead for c in channels), default=0)
    for each in channels:
        start = latency - each.layout.latency - each.lead
        sent = {"data": each.bits.rjust(longest, "0"), "start": "0" * start + "1"}
        if each.layout.repeats:
            sent["prime"] = "1".ljust(pause, "0") + "1"
        pulses |= {f"{each.name}_{port}": bits for port, bits in sent.items()}
        ports = {
            port: block.input(f"{each.name}_{port}", LOAD if port == "data" else each.clock) for port in sent
        }
        lines = block.add(each.module, clk=clocks[each.clock], load=shift, **ports)
        for name, line in zip(each.lines, lines.values(), strict=True):
            block.output(name, line)
        outputs[each.clock] += each.lines
    for names in outputs.values():
        block.together(names)
    latencies = {name: latency for each in channels for name in each.lines}
    return Machine(block.settle(periods), periods, pulses, latencies)
