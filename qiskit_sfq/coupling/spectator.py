"""What a bitstream does to a spectator: a coupled neighbour that takes no part in the gate."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.first_order import End, first_order
from qiskit_sfq.coupling.motion import control_motion, lone_motion
from qiskit_sfq.coupling.noise import lone_unitary
from qiskit_sfq.coupling.pair import BarePair, PairPlayer, cross_kerr, with_idle_levels
from qiskit_sfq.physics.coupled_basis import DressedBasis, pair_basis


@lru_cache(maxsize=512)
def _player(pair: BarePair, zz: bool) -> PairPlayer:
    qubits = pair.first, with_idle_levels(pair.second)
    basis = pair_basis(qubits[0].transmon, qubits[1].transmon, pair.strength)
    if not zz:
        energies = basis.energies.copy()
        energies[:3, :3] -= cross_kerr(basis)[:3, :3]
        basis = DressedBasis(energies, basis.states)
    return PairPlayer(basis, qubits, pair.clock_frequency)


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


@lru_cache(maxsize=1024)
def stark_shifts(pair: BarePair, driven: ChipQubit, spectator: ChipQubit, bitstream: str) -> np.ndarray:
    """In Hz, how a long train shifts the energies of 00, 01, 10 and 11, beyond what first order gives."""
    clock = pair.clock_frequency
    kicked = control_motion(driven, clock, bitstream)
    ends = End(0, kicked, kicked), End(0, lone_motion(spectator, clock, ""), None)
    expected = first_order(pair).correction(ends, 0, len(bitstream))
    rest = expected.conj().T @ spectator_block(pair, driven, bitstream, zz=True)
    return -np.angle(rest.diagonal()).reshape(2, 2) * clock / (2 * np.pi * len(bitstream))
