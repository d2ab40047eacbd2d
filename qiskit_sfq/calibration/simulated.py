"""A coupled chip that stands in for a lab. It always holds the neighbours of the measured qubits.

Kicks are played exactly on the states of ``neighbourhood.py``. Under a train, each qubit's decay and jitter
act slice by slice, by ``coupling/noise.py``. Long waits have a closed form.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.calibration.evolution import MasterEquation
from qiskit_sfq.calibration.model import readout
from qiskit_sfq.calibration.neighbourhood import neighbourhood
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.noise import NoisyCluster
from qiskit_sfq.physics.kicks import kick_ticks
from qiskit_sfq.physics.transmon import decay_rates


class SimulatedQubits:
    """One or two qubits of a real chip, on which bitstreams are played and measured."""

    @one_thread
    def __init__(self, chip: Chip, measured: Sequence[int]) -> None:
        held, cluster = neighbourhood(chip, measured)
        self._noisy, basis = NoisyCluster(cluster, list(map(chip.dressed, held))), cluster.basis
        rates = np.array([[decay_rates(qubit.transmon) for qubit in cluster.qubits]])
        self._waits = MasterEquation(
            cluster.qubits, basis.labels, cluster.clock_frequency, basis.energies[None], [], rates
        )
        errors = np.array([[chip.qubit(qubit).readout_error for qubit in measured]])
        self._readout = readout(basis.labels[: len(measured)], errors)[0]

    @one_thread
    def chances(self, bitstreams: Sequence[str]) -> np.ndarray:
        """Of each outcome, with the first qubit the most significant. The bitstreams have one length."""
        kicked = np.unique(np.concatenate([kick_ticks(bits) for bits in bitstreams]))
        bursts = np.split(kicked, np.flatnonzero(np.diff(kicked) > self._noisy.slice) + 1)
        state, now = self._waits.play(())[0], 0
        for burst in filter(len, bursts):
            state, now = self._waits.wait(state[None], burst[0] - now)[0], burst[-1] + 1
            state = self._noisy.play([bits[burst[0] : now] for bits in bitstreams], state[..., None])[..., 0]
        state = self._waits.wait(state[None], len(bitstreams[0]) - now)[0]
        chances = np.maximum(self._readout @ state.diagonal().real, 0)
        return chances / chances.sum()
