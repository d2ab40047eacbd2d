"""The search's best staircases, played in full, with what is needed to choose one for any T1 and T2."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qiskit_sfq.chip.cells import Cell
from qiskit_sfq.coupling.flux import COUPLER, FluxPlayer, cell_parts, cell_player, nearest_cz, stair_fluxes
from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.physics.idle_coupler import Bridge
from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.search.flux import tuning

# An error of one qubit is this much larger as an average error of two.
_PAIR_ERROR_RATIO = 6 / 5


class Spectator(NamedTuple):
    """Another neighbour of one of a cell's qubits."""

    end: int
    """Which of the cell's qubits it is beside."""
    shift: float
    """How far it and its coupler have moved that qubit's frequency in the cell, in Hz."""
    transmon: Transmon
    strength: float
    bridge: Bridge | None


class Finalist(NamedTuple):
    schedule: FluxSchedule
    phases: list[list[float]]
    """Of each qubit's two levels after the CZ, in rad."""
    error: float
    leakage: float
    excitations: list[float]
    """The mean level of each qubit and of the coupler, over the gate and over its four inputs."""
    spectator_error: float = 0.0

    def decay_error(self, transmons: Sequence[Transmon]) -> float:
        """An estimate, in which each transmon decays for the share of the time that it holds a qubit."""
        rates = [decay_error_rate(transmon) for transmon in transmons]
        return float(_PAIR_ERROR_RATIO * 2 * np.dot(rates, self.excitations) * self.schedule.duration)

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"schedule": self.schedule.to_dict()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Finalist:
        return cls(**{**data, "schedule": FluxSchedule.from_dict(data["schedule"])})


def finalist(cell: Cell, schedule: FluxSchedule) -> Finalist:
    """A staircase on its cell alone."""
    player = cell_player(cell, schedule.flux_step, schedule.steps)
    states = player.states(0, 1)
    after, error, leakage = nearest_cz(player.play(schedule.levels, states)[states])
    excitations = player.labels @ player.populations(schedule.levels, states).mean(axis=(0, 2))
    phases = [np.angle(rotation.diagonal()).tolist() for rotation in after]
    return Finalist(schedule, phases, error, leakage, excitations.tolist())


def with_spectators(cell: Cell, found: Sequence[Finalist], spectators: Sequence[Spectator]) -> list[Finalist]:
    """The finalists, each with the error that the spectators add to it."""
    errors = np.zeros(len(found))
    tops = [(one.schedule.flux_step, one.schedule.steps) for one in found]
    for spectator in spectators:
        players = {top: _player_beside(cell, spectator, stair_fluxes(cell, *top)) for top in set(tops)}
        errors += [_spectator_error(players[top], one.schedule) for top, one in zip(tops, found)]
    return [one._replace(spectator_error=float(error)) for one, error in zip(found, errors)]


def _player_beside(cell: Cell, spectator: Spectator, fluxes: np.ndarray) -> FluxPlayer:
    transmons, couplings = cell_parts(cell)
    end, place = spectator.end, len(transmons)
    transmons[end] = replace(transmons[end], frequency=transmons[end].frequency - spectator.shift)
    transmons.append(spectator.transmon)
    couplings[end, place] = spectator.strength
    if spectator.bridge:
        transmons.append(spectator.bridge.transmon)
        couplings[end, place + 1], couplings[place, place + 1] = spectator.bridge.strengths
    rise_time, excitations = cell.tunable.rise_time, tuning.SPECTATOR_EXCITATIONS
    return FluxPlayer(transmons, couplings, fluxes, cell.clock_frequency, rise_time, excitations)


def _spectator_error(player: FluxPlayer, schedule: FluxSchedule) -> float:
    """The chance that the spectator or its coupler changes level, and the phases that depend on its level."""
    # Three excitations have too little room here to be played rightly, so 111 is left out.
    states, outside = player.states(COUPLER + 1, 0, 1)[:-1], player.labels[COUPLER + 1 :]
    played = player.play(schedule.levels, states)
    has_changed = (outside[:, :, None] != outside[:, None, states]).any(axis=0)
    returns = played[states].diagonal()
    turns = returns[4:] * returns[:3].conj()
    angles = np.angle(turns * turns[0].conj())
    return float((np.abs(played) ** 2 * has_changed).sum(axis=0).mean() + angles @ angles / 16)
