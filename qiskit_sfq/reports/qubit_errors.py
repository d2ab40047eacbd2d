"""The errors of each qubit, summed over its gates, waits and measurements.

A qubit takes half of each error that it shares with another, so that the rows add up to the circuit.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from qiskit_sfq.physics.channels import idle_error
from qiskit_sfq.reports.gate_errors import GateErrors
from qiskit_sfq.reports.ledger import Ledger

# These five are the whole error, by its cause.
SPLIT_KEYS = ("single_qubit_error", "two_qubit_error", "zz_error", "decay_error", "readout_error")
ERROR_KEYS = (
    *("coherent_error", "incoherent_error", "idle_error", "cz_error", "readout_error", "leakage"),
    *SPLIT_KEYS[:4],
    "crosstalk_error",
)


class _Sums:
    """Running sums for each qubit, and the logarithm of the product of its fidelities."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(width))

    def add(self, qubits: np.ndarray, errors: np.ndarray, *keys: str) -> None:
        summed = np.bincount(qubits.astype(int), errors, self.width)
        for key in keys:
            self.totals[key] += summed

    def multiply(self, qubits: np.ndarray, errors: np.ndarray, powers: np.ndarray | float = 1.0) -> None:
        self.add(qubits, powers * np.log(np.maximum(1 - errors, 1e-300)), "log_fidelity")


def qubit_errors(
    ledger: Ledger, gates: GateErrors, zz: Mapping[tuple[int, int], float]
) -> dict[int, dict[str, float]]:
    """``estimated_fidelity`` and ``ERROR_KEYS`` for each qubit. ``zz`` has each coupler's error."""
    sums = _Sums(max(ledger.qubits, default=0) + 1)
    _add_gates(sums, ledger, gates)
    _add_waits(sums, ledger)
    _add_events(sums, ledger)
    owners, errors = np.array(list(zz)).ravel(), np.repeat(list(zz.values()), 2)
    sums.add(owners, errors / 2, "zz_error", "coherent_error")
    sums.multiply(owners, errors, 0.5)
    return {
        qubit: {"estimated_fidelity": math.exp(sums.totals["log_fidelity"][qubit])}
        | {key: float(sums.totals[key][qubit]) for key in ERROR_KEYS}
        for qubit in ledger.qubits
    }


def _add_gates(sums: _Sums, ledger: Ledger, errors: GateErrors) -> None:
    driven = np.array([gate.slots[0].qubit for gate in ledger.gates])
    pairs = {row: g.play.qubits[1] for row, g in enumerate(ledger.gates) if g.slots[1:]}
    pair_rows = np.array(list(pairs), dtype=int)
    single_rows = np.delete(np.arange(len(driven)), pair_rows)
    for rows, qubits, share, cause in (
        (single_rows, driven[single_rows], 1.0, "single_qubit_error"),
        (pair_rows, driven[pair_rows], 0.5, "two_qubit_error"),
        (pair_rows, np.array(list(pairs.values())), 0.5, "two_qubit_error"),
    ):
        total, coherent = errors.infidelity[rows], errors.coherent[rows]
        sums.add(qubits, share * coherent, cause, "coherent_error")
        sums.add(qubits, share * (total - coherent), "decay_error", "incoherent_error")
        sums.add(qubits, share * errors.crosstalk[rows], "crosstalk_error")
        sums.add(qubits, share * errors.leakage[rows], "leakage")
        sums.add(qubits, share * total * (cause == "two_qubit_error"), "cz_error")
        sums.multiply(qubits, total, share)


def _add_waits(sums: _Sums, ledger: Ledger) -> None:
    """A wait's error is decay, and the precession of a qubit that is not at its designed frequency."""
    rows = []
    for qubit, record in ledger.qubits.items():
        model, clock = ledger.hardware.qubit(qubit), ledger.chip.clock(qubit)
        for ticks, repeats in record.waits.items():
            time = clock.seconds(ticks)
            total = idle_error(model.transmon, time, model.detuning)
            drift = 2 / 3 * math.sin(math.pi * model.detuning * time) ** 2
            rows.append((qubit, repeats, total, min(drift, total)))
    qubits, counts, totals, drifts = np.array(rows, dtype=float).reshape(-1, 4).T
    sums.add(qubits, counts * totals, "idle_error")
    sums.add(qubits, counts * drifts, "single_qubit_error", "coherent_error")
    sums.add(qubits, counts * (totals - drifts), "decay_error", "incoherent_error")
    sums.multiply(qubits, totals, counts)


def _add_events(sums: _Sums, ledger: Ledger) -> None:
    stand_ins, readouts = [], []
    for name, on, _, _ in ledger.events:
        if name == "cz":
            stand_ins += [(qubit, ledger.hardware.cz_error(*on)) for qubit in on]
        elif name == "measure":
            readouts.append((on[0], sum(ledger.hardware.qubit(on[0]).readout_error) / 2))
    qubits, errors = np.array(stand_ins, dtype=float).reshape(-1, 2).T
    sums.add(qubits, errors / 2, "cz_error", "two_qubit_error", "incoherent_error")
    sums.multiply(qubits, errors, 0.5)
    qubits, errors = np.array(readouts, dtype=float).reshape(-1, 2).T
    sums.add(qubits, errors, "readout_error")
    sums.multiply(qubits, errors)
