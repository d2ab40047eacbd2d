"""An estimate of the error of a random single-qubit block on each qubit, from the frequencies alone.

A coupling g mixes two states that are δ apart by m² = g² / (δ² + 4g²). Kicks on the qubit then drive the
transition between them, as far as the block's spectrum reaches. For a block of length T that is W = 1/2T,
and the error is about m² (W² / (δ² + W²))^(3/2). The compiler trades this against time, and so does the
estimate. Its constants are fitted to compiled blocks.

Second neighbours exchange an excitation all the time, as ``coupling.second_neighbours`` explains. Each end's
block is charged half of what they exchange in the time of one layer of gates.

The arrays here end in three axes: the block's length, the other qubit, and the qubit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq.physics.time_price import TIME_PRICE
from qiskit_sfq.search.estimates import tuning
from qiskit_sfq.search.estimates.arrays import ChipArrays, neighbour_lists, padded, pick
from qiskit_sfq.search.estimates.collisions import SWAPS, Collision, Transition, mixing
from qiskit_sfq.search.estimates.drive import Ladder
from qiskit_sfq.search.estimates.spectators import total

_WORST = 0.5


class Surroundings:
    """Each qubit's neighbours and second neighbours. It is made once, and serves for any frequencies.

    Args:
        couplers: Each coupled pair of qubits, once, in the order of ``ChipArrays.strength``.
        qubits: The qubits to estimate.
    """

    def __init__(self, couplers: Sequence[tuple[int, int]], qubits: Sequence[int]) -> None:
        beside = neighbour_lists(couplers)
        near = [beside[qubit] for qubit in qubits]
        paths = [
            [
                (far, middle, link, last)
                for middle, link in own
                for far, last in beside[middle]
                if far != qubit
            ]
            for qubit, own in zip(qubits, near)
        ]
        self.qubits = np.array(qubits, int)
        self.neighbours, self.links = padded(near, 2, least=1)
        self.far, self.middles, self.first_links, self.last_links = padded(paths, 4, least=1)


class QubitEstimates(NamedTuple):
    """The last axis of each array is the qubit, and the first ones count chips, as in the input."""

    duration: np.ndarray
    """Of a block, in s."""
    causes: dict[str, np.ndarray]
    """The error to first order: ``own``, ``crosstalk``, ``second_neighbours``, ``decay``, ``jitter``
    and ``driver``, which is the harm of the kicks.

    ``own`` is the usual figure. It leaves out the clock's bad bands, which raise it by a few times.
    """
    collisions: list[Collision]
    """In their transitions, the qubit is both the control and the target."""
    spectators: dict[str, np.ndarray]
    """The qubits along the collisions' axis before the last: ``"control"`` has the neighbours, and
    ``"target"`` the second neighbours."""

    @property
    def error(self) -> np.ndarray:
        """The sum of the causes. It levels off where first order fails."""
        return -_WORST * np.expm1(-sum(self.causes.values()) / _WORST)


def estimate_qubits(around: Surroundings, chip: ChipArrays) -> QubitEstimates:
    """Estimates of blocks that are made for ``chip``."""
    if not np.size(chip.strength):
        chip = chip._replace(strength=0.0)
    qubit = _ladder(chip, around.qubits)
    angle = pick(chip.felt_kick_angle, around.qubits)
    # The quickest block is about a half turn, at a third of a kick in each tick.
    quickest = 3 * math.pi / (angle * pick(chip.clock_frequency, around.qubits))
    durations = np.maximum(np.reshape(tuning.BLOCK_DURATIONS, (-1, 1, 1)), quickest)
    near = _crosstalk(around, chip, qubit, durations)
    decay_rate = pick((chip.relaxation + 2 * chip.decoherence) / 6, around.qubits)
    price = np.where(decay_rate > 0, decay_rate, TIME_PRICE)
    cost = price * durations + sum(total(collision.error) for collision in near)
    best = cost.argmin(axis=-3, keepdims=True)

    def chosen(values: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(values.shape, cost.shape)
        return np.take_along_axis(np.broadcast_to(values, shape), best, axis=-3)[..., 0, :, :]

    far = _exchange(around, chip, qubit)
    # A kick that is late by t errs by ε = 2πftθ. That costs ε²/6 on the qubit levels and leaks ε²/4.
    miss = math.tau * qubit.frequency * pick(chip.jitter, around.qubits) * angle
    kicks = 2 / angle
    causes = {
        "own": tuning.BLOCK_FLOOR * np.maximum(angle / tuning.USUAL_KICK, 1) ** 2,
        "crosstalk": sum(total(collision.error) for collision in near),
        "second_neighbours": sum(total(collision.error) for collision in far),
        "decay": decay_rate * durations,
        "jitter": (1 / 6 + 1 / 4) * kicks * miss**2,
        "driver": kicks * pick(chip.kick_loss + chip.kick_dephasing, around.qubits) / 3,
    }
    return QubitEstimates(
        duration=chosen(durations)[..., 0, :],
        causes={name: chosen(error)[..., 0, :] for name, error in causes.items()},
        collisions=[Collision(step, *map(chosen, arrays)) for step, *arrays in near + far],
        spectators={"control": around.neighbours, "target": around.far},
    )


def _crosstalk(
    around: Surroundings, chip: ChipArrays, qubit: Ladder, durations: np.ndarray
) -> list[Collision]:
    other, width = _ladder(chip, around.neighbours), 0.5 / durations
    strength = chip.strength_of(around.links)
    collisions = []
    for (own, step), weight in zip(SWAPS, tuning.SWAP_WEIGHTS):
        coupling = strength * qubit.charge(max(own)) * other.charge(max(step))
        gap = qubit.step(*own) + other.step(*step)
        error = weight * mixing(coupling, gap) * (width**2 / (gap**2 + width**2)) ** 1.5
        collisions.append(Collision(Transition(own, step, "control"), gap, gap, error))
    return collisions


def _exchange(around: Surroundings, chip: ChipArrays, qubit: Ladder) -> list[Collision]:
    middle, far = _ladder(chip, around.middles), _ladder(chip, around.far)
    through = chip.strength_of(around.first_links) * chip.strength_of(around.last_links)

    def inverse(gap: np.ndarray) -> np.ndarray:
        return gap / (gap**2 + np.abs(through) + 1)

    collisions = []
    for own, step in SWAPS:
        gap = qubit.step(*own) + far.step(*step)
        from_middle = qubit.step(min(own), max(own)) - middle.frequency
        rested = inverse(from_middle)
        excited = 2 * inverse(from_middle - middle.anharmonicity) - rested
        coupling = through * qubit.charge(max(own)) * far.charge(max(step))
        coupling = coupling * np.sqrt((rested**2 + excited**2) / 2)
        swing = np.minimum((math.pi * tuning.LAYER_TIME) ** 2 * (gap**2 + 4 * coupling**2), 0.5)
        share = 0.5 if max(*own, *step) == 1 else 0.25
        error = 0.8 * share * 4 * mixing(coupling, gap) * swing / 2
        collisions.append(Collision(Transition(own, step, "target"), gap, gap, error))
    return collisions


def _ladder(chip: ChipArrays, qubits: np.ndarray) -> Ladder:
    """The levels in the lab frame."""
    frequency = pick(chip.frequency, qubits)
    return Ladder(frequency, pick(chip.anharmonicity, qubits), frequency)
