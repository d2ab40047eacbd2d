"""Turning a single-qubit unitary into table schedules.

A unitary is the pair (a, b) of [[a, −b*], [b, a*]]. Plain complex numbers are used because each
block depends on the Z carried from the last, so there is nothing for NumPy to batch.
"""

from __future__ import annotations

import math
from cmath import exp, phase
from dataclasses import dataclass
from functools import lru_cache
from math import asin, atan2, cos, pi, sin, tau
from typing import Generic

from qiskit_sfq.search.ramp_space import ScheduleT
from qiskit_sfq.search.table import ScheduleTable

SU2 = tuple[complex, complex]
IDENTITY: SU2 = (1 + 0j, 0j)
# Angles below this are rounding noise.
ZERO = 1e-9
# Off a clock axis by more than this, one schedule is no match for two.
_NEAR_AXIS = 0.03


@dataclass(slots=True)
class Plan(Generic[ScheduleT]):
    """Schedules in order of play, each with the rotation that it is meant to make."""

    cost: float
    steps: list[tuple[ScheduleT, SU2]]


def multiply(second: SU2, first: SU2) -> SU2:
    """``first``, then ``second``."""
    (a2, b2), (a1, b1) = second, first
    return a2 * a1 - b2.conjugate() * b1, b2 * a1 + a2.conjugate() * b1


def undo(unitary: SU2, first: SU2) -> SU2:
    """What is left of ``unitary`` once ``first`` has been played."""
    (a2, b2), (a1, b1) = unitary, first
    return a2 * a1.conjugate() + b2.conjugate() * b1, b2 * a1.conjugate() - a2.conjugate() * b1


def z_rotation(angle: float) -> SU2:
    return exp(-0.5j * angle), 0j


def settle(
    unitary: SU2, plan: Plan[ScheduleT], z_step: float | None = None
) -> tuple[list[tuple[ScheduleT, SU2]], float]:
    """Ideals for a plan's schedules, and a Z angle after them, whose product is exactly ``unitary``.

    The last ideal takes up whatever the plan misses, so that the miss counts as that gate's error.
    With ``z_step``, the Z angle is a multiple of it.
    """
    *earlier, (schedule, last) = plan.steps
    for _, played in earlier:
        unitary = undo(unitary, played)
    z_angle = -2 * phase(undo(unitary, last)[0])
    if z_step is not None:
        z_angle = z_step * round(z_angle / z_step)
    rewind = exp(0.5j * z_angle)
    return [*earlier, (schedule, (unitary[0] * rewind, unitary[1] / rewind))], z_angle


