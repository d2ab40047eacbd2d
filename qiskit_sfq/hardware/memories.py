"""A memory image, laid out so that a decoder can play a tick on every clock edge.

Whatever takes a division is worked out here and stored: a train's length and first phase, and a ramp's
patterns in ticks. Waits are in ticks, with the axes in them. docs/controller.md lists the memories.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from qiskit_sfq.hardware.accumulator import Accumulator, full_accumulator, narrowest_accumulator
from qiskit_sfq.hardware.shape import Cycle, Port, Shape, widened
from qiskit_sfq.schedules.alphabet import Alphabet, Ramp, Words, binary, index_bits
from qiskit_sfq.schedules.cross_resonance import RAMP_BITS, CrossResonanceSchedule
from qiskit_sfq.schedules.qubit_memory import QubitMemory, entries_of
from qiskit_sfq.schedules.repeats import Folded, Line, Loop, fold
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.schedules.shared_clock import SharedClockRule

if TYPE_CHECKING:
    from qiskit_sfq.schedules.image import MemoryImage

STROBES = ("measure", "reset")
# A program line's ``kind`` is a place among those of these memories that the qubit has.
ENTRY_MEMORIES = ("words", "literals", "pairs", "staircases")


class Memory(NamedTuple):
    """Rows of numbers."""

    port: Port
    rows: list[tuple[int, ...]]

    @property
    def width(self) -> int:
        return sum(width for _, width in self.port.fields)

    @property
    def bits(self) -> int:
        return len(self.rows) * self.width

    def lines(self) -> list[str]:
        widths = [width for _, width in self.port.fields]
        return ["".join(map(binary, row, widths)) for row in self.rows]


class Channel(NamedTuple):
    """One qubit's part of the player."""

    qubit: int
    clock_frequency: float
    ticks: int
    memories: list[Memory]
    shape: Shape
    flux_lines: list[str]
    """The names of the couplers that the decoder's flux lines drive."""


def coupler_name(first: int, second: int) -> str:
    return f"c{min(first, second)}_{max(first, second)}"


def channels_of(image: MemoryImage, narrow_accumulator: bool = False) -> list[Channel]:
    """The memories and the decoder's shape for each qubit of an image."""
    strobes = defaultdict(list)
    for number, (name, qubits, start) in enumerate(image.events):
        if name in STROBES:
            strobes[qubits[0]].append((number, name, start))
    fit = narrowest_accumulator if narrow_accumulator else full_accumulator
    accumulators = {
        m.qubit: fit(m.rule, [m.rule.decode(word).train for word in m.words]) for m in image.qubits if m.rule
    }
    bits = max((accumulator.bits for accumulator in accumulators.values()), default=0)
    accumulators = {qubit: accumulator.padded(bits) for qubit, accumulator in accumulators.items()}
    channels = [_channel(m, image, accumulators.get(m.qubit), strobes[m.qubit]) for m in image.qubits]
    shapes = widened([channel.shape for channel in channels])
    return [channel._replace(shape=shape) for channel, shape in zip(channels, shapes)]


def _channel(
    memory: QubitMemory,
    image: MemoryImage,
    accumulator: Accumulator | None,
    events: list[tuple[int, str, float]],
) -> Channel:
    entries = entries_of(memory, image.alphabets)
    memories: list[Memory] = []
    families: tuple[tuple[Cycle, ...], ...] = ()
    if memory.words and memory.alphabet is not None:
        alphabet = image.alphabets[memory.alphabet]
        families, memories = _patterns(alphabet, memory.rule)
        memories += _words(memory.words, alphabet, memory.rule, accumulator)
    memories += _literals(memory.literals) + _pairs(memory.two_qubit_gates) + _staircases(memory)
    program, end = _program(memory, entries)
    memories += _track("program", ("kind", "entry", "wait"), program)
    memories += _track("strobes", (*STROBES, "wait"), _strobes(memory, events, image.event_loops))
    unit = memory.clock_multiple
    shape = Shape(tuple(m.port for m in memories), families, None if memory.clock_frequency else unit)
    ticks = max(memory.periods * unit, end + -end % unit)
    lines = [coupler_name(memory.qubit, target) for target in memory.flux_targets]
    return Channel(memory.qubit, memory.clock.frequency, ticks, memories, shape, lines)


