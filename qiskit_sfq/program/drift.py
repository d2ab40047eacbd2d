"""The single-qubit rotations that always-on coupling gives each qubit, followed through a program.

A coupler adds 2πζ N_a N_b = (πζ/2) (1 − Z_a − Z_b + Z_a Z_b) to the Hamiltonian. So whatever state a
neighbour is in, a qubit turns about Z at ζ/2, and the rest is a pure ZZ. Beside a neighbour that is known
to be in 0 or 1 (``product.py``), the two add up to a turn at 0 or ζ. Two-qubit gates add the rotations
of ``coupling/shifts.py``.

A qubit's *drift* D is what all that has come to: its real state is D times the circuit's. The compiler aims
each block so that it undoes D, and the report counts what is left.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.drive import Drive, Played
from qiskit_sfq.coupling.shifts import ON_PAIR, Shift, gate_shifts
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.physics.weyl import CZ
from qiskit_sfq.program import product
from qiskit_sfq.search.estimates.together import interruption_errors, ramp_ticks
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2, from_vector, multiply, to_vector, undo, z_rotation


class Spans:
    """Stretches of time that do not overlap, in order, each with a weight."""

    def __init__(self) -> None:
        self._starts: list[float] = []
        self._stops: list[float] = []
        self._weights: list[float] = []

    @property
    def is_open(self) -> bool:
        return bool(self._stops) and self._stops[-1] == math.inf

    def add(self, start: float, stop: float = math.inf, weight: float = 1.0) -> None:
        """Add what lies beyond the last one."""
        start = max(start, self._stops[-1]) if self._stops else start
        if start < stop:
            self._starts.append(start)
            self._stops.append(stop)
            self._weights.append(weight)

    def close(self, tick: float) -> None:
        if self.is_open:
            self._stops[-1] = max(tick, self._starts[-1])

    def within(self, start: float, stop: float) -> list[tuple[float, float, float]]:
        """The start, stop and weight of each part that lies between two ticks."""
        parts, index = [], bisect_right(self._stops, start)
        while index < len(self._starts) and self._starts[index] < stop:
            parts.append(
                (max(self._starts[index], start), min(self._stops[index], stop), self._weights[index])
            )
            index += 1
        return parts

    def total(self, start: float, stop: float) -> float:
        return sum((late - early) * weight for early, late, weight in self.within(start, stop))


class Activity:
    """When each qubit may be out of 0, and when it plays two-qubit gates.

    Args:
        chip: The chip whose couplings act.
        designed: The chip whose rotating frames the circuit is in.
    """

    def __init__(self, chip: Chip, designed: Chip) -> None:
        self.chip, self._designed = chip, designed
        self.states: dict[int, product.State] = defaultdict(lambda: IDENTITY)
        self.in_use: dict[int, Spans] = defaultdict(Spans)
        """The times in which each qubit may be out of 0. The weight is 2 if it is in 1, and otherwise 1."""
        self.as_written: dict[int, Spans] = defaultdict(Spans)
        """The times in which each qubit's drift is not followed, so that a compiler leaves it alone."""
        self._levels: dict[int, int | None] = {}
        self._extra_rates: dict[tuple[int, int], Spans] = defaultdict(Spans)
        self._exposed: dict[tuple[int, int], Spans] = defaultdict(Spans)
        self._rates: dict[int, dict[int, float]] = {}
        self._shifts: dict[tuple[tuple[int, ...], Played], dict[int, Shift]] = {}

    def rates(self, qubit: int) -> dict[int, float]:
        """For each neighbour, the angle by which it turns the qubit in one tick while it is in use."""
        if qubit not in self._rates:
            tick = self.chip.clock(0).seconds(1)
            self._rates[qubit] = {
                other: -math.pi * static_zz(self.chip, qubit, other) * tick
                for other in self.chip.neighbours(qubit)
            }
        return self._rates[qubit]

    def shifts(self, gate: Drive) -> dict[int, Shift]:
        if (key := (gate.qubits, gate.played)) not in self._shifts:
            self._shifts[key] = gate_shifts(self.chip, *gate.qubits, gate.played)
        return self._shifts[key]

    def changes_add(self, first: int, second: int, has_flux: bool) -> bool:
        """Whether what gates on both ends of a coupler do to its ZZ adds up. Otherwise each scales it.

        A tunable coupler may idle with almost no ZZ, and a flux gate brings new paths to a neighbour.
        """
        return has_flux or self.chip.tunable(first, second) is not None

    def set_state(self, qubit: int, tick: float, state: product.State) -> None:
        """What is known of a qubit from this tick on."""
        self.states[qubit] = state
        self.set_level(qubit, tick, product.level_of(state))

    def set_level(self, qubit: int, tick: float, level: int | None) -> None:
        if level != self.level(qubit):
            self._levels[qubit] = level
            self.in_use[qubit].close(tick)
            if level != 0:
                self.in_use[qubit].add(tick, weight=2 if level else 1)

    def level(self, qubit: int) -> int | None:
        """0 or 1, if the qubit is known to be in that after its last operation."""
        return self._levels.get(qubit, 0)

    def unsure_ticks(self, qubit: int, start: float, stop: float) -> float:
        """For how long between two ticks a qubit's level is not known."""
        return sum(
            late - early for early, late, weight in self.in_use[qubit].within(start, stop) if weight == 1
        )

    def add_schedule(self, qubit: int, start: int, ticks: int, ideal: SU2) -> None:
        self.set_state(qubit, start + ticks / 2, product.turned(self.states[qubit], ideal))

    def add_measurement(self, qubit: int, tick: int) -> None:
        if self.level(qubit) is None:
            self.set_state(qubit, tick, None)

    def add_stand_in(self, qubits: Sequence[int], tick: int) -> None:
        for qubit, state in zip(qubits, product.after_gate([self.states[q] for q in qubits], CZ)):
            self.set_state(qubit, tick, state)

    def add_pair(self, gate: Drive, ideal: np.ndarray) -> None:
        states = product.after_gate([self.states[qubit] for qubit in gate.qubits], ideal)
        # The target of a train turns during the gate, but any other qubit can keep its level.
        for qubit, state in zip(gate.qubits, states):
            if gate.control not in (None, qubit) or product.level_of(state) != self.level(qubit):
                self.set_state(qubit, gate.start, None)
        for qubit, state in zip(gate.qubits, states):
            self.set_state(qubit, gate.stop, state)
        self.add_shifts(gate)

    def add_shifts(self, gate: Drive) -> None:
        """Record how a gate changes the rates at which its spectators turn."""
        for spectator, shift in self.shifts(gate).items():
            static = sum(self.rates(spectator).get(qubit, 0.0) for qubit in gate.qubits)
            extra = shift.own_angle / len(gate.bits) - static
            self._extra_rates[spectator, shift.beside].add(gate.start, gate.stop, extra)

    def add_exposures(self, gate: Drive) -> None:
        """Record when the gate's train reaches its spectators."""
        if gate.control is None:
            return
        ramp = ramp_ticks(gate.bits)
        for spectator, error in interruption_errors(self.chip, gate.qubits, gate.bits).items():
            self._exposed[spectator, gate.qubits[0]].add(gate.start + ramp, gate.stop - ramp, error)

    def exposures(self, qubit: int, start: float, stop: float) -> list[tuple[float, float, float]]:
        """When a neighbour's train reaches a qubit between two ticks, and a flip's error then."""
        return [
            part for other in self.rates(qubit) for part in self._exposed[qubit, other].within(start, stop)
        ]

    def interruption_error(self, qubit: int, start: float, ticks: int, tilt: float = math.pi) -> float:
        """What a schedule that moves a qubit's pole by ``tilt`` adds to the two-qubit gates beside it."""
        parts = self.exposures(qubit, start, start + ticks)
        return math.sin(tilt / 2) ** 2 * sum(
            error * ((late - early) / ticks) ** 2 for early, late, error in parts
        )

    def angle(self, qubit: int, start: float, stop: float) -> float:
        """How far its neighbours turn a qubit about Z between two ticks."""
        total = 0.0
        skipped = [(start, stop, -1.0), *self.as_written[qubit].within(start, stop)]
        for other in self.rates(qubit):
            total -= sum(sign * self._angle_from(other, qubit, early, late) for early, late, sign in skipped)
        return total

    def _angle_from(self, other: int, qubit: int, start: float, stop: float) -> float:
        static = self.rates(qubit)[other] * self.in_use[other].total(start, stop)
        return static + self._extra_rates[qubit, other].total(start, stop)

    def lab_rotations(self, gate: Drive) -> np.ndarray:
        """What all its spectators do to a gate, as vectors with a Shift's axes."""
        total = np.zeros((2, 2, 3))
        for spectator, shift in self.shifts(gate).items():
            # A spectator in use counts as half excited. A gate of its own changes its ZZ.
            excited = self.in_use[spectator].total(gate.start, gate.stop) / (2 * len(gate.bits))
            extra = self._extra_rates[shift.beside, spectator].total(gate.start, gate.stop)
            if self.changes_add(shift.beside, spectator, gate.flux is not None):
                total[0, gate.qubits.index(shift.beside), 2] += extra
            else:
                excited += extra / (2 * self.rates(shift.beside)[spectator] * len(gate.bits))
            total += shift.at_rest + excited * shift.if_excited
        return total

    def pair_rotations(self, gate: Drive) -> np.ndarray:
        """The same in the circuit's frame."""
        total = self.lab_rotations(gate)
        frames = [
            [
                self._designed.rotating_frame(q, tick - rewound)
                for q, rewound in zip(gate.qubits, gate.rewound)
            ]
            for tick in (gate.start, gate.stop)
        ]
        transverse = (total[..., 0] + 1j * total[..., 1]) * np.exp(1j * np.array(frames))
        total[..., 0], total[..., 1] = transverse.real, transverse.imag
        return total


