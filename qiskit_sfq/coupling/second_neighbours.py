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
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit_sfq.chip.chip import Chip

# Ends that mix less than this are passed over.
_NEGLIGIBLE = 1e-8
# The shift of a control's frequency is known to about this share of itself.
_SHIFT_SPREAD = 0.2


class Train(NamedTuple):
    """Kicks from tick ``start`` on the first of ``qubits``. A second qubit is a two-qubit gate's target."""

    start: int
    qubits: tuple[int, ...]
    bits: str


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
    chip: Chip, trains: Sequence[Train], end: int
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
    drives = {i: _drive(chip, train, tick) for i, train in enumerate(trains) if len(train.qubits) == 2}
    for path in sorted(paths):
        first, middle, last = path
        exchanges = _exchanges(chip, path, middle in on_qubit, first in on_qubit and last in on_qubit)
        strength = max(abs(exchange.strength) for exchange in exchanges)
        exchanges = [exchange for exchange in exchanges if exchange.mixing() > _NEGLIGIBLE]
        indices = sorted({*on_qubit.get(first, ()), *on_qubit.get(last, ())}, key=lambda i: trains[i].start)
        stops = [*(trains[index].start for index in indices[1:]), end]
        for index, stop in zip(indices, stops):
            train = trains[index]
            time = max(stop - train.start, 0) * tick
            error = sum(exchange.after(time) for exchange in exchanges)
            if index in drives and train.qubits[0] != middle and train.qubits[0] in path:
                (frequency, reach, shift), time = drives[index], len(train.bits) * tick
                far, sign = (last, 1) if train.qubits[0] == first else (first, -1)
                error += sum(exchange.after(time, sign * shift) for exchange in exchanges)
                detuning = frequency - chip.dressed(far).transmon.frequency
                error += _Exchange(strength * reach, detuning, 1.0).after(time)
            if index == indices[-1]:
                # Ends that mix too much to have labels are read as they are, and not as dressed states.
                error += sum(2 * e.share * e.mixing() for e in exchanges if abs(e.detuning) > abs(e.strength))
            if error > _NEGLIGIBLE:
                yield index, path, min(error, 1.0)


def _exchanges(chip: Chip, path: tuple[int, int, int], middle_used: bool, both_used: bool) -> list[_Exchange]:
    """|10> with |01> and, if both ends are used, |11> with |20> and |02>, for each level of the middle."""
    first, middle, last = (chip.dressed(qubit).transmon for qubit in path)
    product = chip.neighbours(path[1])[path[0]] * chip.neighbours(path[1])[path[2]]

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


def _drive(chip: Chip, train: Train, tick: float) -> tuple[float, float, float]:
    """A two-qubit gate's frequency, the angle by which it mixes its control's levels, and their shift."""
    control, target = (chip.dressed(qubit) for qubit in train.qubits)
    rabi = control.kick_angle * train.bits.count("1") / (2 * math.pi * len(train.bits) * tick)
    gap = control.transmon.frequency - target.transmon.frequency

    def repulsion(gap: float, rabi: float) -> float:
        return math.copysign(math.hypot(gap, rabi) - abs(gap), gap) / 2

    shift = 2 * repulsion(gap, rabi) - repulsion(gap + control.transmon.anharmonicity, math.sqrt(2) * rabi)
    return target.transmon.frequency, math.atan2(rabi, abs(gap)) / 2, shift
