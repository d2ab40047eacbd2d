"""From the dressed qubits that experiments see, back to the bare ones that a chip lists."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_sfq.calibration.failure import CalibrationError
from qiskit_sfq.calibration.parameters import rabi_frequency, tuned, tuning
from qiskit_sfq.chip.chip import Chip

_MAX_STEPS = 60
# In Hz, Hz and rad: far below what any experiment resolves.
_CLOSE_ENOUGH = np.array([0.5, 0.5, 1e-9])
_ROUGH_STEP = np.array([2e3, 2e4, 1e-6])


def undress(chip: Chip, rough: Sequence[int] = ()) -> Chip:
    """The chip whose dressed qubits are the qubits that ``chip`` lists.

    Neighbours shift a qubit by a small amount that hardly depends on the qubit itself. So taking each
    miss off the bare value shrinks it by about (J/Δ)² at every step. The ``rough`` qubits move in
    whole kHz, so that like chips share their spectra, which are slow to solve for.
    """
    if not chip.is_coupled:
        return chip
    wanted = np.array([tuning(qubit) for qubit in chip.qubits])
    for _ in range(_MAX_STEPS):
        misses = np.array([tuning(chip.dressed(index)) for index in range(len(wanted))]) - wanted
        coarse = list(rough)
        misses[coarse] = np.trunc(misses[coarse] / _ROUGH_STEP) * _ROUGH_STEP
        if (np.abs(misses) < _CLOSE_ENOUGH).all():
            return chip
        chip = chip.replace(qubits=[tuned(q, tuning(q) - miss) for q, miss in zip(chip.qubits, misses)])
    raise CalibrationError(
        "no bare qubits give the measured frequencies: two coupled qubits have levels that collide"
    )


def neighbour_shift(chip: Chip, qubit: int, neighbour: int) -> np.ndarray:
    """What one neighbour adds to a qubit's frequency, anharmonicity and kick angle."""
    return tuning(chip.dressed(qubit)) - tuning(chip.dressed(qubit, apart_from=[neighbour]))


def mixing(chip: Chip, qubits: tuple[int, ...]) -> float:
    """Σ (J/Δ)² over the other neighbours of these qubits, with Δ the gap to the nearer transition."""
    return sum(
        weight
        for qubit in qubits
        for other, (weight, _) in _mixtures(chip, qubit).items()
        if other not in qubits
    )


def kick_angle_doubt(chip: Chip, qubit: int) -> float:
    """How far, as a fraction, neighbours may move a qubit's Rabi frequency Ω beyond what dressing says.

    A train also drives each neighbour a little, which acts back on the qubit by about (J/Δ)² (Ω/Δ)².
    """
    rabi = rabi_frequency(chip.qubit(qubit))
    return sum(weight * rabi**2 / (rabi**2 + gap**2) / 2 for weight, gap in _mixtures(chip, qubit).values())


def _mixtures(chip: Chip, qubit: int) -> dict[int, tuple[float, float]]:
    """For each neighbour, about (J/Δ)² and Δ."""
    own, found = chip.qubit(qubit).transmon, {}
    for neighbour, strength in chip.neighbours(qubit).items():
        detuning = own.frequency - chip.qubit(neighbour).transmon.frequency
        gap = min(abs(detuning), abs(detuning + own.anharmonicity))
        found[neighbour] = strength**2 / (strength**2 + gap**2), gap
    return found
