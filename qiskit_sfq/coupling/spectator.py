"""What a bitstream does to a spectator: a coupled neighbour that takes no part in the gate."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.first_order import End, first_order
from qiskit_sfq.coupling.motion import LEVELS, control_motion, lone_motion
from qiskit_sfq.coupling.noise import lone_unitary
from qiskit_sfq.coupling.pair import BarePair, PairPlayer, cross_kerr, pair_player, with_idle_levels
from qiskit_sfq.physics.cluster import Cluster


@lru_cache(maxsize=512)
def _player(pair: BarePair, zz: bool) -> PairPlayer:
    player = pair_player(*pair._replace(second=with_idle_levels(pair.second)))
    if zz:
        return player
    energies = player.basis.energies.copy()
    energies[:3, :3] -= cross_kerr(player.basis)[:3, :3]
    return Cluster(
        player.qubits, player.couplings, pair.clock_frequency, replace(player.basis, energies=energies)
    )


@one_thread
def spectator_block(pair: BarePair, driven: ChipQubit, bitstream: str, *, zz: bool) -> np.ndarray:
    """The qubit block of (U ⊗ V)† U_pair: what the coupler adds, as if it came before the gate.

    Args:
        pair: The driven qubit and its idle spectator.
        driven: The driven qubit as its gate is worked out, which gives U. V is the spectator's wait.
        bitstream: The gate.
        zz: Whether to keep the coupler's static ZZ.
    """
    player = _player(pair, zz)
    shape = player.basis.energies.shape
    together = player.unitary(bitstream).reshape(shape * 2)[:, :2, :2, :2]
    alone = lone_unitary(driven, pair.clock_frequency, bitstream)[:, :2]
    wait = player.wait(len(bitstream))[:2]
    return np.einsum("ja,b,jbcd->abcd", alone.conj(), wait.conj(), together).reshape(4, 4)


@lru_cache(maxsize=65536)
def crosstalk_block(pair: BarePair, driven: ChipQubit, kicks: str) -> np.ndarray:
    """The same without static ZZ, cached."""
    return spectator_block(pair, driven, kicks, zz=False)


class SecondOrder(NamedTuple):
    """What a long train does beside an idle spectator, beyond what first order gives."""

    shifts: np.ndarray
    """In Hz, how it moves the energies of 00, 01, 10 and 11."""
    missed: float
    """The mean squared distance from the true state that is left, once the shifts are allowed for."""


@lru_cache(maxsize=1024)
def second_order(pair: BarePair, driven: ChipQubit, spectator: ChipQubit, bitstream: str) -> SecondOrder:
    """Compares first order with the pair's own propagator."""
    clock, player = pair.clock_frequency, _player(pair, True)
    kicked, idle = control_motion(driven, clock, bitstream), lone_motion(spectator, clock, "")
    ends, shape = (End(0, kicked, kicked), End(0, idle, None)), player.basis.energies.shape
    together = player.unitary(bitstream).reshape(shape * 2)[:, :, :2, :2]
    alone = lone_unitary(driven, clock, bitstream)
    true = np.einsum(
        "ja,b,jbcd->abcd", alone.conj(), player.wait(len(bitstream))[: shape[1]].conj(), together
    )

    def overlaps(shifts: np.ndarray | float) -> np.ndarray:
        matrix = first_order(pair).correction(ends, 0, len(bitstream), shifts)
        expected = matrix.reshape((kicked.shape + idle.shape) * 2)[:, :, :2, :2]
        return np.einsum("abcd,abcd->cd", expected.conj(), true[:LEVELS, :LEVELS])

    shifts = -np.angle(overlaps(0.0)) * clock / (2 * np.pi * len(bitstream))
    return SecondOrder(shifts, max(1 - abs(overlaps(shifts).mean()) ** 2, 0.0))
