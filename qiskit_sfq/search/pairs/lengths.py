"""How long a cross-resonance schedule must be to make a CZ."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq.schedules.cross_resonance import MAX_PERIODS, MAX_WINDOW, PHASE_BITS, RAMP_CELLS
from qiskit_sfq.search.pairs import tuning
from qiskit_sfq.search.pairs.drafts import Draft, angle_misses
from qiskit_sfq.search.pairs.model import DrivenPair

_NEARBY = np.arange(-16, 17)


class Shape(NamedTuple):
    """The numbers of a schedule that set how long it must be."""

    cell: int
    window: int


def rabi_frequencies(pair: DrivenPair) -> np.ndarray:
    """The drive on the control in Hz, for each window from 1 up.

    A window that reaches a share w of a period to each side gives Ω = θ f_clock sin(2πw) / 2π².
    """
    reach = np.arange(1, MAX_WINDOW + 1) / (4 * MAX_WINDOW)
    return pair.kick_angle * pair.clock_frequency * np.sin(2 * np.pi * reach) / (2 * np.pi**2)


def train_durations(pair: DrivenPair) -> np.ndarray:
    """An estimate in s of the train that makes a CZ, for each window from 1 up.

    In the frame of the drive, each of the control's two states has a mean charge ⟨n⟩, which turns the
    target at the rate J ⟨n⟩. The two turns must differ by half a cycle.
    """
    rabi = rabi_frequencies(pair)
    ladder = np.diag(np.abs(np.diag(pair.control.charge, 1)), 1)
    charge = ladder + ladder.T
    energies = pair.control.energies - pair.frequency * np.arange(pair.control.levels)
    states = np.linalg.eigh(np.diag(energies) + rabi[:, None, None] / 2 * charge)[1]
    # Levels do not cross as the drive grows, so 0 and 1 keep their places in the order of energies.
    qubit_states = states[..., np.argsort(np.argsort(energies))[:2]]
    zero, one = np.einsum("wik,ij,wjk->kw", qubit_states, charge, qubit_states)
    with np.errstate(divide="ignore"):
        return 0.5 / np.abs(pair.strength * (zero - one))


def estimated_periods(pair: DrivenPair, train_duration: float, cell: int) -> float:
    """The whole schedule's length. Two ramps do about the work of one ramp's length of train."""
    return train_duration * pair.frequency + 0.9 * RAMP_CELLS * cell


def drafts_for(pair: DrivenPair, shapes: Sequence[Shape], estimates: Sequence[float]) -> list[list[Draft]]:
    """For each shape, drafts of about the right length, the most promising first."""
    short, long = (
        [_drafts_near(pair, shape, factor * periods, 6)[0] for shape, periods in zip(shapes, estimates)]
        for factor in (1 - tuning.BRACKET, 1 + tuning.BRACKET)
    )
    under, over = angle_misses(pair, short + long).reshape(2, -1)
    drafts = []
    for shape, first, last, share in zip(shapes, short, long, under / (under + over)):
        periods = first.periods + share * (last.periods - first.periods)
        slack = tuning.LENGTH_SLACK * periods + tuning.CELL_SLACK * shape.cell
        drafts.append(_drafts_near(pair, shape, periods, slack))
    return drafts


def _drafts_near(pair: DrivenPair, shape: Shape, periods: float, slack: float) -> list[Draft]:
    """Drafts within a few times ``slack`` of a length, the most promising first.

    A schedule holds whole numbers of both ticks and periods, so that its mirrored half goes on in phase.
    That moves the train off the target's frequency, least where the periods come to nearly whole ticks.
    """
    counts = np.unique(np.clip(round(periods) + _NEARBY, 2 * RAMP_CELLS * shape.cell, MAX_PERIODS))
    exact_ticks = counts * pair.clock_frequency / pair.frequency
    ticks = np.rint(exact_ticks)
    steps = np.rint(counts * 2**PHASE_BITS / ticks)
    misfit = ((exact_ticks - ticks) / tuning.TICK_SLACK) ** 2 + ((counts - periods) / slack) ** 2
    return [Draft(*shape, int(counts[k]), int(steps[k])) for k in np.argsort(misfit)]
