"""Two of a chip's qubits as a cluster, and matrices on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.physics.coupled_basis import DressedBasis, pair_basis

T = TypeVar("T")
# Each cache of matrices holds at most about this many numbers, whatever the number of pairs.
_CACHED_NUMBERS = 2**22
# A qubit that is never kicked needs this many levels.
IDLE_LEVELS = 3


def cached_by_size(function: Callable[..., T]) -> Callable[[int], Callable[..., T]]:
    """Gives, for a number of rows, ``function`` with a cache that has room for matrices of that size."""
    return cache(lambda rows: lru_cache(maxsize=min(max(_CACHED_NUMBERS // rows**2, 64), 4096))(function))


@lru_cache(maxsize=256)
def pair_player(first: ChipQubit, second: ChipQubit, strength: float, clock_frequency: float) -> Cluster:
    """The cluster of two qubits that are bare as far as each other goes."""
    basis = pair_basis(first.transmon, second.transmon, strength)
    return Cluster((first, second), {(0, 1): strength}, clock_frequency, basis)


class BarePair(NamedTuple):
    """Two coupled qubits, each shifted by all its neighbours but the other."""

    first: ChipQubit
    second: ChipQubit
    strength: float
    clock_frequency: float


def bare_pair(chip: Chip, first: int, second: int) -> BarePair:
    """Two of a chip's qubits, in the order given."""
    assert chip.clock_frequency is not None
    return BarePair(
        chip.dressed(first, apart_from=(second,)),
        chip.dressed(second, apart_from=(first,)),
        chip.neighbours(first).get(second, 0.0),
        chip.clock_frequency,
    )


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
