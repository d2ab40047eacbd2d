"""The unwanted transitions that a two-qubit gate can drive, and the error from each.

A *collision* is a transition whose *gap*, the energy that it lacks or has left over, is small. With a
coupling g and a gap δ, a drive that starts and stops suddenly leaves a probability of about 2g²/δ² in it.
That levels off at (2πgT)² in a gate of length T. Ramps remove most of it once the gap is wider than they are
fast, and the search picks a length at which the start and the stop cancel.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qiskit_sfq.search.estimates import tuning
from qiskit_sfq.search.estimates.drive import DrivenControl

# The steps of a qubit and of a neighbour that swap an excitation.
SWAPS = ((1, 0), (0, 1)), ((1, 0), (1, 2)), ((1, 2), (1, 0))


class Transition(NamedTuple):
    """A transition, as the levels before and after it. The drive makes up the change in their sum."""

    control: tuple[int, int] | None = None
    spectator: tuple[int, int] | None = None
    beside: str | None = None
    """Whose neighbour the spectator is: ``"control"`` or ``"target"``."""

    def describe(self, control: int | str, target: int | str, spectator: int | str) -> str:
        """The two frequencies that nearly meet, in words, for qubits of these numbers or names."""
        steps = [(control, self.control), (spectator, self.spectator)]
        changes = [(qubit, levels) for qubit, levels in steps if levels]
        photons = sum(after - before for _, (before, after) in changes)
        sides: tuple[list[str], list[str]] = [], []
        for qubit, (before, after) in changes:
            sides[after < before].append(
                f"qubit {qubit}'s {min(before, after)}-{max(before, after)} transition"
            )
        if photons:
            times = {1: "", 2: "twice ", 3: "three times "}[abs(photons)]
            sides[photons > 0].append(f"{times}qubit {target}'s 0-1 transition")
        return " is near ".join(" plus ".join(side) for side in sides)


class Collision(NamedTuple):
    """One transition, for every gate and each of its spectators."""

    transition: Transition
    gap: np.ndarray
    """In Hz, between the bare frequencies."""
    driven_gap: np.ndarray
    """The same while the drive shifts the control's levels, which is what sets the error."""
    error: np.ndarray


def mixing(coupling: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """The squared amplitude that each of two coupled states takes from the other."""
    return coupling**2 / (gap**2 + 4 * coupling**2 + 1)


def own_collisions(control: DrivenControl) -> Iterator[Collision]:
    """The control's own transitions, which take one photon of the drive for each level."""
    for (low, high), coupling in control.couplings.items():
        gap, driven_gap = control.bare.step(low, high), control.energies[high] - control.energies[low]
        share = tuning.WITHIN_QUBIT if high == 1 else tuning.LEAKING
        error = share * mixing(coupling, gap) / (1 + (gap / tuning.OWN_BAND) ** 2) ** 2
        yield Collision(Transition((low, high)), gap, driven_gap, error)


def transition_error(coupling: np.ndarray, gap: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """The error from a transition out of one of the four states of the control and a spectator."""
    squared, gap_squared = coupling**2, gap**2
    sudden = 2 * squared / (gap_squared + 2 * squared + 1 / (2 * (math.pi * duration) ** 2))
    return tuning.UNAVOIDED / 5 * sudden / (1 + gap_squared / tuning.SPECTATOR_BAND**2)


def crossing_error(coupling: np.ndarray, gap: np.ndarray, driven_gap: np.ndarray) -> np.ndarray:
    """The same if the two ramps sweep the gap through zero, by the Landau-Zener formula."""
    exponent = 2 * math.tau**2 * coupling**2 * tuning.SWEEP_TIME / (np.abs(driven_gap - gap) + 1)
    return (gap * driven_gap < 0) * tuning.UNAVOIDED / 5 * exponent / (1 + exponent)
