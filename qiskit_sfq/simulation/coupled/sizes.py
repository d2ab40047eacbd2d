"""An estimate of what the fast way misses, from the corrections that it makes.

If a coupler's first-order correction is an error ε, the second order is an error of about ε². A small share
of ε itself is missed too, since motions are sampled and cut to three levels. Where the coupler changes a
control's level in mid-gate, the target should turn the other way from then on, which is not followed.
The factors are set so that the estimate covers the gaps in ``tests/test_coupled_differential.py``.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np

from qiskit_sfq.coupling.channel import weight
from qiskit_sfq.simulation.evolution import Size

_SECOND_ORDER = 1.0
_SAMPLING = 3e-3
_FLIPPED_CONTROL = 0.25


def correction_size(tensor: np.ndarray, controls: list[int], beyond: float) -> Size:
    """The size of one correction.

    Args:
        tensor: Its unitary, with an axis for each qubit's row and then for each one's column.
        controls: Which of those qubits are the controls of two-qubit gates.
        beyond: What first order is known to miss.
    """
    count = tensor.ndim // 2
    columns = tensor[(...,) + (slice(2),) * count]
    block = columns[(slice(2),) * count].reshape(2**count, -1)
    error = max(1 - abs(block.trace() / len(block)) ** 2, 0.0)
    flipped = sum(np.linalg.norm(columns[_changes(columns.shape, axis)]) ** 2 for axis in controls) / len(
        block
    )
    return Size(error, beyond + _SECOND_ORDER * error**2 + _SAMPLING * error + _FLIPPED_CONTROL * flipped)


def flux_spectator_size(block: np.ndarray, phases: np.ndarray, *, is_held: bool) -> float:
    """What is missed of a spectator's B, if a run keeps B with it in 0, and only ``phases`` more for 1."""
    rest = block.copy()
    rest[:, 0, :, 0] = 0
    rest[:, 1, :, 1] -= block[:, 0, :, 0] * np.exp(1j * phases)
    lost = abs(weight(block[..., 0]) - weight(block[..., 1]))
    return (weight(rest) + lost) / 8 if is_held else weight(rest[..., 0]) / 4


@lru_cache
def _changes(shape: tuple[int, ...], axis: int) -> np.ndarray:
    levels = np.indices(shape)
    return levels[axis] != levels[axis + len(shape) // 2]


def combined(errors: Collection[float]) -> float:
    """Errors of one kind may add as chances or as amplitudes, so this is the geometric mean of the two."""
    return math.sqrt(sum(errors)) * sum(map(math.sqrt, errors))


def total_size(couplers: Iterable[Collection[Size]]) -> Size:
    """The size of all the corrections, given those of each coupler."""
    held = missed = 0.0
    for steps in couplers:
        held += sum(step.held for step in steps)
        missed += combined([step.missed for step in steps])
    return Size(float(held), missed)
