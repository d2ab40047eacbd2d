"""Adding the coherent errors of gates as amplitudes.

A small coherent error is E = 1 − i Σ h_P P, over Pauli operators P, and its process error is Σ h_P². Later
gates turn the vector h, and later errors add to it. So an error that comes back in phase N times gives
N² h², and one that the gates turn away cancels.

Terms on one or two qubits are followed. They are held in a frame that turns with each qubit's single-qubit
gates, so that only two-qubit gates move them. A term *ends*, and its square is counted, when it spreads to a
third qubit, or when a qubit of it is measured or reset.

Leakage is an amplitude too. It is followed on each qubit alone, until a two-qubit gate or a reading.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.coupling.channel import ErrorChannel, weight
from qiskit_sfq.physics import weyl
from qiskit_sfq.program.operations import CZ, Control, Measure, Phase, Play, Reset
from qiskit_sfq.program.product import Knowledge, bloch_vector
from qiskit_sfq.reports.errors import TimedError, wait_channels
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.simulation.channels import ideals_as_played
from qiskit_sfq.synthesis import su2

# Unrelated errors interfere by chance. Within this factor the plain sum stands, as the gates' rows give it.
CHANCE_FACTOR = 2.0
_NEGLIGIBLE = 2e-5
# Errors that cancel only on a known state narrow the report to that state, so they must be larger.
_WORTH_ASSUMING_ZERO = 1e-4
Qubits = tuple[int, ...]
Source = tuple[str, Qubits]
"""A gate's or a wait's cause and qubits."""


class Interference(NamedTuple):
    added: dict[Source, float]
    """What each source's error gains over the plain sum. It is negative where errors cancel."""
    leakage: dict[int, float]
    """The part of that which is each qubit's leakage."""
    assumes_zero: bool
    """Whether another input would give more."""


class _Step(NamedTuple):
    """An error, a two-qubit gate or an ending. Its operator, in the turning frame, is late† matrix early."""

    kind: str
    qubits: Qubits
    matrix: np.ndarray | None = None
    early: Sequence[su2.SU2] = ()
    late: Sequence[su2.SU2] = ()
    source: Source = ("", ())


@one_thread
def interference(ledger: Ledger, errors: Sequence[TimedError]) -> Interference:
    """For one history, and its ``circuit_errors``. Qubits that share no error are judged apart."""
    has_loop = any(isinstance(op, Control) and op.repeats for op in ledger.program.body.walk())
    if ledger.chip.clock_frequency is None and not has_loop:
        # On locked clocks the report is the paper's plain sum, wherever a loop does not make errors repeat.
        return Interference({}, {}, False)
    steps = list(_steps(ledger, errors))
    pairs = {
        (min(pair), max(pair)) for qubits in {s.qubits for s in steps} for pair in combinations(qubits, 2)
    }
    terms = _Terms(list(ledger.qubits), pairs, Knowledge(ledger.program.any_input))
    plain = defaultdict[Source, float](float)
    for step, (operator, numbers, size) in zip(steps, _in_turning_frame(steps)):
        if step.kind == "error":
            terms.values[terms.places(step.qubits)] += numbers
            plain[step.source] += size
        elif step.kind == "gate":
            terms.pass_gate(step.qubits, operator, numbers)
        else:
            terms.end(step.qubits[0], step.kind, step.early[0])
    return _judged(ledger, _groups(max(ledger.qubits, default=0) + 1, pairs), plain, terms)


