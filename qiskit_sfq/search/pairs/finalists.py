"""The few schedules that are best for some T1 and T2, with all that is needed to choose between them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.pair import BarePair
from qiskit_sfq.coupling.pair_model import played_pair
from qiskit_sfq.physics.driver import HARMLESS, KickHarm
from qiskit_sfq.physics.kicks import kick_ticks
from qiskit_sfq.physics.time_price import LEAST_PRICE
from qiskit_sfq.physics.transmon import Transmon, decay_rates
from qiskit_sfq.physics.weyl import OTHER_ORDER, NearestCZ, nearest_cz
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule
from qiskit_sfq.search.pair_gate import PairGate
from qiskit_sfq.search.pairs.model import FINE_LEVELS, KICK, NOTHING, WAIT, DrivenPair, play
from qiskit_sfq.search.pairs.search import Trial

# A gate is charged with the error that each of these small drifts of its control would add.
KICK_ANGLE_DRIFT = 1e-4
ANHARMONICITY_DRIFT = 50e3
# The error of a channel that forgets its input.
_FULL_DECAY = 0.75
_PRICES = LEAST_PRICE * 2.0 ** np.arange(12)
# A prime number of ticks, so that samples do not keep in step with a train.
_SAMPLE_TICKS = 37


@dataclass(frozen=True, eq=False)
class Finalist:
    """A schedule with its errors. Qubits are in the pair's order, whichever is the control."""

    schedule: CrossResonanceSchedule
    control: int
    fit: NearestCZ
    drift_error: float
    exposures: np.ndarray
    """For each qubit, the error for a unit rate of relaxation and of pure dephasing, in s."""
    neighbour_cost: float
    """What it costs the rest of the chip: the error through its spectators, and the wait for a slow gate."""

    def total_error(
        self, transmons: Sequence[Transmon], harms: Sequence[KickHarm] = (HARMLESS, HARMLESS)
    ) -> float:
        """The error with decay and harmful kicks, to first order. It levels off where that fails."""
        rates = [
            (relaxation, 2 * overall - relaxation) for relaxation, overall in map(decay_rates, transmons)
        ]
        first_order = float(np.sum(self.exposures * rates))
        # The kicks are spread evenly enough to act as further rates on the control.
        loss, dephasing = np.multiply(harms[self.control], self.schedule.kicks / self.schedule.duration)
        first_order += float(self.exposures[self.control] @ (loss, 2 * dephasing))
        return self.fit.error - (_FULL_DECAY - self.fit.error) * math.expm1(-first_order / _FULL_DECAY)

    def cost(self, transmons: Sequence[Transmon], harms: Sequence[KickHarm] = (HARMLESS, HARMLESS)) -> float:
        """What the choice of a gate makes least."""
        charges = self.drift_error + self.neighbour_cost + LEAST_PRICE * self.schedule.duration
        return self.total_error(transmons, harms) + charges

    def gate(
        self, transmons: Sequence[Transmon], harms: Sequence[KickHarm] = (HARMLESS, HARMLESS)
    ) -> PairGate:
        before, after, error, leakage = self.fit
        for unitary in (*before, *after):
            unitary.setflags(write=False)
        return PairGate(
            self.schedule, self.control, before, after, error, leakage, self.total_error(transmons, harms)
        )

    def to_dict(self) -> dict[str, Any]:
        unitaries = np.array([self.fit.before, self.fit.after])
        return {
            "schedule": self.schedule.to_dict(),
            "control": self.control,
            "unitaries": [unitaries.real.tolist(), unitaries.imag.tolist()],
            "error": self.fit.error,
            "leakage": self.fit.leakage,
            "drift_error": self.drift_error,
            "exposures": self.exposures.tolist(),
            "neighbour_cost": self.neighbour_cost,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Finalist:
        real, imaginary = np.array(data["unitaries"], float).reshape(2, 2, 2, 2, 2)
        before, after = real + 1j * imaginary
        error, leakage, drift = (
            checks.real(key, data[key], 0) for key in ("error", "leakage", "drift_error")
        )
        return cls(
            CrossResonanceSchedule.from_dict(data["schedule"]),
            checks.integer("control", data["control"], 0, 1),
            NearestCZ((before[0], before[1]), (after[0], after[1]), error, leakage),
            drift,
            np.array(data["exposures"], float).reshape(2, 2),
            # Version 1 of the file knew no neighbours.
            checks.real("neighbour_cost", data.get("neighbour_cost", 0.0), 0),
        )


def finalists(directions: Sequence[DrivenPair], trials: Sequence[Trial]) -> list[Finalist]:
    """The trials that are best at some price of time, each played on the pair with all its levels."""
    models = [replace(pair, kept_levels=FINE_LEVELS) for pair in directions]
    drifted = [_drifted(model) for model in models]
    schedules = [trial.schedule(models[0].clock_frequency) for trial in trials]
    drifts = [_drift_error(models[t.control], drifted[t.control], s) for t, s in zip(trials, schedules)]
    costs = np.array(
        [[trial.cost(price) + drift for trial, drift in zip(trials, drifts)] for price in _PRICES]
    )
    chosen = []
    for index in np.unique(costs.argmin(axis=1)):
        control, schedule = trials[index].control, schedules[index]
        fit, exposures = _exact_fit(models[control], control, schedule), _exposures(models[control], schedule)
        exposures = exposures[::-1] if control else exposures
        on_chip = trials[index].error + trials[index].wait_cost
        neighbour_cost = max(on_chip - fit.error, 0.0) if models[control].spectators else 0.0
        chosen.append(Finalist(schedule, control, fit, drifts[index], exposures, neighbour_cost))
    return chosen


def _exact_fit(pair: DrivenPair, control: int, schedule: CrossResonanceSchedule) -> NearestCZ:
    block = played_pair(
        BarePair(pair.driven, ChipQubit(pair.target), pair.strength, pair.clock_frequency), schedule.bitstream
    ).block
    return nearest_cz(block[OTHER_ORDER] if control else block)


def _drifted(pair: DrivenPair) -> list[DrivenPair]:
    control = replace(pair.control, anharmonicity=pair.control.anharmonicity + ANHARMONICITY_DRIFT)
    return [
        replace(pair, kick_angle=pair.kick_angle * (1 + KICK_ANGLE_DRIFT)),
        replace(pair, control=control),
    ]


def _drift_error(pair: DrivenPair, drifted: Sequence[DrivenPair], schedule: CrossResonanceSchedule) -> float:
    """The error of each drifted gate against the designed one, summed."""
    played = play([model.alone for model in (pair, *drifted)], _symbols(schedule))
    designed, total = played[0][:, :4], 0.0
    for other in played[1:]:
        states = other[:, :4]
        overlap = np.vdot(designed, states)
        total += float(np.sum(np.abs(states - designed * overlap / abs(overlap)) ** 2)) / 5
    return total


def _exposures(pair: DrivenPair, schedule: CrossResonanceSchedule) -> np.ndarray:
    """For the control and the target, the error from a unit rate of each jump operator L, in s.

    With V the four states as they move, the error grows at ‖LV‖²/4 − (|Tr V†LV|² + ‖V†LV‖²)/20. That is
    more than for idle qubits, because the driven control spends some time in level 2.
    """
    symbols = _symbols(schedule)
    padded = np.pad(symbols, (0, -len(symbols) % _SAMPLE_TICKS), constant_values=NOTHING)
    (stretches,) = play([pair.alone], padded.reshape(-1, _SAMPLE_TICKS))
    samples = [np.eye(stretches.shape[-1], 4)]
    for stretch in stretches[:-1]:
        samples.append(stretch @ samples[-1])
    states, exposures = np.array(samples), np.empty((2, 2))
    for qubit, transmon in enumerate((pair.control, pair.target)):
        for kind, jump in enumerate((np.triu(transmon.charge), np.diag(np.arange(transmon.levels)))):
            jumped = pair.alone.operator(jump, qubit) @ states
            within = states.conj().swapaxes(1, 2) @ jumped
            traces = np.trace(within, axis1=1, axis2=2)
            loss = _squared(jumped) / 4 - (_squared(traces) + _squared(within)) / 20
            exposures[qubit, kind] = loss / len(states) * schedule.duration
    return exposures


def _squared(array: np.ndarray) -> float:
    return float(np.vdot(array, array).real)


def _symbols(schedule: CrossResonanceSchedule) -> np.ndarray:
    symbols = np.full(schedule.ticks, WAIT)
    symbols[kick_ticks(schedule.bitstream)] = KICK
    return symbols
