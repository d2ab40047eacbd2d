"""The types of the flags' values, for ``add_argument(type=...)``."""

from __future__ import annotations

from argparse import ArgumentTypeError
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from qiskit_sfq._support.files import protect, resolve
from qiskit_sfq._support.units import ANGLE, FRACTION, FREQUENCY, RATE, TIME, read_count, read_quantity

T = TypeVar("T")


def _flag_type(read: Callable[[str], T]) -> Callable[[str], T]:
    """argparse keeps the message of its own kind of error only."""

    def convert(text: str) -> T:
        try:
            return read(text)
        except ValueError as error:
            raise ArgumentTypeError(str(error)) from None

    return convert


frequency = _flag_type(partial(read_quantity, quantity=FREQUENCY))
time = _flag_type(partial(read_quantity, quantity=TIME))
angle = _flag_type(partial(read_quantity, quantity=ANGLE))
fraction = _flag_type(partial(read_quantity, quantity=FRACTION))
rate = _flag_type(partial(read_quantity, quantity=RATE))
count = _flag_type(read_count)
output_path = _flag_type(resolve)


@_flag_type
def input_file(text: str) -> Path:
    """A file to read, which the command may then not overwrite."""
    path = resolve(text)
    protect(path)
    return path


def qubit(text: str) -> int | str:
    """A qubit's number, or its name."""
    return text if text[:1].isalpha() else count(text)
