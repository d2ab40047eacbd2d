"""The alphabets that we have searched for, and the choice of a default for a device."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import PAPER_CLOCKS, Alphabet, Family, index_bits
from qiskit_sfq.search.locked.search import search
from qiskit_sfq.search.locked.space import Space
from qiskit_sfq.search.table import ScheduleTable, new_table

RAMP_BITS = 15
TRAIN_BITS = 7
# Against the paper's table: the default's greatest loss at any angle, and its least gain in the median.
MARGIN = 1e-5
GAIN = 1.5


@lru_cache(maxsize=16)
def searched_alphabets(clock_multiple: int) -> dict[int, Alphabet]:
    """Results of ``search_alphabet`` by ramp bits; docs/tables.md gives the method.

    A clock that we have not searched gets single kicks in the first quadrant, under the default's key.
    """
    searched = json.loads(Path(__file__).with_name("alphabets.json").read_bytes()).get(str(clock_multiple))
    if searched:
        return {int(bits): Alphabet.per_position(positions) for bits, positions in searched.items()}
    ticks = dict.fromkeys(math.ceil(clock_multiple * turn) % clock_multiple for turn in (0, 1 / 8, 1 / 4))
    words = ["".join("1" if i == tick else "0" for i in range(clock_multiple)) for tick in (None, *ticks)]
    return {RAMP_BITS: Alphabet.uniform(words, 7)}


@lru_cache(maxsize=256)
def default_alphabets(clock_multiple: int, kick_angle: float) -> list[Alphabet]:
    """The alphabets to try in turn. Each leans more on the paper's ramps than the one before."""
    ours = searched_alphabets(clock_multiple)[RAMP_BITS]
    if clock_multiple not in PAPER_CLOCKS:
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
    paper_train = min(longest, 2**RAMP_BITS * longest // 2 ** (paper.ramp_bits + 1))
    return [_capped(ours, longest), halved | _capped(paper, paper_train), ours | paper]


def _capped(alphabet: Alphabet, max_train: int) -> Alphabet:
    return replace(alphabet, families=tuple(replace(f, max_train=max_train) for f in alphabet.families))


@one_thread
def default_table(
    transmon: Transmon, kick_angle: float, clock_multiple: int, kick_width: float
) -> ScheduleTable:
    """The table of the first default alphabet that keeps the margin and the gain, or else of the last."""
    *narrow, widest = (
        Space(transmon, kick_angle, a, kick_width=kick_width)
        for a in default_alphabets(clock_multiple, kick_angle)
    )
    return next(filter(_beats_the_paper, map(new_table, narrow)), None) or new_table(widest)


def _beats_the_paper(table: ScheduleTable) -> bool:
    space = Space(
        table.transmon,
        table.kick_angle,
        Alphabet.paper(table.alphabet.clock_multiple),
        kick_width=table.space.kick_width,
    )
    # Where the paper's error is above this, its value changes neither comparison.
    matters = max(table.worst_error - MARGIN, 1.01 * GAIN * table.median_error)
    paper = ScheduleTable(space, search(space, up_to=matters).rows)
    return _excess(table, paper) <= MARGIN and paper.median_error >= GAIN * table.median_error


def _excess(table: ScheduleTable, baseline: ScheduleTable) -> float:
    """The most by which ``table`` is worse than ``baseline``.

    Between the angles at which either changes schedule the difference is all but a straight line.
    """
    angles = np.r_[table.envelope.edges, baseline.envelope.edges, np.linspace(0, np.pi, 2000)]
    return float(np.max(table.error(angles) - baseline.error(angles)))
