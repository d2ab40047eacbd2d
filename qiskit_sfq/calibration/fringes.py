"""The fitted model between the experiments that were run, as curves for a plot."""

from __future__ import annotations

import math

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.calibration.experiments import kinds
from qiskit_sfq.calibration.levels import LinearLevels
from qiskit_sfq.calibration.model import OutcomeModel
from qiskit_sfq.calibration.parameters import Field, MeasuredGroup
from qiskit_sfq.calibration.result import Calibration
from qiskit_sfq.calibration.sequences import Experiment

# Each length has variants an eighth of a fringe apart, so this gives 16 points in a fringe.
_RABI_STARTS = 0, 1 / 16, 1 / 2, 9 / 16
# Longer trains are cut into pieces that depend on their length, so they lie on no one smooth curve.
_RABI_FRINGES = 6


class Fringes:
    """One measured qubit's chance of reading 1. What its trains do to its neighbours is left out."""

    def __init__(self, result: Calibration, qubit: int) -> None:
        design, posterior = result._posteriors.design, result._posteriors.qubits[qubit]
        group = MeasuredGroup((qubit,), (design.dressed(qubit),), design.clock(qubit))
        self.frequency = float(posterior.mean[Field.FREQUENCY])
        self._rabi_period = math.tau / posterior.mean[Field.KICK_ANGLE] / self.frequency
        self._clock, self._model = (
            group.clock,
            OutcomeModel(LinearLevels(group, posterior.mean), posterior.mean),
        )
        self._variants = {kind.name: kind.variants for kind in kinds(group, posterior, rounds_left=0)}

    def rabi(self) -> tuple[np.ndarray, np.ndarray]:
        """Lengths of a train in s, over the first fringes, and the chance after each."""
        turns = np.add.outer(np.arange(_RABI_FRINGES), _RABI_STARTS).ravel()
        rows = sorted(row for turn in turns for row in self._play("Rabi", turn * self._rabi_period))
        lengths, chances = np.array(rows).T
        return lengths, chances

    def ramsey(self, length: float, phases: np.ndarray) -> np.ndarray:
        """The chance after an experiment of about this length, at each of these :meth:`phases`.

        It is a + b cos(2π phase) + c sin(2π phase), so a few waits within one period fix it.
        """
        lengths, chances = np.array(self._play("Ramsey", length)).T
        return _harmonics(phases) @ np.linalg.lstsq(_harmonics(self.phases(lengths)), chances, rcond=None)[0]

    def phases(self, lengths: np.ndarray) -> np.ndarray:
        """The part of a period that the qubit is into, at the end of each length."""
        return lengths * self.frequency % 1

    @one_thread
    def _play(self, kind: str, length: float) -> list[tuple[float, float]]:
        variants = (Experiment(kind, steps) for steps in self._variants[kind](length * self._clock.frequency))
        return [(self._clock.seconds(one.ticks), self._model.predict(one).chances[1]) for one in variants]


def _harmonics(phases: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones_like(phases), np.cos(math.tau * phases), np.sin(math.tau * phases)])
