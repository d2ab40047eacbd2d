"""Where in a Stim circuit an error can stand.

CZ gates, measurements, resets and the ends of a repeat's turns cut each qubit's life into *segments*. The
compiler keeps those cuts, whatever it does to the single-qubit gates between them. An error in a segment is
written as the Pauli operator that it has become at the segment's end. Letters 1, 2 and 3 are X, Y and Z.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import stim

from qiskit_sfq.qec.circuits import Origin
from qiskit_sfq.synthesis import su2

Z = 3
# The letter that has a known value, and that value.
State = tuple[int, int] | None
# A repeat is played this often, and the turn in the middle stands for all, as it has one on each side.
TURNS = 3


class Place(NamedTuple):
    """Just before one group of an instruction's targets. ``repeats`` has the indices of those around it."""

    repeats: tuple[int, ...]
    instruction: int
    group: int = 0


@dataclass(eq=False)
class Segment:
    qubit: int
    is_kept: bool
    """Whether it is in the middle turn of each repeat around it."""
    previous: Segment | None = None
    state: State = None
    """At its end. Only states that no other qubit shares are followed."""
    gates: list[tuple[int, su2.SU2]] = field(default_factory=list)
    """Its single-qubit gates, each with its step's number."""
    unitary: su2.SU2 = su2.IDENTITY
    stop: int = 0
    """The number of the step that ends it."""
    ending: str = ""
    """CZ, M or R; or enter, again or leave for a repeat; or end."""
    turns: int = 0
    """Of the repeat that it enters."""
    partner: Segment | None = None
    """The other segment that its CZ ends."""
    next: Segment | None = None


# A Pauli operator, as a letter at the end of each of some segments.
Term = tuple[tuple[Segment, int], ...]
# The same at one place, as a letter for each of some qubits.
Letters = dict[int, int]


def rotation(unitary: su2.SU2) -> np.ndarray:
    """What U · U† does to the coefficients of I, X, Y and Z."""
    a, b = unitary
    x, y, z, w = a * a - b * b, a * a + b * b, a * b, a.conjugate() * b
    return np.array(
        [
            [1.0, 0.0, 0.0, 0.0],
            [0.0, x.real, x.imag, 2 * w.real],
            [0.0, -y.imag, y.real, 2 * w.imag],
            [0.0, -2 * z.real, -2 * z.imag, abs(a) ** 2 - abs(b) ** 2],
        ]
    )


@lru_cache(maxsize=4096)
def turned(letter: int, clifford: su2.SU2) -> tuple[int, int]:
    """The letter that it becomes, and its sign."""
    column = rotation(clifford)[:, letter]
    return (after := int(np.abs(column).argmax())), round(column[after])


@cache
def _unitary(name: str) -> su2.SU2:
    # Stim's matrices have single precision.
    matrix = np.asarray(stim.gate_data(name).unitary_matrix, complex)
    return su2.from_matrix(matrix / np.linalg.norm(matrix[0]))[0]


