"""Where a tunable coupler's gate comes from: memory, the disk cache, or a new search."""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

import numpy as np

from qiskit_sfq._support.cache import cache_folder, cached
from qiskit_sfq._support.files import digest
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.cells import Cell
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.chip.tunable import TunableCoupler, bridge, turned
from qiskit_sfq.physics.time_price import LEAST_PRICE
from qiskit_sfq.physics.transmon import Transmon, without_decay
from qiskit_sfq.search.flux import tuning
from qiskit_sfq.search.flux.causes import no_gate_cause
from qiskit_sfq.search.flux.finalists import Finalist, Spectator, finalist, with_spectators
from qiskit_sfq.search.flux.search import search_cell
from qiskit_sfq.search.pair_gate import NoGate, PairGate, load_outcome, save_outcome

FILE_KIND, FORMAT_VERSION = "flux-gates", 1
# Raise this when a change to the model or the search could change a gate.
SEARCH_VERSION = 2


@dataclass(frozen=True)
class FluxRequest:
    """A cell of a chip, which costs nothing until :meth:`gate` is called.

    Args:
        cell: The cell, with its upper qubit first.
        upper: Where that qubit is in the pair that was asked for: 0 or 1.
        spectators: The other neighbours of the two qubits. Of equal ones, one stands for all.
    """

    cell: Cell
    upper: int = 0
    spectators: tuple[Spectator, ...] = ()

    @cached_property
    def key(self) -> str:
        """A digest of everything that the gate depends on."""
        cell, tunable = self.cell, self.cell.tunable
        parts = [cell.first.transmon, cell.second.transmon, cell.strength, tunable, cell.clock_frequency]
        return digest(
            [FILE_KIND, FORMAT_VERSION, SEARCH_VERSION, self.upper, _plain([parts, self.spectators])]
        )

    def gate(self) -> PairGate | NoGate:
        """The gate with the least error for this cell's T1, T2 and spectators, or why there is none.

        Cells that differ only in T1, T2, their kicks or their order share one search.
        """
        first, second, strength, tunable, clock_frequency = self.cell
        ends = [ChipQubit(without_decay(end.transmon)) for end in (first, second)]
        quiet = Cell(ends[0], ends[1], strength, replace(tunable, t1=None, t2=None), clock_frequency)
        found = _stored_or_new(FluxRequest(quiet, 0, self.spectators), cache_folder())
        if isinstance(found, NoGate):
            return found
        transmons = first.transmon, second.transmon, tunable.transmon()[0]

        def cost(one: Finalist) -> float:
            return (
                one.error
                + one.spectator_error
                + one.decay_error(transmons)
                + LEAST_PRICE * one.schedule.duration
            )

        best = min(found, key=cost)
        after = [np.diag(np.exp(1j * np.array(phases))) for phases in best.phases]
        return PairGate(
            schedule=best.schedule,
            control=self.upper,
            before=(np.eye(2, dtype=complex), np.eye(2, dtype=complex)),
            after=(after[self.upper], after[1 - self.upper]),
            error=best.error,
            leakage=best.leakage,
            total_error=best.error + best.decay_error(transmons),
        )


def flux_request(chip: Chip, pair: tuple[int, int]) -> FluxRequest:
    """The request for two qubits of a chip that have a tunable coupler, in the order given."""
    cell = chip.cell(*pair)
    upper = int(cell.second.transmon.frequency > cell.first.transmon.frequency)
    if upper:
        cell = cell._replace(first=cell.second, second=cell.first, tunable=turned(cell.tunable))
    ends = pair[upper], pair[1 - upper]
    spectators = {
        _spectator(chip, end, qubit, other)
        for end, qubit in enumerate(ends)
        for other in chip.neighbours(qubit)
        if other not in pair
    }
    return FluxRequest(cell, upper, tuple(sorted(spectators, key=repr)))


def _spectator(chip: Chip, end: int, qubit: int, other: int) -> Spectator:
    if chip.tunable(qubit, other) is None:
        own = without_decay(chip.dressed(other, apart_from=(qubit,)).transmon)
        return Spectator(end, 0.0, own, chip.neighbours(qubit)[other], None)
    cell = chip.cell(qubit, other)
    shift = chip.dressed(qubit).transmon.frequency - cell.first.transmon.frequency
    return Spectator(end, shift, without_decay(cell.second.transmon), cell.strength, bridge(cell.tunable))


def _plain(value: object) -> object:
    """The last digits of a dressed value depend on the linear algebra library, and change no gate."""
    if isinstance(value, Transmon | TunableCoupler):
        return _plain(astuple(value))
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return f"{value:.11g}" if isinstance(value, float) else value


@lru_cache(maxsize=4096)
def _stored_or_new(request: FluxRequest, folder: Path) -> list[Finalist] | NoGate:
    key = request.key
    load = partial(
        load_outcome, kind=FILE_KIND, versions=(FORMAT_VERSION,), key=key, parse=Finalist.from_dict
    )
    save = partial(save_outcome, kind=FILE_KIND, version=FORMAT_VERSION, key=key)
    return cached(folder / f"{key}.json", load, partial(_search, request, folder), save)


@one_thread
def _search(request: FluxRequest, folder: Path) -> list[Finalist] | NoGate:
    cell = request.cell
    if request.spectators:
        alone = _stored_or_new(FluxRequest(cell), folder)
        return alone if isinstance(alone, NoGate) else with_spectators(cell, alone, request.spectators)
    found = [finalist(cell, schedule) for schedule in search_cell(cell)]
    good = [one for one in found if one.error <= tuning.MAX_ERROR]
    return good or NoGate(no_gate_cause(cell, min((one.error for one in found), default=None)))
