"""Moves of one qubit's frequency: the best for the whole chip, and the smallest that mends one part.

Every move within reach is estimated at once, on all the gates and blocks that the qubit has a part in.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.clock import MIN_TICKS_PER_PERIOD
from qiskit_sfq.diagnosis import tuning
from qiskit_sfq.diagnosis.causes import Causes
from qiskit_sfq.diagnosis.verdict import NO_GATE, combined_error, gate_part, is_bad
from qiskit_sfq.search.estimates.arrays import Layout
from qiskit_sfq.search.estimates.gates import Estimates, estimate_gates
from qiskit_sfq.search.estimates.qubits import Surroundings, estimate_qubits
from qiskit_sfq.search.pairs.limit import MAX_DURATION, wait_cost

# A coupler's two qubits, or one qubit.
Part = tuple[int, ...]
_QUBIT_SHARE = 0.1
_UPWARDS = np.r_[3:60:3, 60:150:5, 150:301:10] * 1e6
_SHIFTS = np.r_[-_UPWARDS[::-1], 0.0, _UPWARDS]
_UNMOVED = len(_UPWARDS)
REACH = float(_UPWARDS[-1])


class FrequencyMove(NamedTuple):
    qubit: int
    shift: float
    """In Hz."""
    frequency: float
    """The new bare frequency."""
    error: float
    """The estimate after the move, with gates that are searched anew."""
    combined_error: float | None
    """The same for a coupler's combined error."""


class ChipMove(NamedTuple):
    qubit: int
    shift: float
    frequency: float
    bad_couplers: int
    """How many fixed couplers are still bad after the move."""
    combined_error: float
    """That of the worst of the fixed couplers after the move."""


class _Scan(NamedTuple):
    """Each array's first axis is the shift."""

    errors: dict[Part, np.ndarray]
    """What a move is judged by."""
    expected: dict[Part, np.ndarray]
    """The errors as a diagnosis states them."""
    waits: dict[Part, np.ndarray]
    """The price of each gate's length."""
    is_safe: np.ndarray
    change: np.ndarray
    """In the sum of all the errors."""
    is_allowed: np.ndarray
    """By the clock and by tunable couplers."""
    couplers: np.ndarray
    """The combined error of every fixed coupler of the chip."""


def gate_errors(estimates: Estimates, phases: float = 1.0) -> np.ndarray:
    """The errors with this share of their phases, and ``NO_GATE`` if the gate is clearly too long."""
    causes = estimates.causes | {"phases": phases * estimates.causes["phases"]}
    return np.where(
        estimates.duration > tuning.SCATTER * MAX_DURATION, NO_GATE, estimates._replace(causes=causes).error
    )


def moved_chip(chip: Chip, qubit: int, frequency: float) -> Chip:
    """The chip with one qubit at a new frequency."""
    qubits = list(chip.qubits)
    qubits[qubit] = replace(qubits[qubit], transmon=replace(qubits[qubit].transmon, frequency=frequency))
    return chip.replace(qubits=qubits)


