"""A two-qubit gate on a real chip. Each kind answers for itself, and :func:`pair_model` picks the kind.

Matrices are in the lab frame and the dressed basis, with the gate's first qubit the most significant.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.channel import leakage_shares
from qiskit_sfq.coupling.crosstalk import (
    Added,
    added_to_kicks,
    beside_gate,
    pair_columns,
    quick_columns,
    spectators,
)
from qiskit_sfq.coupling.drive import Played, Staircase
from qiskit_sfq.coupling.flux_channel import added_to_flux, played_flux
from qiskit_sfq.coupling.noise import added_by_noise, is_noisy
from qiskit_sfq.coupling.pair import BarePair, bare_pair, pair_player, resized, with_idle_levels
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.physics.channels import superoperator

# The target of a train is barely driven, so it needs no more levels than this.
_TARGET_LEVELS = 5


class PlayedPair(NamedTuple):
    """What a two-qubit gate does to its own qubits, with their other neighbours in their ground states."""

    block: np.ndarray
    """The qubit block of its propagator."""
    leakage_shares: tuple[float, ...]
    noise_error: float
    """The error that decay and jitter add."""
    noise: np.ndarray | None = None
    """What they add to its superoperator, as if that came just before the gate."""


@lru_cache(maxsize=1024)
@one_thread
def played_pair(pair: BarePair, bits: str) -> PlayedPair:
    """For kicks on the first qubit."""
    columns = pair_columns(pair, bits)
    played = PlayedPair(columns[:2, :2].reshape(4, 4), leakage_shares(columns), 0.0)
    if is_noisy(pair.first) or is_noisy(pair.second):
        return PlayedPair(*played[:2], *_noise(*added_by_noise(*pair[:4], bits, 2)))
    return played


def _noise(gate: np.ndarray, added: np.ndarray) -> tuple[float, np.ndarray]:
    """A channel's fidelity with T is (Σ T*_ac T_bd C_abcd + Σ C_aacc) / 20, which is linear in C."""
    before = superoperator(gate.conj().T) @ added
    gained = (before.trace() + np.einsum("aacc->", added.reshape(4, 4, 4, 4))).real / 20
    return max(-float(gained), 0.0), before


class KickedPair:
    """Cross-resonance."""

    def __init__(self, chip: Chip, qubits: tuple[int, ...], bits: str) -> None:
        self._chip, self._qubits, self._bits, self._pair = chip, qubits, bits, bare_pair(chip, *qubits)

    def own(self) -> PlayedPair:
        return played_pair(self._pair, self._bits)

    def block(self) -> np.ndarray:
        """The qubit block, quickly."""
        return quick_columns(self._pair, self._bits)[:2, :2].reshape(4, 4)

    def added_by(self, spectator: int) -> Added:
        return added_to_kicks(self._chip, self._qubits, spectator, self._bits)

    def unitary(self, levels: int) -> np.ndarray:
        """What it does to a state that has so many levels of each qubit, without noise."""
        target = with_idle_levels(self._pair.second, max(levels, _TARGET_LEVELS))
        player = pair_player(*self._pair._replace(second=target))
        return resized(player.unitary(self._bits), player.basis.energies.shape, levels)

    def channel(self, levels: int) -> np.ndarray:
        """The same with noise, as a superoperator."""
        return superoperator(self.unitary(levels)) + added_by_noise(*self._pair[:4], self._bits, levels)[1]


class FluxPair:
    """A staircase on a tunable coupler. The methods are those of :class:`KickedPair`."""

    def __init__(self, chip: Chip, qubits: tuple[int, ...], stairs: Staircase) -> None:
        if chip.tunable(*qubits) is None:
            raise ValueError(
                f"a flux gate plays on qubits {qubits[0]} and {qubits[1]}, which have no tunable coupler on "
                "the real chip; give actual_chip the tunable couplers of the designed one"
            )
        self._chip, self._qubits, self._cell = chip, qubits, chip.cell(qubits[0], qubits[1])
        self._stairs = stairs._replace(flux_step=self._cell.tunable.flux_step or stairs.flux_step)

    def own(self) -> PlayedPair:
        gate = played_flux(self._cell, self._stairs, 2)
        noise = _noise(gate.unitary, gate.channel - superoperator(gate.unitary))
        return PlayedPair(gate.unitary, tuple((gate.leaks / (gate.leaks.sum() or 1.0)).tolist()), *noise)

    def block(self) -> np.ndarray:
        return played_flux(self._cell, self._stairs, 2).unitary

    def added_by(self, spectator: int) -> Added:
        block, shares = self.beyond_zz(spectator)
        zz = [
            static_zz(self._chip, q, spectator) if q in self._chip.neighbours(spectator) else 0.0
            for q in self._qubits
        ]
        energies = np.outer(np.add.outer([0, zz[0]], [0, zz[1]]), [0, 1])
        time = len(self._stairs.levels) / self._cell.clock_frequency
        return Added(block * np.exp(-2j * np.pi * time * energies), shares)

    def beyond_zz(self, spectator: int) -> Added:
        """What a spectator adds, apart from the ZZ that it has in a wait too."""
        around = self._chip.cell(self._qubits[0], self._qubits[1], apart_from=(spectator,))
        return added_to_flux(
            self._cell, around, beside_gate(self._chip, self._qubits, spectator), self._stairs
        )

    def unitary(self, levels: int) -> np.ndarray:
        return played_flux(self._cell, self._stairs, levels).unitary @ self._by_resting_spectators(levels)

    def channel(self, levels: int) -> np.ndarray:
        before = superoperator(self._by_resting_spectators(levels))
        return played_flux(self._cell, self._stairs, levels).channel @ before

    def _by_resting_spectators(self, levels: int) -> np.ndarray:
        """What neighbours in 0 do to the gate, beyond shifting the cell's frequencies and J."""
        total, places = np.eye(levels**2, dtype=complex), [0, 1, levels, levels + 1]
        for spectator in spectators(self._chip, *self._qubits):
            total[places] = self.beyond_zz(spectator).block[:, 0, :, 0] @ total[places]
        return total


def pair_model(chip: Chip, qubits: tuple[int, ...], played: Played) -> KickedPair | FluxPair:
    return KickedPair(chip, qubits, played) if isinstance(played, str) else FluxPair(chip, qubits, played)


def added_by_spectator(chip: Chip, qubits: tuple[int, ...], spectator: int, played: Played) -> Added:
    """For a gate of any kind, on one qubit or two."""
    if len(qubits) == 2:
        return pair_model(chip, qubits, played).added_by(spectator)
    assert isinstance(played, str)
    return added_to_kicks(chip, qubits, spectator, played)
