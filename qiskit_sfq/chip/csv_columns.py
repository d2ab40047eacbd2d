"""The columns of a chip's CSV files: the titles that people give them, and the units in those titles."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from qiskit_sfq._support.units import FREQUENCY, Quantity
from qiskit_sfq.chip.file import QUANTITIES


class Kind(NamedTuple):
    """A kind of column. Its titles are patterns, with no capitals, spaces or punctuation."""

    titles: str = ""
    """Those that it has besides its key."""
    usual: tuple[float, float] = (0.0, 0.0)
    """The plausible sizes of a value, in SI units. They decide how a number with no unit is read."""
    loose_titles: str = ""
    """Those that could mean something else. They count only if no column has a better title."""
    is_plain: bool = False
    """Whether a number with no unit is never a percentage."""


_FREQUENCY = "(qubit|bare|dressed|measured)?(fre[qc]uency|freq|f|nu|omega|w)(01|10|q|ge)?(bare|dressed)?"
_READOUT = (1e-3, 0.5)
# A key of a chip file needs only its line here to become a column.
QUBIT_COLUMNS = {
    "qubit": Kind("q|qb|qubit(id|index|number|no|name|label|#)", loose_titles="name|label|id|index|no|#"),
    "frequency": Kind(_FREQUENCY, (1e9, 18e9)),
    "anharmonicity": Kind("anharm|anh|alpha|anharmonicityalpha", (50e6, 1e9), "delta|eta"),
    "f12": Kind("(frequency|freq|f|nu|omega|w)(12|21|ef)", (1e9, 18e9)),
    "levels": Kind(),
    "model": Kind(),
    "t1": Kind("t1time|relaxationtime", (1e-6, 2e-3)),
    "t2": Kind("t2(time|x|star|r|ramsey)|coherencetime", (1e-6, 2e-3), "t2(e|echo|hahn)"),
    "kick_angle": Kind("", (5e-3, 0.3)),
    "kick_width": Kind("", (1e-13, 5e-11)),
    "jitter": Kind("", (1e-14, 5e-12)),
    "kick_loss": Kind("", (1e-9, 1e-3), is_plain=True),
    "kick_dephasing": Kind("", (1e-9, 1e-3), is_plain=True),
    "readout_error": Kind("readoutassignmenterror|(readout|ro)err(or)?", _READOUT),
    "readout_fidelity": Kind("(ro|assignment|readoutassignment|measurement)fidelity", (0.5, 1.0)),
    "one_for_zero": Kind(r"probmeas1prep0|p1\|0", _READOUT),
    "zero_for_one": Kind(r"probmeas0prep1|p0\|1", _READOUT),
    "measure_duration": Kind("readout(length|time|duration)", (2e-8, 1.5e-5)),
    "edges": Kind("(ecr|cnot|cx|cz)error(rate)?"),
    "gate_edges": Kind("gate(time|length)(ns)?|rzzerror"),
    "clock_frequency": Kind("", (4e9, 4e11)),
    "operational": Kind(),
}
_QUANTA = "(in)?(φ0|phi0|(flux)?quanta)?"
_TO_COUPLER = "(j|g|strength|coupling)(c?(to)?(qubit|q)?{0}|{0}c)"
# With "coupler_" taken off, these are the keys of a tunable coupler. Its two strengths have a column each.
TUNABLE_COLUMNS = {
    "coupler_frequency": Kind("(tunable)?coupler(frequency|freq|f01|f)|fc", (1e9, 18e9)),
    "coupler_anharmonicity": Kind("(tunable)?coupler(anharmonicity|anharm|alpha)|alphac", (50e6, 1e9)),
    "strength_a": Kind(_TO_COUPLER.format("(a|1|first)"), (5e6, 1e9)),
    "strength_b": Kind(_TO_COUPLER.format("(b|2|second)"), (5e6, 1e9)),
    "idle_flux": Kind(f"idleflux{_QUANTA}", (1e-3, 0.5), is_plain=True),
    "flux_step": Kind(f"fluxstep{_QUANTA}", (1e-5, 0.5), is_plain=True),
    "steps": Kind("fluxsteps"),
    "rise_time": Kind("", (5e-12, 4e-9)),
    "coupler_t1": Kind("t1", (1e-6, 2e-3)),
    "coupler_t2": Kind("t2", (1e-6, 2e-3)),
}
COUPLER_COLUMNS = {
    "end": Kind("(qubit|qb|q|node)[012abij]?|(control|target|first|second)(qubit)?|source|from|to|[abi]"),
    "pair": Kind("qubits|qubitpair|edge", loose_titles="coupler|name"),
    "strength": Kind(
        "(direct)?(j(ij|12|ab)?h?|(coupling(strength)?|strength)j?|jcoupling)|jdirect",
        (5e4, 1e8),
        "(coupling)?g",
    ),
    "duration": Kind("(cz|gate)(duration|time|length)", (5e-9, 2e-6)),
    "error": Kind("(cz|gate)error", (2e-4, 0.1)),
    **TUNABLE_COLUMNS,
}
ANGULAR_UNITS = {"rads": "Hz", "krads": "kHz", "mrads": "MHz", "radus": "MHz", "grads": "GHz", "radns": "GHz"}
"""Each unit of angular frequency, with the unit that it becomes when divided by 2π."""

_LETTERS = str.maketrans(
    {"μ": "u", "π": "pi", "α": "alpha", "δ": "delta", "η": "eta", "ω": "omega", "ν": "nu", "°": "deg"}
    | dict.fromkeys("*×·", "x")
)
_LONG_UNITS = {"percent": "%", "pct": "%", "fraction": "", "usec": "us", "microseconds": "us", "sec": "s"}
_LONG_UNITS |= {"seconds": "s", "degrees": "deg", "radians": "rad"}


class Column(NamedTuple):
    """A column whose title is known."""

    place: int
    title: str
    key: str
    kind: Kind
    doubt: int
    """0 for a plain title, 1 for a loose one, and 2 for one with something unknown in brackets."""
    unit: str | None


def quantity_of(key: str) -> Quantity | None:
    """What a column holds, or None for names and whole numbers."""
    if key in ("strength_a", "strength_b", "f12", "clock_frequency"):
        return FREQUENCY
    return QUANTITIES.get(
        "readout_error"
        if key in ("one_for_zero", "zero_for_one", "readout_fidelity")
        else key.removeprefix("coupler_")
    )


def squashed(text: str) -> str:
    """``T₁ (µs)`` as ``t1us``."""
    letters = unicodedata.normalize("NFKC", text[:200]).lower().translate(_LETTERS)
    return re.sub(r"[-\s_/()\[\]{},.:^$\\]|^#(?=.)", "", letters)


def unit_named(text: str, key: str) -> str | None:
    """The column's unit that squashed text names. A number in 2π × MHz is the frequency in MHz."""
    if (quantity := quantity_of(key)) is None:
        return None
    if quantity is FREQUENCY:
        if text in ANGULAR_UNITS:
            return text
        text = re.sub("^2pix?|x?2pi$", "", text)
    units = {unit.lower(): unit for unit in quantity.powers} | ({"": ""} if text == "fraction" else {})
    return units.get(_LONG_UNITS.get(text, text))


def known_columns(titles: list[str], kinds: Mapping[str, Kind]) -> list[Column]:
    """The columns that a row would give if it were the header."""
    words = [(place, title) for place, title in enumerate(titles) if re.match(r"[^-+\d]", title)]
    return [column for place, title in words if (column := recognise(place, title, kinds))]


def recognise(place: int, title: str, kinds: Mapping[str, Kind]) -> Column | None:
    """The column that has this title, if any has."""
    whole, bare = squashed(title), squashed(re.split(r"[(\[]", title)[0])
    for key, kind in kinds.items():
        for doubt, titles in enumerate(
            (f"{key.replace('_', '')}|{kind.titles}".rstrip("|"), kind.loose_titles)
        ):
            if not titles or not re.match(titles, whole):
                continue
            for cut in range(1, min(len(whole), 30) + 1):
                if re.fullmatch(titles, whole[:cut]):
                    rest = whole[cut:]
                    unit = unit_named(re.sub("^(2pi)?in", "", rest), key)
                    if unit is not None or rest in ("", "2pi"):
                        return Column(place, title, key, kind, doubt, unit)
    if bare != whole and (column := recognise(place, bare, kinds)):
        return column._replace(title=title, doubt=2 if quantity_of(column.key) else 1)
    return None
