"""One pass over a program that records when every gate and every wait happens. It needs no state."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit_sfq.program.operations import (
    CZ,
    PAIR_NAME,
    Measure,
    Phase,
    Play,
    Program,
    Reset,
    depends_on_outcomes,
)
from qiskit_sfq.program.passes import Placed, Taken, timed
from qiskit_sfq.program.periods import Skips
from qiskit_sfq.program.timeline import Slot, Timeline
from qiskit_sfq.simulation.hardware import Hardware


class Event(NamedTuple):
    """A two-qubit gate, a measurement or a reset. Times are in s."""

    name: str
    qubits: tuple[int, ...]
    start: float
    duration: float
    placed: Placed


@dataclass
class QubitLedger:
    """What happens on one qubit."""

    gates: list[Placed] = field(default_factory=list)
    """Those in which it is driven."""
    counts: Counter[str] = field(default_factory=Counter)


class Ledger:
    """The operations of a program in time, with every branch counted once, or only those ``taken``."""

    def __init__(
        self, program: Program, hardware: Hardware, taken: Taken | None = None, skips: Skips | None = None
    ) -> None:
        self.program, self.hardware, self.chip = program, hardware, hardware.designed
        self.timeline = Timeline(
            self.chip, evolved=dict.fromkeys(program.active if program.any_input else (), 0)
        )
        self.skips: Skips = {} if skips is None else skips
        """The passes that are left out, if that was asked for. Such a ledger serves only for an image."""
        self.gates: list[Placed] = []
        self.waits: list[Slot] = []
        """The slots that follow a wait."""
        self.events: list[Event] = []
        self.qubits = defaultdict(QubitLedger, {qubit: QubitLedger() for qubit in program.active})
        self.branching: set[str] = set()
        """The names of the operations whose effect depends on outcomes."""
        self.placed: list[Placed] = []
        self._just_read: set[int] = set()
        for placed in timed(program.body, self.timeline, taken=taken, skips=skips):
            operation, slots = placed.operation, placed.slots
            for slot in slots:
                if slot.idle:
                    self.waits.append(slot)
            if isinstance(operation, Play):
                self.gates.append(placed)
                self.qubits[slots[0].qubit].gates.append(placed)
                self._just_read.discard(slots[0].qubit)
            if isinstance(operation, (Measure, Reset)) or (isinstance(operation, (Play, CZ)) and slots[1:]):
                self._add_event(operation, placed)
            elif isinstance(operation, Phase):
                self.qubits[operation.qubit].counts["rz"] += 1
            elif depends_on_outcomes(operation):
                self.branching.add(operation.name)
            self.placed.append(placed)
        # Nothing that happens to a qubit after its last measurement changes the counts.
        self.waits += (s for s in self.timeline.finish() if s.idle and s.qubit not in self._just_read)
        self.duration = self.timeline.duration

    def ticks(self, qubit: int) -> int:
        """The circuit's length on this qubit's clock."""
        return self.chip.clock(qubit).ticks(self.duration)

    def _add_event(self, operation: CZ | Play | Measure | Reset, placed: Placed) -> None:
        qubits, slots = operation.qubits, placed.slots
        if isinstance(operation, Play):
            name, duration = PAIR_NAME, operation.pulse.duration
        elif isinstance(operation, CZ):
            name, duration = "cz", self.chip.stand_in(*qubits).duration
        else:
            name, duration = type(operation).__name__.lower(), self.chip.measure_duration
        start = min(self.chip.clock(slot.qubit).seconds(slot.start) for slot in slots)
        self.events.append(Event(name, qubits, start, duration, placed))
        for qubit in qubits:
            self.qubits[qubit].counts["cz" if name == PAIR_NAME else name] += 1
        (self._just_read.update if name == "measure" else self._just_read.difference_update)(qubits)
