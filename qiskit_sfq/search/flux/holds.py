"""Choosing the holds of one staircase: first as real numbers, and then as whole ticks.

A step passes excitations between the qubits and the coupler, whose frequencies differ by a GHz or so. That
depends smoothly on the holds, so least squares cancels it. A step also makes pairs of excitations, which
turn once in a few ticks. Those are cancelled by moving single steps a little, which hardly undoes the first.
"""

from __future__ import annotations

import numpy as np

from qiskit_sfq.search.flux import tuning
from qiskit_sfq.search.flux.model import HalfGate


def fitted(model: HalfGate, draft: np.ndarray, longest: np.ndarray, rounds: int) -> tuple[float, np.ndarray]:
    """The error and the real holds, from 1 to ``longest``, that damped least squares finds from a draft."""
    holds, residual, damping = draft, model.residual(draft), tuning.DAMPING
    for _ in range(rounds):
        if residual @ residual < tuning.FIT_ERROR:
            break
        slopes = model.slopes(holds)
        downhill = -residual @ slopes
        is_stuck = np.where(downhill > 0, holds >= longest, holds <= 1)
        # A long hold may change by more than a short one.
        freedom = np.where(is_stuck, 0, np.sqrt(holds))
        scaled = slopes * freedom
        for _ in range(tuning.FIT_TRIES):
            weights = np.linalg.solve(scaled @ scaled.T + damping * np.eye(len(residual)), residual)
            tried = np.clip(holds - freedom * (weights @ scaled), 1, longest)
            found = model.residual(tried)
            if found @ found < residual @ residual:
                holds, residual, damping = tried, found, damping / 5
                break
            damping *= 5
        else:
            break
    return float(residual @ residual), holds


def rounded(holds: np.ndarray, longest: np.ndarray) -> np.ndarray:
    """Whole holds, with each step on the tick nearest to its time."""
    edges = np.floor(np.cumsum(holds[:-1]) + 0.5)
    top = np.round(holds[-1] + 2 * (holds[:-1].sum() - edges[-1:].sum()))
    return np.clip(np.append(np.diff(edges, prepend=0), top), 1, longest).astype(int)


def polished(model: HalfGate, holds: np.ndarray, longest: np.ndarray) -> tuple[float, np.ndarray]:
    """The error and the holds after moving steps by whole ticks. The gate's length stays."""
    residual = model.residual(holds)
    for _ in range(tuning.POLISH_ROUNDS if len(holds) > 1 else 0):
        tries = [(model.residual(tried), tried) for tried in _promising(model, holds, residual, longest)]
        found, tried = min([(residual, holds), *tries], key=lambda pair: pair[0] @ pair[0])
        if tried is holds:
            break
        residual, holds = found, tried
    return float(residual @ residual), holds


def _promising(
    model: HalfGate, holds: np.ndarray, residual: np.ndarray, longest: np.ndarray
) -> list[np.ndarray]:
    """The best holds with one step moved, with two, and so on, by a beam search that adds their effects."""
    delays = np.array(tuning.DELAYS)
    effects = (model.delayed(holds) - residual).reshape(-1, len(residual))
    sizes, steps = (effects**2).sum(axis=1), np.arange(len(holds) - 1)
    # The hold after a late step is shorter by as much. The top is so at both its ends.
    taken = np.where(steps == steps[-1], 2, 1)[:, None] * delays
    beam, residuals, is_moved = holds[None], residual[None], np.zeros((1, len(steps)), bool)
    best = []
    for _ in range(tuning.DEPTH):
        before, after = beam[:, :-1, None] + delays, beam[:, 1:, None] - taken
        fits = (before >= 1) & (after >= 1) & (before <= longest[:-1, None]) & (after <= longest[1:, None])
        allowed = np.flatnonzero(fits & ~is_moved[..., None])
        if not len(allowed):
            break
        errors = ((residuals**2).sum(axis=1)[:, None] + 2 * residuals @ effects.T + sizes).ravel()[allowed]
        few = np.argpartition(errors, min(3 * tuning.BEAM, len(errors) - 1))[: 3 * tuning.BEAM]
        parent, step, delay = np.unravel_index(allowed[few[np.argsort(errors[few])]], fits.shape)
        children, rows = beam[parent], np.arange(len(parent))
        children[rows, step], children[rows, step + 1] = (
            before[parent, step, delay],
            after[parent, step, delay],
        )
        # The same moves in another order give the same holds.
        kept = list({child.tobytes(): row for row, child in enumerate(children)}.values())[: tuning.BEAM]
        beam, parent, step, delay = children[kept], parent[kept], step[kept], delay[kept]
        residuals = residuals[parent] + effects[step * len(delays) + delay]
        is_moved = is_moved[parent] | (steps == step[:, None])
        best.append(beam[0])
    return best
