"""What thousands of schedules do to a qubit's coupled neighbours, for the search to choose by.

The qubit and one neighbour are a larger system with the same symmetry as a lone qubit, so a schedule's
evolution is again P Aᵀ C A. Nearly all of the harm is that the neighbour changes level. If that has the
chance p, averaged over the pair's four states, the pair's error is 4p/5.

A neighbour that plays a gate at the same time is turning at some Rabi rate Ω. Half of its response is then
at its own frequency, and a quarter each at Ω above and below. So p is averaged over two frequencies with
that spread, and no schedule is chosen for a cancellation that only an idle neighbour would enjoy.

Reports use ``coupling.crosstalk`` instead, which keeps all the levels but plays one bitstream at a time.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.cells import Cell
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.tunable import bridge
from qiskit_sfq.physics.coupled_basis import pair_basis
from qiskit_sfq.physics.idle_coupler import cell_basis
from qiskit_sfq.physics.transmon import Transmon, without_decay
from qiskit_sfq.schedules.shared_clock import Train
from qiskit_sfq.search.shared import tuning
from qiskit_sfq.search.shared.space import Nest, SharedSpace

# How many of the qubit's levels are kept beside the neighbour's 0, 1 and 2.
_KEPT_LEVELS = (4, 3, 2)
_ROWS_AT_ONCE = 2048
# In Hz: a J that hardly shifts a qubit.
_WEAK = 2e6
# Through a smaller charge element, even a resonant half turn gives a neighbour an error under 1e-5.
_LEAST_CHARGE = 2e-3


class Neighbour(NamedTuple):
    """A coupled qubit, without its decay, and J in Hz."""

    transmon: Transmon
    strength: float
    weight: float = 1.0
    """How many times its error counts."""
    rests: bool = False
    """Whether it always starts in 0, as a tunable coupler does."""


def neighbours_of(chip: Chip, qubit: int) -> tuple[Neighbour, ...]:
    fixed: list[Neighbour] = []
    tunable: Counter[tuple[Transmon, bool]] = Counter()
    for other, strength in chip.neighbours(qubit).items():
        if chip.tunable(qubit, other):
            tunable.update(_weak_equivalents(chip.cell(qubit, other)))
        else:
            beside = (
                chip.dressed(other, apart_from=(qubit,)) if chip.has_tunable_couplers else chip.qubit(other)
            )
            fixed.append(Neighbour(without_decay(beside.transmon), strength))
    in_order = sorted(tunable, key=lambda own: (own[0].frequency, own[1]))
    weights = (float(f"{tunable[own]:.2g}") for own in in_order)
    return *fixed, *(Neighbour(own, _WEAK, weight, rests) for (own, rests), weight in zip(in_order, weights))


def _weak_equivalents(cell: Cell) -> dict[tuple[Transmon, bool], float]:
    """The cell's second qubit and its coupler, each with whether it rests, and its weight at a weak J.

    A kick on the qubit at f reaches a neighbour at f' through the charge element 2 J f / (f'² − f²), and the
    error goes as its square. The true J would shift the qubit, which is dressed already.
    """
    own, middle = cell.first.transmon, bridge(cell.tunable)
    basis = cell_basis(own, cell.second.transmon, cell.strength, middle)
    energies, charges = basis.energies, basis.dressed(own.charge, 0)[:, 0].reshape(basis.energies.shape)
    weights = {}
    for transmon, label in ((cell.second.transmon, (0, 1, 0)), (middle.transmon, (0, 0, 1))):
        if abs(charges[label]) < _LEAST_CHARGE:
            continue
        strength = abs(charges[label]) * (energies[label] ** 2 - own.frequency**2) / (2 * own.frequency)
        rounded = Transmon(round(energies[label], -7), round(transmon.anharmonicity, -6), len(_KEPT_LEVELS))
        # All of a coupler's excitation is an error, and not only 4/5 of it.
        rests = bool(label[2])
        weights[rounded, rests] = float(strength / _WEAK) ** 2 * (5 / 4 if rests else 1)
    return weights


def crosstalk(space: SharedSpace, rows: np.ndarray, neighbours: tuple[Neighbour, ...]) -> np.ndarray:
    """The error that each schedule adds through all the neighbours."""
    errors, same = np.zeros(len(rows)), {part.name: getattr(space, part.name) for part in fields(space)}
    for neighbour, shift in product(neighbours, (-tuning.SPREAD, tuning.SPREAD)):
        pair = _WithNeighbour(**same, alone=space, neighbour=neighbour, shift=shift)
        errors += neighbour.weight * 4 / 5 * pair.level_changes(rows) / 2
    return errors


@dataclass(frozen=True)
class _WithNeighbour(SharedSpace):
    """The same schedules on the qubit and one neighbour. The first four states are 00, 01, 10 and 11."""

    alone: SharedSpace = field(kw_only=True)
    neighbour: Neighbour = field(kw_only=True)
    shift: float = field(kw_only=True)

    @cached_property
    def nests(self) -> list[Nest]:
        return self.alone.nests

    @cached_property
    def trains(self) -> list[Train]:
        return self.alone.trains

    @cached_property
    def _labels(self) -> np.ndarray:
        labels = [
            (own, other)
            for other, count in enumerate(_KEPT_LEVELS[: self.neighbour.transmon.levels])
            for own in range(min(count, self.transmon.levels))
        ]
        return np.array(sorted(labels, key=lambda label: (max(label) > 1, label))).T

    @cached_property
    def energies(self) -> np.ndarray:
        dressed = pair_basis(self.transmon, *self.neighbour[:2]).energies[tuple(self._labels)]
        return dressed + self.shift * self._labels[1]

    @cached_property
    def parity(self) -> np.ndarray:
        return (-1.0) ** self._labels.sum(axis=0)

    @cached_property
    def one_kick(self) -> np.ndarray:
        kept = self._labels[0] * self.neighbour.transmon.levels + self._labels[1]
        charge = pair_basis(self.transmon, *self.neighbour[:2]).dressed(self.transmon.charge, 0)
        charges, basis = np.linalg.eigh(charge[np.ix_(kept, kept)])
        return (basis * np.exp(-0.5j * self.kick_angle * charges)) @ basis.conj().T

    def _played(self, bitstream: str) -> np.ndarray:
        wait, total = self._waits(np.array(1)), np.eye(len(self.energies), dtype=complex)
        for bit in bitstream:
            total = wait[:, None] * (self.one_kick @ total if bit == "1" else total)
        return total

    def level_changes(self, rows: np.ndarray) -> np.ndarray:
        """For each schedule, the chance that the neighbour changes level."""
        changed = np.not_equal.outer(self._labels[1], self._labels[1, :4]) / 4
        if self.neighbour.rests:
            changed = changed * 2 * (self._labels[1, :4] == 0)
        chances, cores = np.zeros(len(rows)), self.cores.astype(np.complex64)
        for selector, family in enumerate(self.alphabet.families):
            heads, tails = (half.astype(np.complex64) for half in self.halves(family))
            mine = np.flatnonzero((rows[:, 0] == selector) & (rows[:, 2] > 0))
            for start in range(0, len(mine), _ROWS_AT_ONCE):
                some = mine[start : start + _ROWS_AT_ONCE]
                head, tail = np.divmod(rows[some, 1], len(tails))
                ramps = tails[tail] @ heads[head]
                columns = ramps.swapaxes(1, 2) @ (cores[rows[some, 2]] @ ramps[:, :, :4])
                chances[some] = (columns.real**2 + columns.imag**2).reshape(len(some), -1) @ changed.ravel()
        return chances
