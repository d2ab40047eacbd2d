"""A chip as a spreadsheet that ``Chip.from_csv`` reads back."""

from __future__ import annotations

import io
from decimal import Decimal
from typing import Any

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import PathLike, resolve, write_atomic
from qiskit_sfq._support.pages import csv_text
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.csv_file import names_in
from qiskit_sfq.chip.parts import ChipQubit, Coupler

_POWERS = {"GHz": 9, "MHz": 6, "us": -6, "ns": -9, "ps": -12}
_Table = list[dict[str, Any]]


def save_table(chip: Chip, path: PathLike) -> None:
    """Write the qubits and the couplers as CSV, or as the two sheets of an ``.xlsx`` workbook."""
    suffix = resolve(path).suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise ValueError(f"cannot write {path}: a spreadsheet's name must end in .csv or .xlsx")
    if chip.num_qubits is None or chip.has_tunable_couplers or chip.couplers == ():
        raise ValueError("only a chip file can hold this chip's qubits and couplers; write one, as .json")
    if chip.measure_duration:
        checks.warn(f"{path} does not keep the length of a measurement; a .json file does")
    if chip.clock_multiple not in (None, Chip().clock_multiple):
        checks.warn(f"{path} does not keep the clock multiple; a .json file does")
    if chip.couplers is None and (chip.cz_duration, chip.cz_error) != (Chip().cz_duration, 0):
        checks.warn(f"{path} does not keep the stand-in CZ's length and error; a .json file does")
    names = [chip.name(index) for index in range(chip.num_qubits)]
    clock = {"Clock frequency (GHz)": chip.clock_frequency}
    qubits = [{"Qubit": name} | _qubit_cells(qubit) | clock for name, qubit in zip(names, chip.qubits)]
    tables = {"Qubits": _in_units(qubits)}
    if chip.couplers:
        tables["Couplers"] = _in_units([_coupler_cells(coupler, names, chip) for coupler in chip.couplers])
    texts = (csv_text(list(rows[0]), rows) for rows in tables.values())
    content = _workbook(tables) if suffix == ".xlsx" else "\n".join(texts).encode()
    with checks.place(f"{path} cannot keep the qubits' names, as a .json file can"):
        if names_in(content) != names:
            raise ValueError("they would be read back changed, or in another order")
    write_atomic(path, content)


def _qubit_cells(qubit: ChipQubit) -> dict[str, Any]:
    transmon = qubit.transmon
    return {
        "Frequency (GHz)": transmon.frequency,
        "Anharmonicity (MHz)": transmon.anharmonicity,
        "T1 (us)": transmon.t1,
        "T2 (us)": transmon.t2,
        "Prob meas1 prep0 (fraction)": qubit.readout_error[0],
        "Prob meas0 prep1 (fraction)": qubit.readout_error[1],
        "Kick angle (rad)": qubit.kick_angle,
        "Kick width (ps)": qubit.kick_width,
        "Jitter (ps)": qubit.jitter,
        "Kick loss": qubit.kick_loss,
        "Kick dephasing": qubit.kick_dephasing,
        "Levels": transmon.levels,
        "Model": transmon.model,
    }


def _coupler_cells(coupler: Coupler, names: list[str], chip: Chip) -> dict[str, Any]:
    cells: dict[str, Any] = {"Qubit A": names[coupler.qubits[0]], "Qubit B": names[coupler.qubits[1]]}
    cells |= {"J (MHz)": coupler.strength, "CZ duration (ns)": None, "CZ error (fraction)": None}
    if coupler.strength is None:
        cells["CZ duration (ns)"] = chip.cz_duration if coupler.duration is None else coupler.duration
        cells["CZ error (fraction)"] = chip.cz_error if coupler.error is None else coupler.error
    return cells


def _in_units(rows: _Table) -> _Table:
    """The columns that have values, each in the unit of its title."""

    def scaled(title: str, value: Any) -> Any:
        if value is None or isinstance(value, (str, int)):
            return value
        if value == float("inf"):
            return None
        power = _POWERS.get(title.rpartition("(")[2].rstrip(")"), 0)
        return Decimal(f"{Decimal(repr(float(value))).scaleb(-power).normalize():f}")

    rows = [{title: scaled(title, value) for title, value in row.items()} for row in rows]
    titles = [title for title in rows[0] if any(row[title] is not None for row in rows)]
    for title in {"T1 (us)", "T2 (us)"}.intersection(titles):
        if any(row[title] is None for row in rows):
            checks.warn(f'some qubits have no "{title}", and will be read with the worst of the others')
    return [{title: row[title] for title in titles} for row in rows]


def _workbook(tables: dict[str, _Table]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        sheet.append(list(rows[0]))
        for row in rows:
            sheet.append(list(row.values()))
        for cell in (cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, str)):
            cell.data_type = "s"  # Text that starts with = is not a formula.
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
