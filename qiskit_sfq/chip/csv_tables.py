"""The second step in reading a spreadsheet: find its tables, and give each a row for each item."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import zip_longest

from qiskit_sfq.chip.csv_cells import EMPTY, MAX_COLUMNS, MAX_TITLE_ROWS, Grid, Row, tidied
from qiskit_sfq.chip.csv_columns import COUPLER_COLUMNS, QUBIT_COLUMNS, known_columns, quantity_of
from qiskit_sfq.chip.csv_sheet import find_header, qubit_name


def find_tables(grids: list[Grid]) -> tuple[list[Grid], list[Grid]]:
    """The tables of qubits, and those of couplers."""
    qubits, couplers = [], []
    for grid in grids:
        for part in (part for side in _side_by_side(grid) for part in _stacked(side)):
            if _starts_matrix(part.rows, 0):
                couplers.append(_matrix_as_list(part, grid))
            elif _lists_couplers(part.rows[0].cells):
                couplers.append(part)
            elif _lists_couplers((turned := _transposed(part)).rows[0].cells):
                couplers.append(turned)
            elif _qubit_titles(best := max(part, turned, key=_qubit_titles)) > 1:
                qubits.append(best)
    return qubits, couplers


def _qubit_titles(grid: Grid) -> int:
    """How many kinds of column its header names, if any of them holds values."""
    keys = {column.key for column in find_header(grid, QUBIT_COLUMNS)[1]}
    return len(keys) if any(map(quantity_of, keys)) else 0


def _lists_couplers(titles: list[str]) -> bool:
    if sum(bool(re.match(r"[^-+\d]", title)) for title in titles[:MAX_COLUMNS]) < 2:
        return False
    keys = [column.key for column in known_columns(titles[:MAX_COLUMNS], COUPLER_COLUMNS) if not column.doubt]
    has_ends = keys.count("end") == 2 or "pair" in keys or {"i", "j"} <= set(titles)
    is_bare = [title.lower()[:5] for title in titles] == ["qubit", "qubit"]
    has_values = not {"strength", "duration", "error", "coupler_frequency"}.isdisjoint(keys)
    return has_ends and (has_values or is_bare)


def _starts_matrix(rows: list[Row], index: int) -> bool:
    """Whether the names along this row are also those down the first column."""
    across = rows[index].cells[1:]
    below = rows[index + 1 : index + 1 + len(across)]
    if not 2 <= len(below) == len(across) or not all(across):
        return False
    names = set(map(qubit_name, across))
    return len(names) == len(across) and names == {qubit_name(row.cells[0]) for row in below}


def _columns(grid: Grid, start: int, stop: int | None) -> Grid:
    rows = [Row(row.number, tidied(row.cells[start:stop])) for row in grid.rows]
    return grid._replace(rows=[row for row in rows if row.cells])


def _side_by_side(grid: Grid) -> list[Grid]:
    """Cut at an empty column that has a table of couplers on one side, and one of qubits on the other."""
    filled = {place for row in grid.rows for place, cell in enumerate(row.cells[:MAX_COLUMNS]) if cell}
    for gap in sorted({place + 1 for place in filled} - filled)[:-1]:
        sides = _columns(grid, 0, gap), _columns(grid, gap + 1, None)
        for one, other in (sides, sides[::-1]):
            if _qubit_titles(one) > 1 and any(_lists_couplers(r.cells) for r in other.rows[:MAX_TITLE_ROWS]):
                return list(sides)
    return [grid]


def _stacked(grid: Grid) -> Iterator[Grid]:
    """Cut above each table of couplers, and above a header of qubits that follows one."""
    rows, start, in_couplers = grid.rows, 0, False
    for index, row in enumerate(rows):
        if index > start and row.cells == rows[start].cells:
            continue
        of_couplers = _starts_matrix(rows, index) or _lists_couplers(row.cells)
        if of_couplers or in_couplers and _qubit_titles(Grid([row])) > 1:
            if index > start:
                yield grid._replace(rows=rows[start:index])
            start, in_couplers = index, of_couplers
    if rows:
        yield grid._replace(rows=rows[start:])


def _transposed(grid: Grid) -> Grid:
    rows = [row.cells for row in grid.rows[:MAX_COLUMNS] if len(row.cells) > 1] or [[""]]
    columns = enumerate(map(tidied, zip_longest(*rows, fillvalue="")), 1)
    turned = [Row(number, cells, f"column {number}") for number, cells in columns if cells]
    return grid._replace(rows=turned or [Row(0, [])])


def _matrix_as_list(matrix: Grid, whole: Grid) -> Grid:
    """A row for each cell that is neither empty nor zero. The unit is in the corner, or in a heading."""
    header = matrix.rows[0]
    above = [row.cells[0] for row in whole.rows if row.number < header.number and len(row.cells) == 1]
    heading = " ".join([header.cells[0], *above[-1:], whole.title])
    unit = re.search(r"\b[kMG]?Hz\b", heading, re.IGNORECASE)
    title = f"J ({unit[0]})" if unit else "J"
    corner = known_columns(header.cells[:1], COUPLER_COLUMNS)
    if corner and corner[0].unit:
        title = corner[0].title
    elif re.search(r"(?i)zz|crosstalk|capacit|error|fidelity|detuning", heading):
        raise ValueError(f"the matrix in {header.name} is headed {heading.strip()!r}, and is not one of J")
    rows = [Row(0, ["Qubit A", "Qubit B", title], header.name)]
    for row in matrix.rows[1 : len(header.cells)]:
        for other, cell in zip(header.cells[1:], row.cells[1:]):
            is_diagonal = qubit_name(other) == qubit_name(row.cells[0])
            if not (is_diagonal or EMPTY.fullmatch(cell) or re.fullmatch(r"0+([.,]0*)?", cell)):
                rows.append(Row(len(rows), [row.cells[0], other, cell], f"{row.name} under {other}"))
    return matrix._replace(rows=rows)
