"""Playing many bitstreams on one qubit alone, by reusing the stretches of ticks that they have in common.

A bitstream is cut into stretches of about one qubit period. Few distinct ones occur, and a train repeats
one many times, so a gate costs about twenty products of matrices that are already known.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

import numpy as np

from qiskit_sfq.physics.channels import idle_channel, mean_kick, to_real
from qiskit_sfq.physics.drive import free_phases
from qiskit_sfq.physics.driver import HARMLESS, KickHarm
from qiskit_sfq.physics.kicks import kick
from qiskit_sfq.physics.transmon import Transmon

_CACHED_NUMBERS = 2**23


class Allowance:
    """Memory that many players share, so a chip of many qubits takes no more than one qubit may."""

    def __init__(self) -> None:
        self._stores: dict[int, dict[Any, np.ndarray]] = {}
        self._held = 0

    def keep(self, store: dict[Any, np.ndarray], key: object, matrix: np.ndarray, ticks: int) -> np.ndarray:
        """Store the matrix of so many ticks, and return it. When there is no room, all stores are emptied."""
        self._held += matrix.size + ticks // matrix.itemsize
        if self._held > _CACHED_NUMBERS:
            for each in list(self._stores.values()):
                each.clear()
            self._stores, self._held = {}, 0
        self._stores[id(store)], store[key] = store, matrix
        return matrix


_allowance = Allowance()


class Player:
    """Applies ticks to the columns of a matrix, given the matrices of a kick and of a tick without one."""

    def __init__(self, one_kick: np.ndarray, one_tick: np.ndarray, stretch: int) -> None:
        self._kicked_tick, self._tick = one_tick @ one_kick, one_tick
        self.identity = np.eye(len(one_tick), dtype=one_tick.dtype)
        self._runs = re.compile(f"((.{{1,{stretch}}})\\2*)")
        self._known: dict[tuple[str, int], np.ndarray] = {}

    def play(self, bitstream: str, columns: np.ndarray) -> np.ndarray:
        """The columns after the bitstream."""
        for run, stretch in self._runs.findall(bitstream):
            count = len(run) // len(stretch)
            known = self._known.get((stretch, count))
            columns = self._repeat(stretch, count, columns) if known is None else known.dot(columns)
        return columns

    def wait(self, ticks: int, columns: np.ndarray) -> np.ndarray:
        """The columns after ticks without a kick."""
        return self._repeat("0", ticks, columns)

    def _repeat(self, stretch: str, count: int, columns: np.ndarray) -> np.ndarray:
        while count:
            power = count & -count
            columns = self._power(stretch, power).dot(columns)
            count -= power
        return columns

    def _power(self, stretch: str, power: int) -> np.ndarray:
        """The matrix of a stretch that is played ``power`` times, which is a power of two."""
        if (matrix := self._known.get((stretch, power))) is not None:
            return matrix
        if power > 1:
            half = self._power(stretch, power // 2)
            matrix = half.dot(half)
        elif len(stretch) == 1:
            matrix = self._kicked_tick if stretch == "1" else self._tick
        else:
            middle = len(stretch) // 2
            matrix = self._power(stretch[middle:], 1).dot(self._power(stretch[:middle], 1))
        return _allowance.keep(self._known, (stretch, power), matrix, len(stretch))


def _stretch(transmon: Transmon, clock_frequency: float) -> int:
    return min(max(round(clock_frequency / transmon.frequency), 4), 64)


@lru_cache(maxsize=1024)
def unitary_player(
    transmon: Transmon, clock_frequency: float, kick_angle: float, kick_width: float
) -> Player:
    """A player of statevectors, in the lab frame, with no decay."""
    tick = np.diag(free_phases(transmon, 1 / clock_frequency))
    return Player(kick(transmon, kick_angle, kick_width), tick, _stretch(transmon, clock_frequency))


@lru_cache(maxsize=256)
def channel_player(
    transmon: Transmon,
    clock_frequency: float,
    kick_angle: float,
    kick_width: float,
    jitter: float,
    harm: KickHarm = HARMLESS,
) -> Player:
    """A player of density matrices in the form of :func:`to_real`, with decay, jitter and poisoning."""
    one_kick = to_real(mean_kick(transmon, kick_angle, kick_width, jitter, harm))
    tick = to_real(idle_channel(transmon, 1 / clock_frequency))
    return Player(one_kick, tick, _stretch(transmon, clock_frequency))
