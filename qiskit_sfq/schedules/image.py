"""The memory image: what a controller must store to play a circuit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from qiskit_sfq import _checks
from qiskit_sfq._files import PathLike, open_document, save_document
from qiskit_sfq.schedules import readmemb
from qiskit_sfq.schedules.alphabet import Alphabet, index_bits, shared_memory
from qiskit_sfq.schedules.schedule import AnySchedule, RawSchedule, Schedule

FORMAT_VERSION = 1
MAX_BITSTREAM_TICKS = 2**30


@dataclass(frozen=True)
class QubitMemory:
    """One qubit's words and program."""

    qubit: int
    frequency: float
    clock_multiple: int
    alphabet: int | None
    """Which of the image's alphabets decodes the words."""
    words: tuple[str, ...]
    """The distinct schedules, all of one width."""
    literals: tuple[str, ...]
    """Bitstreams that the alphabet cannot spell, stored whole and numbered after the words."""
    program: tuple[tuple[int, int, int], ...]
    """For each gate: its entry, its axis, and the qubit periods to wait before it."""
    periods: int
    """The length of the circuit on this qubit's clock."""

    @property
    def field_bits(self) -> tuple[int, int, int]:
        """The widths of the entry, the axis and the wait in a program line."""
        longest_wait = max((wait for _, _, wait in self.program), default=0)
        return (
            index_bits(len(self.words) + len(self.literals)),
            index_bits(self.clock_multiple),
            longest_wait.bit_length(),
        )

    @property
    def word_bits(self) -> int:
        """The size of the words and literals."""
        return sum(map(len, self.words + self.literals))

    @property
    def program_bits(self) -> int:
        """The size of the program."""
        return len(self.program) * sum(self.field_bits)


def pack_qubit(
    qubit: int,
    plays: Iterable[tuple[AnySchedule, int, int]],
    frequency: float,
    clock_multiple: int,
    periods: int,
    alphabets: list[Alphabet],
) -> QubitMemory:
    """Store (schedule, clock steps of frame, first period) triples. New alphabets join ``alphabets``."""
    alphabet: Alphabet | None = None
    spelled: dict[tuple[Any, int], Schedule] = {}
    literals: dict[str, None] = {}
    lines: list[tuple[Any, int, int]] = []
    end = 0
    for schedule, frame, start in plays:
        if not schedule.periods:
            continue
        if isinstance(schedule, Schedule) and alphabet is None:
            alphabet = schedule.alphabet
        if isinstance(schedule, Schedule) and (
            schedule.alphabet is alphabet or schedule.alphabet == alphabet
        ):
            spelled.setdefault(key := (schedule.ramp, schedule.train_length), schedule)
            lines.append((key, (schedule.axis + frame) % clock_multiple, max(start - end, 0)))
        else:
            axis = (frame + getattr(schedule, "axis", 0)) % clock_multiple
            text = (
                schedule.bitstream
                if isinstance(schedule, RawSchedule)
                else schedule.turned(-schedule.axis).bitstream
            )
            literals[text] = None
            lines.append((text, axis, max(start - end, 0)))
        end = start + schedule.periods
    if alphabet is not None and alphabet not in alphabets:
        alphabets.append(alphabet)
    width = max([1, *(schedule.bits for schedule in spelled.values())])
    entries = {key: entry for entry, key in enumerate([*spelled, *literals])}
    return QubitMemory(
        qubit=qubit,
        frequency=frequency,
        clock_multiple=clock_multiple,
        alphabet=None if alphabet is None else alphabets.index(alphabet),
        words=tuple(schedule.encode(width) for schedule in spelled.values()),
        literals=tuple(literals),
        program=tuple((entries[key], axis, wait) for key, axis, wait in lines),
        periods=periods,
    )


