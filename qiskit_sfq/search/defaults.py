"""The default alphabets, and the choice between them for a device."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import Alphabet, Family, index_bits
from qiskit_sfq.search.exhaustive import search
from qiskit_sfq.search.space import Space
from qiskit_sfq.search.table import ScheduleTable

TRAIN_BITS = 7
# The default is never worse than the paper's table by more than this, at any angle.
MARGIN = 1e-5

# Found by search_alphabet on a spread of devices; docs/tables.md gives the method.
_SEARCHED = {
    4: ["0000 1000 0100 1100"] * 6 + ["0000 1000 0100 1100 0001 1001 0010 0110"],
    8: ["00000001 10010001 01000000 01000010"] * 3
    + ["00000000 00100010 01000000 00010000 00010100 10000100 10001000 10001100"] * 2
    + ["01101000 10010000 01000000 01110000 10001000 00010000 01010000 00000000"],
}


def searched_alphabet(clock_multiple: int) -> Alphabet:
    """Our best 15-bit alphabet. Clocks that we have not searched get single kicks in the first quadrant."""
    if clock_multiple in _SEARCHED:
        return Alphabet.per_position(_SEARCHED[clock_multiple])
    ticks = dict.fromkeys(math.ceil(clock_multiple * turn) % clock_multiple for turn in (0, 1 / 8, 1 / 4))
    words = ["".join("1" if i == tick else "0" for i in range(clock_multiple)) for tick in (None, *ticks)]
    return Alphabet.uniform(words, 7)


@lru_cache(maxsize=256)
def default_alphabets(clock_multiple: int, kick_angle: float) -> list[Alphabet]:
    """The alphabets to try in turn. Each leans more on the paper's ramps than the one before."""
    ours = searched_alphabet(clock_multiple)
    if clock_multiple not in _SEARCHED:
        return [ours]
    paper = Alphabet.paper(clock_multiple)
    needed = index_bits(math.ceil(math.pi / kick_angle))
    longest = 2 ** max(needed, TRAIN_BITS)
    if needed < TRAIN_BITS:
        # Short trains leave a bit spare, so the selector is free.
        return [_capped(ours | paper, longest // 2), ours | paper]
    first, *rest = ours.families[0].positions
    halved = Alphabet(clock_multiple, (Family((first[: len(first) // 2], *rest), longest),))
    # Beside a selector bit, the paper's ramps keep only the trains that fit in the same word.
    paper_train = min(longest, 2**ours.ramp_bits * longest // 2 ** (paper.ramp_bits + 1))
    return [_capped(ours, longest), halved | _capped(paper, paper_train), ours | paper]


def _capped(alphabet: Alphabet, max_train: int) -> Alphabet:
    return replace(alphabet, families=tuple(replace(f, max_train=max_train) for f in alphabet.families))


def default_table(transmon: Transmon, kick_angle: float, clock_multiple: int) -> ScheduleTable:
    """The table of the first default alphabet that is nowhere worse than the paper's by over the margin."""

    def build(alphabet: Alphabet) -> ScheduleTable:
        space = Space(transmon, kick_angle, alphabet)
        return ScheduleTable(space, search(space).rows)

    *narrow, widest = default_alphabets(clock_multiple, kick_angle)
    if narrow:
        paper = build(Alphabet.paper(clock_multiple))
        for table in map(build, narrow):
            if excess(table, paper) <= MARGIN:
                return table
    return build(widest)


def excess(table: ScheduleTable, baseline: ScheduleTable) -> float:
    """The most by which ``table`` is worse than ``baseline``.

    Between the angles at which either changes schedule the difference is all but a straight line.
    """
    angles = np.r_[table._envelope.edges, baseline._envelope.edges, np.linspace(0, np.pi, 2000)]
    return float(np.max(table.error(angles) - baseline.error(angles)))


def searched_alphabets(clock_multiple):
    return [searched_alphabet(clock_multiple), Alphabet.paper(clock_multiple)]