def _judged(ledger: Ledger, group: list[int], plain: dict[Source, float], terms: _Terms) -> Interference:
    """Compare the amplitudes with the plain sum, in each group of qubits."""
    leaks_apart, leaks = _leakage(ledger)
    turns_apart = defaultdict[int, float](float)
    for (_, qubits), size in plain.items():
        turns_apart[qubits[0]] += size
    totals = defaultdict[int, np.ndarray](lambda: np.zeros(5))
    for q in ledger.qubits:
        totals[group[q]] += turns_apart[q], terms.ended[q], terms.harmless[q], leaks_apart[q], leaks[q]
    gains, assumes_zero = {}, False
    for label, figures in totals.items():
        turns, harmful, harmless, leak_apart, leak = figures.tolist()
        apart, least, most = turns + leak_apart, harmful + leak, harmful + harmless + leak
        if least > CHANCE_FACTOR * apart + _NEGLIGIBLE:
            gains[label] = harmful / turns - 1 if turns else 0.0
        elif most < apart / CHANCE_FACTOR - _NEGLIGIBLE:
            gains[label] = (harmful + harmless) / turns - 1 if turns else 0.0
        elif least < apart / CHANCE_FACTOR - _WORTH_ASSUMING_ZERO:
            gains[label], assumes_zero = harmful / turns - 1 if turns else 0.0, True
        assumes_zero |= most > CHANCE_FACTOR * max(apart, least) + _NEGLIGIBLE
    leakage = {q: leaks[q] - leaks_apart[q] for q in ledger.qubits if group[q] in gains}
    added = defaultdict[Source, float](float, {("gate", (qubit,)): more for qubit, more in leakage.items()})
    for (cause, qubits), size in plain.items():
        if gain := gains.get(group[qubits[0]]):
            states = 2 ** len(qubits)
            added[cause, qubits] += gain * size * states / (states + 1)
    return Interference(added, leakage, assumes_zero and not ledger.program.any_input)


def _leakage(ledger: Ledger) -> tuple[dict[int, float], dict[int, float]]:
    """The leakage of each qubit's single-qubit gates: one by one, and played in a row."""
    apart, together = defaultdict[int, float](float), defaultdict[int, float](float)
    for qubit, (leaks, columns) in gates_in_a_row(ledger):
        apart[qubit] += sum(leaks.values())
        together[qubit] += weight(columns[2:]) / 2
    return apart, together


class Row(NamedTuple):
    """A qubit's single-qubit gates up to a two-qubit gate or a reading."""

    leaks: dict[int, float]
    """Each gate's own leakage, by the number of its operation."""
    columns: np.ndarray
    """What 0 and 1 become on all levels, in the lab frame."""


def gates_in_a_row(ledger: Ledger) -> Iterator[tuple[int, Row]]:
    """Each qubit's rows."""
    columns, leaks = dict[int, np.ndarray](), defaultdict[int, dict[int, float]](dict)
    for number, (operation, slots, *_) in enumerate(ledger.placed):
        if isinstance(operation, Phase) and not operation.on_clock and operation.qubit in columns:
            own = columns[operation.qubit]
            columns[operation.qubit] = np.exp(1j * operation.angle * np.arange(len(own)))[:, None] * own
        for slot in slots:
            qubit, model = slot.qubit, ledger.hardware.qubit(slot.qubit)
            if slot.idle and qubit in columns:
                columns[qubit] = model.idle_unitary(slot.idle).dot(columns[qubit])
            if slot.pulse is not None:
                unitary = model.unitary(slot.pulse)
                leaks[qubit][number] = weight(unitary[2:, :2]) / 2
                columns[qubit] = unitary.dot(columns[qubit]) if qubit in columns else unitary[:, :2]
            elif qubit in columns and not isinstance(operation, Control):
                yield qubit, Row(leaks.pop(qubit), columns.pop(qubit))
    yield from ((qubit, Row(leaks[qubit], own)) for qubit, own in columns.items())


def _groups(count: int, pairs: set[tuple[int, int]]) -> list[int]:
    ends = np.array(list(pairs), int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(pairs)), tuple(ends)), shape=(count, count))
    return connected_components(graph, directed=False)[1].tolist()


