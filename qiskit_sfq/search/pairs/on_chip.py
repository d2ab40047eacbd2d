"""A gate that the search found, played on a chip that need not be the one it was made for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.drive import played_by
from qiskit_sfq.coupling.gate_error import PairGateError, pair_gate_error
from qiskit_sfq.physics.weyl import CZ
from qiskit_sfq.search.pair_gate import PairGate


def error_on_chip(chip: Chip, pair: tuple[int, ...], gate: PairGate) -> PairGateError:
    """The error of the gate of ``pair``, whose lower qubit is first."""
    order = gate.control, 1 - gate.control
    before, after = (np.kron(*(side[place] for place in order)) for side in (gate.before, gate.after))
    qubits = tuple(pair[place] for place in order)
    return pair_gate_error(chip, qubits, played_by(gate.schedule), after @ CZ @ before)


def with_errors_on(chip: Chip, pair: tuple[int, ...], gate: PairGate) -> PairGate:
    """The gate with the errors that it has on this chip."""
    found = error_on_chip(chip, pair, gate)
    return replace(gate, total_error=found.alone.infidelity, chip_error=found.total)
