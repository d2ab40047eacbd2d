"""The chip file: JSON that a person can write and edit.

:class:`Chip` imports this module, so the functions here take a chip by its fields and are handed the
constructor that makes one.
"""

from __future__ import annotations

import difflib
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict
from typing import Any, Protocol, TypeVar

from qiskit_sfq._support import checks
from qiskit_sfq._support.authorship import entry_to_a_line
from qiskit_sfq._support.files import PathLike, check_format, read_bytes, write_atomic
from qiskit_sfq._support.text import decode, parse_json
from qiskit_sfq._support.units import (
    ANGLE,
    FRACTION,
    FREQUENCY,
    TIME,
    Quantity,
    quantity_text,
    read_count,
    read_quantity,
)
from qiskit_sfq.chip.parts import MAX_QUBITS, ChipQubit, Coupler
from qiskit_sfq.chip.tunable import TunableCoupler
from qiskit_sfq.physics.transmon import Transmon

FORMAT_VERSION = 1
# Version 2 adds poisoning, and 3 tunable couplers and names. A chip is written in the lowest it can be.
_HARM_VERSION, LATEST_VERSION = 2, 3
MAX_FILE_BYTES = 2**26
T = TypeVar("T")

# The keys of each kind of entry. A key with no quantity holds a whole number or a name.
_Keys = Mapping[str, Quantity | None]
_TRANSMON: _Keys = {
    "frequency": FREQUENCY,
    "anharmonicity": FREQUENCY,
    "levels": None,
    "model": None,
    "t1": TIME,
    "t2": TIME,
}
_HARM: _Keys = {"kick_loss": FRACTION, "kick_dephasing": FRACTION}
_DRIVE: _Keys = {"kick_angle": ANGLE, "kick_width": TIME, "jitter": TIME, **_HARM, "readout_error": FRACTION}
_QUBIT: _Keys = {**_TRANSMON, **_DRIVE}
_COUPLER: _Keys = {"strength": FREQUENCY, "duration": TIME, "error": FRACTION}
_TUNABLE: _Keys = {
    "frequency": FREQUENCY,
    "anharmonicity": FREQUENCY,
    "strengths": FREQUENCY,
    "idle_flux": FRACTION,
    "flux_step": FRACTION,
    "steps": None,
    "rise_time": TIME,
    "t1": TIME,
    "t2": TIME,
}
_CHIP: _Keys = {
    "clock_frequency": FREQUENCY,
    "clock_multiple": None,
    "cz_duration": TIME,
    "cz_error": FRACTION,
    "measure_duration": TIME,
}
QUANTITIES: _Keys = {**_QUBIT, **_COUPLER, **_TUNABLE, **_CHIP}
# Names from papers and other tools, which are not near ours in spelling.
_OTHER_NAMES = {
    **dict.fromkeys(("f01", "f", "freq"), "frequency"),
    **dict.fromkeys(("alpha", "delta"), "anharmonicity"),
    **dict.fromkeys(("j", "coupling"), "strength"),
    **dict.fromkeys(("coupling_map", "couplings", "edges"), "couplers"),
    **dict.fromkeys(("id", "index"), "qubit"),
    **dict.fromkeys(("name", "comment", "description"), "note"),
    "clock": "clock_frequency",
    "num_qubits": "qubits",
}


class ChipFields(Protocol):
    """What its file and its summary need of a :class:`Chip`, which imports both."""

    @property
    def qubits(self) -> tuple[ChipQubit, ...]: ...
    @property
    def num_qubits(self) -> int | None: ...
    @property
    def couplers(self) -> tuple[Coupler, ...] | None: ...
    @property
    def clock_frequency(self) -> float | None: ...
    @property
    def clock_multiple(self) -> int | None: ...
    @property
    def names(self) -> tuple[str, ...] | None: ...
    def qubit(self, index: int) -> ChipQubit: ...


