"""The best table for a bit budget, or the narrowest for an error target."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from itertools import chain, repeat

from qiskit_sfq import _checks
from qiskit_sfq._work import spread, with_progress
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import PAPER_CLOCKS, Alphabet, Family, Words, index_bits
from qiskit_sfq.search.defaults import RAMP_BITS, searched_alphabets
from qiskit_sfq.search.ramps import MAX_RAMPS
from qiskit_sfq.search.space import Space
from qiskit_sfq.search.store import TableRequest
from qiskit_sfq.search.table import ScheduleTable

MAX_RAMP_BITS = index_bits(MAX_RAMPS)


def table_for(
    *,
    bits: int | None = None,
    error: float | None = None,
    transmon: Transmon = Transmon(),
    clock_multiple: int = 8,
    kick_angle: float = 0.03,
) -> ScheduleTable:
    """The table with the least median error within ``bits``, or the fewest bits that reach ``error``.

    Our alphabets are cut or extended to each size, and searched. Past 26 bits that takes seconds a bit.
    :func:`search_alphabet` can improve the result further for a device.

    Args:
        bits: The most bits for one gate. Beyond the train's bits and 26 more, no further are used.
        error: The median error over angles to reach. If no table does, the error says how near it came.
        transmon: The qubit.
        clock_multiple: Clock ticks in one qubit period.
        kick_angle: The rotation by one kick, in rad.
    """
    if (bits is None) == (error is None):
        raise ValueError("give either bits or error")
    device = transmon, clock_multiple, kick_angle
    if bits is not None:
        return tables_within([bits], *device)[0]
    target, tables = _checks.real("error", error, 1e-12, 1), []
    for ramp_bits in with_progress(range(MAX_RAMP_BITS + 1), MAX_RAMP_BITS + 1, "Ramp sizes"):
        tables.append(_best_of_size(*device, ramp_bits))
        if tables[-1].median_error <= target:
            return tables[-1]
    raise ValueError(
        f"no table of up to {train_bits(*device) + MAX_RAMP_BITS} bits reaches a median error of {target:g}; "
        f"the best is {_best(tables)}"
    )


def tables_within(
    budgets: list[int],
    transmon: Transmon,
    clock_multiple: int,
    kick_angle: float,
    executor: Executor | None = None,
) -> list[ScheduleTable]:
    """The best table for each budget. A smaller alphabet may be the better one, so all that fit are tried."""
    least = train_bits(transmon, clock_multiple, kick_angle)
    for bits in budgets:
        if _checks.integer("bits", bits) < least:
            raise ValueError(
                f"bits must be at least {least}, which the train's length alone takes, got {bits}"
            )
    sizes = range(min(max(budgets, default=0) - least, MAX_RAMP_BITS) + 1)
    tables = spread(
        partial(_best_of_size, transmon, clock_multiple, kick_angle), sizes, executor, "Ramp sizes"
    )
    return [_best(tables[: bits - least + 1]) for bits in budgets]


def _best(tables: Iterable[ScheduleTable]) -> ScheduleTable:
    return min(tables, key=lambda table: table.median_error)


def _best_of_size(
    transmon: Transmon, clock_multiple: int, kick_angle: float, ramp_bits: int
) -> ScheduleTable:
    alphabets = _alphabets(clock_multiple, ramp_bits, 2 ** train_bits(transmon, clock_multiple, kick_angle))
    return _best(TableRequest.of(transmon, clock_multiple, kick_angle, one).table() for one in alphabets)


def train_bits(transmon: Transmon, clock_multiple: int, kick_angle: float) -> int:
    """The bits of a bare train that reaches every angle."""
    space = Space(transmon, kick_angle, Alphabet.paper(clock_multiple, 0))
    return index_bits(math.ceil(space.span / space.kick_angle))


def _alphabets(clock_multiple: int, ramp_bits: int, max_train: int) -> list[Alphabet]:
    """The searched alphabets on either side of a size; and, where searches are quick, the general ones."""
    searched = searched_alphabets(clock_multiple)
    below, above = (
        [bits for bits in searched if bits <= ramp_bits],
        [bits for bits in searched if bits >= ramp_bits],
    )
    sources = [searched[bits] for bits in below[-1:] + above[:1]]
    if ramp_bits <= RAMP_BITS + 2:
        sources += [
            searched[RAMP_BITS],
            *([Alphabet.paper(clock_multiple)] if clock_multiple in PAPER_CLOCKS else []),
        ]
    fitted = dict.fromkeys(_fit(source.families[0].positions, ramp_bits) for source in sources)
    return [Alphabet(clock_multiple, (Family(positions, max_train),)) for positions in fitted]


def _fit(positions: tuple[Words, ...], ramp_bits: int) -> tuple[Words, ...]:
    """Cycles from the train outwards until the bits run out.

    A cycle that is added starts with the empty word, so the longer ramps include the shorter.
    """
    quiet = next((words for words in positions if "1" not in words[0]), None)
    fitted: list[Words] = []
    for words in chain(reversed(positions), repeat(quiet) if quiet else ()):
        if ramp_bits <= 0:
            break
        fitted.append(words[: 2**ramp_bits])
        ramp_bits -= index_bits(len(fitted[-1]))
    return tuple(reversed(fitted))
