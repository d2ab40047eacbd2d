"""Small, quick models of a coupled pair with kicks on its control, for trying many schedules.

Each keeps only the dressed states that the drive can fill. The phases are chosen to make the charge real,
and each kick is put in the middle of its tick. A tick is then a symmetric matrix, so the second half of a
palindrome is the transpose of the first. Neither choice changes a gate's distance from CZ.

Everything else plays a pair with ``coupling.cluster.Cluster``. This second route is kept because it plays
hundreds of schedules at once, on a third of the states and in single precision.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.pair import with_idle_levels
from qiskit_sfq.physics.coupled_basis import DressedBasis, dressed_basis, pair_basis
from qiskit_sfq.physics.kicks import effective_charge
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.search.pairs import tuning

# The symbols of a sequence. The third fills short sequences up to the length of the longest.
WAIT, KICK, NOTHING = 0, 1, 2


class Levels(NamedTuple):
    """How many of the control's levels are kept."""

    alone: tuple[int, ...]
    """Beside the target's 0, 1 and 2."""
    own_spectator: tuple[int, ...]
    """Beside the 0, 1 and 2 of a spectator of the control, with the target in 0 or 1."""
    far_spectator: tuple[int, ...]
    """Likewise for a spectator of the target, which the drive hardly reaches."""


SURVEY_LEVELS = Levels((6, 6, 4), (4, 4, 3), (3, 3, 3))
FINE_LEVELS = Levels((8, 8, 6), (6, 6, 4), (4, 4, 4))


class Spectator(NamedTuple):
    """Another neighbour of a pair. The three qubits are dressed by all their neighbours but each other."""

    pair: tuple[ChipQubit, ChipQubit]
    qubit: ChipQubit
    strengths: tuple[float, float]
    """Its J to each qubit of the pair."""

    def swapped(self) -> Spectator:
        """The same, for the pair in the other order."""
        return Spectator(self.pair[::-1], self.qubit, self.strengths[::-1])


class Model:
    """Some dressed states of coupled qubits, of which the first is kicked.

    Args:
        basis: All the dressed states.
        labels: The levels of the qubits in each state to keep. States on the qubit levels are put first.
        control: The kicked qubit.
        clock_frequency: Ticks per second.
    """

    def __init__(
        self,
        basis: DressedBasis,
        labels: Sequence[tuple[int, ...]],
        control: ChipQubit,
        clock_frequency: float,
    ) -> None:
        possible = [label for label in labels if np.all(np.less(label, basis.energies.shape))]
        self.basis = basis
        self.labels = np.array(sorted(possible, key=lambda label: (max(label) > 1, label))).T
        """A row of levels for each qubit."""
        self.energies = basis.energies[tuple(self.labels)]
        charge = effective_charge(control.transmon, control.kick_angle, control.kick_width)
        charges, states = np.linalg.eigh(self.operator(charge, 0).real)
        kick = (states * np.exp(-0.5j * control.kick_angle * charges)) @ states.T
        half_tick = np.exp(-1j * np.pi * self.energies / clock_frequency)
        matrices = [np.diag(half_tick**2), half_tick[:, None] * kick * half_tick, np.eye(len(kick))]
        self.symbols = np.array(matrices, dtype=np.complex64)
        """The matrices of WAIT, KICK and NOTHING."""

    def operator(self, matrix: np.ndarray, qubit: int) -> np.ndarray:
        """An operator on one bare qubit, between this model's states."""
        kept = np.ravel_multi_index(tuple(self.labels), self.basis.energies.shape)
        phases = 1j ** self.labels.sum(axis=0)
        return phases.conj()[:, None] * self.basis.dressed(matrix, qubit)[np.ix_(kept, kept)] * phases


@dataclass(frozen=True)
class DrivenPair:
    """A pair with a choice of control, which comes first in all its models and spectators."""

    control: Transmon
    target: Transmon
    strength: float
    kick_angle: float
    clock_frequency: float
    kick_width: float = 0.0
    kept_levels: Levels = SURVEY_LEVELS
    spectators: tuple[Spectator, ...] = ()
    kick_price: float = 0.0
    """What a kick is taken to cost the control alone."""

    @cached_property
    def driven(self) -> ChipQubit:
        """The control with its kicks."""
        return ChipQubit(self.control, kick_angle=self.kick_angle, kick_width=self.kick_width)

    @cached_property
    def alone(self) -> Model:
        """The pair without spectators. Its first four states are 00, 01, 10 and 11."""
        return self._without_spectator(self.kept_levels.alone)

    @cached_property
    def models(self) -> list[Model]:
        """The pair alone. With spectators, then the pair cut down to their models' levels, and those."""
        if not self.spectators:
            return [self.alone]
        cut_down = self._without_spectator(self.kept_levels.own_spectator[:2])
        return [self.alone, cut_down, *map(self._with_spectator, self.spectators)]

    def _without_spectator(self, counts: tuple[int, ...]) -> Model:
        labels = [(c, t) for t, count in enumerate(counts) for c in range(count)]
        basis = pair_basis(self.control, self.target, self.strength)
        return Model(basis, labels, self.driven, self.clock_frequency)

    def _with_spectator(self, spectator: Spectator) -> Model:
        (control, target), (to_control, to_target) = spectator.pair, spectator.strengths
        qubits = control, with_idle_levels(target), with_idle_levels(spectator.qubit)
        couplings = {(0, 1): self.strength, (0, 2): to_control, (1, 2): to_target}
        counts = self.kept_levels.own_spectator if to_control else self.kept_levels.far_spectator
        distances = np.abs(np.diff(qubits[2].transmon.energies) - self.control.frequency)
        if not to_control and np.all(distances >= tuning.EXCHANGE_REACH[: len(distances)]):
            counts = counts[:2]
        labels = [(c, t, s) for s, count in enumerate(counts) for t in (0, 1) for c in range(count)]
        basis = dressed_basis([qubit.transmon for qubit in qubits], couplings)
        return Model(basis, labels, control, self.clock_frequency)

    @cached_property
    def frequency(self) -> float:
        """The target's dressed frequency, averaged over the control's two states."""
        (e00, e01), (e10, e11) = pair_basis(self.control, self.target, self.strength).energies[:2, :2]
        return float(e01 - e00 + e11 - e10) / 2


def play(models: Sequence[Model], sequences: np.ndarray) -> list[np.ndarray]:
    """For each model, the propagator of each sequence of symbols, which runs along the last axis.

    Neighbours are multiplied in pairs, again and again. Trains are nearly periodic and much alike, so
    each round meets few distinct pairs, and multiplies each of those only once.
    """
    names: np.ndarray = sequences.reshape(-1, sequences.shape[-1]).astype(np.int64)
    rounds, count = [], NOTHING + 1
    while names.shape[1] > 1:
        # The last matrix is always the identity, because its pair with itself sorts last.
        if names.shape[1] % 2:
            names = np.pad(names, ((0, 0), (0, 1)), constant_values=count - 1)
        joined = names[:, 1::2] * count + names[:, 0::2]
        pairs, places = np.unique(np.append(joined, count**2 - 1), return_inverse=True)
        names = places[:-1].reshape(joined.shape)
        rounds.append(np.divmod(pairs, count))
        count = len(pairs)
    propagators = []
    for model in models:
        matrices = model.symbols
        for late, early in rounds:
            matrices = matrices[late] @ matrices[early]
        propagators.append(matrices[names.reshape(sequences.shape[:-1])])
    return propagators
