"""A chip's qubits and couplers from CSV files: a lab's two tables, or IBM's calibration download."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import PathLike, read_bytes, resolve
from qiskit_sfq._support.text import decode
from qiskit_sfq.chip.csv_cells import MAX_CSV_BYTES, Grid, Row, read_grids
from qiskit_sfq.chip.csv_columns import (
    COUPLER_COLUMNS,
    QUBIT_COLUMNS,
    TUNABLE_COLUMNS,
    Column,
    Kind,
    squashed,
)
from qiskit_sfq.chip.csv_sheet import Sheet, find_header, qubit_name
from qiskit_sfq.chip.csv_tables import find_tables
from qiskit_sfq.chip.csv_values import Values
from qiskit_sfq.chip.file import QUANTITIES, make_qubit, read_defaults
from qiskit_sfq.chip.parts import ChipQubit, Coupler, check_readout
from qiskit_sfq.chip.tunable import TunableCoupler
from qiskit_sfq.physics.transmon import Transmon

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
_QUBIT_HEADER = "Qubit, Frequency (GHz), Anharmonicity (MHz)"
_READOUT_PAIR = ("one_for_zero", "zero_for_one")
_HARMS = ("jitter", "kick_loss", "kick_dephasing", "readout_error", *_READOUT_PAIR)
_WORST: dict[str, Any] = {"t1": min, "t2": min} | dict.fromkeys(_HARMS, max)
# IBM has written an edge as "cx0_1: 0.007", as "0_1:0.007" and, in the row of qubit 0, as "1:0.007".
_EDGE = re.compile(r"(?:[a-z]*(\d{1,9})_)?(\d{1,9}) ?: ?[^:;, ]*[;, ]*", re.IGNORECASE)
_BETWEEN_QUBITS = re.compile(r"[-_,;:/&<>↔→ ]+|(?<=\d)(?=[qQ])")
# A g above this is a qubit's coupling to a resonator, far more often than to another qubit.
_MAX_DIRECT_G = 20e6
_Names = Mapping[int | str, int]


def is_table(path: PathLike) -> bool:
    """Whether a file is named as a table is, and is not a chip file all the same."""
    file = resolve(path)
    if file.suffix.lower() not in _TABLE_SUFFIXES or not file.is_file():
        return file.suffix.lower() in _TABLE_SUFFIXES
    with open(file, "rb") as stream:
        return not re.search(r"(?m)^[ \t]*\{|qiskit-sfq-chip", decode(stream.read(4096)))


def read_tables(
    qubit_file: PathLike,
    coupler_file: PathLike | None,
    strength: float | None,
    dressed: bool,
    defaults: Mapping[str, Any],
    with_readout_time: bool,
) -> dict[str, Any]:
    """The arguments of a chip. A ValueError names the file, the row and the column."""
    defaults = read_defaults(defaults)
    if strength is not None:
        strength = checks.real("strength", strength)
    grids = _open(qubit_file, QUBIT_COLUMNS)
    with checks.place(str(qubit_file)):
        of_qubits, of_couplers = find_tables(grids)
        if of_couplers and not of_qubits and not find_header(grids[0], {"f": QUBIT_COLUMNS["frequency"]})[1]:
            raise ValueError("it has a table of couplers, but none of qubits")
        of_couplers = of_couplers if of_qubits else []
        sheet = Sheet(_only(of_qubits or grids, "qubits"), QUBIT_COLUMNS, _QUBIT_HEADER)
        listing = sheet.candidates("edges") + sheet.candidates("gate_edges")
        edges = [column for column in listing if any(":" in row.text(column) for row in sheet.rows)]
        names, rows = _number_qubits(sheet)
        from_ibm = bool(edges) or any(column.title.startswith("CNOT error") for column in listing)
        chip: dict[str, Any] = {
            "qubits": _read_qubits(sheet, rows, defaults, dressed, from_ibm=from_ibm),
            "measure_duration": _readout_time(sheet) if with_readout_time else 0.0,
            "clock_frequency": _clock(sheet),
            "names": _names(sheet, rows),
        }
        if coupler_file is None and not of_couplers:
            if edges:
                chip["couplers"] = _listed_couplers(sheet, edges, names, rows, strength)
            elif strength is not None and len(rows) > 1:
                raise ValueError("a strength is given, but no couplers: give a table of them too")
        sheet.warn()
    if coupler_file is not None:
        grids = _open(coupler_file, COUPLER_COLUMNS)
        with checks.place(str(coupler_file)):
            of_couplers = find_tables(grids)[1] or grids
    if of_couplers:
        with checks.place(str(coupler_file or qubit_file)):
            sheet = Sheet(_only(of_couplers, "couplers"), COUPLER_COLUMNS, "Qubit A, Qubit B, J (MHz)")
            chip["couplers"] = _read_couplers(sheet, names, strength)
            sheet.warn()
    return chip


def names_in(content: bytes) -> list[str] | None:
    """The qubits' names as they would be read from a file."""
    tables = find_tables(read_grids(content, QUBIT_COLUMNS))[0]
    sheet = Sheet(_only(tables, "qubits"), QUBIT_COLUMNS, _QUBIT_HEADER)
    return _names(sheet, _number_qubits(sheet)[1])


