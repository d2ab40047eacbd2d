"""What the other neighbours of a pair add to its gate, to second order in their couplings.

A spectator swaps an excitation with the driven control by J (a b† + a† b). Each such transition is a
collision if its gap is small, and in any case shifts the energy of the state that it starts from. The shifts
of the four states, less those that the idle qubits' frequencies already hold, are a Z on each qubit and a ZZ.
Phases φ that differ between states cost 4/5 of their variance.
"""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_sfq.search.estimates.collisions import (
    SWAPS,
    Collision,
    Transition,
    crossing_error,
    mixing,
    transition_error,
)
from qiskit_sfq.search.estimates.drive import DrivenControl, Ladder, repulsion

# A spectator's transitions out of the qubit levels.
_STEPS = (0, 1), (1, 0), (1, 2)


class Spectators(NamedTuple):
    """The neighbours of one qubit of a pair, each with its J. The axis before the last counts them."""

    levels: Ladder
    strength: np.ndarray

    def coupling(self, before: int, after: int) -> np.ndarray:
        return self.strength * self.levels.charge(max(before, after))


class Added(NamedTuple):
    phases: np.ndarray
    """The error from rotations of single qubits, which a compiler can undo."""
    zz: np.ndarray
    collisions: list[Collision]


def beside_control(control: DrivenControl, spectators: Spectators, duration: np.ndarray) -> Added:
    idle = _idle_shifts(control.bare, spectators)
    shifts: dict[tuple[int, int], np.ndarray] = {}
    collisions = []
    for state, (before, after), reached in product((0, 1), _STEPS, range(3)):
        rises = after > before
        if rises and reached == 2:
            continue  # This takes two or three photons, and has no coupling to speak of.
        strength, step = spectators.coupling(before, after), spectators.levels.step(before, after)
        element = control.lowering(reached, state) if rises else control.lowering(state, reached)
        coupling = strength * element
        gap = control.bare.step(state, reached) + step
        driven_gap = control.energies[reached] - control.energies[state] + step
        shifts[state, before] = shifts.get((state, before), 0.0) - repulsion(driven_gap, coupling)

        if reached - state == before - after:
            # The idle states hold this swap already, so only the change in its mixing g/δ counts.
            idle_coupling = strength * control.bare.charge(max(state, reached))
            idle_mixing = idle_coupling * gap / (gap**2 + idle_coupling**2 + 1)
            change = coupling - idle_mixing * driven_gap
        else:
            change = coupling
        error = transition_error(change, driven_gap, duration)
        if reached != state:
            error = error + crossing_error(coupling, gap, driven_gap)
        transition = Transition(None if reached == state else (state, reached), (before, after), "control")
        collisions.append(Collision(transition, gap, driven_gap, error))

    for state, level in shifts:
        held = sum(control.states[state][k] ** 2 * idle[k, 0] for k in (1, 2)) + level * idle[0, 1]
        shifts[state, level] = math.tau * duration * (shifts[state, level] - held)
    on_control = (shifts[1, 0] + shifts[1, 1] - shifts[0, 0] - shifts[0, 1]) / 4
    on_spectator = (shifts[0, 1] + shifts[1, 1] - shifts[0, 0] - shifts[1, 0]) / 4
    on_both = (shifts[0, 0] + shifts[1, 1] - shifts[0, 1] - shifts[1, 0]) / 4
    return Added(0.8 * (total(on_control) ** 2 + total(on_spectator**2)), 0.8 * total(on_both**2), collisions)


def beside_target(
    control: DrivenControl, target: Spectators, spectators: Spectators, duration: np.ndarray
) -> Added:
    """The target is barely driven, so its ZZ is the idle one."""
    idle = _idle_shifts(target.levels, spectators)
    quarter = math.tau * duration * (idle[1, 1] - idle[1, 0] - idle[0, 1]) / 4
    phases, zz = 0.8 * (total(quarter) ** 2 + total(quarter**2)), 0.8 * total(quarter**2)

    # The control and the spectator swap through the target. Where that mixes their idle states, kicks
    # on the one reach the other. The drive can also bring them together.
    collisions = []
    for (state, reached), step in SWAPS:
        own_step = control.bare.step(state, reached)
        through = target.strength * control.bare.charge(max(state, reached)) * spectators.coupling(*step)
        coupling = through / (np.abs(own_step) + np.abs(target.strength) + np.abs(spectators.strength) + 1)
        gap = own_step + spectators.levels.step(*step)
        driven_gap = gap - own_step + control.energies[reached] - control.energies[state]
        error = 2 * mixing(coupling, gap) / 5 + transition_error(coupling, driven_gap, duration)
        collisions.append(Collision(Transition((state, reached), step, "target"), gap, driven_gap, error))
    return Added(phases, zz, collisions)


def total(by_spectator: np.ndarray) -> np.ndarray:
    return by_spectator.sum(axis=-2, keepdims=True)


def _idle_shifts(qubit: Ladder, spectators: Spectators) -> dict[tuple[int, int], np.ndarray]:
    """How far the coupling moves each state of an idle qubit and a spectator, in Hz."""
    single, other_double, own_double = (
        repulsion(
            qubit.step(*own) + spectators.levels.step(*step),
            qubit.charge(max(own)) * spectators.coupling(*step),
        )
        for own, step in SWAPS
    )
    return {(1, 0): -single, (0, 1): single, (2, 0): own_double, (1, 1): -own_double - other_double}
