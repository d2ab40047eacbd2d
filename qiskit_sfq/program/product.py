"""Following a qubit's state for as long as the ideal gates leave it unentangled.

A state is the first column of an SU2, and None if it is not known.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_sfq.synthesis.su2 import SU2, multiply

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


def _factor(columns: np.ndarray) -> State:
    weights, vectors = np.linalg.eigh(columns @ columns.conj().T)
    return (complex(vectors[0, 1]), complex(vectors[1, 1])) if weights[0] < _UNENTANGLED else None
