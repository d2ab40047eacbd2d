"""What a bitstream does to a spectator: a coupled neighbour that takes no part in the gate."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.coupling.first_order import End, first_order
from qiskit_sfq.coupling.motion import LEVELS, control_motion, lone_motion
from qiskit_sfq.coupling.noise import lone_unitary
from qiskit_sfq.coupling.pair import BarePair, pair_player, with_idle_levels


def _with_idle_spectator(pair: BarePair) -> Cluster:
    return pair_player(*pair._replace(second=with_idle_levels(pair.second)))


def _added(cluster: Cluster, driven: ChipQubit, bitstream: str) -> np.ndarray:
    """(U ⊗ V)† U_pair on the qubit levels, with an axis for each qubit after and then before."""
    shape = cluster.basis.energies.shape
    together = cluster.unitary(bitstream).reshape(shape * 2)[:, :, :2, :2]
    alone = lone_unitary(driven, cluster.clock_frequency, bitstream)
    wait = cluster.wait(len(bitstream))[: shape[1]]
    return np.einsum("ja,b,jbcd->abcd", alone.conj(), wait.conj(), together)


class SecondOrder(NamedTuple):
    """What a long train does beside an idle spectator, beyond what first order gives."""

    shifts: np.ndarray
    """In Hz, how it moves the energies of 00, 01, 10 and 11."""
    missed: float
    """The mean squared distance from the true state that is left, once the shifts are allowed for."""


@lru_cache(maxsize=1024)
def second_order(pair: BarePair, driven: ChipQubit, spectator: ChipQubit, bitstream: str) -> SecondOrder:
    """Compares first order with the pair's own propagator."""
    clock, true = pair.clock_frequency, _added(_with_idle_spectator(pair), driven, bitstream)
    kicked, idle = control_motion(driven, clock, bitstream), lone_motion(spectator, clock, "")
    ends = End(0, kicked, kicked), End(0, idle, None)

    def overlaps(shifts: np.ndarray | float) -> np.ndarray:
        matrix = first_order(pair).correction(ends, 0, len(bitstream), shifts)
        expected = matrix.reshape((kicked.shape + idle.shape) * 2)[:, :, :2, :2]
        return np.einsum("abcd,abcd->cd", expected.conj(), true[:LEVELS, :LEVELS])

    shifts = -np.angle(overlaps(0.0)) * clock / (2 * np.pi * len(bitstream))
    return SecondOrder(shifts, max(1 - abs(overlaps(shifts).mean()) ** 2, 0.0))
