"""A memory image as text files for Verilog's ``$readmemb``."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from qiskit_sfq._support.files import PathLike, check_not_an_input, resolve, write_atomic
from qiskit_sfq.schedules.alphabet import Alphabet, Words, binary, index_bits, shared_memory
from qiskit_sfq.schedules.qubit_memory import QubitMemory

FORMAT_VERSION = 2


def write_memories(
    alphabets: Sequence[Alphabet], memories: Sequence[QubitMemory], folder: PathLike
) -> list[Path]:
    """One file for each memory, since ``$readmemb`` needs lines of one width."""
    blocks = shared_memory(alphabets)
    texts = {
        f"shared_{number}.mem": _text(
            "image", "ramp patterns, first tick on the left, or shared ramps", block
        )
        for number, block in enumerate(blocks)
    }
    for memory in memories:
        for name, about, lines in _qubit_files(memory, alphabets, blocks):
            texts[f"q{memory.qubit}_{name}.mem"] = _text("image", about, lines)
    return _write_set(folder, texts, ("shared_*.mem", "q[0-9]*_*.mem"))


def _qubit_files(
    memory: QubitMemory, alphabets: Sequence[Alphabet], blocks: list[Words]
) -> Iterator[tuple[str, str, Iterable[str]]]:
    """The name, the layout and the lines of each of one qubit's files."""
    if memory.alphabet is not None:
        yield "words", _word_layout(memory, alphabets[memory.alphabet], blocks), memory.words
    if memory.rule is not None:
        constants = memory.rule.constants()
        yield "constants", f"the rule's constants, of {_widths(constants)} bits", ["".join(constants)]
    for number, literal in enumerate(memory.literals, len(memory.words)):
        yield f"literal_{number}", f"entry {number}, a tick to a line", literal
    for number, gate in enumerate(memory.two_qubit_gates, len(memory.words) + len(memory.literals)):
        parts = [gate.encode(), *gate.constants()]
        about = f"entry {number}: a two-qubit gate's word and constants, of {_widths(parts)} bits"
        yield f"pair_{number}", about, ["".join(parts)]
    if memory.program:
        widths = memory.field_bits
        lines = ["".join(map(binary, line, widths)) for line in memory.program]
        yield "program", "entry[{}] axis[{}] wait[{}]".format(*widths) + _frame(memory), lines


def write_bitstreams(
    memories: Sequence[QubitMemory], bitstreams: Mapping[int, str], folder: PathLike
) -> list[Path]:
    """One file for each qubit."""
    texts = {}
    for memory in memories:
        unit, bitstream = memory.clock_multiple, bitstreams[memory.qubit]
        lines = [bitstream[start : start + unit] for start in range(0, len(bitstream), unit)]
        clock = memory.clock_frequency or unit * memory.frequency
        texts[f"q{memory.qubit}.bits"] = _text("bitstream", f"clock {clock!r} Hz{_frame(memory)}", lines)
    return _write_set(folder, texts, ("q[0-9]*.bits",))


def _text(kind: str, about: str, lines: Iterable[str]) -> str:
    return "\n".join([f"// qiskit-sfq-{kind} version {FORMAT_VERSION}", f"// {about}", *lines, ""])


def _frame(memory: QubitMemory) -> str:
    return "" if memory.frame is None else f"; last frame {memory.frame!r} rad"


def _widths(fields: Iterable[str]) -> str:
    return " + ".join(str(len(field)) for field in fields)


def _word_layout(memory: QubitMemory, alphabet: Alphabet, blocks: list[Words]) -> str:
    if alphabet.shared_ramps:
        ramp = f"index[{alphabet.ramp_bits}] into shared {blocks.index(alphabet.memory()[-1])}"
    else:
        ramp = f"selector[{index_bits(len(alphabet.families))}] ramp number"
    parts = [f"{ramp}, train-1[rest]" if memory.rule is None else f"shared-clock words whose ramp is {ramp}"]
    for selector, family in enumerate(alphabet.families):
        sources = " ".join(str(blocks.index(words)) for words in family.positions)
        parts.append(f"family {selector}: cycles from shared {sources or 'none'}")
    return "; ".join(parts)


def _write_set(folder: PathLike, texts: dict[str, str], patterns: tuple[str, ...]) -> list[Path]:
    """Write files that belong together, unless they would be mixed up with an earlier circuit's."""
    root = resolve(folder)
    root.mkdir(parents=True, exist_ok=True)
    if stale := sorted({path.name for pattern in patterns for path in root.glob(pattern)} - set(texts)):
        raise FileExistsError(f"{root} holds {stale[0]} from another export; remove it or use another folder")
    for name in texts:
        check_not_an_input(root / name)
    for name, text in texts.items():
        write_atomic(root / name, text)
    return [root / name for name in texts]