class Adviser:
    """Moves for the parts of one chip. A coupler is bad above the error ``threshold``."""

    def __init__(self, causes: Causes, threshold: float) -> None:
        self._causes, self._threshold = causes, threshold
        self._scans: dict[int, _Scan] = {}

    def limit(self, part: Part) -> float:
        """The error from which a part is bad. A qubit's is lower on a chip with no J."""
        return self._threshold * (1 if len(part) == 2 or self._causes.chip.is_coupled else _QUBIT_SHARE)

    def best_move(self, qubits: Iterable[int]) -> ChipMove | None:
        """The move of one of ``qubits`` that leaves the fewest bad couplers, if any lowers their number.

        Of several, it is the smallest that gives nearly the lowest product of the combined errors.
        """
        if not (scans := {qubit: self._scan(qubit) for qubit in sorted(qubits)}):
            return None
        counts, harms = [], []
        for scan in scans.values():
            cautious = _worst_nearby(scan.couplers.T)
            counts.append(np.where(scan.is_allowed, is_bad(cautious, self._threshold).sum(axis=0), np.inf))
            harms.append(np.log(cautious).sum(axis=0))
        if np.min(counts) >= is_bad(scan.couplers[_UNMOVED], self._threshold).sum():
            return None
        harm = np.where(np.equal(counts, np.min(counts)), harms, np.inf)
        sizes = np.where(harm <= harm.min() + np.log(tuning.LEAST_GAIN), np.abs(_SHIFTS), np.inf)
        row, column = np.unravel_index(sizes.argmin(), sizes.shape)
        qubit, shift = list(scans)[row], float(_SHIFTS[column])
        after, frequency = scans[qubit].couplers[column], self._causes.chip.qubit(qubit).transmon.frequency
        left = int(is_bad(after, self._threshold).sum())
        return ChipMove(qubit, shift, frequency + shift, left, float(after.max()))

    def move(self, part: Part, qubits: Iterable[int]) -> FrequencyMove | None:
        """A move of one of ``qubits`` that helps ``part``, if there is one. A tunable cell gets none."""
        if part in self._causes.tunable:
            return None
        scans = {qubit: self._scan(qubit) for qubit in qubits}
        scans = {qubit: scan for qubit, scan in scans.items() if part in scan.errors}
        errors = np.array([scan.errors[part] for scan in scans.values()])
        before = errors[0, _UNMOVED]
        is_safe, cautious = [scan.is_safe for scan in scans.values()], _worst_nearby(errors)
        if not (helps := is_safe & (cautious <= before / tuning.LEAST_GAIN)).any():
            return None
        # A slow gate holds up its whole layer, so its time has the price that the search puts on it.
        costs = np.where(
            helps, cautious + [scan.waits.get(part, 0 * _SHIFTS) for scan in scans.values()], np.inf
        )
        # Where the aim is out of reach, most of the possible gain will do.
        best = costs.min()
        goal = max(
            min(before / tuning.AIM, self.limit(part) / 2),
            best + np.clip((before - best) / tuning.AIM, 0, best),
        )
        is_enough = costs <= goal
        # One collision often spoils several gates, and the move should mend those too.
        changes = np.where(is_enough, [scan.change for scan in scans.values()], np.inf)
        is_enough &= changes <= changes.min() + self._threshold + abs(changes.min()) / 10
        sizes = np.where(is_enough, np.abs(_SHIFTS), np.inf)
        row, column = np.unravel_index(np.lexsort((changes.ravel(), sizes.ravel()))[0], sizes.shape)
        qubit, shift = list(scans)[row], float(_SHIFTS[column])
        frequency = self._causes.chip.qubit(qubit).transmon.frequency + shift
        combined = float(scans[qubit].errors[part][column]) if len(part) == 2 else None
        return FrequencyMove(qubit, shift, frequency, float(scans[qubit].expected[part][column]), combined)

    @cached_property
    def _unmoved(self) -> np.ndarray:
        """Each fixed gate's part of the combined error, if it is made for the real chip."""
        causes = self._causes
        return _judged(estimate_gates(Layout(causes.links, range(len(causes.pairs))), causes.arrays))

    def _scan(self, qubit: int) -> _Scan:
        if qubit not in self._scans:
            self._scans[qubit] = self._new_scan(qubit)
        return self._scans[qubit]

    def _new_scan(self, qubit: int) -> _Scan:
        chip, pairs, arrays = self._causes.chip, self._causes.pairs, self._causes.arrays
        links = self._causes.links
        near = {qubit, *chip.neighbours(qubit)}
        places = [place for place, pair in enumerate(pairs) if near.intersection(pair)]
        qubits = sorted(near.union(*(pair for pair in links if near.intersection(pair))))
        frequencies = np.tile(arrays.frequency, (len(_SHIFTS), 1))
        frequencies[:, qubit] += _SHIFTS
        moved = arrays._replace(frequency=frequencies)
        gates = estimate_gates(Layout(links, places), moved)
        blocks = estimate_qubits(Surroundings(links, qubits), moved)
        all_gates = np.tile(self._unmoved, (len(_SHIFTS), 1))
        all_blocks = np.tile(self._causes.blocks.error, (len(_SHIFTS), 1))
        all_gates[:, places], all_blocks[:, qubits] = _judged(gates), blocks.error
        couplers = combined_error(all_gates, all_blocks[:, np.array(pairs, int).reshape(-1, 2)].sum(axis=-1))
        parts: list[Part] = [*(pairs[place] for place in places), *((other,) for other in qubits)]
        errors, expected = (
            np.hstack([part, blocks.error]) for part in (couplers[:, places], gate_errors(gates))
        )
        before, cautious = errors[_UNMOVED], _worst_nearby(errors.T).T
        limits = list(map(self.limit, parts))
        is_safe = errors.sum(axis=1) < before.sum()
        for after in (errors, cautious):
            is_safe &= (after <= np.maximum(tuning.SCATTER * after[_UNMOVED], limits)).all(axis=1)
        is_allowed = MIN_TICKS_PER_PERIOD * frequencies[:, qubit] <= chip.clock(qubit).frequency
        for other in (other for other in chip.neighbours(qubit) if chip.tunable(qubit, other)):
            apart = np.abs(frequencies[:, qubit] - frequencies[:, other])
            is_allowed &= apart >= min(apart[_UNMOVED], tuning.CELL_DETUNING)
        change = cautious.sum(axis=1) - before.sum()
        judged_by, stated, waits = (
            dict(zip(parts, values.T)) for values in (errors, expected, wait_cost(gates.duration))
        )
        return _Scan(judged_by, stated, waits, is_safe & is_allowed, change, is_allowed, couplers)


def _judged(gates: Estimates) -> np.ndarray:
    return combined_error(gate_part(gates), 0.0, gates.is_doubtful)


def _worst_nearby(errors: np.ndarray) -> np.ndarray:
    """The worst of each shift and the two beside it, so that no move aims at a narrow dip."""
    from scipy.ndimage import maximum_filter1d

    return maximum_filter1d(errors, 3, mode="nearest")
