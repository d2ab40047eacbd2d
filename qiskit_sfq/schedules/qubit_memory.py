"""One qubit's part of a memory image, and how it turns back into a bitstream."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

from qiskit_sfq._support import checks
from qiskit_sfq.chip.clock import Clock
from qiskit_sfq.schedules.alphabet import Alphabet, index_bits
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.schedules.kinds import AnyPairSchedule
from qiskit_sfq.schedules.repeats import Folded, Loop, WrittenOut, fold, unfold
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.schedules.shared_clock import SharedClockRule


class FluxGate(NamedTuple):
    """A staircase, for the tunable coupler that joins a qubit to ``target``."""

    target: int
    schedule: FluxSchedule


@dataclass(frozen=True)
class QubitMemory:
    """One qubit's words and program.

    The program counts time in units of ``clock_multiple`` ticks. That is a qubit period on a locked
    clock, and one tick on a shared clock.
    """

    qubit: int
    frequency: float
    """The qubit frequency that the gates were made for, in Hz."""
    clock_multiple: int
    alphabet: int | None
    """Which of the image's alphabets decodes the words."""
    words: tuple[str, ...]
    """The distinct schedules, all of one width."""
    literals: tuple[str, ...]
    """Bitstreams that the alphabet cannot spell, stored whole and numbered after the words."""
    program: Sequence[tuple[int, int, int]]
    """For each gate: its entry, its axis, and the units to wait before it. Loops are written out."""
    periods: int
    """The length of the circuit, in units."""
    frame: float | None = None
    """RZ by this angle in rad, after the whole bitstream, gives the circuit's state. A measurement
    does not see it. None in an image of version 1, which did not record it."""
    clock_frequency: float | None = None
    """The shared clock in Hz, or None on a locked clock."""
    rule: SharedClockRule | None = None
    """On a shared clock, the constants that turn this qubit's words into ticks."""
    two_qubit_gates: tuple[CrossResonanceSchedule, ...] = ()
    """The gates in which this qubit is the control, numbered after the literals."""
    loops: tuple[Loop, ...] = ()
    """Where :attr:`program` repeats: each loop's first line, the lines in a pass, and its passes."""
    flux_gates: tuple[FluxGate, ...] = ()
    """The ``target`` and ``schedule`` of each gate that this qubit's program plays on a tunable coupler.
    They are numbered last."""

    @cached_property
    def stored(self) -> Folded:
        """The program as the controller holds it: ``lines``, with each loop's once, and ``repeats``."""
        return self.program.stored if isinstance(self.program, WrittenOut) else fold(self.program, self.loops)

    @property
    def clock(self) -> Clock:
        """The ticks in a second, and in a unit."""
        return Clock(self.clock_frequency or self.clock_multiple * self.frequency, self.clock_multiple)

    @property
    def entry_count(self) -> int:
        """How many things the program can play."""
        return self.first_flux_entry + len(self.flux_gates)

    @property
    def first_flux_entry(self) -> int:
        """The number of the first of :attr:`flux_gates` among the entries."""
        return len(self.words) + len(self.literals) + len(self.two_qubit_gates)

    @property
    def flux_targets(self) -> list[int]:
        """The qubits whose tunable couplers this program drives."""
        return sorted({gate.target for gate in self.flux_gates})

    @property
    def field_bits(self) -> tuple[int, int, int]:
        """The widths of the entry, the axis and the wait in a program line."""
        longest_wait = max((wait for _, _, wait in self.stored.lines), default=0)
        # On a shared clock the wait sets the axis.
        return (
            index_bits(self.entry_count),
            0 if self.clock_frequency else axis_bits(self),
            longest_wait.bit_length(),
        )

    @property
    def word_bits(self) -> int:
        """The size of the words, the literals and the two-qubit gates' words."""
        gates = sum(gate.bits for gate in self.two_qubit_gates)
        staircases = sum(gate.schedule.bits for gate in self.flux_gates)
        return sum(map(len, self.words + self.literals)) + gates + staircases

    @property
    def constant_bits(self) -> int:
        """The size of the constants that a shared clock needs: the rule's, and each two-qubit gate's.

        A flux gate's also say which of the qubit's couplers it is for.
        """
        gates: list[AnyPairSchedule] = [*self.two_qubit_gates, *(gate.schedule for gate in self.flux_gates)]
        constants = [constant for gate in gates for constant in gate.constants()]
        lines = len(self.flux_gates) * index_bits(len(self.flux_targets)) if self.flux_gates else 0
        return sum(map(len, [*constants, *(self.rule.constants() if self.rule else ())])) + lines

    @property
    def program_bits(self) -> int:
        """The size of the stored program, with its repeats."""
        lines, repeats = self.stored
        return len(lines) * sum(self.field_bits) + len(repeats) * sum(self.stored.repeat_field_bits)


