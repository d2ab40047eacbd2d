"""A cluster: a few coupled transmons on one clock, and what bitstreams do to them.

Matrices are in the lab frame and the dressed basis, and the first qubit is the most significant.
Each tick is one *symbol*, a character whose bit q says whether qubit q is kicked. Symbol 0 is a wait, in
which the dressed states only gain phases. Only :meth:`Cluster._tick` knows what the others do.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.physics.coupled_basis import DressedBasis, dressed_basis
from qiskit_sfq.physics.kicks import kick
from qiskit_sfq.physics.player import Allowance

_WAIT = "\0"
_allowance = Allowance()


class Cluster:
    """Bare qubits, with J in Hz for each coupled pair of their places. T1 and T2 play no part.

    ``basis`` is for a dressed basis that is known already, or that holds only some of the states.
    Bitstreams go to the first qubits and start together. After its own, or with none, a qubit idles.
    """

    def __init__(
        self,
        qubits: Sequence[ChipQubit],
        couplings: Mapping[tuple[int, int], float],
        clock_frequency: float,
        basis: DressedBasis | None = None,
    ) -> None:
        self.qubits, self.couplings, self.clock_frequency = tuple(qubits), couplings, clock_frequency
        self.basis = dressed = basis or dressed_basis([qubit.transmon for qubit in qubits], couplings)
        self.wait = lru_cache(maxsize=64)(lambda ticks: dressed.phases(ticks / clock_frequency))
        """The diagonal of the propagator of so many ticks without a kick."""
        self._kicks: dict[int, np.ndarray] = {}
        self._known: dict[str, np.ndarray] = {}

    def kick(self, place: int) -> np.ndarray:
        """The unitary of one kick on one qubit."""
        if place not in self._kicks:
            qubit = self.qubits[place]
            bare = kick(qubit.transmon, qubit.kick_angle, qubit.kick_width)
            self._kicks[place] = self.basis.dressed_unitary(bare, place)
        return self._kicks[place]

    def unitary(self, *bitstreams: str) -> np.ndarray:
        """The propagator, made from those of two parts, and so on down to single ticks.

        The parts are kept. A train has few distinct stretches of any length, so a gate of 2,000 kicks
        costs a few hundred products, and playing it again costs none.
        """
        ticks = _symbols(bitstreams)
        if not (busy := ticks.strip(_WAIT)):
            return np.diag(self.wait(len(ticks)))
        before = len(ticks) - len(ticks.lstrip(_WAIT))
        return self.wait(len(ticks) - before - len(busy))[:, None] * self._product(busy) * self.wait(before)

    def play(self, bitstreams: Sequence[str], columns: np.ndarray) -> np.ndarray:
        """States after the bitstreams, kick by kick. It is for clusters too large for :meth:`unitary`."""
        ticks = _symbols(bitstreams)
        steps = re.findall("(\0*)([^\0])", ticks.rstrip(_WAIT))
        for gap, symbol in with_progress(steps, len(steps), "Playing kicks"):
            columns = self._tick(symbol, self.wait(len(gap))[:, None] * columns)
        return self.wait(len(ticks) - len(ticks.rstrip(_WAIT)))[:, None] * columns

    def _tick(self, symbol: str, columns: np.ndarray) -> np.ndarray:
        for place in range(len(self.qubits)):
            if ord(symbol) >> place & 1:
                columns = self.kick(place) @ columns
        return self.wait(1)[:, None] * columns

    def _product(self, ticks: str) -> np.ndarray:
        """The propagator of ticks that neither begin nor end with a wait."""
        if (matrix := self._known.get(ticks)) is not None:
            return matrix
        if len(ticks) == 1:
            matrix = self._tick(ticks, np.eye(self.basis.energies.size))
        else:
            # Cutting at a power of two gives fewer distinct stretches than cutting in the middle.
            middle = 2 ** ((len(ticks) - 1).bit_length() - 1)
            early, late = ticks[:middle].rstrip(_WAIT), ticks[middle:].lstrip(_WAIT)
            gap = self.wait(len(ticks) - len(early) - len(late))
            matrix = (self._product(late) * gap) @ self._product(early)
        return _allowance.keep(self._known, ticks, matrix, len(ticks))


def _symbols(bitstreams: Sequence[str]) -> str:
    codes = np.zeros(max(map(len, bitstreams)), "<u4")
    for place, bits in enumerate(bitstreams):
        codes[: len(bits)] += (np.frombuffer(bits.encode("ascii"), np.uint8) & 1) * np.uint32(2**place)
    return codes.tobytes().decode("utf-32-le")
