"""A small, quick model of a coupled pair with kicks on its control, for trying many schedules.

It keeps only the dressed states that the drive can fill. Its phases are chosen to make the charge real,
and each kick is put in the middle of its tick. A tick is then a symmetric matrix, so the second half of a
palindrome is the transpose of the first. Neither choice changes a gate's distance from CZ.

Everything else plays a pair with ``coupling.pair.PairPlayer``. This second route is kept because it plays
hundreds of schedules at once, on a third of the states and in single precision.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qiskit_sfq.physics.coupled_basis import pair_basis
from qiskit_sfq.physics.kicks import effective_charge
from qiskit_sfq.physics.transmon import Transmon

# The symbols of a sequence. The third fills short sequences up to the length of the longest.
WAIT, KICK, NOTHING = 0, 1, 2

# How many of the control's levels are kept beside the target's 0, 1 and 2.
SURVEY_LEVELS = (6, 6, 4)
FINE_LEVELS = (8, 8, 6)


@dataclass(frozen=True)
class DrivenPair:
    """A pair with a choice of control. The first four states are 00, 01, 10 and 11, control first."""

    control: Transmon
    target: Transmon
    strength: float
    kick_angle: float
    clock_frequency: float
    kick_width: float = 0.0
    kept_levels: tuple[int, ...] = SURVEY_LEVELS

    @cached_property
    def _labels(self) -> np.ndarray:
        """The control's and the target's level in each state, as two rows."""
        labels = [
            (control, target)
            for target, count in enumerate(self.kept_levels[: self.target.levels])
            for control in range(min(count, self.control.levels))
        ]
        return np.array(sorted(labels, key=lambda label: (max(label) > 1, label))).T

    @cached_property
    def _energies(self) -> np.ndarray:
        return pair_basis(self.control, self.target, self.strength).energies[tuple(self._labels)]

    @cached_property
    def frequency(self) -> float:
        """The target's dressed frequency, averaged over the control's two states."""
        e00, e01, e10, e11 = self._energies[:4]
        return float(e01 - e00 + e11 - e10) / 2

    def operator(self, matrix: np.ndarray, qubit: int) -> np.ndarray:
        """An operator on the bare control (0) or target (1), between this model's states."""
        dressed = pair_basis(self.control, self.target, self.strength).dressed(matrix, qubit)
        kept = self._labels[0] * self.target.levels + self._labels[1]
        phases = 1j ** self._labels.sum(axis=0)
        return phases.conj()[:, None] * dressed[np.ix_(kept, kept)] * phases

    @cached_property
    def symbols(self) -> np.ndarray:
        """The matrices of WAIT, KICK and NOTHING."""
        charge = effective_charge(self.control, self.kick_angle, self.kick_width)
        charges, basis = np.linalg.eigh(self.operator(charge, 0).real)
        kick = (basis * np.exp(-0.5j * self.kick_angle * charges)) @ basis.T
        half_tick = np.exp(-1j * np.pi * self._energies / self.clock_frequency)
        matrices = [np.diag(half_tick**2), half_tick[:, None] * kick * half_tick, np.eye(len(kick))]
        return np.array(matrices, dtype=np.complex64)

    def play(self, sequences: np.ndarray) -> np.ndarray:
        """The propagator of each sequence of symbols, which runs along the last axis.

        Neighbours are multiplied in pairs, again and again. Trains are nearly periodic and much alike, so
        each round meets few distinct pairs, and multiplies each of those only once.
        """
        names = sequences.reshape(-1, sequences.shape[-1]).astype(np.int64)
        matrices = self.symbols
        while names.shape[1] > 1:
            count = len(matrices)
            # The last matrix is always the identity, because its pair with itself sorts last.
            if names.shape[1] % 2:
                names = np.pad(names, ((0, 0), (0, 1)), constant_values=count - 1)
            pairs, names = _rename(names[:, 1::2] * count + names[:, 0::2], count**2 - 1)
            matrices = matrices[pairs // count] @ matrices[pairs % count]
        return matrices[names[:, 0]].reshape(*sequences.shape[:-1], *matrices.shape[1:])


def _rename(values: np.ndarray, last: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in order, with ``last`` among them, and each value's place in that list."""
    if last > 8 * values.size:
        distinct, places = np.unique(np.append(values, last), return_inverse=True)
        return distinct, places[:-1].reshape(values.shape)
    # With few possible values a table is quicker than sorting.
    seen = np.zeros(last + 1, bool)
    seen[values] = seen[last] = True
    return np.flatnonzero(seen), (np.cumsum(seen) - 1)[values]