def chip_to_dict(chip: ChipFields) -> dict[str, Any]:
    """Every value of a chip, in SI units. What all its qubits share stands once, under ``"defaults"``."""
    qubits, version = [_qubit_values(qubit) for qubit in chip.qubits], _HARM_VERSION
    if not any(values[key] for values in qubits for key in _HARM):
        qubits = [{key: value for key, value in values.items() if key not in _HARM} for values in qubits]
        version = FORMAT_VERSION
    if chip.names or any(coupler.tunable for coupler in chip.couplers or ()):
        version = LATEST_VERSION
    shared = {key: value for key, value in qubits[0].items() if all(q[key] == value for q in qubits)}
    data = {"format": "qiskit-sfq-chip", "version": version, **_given(chip, _CHIP), "defaults": shared}
    if chip.num_qubits:
        data["qubits"] = [
            {"qubit": index}
            | ({"name": chip.names[index]} if chip.names else {})
            | {key: value for key, value in values.items() if key not in shared}
            for index, values in enumerate(qubits)
        ]
    if chip.couplers is not None:
        data["couplers"] = list(map(_coupler_values, chip.couplers))
    return data


def save_chip(chip: ChipFields, path: PathLike) -> None:
    """Write a chip with units, and with a line for each qubit and coupler."""
    write_atomic(path, entry_to_a_line(_with_units(chip_to_dict(chip))) + "\n")


def load_chip(path: PathLike, make: Callable[..., T]) -> T:
    """Read a chip file. Any fault is a ValueError that names the file and the place in it."""
    raw = read_bytes(path, "chip", MAX_FILE_BYTES)
    with checks.place(str(path)):
        try:
            return chip_from_dict(parse_json(decode(raw)), make)
        except RecursionError:
            raise ValueError("its brackets are nested too deeply") from None


def chip_from_dict(data: Mapping[str, Any], make: Callable[..., T]) -> T:
    """The chip that ``make``, the constructor, gives for the content of a chip file."""
    if not isinstance(data, Mapping) or "format" not in data:
        raise ValueError(
            f'a chip must start with {{"format": "qiskit-sfq-chip", "version": {FORMAT_VERSION},'
        )
    check_format(dict(data), "chip", (FORMAT_VERSION, _HARM_VERSION, LATEST_VERSION))
    settings = _read_entry(data, _CHIP, also=("format", "version", "defaults", "qubits", "couplers"))
    defaults = read_defaults(data.get("defaults", {}))
    qubits = _read_qubits(data.get("qubits"), defaults)
    names = _read_names(data.get("qubits"))
    return make(qubits, couplers=_read_couplers(data.get("couplers")), names=names, **settings)


def _given(source: object, keys: _Keys) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(source, key)) is not None}


def _qubit_values(qubit: ChipQubit) -> dict[str, Any]:
    values = asdict(qubit.transmon) | _given(qubit, _DRIVE)
    one_for_zero, zero_for_one = qubit.readout_error
    values["readout_error"] = one_for_zero if one_for_zero == zero_for_one else [one_for_zero, zero_for_one]
    return values


def _coupler_values(coupler: Coupler) -> dict[str, Any]:
    values = {"qubits": list(coupler.qubits)} | _given(coupler, _COUPLER)
    if coupler.tunable:
        values["tunable"] = _given(coupler.tunable, _TUNABLE) | {"strengths": list(coupler.tunable.strengths)}
    return values


def _with_units(value: Any, quantity: Quantity | None = None) -> Any:
    if isinstance(value, dict):
        return {key: _with_units(item, QUANTITIES.get(key)) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_units(item, quantity) for item in value]
    return quantity_text(value, quantity) if value and quantity in (FREQUENCY, TIME) else value


def _read_qubits(entries: Any, defaults: dict[str, Any]) -> ChipQubit | list[ChipQubit]:
    if not checks.is_list(entries):
        with checks.place("defaults"):
            qubit = make_qubit(defaults)
        if entries is None:
            return qubit
        if isinstance(entries, (Mapping, str)):
            raise ValueError('"qubits" must be a list in [ ], with an entry for each qubit, or their number')
        return [qubit] * checks.integer("qubits", entries, 1, MAX_QUBITS)

    qubits: dict[int, ChipQubit] = {}
    stated_keys: dict[int, set[str]] = {}
    for position, entry in enumerate(entries):
        with checks.place(f'entry {position + 1} of "qubits"'):
            stated = entry.get("qubit", position) if isinstance(entry, Mapping) else position
            index = checks.integer("qubit", read_value("qubit", stated, None))
            if index in qubits:
                raise ValueError(f"qubit {index} is given twice")
        with checks.place(f"qubit {index}"):
            own = _read_entry(entry, _QUBIT, also=("qubit", "name"))
        with checks.place(f"qubit {index}" + (", with the defaults" if defaults.keys() - own else "")):
            qubits[index] = make_qubit(defaults | own)
        stated_keys[index] = {*defaults, *own}
    if missing := set(range(len(qubits))) - qubits.keys():
        raise ValueError(f"qubit {min(missing)} is missing: qubits are numbered from 0, with no gaps")
    for key in ("frequency", "anharmonicity"):
        # Where the qubits have values of their own, one that has none was overlooked.
        without = [index for index, keys in stated_keys.items() if key not in keys]
        if 0 < len(without) < len(qubits):
            raise ValueError(f'qubit {without[0]} lacks "{key}": give it one, or put one in "defaults"')
    return [qubits[index] for index in range(len(qubits))]


