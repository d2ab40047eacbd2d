"""The search on a shared clock, for the schedules that leak least.

A schedule sends the amplitude Σ_ab A_a2 C_ab A_bj from level j to level 2, for ramp A and core C. On the
lowest few levels, the population that leaks is therefore a quadratic form in the core, and one real
matrix product estimates it for every ramp with every train. That estimate only picks each train's
quietest ramps. Their errors are then computed with all the levels.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qiskit_sfq._work import with_progress
from qiskit_sfq.physics.measures import leakage
from qiskit_sfq.search.envelope import best_angles, error_curves
from qiskit_sfq.search.ramp_space import EMPTY, Candidates, join
from qiskit_sfq.search.ramps import least_in_each_group
from qiskit_sfq.search.shared_space import SharedSpace

MAX_RAMPS = 2**18
MAX_SCHEDULES = 2**30
SMALL_ANGLE = 0.5

_ESTIMATE_LEVELS = 3
_ESTIMATES_AT_ONCE = 2**21
# The ramps that are computed in full for each train, and the schedules kept for each window and band.
_TRIED = 128
_KEPT = 16
_BAND = 0.03
# Nearly every block ends with a small rotation, so these get this many times the choice.
_SMALL_ANGLE_FACTOR = 3


def check_size(space: SharedSpace) -> None:
    """Refuse a search that would take too much time or memory, before it takes any."""
    ramps = len(space.alphabet.shared_ramps) or sum(family.size for family in space.alphabet.families)
    if ramps > MAX_RAMPS or space.size > MAX_SCHEDULES:
        raise ValueError(
            f"the search is too large for a shared clock: {ramps:,} ramps and {space.size:,} schedules, "
            f"against limits of {MAX_RAMPS:,} and {MAX_SCHEDULES:,}; use fewer ramp_cycles or a smaller "
            "alphabet"
        )


def quietest(space: SharedSpace) -> Candidates:
    """The empty schedule, and every train with the ramps that make it leak least."""
    check_size(space)
    found = [EMPTY]
    for selector, numbers in enumerate(space.all_ramps()):
        if len(numbers):
            trains = np.arange(1, space.max_train(selector) + 1)
            found.append(quietest_of(space, selector, numbers, trains))
    return join(found)


def quietest_of(space: SharedSpace, selector: int, numbers: np.ndarray, trains: np.ndarray) -> Candidates:
    """Some trains, each with the quietest of some ramps of one family."""
    columns = space.halves(space.alphabet.families[selector]).columns(numbers)
    periods, windows, _ = space.train_fields[trains].T
    is_small = periods * np.array(space.angles_per_period)[windows] < SMALL_ANGLE
    counts = np.where(is_small, _SMALL_ANGLE_FACTOR * _TRIED, _TRIED)
    estimates = with_progress(
        _leakage_estimates(columns, space.cores[trains]), len(trains), "Searching schedules"
    )
    qubit_columns = np.ascontiguousarray(columns[:, :2])

    rows, products = [], []
    for train, count, estimate in zip(trains, counts, estimates):
        chosen = _least(estimate, count)
        ramps = qubit_columns[chosen]
        through_core = (ramps.reshape(-1, ramps.shape[-1]) @ space.cores[train]).reshape(ramps.shape)
        products.append(np.einsum("ria,rja->rij", ramps, through_core))
        rows.append(np.column_stack(np.broadcast_arrays(selector, numbers[chosen], train)))
    return space.about_y(np.concatenate(rows), np.concatenate(products))


def _least(values: np.ndarray, count: int) -> np.ndarray:
    """The indices of the ``count`` least values."""
    if len(values) <= count:
        return np.arange(len(values))
    # Cut into ``count`` parts or more, each part's least is a value; so the last of them bounds the answer.
    parts = min(len(values), 4 * count)
    least_of_parts = values[: len(values) // parts * parts].reshape(-1, parts).min(axis=0)
    near = np.flatnonzero(values <= np.partition(least_of_parts, count - 1)[count - 1])
    return near[np.argsort(values[near], kind="stable")[:count]]


def _leakage_estimates(columns: np.ndarray, cores: np.ndarray) -> Iterator[np.ndarray]:
    """For each core in turn, the population that it sends to level 2 with each ramp."""
    if columns.shape[1] < 3:
        yield from np.zeros((len(cores), 1), np.float32) + np.arange(len(columns), dtype=np.float32)
        return
    a, b = np.triu_indices(min(_ESTIMATE_LEVELS, columns.shape[2]))
    low = np.ascontiguousarray(columns[:, :, : b[-1] + 1].transpose(1, 2, 0)).astype(np.complex64)
    # The amplitude from level j is terms[j] · weights. The core is symmetric, so half of it will do.
    terms = low[2, a] * low[:2, b] + low[2, b] * low[:2, a]
    weights = (cores[:, a, b] * np.where(a == b, 0.5, 1.0)).T
    ramp_side = _squares(terms[0]) + _squares(terms[1])
    core_side = _squares(weights.conj()).T.astype(np.float32)
    core_side[:, len(a) :] *= 2
    at_once = max(1, _ESTIMATES_AT_ONCE // len(columns))
    for start in range(0, len(cores), at_once):
        yield from core_side[start : start + at_once] @ ramp_side


def _squares(vectors: np.ndarray) -> np.ndarray:
    """The real numbers in v v† for each column v: its diagonal, then the parts of its upper triangle."""
    i, j = np.triu_indices(len(vectors), 1)
    upper = vectors[i] * vectors[j].conj()
    return np.concatenate([np.abs(vectors) ** 2, upper.real, upper.imag])


def worth_keeping(space: SharedSpace, found: Candidates) -> Candidates:
    """For each window and each narrow band of angle, the few schedules that leak least."""
    leaked, angles = leakage(found.blocks), np.abs(best_angles(error_curves(found.blocks)))
    # On a slow clock, or near a whole ratio, different words can spell the same kicks.
    different = np.unique(np.round(angles, 9) + 1j * np.round(leaked, 12), return_index=True)[1]
    windows = space.train_fields[found.rows[:, 2], 1]
    groups = (angles / _BAND).astype(int) * len(space.rule.widths) + windows
    is_small = angles[different] < SMALL_ANGLE
    kept = [
        some[least_in_each_group(groups[some], leaked[some], count)]
        for some, count in ((different[is_small], _SMALL_ANGLE_FACTOR * _KEPT), (different[~is_small], _KEPT))
    ]
    return found.take(np.concatenate(kept))
