"""The final density matrix of an experiment, for many parameter vectors at once.

A train's unitary is exact, and takes a few matrix powers however long the train is. For decay's sake
it is taken to act all at once, at its middle. Between trains the master equation has a closed form:

    ρ_ij(t) = exp(λ_ij t) ρ_ij + Σ_q r ρ_kl (exp(λ_kl t) − exp(λ_ij t)) / (λ_kl − λ_ij)

Here λ_ij holds the beat and the decay of ρ_ij, states k and l are i and j with qubit q a level higher,
and r is the rate from ρ_kl to ρ_ij. What falls twice is put in the ground state. That is exact for
two excitations, and long waits are cut up so that it is near enough for more.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.linalg import matrix_power

from qiskit_sfq.calibration.sequences import PulseTrain, Steps
from qiskit_sfq.chip.parts import ChipQubit

# The longest part of a wait, as a fraction of T1.
_LONGEST_PART = 0.2


class _Fall(NamedTuple):
    """One qubit's relaxation into each element of the flattened density matrix."""

    sources: np.ndarray
    rates: np.ndarray
    gaps: np.ndarray
    """λ of the source minus λ of the element itself."""


class MasterEquation:
    """Plays steps on some dressed states, of which the first is the ground state.

    It has its own way to play a train, since a fit needs many devices at once and knows each train's shape.

    Args:
        qubits: They give the charge elements by which each level falls.
        labels: Of the states.
        clock_frequency: Ticks per second.
        energies: In Hz. This and the others have a first axis with an entry for each device.
        kicks: The unitaries of a kick, for each qubit that gets any.
        rates: 1/T1 and 1/T2 of each qubit.
    """

    def __init__(
        self,
        qubits: Sequence[ChipQubit],
        labels: np.ndarray,
        clock_frequency: float,
        energies: np.ndarray,
        kicks: list[np.ndarray],
        rates: np.ndarray,
    ) -> None:
        self._tick, self._energies, self._kicks = 1 / clock_frequency, energies, kicks
        relaxation = rates[..., 0]
        dephasing = rates[..., 1] - relaxation / 2
        ladders = (np.r_[0.0, np.abs(qubit.transmon.charge.diagonal(1))] for qubit in qubits)
        self._fastest_relaxation = float(np.abs(relaxation[0]).max())
        amplitudes = np.array([ladder[level] for ladder, level in zip(ladders, labels)])
        losses = relaxation @ amplitudes**2
        distances = labels[:, :, None] - labels[:, None, :]
        self._decays = _outer(np.add, losses) / 2 + dephasing @ (distances**2).reshape(len(distances), -1)
        exponents = -1j * math.tau * _outer(np.subtract, self._energies) - self._decays
        self._falls = [
            _fall(labels, qubit, amplitudes[qubit], relaxation[:, qubit], exponents)
            for qubit in range(len(amplitudes))
        ]
        self._unitaries: dict[PulseTrain, tuple[np.ndarray, np.ndarray]] = {}
        self._factors: dict[float, tuple[np.ndarray, list[np.ndarray]]] = {}

    def play(self, steps: Steps) -> np.ndarray:
        """The density matrices after the steps, starting from the ground state."""
        count, size = self._energies.shape
        state, waited = np.zeros((count, size, size), complex), 0.0
        state[:, 0, 0] = 1
        for index, step in enumerate(steps):
            if isinstance(step, PulseTrain):
                if index:
                    state = self.wait(state, waited + step.ticks / 2)
                unitary, inverse = self._centred(step)
                state, waited = unitary @ state @ inverse, step.ticks / 2
            else:
                waited += step.ticks
        return self.wait(state, waited)

    def _phases(self, ticks: float) -> np.ndarray:
        """The diagonal of a wait's unitary."""
        return np.exp(-1j * math.tau * (self._energies * (ticks * self._tick) % 1.0))

    def _centred(self, train: PulseTrain) -> tuple[np.ndarray, np.ndarray]:
        """The unitary that does the train's work in an instant at its middle, and its inverse."""
        if train not in self._unitaries:
            kicks = matrix_power(self._phases(1)[:, :, None] * self._kicks[train.qubit], train.window)
            ticks, longer = divmod(train.ticks, train.periods)
            short, long = (self._phases(ticks + more - train.window)[:, :, None] * kicks for more in (0, 1))
            rewind = self._phases(-train.ticks / 2)
            unitary = _evenly_mixed(short, long, train.periods - longer, longer)
            unitary = rewind[:, :, None] * unitary * rewind[:, None, :]
            self._unitaries[train] = unitary, np.ascontiguousarray(unitary.conj().swapaxes(1, 2))
        return self._unitaries[train]

    def wait(self, state: np.ndarray, ticks: float) -> np.ndarray:
        """The density matrices after ticks without a kick."""
        parts = 1 + int(ticks * self._tick * self._fastest_relaxation / _LONGEST_PART)
        kept, fallen = self._wait_factors(ticks / parts)
        flat = state.reshape(len(state), -1)
        for _ in range(parts):
            before, flat = flat, flat * kept
            for fall, factors in zip(self._falls, fallen):
                flat += factors * before.take(fall.sources, axis=1)
            flat[:, 0] += 1 - flat[:, :: state.shape[1] + 1].sum(axis=1)
        return flat.reshape(state.shape)

    def _wait_factors(self, ticks: float) -> tuple[np.ndarray, list[np.ndarray]]:
        """The factor on each element itself, and for each qubit the factor on what falls into it."""
        if ticks not in self._factors:
            time, phases = ticks * self._tick, self._phases(ticks)
            beats = phases[:, :, None] * phases.conj()[:, None, :]
            kept = beats.reshape(len(beats), -1) * np.exp(-self._decays * time)
            fallen = []
            for fall in self._falls:
                source = kept.take(fall.sources, axis=1)
                apart = np.abs(fall.gaps) * time > 1e-6
                integral = np.divide(source - kept, fall.gaps, out=time * source, where=apart)
                fallen.append(fall.rates * integral)
            self._factors[ticks] = kept, fallen
        return self._factors[ticks]


