"""The best table for a bit budget, or the narrowest for an error target."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from itertools import chain, repeat

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import spread, with_progress
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import PAPER_CLOCKS, Alphabet, Family, Words, index_bits
from qiskit_sfq.search.alphabets.defaults import RAMP_BITS, searched_alphabets
from qiskit_sfq.search.locked.ramps import MAX_RAMPS
from qiskit_sfq.search.shared import search as shared_search
from qiskit_sfq.search.shared.space import SharedSpace
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.search.table_request import TableRequest

MAX_RAMP_BITS = index_bits(MAX_RAMPS)


def table_for(
    *,
    bits: int | None = None,
    error: float | None = None,
    transmon: Transmon = Transmon(),
    clock_multiple: int | None = None,
    kick_angle: float = 0.03,
    clock_frequency: float | None = None,
) -> ScheduleTable:
    """The table with the least median error within ``bits``, or the fewest bits that reach ``error``.

    Our alphabets are cut or extended to each size, and searched. Past 26 bits that takes seconds a bit.
    :func:`search_alphabet` can improve the result further for a device.

    Args:
        bits: The most bits for one gate. Beyond the train's bits, no more than 26 are used, or 18 on a
            shared clock.
        error: The median error over angles to reach. If no table does, the error says how near it came.
        transmon: The qubit.
        clock_multiple: Clock ticks in one qubit period. The default is 8.
        kick_angle: The rotation by one kick, in rad.
        clock_frequency: In Hz: a shared clock, in place of one that is locked to the qubit.
    """
    if (bits is None) == (error is None):
        raise ValueError("give either bits or error")
    if bits is not None:
        return tables_within([bits], transmon, clock_multiple, kick_angle, None, clock_frequency)[0]
    bare = TableRequest.of(transmon, clock_multiple, kick_angle, None, 0, clock_frequency)
    target, tables, most = checks.error("error", error, low=1e-12), [], _max_ramp_bits(bare)
    for ramp_bits in with_progress(range(most + 1), most + 1, "Ramp sizes"):
        tables.append(_best_of_size(bare, ramp_bits))
        if tables[-1].median_error <= target:
            return tables[-1]
    raise ValueError(
        f"no table of up to {_train_bits(bare) + most} bits reaches a median error of {target:g}; "
        f"the best is {_best(tables)}"
    )


def tables_within(
    budgets: list[int],
    transmon: Transmon,
    clock_multiple: int | None,
    kick_angle: float,
    executor: Executor | None = None,
    clock_frequency: float | None = None,
) -> list[ScheduleTable]:
    """The best table for each budget. A smaller alphabet may be the better one, so all that fit are tried."""
    bare = TableRequest.of(transmon, clock_multiple, kick_angle, None, 0, clock_frequency)
    least, budgets = _train_bits(bare), [checks.integer("bits", bits) for bits in budgets]
    if min(budgets, default=least) < least:
        raise ValueError(
            f"bits must be at least {least}, which the train's length alone takes, got {min(budgets)}"
        )
    sizes = range(min(max(budgets, default=0) - least, _max_ramp_bits(bare)) + 1)
    tables = spread(partial(_best_of_size, bare), sizes, executor, "Ramp sizes")
    return [_best(tables[: bits - least + 1]) for bits in budgets]


def train_bits(
    transmon: Transmon, clock_multiple: int | None, kick_angle: float, clock_frequency: float | None = None
) -> int:
    """The bits of a bare train that reaches every angle."""
    return _train_bits(TableRequest.of(transmon, clock_multiple, kick_angle, None, 0, clock_frequency))


def _train_bits(bare: TableRequest) -> int:
    if isinstance(space := bare.spaces[0], SharedSpace):
        return space.schedule(np.array([0, 0, space.max_train(0)])).bits
    return index_bits(math.ceil(space.span / space.kick_angle))


def _max_ramp_bits(bare: TableRequest) -> int:
    if bare.clock_frequency is None:
        return MAX_RAMP_BITS
    ramps = min(shared_search.MAX_RAMPS, shared_search.MAX_SCHEDULES // bare.spaces[0].size)
    return ramps.bit_length() - 1


def _best(tables: Iterable[ScheduleTable]) -> ScheduleTable:
    return min(tables, key=lambda table: table.median_error)


def _best_of_size(bare: TableRequest, ramp_bits: int) -> ScheduleTable:
    """The best table for the device of ``bare`` whose ramps take so many bits."""
    alphabets = _alphabets(bare.alphabets[0].clock_multiple, ramp_bits, 2 ** _train_bits(bare))
    device = bare.transmon, bare.clock_multiple, bare.kick_angle
    return _best(TableRequest.of(*device, one, None, bare.clock_frequency).table() for one in alphabets)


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
