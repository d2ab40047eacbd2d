"""A circuit's errors, summed for each gate, each coupler and each qubit."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qiskit_sfq.coupling.channel import ErrorChannel, estimated_channel
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.reports.amplitudes import Interference, interference
from qiskit_sfq.reports.errors import TimedError, circuit_errors
from qiskit_sfq.reports.ledger import Ledger

# These five are the whole error, by its cause.
SPLIT_KEYS = ("single_qubit_error", "two_qubit_error", "zz_error", "decay_error", "readout_error")
ERROR_KEYS = (
    *("coherent_error", "incoherent_error", "idle_error", "cz_error", "readout_error", "leakage"),
    *SPLIT_KEYS[:4],
    "crosstalk_error",
)
_DECAY = ("decay_error", "incoherent_error")
# For each cause, the keys that count its coherent part, the rest of it, and all of it.
_KEYS = {
    "gate": (("single_qubit_error", "coherent_error"), _DECAY, ()),
    "wait": (("single_qubit_error", "coherent_error"), _DECAY, ("idle_error",)),
    "pair": (("two_qubit_error", "coherent_error"), _DECAY, ("cz_error",)),
    "stand-in": ((), ("two_qubit_error", "incoherent_error"), ("cz_error",)),
    "zz": (("zz_error", "coherent_error"), (), ()),
    "readout": ((), (), ("readout_error",)),
}


class Sums(NamedTuple):
    gates: list[ErrorChannel]
    """For each of the ledger's gates, with all that its neighbours add."""
    zz: dict[tuple[int, ...], float]
    """The error that each coupler between qubits in use adds to the whole circuit."""
    qubits: dict[int, dict[str, float]]
    """``estimated_fidelity`` and ``ERROR_KEYS``."""
    interference: Interference
    """What adding amplitudes has changed in those."""
    plain: dict[str, float]
    """``ERROR_KEYS`` for all qubits without that change, as a mean for one gate needs them."""

    @property
    def total(self) -> float:
        return sum(own[key] for own in self.qubits.values() for key in SPLIT_KEYS)


def gate_channels(errors: Sequence[TimedError]) -> list[ErrorChannel]:
    """For each gate, its own error and all that its neighbours add."""
    gates: dict[int, ErrorChannel] = {}
    for _, channel, gate in errors:
        if gate is not None:
            gates[gate] = gates[gate].then(channel) if gate in gates else channel
    return list(gates.values())


def summed_errors(ledger: Ledger, qubits: Iterable[int]) -> Sums:
    """The ledger must hold one history."""
    errors = circuit_errors(ledger)
    gates, others = gate_channels(errors), []
    kept: dict[tuple[int, ...], float] = {}
    if ledger.hardware.is_coupled:
        kept |= dict.fromkeys(couplings_among(ledger.hardware.actual, set(ledger.program.active)), 1.0)
    for channel in (error.channel for error in errors if error.gate is None):
        if channel.cause == "zz":
            kept[channel.qubits] *= channel.process_fidelity
        else:
            others.append(channel)
    zz = [estimated_channel("zz", pair, 1 - fidelity) for pair, fidelity in kept.items()]
    by_qubit, change = _by_qubit([*gates, *others, *zz], qubits), interference(ledger, errors)
    plain = {key: sum(own[key] for own in by_qubit.values()) for key in ERROR_KEYS}
    for (cause, on), added in change.added.items():
        for own in (by_qubit[qubit] for qubit in on):
            own["estimated_fidelity"] = min(own["estimated_fidelity"] * math.exp(-added / len(on)), 1.0)
            for key in (*_KEYS[cause][0], *_KEYS[cause][2]):
                own[key] = max(own[key] + added / len(on), 0.0)
    for qubit, added in change.leakage.items():
        by_qubit[qubit]["leakage"] = max(by_qubit[qubit]["leakage"] + added, 0.0)
    return Sums(gates, {channel.qubits: channel.infidelity for channel in zz}, by_qubit, change, plain)


def _by_qubit(channels: list[ErrorChannel], qubits: Iterable[int]) -> dict[int, dict[str, float]]:
    """A qubit takes half of each error that it shares, so that the rows add up to the circuit."""
    alike = defaultdict[tuple[str, tuple[int, ...]], list[float]](list)
    for one in channels:
        alike[one.cause, one.qubits].extend((one.infidelity, one.coherent, one.leakage, one.crosstalk))
    sums = {qubit: {"estimated_fidelity": 1.0} | dict.fromkeys(ERROR_KEYS, 0.0) for qubit in qubits}
    for (cause, on), figures in alike.items():
        columns = np.reshape(figures, (-1, 4))
        total, coherent, leakage, crosstalk = (columns.sum(axis=0) / len(on)).tolist()
        fidelity = math.exp(np.log(np.maximum(1 - columns[:, 0], 1e-300)).sum() / len(on))
        parts = zip((coherent, total - coherent, total), _KEYS[cause])
        added = {key: part for part, keys in parts for key in keys}
        for own in (sums[qubit] for qubit in on):
            own["estimated_fidelity"] *= fidelity
            for key, part in (added | {"leakage": leakage, "crosstalk_error": crosstalk}).items():
                own[key] += part
    return sums