@dataclass(frozen=True)
class MemoryImage:
    """A circuit's single-qubit gates as a controller stores them. Get one from ``backend.export``."""

    alphabets: tuple[Alphabet, ...]
    qubits: tuple[QubitMemory, ...]
    events: tuple[tuple[str, tuple[int, ...], float], ...]
    """The name, qubits and start in s of each CZ, measurement and reset. They appear only as waits."""

    @property
    def shared_bits(self) -> int:
        """The size of the memory that all qubits share."""
        return sum(len(line) for block in shared_memory(self.alphabets) for line in block)

    @property
    def bits(self) -> int:
        """The size of the image: the shared memory, and every qubit's words and program."""
        return self.shared_bits + sum(memory.word_bits + memory.program_bits for memory in self.qubits)

    def bitstreams(self) -> dict[int, str]:
        """Each qubit's whole clocked bitstream, decoded from the image alone."""
        ticks = sum(memory.periods * memory.clock_multiple for memory in self.qubits)
        if ticks > MAX_BITSTREAM_TICKS:
            raise ValueError(f"the bitstreams have {ticks:,} ticks, and the limit is {MAX_BITSTREAM_TICKS:,}")
        return {memory.qubit: self._decode(memory) for memory in self.qubits}

    def _entries(self, memory: QubitMemory) -> list[str]:
        if memory.alphabet is None:
            return list(memory.literals)
        alphabet = self.alphabets[memory.alphabet]
        return [Schedule.decode(word, alphabet).bitstream for word in memory.words] + list(memory.literals)

    def _decode(self, memory: QubitMemory) -> str:
        entries, multiple = self._entries(memory), memory.clock_multiple
        parts, written, slot_end = [], 0, 0
        for entry, axis, wait in memory.program:
            slot = slot_end + wait * multiple
            slot_end = slot + len(entries[entry])
            kicks = entries[entry].strip("0")
            first_kick = slot + axis + max(entries[entry].find("1"), 0)
            if kicks and first_kick < written:
                raise ValueError(
                    f"on qubit {memory.qubit}, a Z rotation delays a custom bitstream into the next gate; "
                    "end that bitstream with one period of zeros"
                )
            if kicks:
                parts += ["0" * (first_kick - written), kicks]
                written = first_kick + len(kicks)
        length = max(memory.periods * multiple, written + -written % multiple)
        return "".join(parts).ljust(length, "0")

    def save(self, path: PathLike) -> None:
        """Write the image as versioned JSON."""
        body = {
            "alphabets": [alphabet.to_dict() for alphabet in self.alphabets],
            "qubits": [asdict(memory) for memory in self.qubits],
            "events": self.events,
        }
        save_document(path, "image", FORMAT_VERSION, body)

    @classmethod
    def load(cls, path: PathLike) -> MemoryImage:
        """Read an image that :meth:`save` wrote."""
        with open_document(path, "image", FORMAT_VERSION) as data:
            image = cls(
                tuple(map(Alphabet.from_dict, data["alphabets"])),
                tuple(map(_qubit_from_dict, data["qubits"])),
                tuple((name, tuple(qubits), start) for name, qubits, start in data["events"]),
            )
            for memory in image.qubits:
                count = len(image._entries(memory))
                if not all(0 <= entry < count for entry, _, _ in memory.program):
                    raise ValueError(f"qubit {memory.qubit}'s program names an entry that is not there")
            return image

    def save_readmemb(self, folder: PathLike) -> list[Path]:
        """Write each memory as text for Verilog's ``$readmemb``, and return the paths."""
        return readmemb.write_memories(self, folder)

    def save_bitstreams(self, folder: PathLike) -> list[Path]:
        """Write each qubit's bitstream for ``$readmemb``, a period to a line, and return the paths."""
        return readmemb.write_bitstreams(self, folder)


def _qubit_from_dict(data: dict[str, Any]) -> QubitMemory:
    fields = dict(data)
    for name in ("words", "literals"):
        fields[name] = tuple(_checks.bits(name, text) for text in data[name])
    fields["program"] = tuple(map(tuple, data["program"]))
    return QubitMemory(**fields)
