"""A coupled chip that stands in for a lab. It always holds the neighbours of the measured qubits.

Kicks are played exactly on the states of ``neighbourhood.py``. Under a train, each qubit's decay and jitter
act slice by slice, as in ``coupling/noise.py``. Long waits have a closed form.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.calibration.evolution import Evolution
from qiskit_sfq.calibration.model import readout
from qiskit_sfq.calibration.neighbourhood import neighbourhood, rest_numbers
from qiskit_sfq.calibration.sequences import Wait
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.coupling.noise import is_noisy, slice_noise, slice_ticks, slices
from qiskit_sfq.physics.channels import truncate
from qiskit_sfq.physics.kicks import kick_ticks

_CACHED_NUMBERS = 2**22


class SimulatedQubits:
    """One or two qubits of a real chip, on which bitstreams are played and measured."""

    @one_thread
    def __init__(self, chip: Chip, measured: Sequence[int]) -> None:
        held, self._system = neighbourhood(chip, measured, mean_kicks=False)
        self._qubits, self._clock = list(map(chip.dressed, held)), chip.clock(measured[0]).frequency
        self._evolution = Evolution(self._system, self._clock)
        strongest = max(map(abs, couplings_among(chip, held).values()), default=0.0)
        self._slice = slice_ticks(strongest, self._clock)
        labels = self._system.labels
        errors = np.array([[qubit.readout_error for qubit in self._qubits[: len(measured)]]])
        self._readout = readout(labels[: len(measured)], errors)[0]
        self._places = {q: _places(labels, q) for q, qubit in enumerate(self._qubits) if is_noisy(qubit)}
        self._unitary = lru_cache(_CACHED_NUMBERS // labels.shape[1] ** 2)(self._product)
        self._noise = lru_cache(256)(self._slice_noise)

    @one_thread
    def chances(self, bitstreams: Sequence[str]) -> np.ndarray:
        """Of each outcome, with the first qubit the most significant. The bitstreams have one length."""
        kicked = np.unique(np.concatenate([kick_ticks(bits) for bits in bitstreams]))
        bursts = np.split(kicked, np.flatnonzero(np.diff(kicked) > self._slice) + 1) if len(kicked) else []
        state, now = self._evolution.play((Wait(0),))[0], 0
        for burst in bursts:
            state = self._evolution.wait(state[None], burst[0] - now)[0]
            now = burst[-1] + 1
            state = self._play(state, [bits[burst[0] : now] for bits in bitstreams])
        state = self._evolution.wait(state[None], len(bitstreams[0]) - now)[0]
        chances = np.maximum(self._readout @ state.diagonal().real, 0)
        return chances / chances.sum()

    def _play(self, state: np.ndarray, bitstreams: list[str]) -> np.ndarray:
        for played, noisy in slices(len(bitstreams[0]), self._slice):
            if played.stop > played.start:
                unitary = self._unitary(*(bits[played] for bits in bitstreams))
                state = unitary @ state @ unitary.conj().T
            if noisy is None:
                break
            for qubit, (places, size) in self._places.items():
                bits = (
                    bitstreams[qubit][noisy] if qubit < len(bitstreams) else "0" * (noisy.stop - noisy.start)
                )
                noise, spread = self._noise(qubit, bits), np.zeros(size, complex)
                spread[places] = state
                state = (noise @ spread.reshape(len(noise), -1)).take(places)
        return state

    def _slice_noise(self, qubit: int, bits: str) -> np.ndarray:
        levels = self._system.labels[qubit].max() + 1
        return truncate(slice_noise(self._qubits[qubit], self._clock, bits), levels)

    def _product(self, *bitstreams: str) -> np.ndarray:
        """A train has few distinct stretches of any length, so the cache knows most of the parts."""
        ticks = len(bitstreams[0])
        kicked = [bits.rfind("1") for bits in bitstreams]
        if max(kicked) <= 0:
            unitary = np.diag(self._evolution.phases(ticks)[0])
            for kick, last in zip(self._system.kicks, kicked):
                unitary = unitary if last else unitary @ kick[0]
            return unitary
        middle = 2 ** ((ticks - 1).bit_length() - 1)
        early, late = zip(*((bits[:middle], bits[middle:]) for bits in bitstreams))
        return self._unitary(*late) @ self._unitary(*early)


def _places(labels: np.ndarray, qubit: int) -> tuple[np.ndarray, int]:
    """Where each element of ρ goes in a flat array, and its size. One qubit's two levels lead the axes."""
    own, rest = labels[qubit], rest_numbers(labels, [qubit])
    shape = (own.max() + 1,) * 2 + (rest.max() + 1,) * 2
    return np.ravel_multi_index((own[:, None], own, rest[:, None], rest), shape), int(np.prod(shape))
