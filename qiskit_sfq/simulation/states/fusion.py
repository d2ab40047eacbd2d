"""Gathering gates into blocks on a few neighbouring sites, so that many cost one pass over the state."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from qiskit_sfq.simulation.actions import Diagonal, Local

# How far down the queue a block looks for gates to take, for each site of the state.
_LOOK_AHEAD = 12


class Fused(NamedTuple):
    """Actions in order, all within ``width`` sites from site ``lowest`` up."""

    lowest: int
    width: int
    actions: list[Local]


class _Entry(NamedTuple):
    action: Local
    mask: int
    """A bit for each site that it touches."""
    diagonal: bool


def fuse(actions: list[Local], sites: int, width: int) -> Iterator[Fused]:
    """Blocks of at most ``width`` sites that together do what ``actions`` do. A wider action goes alone.

    Each block is the fullest of those that hold the oldest action still waiting.
    """
    queue = [_Entry(a, sum(1 << site for site in a.sites), isinstance(a, Diagonal)) for a in actions]
    reach = _LOOK_AHEAD * sites
    while queue:
        oldest, ahead = queue[0].action.sites, queue[:reach]
        starts = range(max(max(oldest) - width + 1, 0), min(oldest) + 1)
        windows = ((2**width - 1) << start for start in starts)
        taken = max((_within(window, ahead) for window in windows), key=len, default=[0])
        block = [queue[index].action for index in taken]
        for index in reversed(taken):
            del queue[index]
        touched = [site for action in block for site in action.sites]
        yield Fused(min(touched), max(touched) - min(touched) + 1, block)


def _within(window: int, queue: list[_Entry]) -> list[int]:
    """The places of the entries inside the window that commute with all earlier ones that are left."""
    taken = []
    # Diagonals commute with each other, so one that is left holds up only the other kind.
    closed = closed_to_gates = 0
    for index, (_, mask, diagonal) in enumerate(queue):
        if not mask & window:
            continue
        if not mask & (~window | (closed if diagonal else closed_to_gates)):
            taken.append(index)
            continue
        closed_to_gates |= mask
        if not diagonal:
            closed |= mask
            if closed & window == window:
                break
    return taken
