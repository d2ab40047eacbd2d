"""An estimate of the gate that the search would find for each coupler, and of its error on the chip.

The control's driven states 0 and 1 have mean charges ⟨n⟩, which turn the target at the rates J ⟨n⟩. The gate
is done when the two turns differ by half a cycle. A few strengths of the drive are tried in both directions,
and the one that the search would price lowest is kept. Its error is then found on the real chip.

Every array here ends in three axes: the drive, the spectator and the gate.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.physics.time_price import LEAST_PRICE
from qiskit_sfq.search.estimates import tuning
from qiskit_sfq.search.estimates.arrays import NOBODY, ChipArrays, Layout, Values, fixed_and_tunable, pick
from qiskit_sfq.search.estimates.collisions import Collision, own_collisions
from qiskit_sfq.search.estimates.drive import DrivenControl, Ladder, driven_control
from qiskit_sfq.search.estimates.spectators import Spectators, beside_control, beside_target, total
from qiskit_sfq.search.pairs.causes import MAX_ERROR
from qiskit_sfq.search.pairs.limit import MAX_DURATION, allowed_duration, wait_cost
from qiskit_sfq.search.pairs.tuning import NEAR, ZZ_WEIGHT

_DRIVES = np.array(tuning.DRIVES)[:, None, None]
# The error of a channel that forgets its input.
_WORST = 0.75


class Estimates(NamedTuple):
    """The last axis of each array is the gate, and the first ones count chips, as in the input."""

    duration: np.ndarray
    """Of the schedule, in s, without the single-qubit blocks around it."""
    control: np.ndarray
    target: np.ndarray
    rabi_frequency: np.ndarray
    causes: dict[str, np.ndarray]
    """The error to first order, by cause:

    - ``own``: what coarse kicks and the clock's aliases leave.
    - ``pair_collisions`` and ``spectator_collisions``: the sums of :attr:`collisions`.
    - ``phases``: rotations of single qubits by their neighbours, which a compiler can undo.
    - ``zz``: the rest of the ZZ with the neighbours.
    - ``driver``: the loss and dephasing of the kicks.
    - ``decay``, ``jitter`` and ``drift``, which is the real chip's distance from its design.
    """
    collisions: list[Collision]
    """Their arrays have an axis for the spectator before the last, of length 1 if they have none."""
    spectators: dict[str, np.ndarray]
    """The qubits along that axis, or ``NOBODY``, for each value of a transition's ``beside``."""

    @property
    def error(self) -> np.ndarray:
        """The estimate of ``PairGate.chip_error``. It levels off where first order fails."""
        return -_WORST * np.expm1(-sum(self.causes.values()) / _WORST)

    @property
    def is_doubtful(self) -> np.ndarray:
        """Whether the search may well find no gate: it would be too long, too short or too poor alone."""
        is_poor = self.causes["own"] + self.causes["pair_collisions"] > tuning.DOUBTFUL_ERROR * MAX_ERROR
        return (
            is_poor
            | (self.duration > tuning.DOUBTFUL_LENGTH * MAX_DURATION)
            | (self.duration < 2 * tuning.RAMP_TIME)
        )


class _Roles(NamedTuple):
    """The numbers of the qubits and the couplers of gates in a given direction."""

    coupler: np.ndarray
    control: np.ndarray
    target: np.ndarray
    spectators: dict[str, np.ndarray]
    links: dict[str, np.ndarray]


class _Turning(NamedTuple):
    control: DrivenControl
    rates: list[np.ndarray]
    """How fast the target turns for each state of the control, in Hz."""


def estimate_chip(designed: Chip, actual: Chip | None = None) -> tuple[list[tuple[int, int]], Estimates]:
    """The pairs with a fixed J that is not zero, and their estimates."""
    pairs, tunable = fixed_and_tunable(designed)
    links = pairs + tunable
    real = None if actual is None else ChipArrays.of(actual, links)
    return pairs, estimate_gates(Layout(links, range(len(pairs))), ChipArrays.of(designed, links), real)


def estimate_gates(layout: Layout, designed: ChipArrays, actual: ChipArrays | None = None) -> Estimates:
    """Estimates of gates that are made for ``designed`` and played on ``actual``, by default the same.

    A chip whose gates are searched after it is made has only ``designed``. The work takes about 7 kB for
    each gate of each chip, and is quickest for a few thousand gates at a time.
    """
    is_reversed, share = _choose(layout, designed)
    roles = _roles(layout, np.arange(len(layout.gates)), is_reversed)
    planned = _drive(designed, roles, share)
    duration = _duration(planned)
    chip = designed if actual is None else actual
    played = planned if actual is None else _drive(actual, roles, share)
    causes, collisions = _errors(chip, roles, played, duration)
    kicks = _kicks(chip, roles, share, duration)
    causes["driver"] = kicks * _error_per_kick(chip, roles, played.control)
    causes["jitter"] = _jitter_error(chip, roles, kicks)
    offset = pick(chip.frequency - designed.frequency, roles.target)
    causes["drift"] = _drift_error(planned, played, offset, duration)

    def plain(values: np.ndarray) -> np.ndarray:
        shape = np.broadcast_shapes(values.shape, duration.shape, offset.shape)
        return np.broadcast_to(values, shape)[..., 0, :, :]

    rabi = share * _strongest(designed, roles)
    return Estimates(
        duration=plain(duration)[..., 0, :],
        control=plain(roles.control)[..., 0, :],
        target=plain(roles.target)[..., 0, :],
        rabi_frequency=plain(rabi)[..., 0, :],
        causes={name: plain(error)[..., 0, :] for name, error in causes.items()},
        collisions=_merged(
            [Collision(transition, *map(plain, arrays)) for transition, *arrays in collisions]
        ),
        spectators={side: plain(qubits) for side, qubits in roles.spectators.items()},
    )


