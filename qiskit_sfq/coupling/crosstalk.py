"""The errors of gates on a coupled chip. Each comes from one pair of qubits, so no state is needed.

Every error is one minus the average gate fidelity on the four computational states of that pair.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.noise import added_by_noise, is_noisy
from qiskit_sfq.coupling.pair import BarePair, bare_pair, pair_player, resized
from qiskit_sfq.coupling.spectator import crosstalk_block
from qiskit_sfq.physics.weyl import two_qubit_error

# A sum of errors is cut off where the process fidelity would be zero.
MAX_ERROR = 4 / 5


class PlayedPair(NamedTuple):
    """What a two-qubit gate does to its own qubits, with their other neighbours in their ground states."""

    block: np.ndarray
    """The qubit block of its propagator, in the lab frame, with the control the most significant."""
    noise_error: float
    """The error that decay and jitter add."""


def pair_gate(chip: Chip, control: int, target: int, bitstream: str) -> PlayedPair:
    """A two-qubit gate on the real ``chip``."""
    return played_pair(bare_pair(chip, control, target), bitstream)


@lru_cache(maxsize=1024)
@one_thread
def played_pair(pair: BarePair, bitstream: str) -> PlayedPair:
    player = pair_player(*pair)
    block = resized(player.unitary(bitstream), player.basis.energies.shape, 2)
    if not (is_noisy(pair.first) or is_noisy(pair.second)):
        return PlayedPair(block, 0.0)
    gate, added = added_by_noise(*pair, bitstream, 2)
    added = added.reshape(4, 4, 4, 4)
    # A channel's fidelity with T is (Σ T*_ac T_bd C_abcd + Σ C_aacc) / 20, which is linear in C.
    gained = np.einsum("ac,bd,abcd->", gate.conj(), gate, added) + np.einsum("aacc->", added)
    return PlayedPair(block, max(-float(gained.real) / 20, 0.0))


def crosstalk_error(chip: Chip, qubit: int, bitstream: str, among: Collection[int]) -> float:
    """The error that a bitstream on ``qubit`` adds through those of its neighbours that are in ``among``.

    Its kicks reach a neighbour, and the rotation that they make depends on that neighbour's state.
    Each neighbour is taken to be idle, and their errors are added. Static ZZ is left out.
    """
    return crosstalk_and_leakage(chip, qubit, bitstream, among)[0]


def crosstalk_and_leakage(
    chip: Chip, qubit: int, bitstream: str, among: Collection[int]
) -> tuple[float, float]:
    """That error, and the part of the state that those neighbours make leak from either qubit."""
    kicks = bitstream.strip("0")
    neighbours = [other for other in chip.neighbours(qubit) if other in among] if kicks else []
    each = [_spectator_error(bare_pair(chip, qubit, q), chip.dressed(qubit), kicks) for q in neighbours]
    return sum(error for error, _ in each), sum(leakage for _, leakage in each)


@lru_cache(maxsize=65536)
def _spectator_error(pair: BarePair, driven: ChipQubit, kicks: str) -> tuple[float, float]:
    block = crosstalk_block(pair, driven, kicks)
    return two_qubit_error(block, np.eye(4)), max(1 - float(np.vdot(block, block).real) / 4, 0.0)


class Disturbance(NamedTuple):
    """What one gate does through one unused neighbour, as means over the driven qubit's states."""

    process_error: float
    """One minus the process fidelity, with the neighbour traced out."""
    leakage: float
    excitation: float
    """The chance that the neighbour is left in ``|1>``."""

    def error(self, dimension: int) -> float:
        """One minus the average fidelity, for a gate on this many states."""
        return (dimension * self.process_error + self.leakage) / (dimension + 1)


def disturbances(chip: Chip, qubit: int, bitstream: str, used: Collection[int]) -> dict[int, Disturbance]:
    """What a bitstream on ``qubit`` does through each of its neighbours that is not in ``used``."""
    kicks, found = bitstream.strip("0"), {}
    for other in chip.neighbours(qubit):
        if kicks and other not in used:
            block = crosstalk_block(bare_pair(chip, qubit, other), chip.dressed(qubit), kicks)
            kraus = block.reshape(2, 2, 2, 2)[..., 0].swapaxes(0, 1)
            fidelity = float(np.sum(np.abs(np.einsum("sjj->s", kraus)) ** 2)) / 4
            rested, excited = (np.sum(np.abs(kraus) ** 2, axis=(1, 2)) / 2).tolist()
            found[other] = Disturbance(max(1 - fidelity, 0.0), max(1 - rested - excited, 0.0), excited)
    return found
