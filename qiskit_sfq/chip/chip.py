"""The description of a whole device."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import PathLike
from qiskit_sfq.chip.bare import bare_qubits, dressed_qubit
from qiskit_sfq.chip.cells import Cell, IdleChip, bare_parts, check_cells
from qiskit_sfq.chip.clock import MAX_CLOCK_MULTIPLE, MIN_TICKS_PER_PERIOD, Clock, check_ticks_per_period
from qiskit_sfq.chip.csv_file import read_tables
from qiskit_sfq.chip.file import chip_from_dict, chip_to_dict, load_chip, save_chip
from qiskit_sfq.chip.parts import (
    MAX_QUBITS,
    MAX_STAND_IN_DURATION,
    MAX_STAND_IN_ERROR,
    ChipQubit,
    Coupler,
    check_couplers,
    check_edges,
    check_names,
    couplers_of,
    set_checked,
)
from qiskit_sfq.chip.pattern import patterned
from qiskit_sfq.chip.summary import describe_chip
from qiskit_sfq.chip.tunable import TunableCoupler
from qiskit_sfq.physics.coupled_basis import check_pair
from qiskit_sfq.physics.kicks import check_kick_width
from qiskit_sfq.physics.transmon import Transmon

DEFAULT_CLOCK_MULTIPLE = 8
_PLAN_ADVICE = ". No gate can be played until then; qiskit-sfq plan or plan_frequencies chooses frequencies"


class StandIn(NamedTuple):
    """A CZ that is ideal on the qubit levels, apart from a stated error."""

    duration: float
    error: float


@dataclass(frozen=True, init=False)
class Chip:
    """A device: its qubits, how they are clocked, and its couplers.

    Args:
        qubits: A list with a :class:`ChipQubit` or a :class:`Transmon` for each qubit. One that is
            not in a list stands for as many like qubits as a circuit needs.
        clock_frequency: In Hz: one clock that all the qubits share.
        clock_multiple: Without a shared clock, each qubit has a clock of its own that ticks this
            many times in its period. The default is 8.
        couplers: The pairs that can have a two-qubit gate. None gives every pair a stand-in.
        couplings: A short way to give ``couplers``: J in Hz for each pair, such as ``{(0, 1): 2e6}``.
        cz_duration: The length of a stand-in CZ, in s, unless its coupler gives another.
        cz_error: Its average gate error, likewise.
        measure_duration: The length of a measurement or a reset, in s.
        names: Your own name for each qubit, such as ``["D1", "Z1"]``. Circuits still use the numbers.
    """

    qubits: tuple[ChipQubit, ...]
    """One entry for each qubit, or a single one for all if :attr:`num_qubits` is None."""
    num_qubits: int | None
    clock_frequency: float | None
    clock_multiple: int | None
    couplers: tuple[Coupler, ...] | None
    cz_duration: float
    cz_error: float
    measure_duration: float
    names: tuple[str, ...] | None

    def __init__(
        self,
        qubits: ChipQubit | Transmon | Iterable[ChipQubit | Transmon] = ChipQubit(),
        *,
        clock_frequency: float | None = None,
        clock_multiple: int | None = None,
        couplers: Iterable[Coupler] | None = None,
        couplings: Mapping[tuple[int, int], float] | None = None,
        cz_duration: float = 40e-9,
        cz_error: float = 0.0,
        measure_duration: float = 0.0,
        names: Iterable[str] | None = None,
    ) -> None:
        if couplings is not None:
            if couplers is not None:
                raise ValueError("couplings is a short way to give couplers: give only one of the two")
            couplers = couplers_of(couplings)
        if isinstance(qubits, Iterable):
            listed = tuple(map(_as_qubit, qubits))
            count: int | None = checks.integer("the number of qubits", len(listed), 1, MAX_QUBITS)
        else:
            listed, count = (_as_qubit(qubits),), None
        set_checked(
            self,
            qubits=listed,
            num_qubits=count,
            names=None if names is None else check_names(names, count),
            couplers=None if couplers is None else check_couplers(couplers, count),
            cz_duration=checks.seconds("cz_duration", cz_duration, MAX_STAND_IN_DURATION),
            cz_error=checks.error("cz_error", cz_error, MAX_STAND_IN_ERROR),
            measure_duration=checks.seconds("measure_duration", measure_duration, MAX_STAND_IN_DURATION),
        )
        self._set_clock(clock_frequency, clock_multiple)
        self._check_couplings(clock_multiple)

    def _set_clock(self, frequency: float | None, multiple: int | None) -> None:
        if multiple is not None:
            multiple = checks.integer("clock_multiple", multiple, MIN_TICKS_PER_PERIOD, MAX_CLOCK_MULTIPLE)
        if frequency is None:
            set_checked(self, clock_frequency=None, clock_multiple=multiple or DEFAULT_CLOCK_MULTIPLE)
        else:
            frequency = checks.frequency("clock_frequency", frequency)
            checks.warn_if_angular("clock_frequency", frequency)
            for index, qubit in enumerate(self.qubits):
                check_ticks_per_period(
                    frequency / qubit.transmon.frequency, multiple, f"qubit {self.name(index)}"
                )
            set_checked(self, clock_frequency=frequency, clock_multiple=None)
        for index, qubit in enumerate(self.qubits):
            check_kick_width(qubit.kick_width, self.clock(index).frequency)

    def _check_couplings(self, multiple: int | None) -> None:
        if self.clock_frequency is None and any(c.strength is not None for c in self.couplers or ()):
            advice = "give clock_frequency, such as 40e9"
            if multiple is not None:
                advice = "leave out clock_multiple, which puts locked clocks in the place of clock_frequency"
            raise ValueError(
                "couplings need a shared clock, because a two-qubit gate "
                + (
                    "steps its flux on it"
                    if self.has_tunable_couplers
                    else "drives one qubit at the other's frequency"
                )
                + f": {advice}"
            )
        check_cells(self.qubits, self._couplers)

    @cached_property
    def _collision(self) -> str | None:
        """What is wrong with the first coupled pair whose qubits have no states of their own, if any."""
        for (first, second), coupler in self._couplers.items():
            if coupler.strength and not coupler.tunable:
                transmons = self.qubits[first].transmon, self.qubits[second].transmon
                try:
                    check_pair(*transmons, coupler.strength, (self.name(first), self.name(second)))
                except ValueError as error:
                    return str(error)
        return None

    def replace(self, **changes: Any) -> Chip:
        """A copy with some of the arguments changed. A new clock takes the place of the old one.

        The names are kept unless the number of qubits changes.
        """
        names = ["cz_duration", "cz_error", "measure_duration"]
        if isinstance(changes.get("qubits"), Iterable):
            changes["qubits"] = tuple(changes["qubits"])
        if isinstance(qubits := changes.get("qubits", self.qubits), tuple) and len(qubits) == self.num_qubits:
            names.append("names")
        if changes.get("couplings") is None:
            names.append("couplers")
        if not {"clock_frequency", "clock_multiple"} & changes.keys():
            names += ["clock_frequency", "clock_multiple"]
        kept = {name: getattr(self, name) for name in names}
        kept["qubits"] = self.qubits if self.num_qubits else self.qubits[0]
        return Chip(**(kept | changes))

    def save(self, path: PathLike) -> None:
        """Write the chip as JSON that a person can edit."""
        save_chip(self, path)

    @classmethod
    def load(cls, path: PathLike) -> Chip:
        """Read a chip file, whose values may have units, such as ``"4.85 GHz"``."""
        return load_chip(path, cls)

    @classmethod
    def from_csv(
        cls,
        qubits: PathLike,
        couplers: PathLike | None = None,
        *,
        clock_frequency: float | None = None,
        strength: float | None = None,
        dressed: bool = False,
        defaults: Mapping[str, Any] | None = None,
        published_readout: bool = False,
    ) -> Chip:
        """Read tables that a spreadsheet saved, or IBM's calibration download.

        Warnings name the columns that are not used, and whatever was assumed. A cell with two plausible
        readings is refused, with its row and column. The rules are:

        * A unit comes from the cell, the title or a row below the titles. With none, it is the one unit
          that makes the whole column plausible; ``kick_loss`` and ``kick_dephasing`` are then fractions.
        * ``4,850`` and ``4.850`` are decimals or thousands, whichever is plausible. If both are, the
          table's other numbers decide.
        * Qubits named like ``3``, ``Q3`` or ``q_3`` are put in order, and numbered from 0 with no gaps.
          Names such as ``A`` go by row.
        * A coupler's qubits are in two columns, or in one called ``Pair`` with cells such as ``Q0-Q1``.
        * A coupler with a ``Coupler frequency`` is tunable, and its J is the direct one. It also needs a
          ``Coupler anharmonicity``, and ``J A`` and ``J B`` to its first and second qubit. ``Idle flux``,
          ``Flux step``, ``Steps``, ``Rise time``, ``Coupler T1`` and ``Coupler T2`` are optional.
        * Anharmonicities that are all positive are taken as negative.
        * An empty cell takes its value from ``defaults``, or else its column's worst. A frequency, an
          anharmonicity and a J must be given.
        * A qubit or a coupler that is listed twice is refused, unless the values agree.
        * Headings, empty rows, ``#`` comments and totals are left out.
        * IBM's gate errors are not used. A qubit that is not operational gets no couplers, and a T2 above
          2 T1 is lowered to that.

        Commas, semicolons, tabs, bars or spaces may separate the cells. A file may be in UTF-8, UTF-16 or
        Windows-1252, and have up to 4 MiB, 100,000 lines and 200 columns.

        Args:
            qubits: A CSV file or an Excel workbook, with a row or a column for each qubit. It may also hold
                the couplers.
            couplers: Likewise, with a row for each coupler, or a matrix of J.
            clock_frequency: The shared clock, in Hz. Couplers that have a J need it.
            strength: J in Hz for each coupler that has none, as in IBM's download.
            dressed: Whether the frequencies and anharmonicities are those that a lab measures, which
                the neighbours have shifted. They are then converted to the bare ones that a chip lists,
                so that :meth:`dressed` gives them back to within 1 Hz. J and the kick angle stay as given.
                The neighbours' shifts are simply added. That is right to about 100 Hz, or to a few kHz
                where two neighbours of one qubit are only 1 MHz apart. Nearer than that, the error grows
                to the size of the shift itself.
            defaults: Values for empty cells and missing columns, such as ``{"anharmonicity": -310e6}``.
            published_readout: Whether the longest ``Readout length`` becomes ``measure_duration``, which is
                also the length of a reset. Readout errors are always read.
        """
        dressed = checks.choice("dressed", dressed, (False, True))
        timed = checks.choice("published_readout", published_readout, (False, True))
        read = read_tables(qubits, couplers, strength, dressed, defaults or {}, timed)
        chip = cls(**read if clock_frequency is None else read | {"clock_frequency": clock_frequency})
        if not dressed:
            return chip
        if not chip.is_coupled:
            raise ValueError("dressed frequencies can be converted only with J: give couplers that have one")
        check_playable(chip, ". Such frequencies cannot be dressed ones")
        if chip.has_tunable_couplers:
            return chip.replace(qubits=bare_parts(chip.qubits, chip.couplers or (), charges=False)[0])
        return chip.replace(qubits=bare_qubits(chip.qubits, chip.neighbours, kick_angles=False))

    @classmethod
    def with_tunable_couplers(
        cls,
        coupling_map: Iterable[Iterable[int]],
        *,
        clock_frequency: float = 40e9,
        num_qubits: int | None = None,
        t1: float | None = None,
        t2: float | None = None,
        coupler_t1: float | None = None,
        coupler_t2: float | None = None,
        rise_time: float = 0.0,
        levels: int = Transmon.levels,
        measure_duration: float = 0.0,
        **drive: Any,
    ) -> Chip:
        """A ready chip with a tunable coupler on every edge, and little ZZ at idle.

        Neighbours are near 5.26 and 4.61 GHz, which suits a 40 GHz clock, and the couplers idle at 6.74 GHz.
        A map with a ring of odd length also has qubits near 5.91 GHz. One that needs a fourth band of
        frequency is refused.

        Args:
            coupling_map: Pairs of qubits, or a Qiskit ``CouplingMap``.
            clock_frequency: The shared clock, in Hz.
            num_qubits: The default is just enough for the map.
            t1: Every qubit's relaxation time, in s.
            t2: Every qubit's coherence time, in s.
            coupler_t1: The couplers' relaxation time. With neither of their times, they have the qubits'.
            coupler_t2: The couplers' coherence time.
            rise_time: The time that a step of flux takes, in s.
            levels: How many levels of each qubit are kept.
            measure_duration: The length of a measurement or a reset, in s.
            drive: Arguments of :class:`ChipQubit` for every qubit, such as ``kick_loss`` or
                ``readout_error``. ``kick_angle`` is that of the dressed qubit.
        """
        edges = check_edges(coupling_map)
        needed = max(second for _, second in edges) + 1
        count = checks.integer("num_qubits", needed if num_qubits is None else num_qubits, needed, MAX_QUBITS)
        qubit = ChipQubit(Transmon(levels=levels, t1=t1, t2=t2), **drive)
        if coupler_t1 is None and coupler_t2 is None:
            coupler_t1, coupler_t2 = t1, t2
        qubits, couplers = patterned(edges, count, qubit, rise_time=rise_time, t1=coupler_t1, t2=coupler_t2)
        return cls(
            qubits, couplers=couplers, clock_frequency=clock_frequency, measure_duration=measure_duration
        )

    def to_dict(self) -> dict[str, Any]:
        """The content of the chip's file, with plain numbers in SI units."""
        return chip_to_dict(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Chip:
        """The chip that the content of a chip file describes."""
        return chip_from_dict(data, cls)

    def __str__(self) -> str:
        return describe_chip(self)

    def with_stand_ins(self) -> Chip:
        """A copy in which each coupler that has a J has the stand-in CZ instead."""
        if self.couplers is None:
            return self
        return self.replace(couplers=[replace(c, strength=None, tunable=None) for c in self.couplers])

    def qubit(self, index: int) -> ChipQubit:
        """The qubit with this number."""
        return self.qubits[index if self.num_qubits else 0]

    def name(self, qubit: int) -> str:
        """A qubit's name, or its number as text if the chip has no names."""
        return self.names[qubit] if self.names else str(qubit)

    def clock(self, qubit: int) -> Clock:
        """The clock that drives a qubit."""
        return self._clocks[qubit if self.num_qubits else 0]

    def rotating_frame(self, qubit: int, tick: int) -> float:
        """How far a qubit has precessed about Z by ``tick``, in rad, apart from whole turns.

        Gates are meant in the frame that turns with it. On a locked clock they start and end on
        whole periods, where this angle is zero.
        """
        if self.clock_frequency is None:
            return 0.0
        if qubit not in self._turns_per_tick:
            self._turns_per_tick[qubit] = self.dressed(qubit).transmon.frequency / self.clock_frequency
        return math.tau * (tick * self._turns_per_tick[qubit] % 1.0)

    def coupler(self, first: int, second: int) -> Coupler | None:
        """The coupler between two qubits, or None if they have none."""
        pair = min(first, second), max(first, second)
        return Coupler(pair) if self.couplers is None else self._couplers.get(pair)

    def stand_in(self, first: int, second: int) -> StandIn:
        """The duration and the error of the stand-in CZ between two qubits."""
        own = self._couplers.get((min(first, second), max(first, second)))
        return StandIn(
            self.cz_duration if own is None or own.duration is None else own.duration,
            self.cz_error if own is None or own.error is None else own.error,
        )

    def neighbours(self, qubit: int) -> dict[int, float]:
        """The qubits that are always coupled to this one, each with its direct J in Hz."""
        return dict(self._neighbours.get(qubit, {}))

    @property
    def is_coupled(self) -> bool:
        """Whether any coupler has a J other than zero."""
        return bool(self._neighbours)

    @cached_property
    def has_tunable_couplers(self) -> bool:
        """Whether any coupler is tunable."""
        return any(coupler.tunable for coupler in self.couplers or ())

    def tunable(self, first: int, second: int) -> TunableCoupler | None:
        """The tunable coupler of two qubits, if any, with its idle flux chosen and its ends in this order."""
        coupler = self.coupler(first, second)
        return self._idle.links[first][second].tunable if coupler and coupler.tunable else None

    def cell(self, first: int, second: int, apart_from: Collection[int] = ()) -> Cell:
        """Two qubits and their tunable coupler, as the rest of the chip shifts them.

        Args:
            first: One qubit.
            second: The other.
            apart_from: Neighbours to leave out with their couplers, as for :meth:`dressed`.
        """
        if self.tunable(first, second) is None:
            raise ValueError(f"qubits {self.name(first)} and {self.name(second)} have no tunable coupler")
        return self._idle.cell(first, second, apart_from, self.clock(first).frequency)

    def dressed(self, qubit: int, *, apart_from: Collection[int] = ()) -> ChipQubit:
        """A qubit with the shifts that its neighbours and couplers, in their ground states, give it.

        Args:
            qubit: Its number.
            apart_from: Neighbours to leave out with their couplers, for a calculation that holds them itself.
        """
        if self.has_tunable_couplers and self._idle.has_tunable(qubit):
            return self._idle.dressed(qubit, apart_from)
        kept = [(self.qubit(q), j) for q, j in self.neighbours(qubit).items() if q not in apart_from]
        return dressed_qubit(self.qubit(qubit), kept)

    @cached_property
    def _idle(self) -> IdleChip:
        return IdleChip(self.qubits, self.couplers or ())

    @cached_property
    def _clocks(self) -> list[Clock]:
        if self.clock_frequency is not None:
            return [Clock(self.clock_frequency, 1)] * len(self.qubits)
        assert self.clock_multiple is not None
        return [Clock(self.clock_multiple * q.transmon.frequency, self.clock_multiple) for q in self.qubits]

    @cached_property
    def _turns_per_tick(self) -> dict[int, float]:
        return {}

    @cached_property
    def _couplers(self) -> dict[tuple[int, int], Coupler]:
        return {coupler.qubits: coupler for coupler in self.couplers or ()}

    @cached_property
    def _neighbours(self) -> dict[int, dict[int, float]]:
        neighbours: dict[int, dict[int, float]] = {}
        for (first, second), coupler in self._couplers.items():
            if coupler.is_coupled:
                neighbours.setdefault(first, {})[second] = coupler.strength or 0.0
                neighbours.setdefault(second, {})[first] = coupler.strength or 0.0
        return neighbours


def check_chip(value: object, name: str = "chip") -> Chip:
    """Return ``value`` if it is a Chip."""
    if not isinstance(value, Chip):
        raise TypeError(f"{name} must be a Chip, got {value!r}; for a file use Chip.load(path)")
    return value


def check_playable(chip: Chip, advice: str = _PLAN_ADVICE) -> Chip:
    """Return ``chip`` if gates can be played on it. Any other can still be diagnosed and planned."""
    if chip._collision:
        raise ValueError(chip._collision + advice)
    return chip


def refuse_tunable(chip: Chip, name: str, reason: str) -> None:
    """Stop a function that knows only fixed couplers."""
    if chip.has_tunable_couplers:
        raise ValueError(f"{name} cannot yet handle a chip with tunable couplers: {reason}")


def _as_qubit(value: object) -> ChipQubit:
    if isinstance(value, Transmon):
        return ChipQubit(value)
    if not isinstance(value, ChipQubit):
        raise TypeError(f"a chip's qubit must be a ChipQubit or a Transmon, got {value!r}")
    return value
