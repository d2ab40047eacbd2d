"""How time passes: the part of a simulation that knows the physics, and the method that names it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from qiskit_sfq.simulation.actions import Action, Matrix

if TYPE_CHECKING:
    from qiskit_sfq.program.operations import Operation, Program
    from qiskit_sfq.program.timeline import Slot, Timeline
    from qiskit_sfq.simulation.hardware import Hardware

E = TypeVar("E", bound="Evolution")


class Size(NamedTuple):
    """Two errors, as means over states: one that a simulation holds, and one that it leaves out."""

    held: float = 0.0
    missed: float = 0.0


@dataclass(frozen=True)
class Method:
    """How one circuit is simulated, and what that approximates."""

    name: str
    levels: int
    qubits: tuple[int, ...]
    """The qubit at each site of the state, in rising order. They include all the active ones."""
    evolution: Callable[[Program, Hardware, Method], Evolution]
    """Makes the evolution. It must pickle, as a class or a ``partial`` of one does."""
    approximations: tuple[str, ...] = ()
    leakage: str = "full"
    work: float = 0.0
    """The evolution's own multiplications in one history, beyond a gate for each operation."""
    coupling: str | None = None
    """``exact`` or ``fast``, if coupled qubits are simulated together."""
    aer_options: dict[str, Any] = field(default_factory=dict)
    size: Size = Size()
    """What is known before the run of the coherent errors that coupling causes."""
    omissions: tuple[str, ...] = ()
    """Those of the approximations that a warning should name."""
    fallback: Method | None = None
    """A slower method, for when this one turns out to miss much."""

    def noting(self, *approximations: str) -> Method:
        """The same method with more approximations listed."""
        return replace(self, approximations=(*self.approximations, *approximations))

    def omitting(self, note: str) -> Method:
        """The same, for an approximation that a warning should name."""
        return replace(self.noting(note), omissions=(*self.omissions, note))


class Evolution(ABC):
    """Turns timed operations into actions on the state, which is in the lab frame.

    The interpreter does the rest: control flow, chance, measurement, reset and the stand-in CZ.
    The iterables that are returned may be lazy, but must not depend on later changes to the evolution.
    """

    def __init__(self, program: Program, hardware: Hardware, method: Method) -> None:
        self.hardware, self.levels = hardware, method.levels
        self.site = {qubit: site for site, qubit in enumerate(method.qubits)}
        self.when_read: dict[int, np.ndarray] = {}
        """The populations of each site that went on evolving after its final measurement, as it was read."""
        self.rewound_when_read: dict[int, int] = {}
        """How far loops had turned each qubit's frame back by its final measurement."""

    @abstractmethod
    def copy(self: E) -> E:
        """An independent one, for shots that chance has parted from the others."""

    @abstractmethod
    def note(self, operation: Operation, slots: list[Slot]) -> Iterable[Action]:
        """Take in each operation as it is placed, and give whatever must act on the state before it does.

        Pulses and waits may be held back, but a CZ, a reset and a measurement that is not final act at once,
        so their qubits must be brought up to the starts of their slots.
        """

    @abstractmethod
    def finish(self, timeline: Timeline) -> Iterable[Action]:
        """Give all that is left, up to the end of the circuit or to each qubit's final measurement."""

    @abstractmethod
    def tick(self, qubit: int) -> int:
        """The tick at which :meth:`finish` left a qubit, which fixes its rotating frame."""

    def size(self) -> Size:
        """What its approximate steps have held and missed so far, in all its copies."""
        return Size()

    def to_circuit_frame(self, timeline: Timeline) -> Iterable[Action]:
        """The Z rotations that take the finished state from the lab frame to the circuit's."""
        for qubit, site in self.site.items():
            rewound = timeline.rewound.get(qubit, 0)
            later = rewound - self.rewound_when_read.get(qubit, rewound)
            phases = timeline.frame_phases(qubit, self.tick(qubit) + later, self.levels)
            if (phases != 1).any():
                yield Matrix((site,), np.diag(phases))
