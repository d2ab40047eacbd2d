"""The inverse of a gate that was lowered on a shared clock.

A block's inverse is played as one block, so folding a circuit three times gives about three times the
schedules.
"""

from __future__ import annotations

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import SU2

UNDO_NAME = "sfq_undo"


class UndoGate(Gate):
    """An ordinary gate that remembers its block, so that ``run`` plays the block's inverse as one block.

    Args:
        ideal: The unitary that it undoes.
        part: That unitary's place in its block, or None for one that belongs to no block.
        level: The optimisation level at which that unitary was lowered.
    """

    def __init__(self, ideal: SU2, part: int | None, level: int | None) -> None:
        self.unitary, self.part, self.level = su2.inverse(ideal), part, level
        # Qiskit compares gates, and QPY tells them apart, by their parameters.
        numbers = [float(number) for entry in self.unitary for number in (entry.real, entry.imag)]
        super().__init__(UNDO_NAME, 1, numbers)

    def __array__(self, dtype: object = None, copy: bool | None = None) -> np.ndarray:
        return su2.as_matrix(self.unitary)

    def inverse(self, annotated: bool = False) -> Gate:
        return UndoGate(self.unitary, None if self.part is None else 0, self.level)

    def _define(self) -> None:
        self.definition = QuantumCircuit(1)
        append_unitary(self.definition, self.to_matrix(), 0)


def append_unitary(circuit: QuantumCircuit, matrix: np.ndarray, qubit: int) -> None:
    """Add a single-qubit unitary as one ``u`` gate and a global phase."""
    from qiskit.synthesis import OneQubitEulerDecomposer

    theta, phi, lam, phase = OneQubitEulerDecomposer("U").angles_and_phase(matrix)
    circuit.u(theta, phi, lam, qubit)
    circuit.global_phase += phase
