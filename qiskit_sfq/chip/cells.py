"""A chip's tunable couplers at idle: the flux that they rest at, and what they do to the qubits.

A *cell* is two qubits and the tunable coupler between them. Dressed values are rounded to whole Hz, and a
cell is worked out from those alone. So like cells are equal wherever they lie, and share their searches.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.bare import tuned, tuning
from qiskit_sfq.chip.parts import ChipQubit, Coupler
from qiskit_sfq.chip.tunable import TunableCoupler, bridge, turned
from qiskit_sfq.physics.coupled_basis import mixed_states
from qiskit_sfq.physics.idle_coupler import (
    MAX_COUPLERS,
    Bridge,
    Dressing,
    by_couplers,
    by_neighbour,
    cell_basis,
    dressing_of,
    resting_basis,
)
from qiskit_sfq.physics.transmon import Transmon, without_decay

# The idle flux is sought on a grid this fine, and no nearer to a qubit than so many times their J.
_FLUX_GRID = 0.01
_LEAST_DETUNING = 5
_ZZ_LEVELS = 5
_MAX_STEPS = 30
# In Hz, Hz and as a share of the charge: so near that a dressed value rounds to the one wanted.
_CLOSE_ENOUGH = np.array([0.2, 0.2, 1e-9])


class Cell(NamedTuple):
    """Two qubits, their direct J and their tunable coupler, as the rest of the chip leaves them.

    The rest shifts each qubit, and scales its charge and so every J to it. The idle flux is a number.
    """

    first: ChipQubit
    second: ChipQubit
    strength: float
    tunable: TunableCoupler
    clock_frequency: float


class Link(NamedTuple):
    """A coupler as one of its qubits sees it: that qubit is the tunable coupler's first."""

    strength: float
    tunable: TunableCoupler | None