def _steps(ledger: Ledger, errors: Sequence[TimedError]) -> Iterator[_Step]:
    chip, wait = ledger.chip, wait_channels(ledger)
    of_gate = defaultdict[int, list[ErrorChannel]](list)
    for _, channel, row in errors:
        if row is not None and channel.block is not None and channel.cause != "unused":
            of_gate[id(ledger.gates[row])].append(channel)
    ideals: dict[int, np.ndarray] = {}
    for width in (1, 2):
        gates = [gate for gate in ledger.gates if len(gate.slots) == width]
        ideals |= dict(zip(map(id, gates), ideals_as_played(gates, ledger.hardware, width)))
    # Each qubit's single-qubit gates since it was last read, in a frame that no loop turns back.
    turned = defaultdict[int, su2.SU2](lambda: su2.IDENTITY)

    def precession(qubit: int, tick: int) -> float:
        return chip.rotating_frame(qubit, tick) if chip.clock_frequency else 0.0

    def in_lab(qubits: Qubits, tick: int) -> list[su2.SU2]:
        return [su2.multiply(su2.z_rotation(-precession(q, tick)), turned[q]) for q in qubits]

    def error(channel: ErrorChannel, frames: list[su2.SU2], own: ErrorChannel) -> _Step:
        return _Step("error", channel.qubits, channel.block, frames, frames, (own.cause, own.qubits))

    history = sorted(ledger.placed, key=lambda one: one.start) if chip.is_coupled else ledger.placed
    for placed in history:
        operation, start = placed.operation, placed.start
        for slot in placed.slots:
            if slot.idle and (channel := wait(slot.qubit, slot.idle)).block is not None:
                yield error(channel, [turned[slot.qubit]], channel)
        if isinstance(operation, Play):
            channels, qubits, stop = of_gate[id(placed)], operation.qubits, start + operation.ticks
            yield from (error(one, in_lab(one.qubits, start), channels[0]) for one in channels)
            ideal, early = ideals[id(placed)], in_lab(qubits, start)
            if qubits[1:]:
                yield _Step("gate", qubits, ideal[weyl.OTHER_ORDER], early, in_lab(qubits, stop))
            else:
                played = su2.multiply(su2.from_matrix(ideal)[0], early[0])
                turned[qubits[0]] = su2.multiply(su2.z_rotation(precession(qubits[0], stop)), played)
        elif isinstance(operation, CZ):
            frames = [turned[qubit] for qubit in operation.qubits]
            yield _Step("gate", operation.qubits, weyl.CZ, frames, frames)
        elif isinstance(operation, Phase) and not operation.on_clock:
            turned[operation.qubit] = su2.multiply(su2.z_rotation(operation.angle), turned[operation.qubit])
        elif isinstance(operation, (Measure, Reset)):
            kind = "reset" if isinstance(operation, Reset) else "end" if operation.final else "measure"
            yield _Step(kind, operation.qubits, None, [turned.pop(operation.qubit, su2.IDENTITY)])
    yield from (_Step("end", (qubit,), None, [turned[qubit]]) for qubit in ledger.qubits)


@cache
def pauli_products(width: int) -> np.ndarray:
    """All of them, with the first qubit's letter changing the slowest."""
    return np.array([reduce(np.kron, some) for some in product([np.eye(2), *weyl.PAULIS], repeat=width)])


def _in_turning_frame(steps: Sequence[_Step]) -> list[tuple[np.ndarray, np.ndarray, float]]:
    """Each step's operator; then an error's h and Σ h², or what a gate does to h."""
    alike, found = defaultdict(list), [(np.eye(2), np.eye(2), 0.0)] * len(steps)
    for number, step in enumerate(steps):
        if step.matrix is not None:
            alike[step.kind, len(step.qubits)].append(number)
    for (kind, width), numbers in alike.items():
        chosen, paulis, states = [steps[number] for number in numbers], pauli_products(width), 2**width
        early = _products([step.early for step in chosen])
        late = _products([step.late for step in chosen]) if kind == "gate" else early
        operators = late.conj().swapaxes(1, 2) @ np.array([step.matrix for step in chosen]) @ early
        traces = paulis.conj().reshape(len(paulis), -1).T / states
        if kind == "gate":
            moved = operators[:, None] @ paulis @ operators.conj().swapaxes(1, 2)[:, None]
            vectors, sizes = (moved.reshape(-1, 16, 16) @ traces).real.swapaxes(1, 2), np.zeros(len(chosen))
        else:
            parts = operators.reshape(len(chosen), -1) @ traces
            followed = [0 < np.count_nonzero(letters) <= 2 for letters in product(range(4), repeat=width)]
            vectors = -(parts * np.exp(-1j * np.angle(parts[:, :1]))).imag * followed
            sizes = (vectors**2).sum(axis=1)
        for number, figures in zip(numbers, zip(operators, vectors, sizes.tolist())):
            found[number] = figures
    return found


