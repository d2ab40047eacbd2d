"""The exact lower envelope of errors of the form a + b cos θ + c sin θ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics.measures import leakage

# Errors closer than this are ties: different schedules can spell the same kicks.
TIE = 1e-12
_FEW = 400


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


def on_grid(curves: np.ndarray, span: float, count: int) -> np.ndarray:
    """The least of all the curves at each of ``count`` angles from 0 to ``span``."""
    return np.min(curves @ evaluate(np.eye(3)[:, None], np.linspace(0, span, count)), axis=0)


def best_angles(curves: np.ndarray) -> np.ndarray:
    """Where each curve is least: the angle by which the schedule really rotates, from −π/2 on."""
    return (np.arctan2(-curves[:, 2], -curves[:, 1]) + np.pi / 2) % (2 * np.pi) - np.pi / 2


def floors(curves: np.ndarray) -> np.ndarray:
    """The least value of each curve."""
    return curves[:, 0] - np.hypot(curves[:, 1], curves[:, 2])


class Envelope(NamedTuple):
    """Curve ``members[i]`` is the lowest from ``edges[i]`` to ``edges[i + 1]``."""

    members: np.ndarray
    edges: np.ndarray
    worst: float


def lower_envelope(curves: np.ndarray, span: float) -> Envelope:
    """The envelope over ``[0, span]``. Of tied curves, the first is chosen."""
    pieces: list[tuple[int, float]] = []
    _divide(curves, best_angles(curves), floors(curves), np.arange(len(curves)), 0.0, span, pieces)
    changes = [piece for i, piece in enumerate(pieces) if i == 0 or piece[0] != pieces[i - 1][0]]
    members = np.array([member for member, _ in changes])
    edges = np.array([start for _, start in changes] + [span])
    chosen = curves[members]
    highest = _extremes(chosen, best_angles(chosen), floors(chosen), edges[:-1], edges[1:])[1]
    return Envelope(members, edges, float(highest.max()))


def _extremes(
    curves: np.ndarray,
    centres: np.ndarray,
    least: np.ndarray,
    low: float | np.ndarray,
    high: float | np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest value of each curve on ``[low, high]``."""
    at_low, at_high = evaluate(curves, low), evaluate(curves, high)
    offset = np.abs(centres - (low + high) / 2)
    distance, reach = np.minimum(offset, 2 * np.pi - offset), (high - low) / 2
    return (
        np.where(distance <= reach, least, np.minimum(at_low, at_high)),
        np.where(np.pi - distance <= reach, 2 * curves[:, 0] - least, np.maximum(at_low, at_high)),
    )


def _divide(
    curves: np.ndarray,
    centres: np.ndarray,
    least: np.ndarray,
    names: np.ndarray,
    low: float,
    high: float,
    pieces: list[tuple[int, float]],
) -> None:
    """Halve the interval until few curves can matter in each part."""
    lowest, highest = _extremes(curves, centres, least, low, high)
    kept = np.flatnonzero(lowest <= highest.min() + TIE)
    if len(kept) <= _FEW or high - low < 0.01:
        pieces += [(int(names[kept[i]]), start) for i, start in _sweep(curves[kept], low, high)]
        return
    survivors = curves[kept], centres[kept], least[kept], names[kept]
    _divide(*survivors, low, (low + high) / 2, pieces)
    _divide(*survivors, (low + high) / 2, high, pieces)


def _sweep(curves: np.ndarray, angle: float, high: float) -> list[tuple[int, float]]:
    """Follow the lowest curve, stepping to where another first dips below it."""
    pieces = []
    current = int(np.argmin(evaluate(curves, angle)))
    while angle < high:
        gap = curves - curves[current]
        swing = np.hypot(gap[:, 1], gap[:, 2])
        pieces.append((int(np.argmax(np.abs(gap[:, 0]) + swing < TIE)), angle))
        dips = np.flatnonzero(gap[:, 0] + TIE < swing)
        if not len(dips):
            break
        depth = np.clip(-(gap[dips, 0] + TIE) / swing[dips], -1, 1)
        ahead = (np.arctan2(gap[dips, 2], gap[dips, 1]) + np.arccos(depth) - angle) % (2 * np.pi)
        current = int(dips[np.argmin(ahead)])
        angle += float(ahead.min())
    return pieces
