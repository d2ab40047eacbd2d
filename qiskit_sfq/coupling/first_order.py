"""What a coupler does while its qubits play gates, to first order in what the gates leave out.

In a pair's dressed basis the coupling survives in two small terms. One is the cross-Kerr energy, of
which ZZ is the qubit part. The other is that a kick on one qubit also acts a little on the other. Write
either as Σ R[jj', kk'] |j><j'| ⊗ |k><k'|. If the two ends are moved by U(t) and V(t), their gates become
(U ⊗ V) exp(−iΩ), with

    Ω = Σ_t Σ R[jj', kk'] (U† |j><j'| U) ⊗ (V† |k><k'| V).

The sum runs over kicks for the second term, and is an integral for the first. Either end may be half
of a two-qubit gate, so Ω can act on four qubits. It keeps three levels of the coupler's own two.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq.coupling.motion import LEVELS, SAMPLE_TIME, Motion, turning
from qiskit_sfq.coupling.pair import BarePair, cross_kerr

# Ω is exponentiated over at most this long, in s, so that a long gate keeps its order in time.
_CHUNK_TIME = 420e-9


class End(NamedTuple):
    """The qubit at one end of a coupler, during a gate that began at tick ``start``."""

    start: int
    motion: Motion
    kicked: Motion | None
    """Its motion as a lone qubit, if it gets kicks."""

    def steps(self, ticks: np.ndarray) -> np.ndarray:
        """Which of the motion's images hold at these ticks."""
        return self.motion.changes.searchsorted(ticks - self.start, "right")


class FirstOrder:
    """The two small terms of one coupler."""

    def __init__(self, pair: BarePair) -> None:
        basis = pair.basis
        self.cross_kerr, self._tick = cross_kerr(basis), 1 / pair.clock_frequency
        self._energies = basis.energies[:, 0], basis.energies[0]
        self._kick_terms = []
        for place, qubit in enumerate((pair.first, pair.second)):
            charge = basis.dressed(qubit.transmon.charge, place).reshape(basis.energies.shape * 2)
            term = charge[(slice(LEVELS),) * 4].transpose((1, 3, 0, 2) if place else (0, 2, 1, 3))
            # The qubit's own gate already holds what a kick does beside a neighbour that stays in |0>.
            term = term - term[:, :, :1, :1] * np.eye(term.shape[2])
            self._kick_terms.append(qubit.kick_angle / 2 * term.reshape(len(term) ** 2, -1))

    def correction(
        self, ends: tuple[End, End], start: int, stop: int, shifts: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """exp(−iΩ) between two ticks, on the qubits of the first end's gate and then the second's.

        ``shifts`` are more energies of the four computational states, in Hz.
        """
        energies = self.cross_kerr[:LEVELS, :LEVELS].copy()
        energies[:2, :2] += shifts
        first, second = (math.prod(end.motion.shape) for end in ends)
        chunks = math.ceil((stop - start) * self._tick / _CHUNK_TIME)
        edges = [start + (stop - start) * chunk // chunks for chunk in range(chunks + 1)]
        total = np.eye(first * second, dtype=complex)
        for early, late in zip(edges, edges[1:]):
            omega = self._by_energies(ends, energies, early, late)
            omega += self._by_kicks(0, *ends, early, late)
            omega += np.transpose(self._by_kicks(1, *ends[::-1], early, late))
            matrix = omega.reshape(first, first, second, second).swapaxes(1, 2).reshape(total.shape)
            angles, axes = np.linalg.eigh(matrix)
            total = (axes * np.exp(-1j * angles)) @ axes.conj().T @ total
        return total

    def _by_energies(self, ends: tuple[End, End], energies: np.ndarray, start: int, stop: int) -> np.ndarray:
        """The cross-Kerr part of Ω, with one axis for each end."""
        time = (stop - start) * self._tick
        count = math.ceil(time / SAMPLE_TIME)
        ticks = start + (np.arange(count) + 0.5) * ((stop - start) / count)
        first, second = (end.motion.populations[:, end.steps(ticks)] for end in ends)
        weighted = (energies * (2 * np.pi * time / count)) @ second.reshape(len(second), -1)
        return first.reshape(-1, first.shape[-1]).T @ weighted.reshape(-1, second.shape[-1])

    def _by_kicks(self, place: int, driven: End, other: End, start: int, stop: int) -> np.ndarray | float:
        """The part of Ω that is due to kicks on one end, with that end's axis first."""
        if driven.kicked is None:
            return 0.0
        # The other end's images are constant between these ticks, so the kicks between them can be summed.
        changes = other.motion.changes + other.start
        edges = np.concatenate(
            [[start], changes[changes.searchsorted(start) : changes.searchsorted(stop)], [stop]]
        )
        running = self._running_sums(place, driven.kicked)[
            driven.kicked.changes.searchsorted(edges - driven.start)
        ]
        offset = turning(self._energies[1 - place], (driven.start - other.start) * self._tick)
        sums = (running[1:] - running[:-1]) * offset.ravel()
        reached = other.motion.images[other.steps(edges[:-1])]
        omega = sums.swapaxes(0, 1).reshape(sums.shape[1], -1) @ reached.reshape(-1, reached.shape[-1])
        if len(driven.motion.shape) == 1:
            return omega
        # The driven qubit is a control, and this part leaves its target alone.
        on_control = omega.reshape(*driven.kicked.shape * 2, -1)
        return np.einsum("ijx,mn->imjnx", on_control, np.eye(2)).reshape(4 * len(omega), -1)

    def _running_sums(self, place: int, kicked: Motion) -> np.ndarray:
        """Up to each kick, the operator on the driven qubit that goes with each slow image of the other."""
        if (self, place) not in kicked.sums:
            times, count = kicked.changes * self._tick, len(kicked.changes)
            own = kicked.images[1:] * turning(self._energies[place], times)[..., None]
            term = self._kick_terms[place]
            sums = kicked.sums[self, place] = np.zeros((count + 1, own.shape[-1], term.shape[1]), complex)
            # A long train's sums are large, so they are made in place.
            terms, by_column = sums[1:], own.reshape(count, len(term), -1).swapaxes(1, 2)
            np.matmul(by_column.reshape(-1, len(term)), term, out=terms.reshape(-1, term.shape[1]))
            terms *= turning(self._energies[1 - place], times).reshape(count, 1, -1)
            terms.cumsum(axis=0, out=terms)
        return kicked.sums[self, place]


first_order = lru_cache(maxsize=1024)(FirstOrder)
