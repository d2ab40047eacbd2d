"""How a gate moves the operators of its qubits while it plays.

The image of ``|j><j'|`` under the propagator U(t) is U† ``|j><j'|`` U. It is kept on three levels of
that qubit, so that a neighbour can make it leak, and on two of its partner in a two-qubit gate. It
turns at the frequency E_j − E_j'. Without that turning it changes only slowly, so a motion keeps it as a
step function of time.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.pair import BarePair, pair_player, with_idle_levels
from qiskit_sfq.physics.kicks import kick, kick_ticks

# A driven transmon is followed in this many levels. Under 1e-3 of it is higher, even in mid-gate.
LEVELS = 3
# A slowly changing image is sampled this often, in s.
SAMPLE_TIME = 1.6e-9
_LEAST_NORM = 0.1


@dataclass(eq=False)
class Motion:
    """The images of one qubit's operators during a gate on that qubit alone or on a pair."""

    changes: np.ndarray
    """The ticks at which the images step. For a lone qubit they are its kicks."""
    images: np.ndarray
    """Before the first change and after each. The axes are (step, j, j', row and column)."""
    shape: tuple[int, ...]
    """The levels of each qubit that the images act on. A control comes before its target."""
    sums: dict[object, np.ndarray] = field(default_factory=dict)
    """What couplers have worked out from the images, kept for as long as the motion is."""

    @cached_property
    def populations(self) -> np.ndarray:
        """The images of ``|j><j|``, with the axes (j, step, row and column)."""
        return np.einsum("sjjm->jsm", self.images).copy()


def _phases(energies: np.ndarray, times: np.ndarray | float) -> np.ndarray:
    # Taking off the whole turns first makes the exponential several times quicker.
    turns = np.multiply.outer(times, energies[:LEVELS])
    return np.exp(2j * np.pi * (turns - np.rint(turns)))


def turning(energies: np.ndarray, times: np.ndarray | float) -> np.ndarray:
    """exp(2πi (E_j − E_j') t), with the axes (time, j, j')."""
    phases = _phases(energies, times)
    return phases[..., None] * phases[..., None, :].conj()


def lone_motion(qubit: ChipQubit, clock_frequency: float, bitstream: str) -> Motion:
    """The motion of a qubit that has no neighbours."""
    kicks, rates = kick_ticks(bitstream), 2j * np.pi * qubit.transmon.energies / clock_frequency
    times = np.concatenate([[0], kicks])
    gaps = (times[1:] - times[:-1]).tolist()
    one_kick = kick(qubit.transmon, qubit.kick_angle, qubit.kick_width)
    wait_and_kick = {gap: (one_kick * np.exp(-rates * gap)).dot for gap in set(gaps)}
    states = [state := np.eye(len(rates), min(len(rates), LEVELS), dtype=complex)]
    states += [state := wait_and_kick[gap](state) for gap in gaps]
    slow = np.array(states)[:, :LEVELS] * _phases(qubit.transmon.energies, times / clock_frequency)[..., None]
    # A gate takes part of level 2 higher still. A neighbour's effect must not shrink by that part.
    slow[..., 2:] /= np.maximum(np.linalg.norm(slow[..., 2:], axis=1, keepdims=True), _LEAST_NORM)
    images = slow.conj()[:, :, None, :, None] * slow[:, None, :, None, :]
    return Motion(kicks, images.reshape(*images.shape[:3], -1), slow.shape[-1:])


# The same for the control of a two-qubit gate, which comes again and again.
control_motion = lru_cache(maxsize=32)(lone_motion)


@lru_cache(maxsize=32)
def pair_motions(pair: BarePair, bitstream: str) -> tuple[Motion, Motion]:
    """The motions of the control, which is first and plays the bitstream, and of the target."""
    player = pair_player(*pair._replace(second=with_idle_levels(pair.second)))
    energies, step = player.basis.energies, max(round(SAMPLE_TIME * pair.clock_frequency), 1)
    starts = np.arange(0, len(bitstream), step)
    states = [state := np.eye(energies.size, dtype=complex)[:, player.basis.indices(LEVELS)]]
    states += [state := player.unitary(bitstream[start : start + step]) @ state for start in starts.tolist()]
    followed = np.reshape(states, (-1, *energies.shape, *np.minimum(energies.shape, LEVELS)))[
        :, :LEVELS, :LEVELS
    ]
    times = np.append(starts, len(bitstream)) / pair.clock_frequency
    motions = []
    ends = (energies[:, 0], followed[..., :2].swapaxes(1, 2)), (energies[0], followed[..., :2, :])
    for own, by_other in ends:
        count, others, levels, *shape = by_other.shape
        rows = by_other.reshape(count, others, -1)
        products = (rows.conj().swapaxes(1, 2) @ rows).reshape(count, *(levels, math.prod(shape)) * 2)
        images = products.swapaxes(2, 3).reshape(count, levels, levels, -1) * turning(own, -times)[..., None]
        motions.append(Motion(starts + step // 2, images, tuple(shape)))
    return motions[0], motions[1]
