"""Half of a staircase, which is enough to judge the whole.

H is real, so the way down is the transpose of the way up. Let ψ be what a computational state has become
in the middle of the gate. It comes back with the amplitude ψᵀψ, whose size is 1 only if ψ is real but
for a phase. Turn that phase away, and let ε be the miss of the conditional phase. Then

    error ≈ Σ |Im ψ|² + ε² / 20,

summed over the four states. The *residual* is the real vector whose squared length this is.
"""

from __future__ import annotations

import numpy as np

from qiskit_sfq.coupling.flux import FluxPlayer
from qiskit_sfq.physics.stairs import nearest_orthogonal
from qiskit_sfq.search.flux import tuning

# In ticks, for a derivative.
_NUDGE = 1e-3


class HalfGate:
    """A player's low states, as arrays over [stair, parity, state]. The odd states are padded.

    ``holds`` are the ticks on stairs 1, 2, … The last is the whole top, of which half is played.
    """

    def __init__(self, player: FluxPlayer, excitations: int) -> None:
        totals = [parity.labels.sum(axis=0) for parity in player.parities]
        counts = [int(np.sum(total <= excitations)) for total in totals]
        stairs, size = len(player.parities[0].energies), max(counts)
        self.clock_frequency = player.clock_frequency
        self.energies = np.zeros((stairs, 2, size))
        self.steps = np.zeros((stairs - 1, 2, size, size)) + np.eye(size)
        rows = np.arange(stairs)[:, None]
        for place, (parity, total, count) in enumerate(zip(player.parities, totals, counts)):
            kept = np.sort(np.argsort(total @ parity.states**2, axis=1)[:, :count], axis=1)
            self.energies[:, place, :count] = parity.energies[rows, kept]
            cut = parity.steps[rows[:-1, None], kept[1:, :, None], kept[:-1, None]]
            self.steps[:, place, :count, :count] = nearest_orthogonal(cut)
        ground, second, first, both = player.states(0, 1)
        self.start = np.zeros((2, size, 2), complex)
        self.start[0, [ground, both], [0, 1]] = 1
        self.start[1, np.array([second, first]) - len(totals[0]), [0, 1]] = 1
        self._angles = -2j * np.pi * self.energies / self.clock_frequency
        self._delays = np.exp(self._angles[..., None] * tuning.DELAYS)

    def slow_ramp(self) -> tuple[np.ndarray, np.ndarray]:
        """For each stair above idle: the conditional phase of a tick in rad, and the ticks that it needs.

        The computational states are followed from stair to stair. A step of amplitude w towards a state
        that turns θ faster in a tick is gentle if the next comes well over w/θ ticks later.
        """
        followed = np.abs(self.start).argmax(axis=1)
        phases, needs = [], []
        for step, angles in zip(self.steps, self._angles[1:].imag):
            amplitudes = np.abs(np.take_along_axis(step, followed[:, None], 2))
            followed = amplitudes.argmax(axis=1)
            own = np.take_along_axis(angles, followed, 1)
            gaps = np.abs(angles[..., None] - own[:, None])
            phases.append(own[0].sum() - own[1].sum())
            needs.append(np.max(amplitudes / np.where(gaps, gaps, np.inf)))
        return np.array(phases), np.array(needs)

    def residual(self, holds: np.ndarray) -> np.ndarray:
        middle = self._forward(holds)[0][-1]
        return _residuals(middle[..., None], middle)[0]

    def slopes(self, holds: np.ndarray) -> np.ndarray:
        """[:, hold]: how the residual changes for each tick more in a hold."""
        after, _, rest = self._both_ways(holds)
        ticks = np.append(np.ones(len(holds) - 1), 0.5)[:, None, None, None] * [-_NUDGE, _NUDGE]
        turns = np.exp(self._angles[1 : len(holds) + 1, ..., None] * ticks)
        found = _residuals(_times(rest, after[..., None] * turns[:, :, :, None]), after[-1])
        return (found[:, 1] - found[:, 0]).T / (2 * _NUDGE)

    def delayed(self, holds: np.ndarray) -> np.ndarray:
        """[k, delay, :]: the residual if the step after hold k alone is late by each of ``tuning.DELAYS``."""
        after, onward, rest = self._both_ways(holds)
        turns = self._delays[1 : len(holds) + 1, :, :, None]
        stepped = _times(onward, after[:-1, ..., None] * turns[:-1]) * turns[1:].conj()
        return _residuals(_times(rest[1:], stepped), after[-1])

    def _both_ways(self, holds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From the end of each hold: the states, the matrix to the next end, and that to the middle."""
        after, phases = self._forward(holds)
        onward = phases[1:, ..., None] * self.steps[1 : len(holds)]
        rest = np.empty((len(holds), *self.steps.shape[1:]), complex)
        rest[-1] = np.eye(rest.shape[-1])
        for stair in reversed(range(len(onward))):
            np.matmul(rest[stair + 1], onward[stair], out=rest[stair])
        return after, onward, rest

    def _forward(self, holds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The states at the end of each hold, and each hold's phases."""
        ticks = np.append(holds[:-1], holds[-1] / 2)
        phases = np.exp(self._angles[1 : len(holds) + 1] * ticks[:, None, None])
        after, state = np.empty((len(holds), *self.start.shape), complex), self.start
        for stair, matrix in enumerate(phases[..., None] * self.steps[: len(holds)]):
            state = np.matmul(matrix, state, out=after[stair])
        return after, phases


def _times(matrices: np.ndarray, states: np.ndarray) -> np.ndarray:
    return (matrices @ states.reshape(*states.shape[:3], 2 * states.shape[4])).reshape(states.shape)


def _residuals(middles: np.ndarray, present: np.ndarray) -> np.ndarray:
    """[..., case, :] from the states in the middle, [..., parity, state, column, case].

    Turning a phase away leaves a sign open. All cases take that of the ``present`` states' largest parts.
    """
    returns = (middles * middles).sum(axis=-3)
    even, odd = np.moveaxis(returns.prod(axis=-2), -2, 0)
    miss = np.angle(-even * odd.conj())
    turns = np.sqrt(returns.conj() / np.abs(returns))
    largest = np.abs(present).argmax(axis=1)
    turns *= np.sign((turns * middles[..., [[0], [1]], largest, [0, 1], :]).real)
    stray = (middles * turns[..., None, :, :]).imag.reshape(*miss.shape[:-1], -1, miss.shape[-1])
    return np.concatenate([stray, miss[..., None, :] / np.sqrt(20)], axis=-2).swapaxes(-1, -2)
