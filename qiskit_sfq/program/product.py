"""Following a qubit's state for as long as the ideal gates leave it unentangled.

A state is the first column of an SU2, and None if it is not known.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qiskit_sfq.synthesis.su2 import IDENTITY, SU2, multiply

State = SU2 | None
# A qubit with less than this in the other level counts as being in one level.
_NEARLY = 2e-3
_UNENTANGLED = 1e-8


def turned(state: State, unitary: SU2) -> State:
    return None if state is None else multiply(unitary, state)


def level_of(state: State) -> int | None:
    """0 or 1, if the qubit is known to be in that."""
    return next((level for level in (0, 1) if state and abs(state[1 - level]) ** 2 < _NEARLY), None)


def after_gate(states: Sequence[State], ideal: np.ndarray) -> list[State]:
    """The states after a two-qubit gate, whose matrix is in Qiskit's order.

    An unknown qubit enters as the identity. The other stays known if the result is still a product.
    """
    if not any(states):
        return [None, None]
    first, second = (np.eye(2) if state is None else np.array([state]).T for state in states)
    result = (ideal @ np.kron(second, first)).reshape(2, 2, -1)
    return [
        None if state is None else _factor(np.moveaxis(result, axis, 0).reshape(2, -1))
        for state, axis in zip(states, (1, 0))
    ]


def bloch_vector(state: SU2) -> np.ndarray:
    coherence = 2 * state[0].conjugate() * state[1]
    return np.array([coherence.real, coherence.imag, abs(state[0]) ** 2 - abs(state[1]) ** 2])


class Knowledge:
    """The axis about which each qubit can be turned without harm, if it has one.

    That is so if its state is known, or if it was measured and is in one of two opposite states.
    """

    def __init__(self, any_input: bool) -> None:
        self._states: dict[int, State] = defaultdict(lambda: None if any_input else IDENTITY)
        self._may_be_opposite: set[int] = set()

    def axis(self, qubit: int) -> np.ndarray | None:
        return None if (state := self._states[qubit]) is None else bloch_vector(state)

    def play(self, qubit: int, unitary: SU2) -> None:
        self._states[qubit] = turned(self._states[qubit], unitary)

    def play_pair(self, qubits: Sequence[int], ideal: np.ndarray) -> None:
        before = [self._states[qubit] for qubit in qubits]
        sure = [None if qubit in self._may_be_opposite else state for qubit, state in zip(qubits, before)]
        for place, qubit in enumerate(qubits):
            # Not knowing which of two states a qubit is in matters to its partner only.
            states = [*sure[:place], before[place], *sure[place + 1 :]]
            self._states[qubit] = before[place] and after_gate(states, ideal)[place]

    def forget(self, qubit: int, *, is_read: bool) -> None:
        self._states[qubit] = IDENTITY if is_read else None
        self._may_be_opposite.add(qubit)

    def reset(self, qubit: int) -> None:
        self._states[qubit] = IDENTITY
        self._may_be_opposite.discard(qubit)


def _factor(columns: np.ndarray) -> State:
    weights, vectors = np.linalg.eigh(columns @ columns.conj().T)
    return (complex(vectors[0, 1]), complex(vectors[1, 1])) if weights[0] < _UNENTANGLED else None
