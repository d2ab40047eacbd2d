"""Two of a chip's qubits as a cluster, and matrices on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.chip.tunable import TunableCoupler, bridge
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.physics.coupled_basis import DressedBasis
from qiskit_sfq.physics.idle_coupler import cell_basis, resting_basis

T = TypeVar("T")
# Each cache of matrices holds at most about this many numbers, whatever the number of pairs.
_CACHED_NUMBERS = 2**22
# A qubit that is never kicked needs this many levels.
IDLE_LEVELS = 3


def cached_by_size(function: Callable[..., T]) -> Callable[[int], Callable[..., T]]:
    """Gives, for a number of rows, ``function`` with a cache that has room for matrices of that size."""
    return cache(lambda rows: lru_cache(maxsize=min(max(_CACHED_NUMBERS // rows**2, 64), 4096))(function))


@lru_cache(maxsize=256)
def pair_player(
    first: ChipQubit,
    second: ChipQubit,
    strength: float,
    clock_frequency: float,
    tunable: TunableCoupler | None = None,
) -> Cluster:
    """The cluster of a :class:`BarePair`."""
    basis = BarePair(first, second, strength, clock_frequency, tunable).basis
    return Cluster((first, second), {(0, 1): strength}, clock_frequency, basis)


class BarePair(NamedTuple):
    """Two coupled qubits, each shifted by all its neighbours but the other."""

    first: ChipQubit
    second: ChipQubit
    strength: float
    clock_frequency: float
    tunable: TunableCoupler | None = None

    @property
    def basis(self) -> DressedBasis:
        """The two qubits' dressed states. A tunable coupler rests in its ground state."""
        middle = self.tunable and bridge(self.tunable)
        return resting_basis(self.first.transmon, self.second.transmon, self.strength, middle)


def bare_pair(chip: Chip, first: int, second: int) -> BarePair:
    """Two of a chip's qubits, in the order given."""
    assert chip.clock_frequency is not None
    if chip.tunable(first, second):
        cell = chip.cell(first, second)
        return BarePair(cell.first, cell.second, cell.strength, cell.clock_frequency, cell.tunable)
    return BarePair(
        chip.dressed(first, apart_from=(second,)),
        chip.dressed(second, apart_from=(first,)),
        chip.neighbours(first).get(second, 0.0),
        chip.clock_frequency,
    )


@lru_cache(maxsize=65536)
def coupler_excitation(pair: BarePair, bitstream: str) -> float:
    """The chance that kicks on the first qubit excite a tunable coupler, which ``basis`` leaves out.

    It is the mean over that qubit's 0 and 1. The other qubit's level hardly matters, and is taken as 0.
    """
    if pair.tunable is None or "1" not in bitstream:
        return 0.0
    cluster = _with_coupler(pair)
    labels = cluster.basis.labels
    starts = np.flatnonzero((labels[0] < 2) & (labels[1:].sum(axis=0) == 0))
    after = cluster.unitary(bitstream.strip("0"))[:, starts]
    return float(np.sum(np.abs(after[labels[2] > 0]) ** 2) / 2)


@lru_cache(maxsize=256)
def _with_coupler(pair: BarePair) -> Cluster:
    assert pair.tunable is not None
    basis = cell_basis(pair.first.transmon, pair.second.transmon, pair.strength, bridge(pair.tunable))
    kept = np.flatnonzero((basis.labels[1] == 0) & (basis.labels[2] < 2))
    return Cluster((pair.first,), {}, pair.clock_frequency, basis.cut(kept))


def with_idle_levels(qubit: ChipQubit, levels: int = IDLE_LEVELS) -> ChipQubit:
    """The qubit with no more levels than one that is never kicked needs."""
    kept = min(qubit.transmon.levels, max(levels, IDLE_LEVELS))
    return replace(qubit, transmon=replace(qubit.transmon, levels=kept))


def cross_kerr(basis: DressedBasis) -> np.ndarray:
    """E_jk − E_j0 − E_0k in Hz. Its element [1, 1] is ZZ."""
    return basis.energies - basis.energies[:, :1] - basis.energies[:1]


def resized(array: np.ndarray, shape: tuple[int, ...], levels: int) -> np.ndarray:
    """A matrix on qubits with the levels in ``shape``, cut or padded with zeros to ``levels`` for each.

    For a superoperator, give ``shape`` twice over.
    """
    if all(own == levels for own in shape):
        return array
    shared = tuple(slice(min(own, levels)) for own in shape) * 2
    result = np.zeros((levels,) * len(shared), complex)
    result[shared] = array.reshape(shape * 2)[shared]
    return result.reshape(levels ** len(shape), -1)