def _products(frames: list[Sequence[su2.SU2]]) -> np.ndarray:
    """The Kronecker product of each list."""
    a, b = np.array(frames, complex).T
    total, *others = np.array([[a, -b.conj()], [b, a.conj()]]).transpose(2, 3, 0, 1)
    for other in others:
        total = np.einsum("nab,ncd->nacbd", total, other).reshape(len(frames), 2 * total.shape[1], -1)
    return total


class _Terms:
    """The vector h. Place 0 stands for all the terms that are not followed, and stays 0."""

    def __init__(self, qubits: list[int], pairs: set[tuple[int, int]], known: Knowledge) -> None:
        self.values, self.known = np.zeros(1 + 3 * len(qubits) + 9 * len(pairs)), known
        self.ended: dict[int, float] = defaultdict(float)
        self.harmless: dict[int, float] = defaultdict(float)
        """Rotations that leave a known state as it is."""
        self._alone = dict(zip(qubits, 1 + np.arange(3 * len(qubits)).reshape(-1, 3)))
        self._shared = defaultdict[int, dict[int, np.ndarray]](dict)
        for (a, b), places in zip(pairs, np.arange(1 + 3 * len(qubits), len(self.values)).reshape(-1, 3, 3)):
            self._shared[a][b], self._shared[b][a] = places, places.T
        self.places, self._beyond = cache(self._places), cache(self._places_beyond)

    def _places(self, qubits: Qubits) -> np.ndarray:
        """Where the term of each of ``pauli_products`` is."""
        places = []
        for letters in product(range(4), repeat=len(qubits)):
            match [(qubit, letter - 1) for qubit, letter in zip(qubits, letters) if letter]:
                case [(qubit, letter)]:
                    places.append(self._alone[qubit][letter])
                case [(qubit, letter), (other, its_letter)]:
                    places.append(self._shared[qubit][other][letter, its_letter])
                case _:
                    places.append(0)
        return np.array(places)

    def _places_beyond(self, qubit: int, partner: int | None) -> np.ndarray:
        """The terms that a qubit shares with all but its partner, with a row for each of its own letters."""
        shared = (places for other, places in self._shared[qubit].items() if other != partner)
        return np.hstack([np.zeros((3, 0), int), *shared])

    def pass_gate(self, qubits: Qubits, operator: np.ndarray, turn: np.ndarray) -> None:
        self._drop_harmless(qubits[0])
        self._drop_harmless(qubits[1])
        self.known.play_pair(qubits, operator[weyl.OTHER_ORDER])
        own = self.places(qubits)[1:]
        self.values[own] = turn[1:, 1:] @ self.values[own]
        for qubit, partner, kept in zip(qubits, qubits[::-1], (turn[4::4, 4::4], turn[1:4, 1:4])):
            if (places := self._beyond(qubit, partner)).size:
                before = self.values[places]
                after = self.values[places] = kept @ before
                self.ended[qubit] += float(np.vdot(before, before) - np.vdot(after, after))

    def end(self, qubit: int, kind: str, turned: su2.SU2) -> None:
        self._drop_harmless(qubit)
        places = np.append(self._alone[qubit], self._beyond(qubit, None))
        self.ended[qubit] += np.vdot(self.values[places], self.values[places])
        if kind == "measure":
            # A measurement does not see the phase of its own qubit.
            axis = bloch_vector(su2.inverse(turned))
            self.ended[qubit] -= (unseen := np.dot(axis, self.values[self._alone[qubit]]) ** 2)
            self.harmless[qubit] += unseen
        self.values[places] = 0.0
        if kind == "reset":
            self.known.reset(qubit)
        else:
            self.known.forget(qubit, is_read=True)

    def _drop_harmless(self, qubit: int) -> None:
        if (axis := self.known.axis(qubit)) is None:
            return
        directions = [(self._alone[qubit], axis)]
        for other, places in self._shared[qubit].items():
            if (its_axis := self.known.axis(other)) is not None:
                directions.append((places, np.outer(axis, its_axis)))
        for places, direction in directions:
            along = np.vdot(direction, self.values[places])
            self.values[places] -= along * direction
            self.harmless[qubit] += along**2
