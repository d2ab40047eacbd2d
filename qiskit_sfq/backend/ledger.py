"""One pass over a program that records every gate's error and every wait. It needs no state."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from qiskit_sfq.physics.channels import idle_error, truncate
from qiskit_sfq.physics.measures import channel_error, unitary_error
from qiskit_sfq.simulation.chip import Chip, Pulse
from qiskit_sfq.simulation.program import CZ, Control, Jump, Measure, Phase, Play, Program, Reset
from qiskit_sfq.simulation.timeline import Slot, Timeline, timed

_GATES_AT_ONCE = 65536


@dataclass
class QubitLedger:
    """What happens on one qubit."""

    plays: list[tuple[Pulse, float, int]] = field(default_factory=list)
    """Each pulse, the angle of all the Z rotations before it, and its first period."""
    counts: Counter[str] = field(default_factory=Counter)
    waits: Counter[int] = field(default_factory=Counter)
    frame: float = 0.0


class Ledger:
    """The operations of a program in time, with every branch counted once."""

    def __init__(self, program: Program, chip: Chip) -> None:
        self.chip, self.timeline = chip, Timeline(chip)
        self.plays: list[Play] = []
        self.starts: list[int] = []
        self.qubits: defaultdict[int, QubitLedger] = defaultdict(
            QubitLedger, {q: QubitLedger() for q in program.active}
        )
        self.events: list[tuple[str, tuple[int, ...], float]] = []
        self.branching: set[str] = set()
        """The names of the operations whose effect depends on outcomes."""
        just_read: set[int] = set()
        for operation, slots in timed(program.body, self.timeline):
            self._wait(slots)
            if isinstance(operation, Play):
                ledger = self.qubits[operation.qubit]
                ledger.plays.append((operation.pulse, ledger.frame, slots[0].start))
                self.plays.append(operation)
                self.starts.append(slots[0].start)
                just_read.discard(operation.qubit)
            elif isinstance(operation, Phase):
                self.qubits[operation.qubit].frame += operation.angle
                self.qubits[operation.qubit].counts["rz"] += 1
            elif isinstance(operation, (CZ, Measure, Reset)):
                name, qubits = type(operation).__name__.lower(), tuple(slot.qubit for slot in slots)
                self.events.append(
                    (name, qubits, min(s.start / chip.qubit(s.qubit).frequency for s in slots))
                )
                for qubit in qubits:
                    self.qubits[qubit].counts[name] += 1
                (just_read.update if name == "measure" else just_read.difference_update)(qubits)
            elif isinstance(operation, Jump) or (isinstance(operation, Control) and operation.test):
                self.branching.add(operation.source.name)
        self._wait([slot for slot in self.timeline.finish() if slot.qubit not in just_read])
        self.duration = self.timeline.duration

    def _wait(self, slots: list[Slot]) -> None:
        for qubit, _, idle in slots:
            if idle:
                self.qubits[qubit].waits[idle] += 1

    def periods(self, qubit: int) -> int:
        """The circuit's length on this qubit's clock."""
        return self.timeline.end_period(qubit, self.duration)

    def idle_errors(self, qubit: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each length of wait: how often it comes, its error, and the part of that due to drift alone."""
        model, waits = self.chip.qubit(qubit), self.qubits[qubit].waits
        times = np.array(list(waits), dtype=float) / model.frequency
        total = np.array([idle_error(model.transmon, time, model.detuning) for time in times])
        drift = 2 / 3 * np.sin(np.pi * model.detuning * times) ** 2
        return np.array(list(waits.values()), dtype=float), total, np.minimum(drift, total)

    def gate_errors(self) -> dict[str, np.ndarray]:
        """Columns with a row for each gate. ``distance`` bounds how far it can move any state."""
        places: dict[tuple[int, int], int] = {}
        blocks: list[np.ndarray] = []
        channels, which = [], []
        noisy = any(self.chip.qubit(qubit).is_noisy for qubit in self.qubits)
        for play in self.plays:
            model = self.chip.qubit(play.qubit)
            if (place := places.get(key := (id(model), id(play.pulse)))) is None:
                place = places[key] = len(blocks)
                blocks.append(model.unitary(play.pulse)[:2, :2].copy())
                if noisy:
                    channels.append(truncate(model.channel(play.pulse), 2))
            which.append(place)
        names = ("infidelity", "process_fidelity", "leakage", "coherent_error", "distance")
        columns = {name: np.zeros(len(which)) for name in names}
        all_blocks, all_channels = np.array(blocks), np.array(channels)
        for start in range(0, len(which), _GATES_AT_ONCE):
            part = slice(start, start + _GATES_AT_ONCE)
            ideals = np.array([play.ideal for play in self.plays[part]])
            coherent = unitary_error(all_blocks[which[part]], ideals)
            total = channel_error(all_channels[which[part]], ideals) if noisy else coherent
            distance = np.sqrt(np.maximum(4 - 4 * np.sqrt(coherent.process_fidelity), 0))
            values = total.infidelity, total.process_fidelity, total.leakage, coherent.infidelity, distance
            for name, value in zip(names, values):
                columns[name][part] = value
        return columns
