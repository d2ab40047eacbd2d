"""Checking the arguments that describe a chip, each of which may be one value or one for each qubit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit.transpiler import CouplingMap

from qiskit_sfq import _checks

MAX_QUBITS = 100_000
_CHIP_ARGUMENTS = (
    *("num_qubits", "transmon", "coupling_map", "actual_transmon", "readout_error"),
    *("cz_duration", "cz_error", "measure_duration", "engine"),
)


def chip_arguments(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a backend's arguments that do not depend on how it drives its qubits."""
    return {name: arguments[name] for name in _CHIP_ARGUMENTS}


def is_list(value: Any) -> bool:
    return isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 0)


def check_coupling(
    coupling_map: CouplingMap | Iterable[Iterable[int]] | None,
) -> list[tuple[int, int]] | None:
    """The couplings in both directions, since CZ has none."""
    if coupling_map is None:
        return None
    edges: set[tuple[int, int]] = set()
    for edge in coupling_map.get_edges() if isinstance(coupling_map, CouplingMap) else coupling_map:
        pair = (
            [_checks.integer("a qubit in coupling_map", q) for q in edge]
            if isinstance(edge, Iterable)
            else []
        )
        if len(set(pair)) != 2 or len(pair) != 2:
            raise ValueError(f"coupling_map must hold pairs of different qubits, got {edge!r}")
        edges |= {(pair[0], pair[1]), (pair[1], pair[0])}
    return sorted(edges)


def count_qubits(
    num_qubits: int | None, edges: list[tuple[int, int]] | None, per_qubit: dict[str, Any]
) -> int | None:
    """The chip's size, on which all the arguments must agree; None if it has as many qubits as needed."""
    sizes = {name: len(value) for name, value in per_qubit.items() if is_list(value)}
    if num_qubits is not None:
        sizes = {"num_qubits": _checks.integer("num_qubits", num_qubits, 1, MAX_QUBITS)} | sizes
    if len(set(sizes.values())) > 1 or 0 in sizes.values():
        said = ", ".join(f"{name} gives {size}" for name, size in sizes.items())
        raise ValueError(f"the arguments must agree on a number of qubits above zero: {said}")
    coupled = max(max(edge) for edge in edges) + 1 if edges else None
    count = next(iter(sizes.values()), coupled)
    if count and coupled and coupled > min(count, MAX_QUBITS):
        raise ValueError(
            f"coupling_map names qubit {coupled - 1}, but there are only {min(count, MAX_QUBITS)} qubits"
        )
    return count


def each(value: Any, count: int | None) -> list[Any]:
    """One value for each qubit."""
    return list(value) if is_list(value) else [value] * (count or 1)


def check_readout(error: Any) -> tuple[float, float]:
    """The chances of reading 1 for 0 and of reading 0 for 1."""
    pair = list(error) if is_list(error) else [error, error]
    if len(pair) != 2:
        raise ValueError(f"a qubit's readout_error must be a number or a pair, got {error!r}")
    return _checks.real("readout_error", pair[0], 0, 1), _checks.real("readout_error", pair[1], 0, 1)
