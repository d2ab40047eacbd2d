"""A circuit's fidelities, durations and bit budget."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import Any

from qiskit_sfq._support.files import PathLike, saved
from qiskit_sfq._support.pages import Page, Printable, csv_text
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.program.operations import PAIR_NAME
from qiskit_sfq.program.passes import Placed
from qiskit_sfq.reports import layout
from qiskit_sfq.reports.branches import forks_of, worst_history
from qiskit_sfq.reports.budget import BUDGET_KEYS, SFQMemory, WaveformMemory
from qiskit_sfq.reports.collision import dominating_collision
from qiskit_sfq.reports.device import Device
from qiskit_sfq.reports.errors import gate_errors
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.reports.notes import input_note, interference_notes
from qiskit_sfq.reports.sums import ERROR_KEYS, gate_channels, summed_errors
from qiskit_sfq.schedules.kinds import SharedClockSchedule
from qiskit_sfq.schedules.schedule import Schedule

# Keys have only been added since, so a reader of version 1 still works.
FORMAT_VERSION = 1
_GATE_KEYS = (
    *("qubit", "rotation", "ramp", "train_length", "axis", "fidelity", "infidelity", "process_fidelity"),
    *("coherent_error", "incoherent_error", "leakage", "start", "duration", "bits"),
    *("kicks", "target", "crosstalk_error"),
)


class Report(Printable):
    """What ``backend.report`` gives. Print it, show it in Jupyter, or export it.

    docs/reports.md defines every figure.
    """

    def __init__(
        self,
        backend: str,
        ledger: Ledger,
        memory: SFQMemory | WaveformMemory,
        notes: list[str],
        simulated_fidelity: float | None,
    ) -> None:
        self._ledger, self._memory, self._backend = ledger, memory, backend
        self._device = Device(ledger.chip, ledger.hardware.actual, ledger.program.active)
        if forks_of(ledger.program.body):
            self._errors = gate_channels(gate_errors(ledger))
            sums = worst_history(ledger, self._errors)
        else:
            sums = summed_errors(ledger, ledger.qubits)
            self._errors = sums.gates
        zz, errors, program = sums.zz, sums.qubits, ledger.program
        follows_states = ledger.hardware.is_coupled and not program.any_input
        self.assumes_zero: bool = program.assumes_zero or follows_states or sums.interference.assumes_zero
        """Whether the figures hold only if every qubit starts in 0."""
        budgets, shared_bits = memory.budget(ledger)
        # A phase of 2πζt on |11> alone moves no state by more than half of that, at the best global phase.
        distance = sum(math.pi * abs(static_zz(self.actual_chip, *pair)) * ledger.duration for pair in zz)
        # A sum that would pass 1 is shown as 1, but a figure for each gate needs it whole, and plain.
        self._summed_errors = sums.plain
        errors = {
            qubit: {key: min(value, 1.0) for key, value in own.items()} for qubit, own in errors.items()
        }
        self.qubits: list[dict[str, Any]] = [
            self._qubit_row(qubit) | errors[qubit] | budgets[qubit] for qubit in sorted(ledger.qubits)
        ]
        """One row for each qubit in use."""
        totals = {key: sum(row[key] for row in self.qubits) for key in (*ERROR_KEYS, *BUDGET_KEYS)}
        totals |= {key: min(totals[key], 1.0) for key in ERROR_KEYS}
        counts = Counter(event.name for event in ledger.events)
        image_bits = shared_bits + sum(totals[f"{part}_bits"] for part in ("stored", "constant", "program"))
        self.circuit: dict[str, Any] = {
            "name": ledger.program.header.name,
            **{kind: sum(row[kind] for row in self.qubits) for kind in ("gates", "rz")},
            "cz": counts["cz"] + counts[PAIR_NAME],
            **{kind: counts[kind] for kind in ("measure", "reset")},
            "duration": ledger.duration,
            "estimated_fidelity": math.prod((row["estimated_fidelity"] for row in self.qubits), start=1.0),
            "simulated_fidelity": simulated_fidelity,
            "coherent_bound": min(1.0, (sum(gate.distance for gate in sums.gates) + distance) ** 2),
            **totals,
            "alphabet_bits": shared_bits,
            "total_bits": image_bits,
        }
        """The figures for the whole circuit."""
        self.zz: list[dict[str, Any]] = [
            {"qubits": list(pair), "frequency": static_zz(self.actual_chip, *pair), "error": error}
            for pair, error in sorted(zz.items(), key=lambda item: -item[1])
        ]
        """One row for each coupler between qubits in use, worst first."""
        total = min(totals["coherent_error"] + totals["incoherent_error"], 1.0)
        self.collision: dict[str, Any] | None = dominating_collision(ledger, sums, total)
        """The frequency collision that much of the error comes from, or None."""
        self.notes: list[str] = [
            *notes,
            *interference_notes(sums.interference),
            *[input_note(program)] * self.assumes_zero,
        ]
        """The approximations behind the figures."""

    def _qubit_row(self, qubit: int) -> dict[str, Any]:
        record, clock = self._ledger.qubits[qubit], self._ledger.chip.clock(qubit)
        return {
            "qubit": qubit,
            "gates": sum(len(gate.slots) == 1 for gate in record.gates),
            **{kind: record.counts[kind] for kind in ("rz", "cz", "measure", "reset")},
            "duration": clock.seconds(self._ledger.timeline.free.get(qubit, 0)),
            "gate_time": clock.seconds(sum(gate.play.ticks for gate in record.gates)),
        }

    def _gate_rows(self, rows: Sequence[int] | None = None) -> Iterator[dict[str, Any]]:
        for row in range(len(self._errors)) if rows is None else rows:
            gate, e = self._ledger.gates[row], self._errors[row]
            play, pulse = gate.play, gate.play.pulse
            totals = 1 - e.infidelity, e.infidelity, e.process_fidelity
            figures = (*totals, e.coherent, e.infidelity - e.coherent, e.leakage)
            start = self._ledger.chip.clock(play.qubits[0]).seconds(gate.start)
            cost = start, pulse.duration, self._memory.gate_bits(pulse), getattr(pulse, "kicks", 0)
            target = play.qubits[1] if play.qubits[1:] else None
            yield dict(zip(_GATE_KEYS, (play.qubits[0], *_shape(gate), *figures, *cost, target, e.crosstalk)))

    @property
    def gates(self) -> list[dict[str, Any]]:
        """One row for each single-qubit gate and each real two-qubit gate, in circuit order."""
        return list(self._gate_rows())

    @property
    def events(self) -> list[dict[str, Any]]:
        """Each two-qubit gate, measurement and reset: its name, qubits, start and duration."""
        return [
            {"name": name, "qubits": list(qubits), "start": start, "duration": duration}
            for name, qubits, start, duration, _ in self._ledger.events
        ]

    @property
    def chip(self) -> Chip:
        """The chip that the gates were designed for."""
        return self._device.chip

    @property
    def actual_chip(self) -> Chip:
        """The chip on which their errors were worked out."""
        return self._device.actual_chip

    @property
    def estimated_fidelity(self) -> float:
        """The product of the fidelities of all gates, waits and measurements, in the worst branches."""
        return float(self.circuit["estimated_fidelity"])

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data in SI units."""
        return {
            "format": "qiskit-sfq-report",
            "version": FORMAT_VERSION,
            "backend": self._backend,
            **self._device.to_dict(),
            "circuit": dict(self.circuit),
            "qubits": [dict(row) for row in self.qubits],
            "gates": self.gates,
            "events": self.events,
            "zz": deepcopy(self.zz),
            "collision": deepcopy(self.collision),
            "assumes_zero": self.assumes_zero,
            "notes": list(self.notes),
        }

    def to_csv(self, path: PathLike | None = None, *, table: str = "gates") -> str:
        """The ``"gates"``, ``"qubits"`` or ``"circuit"`` table as CSV, also written to ``path`` if given."""
        if table == "gates":
            return saved(csv_text(_GATE_KEYS, self._gate_rows()), path)
        if table not in ("qubits", "circuit"):
            raise ValueError(f"table must be 'gates', 'qubits' or 'circuit', got {table!r}")
        rows = self.qubits if table == "qubits" else [self.circuit]
        keys = sorted(rows[0] if rows else ["qubit"], key=_LATER_COLUMNS.__contains__)
        return saved(csv_text(keys, rows), path)

    def _page(self) -> Page:
        count = len(self._ledger.gates)
        in_order = count <= layout.MAX_ROWS and not self.actual_chip.is_coupled
        gates = list(self._gate_rows(None if in_order else self._worst_rows()))
        qubits = self.qubits
        if len(qubits) > layout.MAX_ROWS:
            qubits = sorted(qubits, key=lambda row: row["estimated_fidelity"])
        shown = layout.Shown(gates, count, not in_order), layout.Shown.of(qubits), layout.Shown.of(self.zz)
        return layout.page(self._backend, self._device, self.circuit, self.collision, *shown, self.notes)

    def _worst_rows(self) -> list[int]:
        """The gates with the largest errors. A pair's gate is listed once, however often it is played."""
        worst: dict[object, int] = {}
        for row in sorted(range(len(self._errors)), key=lambda row: -self._errors[row].infidelity):
            play = self._ledger.gates[row].play
            worst.setdefault(play.qubits if play.qubits[1:] else row, row)
            if len(worst) == layout.MAX_ROWS:
                break
        return list(worst.values())


# These go last in CSV, so that the first release's columns keep their places.
_LATER_COLUMNS = {
    "single_qubit_error",
    "two_qubit_error",
    "zz_error",
    "crosstalk_error",
    "decay_error",
    "constant_bits",
    "kicks",
}


def _shape(gate: Placed) -> tuple[str, str | None, int | None, int | None]:
    """A gate's rotation in words, and its ramp, train length and axis if it has them."""
    play, pulse = gate.play, gate.play.pulse
    if isinstance(pulse, (Schedule, SharedClockSchedule)):
        return play.rotation, " ".join(pulse.ramp), pulse.train_length, pulse.axis
    return play.rotation, None, None, None