def _name_column(sheet: Sheet) -> Column | None:
    column = sheet.column("qubit")
    if column is None and not sheet.header.cells[0] and sheet.rows[0].cells[0]:
        column = Column(0, "", "qubit", Kind(), 0, None)
        sheet.use(column)
    return column


def _names(sheet: Sheet, rows: list[Row]) -> list[str] | None:
    column = _name_column(sheet)
    return [row.text(column) or "0" for row in rows] if column else None


def _only(tables: list[Grid], what: str) -> Grid:
    if len(tables) > 1:
        places = [f'sheet "{t.title}"' if t.title else t.rows[0].name for t in tables]
        raise ValueError(f"it needs one table of {what}, which could be in {_some(places)}; keep only one")
    return tables[0] if tables else Grid([])


def _clock(sheet: Sheet) -> float | None:
    column = sheet.column("clock_frequency")
    clocks = set(Values(sheet).of(column).values()) if column else set()
    if len(clocks) > 1:
        raise ValueError("its qubits have different clock frequencies, and a chip shares one")
    return next(iter(clocks), None)


def _readout_time(sheet: Sheet) -> float:
    column = sheet.column("measure_duration")
    if column is None or not (times := set(Values(sheet).of(column).values())):
        raise ValueError('it gives no readout time; add a column called "Readout length (ns)"')
    if len(times) > 1:
        sheet.notes.append(f"a chip has one readout time, so the longest is taken: {max(times) * 1e9:g} ns")
    return max(times)


def _open(path: PathLike, kinds: Mapping[str, Kind]) -> list[Grid]:
    raw = read_bytes(path, "CSV", MAX_CSV_BYTES)
    with checks.place(str(path)):
        return read_grids(raw, kinds)


def _some(items: Iterable[object]) -> str:
    texts = list(map(str, items))
    return ", ".join(texts if len(texts) <= 8 else [*texts[:6], "...", texts[-1]])


def _number_qubits(sheet: Sheet) -> tuple[_Names, list[Row]]:
    """The number on the chip for each name in the table, and the rows in that order."""
    if (column := _name_column(sheet)) is None:
        sheet.notes.append('no column is called "Qubit", so the rows are qubits 0, 1 and so on')
        return {index: index for index in range(len(sheet.rows))}, sheet.rows
    texts = [row.text(column) for row in sheet.rows]
    # IBM's older downloads leave out the 0 of the first qubit.
    if not texts[0] and texts[1:2] in (["1"], []) and "0" not in texts:
        texts[0] = "0"
        sheet.notes.append(f"row {sheet.rows[0].number} has no name, and is read as qubit 0")
    rows: dict[int | str, Row] = {}
    # Q1 is a number among its like, and a name beside such as D1.
    are_labels = all(re.fullmatch(r"[A-Za-z]+[_-]?\d+", text) for text in texts)
    for row, text in zip(sheet.rows, texts):
        with row.at(column):
            if not text:
                raise ValueError("the qubit has no name or number")
            if type(name := qubit_name(text)) is not type(qubit_name(texts[0])) and not are_labels:
                raise ValueError(f"{text!r} is not named like {texts[0]!r}: number all the qubits, or none")
            if (earlier := rows.setdefault(name, row)).cells != row.cells:
                raise ValueError(f"{text} is in {earlier.name} too, with other values")
    order = sorted(rows) if all(isinstance(name, int) for name in rows) else list(rows)
    if order != list(range(len(order))):
        mapping = _some(f"{rows[name].text(column)} is {index}" for index, name in enumerate(order))
        sheet.notes.append(f"the chip's qubits are numbered from 0 with no gaps, so {mapping}")
    return {name: index for index, name in enumerate(order)}, [rows[name] for name in order]


