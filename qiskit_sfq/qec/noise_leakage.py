"""How long a leaked qubit stays leaked.

Stim cannot remember that a qubit has leaked, so we follow the chance n that it has. Each segment makes it
n s + L, for its leakage L and the share s that does not decay, and a reset makes it 0. The errors of a
repeat are written once, so they take the mean of n over its turns.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from qiskit_sfq.qec.noise_places import Segment

# A leaked qubit makes each detector that it reaches fire half of the time. Two of its gates or measurements
# reach a detector, one from each round. In Stim their errors are independent, so each gets half of that.
SPOILED = 1 / 4


def leaked_shares(
    first: Segment, leaked: Mapping[Segment, float], lifetimes: Mapping[Segment, float]
) -> dict[Segment, float]:
    """n in the middle of each of one qubit's segments."""
    shares, _ = _follow(_kept_from(first), leaked, lifetimes)
    return {segment: min(float(share[1]), 1.0) for segment, share in shares.items()}


def _kept_from(segment: Segment | None) -> Iterator[Segment]:
    while segment is not None:
        if segment.is_kept:
            yield segment
        segment = segment.next


def _follow(
    segments: Iterator[Segment], leaked: Mapping[Segment, float], lifetimes: Mapping[Segment, float]
) -> tuple[dict[Segment, np.ndarray], np.ndarray]:
    """n in each segment of a block and at its end. Each is (a, b), for a n₀ + b if it began as n₀."""
    shares, now, one = {}, np.array([1.0, 0.0]), np.array([0.0, 1.0])
    for segment in segments:
        now, new = now * math.exp(-lifetimes.get(segment, 0.0)), leaked.get(segment, 0.0) * one
        shares[segment], now = now + new / 2, now + new
        if segment.ending == "R":
            now = 0 * now
        elif segment.ending == "again":
            break
        elif segment.ending == "enter":
            inside, (kept, added) = _follow(segments, leaked, lifetimes)
            # One turn, on n at its start, the sum of those before, and 1.
            turn = np.array([[kept, 0, added], [1, 1, 0], [0, 0, 1]])
            now, total, _ = np.linalg.matrix_power(turn, segment.turns) @ np.array([now, 0 * now, one])
            shares |= {inner: a * total / segment.turns + b * one for inner, (a, b) in inside.items()}
    return shares, now
