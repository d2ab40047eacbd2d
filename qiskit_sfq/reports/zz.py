"""The error that always-on ZZ adds to a whole circuit, without a state.

It has two parts. Each qubit's own rotations are followed by ``program/drift.py``, with the corrections that
the compiler made for them. The rest is (πζ/2) Z_a Z_b on each coupler. Those small rotations are coherent
too: they pile up during a wait, pass through a CZ, and are undone by a flip. So their angles θ are gathered
for each pair of Pauli operators, and are turned along with the qubits by each gate. What a two-qubit gate
spreads over more qubits is taken never to meet anything again. The process infidelity is Σ θ².

A rotation about the axis on which a qubit is known to lie, such as a phase on 0 or 1, is no error.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.physics import weyl
from qiskit_sfq.physics.weyl import PAULIS
from qiskit_sfq.program.drift import Activity, Drift, kept_by_gate, mean_z
from qiskit_sfq.program.operations import CZ, Measure, Play, Reset, Rewind
from qiskit_sfq.program.passes import Placed
from qiskit_sfq.program.product import Knowledge
from qiskit_sfq.schedules.schedule import RawSchedule
from qiskit_sfq.synthesis import su2

# A qubit's angles have four parts: X, Y, Z, and whatever a two-qubit gate is now spreading.
_Z = np.array([0.0, 0.0, 1.0, 0.0])
_LOST = np.zeros((4, 4))
_ROUNDING = 1e-15
Pair = tuple[int, int]


class Rotation(NamedTuple):
    """A small rotation 1 − i Σ h_P P that can no longer cancel, in the circuit's frame."""

    qubits: tuple[int, ...]
    moments: tuple[float, ...]
    """When it acts on each qubit: n is before the operation of that number, and n + ½ is after it."""
    angles: np.ndarray
    """h, with an axis for each qubit: X, Y, Z and, for a pair, what a two-qubit gate is spreading."""


@one_thread
def left_over_zz(
    activity: Activity,
    active: Collection[int],
    placed: Sequence[Placed],
    end: int,
    *,
    any_input: bool = False,
) -> list[tuple[int, Pair, float]]:
    """Each Σ θ² that can no longer cancel, with the tick from which that is so, and its coupler.

    A two-qubit gate's own coupler is left out while it plays, since the gate makes use of that ZZ.

    Args:
        activity: An empty one, for the real chip.
        active: The qubits that the circuit uses.
        placed: The operations of one history, in the program's order.
        end: The circuit's last tick.
        any_input: Whether those qubits start in any state, and not in 0.
    """
    _record(activity, active if any_input else (), placed)
    found = [
        (change.tick, pair, float(np.vdot(before, before) - np.vdot(after, after)))
        for change, _, pair, before, after in _pair_turns(activity, active, placed, end, any_input)
    ]
    for tick, qubit, error, *_ in _drift_errors(activity, active, placed, end, any_input):
        # The drift is shared among the couplers that can have caused it, by their strengths.
        rates = {other: abs(rate) for other, rate in activity.rates(qubit).items() if other in active}
        for other, rate in rates.items():
            found.append((tick, (min(qubit, other), max(qubit, other)), error * rate / sum(rates.values())))
    return [entry for entry in found if entry[2] > _ROUNDING]


def left_over_rotations(
    activity: Activity, active: Collection[int], placed: Sequence[Placed], end: int, *, any_input: bool
) -> Iterator[Rotation]:
    """The errors of :func:`left_over_zz`, each with its Pauli operators."""
    _record(activity, active if any_input else (), placed)
    for change, other, pair, before, after in _pair_turns(activity, active, placed, end, any_input):
        assert change.turn is not None
        is_first = change.qubit == pair[0]
        lost = before - change.turn.T @ after if is_first else (before - after @ change.turn).T
        if np.vdot(lost, lost) > _ROUNDING:
            moments = change.number, other.number + (other.turn is not None) / 2
            yield Rotation((change.qubit, other.qubit), moments, -lost)
    for _, qubit, error, number, axis in _drift_errors(activity, active, placed, end, any_input):
        if error > _ROUNDING and axis.any():
            yield Rotation((qubit,), (number,), axis * (error / np.vdot(axis, axis)) ** 0.5)