def _read_qubits(
    sheet: Sheet, rows: list[Row], defaults: dict[str, Any], dressed: bool, *, from_ibm: bool
) -> list[ChipQubit]:
    columns = _qubit_columns(sheet)
    _check_spectrum_columns(sheet, columns, defaults, dressed)
    reader = Values(sheet, plain_fractions=from_ibm)
    values = {key: reader.of(column) for key, column in columns.items()}
    if from_ibm:
        _mend_ibm_values(sheet, values)
    if (sizes := values.get("anharmonicity")) and min(sizes.values()) > 0:
        values["anharmonicity"] = {number: -size for number, size in sizes.items()}
        sheet.notes.append("the anharmonicities are read as negative, as a transmon's are")
    if "f12" in values:
        f01, f12 = values.get("frequency", {}), values.pop("f12")
        values["anharmonicity"] = {number: f12[number] - f01[number] for number in f12.keys() & f01.keys()}
        columns["anharmonicity"] = columns.pop("f12")
    if "readout_fidelity" in values:
        values["readout_error"] = {n: round(1 - f, 15) for n, f in values.pop("readout_fidelity").items()}
        columns["readout_error"] = columns.pop("readout_fidelity")
    for key, column in columns.items():
        if empty := [row for row in rows if row.number not in values[key]]:
            _fill_gaps(sheet, key, column, empty, values, defaults)
    qubits = []
    for row in rows:
        own = {key: column[row.number] for key, column in values.items() if row.number in column}
        if own.keys() & _READOUT_PAIR:
            own["readout_error"] = [own.get(key, 0.0) for key in _READOUT_PAIR]
        try:
            with checks.place(f"{row.name}"):
                qubits.append(make_qubit(defaults | own))
        except ValueError as error:
            # A check's message starts with the key that it is about.
            cause = str(error).partition(": ")[2]
            if (key := cause.split()[0]) not in columns:
                raise
            with row.at(columns[key]):
                raise ValueError(cause) from None
    return qubits


def _qubit_columns(sheet: Sheet) -> dict[str, Column]:
    """The columns to read. Where several can give one value, the most direct is taken."""
    keys = [key for key in QUBIT_COLUMNS if key in QUANTITIES]
    keys = [key for key in keys if key not in ("measure_duration", "clock_frequency")]
    if all(map(sheet.candidates, _READOUT_PAIR)):
        keys = [*(key for key in keys if key != "readout_error"), *_READOUT_PAIR]
    elif not sheet.candidates("readout_error"):
        keys.append("readout_fidelity")
    if not sheet.candidates("anharmonicity"):
        keys.append("f12")
    return {key: column for key in keys if (column := sheet.column(key))}


def _fill_gaps(
    sheet: Sheet,
    key: str,
    column: Column,
    empty: list[Row],
    values: dict[str, dict[int, Any]],
    defaults: Mapping[str, Any],
) -> None:
    """A gap takes the given default, or else its column's worst value, so that it never looks perfect."""
    own = values[key]
    if key in _READOUT_PAIR and "readout_error" in defaults:
        given = check_readout(defaults["readout_error"])[_READOUT_PAIR.index(key)]
        own.update({row.number: given for row in empty})
    if key in defaults or empty[0].number in own:
        return
    if key in ("frequency", "anharmonicity"):
        with empty[0].at(column):
            raise ValueError(f"it has no value; fill it in, or give defaults={{'{key}': ...}}")
    taken = "no such decay" if key in ("t1", "t2") else "the default"
    if own and key in _WORST:
        taken, worst = "the worst of the others", _WORST[key](own.values())
        for row in empty:
            own[row.number] = worst
            # T2 is at most 2 T1.
            if key == "t1":
                own[row.number] = max(worst, values.get("t2", {}).get(row.number, 0) / 2)
            elif key == "t2":
                t1 = values.get("t1", {}).get(row.number) or defaults.get("t1") or worst
                own[row.number] = min(worst, 2 * t1)
    places = _some(row.name for row in empty)
    sheet.notes.append(f'"{column.title}" has no value in {places}, which gives {taken}')


