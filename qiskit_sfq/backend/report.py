"""A circuit's fidelities, durations and bit budget."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from qiskit_sfq._files import PathLike, saved
from qiskit_sfq._pages import Page, csv_text
from qiskit_sfq.backend import report_layout
from qiskit_sfq.backend.budget import BUDGET_KEYS, SFQMemory, WaveformMemory
from qiskit_sfq.backend.ledger import Ledger
from qiskit_sfq.schedules.schedule import Schedule

FORMAT_VERSION = 1
ERROR_KEYS = ("coherent_error", "incoherent_error", "idle_error", "cz_error", "readout_error", "leakage")
_GATE_KEYS = (
    *("qubit", "rotation", "ramp", "train_length", "axis", "fidelity", "infidelity", "process_fidelity"),
    *("coherent_error", "incoherent_error", "leakage", "start", "duration", "bits"),
)


class Report:
    """What ``backend.report`` gives. Print it, show it in Jupyter, or export it.

    docs/reports.md defines every figure.
    """

    def __init__(
        self,
        name: str,
        backend: str,
        ledger: Ledger,
        memory: SFQMemory | WaveformMemory,
        notes: list[str],
        simulated_fidelity: float | None,
    ) -> None:
        self._ledger, self._memory, self._backend = ledger, memory, backend
        self._columns = ledger.gate_errors()
        budgets, shared_bits = memory.budget(ledger)
        self.qubits: list[dict[str, Any]] = [row | budgets[row["qubit"]] for row in self._qubit_rows()]
        """One row for each qubit in use."""
        totals = {key: sum(row[key] for row in self.qubits) for key in (*ERROR_KEYS, *BUDGET_KEYS)}
        counts = Counter(event[0] for event in ledger.events)
        self.circuit: dict[str, Any] = {
            "name": name,
            "gates": len(ledger.plays),
            "rz": sum(row["rz"] for row in self.qubits),
            **{kind: counts[kind] for kind in ("cz", "measure", "reset")},
            "duration": ledger.duration,
            "estimated_fidelity": math.prod((row["estimated_fidelity"] for row in self.qubits), start=1.0),
            "simulated_fidelity": simulated_fidelity,
            "coherent_bound": min(1.0, float(self._columns["distance"].sum()) ** 2),
            **totals,
            "alphabet_bits": shared_bits,
            "total_bits": shared_bits + totals["stored_bits"] + totals["program_bits"],
        }
        """The figures for the whole circuit."""
        self.notes: list[str] = notes
        """The approximations behind the figures."""

    def _qubit_rows(self) -> Iterator[dict[str, Any]]:
        ledger, columns, chip = self._ledger, self._columns, self._ledger.chip
        owners = np.array([play.qubit for play in ledger.plays], dtype=int)
        width = max(ledger.qubits, default=0) + 1
        total, coherent, leakage, log_fidelity = (
            np.bincount(owners, weights, width).tolist()
            for weights in (
                columns["infidelity"],
                columns["coherent_error"],
                columns["leakage"],
                _log_fidelity(columns["infidelity"]),
            )
        )
        for qubit, record in sorted(ledger.qubits.items()):
            model, counts = chip.qubit(qubit), record.counts
            repeats, idle, drift = ledger.idle_errors(qubit)
            misread = sum(model.readout_error) / 2
            # Each qubit of a CZ takes half of its error, so that the rows add up to the circuit.
            cz_error = counts["cz"] * chip.cz_error / 2
            others = (1 - chip.cz_error) ** (counts["cz"] / 2) * (1 - misread) ** counts["measure"]
            yield {
                "qubit": qubit,
                "gates": len(record.plays),
                **{kind: counts[kind] for kind in ("rz", "cz", "measure", "reset")},
                "duration": ledger.timeline.free.get(qubit, 0) / model.frequency,
                "gate_time": sum(pulse.periods for pulse, _, _ in record.plays) / model.frequency,
                "estimated_fidelity": others * math.exp(log_fidelity[qubit] + repeats @ _log_fidelity(idle)),
                "coherent_error": coherent[qubit] + float(repeats @ drift),
                "incoherent_error": total[qubit]
                - coherent[qubit]
                + float(repeats @ (idle - drift))
                + cz_error,
                "idle_error": float(repeats @ idle),
                "cz_error": cz_error,
                "readout_error": counts["measure"] * misread,
                "leakage": leakage[qubit],
            }

    def _gate_rows(self, limit: int | None = None) -> Iterator[dict[str, Any]]:
        names = ("infidelity", "process_fidelity", "coherent_error", "leakage")
        errors = zip(*(self._columns[name][:limit].tolist() for name in names))
        for (infidelity, process, coherent, leakage), play, start in zip(
            errors, self._ledger.plays, self._ledger.starts
        ):
            pulse = play.pulse
            shape = (
                (" ".join(pulse.ramp), pulse.train_length, pulse.axis)
                if isinstance(pulse, Schedule)
                else (None,) * 3
            )
            figures = 1 - infidelity, infidelity, process, coherent, infidelity - coherent, leakage
            timing = start / pulse.frequency, pulse.duration, self._memory.gate_bits(pulse)
            yield dict(zip(_GATE_KEYS, (play.qubit, play.rotation, *shape, *figures, *timing)))

    @property
    def gates(self) -> list[dict[str, Any]]:
        """One row for each single-qubit gate, in circuit order."""
        return list(self._gate_rows())

    @property
    def estimated_fidelity(self) -> float:
        """The product of the fidelities of all gates, waits and measurements."""
        return float(self.circuit["estimated_fidelity"])

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data in SI units."""
        return {
            "format": "qiskit-sfq-report",
            "version": FORMAT_VERSION,
            "backend": self._backend,
            "circuit": dict(self.circuit),
            "qubits": [dict(row) for row in self.qubits],
            "gates": self.gates,
            "notes": list(self.notes),
        }

    def to_json(self, path: PathLike | None = None) -> str:
        """:meth:`to_dict` as JSON, also written to ``path`` if given."""
        return saved(json.dumps(self.to_dict()), path)

    def to_csv(self, path: PathLike | None = None, *, table: str = "gates") -> str:
        """The ``"gates"``, ``"qubits"`` or ``"circuit"`` table as CSV, also written to ``path`` if given."""
        if table == "gates":
            return saved(csv_text(_GATE_KEYS, self._gate_rows()), path)
        if table not in ("qubits", "circuit"):
            raise ValueError(f"table must be 'gates', 'qubits' or 'circuit', got {table!r}")
        rows = self.qubits if table == "qubits" else [self.circuit]
        return saved(csv_text(list(rows[0]) if rows else ["qubit"], rows), path)

    def _page(self) -> Page:
        gates = list(self._gate_rows(report_layout.MAX_ROWS))
        return report_layout.page(self._backend, self.circuit, self.qubits, gates, self.notes)

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()


def _log_fidelity(errors: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(1 - errors, 1e-300))
