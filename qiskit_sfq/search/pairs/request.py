"""Where a coupler's gate comes from: memory, the disk cache, or a new search."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

from qiskit_sfq._support.cache import cache_folder, cached
from qiskit_sfq._support.files import digest
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.crosstalk import spectators
from qiskit_sfq.physics.coupled_basis import check_pair
from qiskit_sfq.physics.driver import HARMLESS, KickHarm
from qiskit_sfq.physics.transmon import Transmon, decay_rates, without_decay
from qiskit_sfq.search.flux.request import FluxRequest, flux_request
from qiskit_sfq.search.flux.tuning import MAX_DURATION
from qiskit_sfq.search.pair_gate import NoGate, PairGate, load_outcome, save_outcome
from qiskit_sfq.search.pairs.causes import MAX_ERROR, UNCOUPLED, too_poor, too_slow
from qiskit_sfq.search.pairs.finalists import Finalist, finalists
from qiskit_sfq.search.pairs.limit import duration_limit
from qiskit_sfq.search.pairs.model import DrivenPair, Spectator
from qiskit_sfq.search.pairs.search import search_pair

FILE_KIND, FORMAT_VERSION = "pair-gates", 2
# Raise this when a change to the model or the search could change a gate.
SEARCH_VERSION = 4


@dataclass(frozen=True, kw_only=True)
class PairRequest:
    """A coupled pair of a chip, which costs nothing until :meth:`gate` is called.

    Args:
        transmons: The two qubits with their T1 and T2, each already dressed by its other neighbours.
        kick_angles: The rotation by one kick on each, in rad.
        strength: J in Hz.
        clock_frequency: Ticks per second.
        kick_widths: The width of each qubit's kicks, in s.
        spectators: The other neighbours of the two qubits.
        kick_harms: What a kick does to each qubit besides turning it.
    """

    transmons: tuple[Transmon, Transmon]
    kick_angles: tuple[float, float]
    strength: float
    clock_frequency: float
    kick_widths: tuple[float, float] = (0.0, 0.0)
    spectators: tuple[Spectator, ...] = ()
    kick_harms: tuple[KickHarm, KickHarm] = (HARMLESS, HARMLESS)

    @cached_property
    def key(self) -> str:
        """A digest of everything that the gate depends on."""
        numbers = [*self.kick_angles, self.strength, self.clock_frequency]
        numbers += self.kick_widths if any(self.kick_widths) else ()
        if any(map(any, self.kick_harms)):
            numbers += [*self.kick_harms[0], *self.kick_harms[1]]
        for qubit in self.transmons:
            numbers += [qubit.frequency, qubit.anharmonicity, *decay_rates(qubit)]
        models = [[qubit.levels, qubit.model] for qubit in self.transmons]
        for spectator in self.spectators:
            numbers += spectator.strengths
            for part in (*spectator.pair, spectator.qubit):
                numbers += [part.transmon.frequency, part.transmon.anharmonicity, part.kick_angle]
                models.append([part.transmon.levels, part.transmon.model])
        # The last digits of a dressed value depend on the linear algebra library, and change no gate.
        rounded = [f"{number:.11g}" for number in numbers]
        return digest([FILE_KIND, FORMAT_VERSION, SEARCH_VERSION, rounded, models])

    def gate(self) -> PairGate | NoGate:
        """The gate with the least error for this pair's T1 and T2, or the reason that there is none.

        The search does not depend on T1 and T2, so pairs that differ only in those share one. So do
        pairs whose kicks have the same ``search_price``.
        """
        return _chosen(self, cache_folder())


AnyRequest = PairRequest | FluxRequest


def pair_request(chip: Chip, pair: tuple[int, int]) -> AnyRequest:
    """The request for two coupled qubits of a chip, in the order given."""
    if chip.tunable(*pair):
        return flux_request(chip, pair)
    first, second = (chip.dressed(qubit, apart_from=pair) for qubit in pair)
    return PairRequest(
        transmons=(first.transmon, second.transmon),
        kick_angles=(first.kick_angle, second.kick_angle),
        kick_widths=(first.kick_width, second.kick_width),
        kick_harms=(first.kick_harm, second.kick_harm),
        strength=chip.neighbours(pair[0]).get(pair[1], 0.0),
        clock_frequency=chip.clock(0).frequency,
        spectators=tuple(_spectator(chip, pair, qubit) for qubit in spectators(chip, *pair)),
    )


def _spectator(chip: Chip, pair: tuple[int, int], qubit: int) -> Spectator:
    """It holds only what the search uses, so that nothing else changes the key."""
    three = (*pair, qubit)
    first, second, own = (chip.dressed(member, apart_from=three) for member in three)
    first, second = (
        ChipQubit(without_decay(part.transmon), kick_angle=part.kick_angle, kick_width=part.kick_width)
        for part in (first, second)
    )
    to_first, to_second = (chip.neighbours(qubit).get(member, 0.0) for member in pair)
    return Spectator((first, second), ChipQubit(without_decay(own.transmon)), (to_first, to_second))


def longest_duration(request: AnyRequest) -> float:
    """A length in s that the request's gate never exceeds. It needs no search."""
    return MAX_DURATION if isinstance(request, FluxRequest) else duration_limit(_directions(request))


