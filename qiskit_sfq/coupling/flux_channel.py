"""What a staircase of flux does to its two qubits, with the coupler taken out, and what a spectator adds.

The channel is U exp(D) on the qubits' levels, with the coupler in its ground state before and after. What
is left in the coupler is lost weight. D is the decay of all three transmons, as seen from the gate's start:

    D ρ = Σ_L ∫ (L_t ρ L_t† − {L_t† L_t, ρ} / 2) dt,    L_t = U(t)† L U(t).

That is exact to first order in the gate's length over T1 or T2, but for the decay of the part that is lost.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.linalg import expm

from qiskit_sfq._support.cache import cache_folder, cached
from qiskit_sfq._support.files import digest, open_document, save_document
from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.cells import Cell
from qiskit_sfq.coupling.crosstalk import Added, Beside
from qiskit_sfq.coupling.drive import Staircase
from qiskit_sfq.coupling.flux import COUPLER, EXCITATIONS, FluxPlayer, cell_parts, stair_fluxes
from qiskit_sfq.physics.channels import superoperator
from qiskit_sfq.physics.transmon import Transmon, decay_rates
from qiskit_sfq.physics.weyl import nearest_unitary

# Raise the version with any change to the model of a spectator.
_FILE_KIND, _FILE_VERSION = "flux-spectator", 1
# Decay is sampled every so many ticks.
_SAMPLE_TICKS = 4
# With a spectator, three excitations and the two more that shift their energies.
_FEW_EXCITATIONS = 5


def decaying_parts(cell: Cell) -> list[Transmon]:
    """The two qubits and the coupler, each with its T1 and T2."""
    first, second, coupler = cell_parts(cell)[0]
    return [first, second, replace(coupler, t1=cell.tunable.t1, t2=cell.tunable.t2)]


class PlayedFlux:
    """A gate on a cell, on the states in which the coupler is in 0 and each qubit has ``levels`` levels."""

    @one_thread
    def __init__(self, cell: Cell, stairs: Staircase, levels: int) -> None:
        player = _player(cell, stairs, Beside())
        first, second, coupler = player.labels
        kept = np.flatnonzero((coupler == 0) & (first < levels) & (second < levels))
        self._size, self._places = levels**2, first[kept] * levels + second[kept]
        columns = player.play(np.array(stairs.levels), kept)
        self.unitary = np.zeros((self._size,) * 2, complex)
        """In the lab frame, with the first qubit the most significant."""
        self.unitary[np.ix_(self._places, self._places)] = columns[kept]
        on_qubits = (first[kept] < 2) & (second[kept] < 2)
        self.leaks = _leaks(player, np.mean(np.abs(columns[:, on_qubits]) ** 2, axis=1), [0, 1])
        """The mean leakage from the qubit levels into each qubit, and then into the coupler."""
        self._decay = None
        if any(any(decay_rates(transmon)) for transmon in decaying_parts(cell)):
            self._decay = expm(_decay_generator(player, decaying_parts(cell), stairs, kept))

    @property
    def is_noisy(self) -> bool:
        return self._decay is not None

    @property
    def channel(self) -> np.ndarray:
        """The superoperator, with decay."""
        channel = superoperator(self.unitary)
        if self._decay is not None:
            elements = np.add.outer(self._places * self._size, self._places).ravel()
            channel[:, elements] = channel[:, elements] @ self._decay
        return channel


played_flux = lru_cache(maxsize=1024)(PlayedFlux)


def _player(cell: Cell, stairs: Staircase, beside: Beside, excitations: int = EXCITATIONS) -> FluxPlayer:
    transmons, couplings = cell_parts(cell)
    fluxes = stair_fluxes(cell, stairs.flux_step, max(stairs.levels))
    couplings |= beside.couplings(len(transmons))
    transmons += beside.transmons
    return FluxPlayer(transmons, couplings, fluxes, cell.clock_frequency, cell.tunable.rise_time, excitations)


def _leaks(player: FluxPlayer, populations: np.ndarray, qubits: list[int]) -> np.ndarray:
    """How much is above level 1 of each qubit, and then how much is in any coupler."""
    in_coupler = np.delete(player.labels, qubits, axis=0).any(axis=0)
    return np.vstack([(player.labels[qubits] > 1) & ~in_coupler, in_coupler]) @ populations


def _decay_generator(
    player: FluxPlayer, transmons: list[Transmon], stairs: Staircase, kept: np.ndarray
) -> np.ndarray:
    states, count = _sampled_states(player, stairs, kept), len(kept)
    time = len(stairs.levels) / player.clock_frequency / len(states)
    total = np.zeros((count,) * 4, complex)
    for jump in _jumps(player.labels, transmons):
        moved = jump @ states
        seen = (states.conj().swapaxes(1, 2) @ moved).reshape(len(states), -1)
        loss = moved.reshape(-1, count).conj().T @ moved.reshape(-1, count)
        total += (seen.T @ seen.conj()).reshape(total.shape).swapaxes(1, 2)
        total -= (np.kron(loss, np.eye(count)) + np.kron(np.eye(count), loss.T)).reshape(total.shape) / 2
    return time * total.reshape(count**2, -1)


def _sampled_states(player: FluxPlayer, stairs: Staircase, kept: np.ndarray) -> np.ndarray:
    """Some columns of U(t), in the bare basis. The axes are (time, bare state, column)."""
    starts = np.split(np.eye(len(player.energies))[:, kept], [player.parities[0].labels.shape[1]])
    times, parts = [1 / player.clock_frequency] * len(stairs.levels), []
    for parity, start in zip(player.parities, starts):
        samples = islice(parity.walk(start, stairs.levels, times), 0, None, _SAMPLE_TICKS)
        parts.append([parity.states[stair] @ state for stair, state in samples])
    return np.concatenate(parts, axis=1)


def _jumps(labels: np.ndarray, transmons: list[Transmon]) -> Iterator[np.ndarray]:
    """Each L, between the bare states. They are those of ``physics/channels.py``."""
    for place, transmon in enumerate(transmons):
        own, rest = labels[place], np.delete(labels, place, axis=0)
        relaxation, decoherence = decay_rates(transmon)
        if relaxation:
            lowering = np.triu(replace(transmon, levels=own.max() + 1).charge.imag)[np.ix_(own, own)]
            yield relaxation**0.5 * lowering * (rest[:, :, None] == rest[:, None]).all(axis=0)
        if (dephasing := 2 * decoherence - relaxation) > 0:
            yield dephasing**0.5 * np.diag(own)


@lru_cache(maxsize=4096)
@one_thread
def added_to_flux(cell: Cell, around: Cell, beside: Beside, stairs: Staircase) -> Added:
    """B of ``crosstalk.py``, but for static ZZ. ``around`` is the cell without the spectator's shifts.

    A chip has hundreds of these, and each takes a third of a second, so they are kept on disk.
    """
    transmons, numbers = [*beside.transmons], [stairs.flux_step, *beside.couplings(COUPLER + 1).values()]
    for one in (cell, around):
        parts, couplings = cell_parts(one)
        transmons += parts
        numbers += [
            *couplings.values(),
            one.tunable.idle_flux or 0.0,
            one.tunable.rise_time,
            one.clock_frequency,
        ]
    numbers += [number for one in transmons for number in (one.frequency, one.anharmonicity)]
    shape = [stairs.levels, [*beside.couplings(COUPLER + 1)], [(one.levels, one.model) for one in transmons]]
    # Later digits change nothing that matters, and differ between like cells.
    name = digest([_FILE_KIND, _FILE_VERSION, shape, [f"{number:.7g}" for number in numbers]])
    return cached(
        cache_folder() / f"{name[:32]}.json", _load, lambda: _added(cell, around, beside, stairs), _save
    )


def _save(added: Added, path: Path) -> None:
    block = [added.block.real.tolist(), added.block.imag.tolist()]
    save_document(path, _FILE_KIND, _FILE_VERSION, {"block": block, "leakage_shares": added.leakage_shares})


def _load(path: Path) -> Added:
    with open_document(path, _FILE_KIND, _FILE_VERSION) as data:
        real, imaginary = np.array(data["block"])
        return Added(real + 1j * imaginary, tuple(data["leakage_shares"]))


def _added(cell: Cell, around: Cell, beside: Beside, stairs: Staircase) -> Added:
    """The gate is played with and without the spectator.

    Each is on few states and against its own energies at idle, so that what so few states get wrong cancels.
    """
    alone, leaks_alone = _against_idle(cell, stairs, Beside())
    together, leaks = _against_idle(around, stairs, beside)
    block = np.kron(nearest_unitary(alone).conj().T, np.eye(2)) @ together
    # A spectator is charged with the leakage that it adds, and gets no credit for any that it takes away.
    block /= np.maximum(np.repeat(np.linalg.norm(alone, axis=0), 2), np.linalg.norm(together, axis=0))
    more = np.maximum(leaks - np.insert(leaks_alone, 2, 0.0), 0.0)
    return Added(block.reshape(4, 2, 4, 2), tuple((more / (more.sum() or 1.0)).tolist()))


@lru_cache(maxsize=64)
def _against_idle(cell: Cell, stairs: Staircase, beside: Beside) -> tuple[np.ndarray, np.ndarray]:
    """The qubit block of W†U, for the wait W, and its leaks."""
    player = _player(cell, stairs, beside, excitations=_FEW_EXCITATIONS)
    qubits = [0, 1, COUPLER + 1] if beside.transmons else [0, 1]
    kept, counts = player.states(*qubits), player.labels.sum(axis=0)
    # Steps also make excitations in pairs. That needs more states, and does not depend on the spectator.
    columns = player.play(np.array(stairs.levels), kept) * (counts[:, None] == counts[kept])
    columns /= np.linalg.norm(columns, axis=0)
    undo = np.exp(2j * np.pi * player.energies[kept] * len(stairs.levels) / cell.clock_frequency)
    return undo[:, None] * columns[kept], _leaks(player, np.mean(np.abs(columns) ** 2, axis=1), qubits)