def axis_bits(memory: QubitMemory) -> int:
    """The bits that choose a schedule's axis: one of the ticks in a qubit period."""
    shared = memory.clock_frequency
    return index_bits(math.ceil(shared / memory.frequency - 1e-9) if shared else memory.clock_multiple)


def entries_of(memory: QubitMemory, alphabets: Sequence[Alphabet]) -> list[str]:
    """The bitstream of each entry."""
    if memory.rule is not None:
        spelled = [memory.rule.decode(word).bitstream for word in memory.words]
    elif memory.alphabet is not None:
        spelled = [Schedule.decode(word, alphabets[memory.alphabet]).bitstream for word in memory.words]
    else:
        spelled = []
    spelled += [*memory.literals, *(gate.bitstream for gate in memory.two_qubit_gates)]
    return spelled + [gate.schedule.bitstream for gate in memory.flux_gates]


def flux_starts(memory: QubitMemory, alphabets: Sequence[Alphabet]) -> Iterator[tuple[int, FluxGate]]:
    """Each flux gate that the program plays, after its first tick."""
    lengths, first, tick = list(map(len, entries_of(memory, alphabets))), memory.first_flux_entry, 0
    for entry, _, wait in memory.program:
        tick += wait * memory.clock_multiple
        if entry >= first:
            yield tick, memory.flux_gates[entry - first]
        tick += lengths[entry]


def decode(memory: QubitMemory, alphabets: Sequence[Alphabet]) -> str:
    """Play the program: for each line, wait, and then send the entry delayed by its axis."""
    entries, unit = entries_of(memory, alphabets), memory.clock_multiple
    parts, written, slot_end = [], 0, 0
    for entry, axis, wait in memory.program:
        slot = slot_end + wait * unit
        slot_end = slot + len(entries[entry])
        if not (kicks := entries[entry].strip("0")):
            continue
        first_kick = slot + axis + entries[entry].find("1")
        if first_kick < written:
            raise ValueError(f"on qubit {memory.qubit}, the image delays a bitstream into the next gate")
        parts += ["0" * (first_kick - written), kicks]
        written = first_kick + len(kicks)
    return "".join(parts).ljust(max(memory.periods * unit, written + -written % unit), "0")


def memory_to_dict(memory: QubitMemory) -> dict[str, Any]:
    data = {
        field.name: getattr(memory, field.name)
        for field in fields(memory)
        if field.name not in ("loops", "flux_gates")
    }
    if memory.stored.repeats:
        data["program"], data["repeats"] = memory.stored
    data["rule"] = memory.rule and memory.rule.to_dict()
    data["two_qubit_gates"] = [gate.to_dict() for gate in memory.two_qubit_gates]
    if memory.flux_gates:
        data["flux_gates"] = [[target, schedule.to_dict()] for target, schedule in memory.flux_gates]
    return data


def memory_from_dict(data: dict[str, Any]) -> QubitMemory:
    """The inverse of :func:`memory_to_dict`. The keys that earlier versions lack keep their defaults."""
    values = dict(data)
    for name in ("words", "literals"):
        values[name] = tuple(checks.bits(name, text) for text in data[name])
    values["program"], values["loops"] = unfold(list(map(tuple, data["program"])), values.pop("repeats", ()))
    values["rule"] = SharedClockRule.from_dict(data["rule"]) if data.get("rule") else None
    values["two_qubit_gates"] = tuple(map(CrossResonanceSchedule.from_dict, data.get("two_qubit_gates", ())))
    values["flux_gates"] = tuple(
        FluxGate(checks.integer("a flux gate's target", target, 0), FluxSchedule.from_dict(schedule))
        for target, schedule in data.get("flux_gates", ())
    )
    return QubitMemory(**values)
