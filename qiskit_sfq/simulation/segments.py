"""A qubit's run of pulses, waits and frame changes, multiplied out with all its levels."""

from __future__ import annotations

from functools import reduce

import numpy as np

from qiskit_sfq.physics.channels import kraus_operators, superoperator, truncate
from qiskit_sfq.physics.measures import rotation
from qiskit_sfq.simulation.hardware import QubitModel
from qiskit_sfq.transpiler.program import Phase, Play

# An integer is a wait, in ticks.
Step = Play | Phase | int
PAULIS = (np.eye(2), -1j * rotation(np.pi, np.pi / 2), 1j * rotation(np.pi), np.diag([1.0, -1.0]))


def _frame(angle: float, levels: int) -> np.ndarray:
    """RZ on the qubit levels. A shifted clock turns level n by n times as much."""
    return np.diag(np.exp(1j * angle * (np.arange(levels) - 0.5)))


def _unitary(model: QubitModel, step: Step) -> np.ndarray:
    if isinstance(step, Play):
        return model.unitary(step.pulse)
    return (
        _frame(step.angle, model.transmon.levels)
        if isinstance(step, Phase)
        else np.diag(model.idle_phases(step))
    )


def _channel(model: QubitModel, step: Step) -> np.ndarray:
    if isinstance(step, Play):
        return model.channel(step.pulse)
    return superoperator(_unitary(model, step)) if isinstance(step, Phase) else model.idle_channel(step)


def segment_unitary(model: QubitModel, steps: tuple[Step, ...], levels: int) -> np.ndarray:
    """The product without noise, cut to ``levels`` only at the end."""
    return reduce(lambda total, step: _unitary(model, step) @ total, steps[1:], _unitary(model, steps[0]))[
        :levels, :levels
    ]


def segment_channel(model: QubitModel, steps: tuple[Step, ...], levels: int) -> np.ndarray:
    """The product with noise, cut to ``levels`` only at the end."""
    if not model.is_noisy:
        return superoperator(segment_unitary(model, steps, levels))
    return truncate(
        reduce(lambda total, step: _channel(model, step) @ total, steps[1:], _channel(model, steps[0])),
        levels,
    )


def segment_kraus(model: QubitModel, steps: tuple[Step, ...], levels: int) -> np.ndarray:
    """The same as Kraus operators."""
    if not model.is_noisy:
        return segment_unitary(model, steps, levels)[None]
    return kraus_operators(segment_channel(model, steps, levels))


def segment_ideal(steps: tuple[Step, ...]) -> np.ndarray:
    """What the steps stand for."""
    total = np.eye(2, dtype=complex)
    for step in steps:
        if not isinstance(step, int):
            total = (step.ideal if isinstance(step, Play) else _frame(step.angle, 2)) @ total
    return total


def pauli(which: int, levels: int) -> np.ndarray:
    """I, X, Y or Z on the qubit levels, leaving the others alone."""
    matrix = np.eye(levels, dtype=complex)
    matrix[:2, :2] = PAULIS[which]
    return matrix
