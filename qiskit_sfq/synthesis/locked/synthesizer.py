"""Turning a single-qubit unitary into table schedules, on a locked clock.

A unitary is the pair (a, b) of [[a, −b*], [b, a*]]. Plain complex numbers are used because each
block depends on the Z carried from the last, so there is nothing for NumPy to batch.
R_ψ(θ) is the rotation by θ about +Y turned by ψ towards −X, which is the pair (cos θ/2, e^{iψ} sin θ/2).
"""

from __future__ import annotations

from cmath import exp, phase
from collections.abc import Iterable, Iterator
from functools import lru_cache
from math import asin, atan2, copysign, cos, floor, inf, pi, remainder, sin, tau

from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.search.space import ScheduleT
from qiskit_sfq.search.table import ScheduleTable
from qiskit_sfq.synthesis import tuning
from qiskit_sfq.synthesis.plan import Plan
from qiskit_sfq.synthesis.su2 import SU2, ZERO, multiply, undo, z_rotation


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


# A rotation that the table can play: its cost, angle and direction, and its table entry and axis.
_Rotation = tuple[float, float, int, int, int]


class Synthesizer:
    """Plans from one table. ``price`` is the error that one more qubit period is taken to cost, and
    ``kick_price`` that of one more kick.

    A "direction" numbers the axes on the equator that the clock can give, from +Y towards −X.
    """

    def __init__(self, table: ScheduleTable[Schedule], price: float, kick_price: float = 0.0) -> None:
        self.table, self.price = table, price
        self._kick_costs: list[float] = table.space.kick_costs(table.members.rows, kick_price).tolist()
        self.multiple = table.alphabet.clock_multiple
        self.z_step = tau / self.multiple
        # On an odd clock, the directions between the axes are the axes played the long way round.
        self.directions = self.multiple * (2 if self.multiple % 2 else 1)
        self.spacing = tau / self.directions
        self._phases = [exp(1j * self.spacing * j) for j in range(self.directions)]
        self._between = sin(self.spacing), cos(self.spacing)

    def up_to_z(self, unitary: SU2) -> Plan[Schedule]:
        """One or two schedules that make ``unitary`` apart from a Z rotation after them.

        Write it as RZ · R_ψ(θ). The two directions on either side of ψ, an angle s apart, give the
        shortest path, in either order. If the first is at δ from ψ, the second must rotate by β and the
        first by α, where, by the triangle that they make on the Bloch sphere,

            sin β = sin θ sin δ / sin s,    α = atan2(sin θ cos δ, cos θ) − atan2(sin β cos s, cos β).
        """
        sine, cosine, axis = _polar_form(unitary)
        spacing, rotation = self.spacing, self._rotation
        best = inf
        chosen: tuple[_Rotation, ...] = ()
        if sine * abs(remainder(axis, spacing)) < tuning.NEAR_AXIS:
            best, single, miss = self._nearest_axis(sine, cosine, axis)
            chosen = (single,)
            if miss < ZERO:
                return self._plan(best, chosen)
            best -= 1e-9  # A tie goes to the single schedule.
        below, (sin_between, cos_between) = floor(axis / spacing), self._between
        for first, towards in ((below, 1), (below + 1, -1)):
            offset = axis - first * spacing
            sine_last = sine * sin(offset) / (towards * sin_between)
            if sine_last > 1.0:
                sine_last = 1.0
            last = asin(sine_last)
            lead = atan2(sine * cos(offset), cosine) - atan2(sine_last * cos_between, cos(last))
            one, two = rotation(lead, first), rotation(last, first + towards)
            if (cost := one[0] + two[0]) < best:
                best, chosen = cost, (one, two)
        return self._plan(best, chosen)

    def up_to_clock_z(self, unitary: SU2) -> Plan[Schedule]:
        """Up to three schedules that make ``unitary`` apart from a Z rotation that the clock gives."""
        best, single, miss = self._nearest_axis(*_polar_form(unitary))
        alone = self._plan(best, [single])
        z_miss = remainder(2 * phase(undo(unitary, alone.steps[0][1])[0]), self.z_step)
        if miss < ZERO and abs(z_miss) < ZERO:
            return alone
        best, chosen = best + (1 - cos(z_miss)) / 3, [single]
        for trial in self._euler_rotations(unitary):
            if trial and (cost := sum([rotation[0] for rotation in trial])) < best:
                best, chosen = cost, trial
        return self._plan(best, chosen)

    def _euler_rotations(self, unitary: SU2) -> Iterator[list[_Rotation]]:
        """Rotations about an outer, an inner and the outer axis, for each clock Z and outer axis."""
        quarter, stride = round(self.directions / 4), max(1, self.multiple // 8)
        for steps in range(0, self.multiple, stride):
            turned = multiply(z_rotation(-steps * self.z_step), unitary)
            for outer in range(0, self.directions // 2, stride):
                for angles in _euler_angles(turned, outer * self.spacing, quarter * self.spacing):
                    yield [
                        self._rotation(angle, direction)
                        for angle, direction in zip(angles, (outer, outer + quarter, outer))
                        if abs(sin(angle / 2)) > ZERO
                    ]

    def _nearest_axis(self, sine: float, cosine: float, axis: float) -> tuple[float, _Rotation, float]:
        """The cost of using the nearest direction alone, that rotation, and how far it misses."""
        direction = round(axis / self.spacing)
        offset = axis - direction * self.spacing
        miss, rotation = sine * sin(offset), self._rotation(atan2(sine * cos(offset), cosine), direction)
        return rotation[0] + miss**2 / 6, rotation, abs(miss)

    def _rotation(self, angle: float, direction: int) -> _Rotation:
        """How the table plays a rotation by an angle in [−2π, 2π]."""
        if not -pi <= angle <= pi:
            angle -= copysign(tau, angle)
        played, axis = (angle, direction) if angle >= 0 else (-angle, direction + self.directions // 2)
        if self.directions != self.multiple:
            if axis % 2:
                played, axis = tau - played, axis + self.multiple
            axis //= 2
        index, error, periods = self.table.find(played)
        cost = error + self.price * periods + self._kick_costs[index]
        return cost, angle, direction, index, axis % self.multiple

    def _plan(self, cost: float, rotations: Iterable[_Rotation]) -> Plan[Schedule]:
        steps = []
        for _, angle, direction, index, axis in rotations:
            nominal = cos(angle / 2) + 0j, sin(angle / 2) * self._phases[direction % self.directions]
            steps.append((self.table.entry(index, axis), nominal))
        return Plan(cost, steps)


def _polar_form(unitary: SU2) -> tuple[float, float, float]:
    """sin θ, cos θ and the axis ψ of ``unitary`` = RZ · R_ψ(θ)."""
    a, b = unitary
    size_a, size_b = abs(a), abs(b)
    return 2 * size_a * size_b, size_a**2 - size_b**2, phase(a * b if size_a > ZERO else b)


def _euler_angles(unitary: SU2, outer_axis: float, between: float) -> list[tuple[float, float, float]]:
    """Angles α, β, γ about an outer, an inner and the outer axis, which are ``between`` apart.

    Qiskit's decomposer needs the axes at right angles. Split the quaternion into the part ``along`` the
    outer axis, with the identity, and the part ``across`` it. Then |across| = sin(β/2) sin(between), and
    the phases of the two parts give (γ + α)/2 and (γ − α)/2. There are two solutions, or none.
    """
    a, b = unitary[0], unitary[1] * exp(-1j * outer_axis)
    along, across = complex(a.real, b.real), complex(b.imag, -a.imag)
    if (sine := abs(across) / sin(between)) > 1 + 1e-12:
        return []
    solutions = []
    for sign in (1, -1):
        half = sign * asin(min(sine, 1.0))
        total = phase(along) - atan2(sin(half) * cos(between), cos(half))
        difference = phase(sign * across) if sine > ZERO else total
        solutions.append((remainder(total - difference, tau), 2 * half, remainder(total + difference, tau)))
    return solutions


@lru_cache(maxsize=256)
def synthesizer(table: ScheduleTable, price: float, kick_price: float = 0.0) -> Synthesizer:
    return Synthesizer(table, price, kick_price)
