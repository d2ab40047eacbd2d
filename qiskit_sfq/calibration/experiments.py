"""The kinds of experiment. Each gives a few variants of about the length that it is asked for.

The variants end at different points of a fringe, so that one of them is always on a steep part.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_sfq.calibration.parameters import Field, Gaussian, MeasuredGroup
from qiskit_sfq.calibration.sequences import FreeEvolution, Steps, drive

MAX_WAIT_TICKS = 2**21
MAX_TRAIN_PERIODS = 4096
# The longest wait and the longest train, as fractions of T2. The model is less exact under a train.
_WAIT_PART = 0.5
_TRAIN_PART = 0.02
# Level 2 of a real transmon wanders with stray charge, and α needs less precision than f.
_UPPER_WAIT_PART = 1 / 16
_WAIT_GROWTH = 3.5
_TRAIN_GROWTH = 2.0
_VARIANTS = 4
_CHARGE_12 = math.sqrt(2)


class ExperimentType(NamedTuple):
    name: str
    variants: Callable[[float], list[Steps]]
    """From a length in ticks."""
    longest: float
    """The most ticks that this round allows."""


class _Sequences:
    """Sequences for one qubit of a group, as it is believed to be."""

    def __init__(self, group: MeasuredGroup, posterior: Gaussian, index: int) -> None:
        values = group.by_qubit(posterior.mean)[index]
        self.index, self.kick_angle = index, values[Field.KICK_ANGLE]
        self.period = group.clock.frequency / values[Field.FREQUENCY]
        self.upper_period = group.clock.frequency / (values[Field.FREQUENCY] + values[Field.ANHARMONICITY])
        self.quarter_turn = max(1, round(math.pi / 2 / self.kick_angle))
        self.half_pulse = self.train(self.period, self.quarter_turn)
        self.pi_pulse = self.train(self.period, 2 * self.quarter_turn)

    def train(self, period: float, periods: int, window: int = 1) -> Steps:
        return drive(self.index, period, periods, self.quarter_turn, window)

    def relaxation(self, ticks: float) -> list[Steps]:
        return [(*self.pi_pulse, FreeEvolution(round(ticks)))]

    def readout(self, _: float) -> list[Steps]:
        return [(), self.pi_pulse]

    def rabi(self, ticks: float) -> list[Steps]:
        lengths = ticks / self.period + self.quarter_turn * np.arange(1, _VARIANTS + 1) / 2
        return [self.train(self.period, math.ceil(periods)) for periods in lengths]

    def ramsey(self, ticks: float, first: Steps = ()) -> list[Steps]:
        return [(*first, *self.half_pulse, wait, *self.half_pulse) for wait in _waits(ticks, self.period)]

    def upper_ramsey(self, ticks: float) -> list[Steps]:
        """A Ramsey fringe between levels 1 and 2. The last π pulse takes level 1 to 0, to tell them apart."""
        half = self.train(self.upper_period, max(1, round(self.quarter_turn / _CHARGE_12)))
        waits = _waits(ticks, self.upper_period)
        return [(*self.pi_pulse, *half, wait, *half, *self.pi_pulse) for wait in waits]

    def cross_resonance(self, target: _Sequences, ticks: float) -> list[Steps]:
        """A train at the target's frequency, as in the two-qubit gate, from 0, from 1 and from between."""
        window = 2 if target.period >= 6 else 1
        variants = []
        for stretch in (1.0, 0.9, 0.8):
            train = self.train(target.period, math.ceil(stretch * ticks / target.period), window)
            variants += [train, (*self.pi_pulse, *train), (*self.half_pulse, *train, *self.half_pulse)]
        return variants


def _waits(ticks: float, period: float) -> list[FreeEvolution]:
    """Waits that spread over one period. Each tick more turns the axis of the next train."""
    extras = {round(period * turn / _VARIANTS) for turn in range(_VARIANTS)} | {1}
    return [FreeEvolution(round(ticks) + extra) for extra in sorted(extras)]


def kinds(group: MeasuredGroup, posterior: Gaussian, rounds_left: int) -> list[ExperimentType]:
    """The experiments for a qubit or a pair, whose pulses are made for the posterior's mean.

    Lengths grow by a factor each round, towards the size limits, and stop at what decay allows.
    """
    # The lifetime is the shortest that the data still allow.
    rates = group.by_qubit(np.maximum(posterior.mean, 0) + 2 * posterior.deviations)
    lifetime = group.clock.frequency / rates[:, [Field.RELAXATION, Field.DECOHERENCE]].max()
    qubits = [_Sequences(group, posterior, index) for index in range(len(group.numbers))]
    allowed = group.max_length * group.clock.frequency
    wait = min(_WAIT_PART * lifetime, allowed, MAX_WAIT_TICKS / _WAIT_GROWTH**rounds_left)
    longest_train = MAX_TRAIN_PERIODS * qubits[0].period
    train = min(_TRAIN_PART * lifetime, allowed, longest_train / _TRAIN_GROWTH**rounds_left)
    if len(qubits) == 1:
        (qubit,) = qubits
        return [
            ExperimentType("readout", qubit.readout, 0),
            ExperimentType("Rabi", qubit.rabi, train),
            ExperimentType("Ramsey", qubit.ramsey, wait),
            ExperimentType("Ramsey 1-2", qubit.upper_ramsey, wait * _UPPER_WAIT_PART),
            ExperimentType("relaxation", qubit.relaxation, wait),
        ]
    control, target = sorted(qubits, key=lambda qubit: qubit.period)
    return [
        ExperimentType("cross-resonance", partial(control.cross_resonance, target), train),
        ExperimentType("ZZ", partial(target.ramsey, first=control.pi_pulse), wait),
    ]