def _read_names(entries: Any) -> list[str] | None:
    """The names in entries that have been checked. A qubit that has none goes by its number."""
    if not checks.is_list(entries):
        return None
    numbered = {int(read_value("qubit", e.get("qubit", place), None)): e for place, e in enumerate(entries)}
    return [numbered[index].get("name", str(index)) for index in range(len(entries))]


def read_defaults(entry: Any) -> dict[str, Any]:
    """The values, in SI units, for each qubit that does not give its own."""
    with checks.place("defaults"):
        return _read_entry(entry, _QUBIT)


def make_qubit(values: dict[str, Any]) -> ChipQubit:
    """The qubit that has these values, by their keys in a file."""
    transmon = Transmon(**{key: values[key] for key in _TRANSMON if key in values})
    return ChipQubit(transmon, **{key: values[key] for key in _DRIVE if key in values})


def _read_couplers(entries: Any) -> list[Coupler] | None:
    if entries is None:
        return None
    if not checks.is_list(entries):
        raise ValueError('"couplers" must be a list, such as [{"qubits": [0, 1], "strength": "2 MHz"}]')
    couplers = []
    for position, entry in enumerate(entries):
        with checks.place(f'entry {position + 1} of "couplers"'):
            fields = {"qubits": entry} if checks.is_list(entry) else entry
            values = _read_entry(fields, _COUPLER, also=("qubits", "tunable"))
            if fields.get("tunable") is not None:
                with checks.place("tunable"):
                    values["tunable"] = _read_tunable(fields["tunable"])
            if not checks.is_list(fields.get("qubits")):
                raise ValueError('it needs its two qubits, as in "qubits": [0, 1]')
            couplers.append(Coupler(read_value("qubits", fields["qubits"], None), **values))
    return couplers


def _read_tunable(entry: Any) -> TunableCoupler:
    values = _read_entry(entry, _TUNABLE)
    for key in ("frequency", "anharmonicity", "strengths"):
        if key not in values:
            raise ValueError(f'it lacks "{key}"')
    return TunableCoupler(**values)


def _read_entry(entry: Any, keys: _Keys, also: Collection[str] = ()) -> dict[str, Any]:
    """The values of an entry's ``keys`` in SI units. It may hold the keys ``also``, and a note."""
    if not isinstance(entry, Mapping):
        raise ValueError(f'it must be in braces, with keys such as "{next(iter(keys))}", got {entry!r:.40}')
    allowed = [*also, *keys, "note"]
    for key in entry:
        if key not in allowed:
            raise ValueError(f'unknown key "{key}"; {_advice(str(key), allowed)}')
    return {key: read_value(key, entry[key], keys[key]) for key in keys if key in entry}


def read_value(key: str, value: Any, quantity: Quantity | None) -> Any:
    """A key's value in SI units, from a number, text or a list of them."""
    if checks.is_list(value):
        return [read_value(key, item, quantity) for item in value]
    if not isinstance(value, str):
        return value
    if key == "model":
        return value.strip().lower()
    with checks.place(key):
        return read_quantity(value, quantity) if quantity else read_count(value)


def _advice(key: str, allowed: list[str]) -> str:
    name = key.strip().lower()
    name = _OTHER_NAMES.get(name, name)
    if name not in allowed and f"{name}s" not in allowed:
        homes = (
            (_QUBIT, '"defaults" or a qubit'),
            (_CHIP, "the top level"),
            (_COUPLER, "a coupler"),
            (_TUNABLE, '"tunable", inside a coupler'),
        )
        for keys, home in homes:
            if name in keys:
                return f'"{name}" belongs in {home}'
    if nearest := difflib.get_close_matches(name, allowed, n=1, cutoff=0.5):
        return f'did you mean "{nearest[0]}"?'
    return f"the keys here are {', '.join(allowed)}"
