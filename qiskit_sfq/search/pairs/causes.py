"""Saying why a pair has no good gate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit_sfq.schedules.cross_resonance import MAX_CELL, RAMP_CELLS
from qiskit_sfq.search.pairs.lengths import train_durations
from qiskit_sfq.search.pairs.model import DrivenPair
from qiskit_sfq.search.pairs.tuning import NEAR

MAX_ERROR = 1e-2
UNCOUPLED = "The qubits are not coupled: J is 0."
# The control's transitions that a drive at the target's frequency can hit, by one photon for each level.
_TRANSITIONS = ((0, 1), (1, 2), (0, 2), (1, 3), (0, 3))


class Collision(NamedTuple):
    distance: float
    photons: int
    description: str


def too_slow(directions: Sequence[DrivenPair]) -> str:
    """The cause when no schedule of an allowed length makes a CZ."""
    pair = min(directions, key=lambda pair: train_durations(pair).min())
    duration, detuning = train_durations(pair).min(), abs(pair.control.frequency - pair.target.frequency)
    coupling = f"J = {pair.strength / 1e6:.3g} MHz"
    if duration * pair.frequency < RAMP_CELLS * MAX_CELL:
        return f"The coupling is too strong: with {coupling} the gate would be over before its ramps are."
    needs = f"a gate would take {duration * 1e6:.3g} µs, which is longer than a schedule may be"
    if detuning > abs(pair.control.anharmonicity):
        return f"The detuning of {detuning / 1e6:.0f} MHz is too large for {coupling}: {needs}."
    return f"The coupling is too weak: with {coupling} and kicks of {pair.kick_angle:.3g} rad, {needs}."


def too_poor(directions: Sequence[DrivenPair], error: float) -> str:
    """The cause when the best schedule has too large an error."""
    pair, outcome = directions[0], f"best gate found has an error of {error:.1e}, above {MAX_ERROR:g}"
    nearest = min(collisions(directions))
    if nearest.distance < max(NEAR, 5 * abs(pair.strength)):
        return f"There is a frequency collision: {nearest.description}. The {outcome}."
    return (
        f"The {outcome}, though no transitions collide. Kicks of {pair.kick_angle:.3g} rad may be too "
        f"coarse, or J = {pair.strength / 1e6:.3g} MHz may not suit the detuning."
    )


def collisions(directions: Sequence[DrivenPair]) -> Iterator[Collision]:
    """How far each transition of each control is from the drive, in Hz for each photon."""
    for pair, (own, other) in zip(directions, (("first", "second"), ("second", "first"))):
        energies = pair.control.energies
        for low, high in _TRANSITIONS:
            if high < pair.control.levels:
                photons = high - low
                distance = abs((energies[high] - energies[low]) / photons - pair.target.frequency)
                part = {1: "", 2: "half of ", 3: "a third of "}[photons]
                yield Collision(
                    distance,
                    photons,
                    f"{part}the {own} qubit's {low}-{high} transition is {distance / 1e6:.3g} MHz "
                    f"from the {other} qubit's 0-1 transition",
                )
