"""Argument checks whose errors name the argument, what was expected and what came."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf, hint: str = "") -> float:
    """Return ``value`` as a finite float in ``[low, high]``."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {number}")
    if not low <= number <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {span}, got {number:g}" + (f" ({hint})" if hint else ""))
    return number


def integer(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return ``value`` as an int in ``[low, high]``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    if not low <= int(value) <= high:
        span = f"at least {low}" if high == math.inf else f"between {low} and {int(high):,}"
        raise ValueError(f"{name} must be {span}, got {value}")
    return int(value)


def choice(name: str, value: Any, options: Collection[Any]) -> None:
    """Refuse a ``value`` that is not among ``options``."""
    if value not in list(options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")


def bits(name: str, value: Any) -> str:
    """Return a string of 0 and 1, without any white space that grouped it."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string of 0 and 1, got {type(value).__name__}")
    text = "".join(value.split())
    if stray := text.strip("01"):
        raise ValueError(f"{name} must hold only 0 and 1, got {stray[0]!r}")
    return text


def frequency(name: str, value: Any) -> float:
    """Return a frequency in Hz, catching values that were meant as GHz."""
    return real(name, value, 1e8, 1e13, "the unit is Hz: write 5e9 for 5 GHz")


def kick_angle(value: Any, name: str = "kick_angle") -> float:
    """Return the rotation of one kick, in rad."""
    return real(name, value, 1e-4, math.pi, "it is the rotation by one kick in rad, such as 0.03")


def seconds(name: str, value: Any, high: float, low: float = 0.0) -> float:
    """Return a time in s, catching values that were meant as ns or ps."""
    return real(name, value, low, high, "the unit is s")


def is_list(value: Any) -> bool:
    """Whether ``value`` gives several values, such as one for each qubit."""
    return isinstance(value, (list, tuple, range)) or (isinstance(value, np.ndarray) and value.ndim > 0)
