"""Playing a staircase of flux on a tunable coupler, its two qubits, and any transmons beside them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.cells import Cell
from qiskit_sfq.physics.coupled_basis import Couplings
from qiskit_sfq.physics.stairs import Stairs, low_labels, solve_stairs
from qiskit_sfq.physics.transmon import Transmon

# The coupler's place among the transmons, after the two qubits.
COUPLER = 2
# A gate starts with up to two excitations, and a step makes two more. With room for six in all, its error is
# right to about 2%, and with eight to three digits.
EXCITATIONS = 8


class FluxPlayer:
    """Transmons whose third is a tunable coupler, given at zero flux like its J.

    Matrices are in the lab frame and the dressed basis at idle, up to a global phase.
    A staircase is given as ``levels``, the number of steps above idle on each tick.

    Args:
        transmons: The two qubits, the coupler, and any others. The coupler gets all the levels it needs.
        couplings: J in Hz, by places in ``transmons``.
        fluxes: The coupler's flux at idle and on each stair.
        clock_frequency: Ticks per second.
        rise_time: How long a step takes, in s.
        excitations: States with more than this many in all are left out.
    """

    @one_thread
    def __init__(
        self,
        transmons: Sequence[Transmon],
        couplings: Couplings,
        fluxes: np.ndarray,
        clock_frequency: float,
        rise_time: float = 0.0,
        excitations: int = EXCITATIONS,
    ) -> None:
        counts = [excitations + 1 if q == COUPLER else t.levels for q, t in enumerate(transmons)]
        self.clock_frequency = clock_frequency
        self.parities = [
            solve_stairs(transmons, couplings, COUPLER, fluxes, low_labels(counts, excitations, p), rise_time)
            for p in (0, 1)
        ]
        self.labels = np.hstack([stairs.labels for stairs in self.parities])
        """A row for each transmon, and a column for each state."""
        idle = np.concatenate([stairs.energies[0] for stairs in self.parities])
        self._ground = idle[0]
        self.energies = idle - self._ground
        """At idle, in Hz."""

    def states(self, *qubits: int) -> np.ndarray:
        """The numbers of the states with these in 0 or 1 and the rest in 0, in the order of ``np.kron``."""
        wanted = np.zeros((len(self.labels), 2 ** len(qubits)), int)
        wanted[list(qubits)] = np.indices((2,) * len(qubits)).reshape(len(qubits), -1)
        return (wanted[:, :, None] == self.labels[:, None]).all(axis=0).argmax(axis=1)

    @one_thread
    def play(self, levels: np.ndarray, columns: np.ndarray | None = None) -> np.ndarray:
        """The propagator from idle back to idle, or only these columns of it."""
        stairs, ticks = _runs(np.append(levels, 0))
        ticks[-1] -= 1
        parts = []
        for parity, start in self._split(columns):
            *_, (_, end) = parity.walk(start, stairs, ticks / self.clock_frequency)
            parts.append(end)
        return np.vstack(parts) * np.exp(2j * np.pi * self._ground * len(levels) / self.clock_frequency)

    @one_thread
    def populations(self, levels: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """[tick, bare state, column]: the populations after each tick. Bare states have ``labels`` too."""
        stairs, ticks = _runs(levels)
        parts = []
        for parity, start in self._split(columns):
            held = []
            for count, (stair, end) in zip(ticks, parity.walk(start, stairs, ticks / self.clock_frequency)):
                earlier = np.outer(np.arange(1 - count, 1) / self.clock_frequency, parity.energies[stair])
                states = np.ascontiguousarray(np.exp(-2j * np.pi * earlier)[..., None] * end)
                held.append(np.abs((parity.states[stair] @ states.view(float)).view(complex)) ** 2)
            parts.append(np.concatenate(held))
        return np.concatenate(parts, axis=1)

    def _split(self, columns: np.ndarray | None) -> Iterator[tuple[Stairs, np.ndarray]]:
        start = np.eye(len(self.energies))[:, slice(None) if columns is None else columns]
        return zip(self.parities, np.split(start, [self.parities[0].labels.shape[1]]))


def _runs(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stairs in turn, and the ticks on each."""
    starts = np.flatnonzero(np.diff(levels, prepend=-1))
    return levels[starts], np.diff(starts, append=len(levels))


def cell_parts(cell: Cell) -> tuple[list[Transmon], dict[tuple[int, int], float]]:
    """A cell's transmons and couplings, as a :class:`FluxPlayer` takes them."""
    tunable = cell.tunable
    transmons = [
        cell.first.transmon,
        cell.second.transmon,
        Transmon(tunable.frequency, tunable.anharmonicity),
    ]
    return transmons, {(0, 1): cell.strength, (0, 2): tunable.strengths[0], (1, 2): tunable.strengths[1]}


def stair_fluxes(cell: Cell, flux_step: float, steps: int) -> np.ndarray:
    """The coupler's flux at idle and on each stair."""
    return (cell.tunable.idle_flux or 0.0) + flux_step * np.arange(steps + 1)


@lru_cache(maxsize=16)
def cell_player(cell: Cell, flux_step: float, steps: int) -> FluxPlayer:
    """The player of a cell alone."""
    fluxes = stair_fluxes(cell, flux_step, steps)
    return FluxPlayer(*cell_parts(cell), fluxes, cell.clock_frequency, cell.tunable.rise_time)


def nearest_cz(block: np.ndarray) -> tuple[tuple[np.ndarray, np.ndarray], float, float]:
    """For a 4 by 4 qubit block: the best Z rotations to follow CZ, the error with them, and the leakage."""
    angles = np.angle(block.diagonal() * [1, 1, 1, -1])
    # The miss of the conditional phase is best shared equally by the four states.
    miss = np.angle(np.exp(1j * angles @ [1, -1, -1, 1]))
    ground, second, first, _ = angles - miss / 4 * np.array([1, -1, -1, 1])
    after = np.diag(np.exp([1j * ground, 1j * first])), np.diag(np.exp([0, 1j * (second - ground)]))
    overlap, kept = np.vdot(np.kron(*after) * [1, 1, 1, -1], block), np.vdot(block, block).real
    return after, float(max(1 - (abs(overlap) ** 2 + kept) / 20, 0.0)), float(max(1 - kept / 4, 0.0))