class IdleChip:
    """The qubits of a chip that has tunable couplers, and each one's links to its neighbours."""

    def __init__(self, qubits: Sequence[ChipQubit], couplers: Sequence[Coupler]) -> None:
        self.qubits = qubits
        self.links: dict[int, dict[int, Link]] = {qubit: {} for qubit in range(len(qubits))}
        self._cells: dict[tuple[int, int, frozenset[int], float], Cell] = {}
        self._dressings: dict[tuple[int, frozenset[int]], Dressing] = {}
        for coupler in couplers:
            if coupler.is_coupled:
                self._link(coupler, coupler.tunable)
        for qubit in self.links:
            if (count := len(self._couplers_on(qubit))) > MAX_COUPLERS:
                raise ValueError(
                    f"qubit {qubit} has {count} tunable couplers, and the limit is {MAX_COUPLERS}"
                )
        tunables = {coupler: coupler.tunable for coupler in couplers if coupler.tunable}
        # The second round allows for how the first round's fluxes have moved the qubits.
        for _ in range(2):
            fluxes = {c: self._least_zz(c, own) for c, own in tunables.items() if own.idle_flux is None}
            for coupler, flux in fluxes.items():
                self._link(coupler, replace(tunables[coupler], idle_flux=flux))

    def _link(self, coupler: Coupler, tunable: TunableCoupler | None) -> None:
        first, second = coupler.qubits
        self.links[first][second] = Link(coupler.strength or 0.0, tunable)
        self.links[second][first] = Link(coupler.strength or 0.0, tunable and turned(tunable))

    def _least_zz(self, coupler: Coupler, tunable: TunableCoupler) -> float:
        first, second = coupler.qubits
        (one, a), (other, b) = self._roughly(first, {second}), self._roughly(second, {first})
        return least_zz_flux(one, other, (coupler.strength or 0.0) * a * b, _scaled(tunable, a, b))

    def _couplers_on(self, qubit: int, apart_from: Collection[int] = ()) -> list[tuple[Transmon, float]]:
        links = (link for other, link in self.links[qubit].items() if other not in apart_from)
        bridges = (bridge(link.tunable) for link in links if link.tunable)
        return sorted(((b.transmon, b.strengths[0]) for b in bridges), key=lambda c: (c[0].frequency, c[1]))

    def _roughly(self, qubit: int, apart_from: Collection[int]) -> tuple[Transmon, float]:
        """A qubit beside its other couplers to the nearest MHz, and the factor on its charge."""
        own = without_decay(self.qubits[qubit].transmon)
        if not (couplers := self._couplers_on(qubit, apart_from)):
            return own, 1.0
        own = _to_megahertz(own, Dressing())
        rounded = tuple((coupler, round(strength, -5)) for coupler, strength in couplers)
        dressing = by_couplers(own, rounded)
        return _to_megahertz(own, dressing), round(dressing.factor, 4)

    def has_tunable(self, qubit: int) -> bool:
        """Whether a tunable coupler is on this qubit or on a neighbour."""
        return any(link.tunable for near in self.links[qubit] for link in self.links[near].values())

    def dressing(self, qubit: int, apart_from: Collection[int] = ()) -> Dressing:
        """What a qubit's couplers and neighbours do to it, without those in ``apart_from``."""
        key = qubit, frozenset(self.links[qubit].keys() & apart_from)
        if key not in self._dressings:
            own = without_decay(self.qubits[qubit].transmon)
            total = by_couplers(own, tuple(self._couplers_on(qubit, apart_from)))
            for other in self.links[qubit]:
                if other not in apart_from:
                    total = total.then(self._by_neighbour(qubit, other, apart_from))
            self._dressings[key] = total
        return self._dressings[key]

    def _by_neighbour(self, qubit: int, other: int, apart_from: Collection[int]) -> Dressing:
        strength, tunable = self.links[qubit][other]
        (one, a), (two, b) = self._roughly(qubit, {other, *apart_from}), self._roughly(other, {qubit})
        if tunable is None:
            # Fixed neighbours may be only a few MHz apart, so they cannot be rounded.
            one, two = self._beside_couplers(qubit, apart_from), self._beside_couplers(other, ())
            return by_neighbour(one, two, strength * a * b, None)
        # Four digits of each J move this small part by some Hz, and let like cells share it.
        coupler, (to_one, to_two) = bridge(tunable)
        strength, to_one, to_two = (float(f"{j:.4g}") for j in (strength * a * b, to_one * a, to_two * b))
        return by_neighbour(one, two, strength, Bridge(coupler, (to_one, to_two)))

    def _beside_couplers(self, qubit: int, apart_from: Collection[int]) -> Transmon:
        own = without_decay(self.qubits[qubit].transmon)
        return moved(ChipQubit(own), by_couplers(own, tuple(self._couplers_on(qubit, apart_from)))).transmon

    def dressed(self, qubit: int, apart_from: Collection[int] = ()) -> ChipQubit:
        """The qubit with its :meth:`dressing`."""
        if all(other in apart_from for other in self.links[qubit]):
            return self.qubits[qubit]
        return moved(self.qubits[qubit], self.dressing(qubit, apart_from))

    def cell(self, first: int, second: int, apart_from: Collection[int], clock_frequency: float) -> Cell:
        """The cell that, alone, has the two dressed qubits that the chip has."""
        if (key := (first, second, frozenset(apart_from), clock_frequency)) not in self._cells:
            self._cells[key] = self._new_cell(*key)
        return self._cells[key]

    def _new_cell(self, first: int, second: int, apart_from: Collection[int], clock_frequency: float) -> Cell:
        strength, tunable = self.links[first][second]
        assert tunable is not None
        if {*self.links[first], *self.links[second]} <= {first, second, *apart_from}:
            return Cell(self.qubits[first], self.qubits[second], strength, tunable, clock_frequency)
        left_out = set(apart_from) - {first, second}
        a, b = (self.dressing(qubit, left_out).factor for qubit in (first, second))
        ends = self.dressed(first, left_out), self.dressed(second, left_out)
        return undressed(Cell(*ends, _whole(strength * a * b), _scaled(tunable, a, b), clock_frequency))


def moved(qubit: ChipQubit, dressing: Dressing) -> ChipQubit:
    """A qubit with a dressing, rounded."""
    own = qubit.transmon
    transmon = replace(
        own,
        frequency=_whole(own.frequency + dressing.frequency),
        anharmonicity=_whole(own.anharmonicity + dressing.anharmonicity),
    )
    return replace(qubit, transmon=transmon, kick_angle=float(f"{qubit.kick_angle * dressing.factor:.8g}"))


@lru_cache(maxsize=4096)
def undressed(dressed: Cell) -> Cell:
    """The cell whose own coupler gives its qubits these values, and scales its three J to these."""
    cell = dressed
    for _ in range(_MAX_STEPS):
        transmons = cell.first.transmon, cell.second.transmon
        basis = resting_basis(*transmons, cell.strength, bridge(cell.tunable))
        one, other = (Dressing().then(dressing_of(transmons[place], basis, place), -1) for place in (0, 1))
        before, cell = (
            cell,
            Cell(
                moved(dressed.first, one),
                moved(dressed.second, other),
                _whole(dressed.strength * one.factor * other.factor),
                _scaled(dressed.tunable, one.factor, other.factor),
                dressed.clock_frequency,
            ),
        )
        if cell == before:
            break
    return cell


