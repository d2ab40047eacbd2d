"""The numbers in a column. What a cell leaves open is settled only if just one reading is plausible."""

from __future__ import annotations

import math
import re
from functools import cached_property
from typing import Any

from qiskit_sfq._support.units import FRACTION, FREQUENCY, Quantity, read_quantity
from qiskit_sfq.chip.csv_cells import Row
from qiskit_sfq.chip.csv_columns import ANGULAR_UNITS, Column, quantity_of, squashed, unit_named
from qiskit_sfq.chip.csv_sheet import Sheet
from qiskit_sfq.chip.file import read_value

_CELL = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eE][-+]?\d+)?"
    r"(?: ?(?:±|\+/-) ?[\d.,]+|\(\d+\))? ?(?P<unit>[^\d]*)"
)
_TWO_PI = re.compile(r"^(-?) ?2 ?[*×]? ?(?:π|pi) ?[*×x·] ?")
_DECIMAL_OR_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


class Values:
    """Reads a sheet's columns in SI units.

    Args:
        sheet: The table.
        plain_fractions: Whether an error with no unit is known not to be a percentage.
    """

    def __init__(self, sheet: Sheet, *, plain_fractions: bool = False) -> None:
        self._sheet, self._plain_fractions = sheet, plain_fractions

    def of(self, column: Column) -> dict[int, Any]:
        """The value of each cell that has one, by the number of its row."""
        quantity = quantity_of(column.key)
        rows = [row for row in self._sheet.rows if row.text(column)]
        unit = column.unit
        if quantity and unit is None:
            known = quantity is FRACTION and (self._plain_fractions or column.kind.is_plain)
            unit = "" if known else self._plausible_unit(column, quantity, rows)
        values = {}
        for row in rows:
            with row.at(column):
                text = row.text(column)
                values[row.number] = (
                    self._value(text, column, unit or "") if quantity else read_value(column.key, text, None)
                )
        return values

    def _plausible_unit(self, column: Column, quantity: Quantity, rows: list[Row]) -> str:
        """The one unit in which all the numbers that have none are plausible."""
        units = fitting = ["", "%"] if quantity is FRACTION else list(quantity.powers)
        bare = [row for row in rows if (cell := _parts(row.text(column))) and not cell["unit"]]
        first = None
        for row in bare:
            with row.at(column):
                readings = {unit: _readings(row.text(column), column, unit).values() for unit in fitting}
            if any(map(any, readings.values())):
                first = first or row
                fitting = [unit for unit in fitting if any(_is_usual(v, column) for v in readings[unit])]
                if not fitting:
                    first = row
                    break
        if first is None:
            return ""
        # 4,850 is the same frequency whether it is 4.850 GHz or 4850 MHz.
        meanings = {
            tuple(
                value
                for row in bare
                for value in _readings(row.text(column), column, unit).values()
                if _is_usual(value, column)
            )
            for unit in fitting
        }
        names = [unit or "fractions" for unit in fitting]
        if len(meanings) != 1:
            problem = f"could be in {' or '.join(names)}" if names else "no one unit fits the whole column"
            choices = ", ".join(unit or "fraction" for unit in units)
            with first.at(column):
                raise ValueError(
                    f"{first.text(column)!r} has no unit, and {problem}; "
                    f"put one of {choices} in brackets after the title"
                )
        self._sheet.notes.append(f'"{column.title}" has no unit, and is read in {names[-1]}')
        return fitting[-1]

    def _value(self, text: str, column: Column, unit: str) -> float:
        readings = _readings(text, column, unit)
        if len(readings) == 1:
            return readings.popitem()[1]
        uses_points = self._decimal_marks == {"."} or not self._decimal_marks and self._sheet.separator == ","
        if uses_points and "." in text:
            return readings["."]
        marks = {mark for mark, value in readings.items() if _is_usual(value, column)}
        if len(marks) != 1:
            marks = self._decimal_marks
        if len(marks) != 1:
            raise ValueError(
                f"the mark in {text!r} could be a decimal mark or stand between thousands; "
                "write the number with no mark, or with another decimal"
            )
        (mark,) = marks
        if mark not in text or (mark == "," and self._decimal_marks != marks):
            role = "is read as a decimal mark" if mark in text else "is read as parting thousands"
            self._sheet.notes.append(f'the {"comma" if "," in text else "point"} in "{column.title}" {role}')
        return readings[mark]

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that can only be decimal ones, anywhere in the table."""
        marks = set()
        for row in self._sheet.rows:
            for cell in filter(None, map(_parts, row.cells)):
                digits = cell["digits"]
                if re.fullmatch(r"\d*[.,]\d+", digits) and not _DECIMAL_OR_THOUSANDS.fullmatch(digits):
                    marks.add("," if "," in digits else ".")
        return marks


def _is_usual(value: float, column: Column) -> bool:
    low, high = column.kind.usual
    return low <= abs(value) <= high


def _parts(text: str) -> re.Match[str] | None:
    return _CELL.fullmatch(text) if len(text) < 100 else None


def _readings(text: str, column: Column, unit: str) -> dict[str, float]:
    """A cell's value; or two, by the decimal mark, if it is like 4,850. Its own unit overrides ``unit``."""
    quantity = quantity_of(column.key)
    assert quantity is not None
    cell = _parts(_TWO_PI.sub(r"\1", text) if quantity is FREQUENCY and text.endswith("Hz") else text)
    own = unit_named(squashed(cell["unit"]), column.key) if cell and cell["unit"] else unit
    if cell is None or own is None:
        # The chip file's reader knows pi/100 and inf, and explains all else. Here 1/2 would lose its unit.
        value = read_quantity(text, quantity)
        if not re.search("(?i)pi|π|inf|∞", text) or unit == "deg":
            raise ValueError(f"{text!r} is not a plain number; write it like {quantity.example}")
        return {".": value}
    digits = cell["digits"]
    if (either := _DECIMAL_OR_THOUSANDS.fullmatch(digits)) and not cell["exponent"]:
        other = "," if either[1] == "." else "."
        numbers = {either[1]: digits.replace(",", "."), other: digits.replace(either[1], "")}
    elif not either and (grouped := _GROUPED.fullmatch(digits)):
        numbers = {".": f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"}
    else:
        numbers = {".": digits.replace(",", ".")}
    if own in ANGULAR_UNITS and "2pi" in squashed(column.title):
        raise ValueError("a value that is divided by 2 pi is in Hz, not rad/s; correct the title or the unit")
    turn = math.tau if own in ANGULAR_UNITS else 1
    after = f"{cell['exponent'] or ''} {ANGULAR_UNITS.get(own, own)}"
    return {mark: read_quantity(cell["sign"] + n + after, quantity) / turn for mark, n in numbers.items()}
