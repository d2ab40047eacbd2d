"""Coupled transmons, of which one is moved by steps of flux.

That one has H = 4 E_C n² − E_J |cos πΦ| cos φ. On each *stair*, which is a value of Φ, the whole H is
diagonalised once. A hold is then a phase for each eigenstate, and a step is the real matrix W of overlaps
between two stairs' eigenstates. The step back down is its transpose.

The moving transmon is described by its own levels on each stair, so few are needed. States are kept up to
a total number of excitations. H and W keep that number's parity, so even and odd states are solved apart.

A step that rises evenly over a time τ, centred on the tick's edge, excites a transition of frequency f
less by the factor sinc(f τ). That is exact to first order in the size of one step: what a gate loses is
right to 3% at 25 ps, and to 10% at 150 ps.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qiskit_sfq.physics.coupled_basis import Couplings, eigenstates
from qiskit_sfq.physics.transmon import Transmon

# In s. At this rise time the first order misses about 1e-6 of a gate's error, and at 1 ns about 1e-3.
MAX_RISE_TIME = 300e-12


@dataclass(frozen=True, eq=False)
class Stairs:
    """The states of one parity, on every stair. Stair 0 is idle, and there the states follow ``labels``."""

    labels: np.ndarray
    """A row for each transmon and a column for each bare state."""
    energies: np.ndarray
    """[stair, state], in Hz above the uncoupled ground state."""
    states: np.ndarray
    """[stair, bare state, state]."""
    steps: np.ndarray
    """[stair, state on the next stair, state on this one]."""

    def walk(
        self, start: np.ndarray, stairs: Iterable[int], times: Iterable[float]
    ) -> Iterator[tuple[int, np.ndarray]]:
        """From idle, step to each stair in turn and hold it. Gives the stair, and the columns after it."""
        here, columns = 0, start
        for stair, time in zip(stairs, times):
            if stair != here:
                columns = (self.steps[here] if stair > here else self.steps[stair].T) @ columns
            here, columns = stair, np.exp(-2j * np.pi * time * self.energies[stair])[:, None] * columns
            yield here, columns


def low_labels(levels: Sequence[int], excitations: int, parity: int) -> np.ndarray:
    """The labels of one parity with at most so many excitations in all, the fewest first."""
    labels = np.indices([min(count, excitations + 1) for count in levels]).reshape(len(levels), -1)
    labels = labels[:, np.argsort(labels.sum(axis=0), kind="stable")]
    totals = labels.sum(axis=0)
    return labels[:, (totals <= excitations) & (totals % 2 == parity)]


def solve_stairs(
    transmons: Sequence[Transmon],
    couplings: Couplings,
    moving: int,
    fluxes: np.ndarray,
    labels: np.ndarray,
    rise_time: float = 0.0,
) -> Stairs:
    """Diagonalise H at each flux. Transmon number ``moving``, and its J, are given at zero flux."""
    own_energies, own_charges, own_steps = _moving_levels(transmons[moving], fluxes, labels[moving].max() + 1)
    energies = [own_energies if q == moving else t.energies[None] for q, t in enumerate(transmons)]
    charges = [own_charges if q == moving else t.charge.imag[None] for q, t in enumerate(transmons)]

    def spread(matrices: np.ndarray, transmon: int) -> np.ndarray:
        return matrices[:, labels[transmon][:, None], labels[transmon]]

    def agree_outside(*acted_on: int) -> np.ndarray:
        rest = np.delete(labels, acted_on, axis=0)
        return (rest[:, :, None] == rest[:, None]).all(axis=0)

    diagonal = sum(energy[:, levels] for energy, levels in zip(energies, labels))
    matrices = np.asarray(diagonal)[:, :, None] * np.eye(labels.shape[1])
    for (a, b), strength in couplings.items():
        # Each n is i times a real matrix.
        matrices -= strength * agree_outside(a, b) * spread(charges[a], a) * spread(charges[b], b)
    values, states = np.linalg.eigh(matrices)
    values[0], states[0] = eigenstates(matrices[0])
    steps = states[1:].transpose(0, 2, 1) @ (spread(own_steps, moving) * agree_outside(moving)) @ states[:-1]
    if rise_time:
        steps = nearest_orthogonal(steps * np.sinc(rise_time * (values[1:, :, None] - values[:-1, None])))
    return Stairs(labels, values, states, steps)


def nearest_orthogonal(matrices: np.ndarray) -> np.ndarray:
    """The polar factor of each matrix."""
    left, _, right = np.linalg.svd(matrices)
    return left @ right


def _moving_levels(transmon: Transmon, fluxes: np.ndarray, levels: int) -> tuple[np.ndarray, ...]:
    """At each flux the energies, and Im n over the |n01| at zero flux; and the overlaps for each step."""
    charging, josephson = transmon.charging_energy, transmon.josephson_energy
    # The ground state's charge has a spread of 0.42 (E_J/E_C)^¼.
    reach = round(6 * (josephson / charging) ** 0.25)
    charge = np.arange(-reach, reach + 1)
    cosine = (np.eye(len(charge), k=1) + np.eye(len(charge), k=-1)) / 2
    tuned = josephson * np.abs(np.cos(np.pi * np.r_[0.0, fluxes]))
    values, vectors = np.linalg.eigh(np.diag(4 * charging * charge**2) - tuned[:, None, None] * cosine)
    values, vectors = values[:, :levels], vectors[:, :, :levels]
    # The phases of ``Transmon.charge``: neighbouring elements are made positive, then level k gains i^k.
    ladder = np.einsum("fnk,n,fnk->fk", vectors[:, :, :-1], charge, vectors[:, :, 1:])
    vectors[:, :, 1:] *= np.cumprod(np.copysign(1, ladder), axis=1)[:, None]
    phases = 1j ** np.subtract.outer(np.arange(levels), np.arange(levels))
    rows = vectors.transpose(0, 2, 1)
    charges = (phases * ((rows * charge) @ vectors)).imag / abs(ladder[0, 0])
    return (values - values[:, :1])[1:], charges[1:], (phases * (rows[2:] @ vectors[1:-1])).real