def _record(activity: Activity, unknown: Collection[int], placed: Sequence[Placed]) -> None:
    for qubit in unknown:
        activity.set_state(qubit, 0, None)
    for entry in placed:
        operation, start = entry.operation, entry.start
        if isinstance(operation, Play) and len(operation.qubits) == 2:
            activity.add_pair(entry.drive, operation.ideal)
        elif isinstance(operation, Play) and isinstance(operation.pulse, RawSchedule):
            # A user's own bitstream may be far from the ideal that it names.
            activity.set_state(operation.qubits[0], start + operation.ticks / 2, None)
        elif isinstance(operation, Play):
            ideal = su2.from_matrix(operation.ideal)[0]
            activity.add_schedule(operation.qubits[0], start, operation.ticks, ideal)
        elif isinstance(operation, CZ):
            activity.add_stand_in(operation.qubits, start)
        elif isinstance(operation, Measure):
            activity.add_measurement(operation.qubit, start)
        elif isinstance(operation, Reset):
            activity.set_state(operation.qubit, start, su2.IDENTITY)


def _drift_errors(
    activity: Activity, active: Collection[int], placed: Sequence[Placed], end: int, any_input: bool
) -> Iterator[tuple[int, int, float, int, np.ndarray]]:
    drifts, known = {qubit: Drift(activity, qubit) for qubit in active}, Knowledge(any_input)
    for drift in drifts.values() if any_input else ():
        drift.start(0)
    for number, entry in enumerate([*placed, *(Placed(Reset(qubit), [], end) for qubit in active)]):
        operation, start = entry.operation, entry.start
        if not isinstance(operation, (Play, CZ, Rewind, Measure, Reset)):
            continue
        for drift in (drifts[qubit] for qubit in operation.qubits if qubit in drifts):
            before, qubit = drift.error, drift.qubit
            if isinstance(operation, Play) and len(operation.qubits) == 2:
                drift.play_pair(entry.drive, operation.ideal, known.axis(qubit))
            elif isinstance(operation, Play):
                ideal = su2.from_matrix(operation.ideal)[0]
                drift.play(start, operation.ticks, ideal, operation.correction)
                known.play(qubit, ideal)
                if isinstance(operation.pulse, RawSchedule):
                    known.forget(qubit, is_read=False)
            elif isinstance(operation, CZ) and not drift.is_classical:
                drift.start(start)
                drift.drop(known.axis(qubit))
                drift.turn(np.diag(_Z[:3]))
            elif isinstance(operation, Rewind):
                drift.rewind(start, operation.angle)
            elif isinstance(operation, Measure):
                # Only the state before a final measurement is judged, and no measurement sees a phase.
                drift.end(start, known.axis(qubit), None if operation.final else _Z[:3])
                known.forget(qubit, is_read=True)
            elif isinstance(operation, Reset):
                drift.end(start, known.axis(qubit))
                known.reset(qubit)
            if drift.error > before:
                yield start, qubit, drift.error - before, number, drift.lost
        if len(operation.qubits) == 2:
            known.play_pair(operation.qubits, operation.ideal if isinstance(operation, Play) else weyl.CZ)


class _Change(NamedTuple):
    number: int
    """That of its operation."""
    tick: int
    qubit: int
    turn: np.ndarray | None
    """What a gate that ends here does to the qubit's angles."""
    axis: np.ndarray | None
    """The mean of the qubit's Z from here on, in terms of those angles. None in the ground state."""
    axes: Mapping[int, np.ndarray] = {}
    """In a two-qubit gate, what stands for ``axis`` towards each neighbour."""
    read: bool = False
    """Whether it has just been measured, so that its own phase no longer matters."""
    is_of_frame: bool = False
    """Whether only its frame turns, so that it goes on as it was."""
    has_flux: bool = False


