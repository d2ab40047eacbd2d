"""The gate errors to expect before and after a calibration.

The real chip is never read. The old gates are played on the measured chip. The new ones would be perfect
for that, so they are played on a chip that is one standard deviation away in each tuned number.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import TranspilerError

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.calibration.estimates import Posteriors
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.search.pairs.on_chip import error_on_chip
from qiskit_sfq.transpiler.plugin import LowerToSFQ

BLOCKS = 40


class ExpectedError(NamedTuple):
    """The error of a random single-qubit gate at level 3 on one qubit alone, or of a CZ on its chip.

    A figure is None if the pair has no gate, and ``note`` then says why.
    """

    qubits: tuple[int, ...]
    before: float | None
    """The coherent error of the gates made for the designed chip."""
    after: float | None
    """That of the gates made for the measured chip."""
    with_decay: float | None
    """``after``, with the measured T1 and T2."""
    note: str = ""


class _Error(NamedTuple):
    coherent: float | None
    total: float | None
    note: str = ""


def expected_errors(before: SFQBackend, after: SFQBackend, posteriors: Posteriors) -> list[ExpectedError]:
    """A row for each qubit and pair that was measured, from the backends with the old and the new gates."""
    groups: list[tuple[int, ...]] = [*((qubit,) for qubit in posteriors.qubits), *posteriors.strengths]
    cases, rows = [(before, after.chip), (after, posteriors.chip(deviations=1.0))], []
    for qubits in with_progress(groups, len(groups), "Errors to expect"):
        error = _block_error if len(qubits) == 1 else _pair_error
        old, new = (error(backend, chip, qubits) for backend, chip in cases)
        rows.append(ExpectedError(qubits, old.coherent, new.coherent, new.total, new.note or old.note))
    return rows


def _block_error(backend: SFQBackend, played_on: Chip, qubits: tuple[int, ...]) -> _Error:
    """The mean over random blocks, for the qubit alone: neighbours only shift its levels."""
    design, real = (
        chip.replace(qubits=chip.dressed(*qubits), couplers=None) for chip in (backend.chip, played_on)
    )
    alone = backend.redesigned(design, actual_chip=real)
    circuit, rng = QuantumCircuit(1), np.random.default_rng(0)
    for _ in range(BLOCKS):
        circuit.unitary(random_unitary(2, seed=rng), [0])
        circuit.barrier()
    # A measurement erases the last Z rotation, which would otherwise be played.
    circuit.measure_all()
    totals = alone.report(LowerToSFQ(alone, optimization_level=3)(circuit))._summed_errors
    coherent = totals["coherent_error"] / BLOCKS
    return _Error(coherent, coherent + totals["incoherent_error"] / BLOCKS)


def _pair_error(backend: SFQBackend, played_on: Chip, qubits: tuple[int, ...]) -> _Error:
    """The gate's error on the chip, with the neighbours of both qubits."""
    try:
        gate = backend.two_qubit_gate(*qubits)
    except TranspilerError as error:
        return _Error(None, None, error.message)
    found = error_on_chip(played_on, qubits, gate)
    return _Error(found.coherent, found.total)
