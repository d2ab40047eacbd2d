"""The memory that a circuit needs, for an SFQ controller or a waveform generator."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import cast

from qiskit_sfq import _checks
from qiskit_sfq.backend.ledger import Ledger
from qiskit_sfq.schedules.alphabet import Alphabet, index_bits
from qiskit_sfq.schedules.image import MemoryImage, pack_qubit
from qiskit_sfq.schedules.schedule import AnySchedule
from qiskit_sfq.simulation.chip import Pulse

BUDGET_KEYS = (
    "words",
    "stored_bits",
    "program_bits",
    "streamed_bits",
    "axis_bits",
    "raw_bits",
    "clocked_bits",
)
Budget = dict[str, int]


def pack_image(ledger: Ledger, clock_multiple: int) -> MemoryImage:
    """The image of a circuit. A Z rotation turns the axes of all later gates the other way."""
    alphabets: list[Alphabet] = []
    steps_per_rad = clock_multiple / math.tau
    memories = tuple(
        pack_qubit(
            qubit,
            (
                (cast(AnySchedule, pulse), -round(frame * steps_per_rad), start)
                for pulse, frame, start in record.plays
            ),
            ledger.chip.qubit(qubit).frequency,
            clock_multiple,
            ledger.periods(qubit),
            alphabets,
        )
        for qubit, record in sorted(ledger.qubits.items())
    )
    return MemoryImage(tuple(alphabets), memories, tuple(ledger.events))


@dataclass(frozen=True)
class SFQMemory:
    """Counts bits by building the real image."""

    clock_multiple: int

    def gate_bits(self, pulse: Pulse) -> int:
        return cast(AnySchedule, pulse).bits

    def budget(self, ledger: Ledger) -> tuple[dict[int, Budget], int]:
        """Each qubit's budget, and the shared bits."""
        image, budgets = pack_image(ledger, self.clock_multiple), {}
        for memory in image.qubits:
            pulses = [pulse for pulse, _, _ in ledger.qubits[memory.qubit].plays]
            budgets[memory.qubit] = {
                "words": len(memory.words) + len(memory.literals),
                "stored_bits": memory.word_bits,
                "program_bits": memory.program_bits,
                "streamed_bits": sum(map(self.gate_bits, pulses)),
                "axis_bits": len(memory.program) * index_bits(self.clock_multiple),
                "raw_bits": self.clock_multiple * sum(pulse.periods for pulse in pulses),
                "clocked_bits": self.clock_multiple * memory.periods,
            }
        return budgets, image.shared_bits


@dataclass(frozen=True)
class WaveformMemory:
    """A generator that stores each pulse's I and Q samples."""

    sample_rate: float
    bit_depth: int

    def __post_init__(self) -> None:
        _checks.real("sample_rate", self.sample_rate, 1e6, hint="the unit is samples per second")
        _checks.integer("bit_depth", self.bit_depth, 1, 64)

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
            pulses = [pulse for pulse, _, _ in record.plays]
            distinct, streamed = set(pulses), sum(map(self.gate_bits, pulses))
            budgets[qubit] = dict.fromkeys(BUDGET_KEYS, 0) | {
                "words": len(distinct),
                "stored_bits": sum(map(self.gate_bits, distinct)),
                "streamed_bits": streamed,
                "raw_bits": streamed,
                "clocked_bits": self._bits(ledger.duration),
            }
        return budgets, 0