class Steps:
    """A circuit's steps in order, with ``TURNS`` turns of each repeat, and its qubits' segments."""

    def __init__(self, circuit: stim.Circuit, qubits: Sequence[int], origins: Sequence[Origin]) -> None:
        self.places: list[Place] = []
        """Where each step came from."""
        self.first = [Segment(qubit, True, state=(Z, 1)) for qubit in range(len(qubits))]
        self.ended: list[Segment] = []
        """All segments, in the order in which they end."""
        self.checks: set[int] = set()
        """The qubits that are measured and reset, and so hold no logical state."""
        self._open = dict(zip(qubits, self.first))
        self._read(circuit, origins, (), True)
        self._cut(list(self._open), "end", Place((), len(circuit)), True)
        self._first_step = {place: step for step, place in reversed(list(enumerate(self.places)))}
        self._moved = cache(self._move)

    def _read(
        self, block: stim.Circuit, origins: Sequence[Origin], path: tuple[int, ...], kept: bool
    ) -> None:
        for origin in origins:
            place, step = Place(path, origin.place, origin.group), origin.played
            if step is None:
                self._read_repeat(block, origin, place, kept)
                continue
            if step.name in ("TICK", "MPAD"):
                continue
            name, qubits = step.name, [t.value for t in step.targets_copy() if t.is_qubit_target]
            if name == "CX" and len(qubits) == 2:
                self._gate(qubits[1], "H", place)
                self._cut(qubits, "CZ", place, kept)
                self._gate(qubits[1], "H", place)
            elif len(qubits) == 2 or name in ("M", "R"):
                self._cut(qubits, name, place, kept)
            else:
                # A gate that depends on a result is taken as played.
                self._gate(qubits[0], name.removeprefix("C"), place)

    def _read_repeat(self, block: stim.Circuit, origin: Origin, place: Place, kept: bool) -> None:
        repeat, path = block[origin.place], (*place.repeats, origin.place)
        body, everyone = repeat.body_copy(), list(self._open)
        for segment in self._open.values():
            segment.turns = repeat.repeat_count
        states = [segment.state for segment in self._open.values()]
        for turn in range(TURNS):
            # One turn stands for all, so a state that changes from turn to turn is not known.
            for segment, state in zip(self._open.values(), states):
                segment.state = state if segment.state == state else None
            is_kept = kept and turn == TURNS // 2
            self._cut(everyone, "again" if turn else "enter", place, is_kept)
            self._read(body, origin.body, path, is_kept)
            place = Place(path, len(body))
        self._cut(everyone, "leave", place, kept)

    def _gate(self, qubit: int, name: str, place: Place) -> None:
        segment, unitary = self._open[qubit], _unitary(name)
        segment.gates.append((len(self.places), unitary))
        segment.unitary = su2.multiply(unitary, segment.unitary)
        if segment.state:
            letter, sign = turned(segment.state[0], unitary)
            segment.state = letter, sign * segment.state[1]
        self.places.append(place)

    def _cut(self, qubits: list[int], ending: str, place: Place, is_next_kept: bool) -> None:
        ended = [self._open[qubit] for qubit in qubits]
        self.ended += ended
        for qubit, segment, partner in zip(qubits, ended, ended[::-1]):
            segment.stop, segment.ending = len(self.places), ending
            segment.partner = partner if ending == "CZ" else None
            segment.next = self._open[qubit] = Segment(segment.qubit, is_next_kept, segment, _after(segment))
            if ending == "R" and segment.previous and segment.previous.ending == "M":
                self.checks.add(segment.qubit)
        self.places.append(place)

    def placed(self, term: Term) -> tuple[Place, Letters] | None:
        """The same error at one place. None if a measurement, a reset or a repeat stands in the way."""
        step = min(segment.stop for segment, _ in term)
        group = self.places[step]
        start, stop = step, step + 1
        while start and self.places[start - 1] == group:
            start -= 1
        while stop < len(self.places) - 1 and self.places[stop] == group:
            stop += 1
        # Within one turn, steps keep their distances. Before the whole instruction is the tidiest.
        whole = self._first_step.get(group._replace(group=0), self._first_step[group])
        for gap in (start - self._first_step[group] + whole, start, stop):
            if (letters := _product([self._moved(*factor, gap) for factor in term])) is not None:
                return self.places[gap], letters
        return None

    def _move(self, segment: Segment, letter: int, gap: int) -> Letters | None:
        """A letter at a segment's end, as it is just before the step ``gap``."""
        if gap > segment.stop:
            if is_harmless(segment, letter):
                return {}
            if segment.partner is None:
                return None
            spread = [(segment, letter), (segment.partner, Z)][: 1 if letter == Z else 2]
            return _product([self._moved(*carried(*factor)[0], gap) for factor in spread])
        for step, unitary in reversed(segment.gates):
            if step >= gap:
                letter, _ = turned(letter, su2.inverse(unitary))
        if (previous := segment.previous) is None or gap > previous.stop:
            return {segment.qubit: letter}
        if previous.partner is None:
            return {} if letter == Z and previous.ending in ("M", "R") else None
        spread = [(previous, letter), (previous.partner, Z)][: 1 if letter == Z else 2]
        return _product([self._moved(*factor, gap) for factor in spread])


def _after(segment: Segment) -> State:
    """The state just after the segment's end."""
    state = segment.state
    if segment.ending == "R":
        return Z, 1
    if state is None or state[0] == Z or segment.ending not in ("CZ", "M"):
        return state
    other = segment.partner and segment.partner.state
    return (state[0], state[1] * other[1]) if other and other[0] == Z else None


def on_state(letter: int, state: State) -> tuple[int, complex]:
    """On a known state, a letter is I or the one letter that we choose to flip it, times a phase."""
    if state is None or not letter:
        return letter, 1
    known, value = state
    flip = 1 if known == Z else Z
    if letter == known:
        return 0, value
    # The third letter is ±i times the product of the flip and the known one, as Y = i X Z.
    return flip, 1 if letter == flip else value * (1j if (flip - known) % 3 == 1 else -1j)


def is_harmless(segment: Segment, letter: int) -> bool:
    return segment.ending == "R" or (segment.ending == "M" and letter == Z)


def carried(segment: Segment, letter: int) -> tuple[tuple[Segment, int], int]:
    """The same letter just after the segment's end, as it is at the end of the next one; and its sign."""
    assert segment.next is not None
    after, sign = turned(letter, segment.next.unitary)
    return (segment.next, after), sign


def _product(factors: list[Letters | None]) -> Letters | None:
    total: Letters = {}
    for factor in factors:
        if factor is None:
            return None
        for qubit, letter in factor.items():
            # Up to a phase, the letters multiply as their numbers do under exclusive or.
            total[qubit] = total.get(qubit, 0) ^ letter
    return {qubit: letter for qubit, letter in total.items() if letter}
