"""The run option ``parameter_binds``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qiskit.circuit import ParameterVector, QuantumCircuit

from qiskit_sfq._support import checks


def bound_circuits(
    circuits: list[QuantumCircuit], binds: Sequence[Mapping[Any, Any]]
) -> Iterator[QuantumCircuit]:
    """Aer's form: for each circuit, a mapping from each parameter to a list of values."""
    if (
        not checks.is_list(binds)
        or len(binds) != len(circuits)
        or not all(isinstance(b, Mapping) for b in binds)
    ):
        raise ValueError(
            f"parameter_binds must be a list with one mapping for each of the {len(circuits)} circuits"
        )
    for circuit, bind in zip(circuits, binds):
        if not all(map(checks.is_list, bind.values())) or len(set(map(len, bind.values()))) > 1:
            raise ValueError(
                "parameter_binds must give all the parameters of a circuit lists of the same length"
            )
        if not bind:
            yield circuit
        for values in zip(*bind.values()):
            yield circuit.assign_parameters(_present(circuit, dict(zip(bind, values))))


def _present(circuit: QuantumCircuit, values: dict[Any, Any]) -> dict[Any, Any]:
    """The values of the circuit's own parameters. The transpiler may have removed others."""
    flat: dict[Any, Any] = {}
    for key, value in values.items():
        flat |= dict(zip(key, value, strict=True)) if isinstance(key, ParameterVector) else {key: value}
    return {key: value for key, value in flat.items() if circuit.has_parameter(key)}
