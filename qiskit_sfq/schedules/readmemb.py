"""A memory image as text files for Verilog's ``$readmemb``."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from qiskit_sfq._support.files import PathLike, check_writable, resolve, write_atomic
from qiskit_sfq.schedules import cross_resonance, flux
from qiskit_sfq.schedules.alphabet import Alphabet, Words, binary, index_bits, shared_memory
from qiskit_sfq.schedules.events import Event
from qiskit_sfq.schedules.qubit_memory import QubitMemory
from qiskit_sfq.schedules.repeats import Folded

FORMAT_VERSION = 4
_EVENT_KINDS = ("measure", "reset", "cz", "sfq2")
_PAIR_LAYOUT = (
    f"ramp[{cross_resonance.RAMP_BITS}] cell-1[{cross_resonance.CELL_BITS}] "
    f"window-1[{cross_resonance.WINDOW_BITS}] periods[{cross_resonance.PERIOD_BITS}] "
    f"step[{cross_resonance.PHASE_BITS}]"
)
_FLUX_LAYOUT = f"top-1[{flux.TOP_BITS}] steps[{flux.STEPS_BITS}] hold-bits[{flux.WIDTH_BITS}]"


def write_memories(
    alphabets: Sequence[Alphabet],
    memories: Sequence[QubitMemory],
    events: Sequence[Event],
    stored_events: Folded,
    folder: PathLike,
    assumes_zero: bool,
) -> list[Path]:
    """One file for each memory, since ``$readmemb`` needs lines of one width."""
    has_flux = any(memory.flux_gates for memory in memories)
    blocks, text = shared_memory(alphabets), partial(_text, "image", assumes_zero, has_flux)
    texts = {
        f"shared_{number}.mem": text("ramp patterns, first tick on the left, or shared ramps", block)
        for number, block in enumerate(blocks)
    }
    for memory in memories:
        for name, about, lines in _qubit_files(memory, alphabets, blocks, events):
            texts[f"q{memory.qubit}_{name}.mem"] = text(about, lines)
    texts["events.mem"] = text(*_event_file(memories, stored_events))
    if stored_events.repeats:
        texts["events_repeats.mem"] = text(*_repeat_file(stored_events))
    return write_set(folder, texts, ("shared_*.mem", "q[0-9]*_*.mem", "events_repeats.mem"))


def _qubit_files(
    memory: QubitMemory, alphabets: Sequence[Alphabet], blocks: list[Words], events: Sequence[Event]
) -> Iterator[tuple[str, str, Iterable[str]]]:
    """The name, the layout and the lines of each of one qubit's files."""
    if memory.alphabet is not None:
        yield "words", _word_layout(memory, alphabets[memory.alphabet], blocks), memory.words
    if memory.rule is not None:
        constants = memory.rule.constants()
        names = ["step", *(f"window{number}" for number in range(1, len(constants)))]
        layout = " ".join(f"{name}[{len(bits)}]" for name, bits in zip(names, constants))
        yield "constants", layout, ["".join(constants)]
    for number, literal in enumerate(memory.literals, len(memory.words)):
        yield f"literal_{number}", f"entry {number}, a tick to a line", literal
    for number, gate in enumerate(memory.two_qubit_gates, len(memory.words) + len(memory.literals)):
        targets = " and ".join(map(str, _targets(memory, number, events)))
        about = f"{_PAIR_LAYOUT}; entry {number}, a two-qubit gate with target {targets}"
        yield f"pair_{number}", about, ["".join([gate.encode(), *gate.constants()])]
    for number, (target, stairs) in enumerate(memory.flux_gates, memory.first_flux_entry):
        line = memory.flux_targets.index(target), index_bits(len(memory.flux_targets))
        about = (
            f"{len(stairs.holds)} times hold-1[{stairs.hold_bits}] {_FLUX_LAYOUT} line[{line[1]}]; "
            f"entry {number}, a flux gate with target {target}; step {stairs.flux_step!r} flux quanta"
        )
        yield f"flux_{number}", about, ["".join([stairs.encode(), *stairs.constants(), binary(*line)])]
    if memory.program:
        widths = memory.field_bits
        lines = ["".join(map(binary, line, widths)) for line in memory.stored.lines]
        layout = "entry[{}] axis[{}] wait[{}]".format(*widths)
        yield "program", f"{layout}; {_timing(memory)}", lines
    if memory.stored.repeats:
        yield "repeats", *_repeat_file(memory.stored)


def _repeat_file(stored: Folded) -> tuple[str, list[str]]:
    widths = stored.repeat_field_bits
    layout = "first[{}] last[{}] returns[{}] wait[{}]".format(*widths)
    return layout, ["".join(map(binary, repeat, widths)) for repeat in stored.repeats]


