"""The exact lower envelope of errors of the form a + b cos θ + c sin θ.

Against the target RY(θ), a qubit block Q with leakage L has the error

    (2 + L)/3 − |cos(θ/2) (Q₀₀ + Q₁₁) + sin(θ/2) (Q₁₀ − Q₀₁)|² / 6,

which is such a curve. The envelope is found in two steps. First the angles are cut into narrow cells, and
each cell keeps only the few curves that may be lowest somewhere in it. Then a sweep follows the lowest
curve across every cell. Two curves differ by another such curve, so their crossing has a closed form.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics.measures import leakage

# Errors closer than this are ties: different schedules can spell the same kicks.
TIE = 1e-12
_PARTS = 8
_CUTS = 3


def error_curves(blocks: np.ndarray) -> np.ndarray:
    """The rows (a, b, c) that give each qubit block's error against RY(θ)."""
    along_i = blocks[:, 0, 0] + blocks[:, 1, 1]
    along_y = blocks[:, 1, 0] - blocks[:, 0, 1]
    i_weight, y_weight = np.abs(along_i) ** 2, np.abs(along_y) ** 2
    constant = (2 + leakage(blocks)) / 3 - (i_weight + y_weight) / 12
    return np.stack([constant, (y_weight - i_weight) / 12, -(along_i * along_y.conj()).real / 6], -1)


def evaluate(curves: np.ndarray, angle: float | np.ndarray) -> np.ndarray:
    """Each curve at its angle."""
    return curves[..., 0] + curves[..., 1] * np.cos(angle) + curves[..., 2] * np.sin(angle)


def _at_angles(curves: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Every curve at every angle, with a row for each angle."""
    return np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], -1) @ curves.T


def on_grid(curves: np.ndarray, span: float, count: int) -> np.ndarray:
    """The least of all the curves at each of ``count`` angles from 0 to ``span``."""
    return _at_angles(curves, np.linspace(0, span, count)).min(axis=1)


def best_angles(curves: np.ndarray) -> np.ndarray:
    """Where each curve is least: the angle by which the schedule really rotates, from −π/2 on."""
    return (np.arctan2(-curves[:, 2], -curves[:, 1]) + np.pi / 2) % (2 * np.pi) - np.pi / 2


def floors(curves: np.ndarray) -> np.ndarray:
    """The least value of each curve."""
    return curves[:, 0] - _swings(curves)


def _swings(curves: np.ndarray) -> np.ndarray:
    """How far each curve rises and falls from its mean."""
    return np.sqrt(curves[:, 1] ** 2 + curves[:, 2] ** 2)


class Envelope(NamedTuple):
    """Curve ``members[i]`` is the lowest from ``edges[i]`` to ``edges[i + 1]``."""

    members: np.ndarray
    edges: np.ndarray
    worst: float


class _Cell(NamedTuple):
    """A range of angles, and the numbers of the curves that may be lowest somewhere in it."""

    low: float
    high: float
    contenders: np.ndarray


def lower_envelope(curves: np.ndarray, span: float) -> Envelope:
    """The envelope over ``[0, span]``. Of tied curves, the first is chosen."""
    cells = [_Cell(0.0, span, np.arange(len(curves)))]
    for _ in range(_CUTS):
        cells = [part for cell in cells for part in _cut(curves, cell)]
    members, starts = _sweep(curves, cells)
    is_change = np.r_[True, members[1:] != members[:-1]]
    members, edges = members[is_change], np.r_[starts[is_change], span]
    return Envelope(members, edges, float(highest(curves[members], edges[:-1], edges[1:]).max()))


def _cut(curves: np.ndarray, cell: _Cell) -> Iterator[_Cell]:
    """Equal parts of a cell, each without the curves that stay above its leading curve throughout."""
    edges, own = np.linspace(cell.low, cell.high, _PARTS + 1), curves.take(cell.contenders, axis=0)
    values = _at_angles(own, edges)
    at_low, at_high = values[:-1], values[1:]
    leader = np.argmin(at_low + at_high, axis=1)[:, None]
    # The gap between two curves sags between the ends of a part by no more than this.
    sag = np.ptp(own[:, 0]) * (1 / math.cos((edges[1] - edges[0]) / 2) - 1)
    part, margin = np.arange(_PARTS)[:, None], sag + 2 * TIE
    may_dip = (at_low <= at_low[part, leader] + margin) | (at_high <= at_high[part, leader] + margin)
    for low, high, kept in zip(edges, edges[1:], may_dip):
        yield _Cell(low, high, cell.contenders[kept])


def _sweep(curves: np.ndarray, cells: list[_Cell]) -> tuple[np.ndarray, np.ndarray]:
    """The lowest curves in order, and the angle at which each takes over.

    All the cells advance together. In each, the sweep steps to where another curve first dips below the
    present one. The arrays named for rivals hold every cell's contenders, one cell after another.
    """
    angle, end = np.array([(cell.low, cell.high) for cell in cells]).T
    counts = np.array([len(cell.contenders) for cell in cells])
    rivals = np.concatenate([cell.contenders for cell in cells])
    present = rivals[_first_least(evaluate(curves[rivals], np.repeat(angle, counts)), counts)]
    members, starts = [], []
    while len(counts):
        gaps = curves[rivals] - np.repeat(curves[present], counts, axis=0)
        is_different = np.abs(gaps[:, 0]) + _swings(gaps) >= TIE
        members.append(rivals[_first_least(is_different, counts)])
        starts.append(angle)

        ahead = _distance_to_dip(gaps, np.repeat(angle, counts))
        first = _first_least(ahead, counts)
        present, angle = rivals[first], angle + ahead[first]

        goes_on = angle < end
        rivals = rivals[np.repeat(goes_on, counts)]
        present, angle, end, counts = present[goes_on], angle[goes_on], end[goes_on], counts[goes_on]
    order = np.argsort(np.concatenate(starts), kind="stable")
    return np.concatenate(members)[order], np.concatenate(starts)[order]


def _distance_to_dip(gaps: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """How far beyond its angle each gap first falls below −TIE, or infinity if it never does."""
    swings = _swings(gaps)
    dips = gaps[:, 0] + TIE < swings
    depth = np.clip(-(gaps[:, 0] + TIE) / np.maximum(swings, 1e-300), -1, 1)
    crossing = np.arctan2(gaps[:, 2], gaps[:, 1]) + np.arccos(depth)
    return np.where(dips, (crossing - angle) % (2 * np.pi), np.inf)


def _first_least(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The index of the first least value in each of the runs that have these lengths."""
    starts = np.cumsum(counts) - counts
    least = np.flatnonzero(values == np.repeat(np.minimum.reduceat(values, starts), counts))
    return least[np.searchsorted(least, starts)]


def highest(curves: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The greatest value of each curve between its two angles."""
    holds_peak = (best_angles(curves) + np.pi - low) % (2 * np.pi) <= high - low
    at_ends = np.maximum(evaluate(curves, low), evaluate(curves, high))
    return np.where(holds_peak, curves[:, 0] + _swings(curves), at_ends)
