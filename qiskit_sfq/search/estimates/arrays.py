"""A chip as plain arrays, so that many chips of one layout can be estimated at once."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.tunable import bridge
from qiskit_sfq.physics.transmon import Transmon, decay_rates

# The number of a spectator that is not there.
NOBODY = -1
Values = np.ndarray | float


class ChipArrays(NamedTuple):
    """Bare values in SI units. The last axis is the qubit, and any axes before it count chips.

    All but ``frequency`` may be one number for all.
    """

    frequency: np.ndarray
    anharmonicity: Values
    strength: Values
    """J. Its last axis is the coupler."""
    clock_frequency: Values
    """Its last axis, if it has any, has length 1."""
    kick_angle: Values = 0.03
    kick_width: Values = 0.0
    jitter: Values = 0.0
    relaxation: Values = 0.0
    """1/T1."""
    decoherence: Values = 0.0
    """1/T2."""
    kick_loss: Values = 0.0
    kick_dephasing: Values = 0.0

    @classmethod
    def of(cls, chip: Chip, couplers: Sequence[tuple[int, int]]) -> ChipArrays:
        """The values of a chip with a shared clock. Tunable couplers count by what they do at idle."""
        transmons = [_beside_tunable_couplers(chip, qubit) for qubit in range(len(chip.qubits))]
        relaxation, decoherence = np.array([decay_rates(transmon) for transmon in transmons]).T
        return cls(
            frequency=np.array([transmon.frequency for transmon in transmons]),
            anharmonicity=np.array([transmon.anharmonicity for transmon in transmons]),
            strength=np.array([_idle_strength(chip, *pair) for pair in couplers]),
            clock_frequency=chip.clock(0).frequency,
            kick_angle=np.array([qubit.kick_angle for qubit in chip.qubits]),
            kick_width=np.array([qubit.kick_width for qubit in chip.qubits]),
            jitter=np.array([qubit.jitter for qubit in chip.qubits]),
            relaxation=relaxation,
            decoherence=decoherence,
            kick_loss=np.array([qubit.kick_loss for qubit in chip.qubits]),
            kick_dephasing=np.array([qubit.kick_dephasing for qubit in chip.qubits]),
        )

    def strength_of(self, links: np.ndarray) -> np.ndarray:
        """J of these couplers, and 0 where there is none."""
        return pick(self.strength, links) * (links != NOBODY)

    @property
    def felt_kick_angle(self) -> np.ndarray:
        """A Gaussian kick turns a qubit by less than its area, as the qubit precesses meanwhile."""
        phase_width = math.tau * self.frequency * self.kick_width
        return self.kick_angle * np.exp(-(phase_width**2) / (16 * math.log(2)))


def fixed_and_tunable(chip: Chip) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The pairs with a fixed J that is not zero, and those with a tunable coupler."""
    coupled = [coupler for coupler in chip.couplers or () if coupler.is_coupled]
    return [c.qubits for c in coupled if not c.tunable], [c.qubits for c in coupled if c.tunable]


def _beside_tunable_couplers(chip: Chip, qubit: int) -> Transmon:
    fixed = [other for other in chip.neighbours(qubit) if not chip.tunable(qubit, other)]
    return chip.dressed(qubit, apart_from=fixed).transmon


def _idle_strength(chip: Chip, first: int, second: int) -> float:
    """The direct J, and to second order the one through a tunable coupler."""
    direct = chip.neighbours(first).get(second, 0.0)
    if not (tunable := chip.tunable(first, second)):
        return direct
    middle, strengths = bridge(tunable)
    ends = (chip.qubit(qubit).transmon.frequency for qubit in (first, second))
    return direct + math.prod(strengths) * sum(middle.frequency / (f**2 - middle.frequency**2) for f in ends)


class Layout:
    """Which qubits are coupled. It is made once, and serves for any frequencies.

    Args:
        couplers: Each coupled pair of qubits, once.
        gates: The numbers of the couplers to estimate. The default is all of them.
    """

    def __init__(self, couplers: Sequence[tuple[int, int]], gates: Sequence[int] | None = None) -> None:
        self.gates = np.array(range(len(couplers)) if gates is None else gates, int)
        self.ends = np.array(couplers, int).reshape(-1, 2)[self.gates].T
        """The two qubits of each gate, by end and gate."""
        beside = neighbour_lists(couplers)
        others = [
            [entry for entry in beside[qubit] if entry[1] != gate]
            for end in self.ends.tolist()
            for qubit, gate in zip(end, self.gates)
        ]
        table = padded(others, 2)
        table = table.reshape(2, table.shape[1], 2, len(self.gates)).swapaxes(1, 2)
        self.spectators, self.links = table
        """Each end's other neighbours, and the couplers to them, by end, place and gate."""


def neighbour_lists(couplers: Sequence[tuple[int, int]]) -> dict[int, list[tuple[int, int]]]:
    """For any qubit, each neighbour with the number of the coupler to it."""
    beside = defaultdict(list)
    for number, (first, second) in enumerate(couplers):
        beside[first].append((second, number))
        beside[second].append((first, number))
    return beside


def padded(lists: Sequence[Sequence[tuple[int, ...]]], fields: int, least: int = 0) -> np.ndarray:
    """The lists as one array, by field, place and list, with at least ``least`` places."""
    table = np.full((fields, max([least, *map(len, lists)]), len(lists)), NOBODY)
    for column, entries in enumerate(lists):
        for place, entry in enumerate(entries):
            table[:, place, column] = entry
    return table


def pick(values: Values, indices: np.ndarray) -> np.ndarray:
    """Each chip's values at ``indices``, whose last three axes are the drive, the place and the gate."""
    values = np.atleast_1d(values)
    if values.shape[-1] == 1:
        return values[..., None, None]
    if indices.ndim <= 3:
        return values[..., indices.reshape((1,) * (3 - indices.ndim) + indices.shape)]
    chips = np.broadcast_shapes(values.shape[:-1], indices.shape[:-3])
    flat = np.broadcast_to(indices, chips + indices.shape[-3:]).reshape(*chips, -1)
    picked = np.take_along_axis(np.broadcast_to(values, (*chips, values.shape[-1])), flat, axis=-1)
    return picked.reshape(chips + indices.shape[-3:])
