"""A gate's ticks in time, as the physics of a coupled chip sees them."""

from __future__ import annotations

from typing import NamedTuple


class Drive(NamedTuple):
    """Ticks from ``start`` on the first of ``qubits``. A second qubit is the target of a two-qubit gate."""

    start: int
    qubits: tuple[int, ...]
    bits: str
    rewound: tuple[int, ...] = (0, 0)
    """The ticks by which loops have turned each qubit's frame back."""

    @property
    def stop(self) -> int:
        return self.start + len(self.bits)
