"""Where a table comes from: the package, the disk cache, or a new search."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from qiskit_sfq import _checks
from qiskit_sfq._files import PathLike, digest
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.alphabet import MAX_CLOCK_MULTIPLE, PAPER_CLOCKS, PAPER_CYCLES, Alphabet
from qiskit_sfq.search.defaults import default_alphabets, default_table
from qiskit_sfq.search.ramps import check_size, is_exhaustive
from qiskit_sfq.search.space import Space
from qiskit_sfq.search.table import FORMAT_VERSION, ScheduleTable, describe_device, new_table

# Raise this when a change to the model or the search could change a table.
SEARCH_VERSION = 1
SHIPPED_FOLDER = Path(__file__).parent / "tables"

AlphabetLike = Alphabet | str | Iterable[str] | None


@dataclass(frozen=True)
class TableRequest:
    """A checked description of a table, which costs nothing until :meth:`table` is called."""

    transmon: Transmon
    kick_angle: float
    clock_multiple: int
    alphabet: Alphabet | None

    @classmethod
    def of(
        cls,
        transmon: Transmon = Transmon(),
        clock_multiple: int | None = None,
        kick_angle: float = 0.03,
        alphabet: AlphabetLike = None,
        ramp_cycles: int | None = None,
    ) -> TableRequest:
        if clock_multiple is not None:
            clock_multiple = _checks.integer("clock_multiple", clock_multiple, 1, MAX_CLOCK_MULTIPLE)
        chosen = _resolve_alphabet(alphabet, ramp_cycles, clock_multiple or 8)
        if chosen and clock_multiple not in (None, chosen.clock_multiple):
            raise ValueError(
                f"the alphabet's words have {chosen.clock_multiple} ticks, "
                f"but clock_multiple is {clock_multiple}"
            )
        multiple = chosen.clock_multiple if chosen else clock_multiple or 8
        space = Space(transmon, kick_angle, chosen or Alphabet.paper(multiple, 0))
        check_size(space)
        return cls(space.transmon, space.kick_angle, multiple, chosen)

    @property
    def alphabets(self) -> list[Alphabet]:
        """The alphabets that the table may turn out to use."""
        return [self.alphabet] if self.alphabet else default_alphabets(self.clock_multiple, self.kick_angle)

    @property
    def max_duration(self) -> float:
        """A bound on the length of one schedule, in s."""
        return max(Space(self.transmon, self.kick_angle, a).max_duration for a in self.alphabets)

    @property
    def exhaustive(self) -> bool:
        """Whether the search tries every schedule, whichever alphabet it settles on."""
        return all(is_exhaustive(Space(self.transmon, self.kick_angle, a)) for a in self.alphabets)

    @cached_property
    def key(self) -> str:
        """A digest of everything that the table depends on."""
        device = describe_device(self.transmon, self.kick_angle)
        return digest([FORMAT_VERSION, SEARCH_VERSION, device, [a.to_dict() for a in self.alphabets]])

    def search(self) -> ScheduleTable:
        """Build the table anew."""
        if self.alphabet is None:
            return default_table(self.transmon, self.kick_angle, self.clock_multiple)
        return new_table(Space(self.transmon, self.kick_angle, self.alphabet))

    def table(self) -> ScheduleTable:
        """The stored table if there is a sound one, or else a new one, which is then cached."""
        return _stored_or_new(self, cache_folder())


def build_table(
    transmon: Transmon = Transmon(),
    *,
    clock_multiple: int | None = None,
    kick_angle: float = 0.03,
    alphabet: AlphabetLike = None,
    ramp_cycles: int | None = None,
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
        cache: False searches anew, and neither reads nor writes the disk.
    """
    request = TableRequest.of(transmon, clock_multiple, kick_angle, alphabet, ramp_cycles)
    table = request.table() if cache else request.search()
    table.warn_if_poor()
    return table


def _resolve_alphabet(
    alphabet: AlphabetLike, ramp_cycles: int | None, clock_multiple: int
) -> Alphabet | None:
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


def cache_folder() -> Path:
    """``QISKIT_SFQ_CACHE`` if set, or else the user's cache folder."""
    from platformdirs import user_cache_dir

    return Path(os.environ.get("QISKIT_SFQ_CACHE") or user_cache_dir("qiskit-sfq"))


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
    Path(folder).mkdir(parents=True, exist_ok=True)
    for request, name in shipped_requests().items():
        request.search().save(Path(folder, name))
    return [Path(folder, name) for name in shipped_requests().values()]


@lru_cache(maxsize=256)
def _stored_or_new(request: TableRequest, folder: Path) -> ScheduleTable:
    cached = folder / f"{request.key}.json"
    shipped = shipped_requests().get(request)
    # A damaged, foreign or unreadable file only costs a search.
    for path in [SHIPPED_FOLDER / shipped, cached] if shipped else [cached]:
        with suppress(OSError, ValueError):
            table = ScheduleTable.load(path)
            if (table.transmon, table.kick_angle) == (request.transmon, request.kick_angle) and (
                table.alphabet in request.alphabets
            ):
                return table
    table = request.search()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        table.save(cached)
    return table
