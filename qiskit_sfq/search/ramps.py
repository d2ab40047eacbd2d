"""Which ramps a search looks at: all of them, or those that a meeting in the middle picks."""

from __future__ import annotations

import numpy as np

from qiskit_sfq.search.space import Space

MAX_RAMPS = 2**26
MAX_HALF_ELEMENTS = 2**23
_PRUNED_SCHEDULES = 2**25
_PAIRS_AT_ONCE = 2**20


def check_size(space: Space) -> None:
    """Refuse a search that would take too much time or memory, before it takes any."""
    families = space.alphabet.families
    ramps = sum(family.size for family in families)
    widest = max((len(words) for words in space.alphabet.word_sets), default=1)
    half_elements = max(family.size for family in families) ** 0.5 * widest**0.5 * space.transmon.levels**2
    if ramps > MAX_RAMPS or half_elements > MAX_HALF_ELEMENTS:
        raise ValueError(
            f"the search is too large for memory and time: {ramps:,} ramps, against a limit of "
            f"{MAX_RAMPS:,}; use fewer ramp_cycles or a smaller alphabet"
        )


def ramps_to_search(space: Space) -> list[np.ndarray]:
    """The ramp numbers to try, for each family."""
    check_size(space)
    if space.exhaustive:
        return space.all_ramps()
    alphabet = space.alphabet
    share = _PRUNED_SCHEDULES // len(alphabet.families)
    return [quietest_ramps(space, i, share // space.max_train(i)) for i in range(len(alphabet.families))]


def quietest_ramps(space: Space, selector: int, count: int) -> np.ndarray:
    """About ``count`` ramps that leave the least outside the train's two dressed qubit states.

    That residue is the exact form of the ramp's spectrum at the leakage frequency, and it does not
    depend on the train. It is a product of a first half with a second half, so no whole ramp is
    ever multiplied out. Ramps compete only with those that rotate about as far, because small
    angles need the rare ramps that barely rotate.
    """
    heads, tails = space.halves(space.alphabet.families[selector])
    to_dressed = space.modes.to_right.T
    by_qubit_weight = np.argsort(-np.sum(np.abs(to_dressed[:, :2]) ** 2, axis=1))
    leaky = to_dressed[by_qubit_weight[2:]]
    tail_rows = (leaky @ tails).astype(np.complex64)
    head_columns = heads[:, :, :2].astype(np.complex64)
    head_turns, tail_turns = (_kicks_along_y(half, space.kick_angle) for half in (heads, tails))
    lowest = head_turns.min() + tail_turns.min()
    groups = int(head_turns.max() + tail_turns.max() - lowest) + 1
    cutoffs = np.full(groups, np.inf)
    numbers, residues, group = np.empty(0, np.int64), np.empty(0, np.float32), np.empty(0, np.int64)
    block = max(1, _PAIRS_AT_ONCE // len(tails))
    for start in range(0, len(heads), block):
        part = slice(start, start + block)
        residue = np.zeros((len(heads[part]), len(tails)), np.float32)
        for row in range(len(leaky)):
            for column in (0, 1):
                residue += np.abs(head_columns[part, :, column] @ tail_rows[:, row].T) ** 2
        turns = (head_turns[part, None] + tail_turns - lowest).astype(np.int64).ravel()
        new = np.flatnonzero(residue.ravel() < cutoffs[turns])
        numbers = np.r_[numbers, start * len(tails) + new]
        residues, group = np.r_[residues, residue.ravel()[new]], np.r_[group, turns[new]]
        if len(numbers) > 2 * count or start + block >= len(heads):
            sizes = np.bincount(group, minlength=groups)
            quota = _even_quota(sizes, count)
            kept = least_in_each_group(group, residues, quota)
            numbers, residues, group = numbers[kept], residues[kept], group[kept]
            for full in np.flatnonzero(sizes > quota):
                cutoffs[full] = residues[group == full].max()
    return np.sort(numbers)


def least_in_each_group(groups: np.ndarray, costs: np.ndarray, count: int) -> np.ndarray:
    """The indices of the ``count`` least costs in each group."""
    order = np.lexsort((costs, groups))
    ordered = groups[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < count]


def _even_quota(sizes: np.ndarray, total: int) -> int:
    """The largest cap on every group's size that keeps at most ``total`` in all."""
    ordered = np.sort(sizes)
    shares = (total - np.cumsum(ordered) + ordered) // np.arange(len(ordered), 0, -1)
    return max(1, int(shares.max()))


def _kicks_along_y(propagators: np.ndarray, kick_angle: float) -> np.ndarray:
    return 2 * np.arctan2(propagators[:, 1, 0].real, propagators[:, 0, 0].real) / kick_angle
