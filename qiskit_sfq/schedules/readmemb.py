"""A memory image as text files for Verilog's ``$readmemb``."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit_sfq._files import PathLike, write_atomic
from qiskit_sfq.schedules.alphabet import Alphabet, Words, binary, index_bits, shared_memory

if TYPE_CHECKING:
    from qiskit_sfq.schedules.image import MemoryImage

FORMAT_VERSION = 1


def write_memories(image: MemoryImage, folder: PathLike) -> list[Path]:
    """One file for each memory, since ``$readmemb`` needs lines of one width."""
    blocks = shared_memory(image.alphabets)
    texts = {
        f"shared_{number}.mem": _text(
            "image", "alphabet words, first tick on the left, or shared ramps", block
        )
        for number, block in enumerate(blocks)
    }
    for memory in image.qubits:
        name, widths = f"q{memory.qubit}", memory.field_bits
        if memory.alphabet is not None:
            layout = _word_layout(image.alphabets[memory.alphabet], blocks)
            texts[f"{name}_words.mem"] = _text("image", layout, memory.words)
        for number, literal in enumerate(memory.literals, len(memory.words)):
            texts[f"{name}_literal_{number}.mem"] = _text(
                "image", f"entry {number}, a tick to a line", literal
            )
        if memory.program:
            lines = ["".join(map(binary, line, widths)) for line in memory.program]
            texts[f"{name}_program.mem"] = _text(
                "image", "entry[{}] axis[{}] wait[{}]".format(*widths), lines
            )
    return _write_set(folder, texts, ("shared_*.mem", "q[0-9]*_*.mem"))


def write_bitstreams(image: MemoryImage, folder: PathLike) -> list[Path]:
    """One file for each qubit."""
    texts = {}
    for memory, bitstream in zip(image.qubits, image.bitstreams().values()):
        multiple = memory.clock_multiple
        lines = [bitstream[start : start + multiple] for start in range(0, len(bitstream), multiple)]
        texts[f"q{memory.qubit}.bits"] = _text(
            "bitstream", f"clock {multiple * memory.frequency!r} Hz", lines
        )
    return _write_set(folder, texts, ("q[0-9]*.bits",))


def _text(kind: str, about: str, lines: Iterable[str]) -> str:
    return "\n".join([f"// qiskit-sfq-{kind} version {FORMAT_VERSION}", f"// {about}", *lines, ""])


def _word_layout(alphabet: Alphabet, blocks: list[Words]) -> str:
    if alphabet.shared_ramps:
        parts = [
            f"index[{alphabet.ramp_bits}] into shared {blocks.index(alphabet.memory()[-1])}, train-1[rest]"
        ]
    else:
        parts = [f"selector[{index_bits(len(alphabet.families))}] ramp number, train-1[rest]"]
    for selector, family in enumerate(alphabet.families):
        sources = " ".join(str(blocks.index(words)) for words in family.positions)
        parts.append(f"family {selector}: cycles from shared {sources or 'none'}")
    return "; ".join(parts)


def _write_set(folder: PathLike, texts: dict[str, str], patterns: tuple[str, ...]) -> list[Path]:
    """Write files that belong together, unless they would be mixed up with an earlier circuit's."""
    root = Path(folder)
    root.mkdir(parents=True, exist_ok=True)
    if stale := sorted({path.name for pattern in patterns for path in root.glob(pattern)} - set(texts)):
        raise FileExistsError(f"{root} holds {stale[0]} from another export; remove it or use another folder")
    for name, text in texts.items():
        write_atomic(root / name, text)
    return [root / name for name in texts]