def bare_parts(
    dressed: Sequence[ChipQubit], couplers: Sequence[Coupler], *, charges: bool
) -> tuple[list[ChipQubit], list[Coupler]]:
    """The qubits and couplers of the chip whose dressed qubits are these.

    With ``charges``, the kick angles and every J are dressed ones too. Without, they stay as given.
    """
    qubits, own = list(dressed), list(couplers)
    assumed = np.array([Dressing()] * len(qubits))
    for _ in range(_MAX_STEPS):
        idle = IdleChip(qubits, own)
        found = np.array([idle.dressing(qubit) for qubit in range(len(qubits))])
        found[:, 2] = found[:, 2] if charges else 1.0
        misses = np.abs((found - assumed) / _CLOSE_ENOUGH).max(axis=1)
        if misses.max() < 1:
            return qubits, own
        # Rounding keeps like qubits equal, so that they share their spectra.
        assumed[misses >= 1] = (np.round(found / _CLOSE_ENOUGH * 2) * _CLOSE_ENOUGH / 2)[misses >= 1]
        qubits = [
            tuned(qubit, (tuning(qubit) - [shift, bend, 0]) / [1, 1, factor])
            for qubit, (shift, bend, factor) in zip(dressed, assumed)
        ]
        own = [_divided(coupler, *assumed[list(coupler.qubits), 2]) for coupler in couplers]
    raise ValueError(
        f"no bare values give qubit {misses.argmax()} its dressed ones: one of its levels is too near a "
        "neighbour's or a coupler's; check each J, and that the values are measured ones"
    )


def _divided(coupler: Coupler, first: float, second: float) -> Coupler:
    if coupler.tunable is None:
        return coupler
    one, other = coupler.tunable.strengths
    tunable = replace(coupler.tunable, strengths=(one / first, other / second))
    return replace(coupler, strength=(coupler.strength or 0.0) / (first * second), tunable=tunable)


def idle_zz(first: Transmon, second: Transmon, strength: float, middle: Bridge) -> float:
    """A cell's ZZ in Hz, with no more levels than that needs."""
    ends = (replace(end, levels=min(end.levels, _ZZ_LEVELS)) for end in (first, second))
    (e00, e01), (e10, e11) = cell_basis(next(ends), next(ends), strength, middle).energies[:2, :2, 0]
    return float(e11 - e10 - e01 + e00)


@lru_cache(maxsize=4096)
def least_zz_flux(first: Transmon, second: Transmon, strength: float, tunable: TunableCoupler) -> float:
    """The lowest flux with no ZZ, or else the one with the least, before the coupler comes near a qubit."""
    from scipy.optimize import brentq

    def zz(flux: float) -> float:
        return idle_zz(first, second, strength, bridge(tunable, flux))

    tried = {0.0: zz(0.0)}
    for flux in np.arange(_FLUX_GRID, tunable.max_flux, _FLUX_GRID).round(6).tolist():
        coupler, strengths = bridge(tunable, flux)
        gaps = (abs(coupler.frequency - end.frequency) for end in (first, second))
        if any(gap < _LEAST_DETUNING * abs(own) for gap, own in zip(gaps, strengths)):
            break
        last, tried[flux] = max(tried), zz(flux)
        if tried[last] * tried[flux] <= 0:
            return round(brentq(zz, last, flux, xtol=1e-5), 5)
    return min(tried, key=lambda flux: abs(tried[flux]))


def check_cells(qubits: Sequence[ChipQubit], couplers: Mapping[tuple[int, int], Coupler]) -> None:
    """Refuse a cell whose qubits have no states of their own at idle, or at zero flux if none is given."""
    for (a, b), coupler in couplers.items():
        if coupler.tunable:
            ends = without_decay(qubits[a].transmon), without_decay(qubits[b].transmon)
            if mixed := _mixed(*ends, coupler.strength or 0.0, bridge(coupler.tunable)):
                raise ValueError(
                    f"at idle, the tunable coupler of qubits {a} and {b} {mixed}; the last digit is the "
                    "coupler's level. Put the qubits about 650 MHz apart, and the coupler 1.5 GHz above the "
                    "upper one"
                )


@lru_cache(maxsize=4096)
def _mixed(first: Transmon, second: Transmon, strength: float, middle: Bridge) -> str | None:
    basis = cell_basis(first, second, strength, middle)
    # States with an excited coupler may mix as they like.
    states = np.where(basis.labels[2] == 0, basis.states, np.eye(len(basis.states)))
    return mixed_states((first, second, middle.transmon), [(basis.labels, states)])


def _whole(value: float) -> float:
    return float(round(value))


def _scaled(tunable: TunableCoupler, first: float, second: float) -> TunableCoupler:
    one, other = tunable.strengths
    return replace(tunable, strengths=(_whole(one * first), _whole(other * second)))


def _to_megahertz(transmon: Transmon, dressing: Dressing) -> Transmon:
    return replace(
        transmon,
        frequency=round(transmon.frequency + dressing.frequency, -6),
        anharmonicity=round(transmon.anharmonicity + dressing.anharmonicity, -6),
    )