def _choose(layout: Layout, chip: ChipArrays) -> tuple[np.ndarray, np.ndarray]:
    """For each gate, whether its second qubit is the control, and the share of the strongest drive."""
    # This is nearly all of the work, and single precision halves it.
    chip = ChipArrays(*(np.atleast_1d(values).astype(np.float32) for values in chip))
    count = len(layout.gates)
    roles = _roles(layout, np.tile(np.arange(count), 2), np.repeat([False, True], count))
    drive = _drive(chip, roles, _DRIVES.astype(np.float32))
    duration = _duration(drive)
    causes, collisions = _errors(chip, roles, drive, duration)
    if np.any(chip.kick_loss + chip.kick_dephasing):
        kicks = _kicks(chip, roles, _DRIVES.astype(np.float32), duration)
        causes["driver"] = kicks * _error_per_kick(chip, roles, drive.control)
    weights = {"phases": 0.0, "zz": ZZ_WEIGHT}
    errors = sum(weights.get(name, 1.0) * error for name, error in causes.items())
    has_neighbours = (layout.spectators != NOBODY).any(axis=(0, 1))
    cost = errors + LEAST_PRICE * duration + np.tile(has_neighbours, 2) * wait_cost(duration)
    cost = np.where(duration <= _length_limit(duration, collisions, roles), cost, np.inf)
    best = cost.reshape(*cost.shape[:-3], 2 * len(_DRIVES), count).argmin(axis=-2)[..., None, None, :]
    return best % 2 == 1, _DRIVES.ravel()[best // 2]


def _length_limit(duration: np.ndarray, collisions: list[Collision], roles: _Roles) -> np.ndarray:
    """The search's limit, for gates that are listed in one direction and then the other."""
    is_near = np.zeros(1, bool)
    for transition, gap, *_ in collisions:
        if transition.beside is None:
            is_near = is_near | (np.abs(gap) < NEAR)
        elif transition.control is None:
            is_there = roles.spectators[transition.beside] != NOBODY
            is_near = is_near | (is_there & (np.abs(gap) < NEAR / 2)).any(axis=-2, keepdims=True)
    half = duration.shape[-1] // 2
    quickest = duration.min(axis=-3, keepdims=True)
    reverse = np.roll(quickest, half, axis=-1)
    # These durations hold their ramps already.
    limit = allowed_duration(duration[..., [tuning.GENTLE], :, :], reverse, is_near, ramps=0.0)
    return np.where(quickest <= reverse, limit, np.roll(limit, half, axis=-1))


def _roles(layout: Layout, gates: np.ndarray, is_reversed: np.ndarray) -> _Roles:
    def by_side(ends: np.ndarray) -> dict[str, np.ndarray]:
        first, second = ends[0][..., gates], ends[1][..., gates]
        return {
            "control": np.where(is_reversed, second, first),
            "target": np.where(is_reversed, first, second),
        }

    control, target = by_side(layout.ends).values()
    return _Roles(layout.gates[gates], control, target, by_side(layout.spectators), by_side(layout.links))


def _strongest(chip: ChipArrays, roles: _Roles) -> np.ndarray:
    """The Rabi frequency of kicks that fill half of each period."""
    return pick(chip.felt_kick_angle * chip.clock_frequency, roles.control) / (2 * math.pi**2)


def _ladder(chip: ChipArrays, roles: _Roles, qubits: np.ndarray) -> Ladder:
    frequency = pick(chip.frequency, qubits)
    return Ladder(frequency - pick(chip.frequency, roles.target), pick(chip.anharmonicity, qubits), frequency)


def _drive(chip: ChipArrays, roles: _Roles, share: np.ndarray) -> _Turning:
    control = driven_control(_ladder(chip, roles, roles.control), share * _strongest(chip, roles))
    strength = pick(chip.strength, roles.coupler)
    return _Turning(control, [2 * strength * control.lowering(state, state) for state in (0, 1)])


def _duration(drive: _Turning) -> np.ndarray:
    return tuning.RAMP_TIME + 0.5 / (np.abs(drive.rates[0] - drive.rates[1]) + 1)


def _errors(
    chip: ChipArrays, roles: _Roles, drive: _Turning, duration: np.ndarray
) -> tuple[dict[str, np.ndarray], list[Collision]]:
    """The errors that the search can see."""
    control = drive.control

    def neighbours(qubits: np.ndarray, links: np.ndarray) -> Spectators:
        return Spectators(_ladder(chip, roles, qubits), chip.strength_of(links))

    of_control, of_target = (neighbours(roles.spectators[side], roles.links[side]) for side in roles.links)
    target = neighbours(roles.target, roles.coupler)
    first = beside_control(control, of_control, duration)
    second = beside_target(control, target, of_target, duration)
    own, beside = list(own_collisions(control)), first.collisions + second.collisions
    causes = {
        "own": _own_error(chip, roles, control),
        "pair_collisions": sum(collision.error for collision in own),
        "spectator_collisions": sum(total(collision.error) for collision in beside),
        "phases": first.phases + second.phases,
        "zz": first.zz + second.zz,
        "decay": duration * _decay_rate(chip, roles, control),
    }
    return causes, own + beside


def _decay_rate(chip: ChipArrays, roles: _Roles, control: DrivenControl) -> np.ndarray:
    return _control_decay(chip, roles, control) + pick(_idle_decay(chip), roles.target)


def _idle_decay(chip: ChipArrays) -> Values:
    return chip.relaxation / 5 + 2 * chip.decoherence / 5


def _control_decay(chip: ChipArrays, roles: _Roles, control: DrivenControl) -> np.ndarray:
    """The part of a state that is in level 2 decays and dephases faster."""
    in_level_two = (control.states[0][2] ** 2 + control.states[1][2] ** 2) / 2
    faster = in_level_two * pick(4 * chip.decoherence - chip.relaxation / 2, roles.control)
    return pick(_idle_decay(chip), roles.control) + faster


def _kicks(chip: ChipArrays, roles: _Roles, share: np.ndarray, duration: np.ndarray) -> np.ndarray:
    return np.arcsin(share) / math.pi * pick(chip.clock_frequency, roles.control) * duration


def _error_per_kick(chip: ChipArrays, roles: _Roles, control: DrivenControl) -> np.ndarray:
    """A kick's harm is a burst of decay on the control alone."""
    burst = chip._replace(relaxation=chip.kick_loss, decoherence=chip.kick_loss / 2 + chip.kick_dephasing)
    return _control_decay(burst, roles, control)


def _own_error(chip: ChipArrays, roles: _Roles, control: DrivenControl) -> np.ndarray:
    """A clock of N f + ε folds the train's harmonics N ∓ 1, with about 1/N of its strength, onto f ± ε."""
    frequency, clock = pick(chip.frequency, roles.target), pick(chip.clock_frequency, roles.target)
    harmonic = np.maximum(np.rint(clock / frequency) - 1, 1)
    alias, coupling = clock - (harmonic + 1) * frequency, _strongest(chip, roles) / (2 * harmonic)
    error = tuning.GATE_FLOOR * (pick(chip.kick_angle, roles.control) / tuning.USUAL_KICK) ** 2
    for level in (0, 1):
        step = control.energies[level + 1] - control.energies[level]
        for gap in (step - alias, step + alias):
            error = error + tuning.ALIAS_LEFT * coupling**2 / (gap**2 + coupling**2)
    return error


def _jitter_error(chip: ChipArrays, roles: _Roles, kicks: np.ndarray) -> np.ndarray:
    """A kick that is late by t errs by ε = 2πftθ. That costs ε²/5 on the qubit levels and leaks ε²/4."""
    miss = math.tau * chip.frequency * chip.jitter * chip.felt_kick_angle
    return (1 / 5 + 1 / 4) * kicks * pick(miss, roles.control) ** 2


def _drift_error(planned: _Turning, played: _Turning, offset: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """A rotation of one qubit by φ costs φ²/5. ``offset`` is how far the target's frequency has moved."""
    before, after = (drive.control.energies[1] - drive.control.energies[0] for drive in (planned, played))
    turns = sum((real - meant) ** 2 for real, meant in zip(played.rates, planned.rates)) / 2
    # The target's turning averages some of its offset away.
    kept = sum(np.sinc(rate * duration) ** 2 for rate in planned.rates) / 2
    rates_squared = (after + offset - before) ** 2 + kept * offset**2 + turns
    return (math.tau * duration) ** 2 * rates_squared / 5


def _merged(collisions: list[Collision]) -> list[Collision]:
    """One entry for each transition, whichever way it goes and whatever state the rest is in."""
    merged: dict[frozenset[object], Collision] = {}
    for collision in collisions:
        control, spectator, beside = collision.transition
        backwards = control and control[::-1], spectator and spectator[::-1], beside
        key = frozenset([collision.transition, backwards])
        first = merged.get(key)
        merged[key] = collision if first is None else first._replace(error=first.error + collision.error)
    return list(merged.values())
