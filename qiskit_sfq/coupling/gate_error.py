"""The one model of a gate's error on its chip: a channel for its own qubits, and one for each spectator.

The report, ``left_out_error``, ``chip_error`` and the diagnosis all add up these channels. They differ only
in what they know of a spectator, and in whether its rotations and ZZ (``shifts.py``) are counted elsewhere.

For ``chip_error`` a spectator may be in any state, and takes part in its own B only (``crosstalk.py``). With
the pair's own error E, the process fidelity of the pair and all its spectators is therefore

    |Tr(E Π M_s)|² / 16,    M_s = Tr_s B_s / 2,

in which the phases from different spectators add as amplitudes.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.channel import (
    TO_PROCESS,
    ErrorChannel,
    average_error,
    coherent_channel,
    estimated_channel,
    traced_channel,
)
from qiskit_sfq.coupling.crosstalk import spectators
from qiskit_sfq.coupling.drive import Played
from qiskit_sfq.coupling.pair_model import added_by_spectator, pair_model
from qiskit_sfq.coupling.shifts import gate_shifts
from qiskit_sfq.physics.weyl import nearest_unitary


def pair_channel(chip: Chip, qubits: tuple[int, ...], played: Played, ideal: np.ndarray) -> ErrorChannel:
    """The error of a pair alone. ``ideal`` is in the lab frame, with the first qubit the most significant."""
    block, shares, noise, _ = pair_model(chip, qubits, played).own()
    own = coherent_channel("pair", qubits, ideal.conj().T @ block, shares)
    return own._replace(
        infidelity=own.coherent + noise * (1 - own.coherent),
        process_fidelity=own.process_fidelity * max(1 - TO_PROCESS * noise, 0.0),
    )


def spectator_channel(
    chip: Chip,
    qubits: tuple[int, ...],
    played: Played,
    spectator: int,
    *,
    is_used: bool,
    with_shifts: bool = True,
) -> ErrorChannel:
    """What one spectator adds to a gate.

    One that ``is_used`` may be in any state, and any other starts in 0. Without shifts, a two-qubit gate's
    channel lacks the rotations and the ZZ that a compiler can undo, and that a report follows apart.
    """
    block, shares = added_by_spectator(chip, qubits, spectator, played)
    if len(qubits) == 2 and not with_shifts:
        left = expm(-1j * gate_shifts(chip, qubits[0], qubits[1], played)[spectator].unexplained[is_used])
        undo = [nearest_unitary(block[:, level, :, level]).conj().T @ left for level in (0, 1)]
        block = np.einsum("asbt,tbc->asct", block, undo)
    block, on = block.reshape(2 * len(block), -1), (*qubits, spectator)
    return coherent_channel("spectator", on, block, shares) if is_used else traced_channel(on, block, shares)


class PairGateError(NamedTuple):
    """Sums over a two-qubit gate's channels."""

    alone: ErrorChannel
    coherent: float
    """With the spectators too, but without decay and jitter."""
    total: float
    """With everything."""
    compiled: float
    """Without the single-qubit rotations from spectators, which the compiler undoes."""
    lasting: dict[int, float]
    """For each spectator, what is neither such a rotation nor ZZ: mostly changes of level."""
    zz: float
    """The part of ``compiled`` that is ZZ with the spectators."""


def pair_gate_error(chip: Chip, qubits: tuple[int, ...], played: Played, ideal: np.ndarray) -> PairGateError:
    """The arguments are those of :func:`pair_channel`."""
    alone, lasting, zz = pair_channel(chip, qubits, played, ideal), {}, 0.0
    miss, kept = np.asarray(alone.block), 1 - alone.leakage
    for other in spectators(chip, *qubits):
        whole = spectator_channel(chip, qubits, played, other, is_used=True)
        miss = miss @ np.einsum("asbs->ab", np.asarray(whole.block).reshape(4, 2, 4, 2)) / 2
        kept *= 1 - whole.leakage
        lasting[other] = spectator_channel(chip, qubits, played, other, is_used=True, with_shifts=False)
        shift = gate_shifts(chip, qubits[0], qubits[1], played)[other]
        zz += shift.zz_along**2 + shift.zz_across**2
    coherent = average_error(abs(miss.trace()) ** 2 / 16, 1 - kept, 4)
    total = 1 - (1 - coherent) * (1 - alone.infidelity) / max(1 - alone.coherent, 1e-300)
    of_zz = estimated_channel("zz", qubits, zz)
    compiled = reduce(ErrorChannel.then, [*lasting.values(), of_zz], alone)
    errors = {other: channel.infidelity for other, channel in lasting.items()}
    return PairGateError(alone, coherent, total, min(compiled.infidelity, total), errors, of_zz.infidelity)
