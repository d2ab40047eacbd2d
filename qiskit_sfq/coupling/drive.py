"""A gate's ticks in time, as the physics of a coupled chip sees them."""

from __future__ import annotations

from typing import Any, NamedTuple


class Staircase(NamedTuple):
    """What a flux gate plays on its coupler."""

    levels: tuple[int, ...]
    """The number of steps above idle on every tick."""
    flux_step: float
    """As designed, in flux quanta."""


Played = str | Staircase
"""What makes a gate: kicks on its first qubit, or flux on the coupler of its two."""


def played_by(schedule: Any) -> Played:
    """What any kind of schedule plays."""
    if hasattr(schedule, "flux_step"):
        return Staircase(tuple(schedule.levels.tolist()), schedule.flux_step)
    return str(schedule.bitstream)


class Drive(NamedTuple):
    """Ticks from ``start`` on the first of ``qubits``. A second qubit is the target of a two-qubit gate."""

    start: int
    qubits: tuple[int, ...]
    bits: str
    rewound: tuple[int, ...] = (0, 0)
    """The ticks by which loops have turned each qubit's frame back."""
    flux: Staircase | None = None
    """For a flux gate, whose ``bits`` are all 0."""

    @classmethod
    def of(
        cls, start: int, qubits: tuple[int, ...], schedule: Any, rewound: tuple[int, ...] = (0, 0)
    ) -> Drive:
        """The ticks of any kind of schedule."""
        played = played_by(schedule)
        return cls(start, qubits, schedule.bitstream, rewound, None if isinstance(played, str) else played)

    @property
    def stop(self) -> int:
        return self.start + len(self.bits)

    @property
    def played(self) -> Played:
        return self.flux or self.bits

    @property
    def control(self) -> int | None:
        """The qubit that gets a two-qubit gate's train of kicks, if there is one."""
        return self.qubits[0] if len(self.qubits) == 2 and not self.flux else None