class Drift:
    """One qubit's drift. It is told of the qubit's operations in order."""

    def __init__(self, activity: Activity, qubit: int) -> None:
        self.activity, self.qubit = activity, qubit
        self.is_classical = True
        """Whether the qubit is in 0 or has just been measured, so that its own phase means nothing."""
        self.error = 0.0
        """The process error of the drift that can no longer be undone."""
        self.lost = np.zeros(3)
        """The axis of the rotation that last added to ``error``, in the frame from before its operation."""
        self._unitary, self._tick = IDENTITY, 0.0

    def at(self, tick: float) -> SU2:
        """The drift, if the qubit waits until then."""
        if self.is_classical:
            return IDENTITY
        return multiply(z_rotation(self.activity.angle(self.qubit, self._tick, tick)), self._unitary)

    def start(self, tick: float, unitary: SU2 | None = None) -> None:
        """Bring the drift up to a tick, or set it. From then on the qubit's phase counts."""
        a, b = unitary or self.at(tick)
        # Each correction is made from the drift, so rounding in its norm would double with every block.
        norm = math.hypot(abs(a), abs(b))
        self._unitary, self._tick = (a / norm, b / norm), tick
        self.is_classical = False

    def play(self, start: int, ticks: int, ideal: SU2, correction: SU2 | None) -> None:
        """Pass a schedule that makes ``correction`` times ``ideal``, at an even pace."""
        if self.is_classical and not ticks:
            return
        played = ideal if correction is None else multiply(correction, ideal)
        angle = self.activity.angle(self.qubit, start, start + ticks)
        during = from_vector(*(angle * part for part in mean_z(played)))
        self.start(start + ticks, multiply(during, undo(multiply(played, self.at(start)), ideal)))

    def rewind(self, tick: int, angle: float) -> None:
        """Pass the end of a loop's pass, where the frame turns by ``angle``."""
        if not self.is_classical:
            self.start(tick, multiply(z_rotation(angle), self.at(tick)))

    def play_pair(self, gate: Drive, ideal: np.ndarray, axis: np.ndarray | None) -> None:
        """Pass a two-qubit gate, which finds the qubit on ``axis``."""
        self.start(gate.start)
        place = gate.qubits.index(self.qubit)
        before, after = self.activity.pair_rotations(gate)[:, place].tolist()
        self._unitary = multiply(from_vector(*before), self._unitary)
        self.drop(axis)
        self.turn(kept_by_gate(ideal, place))
        self._unitary, self._tick = multiply(from_vector(*after), self._unitary), gate.stop

    def turn(self, kept: np.ndarray) -> None:
        """Pass a gate that maps the drift's vector by ``kept``, and spreads the rest over other qubits."""
        before, vector = _infidelity(self._unitary), np.array(to_vector(self._unitary))
        left = kept @ vector
        self._unitary, self.lost = from_vector(*left.tolist()), vector - left @ kept
        self.error += max(before - _infidelity(self._unitary), 0.0)

    def drop(self, axis: np.ndarray | None) -> None:
        """Leave out the part that turns the qubit about an axis on which it lies, as that does nothing."""
        if axis is not None:
            along = 2 * math.atan2(np.dot(axis, _vector_part(self._unitary)), self._unitary[0].real)
            self._unitary = undo(self._unitary, from_vector(*(along * axis).tolist()))

    def end(self, tick: float, *axes: np.ndarray | None) -> None:
        """Count the drift as an error, but for that about ``axes``: at a reading or the circuit's end."""
        self.start(tick)
        for axis in axes:
            self.drop(axis)
        self.error, self.lost = self.error + _infidelity(self._unitary), np.array(to_vector(self._unitary))
        self._unitary, self.is_classical = IDENTITY, True


def mean_z(rotation: SU2) -> tuple[float, float, float]:
    """The mean of +Z as it is turned by none to all of a rotation."""
    x, y, z = to_vector(rotation)
    if (angle := math.hypot(x, y, z)) < 1e-6:
        return 0.0, 0.0, 1.0
    once, twice = (1 - math.cos(angle)) / angle**2, (1 - math.sin(angle) / angle) / angle**2
    return once * y + twice * x * z, twice * y * z - once * x, 1 - twice * (x * x + y * y)


def kept_by_gate(ideal: np.ndarray, place: int) -> np.ndarray:
    """The part of one qubit's Paulis that a two-qubit gate leaves on it. ``ideal`` is in Qiskit's order."""
    paulis = ON_PAIR[1 - place]
    return (paulis.conj().reshape(3, 16) @ (ideal @ paulis @ ideal.conj().T).reshape(3, 16).T).real / 4


def _vector_part(unitary: SU2) -> tuple[float, float, float]:
    """sin(θ/2) times its axis."""
    return -unitary[1].imag, unitary[1].real, -unitary[0].imag


def _infidelity(unitary: SU2) -> float:
    return max(1 - unitary[0].real ** 2, 0.0)
