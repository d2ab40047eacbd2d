"""The diagnosis of a chip, and how it looks."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from qiskit_sfq._support.pages import Page, Printable, Table
from qiskit_sfq._version import VERSION
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.diagnosis.causes import COLLISION, Causes, Pair
from qiskit_sfq.diagnosis.findings import Row, coupler_rows, qubit_rows
from qiskit_sfq.diagnosis.moves import NO_GATE, QUBIT_SHARE, REACH, Adviser
from qiskit_sfq.search.pair_gate import NoGate, PairGate
from qiskit_sfq.search.table import ScheduleTable

FORMAT_VERSION = 1
_MAX_ROWS = 10


class Diagnosis(Printable):
    """What ``backend.diagnose`` gives. Print it, or draw it with ``plots.plot_chip``.

    docs/design.md defines the keys of its rows.
    """

    def __init__(
        self,
        causes: Causes,
        threshold: float,
        gates: Mapping[Pair, PairGate | NoGate],
        tables: Mapping[int, ScheduleTable],
    ) -> None:
        adviser, self._threshold = Adviser(causes, threshold), threshold
        self.chip: Chip = causes.chip
        """The real chip."""
        self.couplers: list[dict[str, Any]] = coupler_rows(causes, adviser, gates)
        """A row for each coupler, worst first."""
        self.qubits: list[dict[str, Any]] = qubit_rows(causes, adviser, tables)
        """A row for each qubit, worst first."""
        self.notes: list[str] = self._notes(has_drifted=causes.designed != causes.chip)
        """The approximations behind the figures."""

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data in SI units."""
        return {
            "format": "qiskit-sfq-diagnosis",
            "version": FORMAT_VERSION,
            "package_version": VERSION,
            "chip": self.chip.to_dict(),
            "threshold": self._threshold,
            **deepcopy({"couplers": self.couplers, "qubits": self.qubits, "notes": self.notes}),
        }

    def _notes(self, *, has_drifted: bool) -> list[str]:
        notes, rows = [], self.couplers + self.qubits
        if any(row["source"] == "estimate" for row in self.couplers):
            notes.append(
                "A coupler's estimate is usually within a factor of 2 of the searched gate's chip_error, and "
                "can be further off at a collision. search=True, or --search, searches every gate."
            )
        if self.chip.has_tunable_couplers:
            notes.append(
                "A tunable coupler's estimate leaves out collisions with spectators while its flux moves."
            )
        if self.chip.is_coupled:
            notes.append(
                "A coupler's error includes phases from its neighbours, which the compiler undoes. The "
                "compiled error leaves them out, and decides whether it is bad."
            )
        else:
            notes.append(
                "No coupler has a J, so nothing can collide. Give couplings for real two-qubit gates."
            )
        if any(row["source"] == "estimate" for row in self.qubits):
            notes.append(
                "A qubit's estimate is for a random block with the default table, to a factor of about 3."
            )
        if any(row["source"] == "table" for row in self.qubits):
            notes.append("A qubit's error is the median of its table's schedules, with an estimate of noise.")
        if has_drifted:
            notes.append("The qubits' errors and the moves assume gates that are made for the real chip.")
        if any(row["move"] for row in rows):
            notes.append("Each move is judged alone, by estimates. Make one, and then diagnose again.")
        return notes

    def _page(self) -> Page:
        counts = [
            f"{sum(row['bad'] for row in rows)} of {len(rows)} {name}"
            for name, rows in (("couplers", self.couplers), ("qubits", self.qubits))
            if rows
        ]
        limits = f"{self._threshold:g} for a coupler and {self._threshold * QUBIT_SHARE:g} for a qubit"
        error = {"error": "error"}
        compiled = {"compiled_error": "compiled"} if self.chip.is_coupled else {}
        tables = [_table("Couplers", self.couplers, error | compiled), _table("Qubits", self.qubits, error)]
        if any(row["bad"] for row in self.qubits) and not any(row["bad"] for row in self.couplers):
            tables.reverse()
        bad = f"The bad ones, marked !, come first. The limit is {limits}, and lower for a collision."
        return Page(f"Diagnosis: {' and '.join(counts)} are bad", tables, [bad, *self.notes])


def _table(name: str, rows: list[Row], columns: Mapping[str, str]) -> Table:
    """``columns`` has the heading of each error's key."""
    blank = [""] * len(columns)
    # The headings are a row, since only a table without headers wraps its text.
    lines = [["", *columns.values(), "cause"]] * bool(rows)
    # Couplers with J = 0 share a line, so that they do not crowd out the rest.
    if uncoupled := [_name(row) for row in rows if row["kind"] == "uncoupled"]:
        lines.append(["", "no gate", *blank[1:], f"J is 0 on {', '.join(uncoupled)}."])
    others = sorted((row for row in rows if row["kind"] != "uncoupled"), key=lambda row: not row["bad"])
    for row in others[:_MAX_ROWS]:
        errors = ["no gate" if row[key] == NO_GATE else f"{row[key]:.1e}" for key in columns]
        lines.append([_name(row) + " !" * row["bad"], *errors, row["cause"]])
        if advice := _advice(row):
            lines.append(["", *blank, f"-> {advice}"])
    part = f" ({_MAX_ROWS} of {len(others):,}; to_dict() has all)" * (len(others) > _MAX_ROWS)
    return Table(name + part, [], lines, len(columns) + 2)


def _advice(row: Row) -> str | None:
    if move := row["move"]:
        step = f"by {move['shift'] / 1e6:+.0f} MHz, to {move['frequency'] / 1e9:.4f} GHz"
        return f"Move qubit {move['qubit']} {step}, and expect an error of {move['error']:.1e}."
    if row["bad"] and row["kind"] in (COLLISION, "slow"):
        return f"No move of one qubit by up to {REACH / 1e6:.0f} MHz helps much without harming another gate."
    return None


def _name(row: Row) -> str:
    return "-".join(map(str, row["qubits"])) if "qubits" in row else str(row["qubit"])
