"""What a gate does with a *spectator*: a neighbour of its qubits that takes no part in it.

Each spectator is played together with the gate's one or two qubits. That gives (U ⊗ V) B, for the gate's own
propagator U and the spectator's wait V. So B holds all that the spectator adds: kicks that reach it, ZZ, and
what it exchanges with the far qubit of a pair. For a single-qubit gate, static ZZ is left out of B, because
it goes on as it does in a wait.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.chip.tunable import bridge
from qiskit_sfq.coupling.channel import leakage_shares, weight
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.coupling.noise import lone_unitary
from qiskit_sfq.coupling.pair import (
    IDLE_LEVELS,
    BarePair,
    bare_pair,
    coupler_excitation,
    cross_kerr,
    pair_player,
    with_idle_levels,
)
from qiskit_sfq.physics.coupled_basis import dressed_basis
from qiskit_sfq.physics.transmon import Transmon, without_decay

# A tunable coupler is coupled so strongly that it, and an idle qubit beside it, need this many.
_BESIDE_COUPLER_LEVELS = 5


class Added(NamedTuple):
    """What one spectator adds to a gate."""

    block: np.ndarray
    """B on the qubit levels. Its axes are the gate's state and the spectator's, after and then before."""
    leakage_shares: tuple[float, ...]


class Beside(NamedTuple):
    """A spectator of a two-qubit gate, and then any tunable couplers that join it to the gate, at idle."""

    transmons: tuple[Transmon, ...] = ()
    to_gate: tuple[tuple[int, int, float], ...] = ()
    """A place in the gate, a place in ``transmons``, and their J."""
    to_spectator: tuple[float, ...] = ()
    """Each coupler's J."""

    def couplings(self, first: int) -> dict[tuple[int, int], float]:
        """J by places, if the spectator has the place ``first``."""
        couplings = {(end, first + place): strength for end, place, strength in self.to_gate}
        return couplings | {(first, first + place): j for place, j in enumerate(self.to_spectator, 1)}


def beside_gate(chip: Chip, qubits: tuple[int, ...], spectator: int) -> Beside:
    own = with_idle_levels(chip.dressed(spectator, apart_from=qubits), _BESIDE_COUPLER_LEVELS)
    transmons, to_gate, to_spectator = [without_decay(own.transmon)], [], []
    for end, qubit in enumerate(qubits):
        strength = chip.neighbours(spectator).get(qubit, 0.0)
        if chip.tunable(qubit, spectator):
            cell = chip.cell(qubit, spectator, apart_from=qubits)
            strength, (coupler, (near, far)) = cell.strength, bridge(cell.tunable)
            to_gate.append((end, len(transmons), near))
            to_spectator.append(far)
            transmons.append(replace(coupler, levels=_BESIDE_COUPLER_LEVELS))
        to_gate.append((end, 0, strength))
    return Beside(tuple(transmons), tuple(to_gate), tuple(to_spectator))


def exchange_strength(chip: Chip, qubit: int, other: int) -> float:
    """J between neighbours at the first one's frequency, with the path through an idle tunable coupler."""
    direct, tunable = chip.neighbours(qubit)[other], chip.tunable(qubit, other)
    if tunable is None:
        return direct
    (coupler, (near, far)), frequency = bridge(tunable), chip.qubit(qubit).transmon.frequency
    return direct + near * far * 2 * coupler.frequency / (frequency**2 - coupler.frequency**2)


def spectators(chip: Chip, *qubits: int) -> list[int]:
    """The other neighbours of a gate's qubits."""
    return sorted({other for qubit in qubits for other in chip.neighbours(qubit)}.difference(qubits))


def added_to_kicks(chip: Chip, qubits: tuple[int, ...], spectator: int, bits: str) -> Added:
    """For kicks on the first of ``qubits``."""
    if len(qubits) == 1:
        return _beside_qubit(bare_pair(chip, qubits[0], spectator), chip.dressed(qubits[0]), bits.strip("0"))
    two = tuple(chip.dressed(qubit, apart_from=(*qubits, spectator)) for qubit in qubits)
    return _beside_pair(bare_pair(chip, *qubits), two, beside_gate(chip, qubits, spectator), bits)


@lru_cache(maxsize=65536)
@one_thread
def _beside_qubit(pair: BarePair, driven: ChipQubit, kicks: str) -> Added:
    added = _added(_without_zz(pair), lone_unitary(driven, pair.clock_frequency, kicks)[:, :2], kicks)
    if not (excited := coupler_excitation(pair, kicks)):
        return added
    leaks = np.append(np.multiply(added.leakage_shares, max(1 - weight(added.block) / 4, 0.0)), excited)
    return Added(added.block * (1 - excited) ** 0.5, tuple((leaks / leaks.sum()).tolist()))


@lru_cache(maxsize=512)
def _without_zz(pair: BarePair) -> Cluster:
    cluster = pair_player(*pair._replace(second=with_idle_levels(pair.second)))
    energies = cluster.basis.energies.copy()
    energies[:3, :3] -= cross_kerr(cluster.basis)[:3, :3]
    basis = replace(cluster.basis, energies=energies)
    return Cluster(cluster.qubits, cluster.couplings, pair.clock_frequency, basis)


@lru_cache(maxsize=4096)
@one_thread
def _beside_pair(pair: BarePair, two: tuple[ChipQubit, ...], beside: Beside, bits: str) -> Added:
    # An idle qubit's higher levels matter only for the shift that a tunable coupler gives it.
    levels = _BESIDE_COUPLER_LEVELS if beside.to_spectator else IDLE_LEVELS
    members = [
        two[0],
        *(with_idle_levels(one, levels) for one in (two[1], *map(ChipQubit, beside.transmons))),
    ]
    couplings = {(0, 1): pair.strength} | beside.couplings(2)
    whole = dressed_basis([member.transmon for member in members], couplings)
    # Couplers rest in their ground states.
    is_kept = (whole.labels[1:3] < IDLE_LEVELS).all(axis=0) & ~whole.labels[3:].any(axis=0)
    rest = whole.cut(np.flatnonzero(is_kept))
    basis = replace(rest, energies=rest.energies.reshape(rest.labels[:3, -1] + 1), labels=rest.labels[:3])
    cluster = Cluster(members[:3], couplings, pair.clock_frequency, basis)
    return _added(cluster, quick_columns(pair, bits).reshape(-1, 4), bits)


def _added(cluster: Cluster, alone: np.ndarray, bits: str) -> Added:
    """``alone`` is U's columns for the qubit levels, and the spectator is the cluster's last qubit."""
    shape, count = cluster.basis.energies.shape, alone.shape[1]
    together = cluster.unitary(bits)[:, cluster.basis.indices(2)].reshape(-1, shape[-1], count, 2)
    together *= cluster.wait(len(bits))[: shape[-1], None, None].conj()
    block = (alone.conj().T @ together[:, :2].reshape(len(alone), -1)).reshape(count, 2, count, 2)
    for level in (0, 1):
        together[:, level, :, level] -= alone
    return Added(block, leakage_shares(together.reshape(*shape, -1)))


def quick_columns(pair: BarePair, bits: str) -> np.ndarray:
    """A pair's four states after its gate, with no more levels of the target than an idle qubit needs."""
    return pair_columns(pair._replace(second=with_idle_levels(pair.second)), bits)


def pair_columns(pair: BarePair, bits: str) -> np.ndarray:
    """The same with all levels. The axes are the control's level, the target's, and the state before."""
    cluster = pair_player(*pair)
    return cluster.unitary(bits)[:, cluster.basis.indices(2)].reshape(*cluster.basis.energies.shape, 4)
