"""The search on a shared clock, for the schedules that leak least.

A schedule sends the amplitude Σ_ab A_a2 C_ab A_bj from level j to level 2, for ramp A and core C. On the
lowest three levels, the population that leaks is therefore a quadratic form in the core, and one real
matrix product estimates it for every ramp with every train. That estimate only picks each train's
quietest ramps. Their errors are then computed with all the levels.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.physics.measures import leakage
from qiskit_sfq.physics.time_price import TIME_PRICE
from qiskit_sfq.schedules.alphabet import Family
from qiskit_sfq.search.envelope import best_angles, error_curves
from qiskit_sfq.search.shared import tuning
from qiskit_sfq.search.shared.space import SharedSpace
from qiskit_sfq.search.shared.spectators import Neighbour, crosstalk
from qiskit_sfq.search.space import EMPTY, Candidates, join, least_in_each_group, winners

MAX_RAMPS = 2**18
MAX_SCHEDULES = 2**31

_ESTIMATES_AT_ONCE = 2**19


def check_size(space: SharedSpace) -> None:
    """Refuse a search that would take too much time or memory, before it takes any."""
    ramps = len(space.alphabet.shared_ramps) or sum(family.size for family in space.alphabet.families)
    if ramps > MAX_RAMPS or space.size > MAX_SCHEDULES:
        raise ValueError(
            f"the search is too large for a shared clock: {ramps:,} ramps and {space.size:,} schedules, "
            f"against limits of {MAX_RAMPS:,} and {MAX_SCHEDULES:,}; use fewer ramp_cycles or a smaller "
            "alphabet"
        )


def quietest(space: SharedSpace, heats: int, most_ramps: int) -> Candidates:
    """The empty schedule, and every train with ramps that make it leak little."""
    check_size(space)
    found, heats = [EMPTY], min(heats, max(4, tuning.MOST_HEATS_IN_ALL // len(space.trains)))
    for selector, numbers in enumerate(space.all_ramps()):
        if len(numbers) > most_ramps:
            numbers = np.sort(shuffled(numbers)[:most_ramps])
        if len(numbers):
            contest, trains = Contest(space, selector, numbers), np.arange(1, space.max_train(selector) + 1)
            is_small = space.train_angles[trains] < tuning.SMALL_ANGLE
            found += contest.run(trains[is_small], tuning.SMALL_ANGLE_FACTOR * heats)
            found += contest.run(trains[~is_small], heats)
    return join(found)


def shuffled(numbers: np.ndarray) -> np.ndarray:
    """Whole numbers in a fixed but scattered order, so that any run of them is a fair sample."""
    return numbers[np.argsort(numbers.astype(np.int64) * 2654435761 % 2**32)]


class Contest:
    """Some ramps of one family, which compete to leak least with each train."""

    def __init__(self, space: SharedSpace, selector: int, numbers: np.ndarray) -> None:
        self.space, self.selector = space, selector
        family = space.alphabet.families[selector]
        columns = space.halves(family).columns(numbers)
        # On a slow clock many ramps round to the same ticks, and so to the same matrix.
        fingerprints = np.round(columns[:, 1].real.sum(axis=1) + 0.6 * columns[:, 1].imag.sum(axis=1), 11)
        different = np.unique(fingerprints, return_index=True)[1]
        entrants = shuffled(different)
        self._numbers, self._columns = numbers[entrants], columns[entrants, :2]
        self._ramp_terms = _ramp_terms(columns[entrants, :, :3])
        # An estimate is twice the leakage, and a schedule has two ramps.
        self._kick_costs = 4 * space.kick_price * _wasted_kicks(family, self._numbers).astype(np.float32)

    def run(self, trains: np.ndarray, heats: int) -> Iterator[Candidates]:
        """In chunks, each train with the ramp that wins each heat."""
        heats = min(heats, len(self._numbers))
        size = math.ceil(len(self._numbers) / heats)
        places = np.arange(heats * size) % len(self._numbers)
        ramp_terms = self._ramp_terms.take(places, axis=1)
        chunks = np.array_split(trains, len(trains) * len(places) // _ESTIMATES_AT_ONCE + 1)
        for chunk in with_progress(chunks, len(chunks), "Searching schedules"):
            if len(chunk):
                estimates = _core_terms(self.space.cores[chunk]) @ ramp_terms
                if self.space.kick_price:
                    estimates += self._kick_costs[places]
                winners = estimates.reshape(-1, heats, size).argmin(axis=2) + size * np.arange(heats)
                yield self._in_full(chunk, places[winners])

    def _in_full(self, trains: np.ndarray, ramps: np.ndarray) -> Candidates:
        """Each train with the ramps in its row, on all the levels."""
        columns = self._columns[ramps]
        through_core = columns.reshape(len(trains), -1, columns.shape[-1]) @ self.space.cores[trains]
        products = np.einsum("tria,trja->trij", columns, through_core.reshape(columns.shape))
        rows = np.stack(np.broadcast_arrays(self.selector, self._numbers[ramps], trains[:, None]), -1)
        return self.space.about_y(rows.reshape(-1, 3), products.reshape(-1, 2, 2))


def _wasted_kicks(family: Family, numbers: np.ndarray) -> np.ndarray:
    """Each ramp's kicks, less the number on the train's own axis that would turn the qubit as far."""

    def wasted(word: str) -> float:
        return sum(1 - math.cos(math.tau * slot / len(word)) for slot, bit in enumerate(word) if bit == "1")

    return family.totals(numbers, [list(map(wasted, words)) for words in family.positions])


# The core is symmetric, so the sum over a and b needs only these six of its elements.
_A, _B = np.triu_indices(3)


def _ramp_terms(columns: np.ndarray) -> np.ndarray:
    """The ramps' side of the quadratic form, with a column for each ramp."""
    if columns.shape[1] < 3:
        return np.zeros((1, len(columns)), np.float32)
    low = np.ascontiguousarray(columns.transpose(1, 2, 0), np.complex64)
    from_0, from_1 = (low[2, _A] * low[j, _B] + low[2, _B] * low[j, _A] for j in (0, 1))
    return _squares(from_0) + _squares(from_1)


