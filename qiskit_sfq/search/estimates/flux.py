"""An estimate of the flux gate that the search would find for each tunable coupler, and of its error.

Keep only the terms that pass an excitation on. One excitation then has three states, and two have six. As
the flux rises, each computational state follows an eigenstate, and ZZ grows. A ramp that turns a state by w
towards another, which is δ away, needs a time of about w/δ. The gate stops at the flux for which the two
ramps and the top collect half a turn of ZZ soonest.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.cells import Cell
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.physics.transmon import Transmon, decay_rates
from qiskit_sfq.search.estimates import tuning
from qiskit_sfq.search.estimates.arrays import fixed_and_tunable

_FLUXES = 300
# The levels of the two qubits and the coupler in each state, and the places of 10, 01 and 11 among them.
_LABELS = np.array([levels for levels in product(range(3), repeat=3) if sum(levels) in (1, 2)])
_COMPUTATIONAL = [_LABELS.tolist().index(levels) for levels in ([1, 0, 0], [0, 1, 0], [1, 1, 0])]
_WORST, _LONGEST = 0.75, 1e-6


class CellEstimate(NamedTuple):
    """``causes`` has ``own``, ``decay``, ``phases``, ``zz`` and ``drift``, as for a fixed coupler, and
    ``coupler``, which is the coupler's own decay."""

    duration: float
    causes: dict[str, float]

    @property
    def error(self) -> float:
        """The estimate of ``PairGate.chip_error``."""
        return min(sum(self.causes.values()), _WORST)

    @property
    def compiled_error(self) -> float:
        return min(sum(self.causes.values()) - self.causes["phases"], _WORST)

    @property
    def is_doubtful(self) -> bool:
        """Whether the search may well find no gate."""
        return self.duration > tuning.DOUBTFUL_FLUX_GATE


class _Path(NamedTuple):
    """The gate at each flux that it passes: the time spent there, and the levels of 10, 01 and 11."""

    fluxes: np.ndarray
    """Above idle."""
    times: np.ndarray
    energies: np.ndarray
    in_coupler: np.ndarray
    """The coupler's mean level."""


def estimate_cells(designed: Chip, actual: Chip) -> dict[tuple[int, int], CellEstimate]:
    """For each tunable coupler, a gate that is made for ``designed`` and played on ``actual``."""
    return {pair: _estimate(designed, actual, pair) for pair in fixed_and_tunable(designed)[1]}


def _estimate(designed: Chip, actual: Chip, pair: tuple[int, int]) -> CellEstimate:
    cell, real = designed.cell(*pair), actual.cell(*pair)
    path = _path(cell)
    duration, tunable = float(path.times.sum()), real.tunable
    rates = [decay_rates(qubit.transmon) for qubit in (real.first, real.second)]
    relaxation, decoherence = decay_rates(Transmon(t1=tunable.t1, t2=tunable.t2))
    # A state with a share p in the coupler decays at p/T1, and dephases at p² times the coupler's rate.
    share = np.c_[path.in_coupler, 0 * path.times]
    own_decay = relaxation * share.mean(axis=1) + 1.6 * (decoherence - relaxation / 2) * share.var(axis=1)
    others = [(qubit, other) for qubit in pair for other in actual.neighbours(qubit) if other not in pair]
    zz = sum((math.tau * duration * static_zz(actual, *sorted(link))) ** 2 for link in others) / 20
    causes = {
        "own": tuning.FLUX_FLOOR,
        "decay": duration * sum(falls / 5 + 2 * fades / 5 for falls, fades in rates),
        "coupler": float(path.times @ own_decay),
        "phases": zz,
        "zz": zz,
        "drift": 0.0 if cell == real else _drift_error(cell, real, path),
    }
    return CellEstimate(duration, causes)


def _drift_error(cell: Cell, real: Cell, path: _Path) -> float:
    """Phases with a variance v among the four states cost 4v/5."""
    meant, step = cell.tunable.flux_step, real.tunable.flux_step
    energies = _followed(real, path.fluxes * (step / meant if step and meant else 1))[0]
    return 0.8 * float(np.var(np.r_[0, math.tau * path.times @ (energies - path.energies)]))


@lru_cache(maxsize=1024)
def _path(cell: Cell) -> _Path:
    tunable = cell.tunable
    reach = tunable.max_flux - (tunable.idle_flux or 0.0)
    if tunable.flux_step and tunable.steps:
        reach = min(reach, tunable.flux_step * tunable.steps)
    fluxes = np.linspace(0, reach, _FLUXES)
    energies, in_coupler, needs = _followed(cell, fluxes)
    zz, ramps = energies @ [-1, -1, 1], 2 * tuning.FLUX_SLOWNESS * needs
    tops = np.maximum(0.5 - np.abs(np.cumsum(ramps * zz)), 0) / (np.abs(zz) + 1)
    top = int(np.argmin(np.cumsum(ramps) + tops))
    times = np.append(ramps[:top], ramps[top] + tops[top])
    times *= min(1, _LONGEST / times.sum())
    return _Path(fluxes[: top + 1], times, energies[: top + 1], in_coupler[: top + 1])


def _followed(cell: Cell, fluxes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each flux above idle: the energies, the coupler's levels, and the time that reaching it needs."""
    energies, states = np.linalg.eigh(_hamiltonians(cell, fluxes))
    # Levels with equally many excitations never cross, so each keeps its place in the order.
    places = np.abs(states[0, _COMPUTATIONAL]).argmax(axis=1)
    own, followed = energies[:, places], states[:, :, places]
    turns = np.abs(states[1:].swapaxes(1, 2) @ followed[:-1])
    gaps = np.abs(energies[1:, :, None] - own[1:, None])
    needs = (turns / np.where(gaps, gaps, np.inf)).max(axis=(1, 2))
    return own, _LABELS[:, 2] @ followed**2, np.r_[0, needs]


def _hamiltonians(cell: Cell, fluxes: np.ndarray) -> np.ndarray:
    """In Hz. The coupler's f − α goes as the root of E_J, and its charge as the root of that."""
    tunable, ends = cell.tunable, (cell.first.transmon, cell.second.transmon)
    root = np.sqrt(np.abs(np.cos(np.pi * ((tunable.idle_flux or 0.0) + fluxes))))[:, None]
    coupler = (tunable.frequency - tunable.anharmonicity) * root + tunable.anharmonicity
    anharmonicities = [part.anharmonicity for part in (*ends, tunable)]
    levels = _LABELS[:, :2] @ [end.frequency for end in ends] + (_LABELS == 2) @ anharmonicities
    first, second, middle = np.eye(3)

    def hop(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        is_reached = (_LABELS[:, None] == _LABELS + one - other).all(axis=2)
        matrix = is_reached * np.sqrt((_LABELS @ one + 1) * (_LABELS @ other))
        return matrix + matrix.T

    through = tunable.strengths[0] * hop(first, middle) + tunable.strengths[1] * hop(second, middle)
    diagonal = (levels + coupler * _LABELS[:, 2])[:, None] * np.eye(len(_LABELS))
    return diagonal + cell.strength * hop(first, second) + np.sqrt(root)[:, None] * through
