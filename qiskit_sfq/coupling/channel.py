"""The one record of an error: what one cause adds to a gate or a wait, on a few qubits.

If a gate should make T and its propagator has the qubit block Q, then Q = T E, and E = T†Q is its coherent
error, as if that came just before the gate. On d states the process fidelity is F = |Tr E|² / d², the
leakage is L = 1 − Tr E†E / d, and one minus the average gate fidelity is (d (1 − F) + L) / (d + 1). Above
two qubits d stays 4 in that last step, so that a pair's figures can be compared with and without spectators.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

# On two qubits, an error that keeps to the qubit levels costs this many times as much process fidelity.
TO_PROCESS = 5 / 4


class ErrorChannel(NamedTuple):
    """An error with its cause. What ``block`` does not explain is noise, or is known only by its size."""

    cause: str
    qubits: tuple[int, ...]
    """The gate's own qubits, and then any neighbours."""
    infidelity: float
    """One minus the average gate fidelity."""
    coherent: float
    """That without decay and jitter."""
    process_fidelity: float
    leakage: float = 0.0
    distance: float = 0.0
    """A bound on how far the coherent part can move any state."""
    block: np.ndarray | None = None
    """E, in the lab frame at the gate's start, with the first qubit the most significant."""
    leakage_shares: tuple[float, ...] = (1.0,)
    """Each qubit's share of the leakage, if there is any. That of any tunable couplers comes last."""
    crosstalk: float = 0.0
    """After :meth:`then`, the part of the error, and of its coherent part, that came through neighbours."""
    excitation: float = 0.0
    """The chance that a neighbour which starts in 0 is left in 1."""

    def then(self, other: ErrorChannel) -> ErrorChannel:
        """The size of this error and one through a neighbour. Fidelities multiply, so no figure passes 1."""
        added = other.infidelity * (1 - self.infidelity)
        return ErrorChannel(
            self.cause,
            self.qubits,
            self.infidelity + added,
            self.coherent + added,
            self.process_fidelity * other.process_fidelity,
            self.leakage + other.leakage * (1 - self.leakage),
            self.distance + other.distance,
            crosstalk=self.crosstalk + added,
        )


def coherent_channel(
    cause: str, qubits: tuple[int, ...], block: np.ndarray, leakage_shares: tuple[float, ...]
) -> ErrorChannel:
    """The channel of E, on qubits that may be in any state."""
    states = len(block)
    fidelity, leakage = (
        min(float(abs(block.trace())) ** 2 / states**2, 1.0),
        max(1 - weight(block) / states, 0.0),
    )
    error, distance = average_error(fidelity, leakage, 4), operator_distance(fidelity, states)
    return ErrorChannel(cause, qubits, error, error, fidelity, leakage, distance, block, leakage_shares)


def traced_channel(qubits: tuple[int, ...], block: np.ndarray, shares: tuple[float, ...]) -> ErrorChannel:
    """The same if the last qubit starts in 0 and is never looked at. The Kraus operators are <s|E|0>."""
    states = len(block) // 2
    kraus = block[::2, ::2], block[1::2, ::2]
    fidelity = min(sum(float(abs(operator.trace())) ** 2 for operator in kraus) / states**2, 1.0)
    rested, excited = (weight(operator) / states for operator in kraus)
    leakage = max(1 - rested - excited, 0.0)
    # An excited neighbour can do harm later, so a bound must count that too.
    distance = operator_distance(max(fidelity - excited, 0.0), 2 * states)
    error = average_error(fidelity, leakage, states)
    return ErrorChannel(
        "unused", qubits, error, error, fidelity, leakage, distance, block, shares, 0, excited
    )


def estimated_channel(cause: str, qubits: tuple[int, ...], process_error: float) -> ErrorChannel:
    """A coherent error of which only the size is known."""
    fidelity = max(1 - process_error, 0.0)
    error = average_error(fidelity, 0.0, 4)
    return ErrorChannel(cause, qubits, error, error, fidelity, 0.0, operator_distance(fidelity, 4))


def average_error(process_fidelity: float, leakage: float, states: int) -> float:
    return max(float(states * (1 - process_fidelity) + leakage) / (states + 1), 0.0)


def operator_distance(process_fidelity: Any, states: int) -> Any:
    """The Frobenius distance between a gate and its ideal, at the best global phase."""
    return (2 * states * abs(1 - process_fidelity**0.5)) ** 0.5


def weight(block: np.ndarray) -> float:
    """Tr M†M."""
    return float(np.vdot(block, block).real)


def leakage_shares(states: np.ndarray) -> tuple[float, ...]:
    """Who leaks in states that have an axis for each qubit's levels, and one more that lists them."""
    leaked = [weight(states.swapaxes(0, axis)[2:]) for axis in range(states.ndim - 1)]
    return tuple(part / (sum(leaked) or 1.0) for part in leaked)
