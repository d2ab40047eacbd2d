"""A table as a spreadsheet saves it: its encoding, its separator, its header and its rows."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from functools import cache
from itertools import islice
from typing import NamedTuple

from qiskit_sfq._support import checks
from qiskit_sfq._support.text import UNREADABLE, decode, plain
from qiskit_sfq.chip.csv_columns import Column, Kind, quantity_of, recognise, squashed, unit_named

MAX_CSV_BYTES = 2**22
MAX_LINES = 100_000
MAX_COLUMNS = 200
MAX_TITLE_ROWS = 50
_SEPARATORS = ",;\t| "
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_EMPTY = re.compile(r"-*|#?n/?a|nan|none|null|undefined|\?", re.IGNORECASE)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|//|```")
_SUMMARY = re.compile(r"(totals?|sum|mean|average|avg|median|std|stdev|min|max|notes?|end)\b", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:q|qb|qubit)?[ _-]?\[?(\d{1,9})(?:[.,]0+)?\]?")


class Row(NamedTuple):
    number: int
    """Counted from 1, as a spreadsheet shows it."""
    cells: list[str]

    def text(self, column: Column) -> str:
        """A cell, which is empty if it says that there is no value."""
        text = self.cells[column.place] if column.place < len(self.cells) else ""
        return "" if _EMPTY.fullmatch(text) else text

    def at(self, column: Column) -> AbstractContextManager[None]:
        """Start the errors of a block with this row and column."""
        return checks.place(f'row {self.number}, column "{column.title}"')


def qubit_name(text: str) -> int | str:
    """The number in a name such as ``Q3``, or else the name in small letters."""
    numbered = _NUMBERED.fullmatch(name := text.casefold())
    return int(numbered[1]) if numbered else name


class Sheet:
    """The table in a file, whose header is the row with the most titles of ``kinds``."""

    def __init__(self, raw: bytes, kinds: Mapping[str, Kind], example: str) -> None:
        text = _text(raw)
        if text.count("\n") > MAX_LINES:
            raise ValueError(f"it has more than {MAX_LINES:,} lines, which is the limit")
        self.separator, self.header, self._known = _find_header(text, kinds)
        if not self._known:
            raise ValueError(f"none of its first {MAX_TITLE_ROWS} rows is a header, such as {example}")
        if {"i", "j"} <= set(self.header.cells):
            # Beside an i, a small j is a qubit and not J.
            self._known = [c._replace(key="end") if c.title == "j" else c for c in self._known]
        self.notes: list[str] = []
        """How the table was read, wherever it did not say so itself."""
        self._used: set[int] = set()
        rows = [row for row in _rows(text, self.separator) if row.number > self.header.number]
        if rows and self._take_units(rows[0]):
            del rows[0]
        self.rows = [row for row in rows if self._holds_data(row)]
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
        if _COMMENT.match(first) or row.cells == self.header.cells or all(map(_EMPTY.fullmatch, row.cells)):
            return False
        has_numbers = any(re.match(r"[-+.]*\d", cell) for cell in row.cells)
        label = next((row.text(c) for key in ("qubit", "end", "pair") for c in self.candidates(key)), first)
        is_prose = re.search(r"[\s:]", first) and not has_numbers
        if (is_prose or _SUMMARY.match(first)) and not _NUMBERED.match(label.casefold().lstrip("([")):
            self.notes.append(f"row {row.number} ({first[:30]!r}) is left out")
            return False
        width = len(self.header.cells)
        # Where spaces part the cells, nothing shows which of them is the empty one.
        if len(row.cells) > width or self.separator == " " and len(row.cells) < width:
            raise ValueError(
                f"row {row.number} has {len(row.cells)} cells, and the header has {width}; give each column "
                "a title, and put quotes around a cell that holds the separator, such as a decimal comma"
            )
        return True


def _text(raw: bytes) -> str:
    if raw.startswith(_WORKBOOK_MARKS):
        raise ValueError("it is a workbook or an archive, not text; save each sheet as CSV")
    text = decode(raw)
    if UNREADABLE in text and b"\0" not in raw:
        # Windows' code page. Under another one, a µ or a minus sign becomes a letter that is refused.
        text = decode(raw.decode("cp1252", errors="replace").encode())
    if "\0" in text:
        raise ValueError("it is not a text file")
    return text


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that are not empty, without the empty cells at their ends."""
    if separator == " ":
        text = re.sub(r"(?<=\S) (?=[(\[])", "", text)
    # A quote that is never closed swallows the rest of the file, and with it this last line.
    end = "\ufeff"
    reader = csv.reader(io.StringIO(f"{text}\n{end}"), delimiter=separator, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if cells and cells != [end] and cells[-1].endswith(end):
                raise ValueError(f"row {number} opens a quote that is never closed")
            cells = [" ".join(plain(cell).removeprefix('="').split()).strip("\"' ") for cell in cells]
            cells = [cell.translate(_FULL_WIDTH) for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells)
    except csv.Error as error:
        raise ValueError(f"row {number + 1}: {error}; a quote may be left open") from None


def _find_header(text: str, kinds: Mapping[str, Kind]) -> tuple[str, Row, list[Column]]:
    """The separator and the row that give the most known columns. This makes a ``sep=;`` line needless."""

    @cache
    def known(title: str) -> Column | None:
        return recognise(0, title, kinds) if re.match(r"[^-+\d]", title) else None

    best: tuple[str, Row, list[Column]] = ",", Row(0, []), []
    faults = []
    for separator in _SEPARATORS:
        # Any title has spaces, so they separate cells only if nothing else does.
        if separator == " " and len(best[2]) > 1:
            break
        try:
            for row in islice(_rows(text, separator), MAX_TITLE_ROWS):
                titles = enumerate(row.cells[:MAX_COLUMNS])
                columns = [found._replace(place=place) for place, title in titles if (found := known(title))]
                if len(columns) > max(len(best[2]), separator == " "):
                    best = separator, row, columns
        except ValueError as fault:
            faults.append(fault)
    if faults and not best[2]:
        raise faults[0]
    if len(best[1].cells) > MAX_COLUMNS:
        raise ValueError(f"it has more than {MAX_COLUMNS} columns, which is the limit")
    return best
