"""One table: its header, its known columns and its rows of values."""

from __future__ import annotations

import re
from collections.abc import Mapping

from qiskit_sfq._support import checks
from qiskit_sfq.chip.csv_cells import EMPTY, MAX_COLUMNS, MAX_TITLE_ROWS, Grid, Row
from qiskit_sfq.chip.csv_columns import Column, Kind, known_columns, quantity_of, squashed, unit_named

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|//|```")
_SUMMARY = re.compile(
    r"((\w+ )*(totals?|means?|averages?|avg|medians?)|sum|std|stdev|min|max|notes?|end)(?![\w-])",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(?:q|qb|qubit)?[ _-]?\[?(\d{1,9})(?:[.,]0+)?\]?")


def qubit_name(text: str) -> int | str:
    """The number in a name such as ``Q3``, or else the name in small letters."""
    numbered = _NUMBERED.fullmatch(name := text.casefold())
    return int(numbered[1]) if numbered else name


def find_header(grid: Grid, kinds: Mapping[str, Kind]) -> tuple[Row, list[Column]]:
    """The first of the rows that have the most known titles, and its columns."""
    found = [(row, known_columns(row.cells[:MAX_COLUMNS], kinds)) for row in grid.rows[:MAX_TITLE_ROWS]]
    return max(found, key=lambda header: len(header[1]), default=(Row(0, []), []))


class Sheet:
    """The table in a file, whose header is the row with the most titles of ``kinds``."""

    def __init__(self, grid: Grid, kinds: Mapping[str, Kind], example: str) -> None:
        self.separator = grid.separator
        self.header, self._known = find_header(grid, kinds)
        if len(self.header.cells) > MAX_COLUMNS:
            raise ValueError(f"it has more than {MAX_COLUMNS} columns, which is the limit")
        if not self._known:
            raise ValueError(f"none of its first {MAX_TITLE_ROWS} rows is a header, such as {example}")
        if {"i", "j"} <= set(self.header.cells):
            # Beside an i, a small j is a qubit and not J.
            self._known = [c._replace(key="end") if c.title == "j" else c for c in self._known]
        self.notes: list[str] = []
        """How the table was read, wherever it did not say so itself."""
        self._used: set[int] = set()
        rows = [row for row in grid.rows if row.number > self.header.number]
        if rows and self._take_units(rows[0]):
            del rows[0]
        self.rows = [row for row in rows if self._holds_data(row)]
        if self._ends_in_means():
            self.notes.append(f"{self.rows.pop().name} holds the means of the others, and is left out")
        if not self.rows:
            raise ValueError(f"it has no rows of values below its header, which is row {self.header.number}")

    def candidates(self, key: str) -> list[Column]:
        """The columns that have the best titles for a key."""
        found = [column for column in self._known if column.key == key]
        least = min((column.doubt for column in found), default=0)
        return [column for column in found if column.doubt == least]

    def use(self, *columns: Column) -> None:
        """Leave these columns out of the warning about unused ones."""
        self._used.update(column.place for column in columns)

    def column(self, key: str) -> Column | None:
        """The one column for a key, which now counts as used."""
        if not (found := self.candidates(key)):
            return None
        column = found[0]
        with self.header.at(column):
            if len(found) > 1:
                raise ValueError(f'"{found[1].title}" gives the {key} too; rename or remove one of them')
            if (quantity := quantity_of(key)) and column.doubt == 2:
                raise ValueError(f"its brackets hold none of the units {', '.join(quantity.powers)}")
        if column.doubt and quantity:
            self.notes.append(f'"{column.title}" is read as the {key}')
        self.use(column)
        return column

    def warn(self) -> None:
        """Name the columns that were not used, and say what was assumed."""
        unused = [
            f'"{title}"' if title else f"column {place + 1}"
            for place, title in enumerate(self.header.cells)
            if place not in self._used and (title or any(any(r.cells[place : place + 1]) for r in self.rows))
        ]
        if unused:
            checks.warn(f"these columns are not used: {', '.join(unused)}")
        if self.notes:
            checks.warn("; ".join(dict.fromkeys(self.notes)))

    def _ends_in_means(self) -> bool:
        """Whether the last row stands apart, is not named like a qubit, and holds each column's mean."""
        if len(self.rows) < 3 or self.rows[-1].number == self.rows[-2].number + 1:
            return False
        if any(_NUMBERED.fullmatch(self.rows[-1].text(c).casefold()) for c in self.candidates("qubit")):
            return False
        matches = []
        for column in self._known:
            texts = [row.text(column).replace(",", ".") for row in self.rows]
            if quantity_of(column.key) and all(re.fullmatch(r"-?\d+(\.\d+)?", text) for text in texts):
                *others, last = map(float, texts)
                rounding = max(0.51 * 10 ** -len(texts[-1].partition(".")[2]), 1e-9 * abs(last))
                matches.append(abs(sum(others) / len(others) - last) <= rounding)
        return bool(matches) and all(matches) and not self.candidates("end") + self.candidates("pair")

    def _take_units(self, row: Row) -> bool:
        """If a row holds units, give them to its columns."""
        filled = [column for column in self._known if quantity_of(column.key) and row.text(column)]
        units = {column: unit_named(squashed(row.text(column)), column.key) for column in filled}
        if all(unit is None for unit in units.values()):
            return False
        for column, unit in units.items():
            with row.at(column):
                if unit is None or column.unit not in (None, unit):
                    raise ValueError(f"{row.text(column)!r} is not a unit that fits the column's title")
        self._known = [column._replace(unit=units.get(column, column.unit)) for column in self._known]
        return True

    def _holds_data(self, row: Row) -> bool:
        first = next(filter(None, row.cells))
        if _COMMENT.match(first) or row.cells == self.header.cells or all(map(EMPTY.fullmatch, row.cells)):
            return False
        has_numbers = any(re.match(r"[-+.]*\d", cell) for cell in row.cells)
        label = next((row.text(c) for key in ("qubit", "end", "pair") for c in self.candidates(key)), first)
        is_prose = re.search(r"[\s:]", first) and not has_numbers
        if (is_prose or _SUMMARY.match(first)) and not _NUMBERED.match(label.casefold().lstrip("([")):
            self.notes.append(f"{row.name} ({first[:30]!r}) is left out")
            return False
        width = len(self.header.cells)
        # Where spaces part the cells, nothing shows which of them is the empty one.
        if len(row.cells) > width or self.separator == " " and len(row.cells) < width:
            raise ValueError(
                f"{row.name} has {len(row.cells)} cells, and the header has {width}; give each column "
                "a title, and put quotes around a cell that holds the separator, such as a decimal comma"
            )
        return True
