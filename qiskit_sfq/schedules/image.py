"""The memory image: what a controller must store to play a circuit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import PathLike, open_document, save_document
from qiskit_sfq.chip.parts import check_pair
from qiskit_sfq.schedules import readmemb
from qiskit_sfq.schedules.alphabet import Alphabet, shared_memory
from qiskit_sfq.schedules.events import EventsOf, event_lines
from qiskit_sfq.schedules.qubit_memory import (
    QubitMemory,
    decode,
    entries_of,
    flux_starts,
    memory_from_dict,
    memory_to_dict,
)
from qiskit_sfq.schedules.repeats import Folded, Line, Loop, WrittenOut, check_lines, fold, unfold

FORMAT_VERSION = 4
MAX_BITSTREAM_TICKS = 2**30
MAX_FLUX_TICKS = 2**27


@dataclass(frozen=True)
class MemoryImage:
    """A circuit's gates as a controller stores them. Get one from ``backend.export``."""

    alphabets: tuple[Alphabet, ...]
    qubits: tuple[QubitMemory, ...]
    events: Sequence[tuple[str, tuple[int, ...], float]]
    """The name, qubits and start in s of each two-qubit gate, measurement and reset. Only a real
    two-qubit gate, ``sfq2``, is played; the programs hold the others as waits. Loops are written out."""
    event_loops: tuple[Loop, ...] = ()
    """Where :attr:`events` repeats, as in a qubit's ``loops``."""
    assumes_zero: bool = False
    """Whether it plays the circuit only if every qubit starts in 0, as ZZ was cancelled for that state."""
    flux_lines: tuple[tuple[int, int], ...] = ()
    """The two qubits of each of the chip's tunable couplers, the lower first."""

    def __post_init__(self) -> None:
        played = {(min(m.qubit, q), max(m.qubit, q)) for m in self.qubits for q in m.flux_targets}
        if strangers := played - set(self.flux_lines):
            raise ValueError(f"qubits {min(strangers)} play a flux gate, but have no tunable coupler")

    @cached_property
    def _stored_events(self) -> Folded:
        if isinstance(self.events, WrittenOut):
            return self.events.stored
        return fold(event_lines(self.events, self.qubits), self.event_loops)

    @property
    def shared_bits(self) -> int:
        """The size of the memory that all qubits share."""
        return sum(len(line) for block in shared_memory(self.alphabets) for line in block)

    @property
    def bits(self) -> int:
        """The size of the image: the shared memory, and every qubit's words, constants and program."""
        return self.shared_bits + sum(m.word_bits + m.constant_bits + m.program_bits for m in self.qubits)

    def bitstreams(self) -> dict[int, str]:
        """Each qubit's whole clocked bitstream from tick 0, decoded from the image alone."""
        ticks = sum(memory.periods * memory.clock_multiple for memory in self.qubits)
        if ticks > MAX_BITSTREAM_TICKS:
            raise ValueError(f"the bitstreams have {ticks:,} ticks, and the limit is {MAX_BITSTREAM_TICKS:,}")
        return {memory.qubit: decode(memory, self.alphabets) for memory in self.qubits}

    def fluxes(self) -> dict[tuple[int, int], np.ndarray]:
        """Each tunable coupler's flux above idle on every tick, in flux quanta, from the image alone.

        The arrays are as long as the bitstreams. They hold the steps as sent, without a rise time.
        """
        return self._flux_lines(in_steps=False)

    def _flux_lines(self, *, in_steps: bool) -> dict[tuple[int, int], np.ndarray]:
        ticks = max((memory.periods for memory in self.qubits), default=0)
        if (total := ticks * len(self.flux_lines)) > MAX_FLUX_TICKS:
            raise ValueError(f"the flux lines have {total:,} ticks, and the limit is {MAX_FLUX_TICKS:,}")
        lines = {pair: np.zeros(ticks, np.int16 if in_steps else float) for pair in self.flux_lines}
        for memory in (memory for memory in self.qubits if memory.flux_gates):
            for start, (target, schedule) in flux_starts(memory, self.alphabets):
                line = lines[min(memory.qubit, target), max(memory.qubit, target)]
                step = 1 if in_steps else schedule.flux_step
                line[start : start + schedule.ticks] = step * schedule.levels
        return lines

    def save(self, path: PathLike) -> None:
        """Write the image as JSON, in the lowest version from 2 that holds it."""
        body: dict[str, object] = {
            "alphabets": [alphabet.to_dict() for alphabet in self.alphabets],
            "qubits": [memory_to_dict(memory) for memory in self.qubits],
            "events": self.events,
        }
        has_repeats = self.event_loops or any(memory.stored.repeats for memory in self.qubits)
        if has_repeats:
            body["events"], body["event_repeats"] = self._stored_events
        if self.assumes_zero:
            body["assumes_zero"] = True
        if self.flux_lines:
            body["flux_lines"] = self.flux_lines
        version = FORMAT_VERSION if self.assumes_zero or self.flux_lines else 3 if has_repeats else 2
        save_document(path, "image", version, body)

    @classmethod
    def load(cls, path: PathLike) -> MemoryImage:
        """Read an image that :meth:`save` wrote, in this release or an earlier one."""
        with open_document(path, "image", (1, 2, 3, FORMAT_VERSION)) as data:
            memories, played = [], 0
            for memory in map(memory_from_dict, data["qubits"]):
                memories.append(memory)
                check_lines(played := played + len(memory.program))
            events: Sequence[Line] = tuple(
                (name, tuple(qubits), *time) for name, qubits, *time in data["events"]
            )
            loops: tuple[Loop, ...] = ()
            if "event_repeats" in data:
                events, loops = unfold(stored := events, data["event_repeats"], EventsOf(tuple(memories)))
                if strangers := {line[2] for line in stored} - {memory.qubit for memory in memories}:
                    raise ValueError(f"an event is timed by qubit {min(strangers)}, which is not there")
            assumes_zero = checks.choice("assumes_zero", data.get("assumes_zero", False), (False, True))
            alphabets = tuple(map(Alphabet.from_dict, data["alphabets"]))
            lines = tuple(check_pair("flux_lines", pair) for pair in data.get("flux_lines", ()))
            image = cls(alphabets, tuple(memories), events, loops, assumes_zero, lines)
            for memory in image.qubits:
                count = len(entries_of(memory, image.alphabets))
                if not all(0 <= entry < count for entry, _, _ in memory.stored.lines):
                    raise ValueError(f"qubit {memory.qubit}'s program names an entry that is not there")
            return image

    def save_readmemb(self, folder: PathLike) -> list[Path]:
        """Write each memory as text for Verilog's ``$readmemb``, and return the paths."""
        return readmemb.write_memories(
            self.alphabets, self.qubits, self.events, self._stored_events, folder, self.assumes_zero
        )

    def save_verilog(self, folder: PathLike, *, narrow_accumulator: bool = False) -> list[Path]:
        """Write a player of this image, its memories and a test bench, and return the paths.

        It needs the extra ``[hardware]``. In the folder, ``iverilog *.v && vvp a.out`` writes each qubit's
        ticks to ``qN.played``. On a shared clock, ``narrow_accumulator`` gives the single-qubit words the
        narrowest accumulator that plays the same ticks, in place of one of 24 bits.
        """
        from qiskit_sfq.hardware.verilog import write_verilog

        return write_verilog(self, folder, narrow_accumulator)

    def save_netlist(
        self, folder: PathLike, *, like: MemoryImage | None = None, room: float = 0.0
    ) -> list[Path]:
        """Write the player as SFQ cells, models of the cells and a test bench, and return the paths.

        In the folder, ``iverilog *.v && vvp a.out`` loads the memories, writes each qubit's ticks to
        ``qN.played``, and fails on a wrong tick or a timing violation.

        A calibration changes how many bits the gates take. ``room`` makes each memory longer by that share,
        and ``like`` loads this image into the netlist of an earlier one, with the same ``room``.
        """
        from qiskit_sfq.hardware.sfq.export import write_netlist
        from qiskit_sfq.hardware.sfq.player import machine_of

        return write_netlist(self, machine_of(self, like=like, room=room), folder)

    def save_bitstreams(self, folder: PathLike) -> list[Path]:
        """Write each qubit's bitstream and each coupler's flux steps for ``$readmemb``, and return the paths.

        A line is a qubit period on a locked clock, and a tick on a shared one.
        """
        levels = self._flux_lines(in_steps=True)
        return readmemb.write_bitstreams(self.qubits, self.bitstreams(), levels, folder, self.assumes_zero)
