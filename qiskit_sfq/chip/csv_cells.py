"""The first step in reading a spreadsheet: from the bytes of a text file or a workbook to its cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, closing, suppress
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from qiskit_sfq._support import checks
from qiskit_sfq._support.text import UNREADABLE, decode, plain
from qiskit_sfq.chip.csv_columns import Column, Kind, known_columns

MAX_CSV_BYTES = 2**22
MAX_UNPACKED_BYTES = 2**25
MAX_LINES = 100_000
MAX_COLUMNS = 200
MAX_TITLE_ROWS = 50
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
# ="5" and '5 are how a spreadsheet keeps text as text.
_QUOTED = re.compile(r"""^=?(["'])(.*)\1$|^'(.*)""")
EMPTY = re.compile(r"-*|#?n/?a|nan|none|null|undefined|\?", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    """Counted from 1, as a spreadsheet shows it."""
    cells: list[str]
    origin: str = ""
    """Where the cells stand in the file, if not in a row."""

    @property
    def name(self) -> str:
        return self.origin or f"row {self.number}"

    def text(self, column: Column) -> str:
        """A cell, which is empty if it says that there is no value."""
        text = self.cells[column.place] if column.place < len(self.cells) else ""
        return "" if EMPTY.fullmatch(text) else text

    def at(self, column: Column) -> AbstractContextManager[None]:
        """Start the errors of a block with this row and column."""
        return checks.place(f'{self.name}, {"" if self.origin else "column "}"{column.title}"')


class Grid(NamedTuple):
    """The rows of a text file, of one sheet of a workbook, or of a part of either."""

    rows: list[Row]
    separator: str = ","
    title: str = ""


def read_grids(raw: bytes, kinds: Mapping[str, Kind]) -> list[Grid]:
    """A file's cells. The titles of ``kinds`` show what separates them."""
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or a locked workbook; save it as .xlsx with no password, or as CSV")
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw)
    text = _text(raw)
    separator = _separator(text, kinds)
    return [Grid(list(_rows(text, separator)), separator)]


def tidied(cells: Iterable[str]) -> list[str]:
    """The cells in plain characters, without the empty ones at the end."""
    texts = [" ".join(plain(cell).split()).translate(_FULL_WIDTH) for cell in cells]
    texts = [_QUOTED.sub(r"\2\3", text).strip() for text in texts]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _workbook(raw: bytes) -> list[Grid]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB, which is the limit")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles, which are not read.
            results = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            typed = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)
            with closing(results), closing(typed):
                return [
                    Grid(list(_sheet_rows(sheet, typed[sheet.title])), title=sheet.title)
                    for sheet in results.worksheets
                    if sheet.sheet_state == "visible"
                ]
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, TypeError, IndexError):
        raise ValueError("it is damaged, or is no Excel workbook; save each sheet as CSV") from None


def _sheet_rows(results: Any, typed: Any) -> Iterator[Row]:
    # The size that a sheet states is often wrong.
    results.reset_dimensions()
    typed.reset_dimensions()
    for number, (cells, sources) in enumerate(zip(results.iter_rows(), typed.iter_rows()), 1):
        if number > MAX_LINES or any(cell.value is not None for cell in cells[MAX_COLUMNS:]):
            raise ValueError(f"a sheet may have up to {MAX_LINES:,} rows and {MAX_COLUMNS} columns")
        if texts := tidied(map(_cell_text, cells[:MAX_COLUMNS], sources)):
            yield Row(number, texts)


def _cell_text(cell: Any, source: Any) -> str:
    if cell.value is None:
        return "a formula with no saved result" if source.data_type == "f" and cell.data_type == "n" else ""
    if cell.data_type == "n" and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{Decimal(str(cell.value)).scaleb(2):f}%"
    return str(cell.value)


def _text(raw: bytes) -> str:
    text = decode(raw)
    if UNREADABLE in text and b"\0" not in raw:
        # Windows' code page. Under another one, a µ or a minus sign becomes a letter that is refused.
        text = decode(raw.decode("cp1252", errors="replace").encode())
    if "\0" in text:
        raise ValueError("it is not a text file")
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"it has more than {MAX_LINES:,} lines, which is the limit")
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
            if cells := tidied(cells):
                yield Row(number, cells)
    except csv.Error as error:
        raise ValueError(f"row {number + 1}: {error}; a quote may be left open") from None


def _separator(text: str, kinds: Mapping[str, Kind]) -> str:
    """The one that gives a row the most known titles. This makes a ``sep=;`` line needless."""

    def most_titles(separator: str) -> int:
        counts = [0]
        with suppress(ValueError):
            for row in islice(_rows(text, separator), MAX_TITLE_ROWS):
                counts.append(len(known_columns(row.cells[:MAX_COLUMNS], kinds)))
        return max(counts)

    # Any title has spaces, so they separate cells only if nothing else does.
    for separators in (",;\t|", " "):
        if most_titles(best := max(separators, key=most_titles)) > 1:
            return best
    # A matrix or a transposed table has no row of titles. Commas come last, as they may be decimal.
    lines = text.splitlines()[:MAX_TITLE_ROWS]
    counts = {separator: sum(separator in line for line in lines) for separator in ";\t|,"}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else ","
