"""A control qubit under a steady drive at its target's frequency, in closed form.

In the frame of the drive, level k has the energy kΔ + k(k − 1)α/2, for the detuning Δ and the anharmonicity
α. A drive of Rabi frequency Ω joins it to the next level by n Ω/2, for the charge n. Four of Jacobi's
rotations, each of which parts two of the three lowest levels, leave almost nothing joined. They stay finite
at a collision, where perturbation theory does not. Level 3 only pushes level 2.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_ROTATIONS = (0, 1), (1, 2), (0, 2), (0, 1)


class Ladder(NamedTuple):
    """A transmon's levels in the frame of the drive, in Hz."""

    detuning: np.ndarray
    anharmonicity: np.ndarray
    frequency: np.ndarray

    def energy(self, level: int) -> np.ndarray:
        return level * self.detuning + level * (level - 1) / 2 * self.anharmonicity

    def step(self, before: int, after: int) -> np.ndarray:
        return self.energy(after) - self.energy(before)

    def charge(self, level: int) -> np.ndarray:
        """The charge between a level and the one below it: a little less than an oscillator's √level."""
        return np.sqrt(level * (1 + (level - 1) * self.anharmonicity / self.frequency))


class DrivenControl(NamedTuple):
    """The three lowest *driven states*, each named after the level that it comes from."""

    bare: Ladder
    energies: list[np.ndarray]
    """Of states 0 to 3, in Hz."""
    states: list[list[np.ndarray]]
    """The amplitudes of levels 0 to 2 in each state."""
    couplings: dict[tuple[int, int], np.ndarray]
    """What the drive joins pairs of levels by, in Hz."""

    def lowering(self, after: int, before: int) -> np.ndarray:
        """⟨after|a|before⟩, for the operator a that lowers the level."""
        left, right = self.states[after], self.states[before]
        return left[0] * right[1] + self.bare.charge(2) * left[1] * right[2]


def driven_control(bare: Ladder, rabi: np.ndarray) -> DrivenControl:
    lower, middle, upper = (bare.charge(level) * rabi / 2 for level in (1, 2, 3))
    push = repulsion(bare.step(2, 3), upper)
    energies = [bare.energy(0), bare.energy(1), bare.energy(2) - push, bare.energy(3) + push]
    # Entry k joins the two states other than k.
    zero = np.zeros(1, middle.dtype)
    joins = [middle, zero, lower]
    states = [[zero + (level == state) for level in range(3)] for state in range(3)]
    couplings: dict[tuple[int, int], np.ndarray] = {}
    for low, high in _ROTATIONS:
        coupling, gap = joins[3 - low - high], energies[high] - energies[low]
        couplings.setdefault((low, high), coupling)
        tangent = _tangent(gap, coupling)
        cosine = 1 / np.sqrt(1 + tangent**2)
        sine = tangent * cosine
        energies[low], energies[high] = (
            energies[low] - tangent * coupling,
            energies[high] + tangent * coupling,
        )
        joins[high], joins[low] = _rotated(joins[high], joins[low], cosine, sine)
        joins[3 - low - high] = zero
        for level in range(3):
            pair = states[low][level], states[high][level]
            states[low][level], states[high][level] = _rotated(*pair, cosine, sine)
    couplings |= {(state, 3): upper * states[state][2] for state in (0, 1)}
    return DrivenControl(bare, energies, states, couplings)


def repulsion(gap: np.ndarray, coupling: np.ndarray) -> np.ndarray:
    """How far two coupled levels push each other apart: coupling²/gap, but never more than the coupling."""
    return coupling * _tangent(gap, coupling)


def _tangent(gap: np.ndarray, coupling: np.ndarray) -> np.ndarray:
    """The tangent of the rotation that parts two levels. Here and elsewhere, 1 Hz more avoids 0/0."""
    half = gap / 2
    return coupling / (half + np.copysign(np.sqrt(half**2 + coupling**2 + 1), half))


def _rotated(
    low: np.ndarray, high: np.ndarray, cosine: np.ndarray, sine: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return cosine * low - sine * high, sine * low + cosine * high