def _core_terms(cores: np.ndarray) -> np.ndarray:
    """The trains' side of the quadratic form, with a row for each train."""
    if cores.shape[1] < 3:
        return np.zeros((len(cores), 1), np.float32)
    elements = cores[:, _A, _B] * np.where(_A == _B, 0.5, 1.0)
    terms = _squares(elements.conj().T).T.astype(np.float32)
    terms[:, len(_A) :] *= 2
    return terms


_UPPER = np.triu_indices(len(_A), 1)


def _squares(vectors: np.ndarray) -> np.ndarray:
    """The real numbers in v v† for each column v: its diagonal, then the parts of its upper triangle."""
    upper = vectors[_UPPER[0]] * vectors[_UPPER[1]].conj()
    return np.concatenate([vectors.real**2 + vectors.imag**2, upper.real, upper.imag])


def worth_keeping(
    space: SharedSpace, found: Candidates, added: np.ndarray | float = 0.0, times: int = 1
) -> np.ndarray:
    """For each window and each narrow band of angle, the places of the few schedules with the least error.

    That error is their leakage, ``added``, and the price of any kicks beyond those that the angle needs.
    With ``times``, so many times as many are kept.
    """
    leaked, angles = leakage(found.blocks), np.abs(best_angles(error_curves(found.blocks)))
    leaked += space.kick_costs(found.rows, space.kick_price) - space.kick_price * angles / space.kick_angle
    bands, windows = (angles / tuning.BAND).astype(int), space.train_fields[found.rows[:, 2], 1]
    least = np.full(bands.max() + 1, np.inf)
    np.minimum.at(least, bands, leaked)
    hopeful = np.flatnonzero(leaked < least[bands] + tuning.HOPELESS)
    # Near a whole ratio, different windows let the same ticks through.
    hopeful = hopeful[np.unique(np.round(angles[hopeful] + leaked[hopeful], 11), return_index=True)[1]]
    groups, is_small = bands * len(space.rule.widths) + windows, angles[hopeful] < tuning.SMALL_ANGLE
    costs = leaked + added + TIME_PRICE * space.periods(found.rows) / space.transmon.frequency
    kept = [
        some[least_in_each_group(groups[some], costs[some], times * count)]
        for some, count in (
            (hopeful[is_small], tuning.SMALL_ANGLE_FACTOR * tuning.KEPT),
            (hopeful[~is_small], tuning.KEPT),
        )
    ]
    return np.concatenate(kept)


def search(space: SharedSpace, neighbours: tuple[Neighbour, ...]) -> tuple[np.ndarray, np.ndarray]:
    """A table's rows, and the error that each adds through the neighbours.

    They are the best schedule for each angle on the qubit alone, and some thousands with little error.
    """
    found = (
        quietest(space, *tuning.EFFORT_WITH_NEIGHBOURS)
        if neighbours
        else quietest(space, tuning.HEATS, MAX_RAMPS)
    )
    # The two ways of centring a train reach different axes, so each keeps its best for every angle.
    half_ticks = space.train_fields[found.rows[:, 2], 2]
    best = [winners(found.take((half_ticks == bit) | (found.rows[:, 2] == 0)), space)[0] for bit in (0, 1)]
    quiet = found.take(worth_keeping(space, found, times=tuning.TRIED_ON_NEIGHBOURS if neighbours else 1))
    tried = join([*best, quiet])
    added, first_quiet = crosstalk(space, tried.rows, neighbours), len(tried.rows) - len(quiet.rows)
    kept = np.r_[np.arange(first_quiet), first_quiet + worth_keeping(space, quiet, added[first_quiet:])]
    rows, places = np.unique(tried.rows[kept], axis=0, return_index=True)
    # Whole parts in a billion are the same on every computer, and read back from a file exactly.
    return rows[rows[:, 2] > 0], np.round(added[kept][places][rows[:, 2] > 0], 9)
