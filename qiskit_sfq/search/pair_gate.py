"""What the search for a coupler's gate gives: the gate with its errors, or the reason that there is none."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from qiskit_sfq._support.files import open_document, save_document
from qiskit_sfq.physics.weyl import UnitaryPair
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule
from qiskit_sfq.schedules.flux import FluxSchedule

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class PairGate:
    """A CZ between single-qubit unitaries: kicks on one qubit of a pair, or flux on its tunable coupler.

    On the qubit levels the schedule makes about ``kron(*after) @ CZ @ kron(*before)``, in the lab frame
    and the dressed basis. The pair's first qubit is the most significant. The errors are simulated, with
    perfect single-qubit unitaries. Only ``chip_error`` counts the pair's other neighbours.
    """

    schedule: CrossResonanceSchedule | FluxSchedule
    """What the control qubit or the tunable coupler plays. The rest play nothing."""
    control: int
    """Which qubit is the control: 0 for the pair's first, or 1 for its second. With flux, the upper one."""
    before: UnitaryPair
    """A 2 by 2 unitary for each qubit of the pair."""
    after: UnitaryPair
    """A 2 by 2 unitary for each qubit of the pair."""
    error: float
    """One minus the average gate fidelity of the pair alone, as designed, with no noise."""
    leakage: float
    """The part of ``error`` that is population left outside the qubit levels."""
    total_error: float
    """The error of the pair alone on the real chip, with its drift, decay and noisy kicks."""
    chip_error: float | None = None
    """The gate's error on the real chip: ``total_error``, with crosstalk and ZZ through the other
    neighbours of both qubits. ``backend.two_qubit_gate`` fills it in."""

    @property
    def duration(self) -> float:
        """The length in s."""
        return self.schedule.duration

    def __repr__(self) -> str:
        on_chip = "" if self.chip_error is None else f"error on its chip {self.chip_error:.1e}; "
        played = (
            f"{self.schedule.steps} flux steps of {self.schedule.flux_step:g}"
            if isinstance(self.schedule, FluxSchedule)
            else f"{self.schedule.kicks} kicks on the {('first', 'second')[self.control]} qubit"
        )
        return (
            f"<PairGate: {self.duration * 1e9:.1f} ns, {played}, {self.schedule.bits} bits, {on_chip}"
            f"the pair alone {self.total_error:.1e}, or {self.error:.1e} as designed without noise>"
        )


@dataclass(frozen=True)
class NoGate:
    """A coupler for which the search found no good gate."""

    cause: str
    """A sentence that says why."""


def save_outcome(found: Sequence[Any] | NoGate, path: Path, kind: str, version: int, key: str) -> None:
    """Write the finalists of the search whose request has this key, or why it has none."""
    cause, gates = (found.cause, []) if isinstance(found, NoGate) else (None, [f.to_dict() for f in found])
    save_document(path, kind, version, {"key": key, "cause": cause, "gates": gates})


def load_outcome(
    path: Path, kind: str, versions: Collection[int], key: str, parse: Callable[[Any], T]
) -> list[T] | NoGate:
    """The inverse of :func:`save_outcome`."""
    with open_document(path, kind, versions) as document:
        if document["key"] != key:
            raise ValueError("it is for another pair")
        if not document["gates"] and not isinstance(document["cause"], str):
            raise ValueError("it has neither a gate nor a cause")
        return [parse(gate) for gate in document["gates"]] or NoGate(document["cause"])
