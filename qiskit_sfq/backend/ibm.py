"""Reading qubits and couplings from an IBM backend."""

from __future__ import annotations

import warnings
from typing import Any

from qiskit.providers import BackendV2

from qiskit_sfq.physics.transmon import Transmon

_EXAMPLES = {"frequency": "5e9", "anharmonicity": "-310e6"}


def read_device(backend: BackendV2, frequency: float | None, anharmonicity: float | None) -> dict[str, Any]:
    """The ``transmon`` and ``coupling_map`` arguments that describe ``backend``."""
    if not isinstance(backend, BackendV2) or not backend.num_qubits:
        raise TypeError(f"backend must be a BackendV2 with a number of qubits, got {backend!r}")
    rows = [_qubit_values(backend, qubit) for qubit in range(backend.num_qubits)]
    fallbacks: dict[str, Any] = {"frequency": frequency, "anharmonicity": anharmonicity}
    if lacking := [
        name for name, value in fallbacks.items() if value is None and not all(r[name] for r in rows)
    ]:
        count = sum(not all(row[name] for name in lacking) for row in rows)
        example = ", ".join(f"{name}={_EXAMPLES[name]}" for name in lacking)
        raise ValueError(
            f"{backend.name} gives no {' or '.join(lacking)} for {count} of its {len(rows)} qubits; "
            f"say what to assume, such as from_backend(backend, {example})"
        )
    if too_long := [row for row in rows if row["t1"] and row["t2"] and row["t2"] > 2 * row["t1"]]:
        warnings.warn(
            f"{len(too_long)} qubits of {backend.name} report T2 > 2 T1; they get T2 = 2 T1", stacklevel=3
        )
        for row in too_long:
            row["t2"] = 2 * row["t1"]
    if unknown := sum(not (row["t1"] and row["t2"]) for row in rows):
        warnings.warn(
            f"{unknown} qubits of {backend.name} lack T1 or T2; they get no such decay", stacklevel=3
        )
    transmons = []
    for qubit, row in enumerate(rows):
        values: dict[str, Any] = {name: value or fallbacks.get(name) for name, value in row.items()}
        try:
            transmons.append(Transmon(**values))
        except ValueError as error:
            raise ValueError(f"qubit {qubit} of {backend.name}: {error}") from None
    return {"transmon": transmons, "coupling_map": backend.coupling_map}


def _qubit_values(backend: BackendV2, qubit: int) -> dict[str, Any]:
    # The Target has no place for the anharmonicity, so it comes from the calibration data.
    calibration = backend.properties() if hasattr(backend, "properties") else None
    calibrated = (
        {name.lower(): entry[0] for name, entry in calibration.qubit_property(qubit).items()}
        if calibration
        else {}
    )
    listed = backend.target.qubit_properties[qubit] if backend.target.qubit_properties else None
    return {name: calibrated.get(name) or getattr(listed, name, None) for name in (*_EXAMPLES, "t1", "t2")}
