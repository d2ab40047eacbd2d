"""What the search for a coupler's gate gives: the gate with its errors, or the reason that there is none."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit_sfq.physics.weyl import UnitaryPair
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule


@dataclass(frozen=True, eq=False, repr=False)
class PairGate:
    """A cross-resonance gate: kicks on one qubit of a pair that make a CZ between single-qubit unitaries.

    On the qubit levels the schedule makes about ``kron(*after) @ CZ @ kron(*before)``, in the lab frame
    and the dressed basis. The pair's first qubit is the most significant. The errors are simulated, for
    this pair alone and with perfect single-qubit unitaries.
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
    """One minus the average gate fidelity, with all levels and no decay."""
    leakage: float
    """The part of ``error`` that is population left outside the qubit levels."""
    total_error: float
    """``error`` with the pair's T1 and T2, which are taken to first order."""

    @property
    def duration(self) -> float:
        """The length in s."""
        return self.schedule.duration

    def __repr__(self) -> str:
        return (
            f"<PairGate: {self.duration * 1e9:.1f} ns, {self.schedule.kicks} kicks on the "
            f"{('first', 'second')[self.control]} qubit, {self.schedule.bits} bits, error {self.error:.1e} "
            f"(leakage {self.leakage:.1e}), with decay {self.total_error:.1e}>"
        )


@dataclass(frozen=True)
class NoGate:
    """A coupler for which the search found no good gate."""

    cause: str
    """A sentence that says why."""
