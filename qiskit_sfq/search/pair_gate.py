"""What the search for a coupler's gate gives: the gate with its errors, or the reason that there is none."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit_sfq.physics.weyl import UnitaryPair
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule


@dataclass(frozen=True, eq=False, repr=False)
class PairGate:
    """A cross-resonance gate: kicks on one qubit of a pair that make a CZ between single-qubit unitaries.

    On the qubit levels the schedule makes about ``kron(*after) @ CZ @ kron(*before)``, in the lab frame
    and the dressed basis. The pair's first qubit is the most significant. The errors are simulated, with
    perfect single-qubit unitaries. Only ``chip_error`` counts the pair's other neighbours.
    """

    schedule: CrossResonanceSchedule
    """What the control qubit plays. The target plays nothing."""
    control: int
    """Which qubit is the control: 0 for the pair's first, or 1 for its second."""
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
        return (
            f"<PairGate: {self.duration * 1e9:.1f} ns, {self.schedule.kicks} kicks on the "
            f"{('first', 'second')[self.control]} qubit, {self.schedule.bits} bits, {on_chip}"
            f"the pair alone {self.total_error:.1e}, or {self.error:.1e} as designed without noise>"
        )


@dataclass(frozen=True)
class NoGate:
    """A coupler for which the search found no good gate."""

    cause: str
    """A sentence that says why."""
