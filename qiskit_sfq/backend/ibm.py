"""Reading qubits and couplings from an IBM backend."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

from qiskit.providers import BackendV2

from qiskit_sfq._support import checks
from qiskit_sfq.backend.arguments import Numbers
from qiskit_sfq.physics.transmon import Transmon

_EXAMPLES = {"frequency": "5e9", "anharmonicity": "-310e6"}


def read_device(
    backend: BackendV2,
    frequency: Numbers | None,
    anharmonicity: Numbers | None,
    qubits: Iterable[int] | None,
    with_couplings: bool,
    with_readout: bool,
) -> dict[str, Any]:
    """The arguments of an ``SFQBackend`` that describe some of ``backend``."""
    if not isinstance(backend, BackendV2) or not backend.num_qubits:
        raise TypeError(f"backend must be a BackendV2 with a number of qubits, got {backend!r}")
    listed = range(backend.num_qubits) if qubits is None else checks.as_list(qubits)
    chosen = [checks.integer("a qubit in qubits", qubit, 0, backend.num_qubits - 1) for qubit in listed]
    if not chosen or len(set(chosen)) < len(chosen):
        raise ValueError(f"qubits must name one or more different qubits, got {chosen}")
    number = {qubit: index for index, qubit in enumerate(chosen)}
    device: dict[str, Any] = {"transmon": _transmons(backend, chosen, frequency, anharmonicity)}
    edges = [edge for edge in backend.coupling_map or () if set(edge) <= number.keys()]
    device["coupling_map"] = backend.coupling_map and [(number[a], number[b]) for a, b in edges]
    if with_couplings:
        device["couplings"] = _published(backend, edges, number)
    if with_readout:
        errors, durations = zip(*(_readout(backend, qubit) for qubit in chosen))
        device |= {"readout_error": list(errors), "measure_duration": max(durations)}
    return device


def _readout(backend: BackendV2, qubit: int) -> tuple[tuple[float, float], float]:
    """The chances of reading 1 for 0 and 0 for 1, and the time. A Target has only the mean of the two."""
    calibrated = _calibrated(backend, qubit)
    listed = backend.target["measure"].get((qubit,)) if "measure" in backend.target else None
    mean = calibrated.get("readout_error", getattr(listed, "error", None))
    up, down = calibrated.get("prob_meas1_prep0", mean), calibrated.get("prob_meas0_prep1", mean)
    duration = calibrated.get("readout_length") or getattr(listed, "duration", None)
    if up is None or down is None or not duration:
        raise ValueError(
            f"{backend.name} publishes no readout {'error' if duration else 'time'} for qubit {qubit}; "
            "leave out published_readout, and give readout_error and measure_duration yourself"
        )
    return (up, down), duration


def _published(
    backend: BackendV2, edges: list[tuple[int, int]], number: dict[int, int]
) -> dict[tuple[int, int], float]:
    """J in Hz. A name such as jq_1011 could be split in several ways, so the edges say what to look for."""
    calibration = backend.properties() if hasattr(backend, "properties") else None
    entries = {entry.name: entry for entry in getattr(calibration, "general", ())}
    couplings = {}
    for low, high in map(sorted, edges):
        entry = entries.get(f"jq_{low}{high}") or entries.get(f"jq_{high}{low}")
        if entry is None or entry.unit != "GHz":
            raise ValueError(
                f"{backend.name} publishes no J for qubits {low} and {high}; give couplings yourself, "
                f"such as {{({number[low]}, {number[high]}): 2e6}}"
            )
        couplings[number[low], number[high]] = entry.value * 1e9
    if not any(couplings.values()) and len(edges) > 1:
        raise ValueError(f"{backend.name} publishes J = 0 for every pair; give couplings yourself")
    return couplings


def _transmons(
    backend: BackendV2, qubits: list[int], frequency: Numbers | None, anharmonicity: Numbers | None
) -> list[Transmon]:
    rows = [_qubit_values(backend, qubit) for qubit in qubits]
    fallbacks: dict[str, Any] = {"frequency": frequency, "anharmonicity": anharmonicity}
    for name, value in fallbacks.items():
        if checks.is_list(value) and len(value) != len(qubits):
            raise ValueError(f"{name} has {len(value)} values, and {len(qubits)} qubits are taken")
    if lacking := [
        name for name, value in fallbacks.items() if value is None and not all(r[name] for r in rows)
    ]:
        count = sum(not all(row[name] for name in lacking) for row in rows)
        example = ", ".join(f"{name}={_EXAMPLES[name]}" for name in lacking)
        raise ValueError(
            f"{backend.name} gives no {' or '.join(lacking)} for {count} of its {len(rows)} qubits; "
            f"say what to assume, such as from_backend(backend, {example}). A list gives one value for "
            "each qubit, as couplings need: neighbours of one frequency have no two-qubit gate"
        )
    if too_long := [row for row in rows if row["t1"] and row["t2"] and row["t2"] > 2 * row["t1"]]:
        warnings.warn(
            f"{len(too_long)} qubits of {backend.name} report T2 > 2 T1; they get T2 = 2 T1", stacklevel=4
        )
        for row in too_long:
            row["t2"] = 2 * row["t1"]
    if unknown := sum(not (row["t1"] and row["t2"]) for row in rows):
        warnings.warn(
            f"{unknown} qubits of {backend.name} lack T1 or T2; they get no such decay", stacklevel=4
        )
    transmons = []
    for index, (qubit, row) in enumerate(zip(qubits, rows)):
        assumed = {
            name: value[index] if checks.is_list(value) else value for name, value in fallbacks.items()
        }
        values: dict[str, Any] = {name: value or assumed.get(name) for name, value in row.items()}
        try:
            transmons.append(Transmon(**values))
        except ValueError as error:
            raise ValueError(f"qubit {qubit} of {backend.name}: {error}") from None
    return transmons


def _calibrated(backend: BackendV2, qubit: int) -> dict[str, Any]:
    calibration = backend.properties() if hasattr(backend, "properties") else None
    entries = calibration.qubit_property(qubit) if calibration else {}
    return {name.lower(): entry[0] for name, entry in entries.items()}


def _qubit_values(backend: BackendV2, qubit: int) -> dict[str, Any]:
    # The Target has no place for the anharmonicity, so it comes from the calibration data.
    calibrated = _calibrated(backend, qubit)
    listed = backend.target.qubit_properties[qubit] if backend.target.qubit_properties else None
    return {name: calibrated.get(name) or getattr(listed, name, None) for name in (*_EXAMPLES, "t1", "t2")}
