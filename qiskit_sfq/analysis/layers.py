"""The layer error: the one figure by which a whole chip is judged."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary

from qiskit_sfq._support import checks
from qiskit_sfq._support.pages import Page, Printable, Table, duration_text
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import MAX_QUBITS
from qiskit_sfq.transpiler.plugin import LowerToSFQ

FORMAT_VERSION = 1
MAX_LAYERS = 1000
_CAUSES = {
    "single_qubit": "single-qubit gates, with their crosstalk",
    "two_qubit": "two-qubit gates, with their crosstalk",
    "zz": "ZZ that the compiler leaves",
    "decay": "decay and other noise",
}


@dataclass(frozen=True, repr=False)
class LayerError(Printable):
    """A layered circuit's error for each of its CZs, by cause, as the report estimates it."""

    single_qubit: float
    two_qubit: float
    zz: float
    decay: float
    layer_duration: float
    """The mean length of a layer, in s."""
    chain: tuple[int, ...]
    skipped: tuple[tuple[int, int], ...]
    """The edges of the chain that have J = 0, and so play no CZ."""

    @property
    def total(self) -> float:
        """The sum of the four causes."""
        return self.single_qubit + self.two_qubit + self.zz + self.decay

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data in SI units."""
        return {"format": "qiskit-sfq-layers", "version": FORMAT_VERSION, **asdict(self), "total": self.total}

    def _page(self) -> Page:
        rows = [[text, f"{getattr(self, name):.1e}"] for name, text in _CAUSES.items()]
        rows += [["all", f"{self.total:.1e}"], ["a layer's length", duration_text(self.layer_duration)]]
        notes = ["This is the report's estimate for a simulated chip, without readout error."]
        if self.skipped:
            notes.append(f"These edges have J = 0 and play no CZ: {', '.join(map(str, self.skipped))}.")
        heading = f"Layer error for each CZ, on a chain of {len(self.chain)} qubits"
        return Page(heading, [Table("", [], rows, 2)], notes)


def layer_error(
    backend: SFQBackend, chain: Iterable[int], *, layers: int = 8, optimization_level: int = 1, seed: int = 0
) -> LayerError:
    """The error for each CZ of a circuit in layers.

    Each layer has a random unitary on every qubit of the chain, then a CZ on every other edge, then a
    barrier. The edges alternate from layer to layer.

    Args:
        backend: The chip.
        chain: Two or more different qubits, each joined by a coupler to the next.
        layers: How many layers are played, from 2 to 1,000.
        optimization_level: As in ``transpile``. Level 0 leaves ZZ alone.
        seed: Chooses the unitaries.
    """
    check_backend(backend)
    qubits = checked_chain(backend.chip, chain)
    layers = checks.integer("layers", layers, 2, MAX_LAYERS)
    couplers = {edge: backend.chip.coupler(*edge) for edge in pairwise(qubits)}
    skipped = tuple(
        edge
        for edge, coupler in couplers.items()
        if coupler and coupler.strength == 0 and not coupler.tunable
    )
    if len(skipped) == len(couplers):
        raise ValueError("every edge of the chain has J = 0, so it can play no CZ")
    circuit = layered_circuit(qubits, layers, checks.integer("seed", seed), skipped)
    report = backend.report(LowerToSFQ(backend, optimization_level=optimization_level)(circuit))
    causes = {name: report._summed_errors[f"{name}_error"] / report.circuit["cz"] for name in _CAUSES}
    return LayerError(
        **causes, layer_duration=report.circuit["duration"] / layers, chain=qubits, skipped=skipped
    )


def layered_circuit(
    chain: tuple[int, ...], layers: int, seed: int, skipped: tuple[tuple[int, int], ...] = ()
) -> QuantumCircuit:
    """The circuit of :func:`layer_error`, on the chip's own qubits."""
    circuit, rng, edges = QuantumCircuit(max(chain) + 1), np.random.default_rng(seed), list(pairwise(chain))
    for layer in range(layers):
        for qubit in chain:
            circuit.unitary(random_unitary(2, seed=rng), [qubit])
        for edge in edges[layer % 2 :: 2]:
            if edge not in skipped:
                circuit.cz(*edge)
        circuit.barrier(*chain)
    return circuit


def check_backend(value: object) -> None:
    if not isinstance(value, SFQBackend):
        raise TypeError(f"backend must be an SFQBackend, got {value!r}; for a chip use SFQBackend(chip=chip)")


def checked_chain(chip: Chip, chain: Iterable[int]) -> tuple[int, ...]:
    last = (chip.num_qubits or MAX_QUBITS) - 1
    qubits = tuple(checks.integer("a qubit in chain", qubit, 0, last) for qubit in checks.as_list(chain))
    if len(qubits) < 2 or len(set(qubits)) < len(qubits):
        raise ValueError(f"chain must name two or more different qubits, got {list(qubits)}")
    for first, second in pairwise(qubits):
        if chip.coupler(first, second) is None:
            raise ValueError(
                f"qubits {first} and {second} follow each other in the chain, but have no coupler"
            )
    return qubits
