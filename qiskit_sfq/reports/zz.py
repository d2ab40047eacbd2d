"""The error that always-on ZZ adds to a whole circuit, without a state.

A coupler adds 2π ζ N_a N_b = (π ζ / 2) (1 − Z_a − Z_b + Z_a Z_b) to the Hamiltonian. These small
rotations are coherent: they pile up during a wait, pass through a CZ, add between two couplers of one
qubit, and are undone by an echo. So their angles θ are gathered for each Pauli operator on each qubit
and on each coupler, and are turned along with the qubit by each ideal gate. What a two-qubit gate
spreads over more qubits is taken never to meet anything again. The process infidelity is Σ θ².
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.coupling.pair import bare_pair
from qiskit_sfq.coupling.zz import ON_PAIR, mean_axes, static_zz
from qiskit_sfq.program.operations import CZ, Measure, Operation, PairPlay, Play, Reset

# A qubit's angles have four parts: X, Y, Z, and whatever a two-qubit gate is now spreading.
_Z = np.array([0.0, 0.0, 1.0, 0.0])
# From process infidelity to average gate infidelity, for two qubits.
_AVERAGE = 4 / 5


@one_thread
def zz_errors(
    chip: Chip, active: Collection[int], placed: Iterable[tuple[int, Operation]], end: int
) -> dict[tuple[int, int], float]:
    """For each coupler between active qubits, its share of the error that ZZ adds.

    A two-qubit gate's own coupler is left out while it plays, since the gate makes use of that ZZ.

    Args:
        chip: The real chip.
        active: The qubits that the circuit uses.
        placed: Each operation with the tick at which it starts, in the program's order.
        end: The circuit's last tick.
    """
    angles = _Angles(chip, active)
    changes = [
        change for start, op in placed for change in _changes(chip, start, op) if change.qubit in active
    ]
    for change in sorted(changes, key=lambda change: change.tick):
        angles.take(change)
    for qubit in active:
        angles.take(_Change(end, qubit, np.zeros((4, 4)), None))
    # The exponential keeps a large error from passing 1, as the phases wrap around.
    return {pair: -_AVERAGE * math.expm1(-max(total, 0.0)) for pair, total in angles.squares.items()}


class _Change(NamedTuple):
    tick: int
    qubit: int
    turn: np.ndarray | None
    """What a gate that ends here does to the qubit's angles."""
    axis: np.ndarray | None
    """The mean of the qubit's Z from here on, in terms of those angles. None in the ground state."""
    partner: int | None = None
    """The qubit with which it plays a gate from here on."""
    read: bool = False
    """Whether it has just been measured, so that its own phase no longer matters."""


def _changes(chip: Chip, start: int, operation: Operation) -> Iterator[_Change]:
    if isinstance(operation, Play) and operation.ticks:
        turn, axis = _rotation(operation.ideal)
        yield _Change(start, operation.qubit, None, axis)
        yield _Change(start + operation.ticks, operation.qubit, turn, _Z)
    elif isinstance(operation, PairPlay):
        axes = mean_axes(bare_pair(chip, *operation.qubits), operation.pulse.bitstream)
        for qubit, partner, axis, paulis in zip(operation.qubits, operation.qubits[::-1], axes, ON_PAIR):
            turn = np.zeros((4, 4))
            moved = operation.ideal @ paulis @ operation.ideal.conj().T
            turn[:3, :3] = np.einsum("iab,jba->ij", paulis, moved).real / 4
            yield _Change(start, qubit, None, axis, partner)
            yield _Change(start + operation.ticks, qubit, turn, _Z)
    elif isinstance(operation, CZ):
        yield from (_Change(start, qubit, np.diag(_Z), _Z) for qubit in operation.qubits)
    elif isinstance(operation, Measure):
        yield _Change(start, operation.qubit, np.zeros((4, 4)), _Z, read=True)
    elif isinstance(operation, Reset):
        yield _Change(start, operation.qubit, np.zeros((4, 4)), None)


def _rotation(unitary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A gate's rotation of the Bloch sphere, and the mean of Z while it turns at an even pace."""
    (a, b), (c, d) = unitary.tolist()
    root = (a * d - b * c) ** 0.5
    a, c = (a / root, c / root) if (a / root).real >= 0 else (-a / root, -c / root)
    x, y, z = -c.imag, c.real, -a.imag
    size = math.hypot(x, y, z)
    if size < 1e-9:
        return np.diag([1.0, 1.0, 1.0, 0.0]), _Z
    angle = 2 * math.atan2(size, a.real)
    cross = np.array([[0, -z, y, 0], [z, 0, -x, 0], [-y, x, 0, 0], [0, 0, 0, 0]]) / size
    square = cross @ cross
    turn = np.diag([1.0, 1.0, 1.0, 0.0]) + math.sin(angle) * cross + (1 - math.cos(angle)) * square
    return turn, _Z + (1 - math.cos(angle)) / angle * cross[2] + (1 - math.sin(angle) / angle) * square[2]


class _Angles:
    """The rotations that have piled up and can still interfere, and Σ θ² of those that no longer can."""

    def __init__(self, chip: Chip, active: Collection[int]) -> None:
        tick = chip.clock(0).seconds(1)
        self._rates = {
            pair: math.pi / 2 * static_zz(chip, *pair) * tick for pair in couplings_among(chip, active)
        }
        self._couplers: dict[int, list[tuple[int, int]]] = {qubit: [] for qubit in active}
        for pair in self._rates:
            for qubit in pair:
                self._couplers[qubit].append(pair)
        self._last = {qubit: _Change(0, qubit, None, None) for qubit in active}
        self._of_qubit: dict[int, np.ndarray] = {qubit: np.zeros(4) for qubit in active}
        self._of_pair: dict[tuple[int, int], np.ndarray] = {pair: np.zeros((4, 4)) for pair in self._rates}
        self.squares = dict.fromkeys(self._rates, 0.0)

    def take(self, change: _Change) -> None:
        for pair in self._couplers[change.qubit]:
            self._gather(pair, change.tick)
        if change.turn is not None:
            self._turn(change.qubit, change.turn)
        self._last[change.qubit] = change

    def _gather(self, pair: tuple[int, int], tick: int) -> None:
        first, second = self._last[pair[0]], self._last[pair[1]]
        angle = self._rates[pair] * (tick - max(first.tick, second.tick))
        if not angle or first.axis is None or second.axis is None or first.partner == pair[1]:
            return
        for end in (first, second):
            if not end.read and end.axis is not None:
                self._of_qubit[end.qubit] -= angle * end.axis
        if not (first.read and second.read):
            self._of_pair[pair] += angle * first.axis[:, None] * second.axis

    def _turn(self, qubit: int, turn: np.ndarray) -> None:
        before = self._of_qubit[qubit]
        after = self._of_qubit[qubit] = turn @ before
        spread = float(before @ before - after @ after)
        total_rate = sum(abs(self._rates[pair]) for pair in self._couplers[qubit])
        for pair in self._couplers[qubit]:
            before = self._of_pair[pair]
            after = self._of_pair[pair] = turn @ before if qubit == pair[0] else before @ turn.T
            share = abs(self._rates[pair]) / total_rate if total_rate else 0.0
            self.squares[pair] += float(np.vdot(before, before) - np.vdot(after, after)) + share * spread
