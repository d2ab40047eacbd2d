"""Which ramps a search looks at: all of them, or those that a meeting in the middle picks."""

from __future__ import annotations

import numpy as np

from qiskit_sfq.search.locked import tuning
from qiskit_sfq.search.locked.space import Space
from qiskit_sfq.search.space import least_in_each_group

MAX_RAMPS = 2**26
MAX_HALF_ELEMENTS = 2**23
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
    share = tuning.PRUNED_SCHEDULES // len(alphabet.families)
    return [quietest_ramps(space, i, share // space.max_train(i)) for i in range(len(alphabet.families))]


def quietest_ramps(space: Space, selector: int, count: int) -> np.ndarray:
    """About ``count`` ramps that leave the least outside the train's two dressed qubit states.

    That residue is the exact form of the ramp's spectrum at the leakage frequency, and it does not
    depend on the train. It is a product of a first half with a second half, so no whole ramp is
    ever multiplied out. Ramps compete only with those that rotate about as far, because small
    angles need the rare ramps that barely rotate.
    """
    heads, tails = space.halves(space.alphabet.families[selector])
    head_columns = heads[:, :, :2].astype(np.complex64)
    tail_rows = (_leaky_modes(space) @ tails).astype(np.complex64)
    head_turns, tail_turns = (_kicks_along_y(half, space.kick_angle) for half in (heads, tails))
    lowest = head_turns.min() + tail_turns.min()
    shortlist = _Shortlist(int(head_turns.max() + tail_turns.max() - lowest) + 1, count)
    block = max(1, _PAIRS_AT_ONCE // len(tails))
    for start in range(0, len(heads), block):
        part = slice(start, start + block)
        groups = (head_turns[part, None] + tail_turns - lowest).astype(np.int64)
        shortlist.offer(start * len(tails), _residues(head_columns[part], tail_rows).ravel(), groups.ravel())
        if len(shortlist.numbers) > 2 * count or start + block >= len(heads):
            shortlist.trim()
    return np.sort(shortlist.numbers)


def _leaky_modes(space: Space) -> np.ndarray:
    """The rows that project onto the train's modes other than the qubit's two."""
    to_modes = space.modes.to_right.T
    by_qubit_weight = np.argsort(-np.sum(np.abs(to_modes[:, :2]) ** 2, axis=1))
    return to_modes[by_qubit_weight[2:]]


def _residues(head_columns: np.ndarray, tail_rows: np.ndarray) -> np.ndarray:
    """The population that each head with each tail sends from the qubit into the leaky modes."""
    residues = np.zeros((len(head_columns), len(tail_rows)), np.float32)
    for mode in range(tail_rows.shape[1]):
        for level in (0, 1):
            residues += np.abs(head_columns[:, :, level] @ tail_rows[:, mode].T) ** 2
    return residues


class _Shortlist:
    """The ramps with the least residues so far, about ``count`` in all, shared evenly among groups."""

    def __init__(self, groups: int, count: int) -> None:
        self.numbers, self._count = np.empty(0, np.int64), count
        self._residues, self._groups = np.empty(0, np.float32), np.empty(0, np.int64)
        self._cutoffs = np.full(groups, np.inf)

    def offer(self, first_number: int, residues: np.ndarray, groups: np.ndarray) -> None:
        """Add those of a run of ramps that beat their group's cutoff."""
        new = np.flatnonzero(residues < self._cutoffs[groups])
        self.numbers = np.r_[self.numbers, first_number + new]
        self._residues, self._groups = np.r_[self._residues, residues[new]], np.r_[self._groups, groups[new]]

    def trim(self) -> None:
        """Cut every group to its share. The worst that a full group keeps is its new cutoff."""
        sizes = np.bincount(self._groups, minlength=len(self._cutoffs))
        quota = _even_quota(sizes, self._count)
        kept = least_in_each_group(self._groups, self._residues, quota)
        self.numbers, self._residues, self._groups = (
            self.numbers[kept],
            self._residues[kept],
            self._groups[kept],
        )
        for full in np.flatnonzero(sizes > quota):
            self._cutoffs[full] = self._residues[self._groups == full].max()


def _even_quota(sizes: np.ndarray, total: int) -> int:
    """The largest cap on every group's size that keeps at most ``total`` in all."""
    ordered = np.sort(sizes)
    shares = (total - np.cumsum(ordered) + ordered) // np.arange(len(ordered), 0, -1)
    return max(1, int(shares.max()))


def _kicks_along_y(propagators: np.ndarray, kick_angle: float) -> np.ndarray:
    return 2 * np.arctan2(propagators[:, 1, 0].real, propagators[:, 0, 0].real) / kick_angle
