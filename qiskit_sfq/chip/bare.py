"""From the bare qubits that a chip lists to the dressed ones that a lab measures, and back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.physics.coupled_basis import dress

_MAX_STEPS = 60
# In Hz, Hz and rad: far below what any experiment resolves.
_CLOSE_ENOUGH = np.array([0.5, 0.5, 1e-9])
_ROUGH_STEP = np.array([2e3, 2e4, 1e-6])


def dressed_qubit(bare: ChipQubit, neighbours: Iterable[tuple[ChipQubit, float]]) -> ChipQubit:
    """A qubit beside bare neighbours in their ground states, each with its J in Hz."""
    if not (others := tuple((other.transmon, strength) for other, strength in neighbours)):
        return bare
    transmon, charge_factor = dress(bare.transmon, others)
    return replace(bare, transmon=transmon, kick_angle=bare.kick_angle * charge_factor)


def bare_qubits(
    measured: Sequence[ChipQubit],
    neighbours: Callable[[int], Mapping[int, float]],
    *,
    kick_angles: bool = True,
    rough: Sequence[int] = (),
) -> list[ChipQubit]:
    """The qubits that their ``neighbours`` shift to the measured :func:`tuning`.

    With D for dressing, the step x ← x − (D(x) − measured) shrinks the miss by about 2 (J/Δ)².
    Without ``kick_angles``, those stay as given. The ``rough`` qubits move in whole kHz, so that like
    chips share their spectra, which are slow to solve for.
    """
    bare, wanted, coarse = list(measured), np.array(list(map(tuning, measured))), list(rough)
    for _ in range(_MAX_STEPS):
        dressed = [
            dressed_qubit(own, ((bare[other], strength) for other, strength in neighbours(index).items()))
            for index, own in enumerate(bare)
        ]
        misses = (np.array(list(map(tuning, dressed))) - wanted) * [1, 1, kick_angles]
        misses[coarse] = np.trunc(misses[coarse] / _ROUGH_STEP) * _ROUGH_STEP
        sizes = np.abs(misses / _CLOSE_ENOUGH).max(axis=1)
        if sizes.max() < 1:
            return bare
        # A qubit that is close enough stays, so that its spectrum need not be found again.
        for index in np.flatnonzero(sizes >= 1):
            bare[index] = tuned(bare[index], tuning(bare[index]) - misses[index])
    raise ValueError(
        f"no bare values give qubit {sizes.argmax()} its dressed ones: one of its levels is nearer to a "
        "neighbour's than their coupling allows; check J, and that the values are measured ones"
    )


def tuning(qubit: ChipQubit) -> np.ndarray:
    """What neighbours shift: the frequency, the anharmonicity and the kick angle."""
    return np.array([qubit.transmon.frequency, qubit.transmon.anharmonicity, qubit.kick_angle])


def tuned(qubit: ChipQubit, values: np.ndarray) -> ChipQubit:
    """The qubit with the first three ``values`` as its :func:`tuning`."""
    transmon = replace(qubit.transmon, frequency=values[0], anharmonicity=values[1])
    return replace(qubit, transmon=transmon, kick_angle=values[2])
