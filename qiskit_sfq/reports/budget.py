"""The memory that a circuit needs, for an SFQ controller or a waveform generator."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import cast

from qiskit_sfq._support import checks
from qiskit_sfq.chip.parts import set_checked
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.program.operations import Program, Pulse, depends_on_outcomes
from qiskit_sfq.program.passes import Placed
from qiskit_sfq.program.periods import IrregularLoop, Skips
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.schedules.alphabet import Alphabet
from qiskit_sfq.schedules.events import EventsOf, event_lines
from qiskit_sfq.schedules.image import MemoryImage
from qiskit_sfq.schedules.kinds import AnyPlayed
from qiskit_sfq.schedules.packing import pack_qubit
from qiskit_sfq.schedules.qubit_memory import axis_bits
from qiskit_sfq.schedules.repeats import Line, Loop, fold_with_gaps, unfold
from qiskit_sfq.simulation.hardware import Hardware

BUDGET_KEYS = (
    *("words", "stored_bits", "program_bits", "streamed_bits", "axis_bits", "raw_bits", "clocked_bits"),
    *("constant_bits", "kicks"),
)
Budget = dict[str, int]


def image_of(program: Program, hardware: Hardware) -> MemoryImage:
    """Passes that repeat are not walked, so this takes no longer for more of them."""
    if branching := {op.name for op in program.body.walk() if depends_on_outcomes(op)}:
        raise ValueError(
            f"a static memory image cannot hold {', '.join(sorted(branching))}: what is played "
            "would depend on outcomes. Export each branch as a circuit of its own."
        )
    try:
        return pack_image(Ledger(program, hardware, skips={}))
    except IrregularLoop:
        return pack_image(Ledger(program, hardware))


def pack_image(ledger: Ledger) -> MemoryImage:
    """The image of a circuit. On a shared clock every qubit is in it, even one that stays idle."""
    chip, memories, skips = ledger.chip, [], ledger.skips
    alphabets: list[Alphabet] = []
    for qubit in range(ledger.program.header.num_qubits) if chip.clock_frequency else sorted(ledger.qubits):
        gates, ticks = ledger.qubits[qubit].gates if qubit in ledger.qubits else [], ledger.ticks(qubit)
        plays = (
            (pulse, gate.start, gate.slots[0].turn, gate.play.qubits[-1])
            for gate, pulse in zip(gates, _schedules(gates))
        )
        frame = math.remainder(ledger.timeline.frame_angle(qubit, ticks), math.tau)
        memory = pack_qubit(chip, qubit, plays, ticks, frame, alphabets)
        program, loops = _with_loops(memory.program, [gate for gate in gates if gate.play.ticks], skips)
        memories.append(replace(memory, program=program, loops=loops))
    events: Sequence[Line] = tuple((event.name, event.qubits, event.start) for event in ledger.events)
    sources, loops = [event.placed for event in ledger.events], ()
    if any(placed.within for placed in sources):
        events, loops = _with_loops(event_lines(events, memories), sources, skips, EventsOf(tuple(memories)))
    lines = tuple(c.qubits for c in chip.couplers or () if c.tunable)
    return MemoryImage(tuple(alphabets), tuple(memories), events, loops, ledger.program.assumes_zero, lines)


def _with_loops(
    lines: Sequence[Line],
    sources: Sequence[Placed],
    skips: Skips,
    convert: Callable[[Iterable[Line]], Iterable[Line]] = iter,
) -> tuple[Sequence[Line], tuple[Loop, ...]]:
    """All the lines, with those of passes that were left out, and their loops. Each has one source."""
    inside, total = defaultdict(list), 0
    for number, placed in enumerate(sources):
        stands_for = 1
        for depth, (control, turn) in enumerate(placed.within):
            inside[control, placed.within[:depth]].append(number)
            if (skip := skips.get(control)) and skip.after - skip.group <= turn < skip.after:
                stands_for *= skip.times + 1
        total += stands_for
    guesses, gaps = [], []
    for (loop, _), numbers in inside.items():
        after, group, times = skips.get(loop) or (0, 0, 0)
        length = len(numbers) // (passes := len(loop.indices) - group * times)
        guesses.append(Loop(numbers[0], length, passes))
        if times:
            gaps.append(Loop(numbers[0] + (after - group) * length, group * length, times + 1))
    if not guesses:
        return tuple(convert(lines)), ()
    whole, loops = unfold(*fold_with_gaps(lines, guesses, gaps), convert)
    if len(whole) != total:
        raise IrregularLoop
    return whole, loops


def _schedules(gates: list[Placed]) -> list[AnyPlayed]:
    return cast(list[AnyPlayed], [gate.play.pulse for gate in gates])


class SFQMemory:
    """Counts bits by building the real image."""

    def gate_bits(self, pulse: Pulse) -> int:
        return cast(AnyPlayed, pulse).bits

    def budget(self, ledger: Ledger) -> tuple[dict[int, Budget], int]:
        """Each qubit's budget, and the shared bits."""
        image, budgets = pack_image(ledger), {}
        for memory in (memory for memory in image.qubits if memory.qubit in ledger.qubits):
            schedules = _schedules(ledger.qubits[memory.qubit].gates)
            budgets[memory.qubit] = {
                "words": memory.entry_count,
                "stored_bits": memory.word_bits,
                "program_bits": memory.program_bits,
                "streamed_bits": sum(schedule.bits for schedule in schedules),
                "axis_bits": len(memory.program) * axis_bits(memory),
                "raw_bits": sum(schedule.ticks for schedule in schedules),
                "clocked_bits": memory.clock_multiple * memory.periods,
                "constant_bits": memory.constant_bits,
                "kicks": sum(schedule.kicks for schedule in schedules),
            }
        return budgets, image.shared_bits


@dataclass(frozen=True)
class WaveformMemory:
    """A generator that stores each pulse's I and Q samples."""

    sample_rate: float
    bit_depth: int

    def __post_init__(self) -> None:
        set_checked(
            self,
            sample_rate=checks.real(
                "sample_rate", self.sample_rate, 1e6, hint="the unit is samples per second"
            ),
            bit_depth=checks.integer("bit_depth", self.bit_depth, 1, 64),
        )

    def __str__(self) -> str:
        return f"I and Q at {self.sample_rate / 1e9:g} GS/s and {self.bit_depth} bits"

    def _bits(self, duration: float) -> int:
        return 2 * self.bit_depth * math.ceil(duration * self.sample_rate - 1e-9)

    def gate_bits(self, pulse: Pulse) -> int:
        return self._bits(pulse.duration)

    def budget(self, ledger: Ledger) -> tuple[dict[int, Budget], int]:
        """Each qubit's budget. The sequencer's program is not counted, and nothing is shared."""
        budgets = {}
        for qubit, record in ledger.qubits.items():
            pulses = [cast(DragPulse, gate.play.pulse) for gate in record.gates]
            distinct, streamed = set(pulses), sum(map(self.gate_bits, pulses))
            budgets[qubit] = dict.fromkeys(BUDGET_KEYS, 0) | {
                "words": len(distinct),
                "stored_bits": sum(map(self.gate_bits, distinct)),
                "streamed_bits": streamed,
                "raw_bits": streamed,
                "clocked_bits": self._bits(ledger.duration),
            }
        return budgets, 0
