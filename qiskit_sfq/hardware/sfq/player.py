"""An image's player: a channel for each qubit's kicks, for its strobes, and for each tunable coupler."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from qiskit_sfq._support import checks
from qiskit_sfq.hardware.memories import STROBES, coupler_name
from qiskit_sfq.hardware.sfq import tracks
from qiskit_sfq.hardware.sfq.block import Block
from qiskit_sfq.hardware.sfq.channel import channel
from qiskit_sfq.hardware.sfq.layout import Layout
from qiskit_sfq.hardware.sfq.loader import LinesClash, Loaded, load, load_into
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


class _Source(NamedTuple):
    """What an image sends on a group of lines, and the qubit that it is counted with."""

    memory: QubitMemory
    lines: tuple[str, ...]
    track: tracks.Track
    is_kicks: bool = False

    def line(self, number: int) -> _Source:
        return self._replace(lines=(self.lines[number],), track=self.track._replace(only=number))

    @property
    def frequencies(self) -> list[int]:
        """The steps of its trains on a shared clock, as the image has them."""
        memory = self.memory
        own = [memory.rule.step] if memory.rule and memory.words else []
        return list(dict.fromkeys(own + [gate.step for gate in memory.two_qubit_gates])) * self.is_kicks

    def steps(self, layout: Layout) -> list[int]:
        steps = self.frequencies[: layout.steps]
        rounded = (round(step / 2 ** (ACCUMULATOR_BITS - layout.step_bits)) for step in steps)
        return [min(step, 2 ** (layout.step_bits - 1) - 1) for step in rounded]

    def least_layout(self) -> Layout:
        """The smallest with the trains that its kinds of gate need."""
        memory, layout = self.memory, Layout(1e12 / self.memory.clock.frequency, len(self.lines))
        if self.is_kicks and memory.words and not memory.clock_frequency:
            return replace(layout, ring=memory.clock_multiple)
        if not self.frequencies:
            return layout
        step_bits, phase_bits = _LONG_TRAINS if memory.two_qubit_gates else _SHORT_TRAINS
        return replace(layout, steps=len(self.frequencies), step_bits=step_bits, phase_bits=phase_bits)

    def channel(self, loaded: Loaded) -> Channel:
        clock = "clk" if self.memory.clock_frequency else f"q{self.memory.qubit}_clk"
        return Channel(self.memory.qubit, self.lines, clock, self.memory.clock.frequency, *loaded)


def _sources(image: MemoryImage) -> Iterator[_Source]:
    for memory in image.qubits:
        yield _Source(memory, (f"q{memory.qubit}_kick",), tracks.kick_track(image, memory), is_kicks=True)
        strobes = tuple(f"q{memory.qubit}_{name}" for name in STROBES)
        yield _Source(memory, strobes, tracks.strobe_track(image, memory))
    for pair in image.flux_lines:
        if drivers := [m for m in image.qubits if m.qubit in pair and set(m.flux_targets) & set(pair)]:
            lines = tuple(f"{coupler_name(*pair)}_{way}" for way in STEPS)
            yield _Source(drivers[0], lines, tracks.flux_track(image, drivers, pair))


def _channels(source: _Source, room: float = 0.0) -> list[Channel]:
    try:
        loaded = load(source.track, layout := source.least_layout(), source.steps(layout), room)
    except LinesClash:
        return [each for number in range(len(source.lines)) for each in _channels(source.line(number), room)]
    return [source.channel(loaded)] if loaded else []


def channels_of(image: MemoryImage, room: float = 0.0) -> list[Channel]:
    """The channels that play an image. A line that never pulses has none."""
    return [each for source in _sources(image) for each in _channels(source, room)]


def _reloaded(image: MemoryImage, layouts: dict[tuple[str, ...], Layout]) -> Iterator[Channel]:
    """Channels that are already built, by their lines, loaded with an image."""
    unused = set(layouts)
    for whole in _sources(image):
        for source in [whole] if whole.lines in layouts else map(whole.line, range(len(whole.lines))):
            unused.discard(source.lines)
            if layout := layouts.get(source.lines):
                try:
                    yield source.channel(load_into(source.track, layout, source.steps(layout)))
                except ValueError as error:
                    raise ValueError(
                        f"the image does not fit the channel of {source.lines[0]}: {error}"
                    ) from None
            elif _channels(source):
                raise ValueError(f"the image does not fit: there is no channel for {source.lines[0]}")
    if unused:
        raise ValueError(f"the image does not fit: it has no line {min(unused)[0]}")


def machine_of(image: MemoryImage, *, like: MemoryImage | None = None, room: float = 0.0) -> Machine:
    """The player of an image.

    With ``like``, it is the netlist of that image, loaded with this one. A calibration changes how many bits
    the gates take, so ``room`` makes each tape longer by that share.
    """
    channels = channels_of(like or image, checks.real("room", room, 0, 10))
    if like:
        channels = list(_reloaded(image, {each.lines: each.layout for each in channels}))
    return machine(channels)


def machine(channels: Sequence[Channel]) -> Machine:
    """The channels share their clocks. Each has its own data for loading, and its own start."""
    block, longest = Block("sfq_player"), max((len(channel.bits) for channel in channels), default=0)
    periods = {channel.clock: channel.layout.period for channel in channels}
    clocks, shift = {name: block.input(name, name) for name in periods}, block.input("load", LOAD)
    pulses, outputs = {"load": "1" * longest}, defaultdict[str, list[str]](list)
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
    actual = {each.clock: 1e12 / each.clock_frequency for each in channels}
    return Machine(block.settle(periods), actual, pulses, latencies)