def _targets(memory: QubitMemory, entry: int, events: Sequence[Event]) -> list[int]:
    """The qubits that a two-qubit entry is played for. Events and program lines are in one order."""
    played = (line[0] for line in memory.program if line[0] >= len(memory.words) + len(memory.literals))
    targets = (qubits[1] for name, qubits, _ in events if name == "sfq2" and qubits[0] == memory.qubit)
    return sorted({target for number, target in zip(played, targets) if number == entry})


def _event_file(memories: Sequence[QubitMemory], events: Folded) -> tuple[str, list[str]]:
    """The layout and the lines of the two-qubit gates, measurements and resets, in the circuit's order."""
    rows = [
        (_EVENT_KINDS.index(name), timer, qubits[-1] if timer == qubits[0] else qubits[0], wait)
        for name, qubits, timer, wait in events.lines
    ]
    qubit_bits = max([1, *(memory.qubit.bit_length() for memory in memories)])
    wait_bits = max([1, *(row[-1].bit_length() for row in rows)])
    widths = index_bits(len(_EVENT_KINDS)), qubit_bits, qubit_bits, wait_bits
    length = max((m.clock.seconds(m.periods * m.clock_multiple) for m in memories), default=0.0)
    kinds = ", ".join(f"{number} {name}" for number, name in enumerate(_EVENT_KINDS))
    layout = "kind[{}] qubit[{}] target[{}] wait[{}]".format(*widths)
    about = f"{layout}; kinds {kinds}; wait is in the qubit's units; circuit length {length!r} s"
    return about, ["".join(map(binary, row, widths)) for row in rows]


def write_bitstreams(
    memories: Sequence[QubitMemory],
    bitstreams: Mapping[int, str],
    levels: Mapping[tuple[int, int], np.ndarray],
    folder: PathLike,
    assumes_zero: bool,
) -> list[Path]:
    """One file for each qubit, and one for each tunable coupler. ``levels`` counts its steps above idle."""
    texts, text = {}, partial(_text, "bitstream", assumes_zero, bool(levels))
    for memory in memories:
        unit, bitstream = memory.clock_multiple, bitstreams[memory.qubit]
        lines = [bitstream[start : start + unit] for start in range(0, len(bitstream), unit)]
        texts[f"q{memory.qubit}.bits"] = text(_timing(memory), lines)
    for (first, second), line in levels.items():
        about = f"up[1] down[1]; a tick to a line; clock {memories[0].clock.frequency!r} Hz"
        steps = np.diff(line, prepend=0).tolist()
        texts[f"c{first}_{second}.bits"] = text(about, map({0: "00", 1: "10", -1: "01"}.__getitem__, steps))
    return write_set(folder, texts, ("q[0-9]*.bits", "c[0-9]*_[0-9]*.bits"))


def _text(kind: str, assumes_zero: bool, has_flux: bool, about: str, lines: Iterable[str]) -> str:
    version = FORMAT_VERSION if assumes_zero or has_flux else 3
    about += "; right only if every qubit starts in 0" * assumes_zero
    return "\n".join([f"// qiskit-sfq-{kind} version {version}", f"// {about}", *lines, ""])


def _timing(memory: QubitMemory) -> str:
    frame = "" if memory.frame is None else f"; last frame {memory.frame!r} rad"
    length = f"length {memory.periods} units; ticks in a unit {memory.clock_multiple}"
    return f"clock {memory.clock.frequency!r} Hz; {length}{frame}"


def _word_layout(memory: QubitMemory, alphabet: Alphabet, blocks: list[Words]) -> str:
    if alphabet.shared_ramps:
        ramp = f"index[{alphabet.ramp_bits}]"
        notes = [f"index into shared {blocks.index(alphabet.memory()[-1])}"]
    else:
        ramp, notes = f"selector[{index_bits(len(alphabet.families))}] ramp[by family]", []
    train = "" if memory.rule is None else f" window[{index_bits(len(memory.rule.widths))}] half-tick[1]"
    parts = [f"{ramp}{train} train-1[rest]", *notes]
    for selector, family in enumerate(alphabet.families):
        sources = " ".join(str(blocks.index(words)) for words in family.positions)
        parts.append(
            f"family {selector}: ramp[{index_bits(family.size)}], cycles from shared {sources or 'none'}"
        )
    return "; ".join(parts)


def write_set(folder: PathLike, texts: dict[str, str], patterns: tuple[str, ...]) -> list[Path]:
    """Write files that belong together, unless they would be mixed up with an earlier circuit's."""
    root = resolve(folder)
    check_writable(root, folder=True)
    root.mkdir(parents=True, exist_ok=True)
    if stale := sorted({path.name for pattern in patterns for path in root.glob(pattern)} - set(texts)):
        raise FileExistsError(f"{root} holds {stale[0]} from another export; remove it or use another folder")
    for name in texts:
        check_writable(root / name)
    for name, text in texts.items():
        write_atomic(root / name, text)
    return [root / name for name in texts]
