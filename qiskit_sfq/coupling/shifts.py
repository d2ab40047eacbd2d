"""The rotations that a spectator causes during a two-qubit gate, and the one that it gets.

With the spectator in level s, it adds B_ss = exp(−i G_s) before the pair's propagator U; see gate_error.py.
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
from qiskit_sfq.coupling.crosstalk import Disturbance
from qiskit_sfq.coupling.gate_error import added_by_spectator, quick_block, spectators
from qiskit_sfq.coupling.pair import bare_pair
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
    unused: Disturbance
    """What is left beside all these, if the spectator starts in 0 and is never looked at."""
    used: Disturbance
    """Likewise if it is in any state. Then each change of its level is an error."""


@lru_cache(maxsize=1024)
@one_thread
def gate_shifts(chip: Chip, control: int, target: int, bitstream: str) -> dict[int, Shift]:
    """For each spectator of a gate."""
    gate = nearest_unitary(quick_block(bare_pair(chip, control, target), bitstream))
    generators = np.array([ON_PAIR, gate.conj().T @ ON_PAIR @ gate]).reshape(12, 16) / 2
    to_rotations = np.linalg.pinv(generators.T, rcond=_SAME_ROTATION)
    shifts = {}
    for spectator in spectators(chip, control, target):
        added = added_by_spectator(chip, control, target, spectator, bitstream)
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
            zz_across=max(_mean_square(zz) - along**2, 0.0) ** 0.5,
            unused=_through_unused(added, _mean_square(left[0])),
            used=_through_used(added, _mean_square(left[1])),
        )
    return shifts


def _through_unused(added: np.ndarray, unexplained: float) -> Disturbance:
    stays, rises = added[:, 0, :, 0], added[:, 1, :, 0]
    # Where it rises and leaves the pair as it was, the pair is none the worse.
    fidelity = _mean_square(stays) + abs(np.vdot(stays, rises)) ** 2 / 16
    leakage = max(1 - _mean_square(stays) - _mean_square(rises), 0.0)
    return Disturbance(min(max(1 - fidelity, 0.0) + unexplained, 1.0), leakage, _mean_square(rises))


def _through_used(added: np.ndarray, unexplained: float) -> Disturbance:
    stays = (_mean_square(added[:, 0, :, 0]) + _mean_square(added[:, 1, :, 1])) / 2
    return Disturbance(
        min(max(1 - stays, 0.0) + unexplained, 1.0), max(1 - _mean_square(added) / 2, 0.0), 0.0
    )


def _generator(block: np.ndarray) -> tuple[float, np.ndarray]:
    """G for the unitary exp(−iG) that is nearest to a block: its mean, and the rest of it flattened."""
    values, vectors = np.linalg.eig(nearest_unitary(block))
    generator = (vectors * -np.angle(values)) @ np.linalg.inv(vectors)
    mean = float(generator.trace().real) / 4
    return mean, (generator - mean * np.eye(4)).ravel()


def _mean_square(matrix: np.ndarray) -> float:
    """Tr M†M / 4."""
    return float(np.vdot(matrix, matrix).real) / 4