def _check_spectrum_columns(
    sheet: Sheet, columns: Mapping[str, Column], defaults: Mapping[str, Any], dressed: bool
) -> None:
    if "frequency" in columns:
        title = columns["frequency"].title
        if ("bare" if dressed else "dressed") in squashed(title):
            advice = "leave out" if dressed else "give"
            raise ValueError(f'its column is called "{title}", so {advice} dressed=True')
    elif "frequency" not in defaults:
        raise ValueError(
            f"its header, {sheet.header.name}, has {_some(map(repr, sheet.header.cells))}; "
            "add a column called \"Frequency (GHz)\", or, to plan them, give defaults={'frequency': ...}"
        )
    if columns.keys().isdisjoint(("anharmonicity", "f12")) and "anharmonicity" not in defaults:
        sheet.notes.append(
            f"no column gives the anharmonicity, so it is {Transmon.anharmonicity / 1e6:g} MHz"
        )


def _mend_ibm_values(sheet: Sheet, values: dict[str, dict[int, Any]]) -> None:
    """A zero stands for a value that was not measured, and T1 and T2 are measured at different times."""
    for key in values.keys() & {"frequency", "anharmonicity", "t1", "t2"}:
        values[key] = {number: value for number, value in values[key].items() if value}
    t1, t2 = values.get("t1", {}), values.get("t2", {})
    if too_long := [number for number in t2 if number in t1 and t2[number] > 2 * t1[number]]:
        t2.update({number: 2 * t1[number] for number in too_long})
        sheet.notes.append(f"T2 is above 2 T1 in row {_some(too_long)}, and is lowered to that")


def _listed_couplers(
    sheet: Sheet, columns: list[Column], names: _Names, rows: list[Row], strength: float | None
) -> list[Coupler]:
    """The couplers that IBM's download lists with their errors, which are those of microwave gates."""
    if strength is None:
        raise ValueError(f'"{columns[0].title}" lists couplers but not their J; give one, as in strength=2e6')
    sheet.use(*columns)
    pairs = set()
    for column in columns:
        for index, row in enumerate(rows):
            with row.at(column):
                if len(text := row.text(column)) > 1000 or _EDGE.sub("", text):
                    raise ValueError(f"{text[:40]!r} is not a list of couplers, such as 0_1:0.007;0_2:0.01")
            for first, second in _EDGE.findall(text):
                own, other = names.get(int(first)) if first else index, names.get(int(second))
                if own is None or other is None:
                    sheet.notes.append("couplers to qubits that have no row are left out")
                else:
                    with row.at(column):
                        pairs.add(Coupler((own, other), strength=strength))
    dead = []
    if state := sheet.column("operational"):
        dead = [index for index, row in enumerate(rows) if row.text(state).lower() in ("false", "no", "0")]
    if dead:
        sheet.notes.append(f"qubit {_some(dead)} is not operational, and gets no couplers")
    return [coupler for coupler in pairs if set(coupler.qubits).isdisjoint(dead)]