def _turn(unitary: su2.SU2) -> np.ndarray:
    """What a gate does to a qubit's angles."""
    matrix, turn = su2.as_matrix(unitary), np.zeros((4, 4))
    turn[:3, :3] = (
        PAULIS.conj().reshape(3, 4) @ (matrix @ PAULIS @ matrix.conj().T).reshape(3, 4).T
    ).real / 2
    return turn


def _changes(activity: Activity, number: int, placed: Placed) -> Iterator[_Change]:
    operation, start = placed.operation, placed.start
    if isinstance(operation, Play) and len(operation.qubits) == 1 and operation.ticks:
        played = su2.multiply(operation.correction or su2.IDENTITY, su2.from_matrix(operation.ideal)[0])
        yield _Change(number, start, operation.qubits[0], None, np.array([*mean_z(su2.inverse(played)), 0.0]))
        yield _Change(number, start + operation.ticks, operation.qubits[0], _turn(played), _Z)
    elif isinstance(operation, Play) and operation.ticks:
        shifts = activity.shifts(drive := placed.drive)
        for place, qubit in enumerate(operation.qubits):
            axes, turn = {}, np.zeros((4, 4))
            for other, rate in activity.rates(qubit).items():
                shift = shifts.get(other)
                angles = (shift.zz_along, shift.zz_across) if shift and shift.beside == qubit else (0, 0)
                axes[other] = np.array([0, 0, *angles]) / (-rate / 2 * operation.ticks)
            turn[:3, :3] = kept_by_gate(operation.ideal, place)
            yield _Change(number, start, qubit, None, _Z, axes, has_flux=drive.flux is not None)
            yield _Change(number, start + operation.ticks, qubit, turn, _Z)
    elif isinstance(operation, CZ):
        yield from (_Change(number, start, qubit, np.diag(_Z), _Z) for qubit in operation.qubits)
    elif isinstance(operation, Rewind):
        yield _Change(
            number, start, operation.qubit, _turn(su2.z_rotation(operation.angle)), None, is_of_frame=True
        )
    elif isinstance(operation, Measure):
        yield _Change(number, start, operation.qubit, _LOST, _Z, read=True)
    elif isinstance(operation, Reset):
        yield _Change(number, start, operation.qubit, _LOST, None)


def _pair_turns(
    activity: Activity, active: Collection[int], placed: Sequence[Placed], end: int, any_input: bool
) -> Iterator[tuple[_Change, _Change, Pair, np.ndarray, np.ndarray]]:
    """Each change that turns a pair's angles, the other qubit's last, and the angles before and after."""
    changes = [c for entry in enumerate(placed) for c in _changes(activity, *entry) if c.qubit in active]
    changes.sort(key=lambda change: change.tick)
    last = {qubit: _Change(0, 0, qubit, None, _Z if any_input else None) for qubit in active}
    angles = {pair: np.zeros((4, 4)) for pair in couplings_among(activity.chip, active)}
    for change in [*changes, *(_Change(len(placed), end, qubit, _LOST, None) for qubit in active)]:
        for other in activity.rates(change.qubit).keys() & last.keys():
            low, high = pair = min(change.qubit, other), max(change.qubit, other)
            first, second = last[low], last[high]
            # Beside a qubit whose level is known, ZZ is all drift.
            ticks = min(activity.unsure_ticks(q, max(first.tick, second.tick), change.tick) for q in pair)
            if (
                ticks
                and first.axis is not None
                and second.axis is not None
                and not (first.read and second.read)
            ):
                one, two = first.axes.get(high, first.axis), second.axes.get(low, second.axis)
                axes = np.outer(one, two)
                if (
                    first.axes
                    and second.axes
                    and activity.changes_add(*pair, first.has_flux or second.has_flux)
                ):
                    axes = np.outer(one, _Z) + np.outer(_Z, two - _Z)
                angles[pair] += activity.rates(low)[high] / 2 * ticks * axes
            if change.turn is not None:
                before = angles[pair]
                after = angles[pair] = change.turn @ before if change.qubit == low else before @ change.turn.T
                yield change, last[other], pair, before, after
        last[change.qubit] = last[change.qubit]._replace(tick=change.tick) if change.is_of_frame else change