def _memory(name: str, rows: Iterable[Mapping[str, int]], **widths: int) -> list[Memory]:
    """One memory, or none if it has no rows. A field is just wide enough, unless its width is given."""
    if not (rows := list(rows)):
        return []
    fields = tuple((key, widths.get(key, max(row[key] for row in rows).bit_length())) for key in rows[0])
    return [Memory(Port(name, index_bits(len(rows)), fields), [tuple(row.values()) for row in rows])]


def _patterns(
    alphabet: Alphabet, rule: SharedClockRule | None
) -> tuple[tuple[tuple[Cycle, ...], ...], list[Memory]]:
    """Where each cycle's patterns are, and the memories. A pattern's first tick is its lowest bit."""
    # On a shared clock a pattern's ticks depend on how many cycles lie between it and the train.
    families: list[list[tuple[Words, int]]] = [
        [(words, len(f.positions) - 1 - place if rule else 0) for place, words in enumerate(f.positions)]
        for f in alphabet.families
    ]
    blocks = dict.fromkeys(block for family in families for block in family)
    cycles, patterns = {}, list[str]()
    # With the largest first, each block starts at a multiple of its size, so no adder is needed.
    for words, later in sorted(blocks, key=lambda block: -len(block[0])):
        cycles[words, later] = Cycle(digit_bits := index_bits(len(words)), len(patterns))
        patterns += [rule.cycle_bits(word, later) if rule else word for word in words]
        patterns += ["0"] * (2**digit_bits - len(words))
    rows = ({"ticks": int(pattern[::-1], 2)} for pattern in patterns)
    memories = _memory("patterns", rows, ticks=max(map(len, patterns), default=0))
    if rule:
        ends = [rule.ramp_ticks(later) for later in range(alphabet.ramp_cycles + 1)]
        memories += _memory("cycles", ({"last": far - near - 1} for near, far in zip(ends, ends[1:])))
    return tuple(tuple(cycles[block] for block in family) for family in families), memories


def _digits(ramp: Ramp, alphabet: Alphabet) -> int:
    """Each cycle's digit in bits of its own, the first cycle's highest, and below them the selector."""
    selector, number = alphabet.locate(ramp)[0], 0
    for pattern, words in zip(ramp, alphabet.families[selector].positions):
        number = number << index_bits(len(words)) | words.index(pattern)
    return number << index_bits(len(alphabet.families)) | selector


def _words(
    words: Sequence[str], alphabet: Alphabet, rule: SharedClockRule | None, accumulator: Accumulator | None
) -> list[Memory]:
    digit_bits = index_bits(len(alphabet.families)) + max(
        sum(index_bits(len(patterns)) for patterns in family.positions) for family in alphabet.families
    )
    shared = alphabet.shared_ramps
    memories = _memory("ramps", ({"ramp": _digits(ramp, alphabet)} for ramp in shared), ramp=digit_bits)
    ramps = [alphabet.decode(word)[0] for word in words]
    rows = [{"ramp": shared.index(ramp) if shared else _digits(ramp, alphabet)} for ramp in ramps]
    ramp_bits = alphabet.ramp_bits if shared else digit_bits
    if rule is None or accumulator is None:
        for row, word in zip(rows, words):
            row["last"] = Schedule.decode(word, alphabet).train_length - 1
        return memories + _memory("words", rows, ramp=ramp_bits)
    for row, word, start in zip(rows, words, accumulator.starts):
        ticks, _ = rule.train_start(train := rule.decode(word).train)
        row |= {"window": train.window, "start": start, "last": max(ticks - 1, 0), "empty": not ticks}
    memories += _memory("words", rows, ramp=ramp_bits)
    memories += _memory("windows", ({"width": width} for width in accumulator.widths))
    return memories + _memory("rule", [{"step": accumulator.step}], step=accumulator.bits)


def _literals(literals: Sequence[str]) -> list[Memory]:
    """The zeros at each end of a literal become waits."""
    kept = [literal.strip("0") for literal in literals]
    if not any(kept):
        return []
    firsts = accumulate(map(len, kept), initial=0)
    rows = ({"first": first, "last": max(len(ticks) - 1, 0)} for first, ticks in zip(firsts, kept))
    return _memory("literals", rows) + _memory("ticks", ({"kick": int(bit)} for bit in "".join(kept)))


def _pairs(gates: Sequence[CrossResonanceSchedule]) -> list[Memory]:
    rows = (
        {
            "ramp": int(gate.ramp[::-1], 2),
            "cell_last": gate.cell - 1,
            "window": gate.window,
            "last": gate.ticks - 1,
            "step": gate.step,
        }
        for gate in gates
    )
    return _memory("pairs", rows, ramp=RAMP_BITS)