def _outer(operation: np.ufunc, rows: np.ndarray) -> np.ndarray:
    """An operation on every pair of each row's entries, flattened."""
    return operation(rows[:, :, None], rows[:, None, :]).reshape(len(rows), -1)


def _fall(
    labels: np.ndarray, qubit: int, amplitudes: np.ndarray, relaxation: np.ndarray, exponents: np.ndarray
) -> _Fall:
    places = {tuple(label): place for place, label in enumerate(labels.T.tolist())}
    raised = labels + np.eye(len(labels), dtype=int)[:, [qubit]]
    # A state with none above it takes the ground state, from which nothing falls.
    upper = np.array([places.get(tuple(label), 0) for label in raised.T.tolist()])
    sources = np.add.outer(len(upper) * upper, upper).ravel()
    rates = np.outer(relaxation, np.outer(amplitudes[upper], amplitudes[upper]))
    return _Fall(sources, rates, exponents[:, sources] - exponents)


def _evenly_mixed(short: np.ndarray, long: np.ndarray, shorts: int, longs: int) -> np.ndarray:
    """The product of so many short and long periods, in the order of a :class:`PulseTrain`.

    This is Euclid's algorithm. Each of the rarer kind comes with a run of the commoner kind. Those
    bundles and the periods left over are again two kinds, evenly mixed.
    """
    while shorts and longs:
        if shorts >= longs:
            run, shorts = divmod(shorts, longs)
            long = long @ matrix_power(short, run)
        else:
            run, longs = divmod(longs, shorts)
            short = matrix_power(long, run) @ short
    return matrix_power(short, shorts) if shorts else matrix_power(long, longs)
