"""Results laid out as text, HTML and CSV, in which users' text stays text."""

from __future__ import annotations

import csv
import io
import json
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

from qiskit_sfq._support.files import PathLike, saved

_WIDEST_TEXT = 80


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """How many leading columns are aligned left."""


@dataclass
class Page:
    """A heading, tables and notes."""

    heading: str
    tables: list[Table]
    notes: list[str]
    verdict: str = ""
    """What a web page opens with, if not the heading."""

    def _rendered(self, style: str) -> list[tuple[str, str]]:
        from tabulate import tabulate

        rendered = []
        for title, headers, rows, text_columns in self.tables:
            if rows:
                align = ["left" if column < text_columns else "right" for column in range(len(rows[0]))]
                cells = [[printable(cell) for cell in row] for row in rows]
                form = "plain" if style == "simple" and not headers else style
                if form == "plain":
                    cells = [[textwrap.fill(cell, _WIDEST_TEXT) for cell in row] for row in cells]
                table = tabulate(cells, headers, tablefmt=form, disable_numparse=True, colalign=align)
                rendered.append((title, table))
        return rendered

    def text(self) -> str:
        parts = [
            printable(self.heading),
            *(f"{title}\n{table}".strip("\n") for title, table in self._rendered("simple")),
        ]
        notes = (textwrap.fill(note, 100, initial_indent="* ", subsequent_indent="  ") for note in self.notes)
        return "\n\n".join([*parts, "\n".join(notes)]).rstrip()

    def html(self) -> str:
        tables = "".join(
            f"<p><b>{escape(title)}</b></p>{_padded(table)}" for title, table in self._rendered("html")
        )
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        body = f"<p>{escape(self.heading)}</p>{tables}<ul>{notes}</ul>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


class Printable(ABC):
    """A result that shows as its page, in a terminal and in Jupyter, and that can be exported."""

    @abstractmethod
    def _page(self) -> Page: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    def to_json(self, path: PathLike | None = None) -> str:
        """:meth:`to_dict` as JSON, also written to ``path`` if given."""
        return saved(json.dumps(self.to_dict()), path)

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()


def _padded(table: str) -> str:
    """Styles go on each cell, because notebooks and code hosts strip style sheets."""
    return re.sub(
        r'<(t[dh])(?: style="([^"]*)")?>',
        lambda cell: f'<{cell[1]} style="padding: 0.15em 0.7em; {cell[2] or "text-align: left;"}">',
        table,
    )


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def duration_text(seconds: float) -> str:
    return f"{seconds * 1e9:,.1f} ns" if seconds < 1e-5 else f"{seconds * 1e6:,.2f} us"


def csv_text(keys: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
    writer.writerow(keys)
    writer.writerows([_inert(row[key]) for key in keys] for row in rows)
    return buffer.getvalue()


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\r", "\\r")
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith("\t") else cell
