"""Where a table comes from: the package, the disk cache, or a new search."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from qiskit_sfq._support import checks
from qiskit_sfq._support.cache import cache_folder, cached
from qiskit_sfq._support.files import PathLike, digest, resolve
from qiskit_sfq.chip.clock import check_ticks_per_period
from qiskit_sfq.physics.driver import HARMLESS, KickHarm
from qiskit_sfq.physics.transmon import Transmon, check_transmon, without_decay
from qiskit_sfq.schedules.alphabet import MAX_CLOCK_MULTIPLE, PAPER_CLOCKS, PAPER_CYCLES, Alphabet
from qiskit_sfq.search.alphabets.defaults import (
    RAMP_BITS,
    default_alphabets,
    default_table,
    searched_alphabets,
)
from qiskit_sfq.search.locked import ramps
from qiskit_sfq.search.locked.space import Space
from qiskit_sfq.search.shared import search as shared_search
from qiskit_sfq.search.shared.space import SharedSpace
from qiskit_sfq.search.shared.spectators import Neighbour
from qiskit_sfq.search.shared.windows import choose_windows, gentle_windows
from qiskit_sfq.search.table import ScheduleTable, new_table
from qiskit_sfq.search.table_file import describe_device

# Raise this when a change to the model or the search could change a table.
SEARCH_VERSION = 1
SHARED_SEARCH_VERSION = 4
# On a shared clock, the slots in a period of the default patterns and of the paper's.
SHARED_SLOTS = 8
SHIPPED_FOLDER = Path(__file__).parent / "tables"

AlphabetLike = Alphabet | str | Iterable[str] | None


@dataclass(frozen=True)
class TableRequest:
    """A checked description of a table, which costs nothing until :meth:`table` is called."""

    transmon: Transmon
    kick_angle: float
    clock_multiple: int | None
    """None on a shared clock."""
    alphabet: Alphabet | None
    """None stands for the default of a locked clock, which depends on what the search finds."""
    clock_frequency: float | None = None
    kick_width: float = 0.0
    neighbours: tuple[Neighbour, ...] = ()
    """On a shared clock, the qubits that are coupled to this one."""
    kick_price: float = 0.0

    @classmethod
    def of(
        cls,
        transmon: Transmon = Transmon(),
        clock_multiple: int | None = None,
        kick_angle: float = 0.03,
        alphabet: AlphabetLike = None,
        ramp_cycles: int | None = None,
        clock_frequency: float | None = None,
        kick_width: float = 0.0,
        neighbours: tuple[Neighbour, ...] = (),
        harm: KickHarm = HARMLESS,
    ) -> TableRequest:
        kick_price = harm.search_price(checks.kick_angle(kick_angle))
        kick_width = checks.seconds("kick_width", kick_width, 1e-9)
        if clock_multiple is not None:
            clock_multiple = checks.integer("clock_multiple", clock_multiple, 1, MAX_CLOCK_MULTIPLE)
        if clock_frequency is not None:
            clock_frequency = check_shared_clock(transmon, clock_multiple, clock_frequency)
            chosen = _resolve_alphabet(alphabet, ramp_cycles, SHARED_SLOTS)
            chosen = chosen or searched_alphabets(SHARED_SLOTS)[RAMP_BITS]
            device = without_decay(transmon), checks.kick_angle(kick_angle)
            request = cls(*device, None, chosen, clock_frequency, kick_width, neighbours, kick_price)
            shared_search.check_size(request._shared_space(chosen, clock_frequency))
            return request
        chosen = _resolve_alphabet(alphabet, ramp_cycles, clock_multiple or 8)
        if chosen and clock_multiple not in (None, chosen.clock_multiple):
            raise ValueError(
                f"the alphabet's words have {chosen.clock_multiple} ticks, "
                f"but clock_multiple is {clock_multiple}"
            )
        multiple = chosen.clock_multiple if chosen else clock_multiple or 8
        space = Space(transmon, kick_angle, chosen or Alphabet.paper(multiple, 0))
        ramps.check_size(space)
        return cls(space.transmon, space.kick_angle, multiple, chosen, None, kick_width, (), kick_price)

    @property
    def alphabets(self) -> list[Alphabet]:
        """The alphabets that the table may turn out to use."""
        return [self.alphabet] if self.alphabet else default_alphabets(self.clock_multiple, self.kick_angle)

    @property
    def spaces(self) -> list[Space] | list[SharedSpace]:
        """The schedules of each of those alphabets."""
        device = self.transmon, self.kick_angle
        if self.clock_frequency is None:
            return [
                Space(*device, alphabet, kick_width=self.kick_width, kick_price=self.kick_price)
                for alphabet in self.alphabets
            ]
        return [self._shared_space(alphabet, self.clock_frequency) for alphabet in self.alphabets]

    def _shared_space(self, alphabet: Alphabet, clock: float) -> SharedSpace:
        windows = choose_windows(self.transmon, clock)
        if self.neighbours:
            windows += gentle_windows(self.transmon, self.kick_angle, clock)
        return SharedSpace(
            self.transmon,
            self.kick_angle,
            alphabet,
            clock,
            windows,
            kick_width=self.kick_width,
            kick_price=self.kick_price,
        )

    @cached_property
    def max_duration(self) -> float:
        """A bound on the length of one schedule, in s."""
        return max(space.max_duration for space in self.spaces)

    @property
    def exhaustive(self) -> bool:
        """Whether the search computes every schedule, whichever alphabet it settles on."""
        return all(space.exhaustive for space in self.spaces)

    @cached_property
    def key(self) -> str:
        """A digest of everything that the table depends on."""
        device = describe_device(self.transmon, self.kick_angle, self.kick_width, self.kick_price)
        alphabets = [alphabet.to_dict() for alphabet in self.alphabets]
        if self.clock_frequency is None:
            return digest([ScheduleTable.format_version, SEARCH_VERSION, device, alphabets])
        coupled = [
            [other.frequency, other.anharmonicity, other.levels, other.model, j * weight**0.5]
            for other, j, weight, _ in self.neighbours
        ]
        return digest([self.clock_frequency, SHARED_SEARCH_VERSION, device, alphabets, *coupled])

    def search(self) -> ScheduleTable:
        """Build the table anew."""
        if self.alphabet is None and self.clock_multiple is not None:
            if self.kick_price:
                # The driver does not change the alphabet, and so not the controller.
                blind = replace(self, kick_price=0.0).search()
                return new_table(replace(blind.space, kick_price=self.kick_price))
            return default_table(self.transmon, self.kick_angle, self.clock_multiple, self.kick_width)
        return new_table(self.spaces[0], self.neighbours)

    def table(self) -> ScheduleTable:
        """The stored table if there is a sound one, or else a new one, which is then cached."""
        return _stored_or_new(self, cache_folder())


def check_shared_clock(transmon: Transmon, clock_multiple: int | None, clock_frequency: float) -> float:
    """Return the frequency of a shared clock that can drive this qubit."""
    clock_frequency = checks.frequency("clock_frequency", clock_frequency)
    check_ticks_per_period(clock_frequency / check_transmon(transmon).frequency, clock_multiple)
    return clock_frequency


def build_table(
    transmon: Transmon = Transmon(),
    *,
    clock_multiple: int | None = None,
    kick_angle: float = 0.03,
    alphabet: AlphabetLike = None,
    ramp_cycles: int | None = None,
    clock_frequency: float | None = None,
    kick_width: float = 0.0,
    kick_loss: float = 0.0,
    kick_dephasing: float = 0.0,
    cache: bool = True,
) -> ScheduleTable:
    """The lookup table for a device. It warns if some angle falls short of 99.9%.

    Args:
        transmon: The qubit.
        clock_multiple: Clock ticks in one qubit period. The default is the alphabet's, or 8.
        kick_angle: The rotation by one kick, in rad.
        alphabet: ``"paper"``, your own words, or an :class:`Alphabet`. Leave this and
            ``ramp_cycles`` out for the best table that we have.
        ramp_cycles: The ramp's length for ``"paper"`` or your own words; 5 if left out. Given
            alone, it means the paper's alphabet.
        clock_frequency: In Hz: a shared clock, in place of one that is locked to the qubit.
        kick_width: The full width at half maximum of Gaussian kicks, in s. Zero is instantaneous.
        kick_loss: The chance that a kick makes its qubit fall from 1 to 0.
        kick_dephasing: The share of the qubit's coherence that a kick destroys besides. With either,
            the table prefers schedules with few kicks.
        cache: False searches anew, and neither reads nor writes the disk.
    """
    harm = KickHarm.checked(kick_loss, kick_dephasing)
    request = TableRequest.of(
        transmon, clock_multiple, kick_angle, alphabet, ramp_cycles, clock_frequency, kick_width, harm=harm
    )
    table = request.table() if cache else request.search()
    table.warn_if_poor()
    return table


def _resolve_alphabet(
    alphabet: AlphabetLike, ramp_cycles: int | None, clock_multiple: int
) -> Alphabet | None:
    if ramp_cycles is not None:
        ramp_cycles = checks.integer("ramp_cycles", ramp_cycles)
    if isinstance(alphabet, Alphabet):
        if ramp_cycles not in (None, alphabet.ramp_cycles):
            raise ValueError(f"ramp_cycles is {ramp_cycles}, but the Alphabet has {alphabet.ramp_cycles}")
        return alphabet
    if alphabet is None and ramp_cycles is None:
        return None
    cycles = PAPER_CYCLES if ramp_cycles is None else ramp_cycles
    if alphabet is None or (isinstance(alphabet, str) and alphabet == "paper"):
        return Alphabet.paper(clock_multiple, cycles)
    if isinstance(alphabet, str) and any(character.isalpha() for character in alphabet):
        raise ValueError(f"alphabet must be 'paper' or words of 0 and 1, got {alphabet!r}")
    return Alphabet.uniform(alphabet, cycles)


@lru_cache(maxsize=1)
def shipped_requests() -> dict[TableRequest, str]:
    """The tables in the package, with their file names."""
    names = {}
    for multiple in PAPER_CLOCKS:
        names[TableRequest.of(clock_multiple=multiple)] = f"{multiple}x-default.json"
        for cycles in range(PAPER_CYCLES + 1):
            names[TableRequest.of(clock_multiple=multiple, ramp_cycles=cycles)] = (
                f"{multiple}x-paper-{cycles}.json"
            )
    return names


def write_shipped_tables(folder: PathLike) -> list[Path]:
    """Search anew for every table that the package ships, and save them in ``folder``."""
    folder = resolve(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for request, name in shipped_requests().items():
        request.search().save(Path(folder, name))
    return [Path(folder, name) for name in shipped_requests().values()]


@lru_cache(maxsize=256)
def _stored_or_new(request: TableRequest, folder: Path) -> ScheduleTable:
    def load(path: Path) -> ScheduleTable:
        table = ScheduleTable.load(path)
        if table.space not in request.spaces:
            raise ValueError("it is for another device")
        return table

    if shipped := shipped_requests().get(request):
        with suppress(OSError, ValueError):
            return load(SHIPPED_FOLDER / shipped)
    return cached(folder / f"{request.key}.json", load, request.search, ScheduleTable.save)