def _staircases(memory: QubitMemory) -> list[Memory]:
    """Each gate's holds are stored once, and end with its top. ``last`` counts them up and down again."""
    gates, holds = [], list[int]()
    for target, schedule in memory.flux_gates:
        lines = {f"line{line}": other == target for line, other in enumerate(memory.flux_targets)}
        gates.append({"first": len(holds), "last": 2 * len(schedule.holds), **lines})
        holds += [*schedule.holds, schedule.top]
    return _memory("staircases", gates) + _memory("holds", ({"last": hold - 1} for hold in holds))


def _program(memory: QubitMemory, entries: Sequence[str]) -> tuple[Folded, int]:
    """Lines of kind, entry and wait in ticks; and the tick after the last entry."""
    unit, words, literals = memory.clock_multiple, len(memory.words), len(memory.literals)
    literal_kind = int(words > 0)
    pair_kind = literal_kind + any("1" in literal for literal in memory.literals)
    flux_kind, first_flux = pair_kind + bool(memory.two_qubit_gates), memory.first_flux_entry
    # For each entry: its kind, its row, the ticks that are left out before it, and the ticks played.
    played = [
        *((0, row, 0, len(ticks) - (unit - 1)) for row, ticks in enumerate(entries[:words])),
        *((literal_kind, row, t.find("1"), len(t.strip("0"))) for row, t in enumerate(memory.literals)),
        *(
            (pair_kind, row, 0, len(ticks))
            for row, ticks in enumerate(entries[words + literals : first_flux])
        ),
        *((flux_kind, row, 0, len(ticks)) for row, ticks in enumerate(entries[first_flux:])),
    ]
    lines: list[Line] = []
    places, slot_end, end = [0], 0, 0
    for entry, axis, wait in memory.program:
        kind, row, lead, length = played[entry]
        slot = slot_end + wait * unit
        slot_end = slot + len(entries[entry])
        if length:
            if (start := slot + axis + lead) < end:
                raise ValueError(f"on qubit {memory.qubit}, the image delays a bitstream into the next gate")
            lines.append((kind, row, start - end))
            end = start + length
        places.append(len(lines))
    loops = [
        Loop(places[first], places[first + n] - places[first], passes) for first, n, passes in memory.loops
    ]
    return fold(lines, loops), end


def _strobes(memory: QubitMemory, events: list[tuple[int, str, float]], loops: Iterable[Loop]) -> Folded:
    """A line for each tick on which a measurement or a reset begins. ``events`` has their numbers too."""
    names: dict[int, set[str]] = defaultdict(set)
    first_events: dict[int, int] = {}
    for number, name, start in events:
        names[tick := memory.clock.ticks(start)].add(name)
        first_events.setdefault(tick, number)
    ticks, numbers = sorted(names), sorted(first_events.values())
    lines = [
        (*(name in names[tick] for name in STROBES), tick - before - 1)
        for before, tick in zip([-1, *ticks], ticks)
    ]
    guesses = []
    for first, length, passes in loops:
        second, third = (bisect_left(numbers, first + n * length) for n in (1, 2))
        own = third - second
        # Another qubit's first wait may have kept the first pass out of the events' loop.
        guesses += [Loop(second - n * own, own, passes + n - 1) for n in (1, 2) if second >= n * own]
    return fold(lines, guesses)


def _track(name: str, fields: Sequence[str], stored: Folded) -> list[Memory]:
    """What a sequencer reads: lines, the last one's number, and a memory for each depth of repeats.

    A repeat's row names the ``next`` row at its depth, and the row that each deeper one goes back to.
    """
    if not stored.lines:
        return []
    memories = _memory(name, (dict(zip(fields, line)) for line in stored.lines))
    memories += _memory(f"{name}_end", [{"last": len(stored.lines) - 1}])
    levels = stored.levels()
    firsts = [[repeat.first for repeat in level] for level in levels]
    for depth, level in enumerate(levels):
        rows = [r._asdict() | {"next": min(row + 1, len(level) - 1)} for row, r in enumerate(level)]
        for deeper in range(depth + 1, len(levels)):
            for row in rows:
                row[f"row{deeper}"] = min(bisect_left(firsts[deeper], row["first"]), len(firsts[deeper]) - 1)
        memories += _memory(f"{name}_repeats{depth}", rows)
    return memories
