"""The diagnosis of a chip, and how it looks."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from qiskit_sfq._support.pages import Page, Printable, Table
from qiskit_sfq._version import VERSION
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.diagnosis.advice import advise, move_text
from qiskit_sfq.diagnosis.causes import Causes, Pair
from qiskit_sfq.diagnosis.findings import Row, coupler_rows, qubit_rows
from qiskit_sfq.diagnosis.moves import Adviser
from qiskit_sfq.diagnosis.verdict import DEFINITION, NO_GATE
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
        self._qubit_limit, self._next = adviser.limit((0,)), advise(causes, adviser, self.couplers)
        self.advice: str = self._next.text
        """What to do next for the whole chip."""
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
            "advice": self.advice,
            "move": self._next.move and self._next.move._asdict(),
            "should_plan": self._next.should_plan,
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
                f"{DEFINITION} It is 1 if the search may find no gate. The CZ error is the two-qubit gate's "
                "alone, with those phases and all the ZZ."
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
        heading = f"Diagnosis: {' and '.join(counts)} are bad"
        if not self.chip.is_coupled:
            heading = f"Incomplete diagnosis: no coupler has a J. Taken alone, {' and '.join(counts)} are bad"
        tables = [
            Table("Advice", [], [[self.advice]]),
            _table("Couplers", self.couplers, {"combined_error": "combined", "error": "CZ"}, self.chip),
            _table("Qubits", self.qubits, {"error": "error"}, self.chip),
        ]
        limits = (
            f"A coupler is bad, and marked !, from a combined error of {self._threshold:g}, "
            f"and a qubit from an error of {self._qubit_limit:g}."
        )
        return Page(heading, tables, [limits, *self.notes])


def _table(name: str, rows: list[Row], columns: Mapping[str, str], chip: Chip) -> Table:
    """``columns`` has the heading of each error's key."""
    blank = [""] * len(columns)
    # The headings are a row, since only a table without headers wraps its text.
    lines = [["", *columns.values(), "cause"]] * bool(rows)
    # Couplers with J = 0 share a line, so that they do not crowd out the rest.
    if uncoupled := [_name(row, chip) for row in rows if row["kind"] == "uncoupled"]:
        lines.append(["", "no gate", *blank[1:], f"J is 0 on {', '.join(uncoupled)}."])
    others = [row for row in rows if row["kind"] != "uncoupled"]
    for row in others[:_MAX_ROWS]:
        errors = ["no gate" if row[key] == NO_GATE else f"{row[key]:.1e}" for key in columns]
        lines.append([_name(row, chip) + " !" * row["bad"], *errors, row["cause"]])
        if move := row["move"]:
            figure = next(iter(columns))
            step = move_text(chip, move["qubit"], move["shift"], move["frequency"])
            lines.append(
                ["", *blank, f"-> {step}: this {figure.replace('_', ' ')} becomes {move[figure]:.1e}."]
            )
    part = f" ({_MAX_ROWS} of {len(others):,}; to_dict() has all)" * (len(others) > _MAX_ROWS)
    return Table(name + part, [], lines, len(columns) + 2)


def _name(row: Row, chip: Chip) -> str:
    return "-".join(map(chip.name, row.get("qubits") or [row["qubit"]]))