def _read_couplers(sheet: Sheet, names: _Names, strength: float | None) -> list[Coupler]:
    # "J A" belongs to "Qubit A", wherever that column stands.
    ends = sorted(sheet.candidates("end"), key=lambda column: squashed(column.title))
    if len(ends) != 2:
        if (pair := sheet.column("pair")) is None:
            raise ValueError(
                f"its header, {sheet.header.name}, needs two columns such as "
                '"Qubit A" and "Qubit B", or one called "Pair"'
            )
        ends = [pair]
    sheet.use(*ends)
    reader = Values(sheet)
    column = sheet.column("strength")
    strengths = reader.of(column) if column else {}
    tunables = _read_tunables(sheet, reader)
    if tunables and column is None and strength is None:
        sheet.notes.append('no column is called "J", so the tunable couplers have a direct J of 0')
        strengths = dict.fromkeys(tunables, 0.0)
    lacks_j = len(strengths) < len(sheet.rows)
    if strength is not None and not lacks_j:
        raise ValueError("it gives every coupler a J, so leave out the strength for all")
    # These describe a stand-in. The gate of a coupler that has a J is simulated.
    keys = ("duration", "error") if lacks_j and strength is None else ()
    stand_ins = {key: reader.of(found) for key in keys if (found := sheet.column(key))}
    couplers: dict[tuple[int, int], tuple[Row, Coupler]] = {}
    for row in sheet.rows:
        qubits = _pair(row, ends, names)
        own = {key: values[row.number] for key, values in stand_ins.items() if row.number in values}
        j = strengths.get(row.number, strength)
        with row.at(column) if column else checks.place(f"{row.name}"):
            if j is None and not own and (column or not stand_ins):
                raise ValueError(
                    'it has no J; give it under "J (MHz)", or give one for all, as in strength=2e6'
                )
            if column and column.doubt and abs(strengths.get(row.number, 0)) > _MAX_DIRECT_G:
                raise ValueError(
                    'this g looks like a coupling to a resonator; if it is J, call the column "J"'
                )
            coupler = Coupler(qubits, strength=j, tunable=tunables.get(row.number), **own)
            earlier, same = couplers.setdefault(coupler.qubits, (row, coupler))
            if same != coupler:
                raise ValueError(f"this coupler is in {earlier.name} too, with another value")
    return [coupler for _, coupler in couplers.values()]


def _read_tunables(sheet: Sheet, reader: Values) -> dict[int, TunableCoupler]:
    """The tunable couplers, by the numbers of their rows."""
    titles = {
        "coupler_frequency": "Coupler frequency (GHz)",
        "coupler_anharmonicity": "Coupler anharmonicity (MHz)",
        "strength_a": "J A (MHz)",
        "strength_b": "J B (MHz)",
    }
    if not any(map(sheet.candidates, ("coupler_frequency", "coupler_anharmonicity"))):
        if all(map(sheet.candidates, ("strength_a", "strength_b"))):
            raise ValueError(f'its tunable couplers need a column "{titles["coupler_frequency"]}"')
        return {}
    values = {key: reader.of(column) for key in TUNABLE_COLUMNS if (column := sheet.column(key))}
    if (sizes := values.get("coupler_anharmonicity")) and min(sizes.values()) > 0:
        values["coupler_anharmonicity"] = {number: -size for number, size in sizes.items()}
        sheet.notes.append("the couplers' anharmonicities are read as negative, as a transmon's are")
    tunables = {}
    for row in sheet.rows:
        if own := {key: column[row.number] for key, column in values.items() if row.number in column}:
            with checks.place(f"{row.name}"):
                if missing := [title for key, title in titles.items() if key not in own]:
                    raise ValueError(f'its tunable coupler needs a value under "{missing[0]}"')
                own["strengths"] = own.pop("strength_a"), own.pop("strength_b")
                tunables[row.number] = TunableCoupler(**{k.removeprefix("coupler_"): own[k] for k in own})
    return tunables


def _pair(row: Row, columns: list[Column], names: _Names) -> tuple[int, int]:
    """A coupler's qubits, from two cells or from one such as ``Q0-Q1``."""
    qubits = []
    for column in columns:
        with row.at(column):
            parts = [text := row.text(column)]
            if len(columns) == 1:
                inner = text[:200].strip("()[] ")
                cuts = [[inner[: cut.start()], inner[cut.end() :]] for cut in _BETWEEN_QUBITS.finditer(inner)]
                fitting = [cut for cut in cuts if all(qubit_name(part) in names for part in cut)]
                if len(fitting) != 1:
                    raise ValueError(f"{text!r} is not a pair such as 0-1; the qubits are {_some(names)}")
                parts = fitting[0]
            elif qubit_name(text) not in names:
                raise ValueError(f"{text!r} is not in the table of qubits, which has {_some(names)}")
            qubits += [names[qubit_name(part)] for part in parts]
    return qubits[0], qubits[1]
