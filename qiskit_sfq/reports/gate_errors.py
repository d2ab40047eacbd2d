"""Each gate's distance from its ideal, on the real chip.

A gate's ideal T is in the circuit's frame. If Z rotations by a and b take the played state into that
frame before and after the gate, then what is played should be RZ(−b) · T · RZ(a).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.physics.channels import truncate
from qiskit_sfq.physics.measures import channel_error, unitary_error
from qiskit_sfq.program.operations import Play
from qiskit_sfq.program.passes import Placed
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.synthesis.su2 import as_matrix

_GATES_AT_ONCE = 4096


@dataclass
class GateErrors:
    """Columns with a row for each of a ledger's gates."""

    infidelity: np.ndarray
    process_fidelity: np.ndarray
    leakage: np.ndarray
    coherent: np.ndarray
    """The error without decay and jitter."""
    distance: np.ndarray
    """A bound on how far the coherent error can move any state."""
    crosstalk: np.ndarray
    """The part of the error, and of its coherent part, that comes through coupled neighbours."""

    @classmethod
    def zeros(cls, count: int) -> GateErrors:
        return cls(*(np.zeros(count) for _ in fields(cls)))

    def copy_row(self, source: int, row: int) -> None:
        for column in vars(self).values():
            column[row] = column[source]


def single_qubit_errors(ledger: Ledger) -> GateErrors:
    """The errors of the single-qubit gates, each on its own qubit. The other rows are left at zero."""
    errors, played = GateErrors.zeros(len(ledger.gates)), _PlayedBlocks(ledger)
    rows = [row for row, gate in enumerate(ledger.gates) if len(gate.slots) == 1]
    batches = [rows[first : first + _GATES_AT_ONCE] for first in range(0, len(rows), _GATES_AT_ONCE)]
    for batch in with_progress(batches, len(batches), "Gate errors"):
        gates = [ledger.gates[row] for row in batch]
        ideals, (blocks, channels) = _ideals_as_played(gates, ledger), played.of(gates)
        coherent = unitary_error(blocks, ideals)
        total = coherent if channels is None else channel_error(channels, ideals)
        errors.infidelity[batch], errors.coherent[batch] = total.infidelity, coherent.infidelity
        errors.process_fidelity[batch] = np.clip(total.process_fidelity, 0, 1)
        errors.leakage[batch] = total.leakage
        errors.distance[batch] = operator_distance(coherent.process_fidelity, 2)
    return errors


def operator_distance(process_fidelity: np.ndarray | float, dimension: int) -> np.ndarray:
    """The Frobenius distance between a gate and its ideal, at the best global phase."""
    return np.sqrt(np.maximum(2 * dimension * (1 - np.sqrt(process_fidelity)), 0))


def _aim(play: Play) -> np.ndarray:
    """A deliberate correction is no error of its gate. It is booked against the ZZ that it undoes."""
    return play.ideal if play.correction is None else as_matrix(play.correction) @ play.ideal


def _ideals_as_played(gates: Sequence[Placed], ledger: Ledger) -> np.ndarray:
    before = after = np.array([gate.slots[0].frame for gate in gates])
    if ledger.chip.clock_frequency is not None:
        precession = ledger.chip.rotating_frame
        before = np.array([precession(slot.qubit, slot.frame_tick) for _, (slot,), *_ in gates])
        after = np.array([precession(g.slots[0].qubit, g.slots[0].frame_tick + g.play.ticks) for g in gates])
    ideals = np.array([_aim(gate.play) for gate in gates], dtype=complex)
    ideals[:, :, 1] *= np.exp(1j * before)[:, None]
    ideals[:, 1, :] *= np.exp(-1j * after)[:, None]
    return ideals


class _PlayedBlocks:
    """What each distinct pulse does to the qubit levels: as a matrix, and with any noise as a channel."""

    def __init__(self, ledger: Ledger) -> None:
        self._hardware = ledger.hardware
        self._noisy = any(self._hardware.qubit(qubit).is_noisy for qubit in ledger.qubits)
        # By identity, which is quick, and safe because the ledger holds every pulse.
        self._blocks: dict[tuple[int, int], np.ndarray] = {}
        self._channels: dict[tuple[int, int], np.ndarray] = {}

    def of(self, gates: Sequence[Placed]) -> tuple[np.ndarray, np.ndarray | None]:
        keys = []
        for gate in with_progress(gates, len(gates), "Gate errors"):
            model, pulse = self._hardware.qubit(gate.slots[0].qubit), gate.slots[0].pulse
            keys.append(key := (id(model), id(pulse)))
            if key not in self._blocks and pulse is not None:
                self._blocks[key] = model.unitary(pulse)[:2, :2].copy()
                if self._noisy:
                    self._channels[key] = truncate(model.channel(pulse), 2)
        channels = np.array([self._channels[key] for key in keys]) if self._noisy else None
        return np.array([self._blocks[key] for key in keys]), channels