def _directions(request: PairRequest) -> list[DrivenPair]:
    """The pair with its first qubit as the control, and with its second."""
    first, second = request.transmons
    beside = request.spectators, tuple(spectator.swapped() for spectator in request.spectators)
    return [
        DrivenPair(
            control,
            target,
            request.strength,
            angle,
            request.clock_frequency,
            width,
            spectators=others,
            kick_price=harm.search_price(angle),
        )
        for (control, target), angle, width, others, harm in zip(
            [(first, second), (second, first)],
            request.kick_angles,
            request.kick_widths,
            beside,
            request.kick_harms,
        )
    ]


@lru_cache(maxsize=4096)
def _chosen(request: PairRequest, folder: Path) -> PairGate | NoGate:
    if not request.strength:
        return NoGate(UNCOUPLED)
    first, second = map(without_decay, request.transmons)
    # For each qubit, one harm stands for all that have its price.
    one, other = (
        KickHarm(3 * harm.search_price(angle)) for harm, angle in zip(request.kick_harms, request.kick_angles)
    )
    found = _stored_or_new(replace(request, transmons=(first, second), kick_harms=(one, other)), folder)
    if isinstance(found, NoGate):
        return found
    noise = request.transmons, request.kick_harms
    return min(found, key=lambda finalist: finalist.cost(*noise)).gate(*noise)


@lru_cache(maxsize=4096)
def _stored_or_new(request: PairRequest, folder: Path) -> list[Finalist] | NoGate:
    key = request.key
    load, save = partial(load_finalists, key=key), partial(save_finalists, key=key)
    return cached(folder / f"{key}.json", load, partial(_search, request), save)


@one_thread
def _search(request: PairRequest) -> list[Finalist] | NoGate:
    first, second = request.transmons
    try:
        check_pair(first, second, request.strength)
    except ValueError as refusal:
        return NoGate(f"There is a frequency collision: {refusal}.")
    directions = _directions(request)
    trials = search_pair(directions)
    if not trials:
        return NoGate(too_slow(directions))
    found = finalists(directions, trials)
    good = [finalist for finalist in found if finalist.fit.error <= MAX_ERROR]
    if not good and request.spectators:
        # Beside a spectator that no gate can spare, the pair should still get the gate that it would alone.
        return _search(replace(request, spectators=()))
    if not good and any(map(any, request.kick_harms)):
        # Nor may saving kicks leave it without a gate.
        return _search(replace(request, kick_harms=(HARMLESS, HARMLESS)))
    return good or NoGate(too_poor(directions, min(finalist.fit.error for finalist in found)))


def save_finalists(found: list[Finalist] | NoGate, path: Path, key: str) -> None:
    """Write the outcome of the search whose request has this key."""
    save_outcome(found, path, FILE_KIND, FORMAT_VERSION, key)


def load_finalists(path: Path, key: str) -> list[Finalist] | NoGate:
    """The inverse of :func:`save_finalists`."""
    return load_outcome(path, FILE_KIND, (1, FORMAT_VERSION), key, Finalist.from_dict)
