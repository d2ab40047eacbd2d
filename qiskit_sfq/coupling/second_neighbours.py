"""An estimate of what passes between second neighbours: the ends a and c of a path a - m - c.

The middle joins the ends with a strength g = J₁ J₂ / Δ, which depends on its own state. If a transition
of one end is δ from one of the other, their states mix by an angle θ, with θ² = g² / (δ² + 4g²), and in a
time τ they exchange

    P = 4 θ² sin²(π τ √(δ² + 4g²)).

A gate on either end starts that afresh, so P is added up over the times between such gates. Qubits are
read in dressed states, which costs about θ² more. A cross-resonance train moves its control's frequency,
and also drives the far end, by g / Δ of its strength.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.crosstalk import exchange_strength
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.physics.kicks import kick_ticks

# Ends that mix less than this are passed over.
_NEGLIGIBLE = 1e-8
# The shift of a control's frequency is known to about this share of itself.
_SHIFT_SPREAD = 0.08


class _Exchange(NamedTuple):
    """One pair of transitions, in Hz, and the share of all states that can make it."""

    strength: float
    detuning: float
    share: float

    def mixing(self) -> float:
        return self.strength**2 / (self.detuning**2 + 4 * self.strength**2) if self.strength else 0.0

    def after(self, time: float, shift: float = 0.0) -> float:
        """P, with the first end moved by about ``shift``. Past its first peak, sin² is taken as a half."""
        detuning = max(abs(self.detuning + shift) - _SHIFT_SPREAD * abs(shift), 0.0)
        rate = math.hypot(detuning, 2 * self.strength)
        swing = min((math.pi * rate * time) ** 2, 0.5)
        return self.share * (2 * self.strength / rate) ** 2 * swing if rate else 0.0


def exchange_errors(
    chip: Chip, trains: Sequence[Drive], end: int
) -> Iterator[tuple[int, tuple[int, int, int], float]]:
    """Process errors in a circuit that ends at tick ``end``: the index of a train, a path, and an error."""
    on_qubit: dict[int, list[int]] = {}
    for index, train in enumerate(trains):
        for qubit in train.qubits:
            on_qubit.setdefault(qubit, []).append(index)
    paths = {
        (min(qubit, far), middle, max(qubit, far))
        for qubit in on_qubit
        for middle in chip.neighbours(qubit)
        for far in chip.neighbours(middle)
        if far != qubit
    }
    tick = chip.clock(0).seconds(1)
    near = {qubit: chip.dressed(qubit) for qubit in set(on_qubit).union(*paths)}
    for path in sorted(paths):
        first, middle, last = path
        exchanges = _exchanges(chip, near, path, middle in on_qubit, first in on_qubit and last in on_qubit)
        strength = max(abs(exchange.strength) for exchange in exchanges)
        exchanges = [exchange for exchange in exchanges if exchange.mixing() > _NEGLIGIBLE]
        indices = sorted({*on_qubit.get(first, ()), *on_qubit.get(last, ())}, key=lambda i: trains[i].start)
        stops = [*(trains[index].start for index in indices[1:]), end]
        for index, stop in zip(indices, stops):
            train = trains[index]
            time = max(stop - train.start, 0) * tick
            error = sum(exchange.after(time) for exchange in exchanges)
            if train.control in (first, last):
                frequency, time = near[train.qubits[1]].transmon.frequency, len(train.bits) * tick
                reach, shift = _drive(near[train.qubits[0]], frequency, train.bits, tick)
                far, sign = (last, 1) if train.qubits[0] == first else (first, -1)
                error += sum(exchange.after(time, sign * shift) for exchange in exchanges)
                detuning = frequency - near[far].transmon.frequency
                error += _Exchange(strength * reach, detuning, 1.0).after(time)
            if index == indices[-1]:
                # Ends that mix too much to have labels are read as they are, and not as dressed states.
                error += sum(2 * e.share * e.mixing() for e in exchanges if abs(e.detuning) > abs(e.strength))
            if error > _NEGLIGIBLE:
                yield index, path, min(error, 1.0)


def _exchanges(
    chip: Chip, near: Mapping[int, ChipQubit], path: tuple[int, int, int], middle_used: bool, both_used: bool
) -> list[_Exchange]:
    """|10> with |01> and, if both ends are used, |11> with |20> and |02>, for each level of the middle."""
    first, middle, last = (near[qubit].transmon for qubit in path)
    product = exchange_strength(chip, path[0], path[1]) * exchange_strength(chip, path[2], path[1])

    def inverse(gap: float) -> float:
        # A near resonance with the middle saturates, since no state mixes by more than a half.
        return gap / (gap**2 + abs(product))

    transitions = [(first.frequency, last.frequency, 1.0, 0.5)]
    if both_used:
        transitions += [
            (first.frequency + first.anharmonicity, last.frequency, math.sqrt(2), 0.25),
            (first.frequency, last.frequency + last.anharmonicity, math.sqrt(2), 0.25),
        ]
    found = []
    for one, other, element, share in transitions:
        gaps = one - middle.frequency, other - middle.frequency
        rested = sum(map(inverse, gaps)) / 2
        excited = sum(inverse(gap - middle.anharmonicity) for gap in gaps) - rested
        factors = (rested, excited) if middle_used else (rested,)
        found += [_Exchange(product * element * f, one - other, share / len(factors)) for f in factors]
    return found


@lru_cache(maxsize=1024)
def _drive(control: ChipQubit, frequency: float, bits: str, tick: float) -> tuple[float, float]:
    """The angle by which a train at this frequency mixes its control's levels, and their shift in Hz."""
    middle = bits[len(bits) // 4 : len(bits) - len(bits) // 4]
    tone = abs(np.exp(2j * np.pi * frequency * tick * kick_ticks(middle)).sum())
    rabi = control.kick_angle * tone / (2 * math.pi * len(middle) * tick)
    # In the frame of the train, with the rotating-wave approximation.
    transmon = control.transmon
    energies = transmon.energies - frequency * np.arange(transmon.levels)
    values, vectors = np.linalg.eigh(
        np.diag(energies) + np.diag(rabi / 2 * np.abs(transmon.charge.diagonal(1)), -1)
    )
    ground, excited = values[np.abs(vectors[:2]).argmax(axis=1)]
    return math.atan2(rabi, abs(energies[1])) / 2, float(excited - ground - energies[1])
