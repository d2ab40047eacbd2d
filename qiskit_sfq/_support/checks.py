"""Argument checks whose errors name the argument, what was expected and what came.

Each check returns its value as a plain Python one, and callers must go on with that:
``integer("shots", 1e4)`` is the int 10000.
"""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")
# A hundred times the lifetime of the best transmons.
_LONG_LIFETIME = 0.1


class SlipWarning(UserWarning):
    """A value is allowed, but was probably meant in another unit."""


class _Place(NamedTuple):
    prefix: str
    warned: set[str]


_place: ContextVar[_Place | None] = ContextVar("place", default=None)


@contextmanager
def place(name: str) -> Iterator[None]:
    """Start the errors and warnings of a block with ``name``, such as the part of a file being read."""
    outer = _place.get() or _Place("", set())
    token = _place.set(_Place(f"{outer.prefix}{name}: ", outer.warned))
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from None
    finally:
        _place.reset(token)


def warn(message: str) -> None:
    """Warn of a likely slip, at the line of the user's code that made it."""
    where = _place.get() or _Place("", set())
    if message in where.warned:
        return
    where.warned.add(message)
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in ("qiskit_sfq", "dataclasses"):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(where.prefix + message, SlipWarning, stacklevel=depth)


def _as_float(value: Any) -> float | None:
    """Any one real number as a float, or None for anything else."""
    if isinstance(value, float):
        return float(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, (bool, np.bool_, str, bytes, np.ndarray)):
        return None
    if isinstance(value, (complex, np.complexfloating)):
        return None if value.imag else float(value.real)
    if isinstance(value, np.floating):
        # Going by its digits keeps float32(0.03) from becoming 0.029999999329.
        return float(str(value))
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
    except (TypeError, ValueError):
        return None


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf, hint: str = "") -> float:
    """Return ``value`` as a finite float in ``[low, high]``."""
    number = _as_float(value)
    if number is None:
        raise TypeError(f"{name} must be a real number, got {value!r}" + (f" ({hint})" if hint else ""))
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {number}")
    if not low <= number <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {span}, got {number:g}" + (f" ({hint})" if hint else ""))
    return number


def integer(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return ``value`` as an int in ``[low, high]``. A whole float, such as ``40e9 / 5e9``, will do."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, (int, Integral)) and not isinstance(value, bool):
        whole = int(value)
    else:
        number = _as_float(value)
        # A few last bits are forgiven, as 0.3 / 0.1 is not quite 3.
        if number is None or not math.isfinite(number) or abs(number - round(number)) > 4 * math.ulp(number):
            raise TypeError(f"{name} must be an integer, got {value!r}")
        whole = round(number)
    if not low <= whole <= high:
        span = f"at least {low}" if high == math.inf else f"between {low} and {int(high):,}"
        raise ValueError(f"{name} must be {span}, got {value}")
    return whole


def choice(name: str, value: Any, options: Collection[T]) -> T:
    """Return the one of ``options`` that equals ``value``."""
    if not (isinstance(value, np.ndarray) and value.ndim):
        for option in options:
            if option == value:
                return option
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")


def bits(name: str, value: Any) -> str:
    """Return a string of 0 and 1, from one that white space may group, or from a list or an array."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, (bytes, bytearray)):
        value = value.decode("latin-1")
    if is_list(value):
        value = "".join(_bit(name, item) for item in value)
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string or a list of 0 and 1, got {type(value).__name__}")
    text = "".join(value.split())
    if stray := text.strip("01"):
        raise ValueError(f"{name} must hold only 0 and 1, got {stray[0]!r}")
    return text


def _bit(name: str, item: Any) -> str:
    if isinstance(item, str):
        return item
    if is_list(item):
        raise ValueError(f"{name} must be one flat list of 0 and 1, got a list of lists")
    if item not in (0, 1):
        raise ValueError(f"{name} must hold only 0 and 1, got {item!r}")
    return "1" if item else "0"


def frequency(name: str, value: Any) -> float:
    """Return a frequency in Hz, catching values that were meant as GHz."""
    usual = 40 if "clock" in name else 5
    return real(name, value, 1e8, 1e13, f"the unit is Hz: write {usual}e9 for {usual} GHz")


def warn_if_angular(name: str, hertz: float, too_high: float = math.inf) -> None:
    """Warn of a frequency that looks like rad/s: it is 2π times a round number, or ``too_high``."""
    meant = hertz / math.tau
    if hertz >= too_high or (meant and math.isclose(meant, float(f"{meant:.4g}"), rel_tol=1e-13)):
        warn(f"{name} is {hertz:.4g} Hz, which looks like rad/s; without the 2 pi it is {meant:.6g}")


def kick_angle(value: Any, name: str = "kick_angle") -> float:
    """Return the rotation of one kick, in rad."""
    return real(name, value, 1e-4, math.pi, "it is the rotation by one kick in rad, such as 0.03")


def angle(name: str, value: Any) -> float:
    """Return an angle in rad, with a warning if it is a round number of more than a full turn."""
    number = real(name, value)
    if 2 * math.pi < abs(number) <= 720 and number % 2.5 == 0:
        warn(f"{name} is {number:g} rad; for {number:g} degrees write {math.radians(number):.6g}")
    return number


def error(name: str, value: Any, high: float = 1.0, low: float = 0.0) -> float:
    """Return an error or a chance of one, catching fidelities and percentages."""
    number = real(name, value)
    hint = ""
    if 0.75 < number < 1:
        hint = f"for a fidelity of {number:.10g} write {1 - number:.6g}"
    elif number >= 1:
        hint = f"for {number:g}% write {number / 100:g}"
    real(name, number, low, high, hint)
    if hint:
        warn(f"{name} is {number:.10g}, so nearly every try would fail; {hint}")
    return number


def seconds(name: str, value: Any, high: float, low: float = 0.0) -> float:
    """Return a time in s, catching values that were meant as ns or ps."""
    return real(name, value, low, high, "the unit is s")


def lifetime(name: str, value: Any) -> float | None:
    """Return T1 or T2 in s, or None if it is None or infinite."""
    if value is None or _as_float(value) == math.inf:
        return None
    time = real(name, value, 1e-9, hint="the unit is s; leave it out for no decay")
    if time >= _LONG_LIFETIME:
        warn(f"{name} is {time:g} seconds, far beyond any transmon; for {time:g} us write {time * 1e-6:g}")
    return time


def each(name: str, values: Any, check: Callable[..., T], *limits: float) -> list[T]:
    """Return one or more values as a list, each passed through a check such as :func:`real`."""
    if not (checked := [check(f"each of {name}", value, *limits) for value in as_list(values)]):
        raise ValueError(f"{name} must hold at least one number")
    return checked


def is_list(value: Any) -> bool:
    """Whether ``value`` gives several values, such as one for each qubit."""
    return isinstance(value, (list, tuple, range)) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_list(value: Any) -> list[Any]:
    """The items of a list, an array or a generator; or a list of the one value."""
    several = is_list(value) or isinstance(value, (Iterator, Collection))
    single = isinstance(value, (str, bytes)) or getattr(value, "ndim", None) == 0
    return list(value) if several and not single else [value]
