"""The numbers that a fit finds, and their distributions.

A group is one qubit or one coupled pair. Its vector of parameters has the seven of :class:`Field` for
each qubit in turn, and then J if it is a pair. A qubit's values are its dressed ones, with all its
neighbours at rest, because those are what its own experiments see.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.clock import Clock
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.physics.transmon import decay_rates

# How far from its design a device may be: in Hz for the first two, and as a fraction for the others.
FREQUENCY_RANGE = 10e6
ANHARMONICITY_RANGE = 30e6
KICK_ANGLE_RANGE = 0.15
STRENGTH_RANGE = 0.3
# Before any data, T1 and T2 may be as short as about a microsecond.
_RATE_RANGE = 1e6
_READOUT_RANGE = 0.3


class Field(IntEnum):
    """The place of each of a qubit's parameters."""

    FREQUENCY = 0
    ANHARMONICITY = 1
    KICK_ANGLE = 2
    RELAXATION = 3
    """1 / T1."""
    DECOHERENCE = 4
    """1 / T2."""
    FALSE_ONE = 5
    """The chance of reading 1 for 0."""
    FALSE_ZERO = 6


FIELDS = len(Field)
STRENGTH = 2 * FIELDS
"""The place of a pair's J."""


class Gaussian(NamedTuple):
    """A distribution of parameters: the prior before a fit, and the posterior after it."""

    mean: np.ndarray
    covariance: np.ndarray

    @property
    def deviations(self) -> np.ndarray:
        return np.sqrt(self.covariance.diagonal())

    def part(self, start: int, count: int) -> Gaussian:
        """The distribution of some neighbouring parameters alone."""
        kept = slice(start, start + count)
        return Gaussian(self.mean[kept], self.covariance[kept, kept])


@dataclass(frozen=True)
class MeasuredGroup:
    """The qubits that are calibrated together, and what is fixed about them."""

    numbers: tuple[int, ...]
    """Their numbers on the chip."""
    designs: tuple[ChipQubit, ...]
    """Each as designed, dressed by its neighbours."""
    clock: Clock
    mixing: float = 0.0
    """Σ (J/Δ)² over the neighbours outside the group: the size of what dressing leaves out."""
    max_length: float = math.inf
    """The longest wait or train that the user allows, in s."""
    surroundings: Chip | None = None
    """The group and then the qubits that its kicks reach, all dressed, as they are believed to be."""

    @property
    def name(self) -> str:
        if len(self.numbers) == 1:
            return f"qubit {self.numbers[0]}"
        return f"qubits {self.numbers[0]} and {self.numbers[1]}"

    @property
    def outcomes(self) -> list[str]:
        return outcome_keys(len(self.numbers))

    def by_qubit(self, parameters: np.ndarray) -> np.ndarray:
        """The qubits' parameters, with the last axis split into a qubit and a field."""
        count = len(self.numbers)
        return parameters[..., : count * FIELDS].reshape(*parameters.shape[:-1], count, FIELDS)


def outcome_keys(qubits: int) -> list[str]:
    """Qiskit's key for each outcome. We count with the first qubit highest; Qiskit puts it last."""
    return [format(number, f"0{qubits}b")[::-1] for number in range(2**qubits)]


def independent(parts: Sequence[Gaussian]) -> Gaussian:
    """One distribution from several that have nothing to do with each other."""
    from scipy.linalg import block_diag

    means, covariances = zip(*parts)
    return Gaussian(np.concatenate(means), block_diag(*covariances))


def rabi_frequency(qubit: ChipQubit) -> float:
    """Full turns per second under a kick in every period."""
    return qubit.kick_angle * qubit.transmon.frequency / math.tau


def qubit_prior(design: ChipQubit) -> Gaussian:
    """The design, with the capture range as two standard deviations."""
    transmon, rabi = design.transmon, rabi_frequency(design)
    mean = [transmon.frequency, transmon.anharmonicity, design.kick_angle]
    # A weak train cannot turn a qubit that is far off its frequency.
    ranges = [min(FREQUENCY_RANGE, rabi / 2), min(ANHARMONICITY_RANGE, 1.5 * rabi)]
    ranges += [KICK_ANGLE_RANGE * design.kick_angle]
    ranges += [max(_RATE_RANGE, rate) for rate in decay_rates(transmon)] + [_READOUT_RANGE] * 2
    return Gaussian(
        np.array([*mean, *decay_rates(transmon), *design.readout_error]), np.diag(ranges) ** 2 / 4
    )


def strength_prior(strength: float) -> Gaussian:
    """The designed J, with the capture range as two standard deviations."""
    return Gaussian(np.array([strength]), np.array([[STRENGTH_RANGE * strength]]) ** 2 / 4)
