"""From the dressed frequencies that a lab measures to the bare ones that a chip lists."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.physics.coupled_basis import dress
from qiskit_sfq.physics.transmon import Transmon

_MAX_STEPS = 60
_CLOSE_ENOUGH_HZ = 0.5


def bare_qubits(
    measured: Sequence[ChipQubit], neighbours: Callable[[int], Mapping[int, float]]
) -> list[ChipQubit]:
    """The qubits that their ``neighbours`` shift to the measured frequencies and anharmonicities.

    With D for :func:`dress`, the step x ← x − (D(x) − measured) shrinks the miss by about 2 (J/Δ)².
    """
    bare = [qubit.transmon for qubit in measured]
    wanted = np.array(list(map(_spectrum, bare)))
    for _ in range(_MAX_STEPS):
        dressed = [
            dress(own, tuple((bare[other], strength) for other, strength in neighbours(index).items()))[0]
            for index, own in enumerate(bare)
        ]
        misses = np.array(list(map(_spectrum, dressed))) - wanted
        sizes = np.abs(misses).max(axis=1)
        if sizes.max() < _CLOSE_ENOUGH_HZ:
            return [replace(qubit, transmon=own) for qubit, own in zip(measured, bare)]
        # A qubit that is close enough stays, so that its spectrum need not be found again.
        for index in np.flatnonzero(sizes >= _CLOSE_ENOUGH_HZ):
            frequency, anharmonicity = _spectrum(bare[index]) - misses[index]
            bare[index] = replace(bare[index], frequency=frequency, anharmonicity=anharmonicity)
    raise ValueError(
        f"no bare values give qubit {sizes.argmax()} its dressed ones: one of its levels is nearer to a "
        "neighbour's than their coupling allows; check J, and that the values are measured ones"
    )


def _spectrum(transmon: Transmon) -> np.ndarray:
    return np.array([transmon.frequency, transmon.anharmonicity])
