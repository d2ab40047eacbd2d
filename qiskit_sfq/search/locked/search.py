"""The search for the schedules that are best at some angle."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.search.envelope import floors
from qiskit_sfq.search.locked import tuning
from qiskit_sfq.search.locked.ramps import ramps_to_search
from qiskit_sfq.search.locked.space import Space
from qiskit_sfq.search.space import EMPTY, Candidates, join, winners

_MAX_WAITING = 200_000


def search(space: Space, up_to: float | None = None) -> Candidates:
    """The members of the lower envelope, in order of angle.

    A schedule's error is at least its leakage. So the search takes the least leaky first, and
    widens until the limit on leakage is above the worst error found: what is left cannot win.
    With ``up_to``, the envelope is only exact where its error is below that, which is quicker.
    Where kicks have a price, an error here includes it.
    """
    ramps, enough = ramps_to_search(space), np.inf if up_to is None else up_to
    best, worst = EMPTY, np.inf
    searched, limit = -1.0, tuning.FIRST_LIMIT if enough > 3 * tuning.FIRST_LIMIT else enough
    while searched < min(worst, enough):
        chunks = space.scan(ramps, limit, above=searched)
        best, worst = _absorb(
            best, worst, with_progress(chunks, space.chunk_count(ramps), "Searching schedules"), space
        )
        searched, limit = limit, min(worst, enough, 10 * limit)
    return best


def _absorb(
    best: Candidates, worst: float, chunks: Iterable[Candidates], space: Space
) -> tuple[Candidates, float]:
    """The winners among ``best`` and the chunks, and their worst error."""
    waiting = [best]
    for chunk in chunks:
        waiting.append(chunk if worst == np.inf else chunk.take(floors(space.cost_curves(chunk)) <= worst))
        if sum(len(part.rows) for part in waiting) > _MAX_WAITING:
            best, envelope = winners(join(waiting), space)
            waiting, worst = [best], envelope.worst
    best, envelope = winners(join(waiting), space)
    return best, envelope.worst