class Synthesizer:
    """Plans from one table. ``price`` is the error that one more qubit period is taken to cost."""

    def __init__(self, table: ScheduleTable, price: float) -> None:
        self.table, self.price = table, price
        self._multiple = table.alphabet.clock_multiple
        self.z_step = tau / self._multiple
        # On an odd clock, the directions between the axes are the axes played the long way round.
        self._directions = self._multiple * (2 if self._multiple % 2 else 1)
        self._spacing = tau / self._directions
        self._phases = [exp(1j * self._spacing * j) for j in range(self._directions)]

    def _entry(self, angle: float, direction: int) -> tuple[float, int, int]:
        """The cost, table index and axis of a rotation by an angle in [−2π, 2π]."""
        if abs(angle) > pi:
            angle -= math.copysign(tau, angle)
        if angle < 0:
            angle, direction = -angle, direction + self._directions // 2
        if self._directions != self._multiple:
            if direction % 2:
                angle, direction = tau - angle, direction + self._multiple
            direction //= 2
        index, error, periods = self.table.find(angle)
        return error + self.price * periods, index, direction % self._multiple

    def _plan(self, cost: float, rotations: list[tuple[float, int]]) -> Plan:
        steps = []
        for angle, direction in rotations:
            _, index, axis = self._entry(angle, direction)
            half = math.remainder(angle, tau) / 2
            nominal = cos(half) + 0j, sin(half) * self._phases[direction % self._directions]
            steps.append((self.table.entry(index, axis), nominal))
        return Plan(cost, steps)

    def _bloch(self, unitary: SU2) -> tuple[float, float, float]:
        """sin θ, cos θ and the axis ψ of ``unitary`` = RZ · R_ψ(θ)."""
        a, b = unitary
        size_a, size_b = abs(a), abs(b)
        return 2 * size_a * size_b, size_a**2 - size_b**2, phase(a * b if size_a > ZERO else b)

    def _single(
        self, sine: float, cosine: float, axis: float
    ) -> tuple[float, list[tuple[float, int]], float]:
        """The cost of using the nearest axis alone, that rotation, and how far off the axis it is."""
        direction = round(axis / self._spacing)
        offset = axis - direction * self._spacing
        miss, angle = sine * sin(offset), atan2(sine * cos(offset), cosine)
        return self._entry(angle, direction)[0] + miss**2 / 6, [(angle, direction)], abs(miss)

    def up_to_z(self, unitary: SU2) -> Plan:
        """One or two schedules that make ``unitary`` apart from a Z rotation after them."""
        sine, cosine, axis = self._bloch(unitary)
        spacing = self._spacing
        best = math.inf
        rotations: list[tuple[float, int]] = []
        if sine * abs(math.remainder(axis, spacing)) < _NEAR_AXIS:
            best, rotations, miss = self._single(sine, cosine, axis)
            if miss < ZERO:
                return self._plan(best, rotations)
            best -= 1e-9  # A tie goes to the single schedule.
        below = math.floor(axis / spacing)
        # The two axes on either side give the shortest path, in either order.
        for first, second in ((below, below + 1), (below + 1, below)):
            offset, between = axis - first * spacing, (second - first) * spacing
            sine_last = min(1.0, sine * sin(offset) / sin(between))
            last = asin(sine_last)
            lead = atan2(sine * cos(offset), cosine) - atan2(sine_last * cos(between), cos(last))
            if (cost := self._entry(lead, first)[0] + self._entry(last, second)[0]) < best:
                best, rotations = cost, [(lead, first), (last, second)]
        return self._plan(best, rotations)

    def up_to_clock_z(self, unitary: SU2) -> Plan:
        """Up to three schedules that make ``unitary`` apart from a Z rotation that the clock gives."""
        best, rotations, miss = self._single(*self._bloch(unitary))
        single = self._plan(best, rotations)
        z_miss = math.remainder(2 * phase(undo(unitary, single.steps[0][1])[0]), self.z_step)
        if miss < ZERO and abs(z_miss) < ZERO:
            return single
        best += (1 - cos(z_miss)) / 3
        quarter, stride = round(self._directions / 4), max(1, self._multiple // 8)
        for steps in range(0, self._multiple, stride):
            turned = multiply(z_rotation(-steps * self.z_step), unitary)
            for outer in range(0, self._directions // 2, stride):
                for angles in _euler_angles(turned, outer * self._spacing, quarter * self._spacing):
                    trial = [
                        r for r in zip(angles, (outer, outer + quarter, outer)) if abs(sin(r[0] / 2)) > ZERO
                    ]
                    if (cost := sum(self._entry(*rotation)[0] for rotation in trial)) < best and trial:
                        best, rotations = cost, trial
        return self._plan(best, rotations)


def _euler_angles(unitary: SU2, outer_axis: float, between: float) -> list[tuple[float, float, float]]:
    """Angles about an outer, an inner and the outer axis. Qiskit's decomposer needs them at right angles."""
    a, b = unitary[0], unitary[1] * exp(-1j * outer_axis)
    along, across = complex(a.real, b.real), complex(b.imag, -a.imag)
    if (sine := abs(across) / sin(between)) > 1 + 1e-12:
        return []
    solutions = []
    for sign in (1, -1):
        half = sign * asin(min(sine, 1.0))
        total = phase(along) - atan2(sin(half) * cos(between), cos(half))
        difference = phase(sign * across) if sine > ZERO else total
        solutions.append(
            (math.remainder(total - difference, tau), 2 * half, math.remainder(total + difference, tau))
        )
    return solutions


@lru_cache(maxsize=256)
def synthesizer(table: ScheduleTable, price: float) -> Synthesizer:
    return Synthesizer(table, price)
