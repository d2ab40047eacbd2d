"""Two coupled qubits with all their levels, playing any two bitstreams.

Matrices are in the lab frame and the dressed basis, and the first qubit is the most significant.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.physics.coupled_basis import DressedBasis, pair_basis
from qiskit_sfq.physics.kicks import kick

T = TypeVar("T")
# Each cache of matrices holds at most about this many numbers, whatever the number of pairs.
_CACHED_NUMBERS = 2**22
# A qubit that is never kicked needs this many levels.
IDLE_LEVELS = 3


class PairPlayer:
    """Makes a propagator from those of two parts, and so on down to single ticks.

    The parts are cached. A train has few distinct stretches of any length, so a gate of 2,000 kicks
    costs a few hundred products, and playing it again costs none.
    """

    def __init__(
        self, basis: DressedBasis, qubits: tuple[ChipQubit, ChipQubit], clock_frequency: float
    ) -> None:
        self.basis, self.qubits, self.clock_frequency = basis, qubits, clock_frequency
        first, second = (
            basis.dressed(kick(qubit.transmon, qubit.kick_angle, qubit.kick_width), place)
            for place, qubit in enumerate(qubits)
        )
        self.kicks = {1: second, 2: first, 3: first @ second}
        """For each tick that has any: bit 1 of the key is the first qubit's, and bit 0 the second's."""
        self.wait = lru_cache(maxsize=64)(lambda ticks: basis.phases(ticks / clock_frequency))
        self._cached = _products(basis.energies.size)

    def unitary(self, first: str, second: str = "") -> np.ndarray:
        """The propagator of two bitstreams of one length. Without ``second``, that qubit is idle."""
        codes = 2 * _as_numbers(first) + (_as_numbers(second) if second else 0)
        ticks = codes.astype(np.uint8).tobytes()
        kicked = ticks.strip(b"\0")
        if not kicked:
            return np.diag(self.wait(len(ticks)))
        before = len(ticks) - len(ticks.lstrip(b"\0"))
        after = len(ticks) - before - len(kicked)
        return self.wait(after)[:, None] * self._cached(self, kicked) * self.wait(before)

    def product(self, ticks: bytes) -> np.ndarray:
        """The propagator of ticks that begin and end with a kick."""
        if len(ticks) == 1:
            return self.wait(1)[:, None] * self.kicks[ticks[0]]
        # Cutting at a power of two gives fewer distinct stretches than cutting in the middle.
        middle = 2 ** ((len(ticks) - 1).bit_length() - 1)
        early, late = ticks[:middle].rstrip(b"\0"), ticks[middle:].lstrip(b"\0")
        gap = self.wait(len(ticks) - len(early) - len(late))
        return (self._cached(self, late) * gap) @ self._cached(self, early)


def cached_by_size(function: Callable[..., T]) -> Callable[[int], Callable[..., T]]:
    """Gives, for a number of rows, ``function`` with a cache that has room for matrices of that size."""
    return cache(lambda rows: lru_cache(maxsize=min(max(_CACHED_NUMBERS // rows**2, 64), 4096))(function))


_products = cached_by_size(PairPlayer.product)


def _as_numbers(bitstream: str) -> np.ndarray:
    return np.frombuffer(bitstream.encode("ascii"), np.uint8) & 1


@lru_cache(maxsize=256)
def pair_player(first: ChipQubit, second: ChipQubit, strength: float, clock_frequency: float) -> PairPlayer:
    """The player of two qubits that are bare as far as each other goes."""
    return PairPlayer(pair_basis(first.transmon, second.transmon, strength), (first, second), clock_frequency)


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
