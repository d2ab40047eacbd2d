"""Numbers as people type them: ``4.85 GHz``, ``100us``, ``-pi/2``, ``90 deg``, ``1%`` and ``1e4``."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from qiskit_sfq._support.text import UNREADABLE, plain


class Quantity(NamedTuple):
    """A kind of value. A number with no unit is in the SI unit."""

    name: str
    powers: Mapping[str, int]
    """Each unit's power of ten."""
    example: str


FREQUENCY = Quantity("a frequency", {"Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9, "THz": 12}, "5 GHz or 5e9")
TIME = Quantity("a time", {"fs": -15, "ps": -12, "ns": -9, "us": -6, "ms": -3, "s": 0}, "100 us or 100e-6")
ANGLE = Quantity("an angle", {"rad": 0, "mrad": -3, "deg": 0}, "0.03, pi/2 or 90 deg")
FRACTION = Quantity("a fraction", {"%": -2, "ppm": -6}, "0.01 or 1%")
RATE = Quantity("a sample rate", {**FREQUENCY.powers, "MS/s": 6, "GS/s": 9}, "1 GS/s or 1e9")
_QUANTITIES = (FREQUENCY, TIME, ANGLE, FRACTION, RATE)

_MAX_LENGTH = 100
_NUMBER = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?"
_VALUE = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<number>{_NUMBER})? ?(?:\*? ?(?P<pi>pi)(?: ?\* ?(?P<factor>{_NUMBER}))?)?"
    rf" ?(?:/ ?(?P<divisor>{_NUMBER}))? ?(?P<unit>[a-z%][a-z/]*)?"
)
_SPELLINGS = {"μ": "u", "π": "pi", "np.": "", "math.": "", "×": "*", "°": "deg", "∞": "inf"}
_LONG_UNITS = {"degree": "deg", "degrees": "deg", "radian": "rad", "radians": "rad", "sec": "s", "usec": "us"}


def read_quantity(text: str, quantity: Quantity) -> float:
    """The value in the SI unit. Decimal arithmetic makes ``4.85 GHz`` the very float ``4.85e9``."""
    tidy = _tidy(text)
    if quantity is TIME and tidy in ("inf", "infinity"):
        return math.inf
    match = _VALUE.fullmatch(tidy)
    if not match or not (match["number"] or match["pi"]) or (match["pi"] and quantity is not ANGLE):
        raise ValueError(f"{text!r} is not {quantity.name}{_why(tidy)}; write it like {quantity.example}")
    unit = _LONG_UNITS.get(match["unit"], match["unit"])
    power = _power(unit, quantity) if unit else 0
    if power is None:
        other = next((q.name for q in _QUANTITIES if _power(unit, q) is not None), None)
        problem = f"is {other}, not {quantity.name}" if other else "has an unknown unit"
        raise ValueError(f"{text!r} {problem}; the units are {', '.join(quantity.powers)}")
    value = float(Decimal(match["sign"] + (match["number"] or "1")).scaleb(power))
    if match["pi"]:
        value *= math.pi * float(match["factor"] or 1)
    if match["divisor"]:
        if not float(match["divisor"]):
            raise ValueError(f"{text!r} divides by zero")
        value /= float(match["divisor"])
    return math.radians(value) if unit == "deg" else value


def read_count(text: str) -> int:
    """A whole number, such as ``10000``, ``1e4``, ``10_000`` or ``10,000``."""
    tidy = _tidy(text)
    if re.fullmatch(r"[1-9]\d{0,2}([, ]\d{3})+", tidy):
        tidy = re.sub("[, ]", "", tidy)
    # "1.000" is a thousand in much of the world, and 1 in the rest.
    if re.fullmatch(r"[1-9]\d{0,2}\.000", tidy):
        raise ValueError(f"{text!r} could mean {tidy[:-4]} or {tidy[:-4]}000; write it without the point")
    if not re.fullmatch(rf"[-+]?{_NUMBER}", tidy) or Decimal(tidy) != int(Decimal(tidy)):
        raise ValueError(f"{text!r} is not a whole number")
    return int(Decimal(tidy))


def is_unit(text: str) -> bool:
    """Whether the text is a unit alone, such as ``GHz``."""
    unit = _tidy(text[:_MAX_LENGTH])
    return any(_power(_LONG_UNITS.get(unit, unit), quantity) is not None for quantity in _QUANTITIES)


def quantity_text(value: float, quantity: Quantity, digits: int | None = None) -> str:
    """A frequency or a time in the unit that suits it. With all its digits it reads back exactly."""
    number = Decimal(repr(value) if digits is None else f"{value:.{digits}g}")
    fitting = [unit for unit, power in quantity.powers.items() if power <= number.adjusted()]
    if not value or not fitting:
        return f"{value:.17g}"
    return f"{number.scaleb(-quantity.powers[fitting[-1]]).normalize():f} {fitting[-1]}"


def _tidy(text: str) -> str:
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"{text[:20]!r}... is too long for a number")
    # NFKC makes one letter of the two that are used for micro, but it would also turn 10⁹ into 109.
    letters = (
        c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in plain(text)
    )
    tidy = " ".join("".join(letters).lower().split())
    for spelling, usual in _SPELLINGS.items():
        tidy = tidy.replace(spelling, usual)
    return tidy


def _power(unit: str, quantity: Quantity) -> int | None:
    return next((power for name, power in quantity.powers.items() if name.lower() == unit), None)


def _why(text: str) -> str:
    if UNREADABLE in text:
        return " (it has a character that is not UTF-8: save the file as UTF-8, or write us for microseconds)"
    return " (use a point for decimals, and no commas)" if re.search(r"\d,\d", text) else ""
