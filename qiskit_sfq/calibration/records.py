"""The data of a finished fit, as plain numbers."""

from __future__ import annotations

from typing import NamedTuple


class Point(NamedTuple):
    """One experiment, with what was counted and what the fit predicts."""

    kind: str
    duration: float
    """In s."""
    counts: dict[str, int]
    """By outcome, with the lowest qubit last."""
    chances: dict[str, float]
    """The fitted chance of each outcome."""


class FitRecord(NamedTuple):
    """The experiments on one qubit or one pair, and how well the model fits them."""

    qubits: tuple[int, ...]
    shots: int
    chi_square: float
    """The sum of the squared misses, each in standard deviations."""
    degrees_of_freedom: int
    """What ``chi_square`` comes to, on average, if the model is right."""
    p_value: float
    """The chance of so large a ``chi_square`` if the model is right."""
    points: list[Point]
