"""The rotations that a spectator causes during a two-qubit gate, and the one that it gets.

With the spectator in level s, it adds B_ss = exp(−i G_s) before the pair's propagator U; see crosstalk.py.
A small rotation of one qubit before the gate has the generator σ/2, and one after it has U†σU/2. These
twelve span nearly all of G_s, so a least-squares fit turns it into single-qubit rotations, which a
compiler can undo. The difference G_1 − G_0 is the pair's ZZ with the spectator, as the drive changes it.

A rotation is given as a vector v, which stands for exp(−i v·σ/2), in the lab frame.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.channel import weight
from qiskit_sfq.coupling.crosstalk import spectators
from qiskit_sfq.coupling.drive import Played
from qiskit_sfq.coupling.pair_model import pair_model
from qiskit_sfq.physics.weyl import PAULIS, nearest_unitary

# The Paulis of the control, which is the more significant, and of the target.
ON_PAIR = np.array([[np.kron(p, np.eye(2)) for p in PAULIS], [np.kron(np.eye(2), p) for p in PAULIS]])
# A rotation about a qubit's CZ axis is the same before and after the gate. The fit must see it as one.
_SAME_ROTATION = 0.1


class Shift(NamedTuple):
    """What one spectator does during a gate. Rotations have the axes (before or after, qubit, vector)."""

    beside: int
    """The qubit of the pair that it is coupled to; the control, if it is coupled to both."""
    at_rest: np.ndarray
    """The pair's rotations while the spectator is in 0."""
    if_excited: np.ndarray
    """What its being in 1 adds to them."""
    own_angle: float
    """The spectator's own Z rotation, as a mean over the pair's states."""
    zz_along: float
    """The angle θ in exp(−i θ Z Z), for the spectator and the qubit beside it."""
    zz_across: float
    """The size of all other such angles, in which the gate has turned that qubit's Z into something else."""
    unexplained: tuple[np.ndarray, np.ndarray]
    """The part of G that all these leave, with the spectator in 0 and as a mean over its levels."""


@lru_cache(maxsize=1024)
@one_thread
def gate_shifts(chip: Chip, control: int, target: int, played: Played) -> dict[int, Shift]:
    """For each spectator of a gate."""
    model = pair_model(chip, (control, target), played)
    gate = nearest_unitary(model.block())
    generators = np.array([ON_PAIR, gate.conj().T @ ON_PAIR @ gate]).reshape(12, 16) / 2
    to_rotations = np.linalg.pinv(generators.T, rcond=_SAME_ROTATION)
    shifts = {}
    for spectator in spectators(chip, control, target):
        added = model.added_by(spectator).block
        (rest_phase, rest), (excited_phase, excited) = (_generator(added[:, s, :, s]) for s in (0, 1))
        at_rest, if_excited = ((to_rotations @ part).real for part in (rest, excited - rest))
        left = rest - at_rest @ generators, (rest + excited) / 2 - (at_rest + if_excited / 2) @ generators
        is_by_control = spectator in chip.neighbours(control)
        zz = (rest - excited) / 2
        along = float(np.vdot(ON_PAIR[0 if is_by_control else 1, 2], zz).real) / 4
        shifts[spectator] = Shift(
            beside=control if is_by_control else target,
            at_rest=at_rest.reshape(2, 2, 3),
            if_excited=if_excited.reshape(2, 2, 3),
            own_angle=rest_phase - excited_phase,
            zz_along=along,
            zz_across=max(weight(zz) / 4 - along**2, 0.0) ** 0.5,
            unexplained=(left[0].reshape(4, 4), left[1].reshape(4, 4)),
        )
    return shifts


def _generator(block: np.ndarray) -> tuple[float, np.ndarray]:
    """G for the unitary exp(−iG) that is nearest to a block: its mean, and the rest of it flattened."""
    values, vectors = np.linalg.eig(nearest_unitary(block))
    generator = (vectors * -np.angle(values)) @ np.linalg.inv(vectors)
    mean = float(generator.trace().real) / 4
    return mean, (generator - mean * np.eye(4)).ravel()
