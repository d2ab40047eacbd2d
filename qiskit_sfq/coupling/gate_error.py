"""The one error of a two-qubit gate on its chip.

A *spectator* is any other neighbour of the control or of the target. Each is played together with the
pair, which gives U₃ = (U ⊗ V) B for the pair's propagator U and the spectator's wait V. So B holds all that
the spectator adds: kicks that reach it, ZZ, and what it exchanges with the far qubit of the pair.

A spectator may be in any state, and takes part in its own B only. The process fidelity of the pair and all
its spectators, against the ideal T and a wait, is therefore

    |Tr(T†U Π M_s)|² / 16,    M_s = Tr_s B_s / 2,

in which the phases from different spectators add as amplitudes. With the leakage L, the error is
(4 (1 − fidelity) + L) / 5, which for a pair alone is one minus the average gate fidelity.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.coupling.crosstalk import pair_gate
from qiskit_sfq.coupling.pair import BarePair, bare_pair, pair_player, with_idle_levels
from qiskit_sfq.physics.weyl import two_qubit_error


class PairGateError(NamedTuple):
    """A two-qubit gate's error on its chip, and its parts."""

    alone: float
    """Of the pair alone, without decay and jitter."""
    coherent: float
    """With the spectators too."""
    noise: float
    """What decay and jitter on the pair add."""
    level_changes: dict[int, float]
    """For each spectator, the part of ``coherent`` in which it changes level, or makes a qubit leak."""

    @property
    def total(self) -> float:
        """Everything."""
        return self.coherent + self.noise * (1 - self.coherent)

    @property
    def alone_with_noise(self) -> float:
        """Everything but the spectators."""
        return self.alone + self.noise * (1 - self.alone)


def spectators(chip: Chip, control: int, target: int) -> list[int]:
    """The other neighbours of a pair's two qubits."""
    return sorted({*chip.neighbours(control), *chip.neighbours(target)} - {control, target})


def pair_gate_error(
    chip: Chip, control: int, target: int, bitstream: str, ideal: np.ndarray
) -> PairGateError:
    """The error of kicks on ``control``. ``ideal`` is in the lab frame, with the control most significant."""
    played = pair_gate(chip, control, target, bitstream)
    miss, kept = ideal.conj().T @ played.block, _weight(played.block) / 4
    level_changes = {}
    for spectator in spectators(chip, control, target):
        added = added_by_spectator(chip, control, target, spectator, bitstream)
        miss = miss @ (added[:, 0, :, 0] + added[:, 1, :, 1]) / 2
        stays, unleaked = (_weight(added[:, 0, :, 0]) + _weight(added[:, 1, :, 1])) / 8, _weight(added) / 8
        kept *= unleaked
        level_changes[spectator] = _error(stays, unleaked)
    coherent = _error(abs(np.trace(miss)) ** 2 / 16, kept)
    return PairGateError(two_qubit_error(played.block, ideal), coherent, played.noise_error, level_changes)


def added_by_spectator(chip: Chip, control: int, target: int, spectator: int, bitstream: str) -> np.ndarray:
    """B on the qubit levels. Its axes are the pair's state and the spectator's, after and then before."""
    three = control, target, spectator
    qubits = tuple(chip.dressed(qubit, apart_from=three) for qubit in three)
    strengths = tuple(chip.neighbours(spectator).get(qubit, 0.0) for qubit in (control, target))
    return _added(bare_pair(chip, control, target), qubits, strengths, bitstream)


@lru_cache(maxsize=4096)
@one_thread
def _added(
    pair: BarePair, qubits: tuple[ChipQubit, ...], strengths: tuple[float, ...], bitstream: str
) -> np.ndarray:
    control, target, spectator = qubits[0], *map(with_idle_levels, qubits[1:])
    couplings = {(0, 1): pair.strength, (0, 2): strengths[0], (1, 2): strengths[1]}
    player = Cluster((control, target, spectator), couplings, pair.clock_frequency)
    together = player.unitary(bitstream)[:, player.basis.indices(2)].reshape(
        -1, spectator.transmon.levels, 4, 2
    )
    columns, wait = _columns(pair, bitstream).reshape(-1, 4), player.wait(len(bitstream))[:2]
    return np.einsum("pa,s,psbt->asbt", columns.conj(), wait.conj(), together[:, :2])


def quick_block(pair: BarePair, bitstream: str) -> np.ndarray:
    """U on the qubit levels, with no more levels of the target than its spectators' triples have."""
    return _columns(pair, bitstream)[:2, :2].reshape(4, 4)


def _columns(pair: BarePair, bitstream: str) -> np.ndarray:
    alone = pair_player(*pair._replace(second=with_idle_levels(pair.second)))
    return alone.unitary(bitstream)[:, alone.basis.indices(2)].reshape(*alone.basis.energies.shape, 4)


def _weight(block: np.ndarray) -> float:
    return float(np.vdot(block, block).real)


def _error(process_fidelity: float, unleaked: float) -> float:
    return max((4 * (1 - float(process_fidelity)) + 1 - unleaked) / 5, 0.0)
