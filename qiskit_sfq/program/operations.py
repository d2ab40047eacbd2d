"""A lowered circuit as plain operations on numbered qubits and bits.

Nothing here refers to the Qiskit circuit, so editing that later cannot change a result.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeGuard

import numpy as np

from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.program.classical import Expression, Place
from qiskit_sfq.schedules.kinds import AnyPlayed
from qiskit_sfq.synthesis.su2 import SU2

Pulse = AnyPlayed | DragPulse


@dataclass(slots=True, eq=False)
class Play:
    """A gate that is really played, on one qubit or on two."""

    qubits: tuple[int, ...]
    """The first is the one whose memory holds the pulse: the control of a cross-resonance gate."""
    pulse: Pulse
    ticks: int
    ideal: np.ndarray
    """The unitary that it stands for, in the circuit's frame. The first qubit is the least significant."""
    rotation: str = ""
    """That unitary in words."""
    foreign: bool = False
    """Whether another device's table chose the pulse."""
    wait: int = 0
    """Ticks to wait before it."""
    correction: SU2 | None = None
    """What the pulse is meant to do after ``ideal``, to undo coupling or a loop's rewinding."""
    assumes_zero: bool = False
    """Whether the compiler cancelled ZZ for a circuit that starts with every qubit in 0."""

    @property
    def kicks(self) -> dict[int, str]:
        """The bitstream on each qubit's line, for those that get one."""
        return {} if isinstance(self.pulse, DragPulse) else {self.qubits[0]: self.pulse.bitstream}


@dataclass(slots=True, eq=False)
class OnOneQubit:
    qubit: int

    @property
    def qubits(self) -> tuple[int, ...]:
        return (self.qubit,)


@dataclass(slots=True, eq=False)
class Phase(OnOneQubit):
    """A Z rotation that is a change of frame."""

    angle: float
    on_clock: bool
    """True if it is made by moving later bitstreams, which the Timeline does; False for a virtual Z."""


@dataclass(slots=True, eq=False)
class Rewind(OnOneQubit):
    """The turn of a qubit's frame at the end of a loop's pass. No program holds one; ``timed`` adds them."""

    angle: float


@dataclass(slots=True, eq=False)
class CZ:
    """The stand-in."""

    qubits: tuple[int, ...]


@dataclass(slots=True, eq=False)
class Measure(OnOneQubit):
    clbit: int
    final: bool = False
    """Nothing later depends on it, so it can be sampled from the final state."""


class Reset(OnOneQubit):
    __slots__ = ()


@dataclass(slots=True, eq=False)
class Delay(OnOneQubit):
    seconds: float


@dataclass(slots=True, eq=False)
class Barrier:
    qubits: tuple[int, ...]


@dataclass(slots=True, eq=False)
class Store:
    place: Expression
    value: Expression

    @property
    def reads(self) -> frozenset[Place]:
        return self.value.places | self.place.places if self.place.is_partial else self.value.places


@dataclass(slots=True, eq=False)
class Jump:
    name: str
    """``break_loop`` or ``continue_loop``."""


@dataclass(slots=True, eq=False)
class Control:
    """Control flow. ``test`` is a condition or a switch's target; ``cases`` maps it to a block."""

    name: str
    qubits: tuple[int, ...]
    blocks: list[Block] = field(default_factory=list)
    test: Expression | None = None
    cases: dict[int | None, int] | None = None
    indices: Sequence[int] = (0,)
    index_variable: Expression | None = None
    seconds: float | None = None
    """The length of a box, if it has one."""
    delays: int = 0
    """How many delays such a box holds. Each is rounded up, which may make the box overrun."""
    reads: frozenset[Place] = frozenset()
    """The bits and variables that it may read, at any depth; likewise ``writes``."""
    writes: frozenset[Place] = frozenset()
    repeats: bool = False
    """Whether it is a loop that may do anything but play its body once, to the end."""
    padded_ticks: int | None = None
    """On a shared clock, the length to which every branch is padded, apart from the loops in it."""

    @property
    def is_choice(self) -> bool:
        """Whether it is an ``if`` or a ``switch``."""
        return self.name in ("if_else", "switch_case")


Operation = Play | Phase | Rewind | CZ | Measure | Reset | Delay | Barrier | Store | Jump | Control


def depends_on_outcomes(operation: Operation) -> TypeGuard[Jump | Control]:
    return isinstance(operation, Jump) or (isinstance(operation, Control) and operation.test is not None)


@dataclass(slots=True, eq=False)
class Block:
    operations: list[Operation]
    global_phase: float = 0.0

    def walk(self) -> Iterator[Operation]:
        """Every operation once, at any depth."""
        for operation in self.operations:
            yield operation
            if isinstance(operation, Control):
                for block in operation.blocks:
                    yield from block.walk()

    @property
    def ends_in_jump(self) -> bool:
        return bool(self.operations) and isinstance(self.operations[-1], Jump)


@dataclass(frozen=True)
class Header:
    """What a result says about the circuit that it came from."""

    name: str
    num_qubits: int
    num_clbits: int
    qreg_sizes: list[list[Any]]
    creg_sizes: list[list[Any]]
    metadata: dict[str, Any]


@dataclass(slots=True, eq=False)
class Program:
    """A whole circuit."""

    header: Header
    body: Block
    active: list[int]
    """The qubits on which anything is played or measured, in order."""
    any_input: bool = False
    """Whether it is judged for any state of those qubits, and not only for all in 0."""

    @property
    def assumes_zero(self) -> bool:
        """Whether any of its gates is right only if every qubit starts in 0."""
        return any(isinstance(operation, Play) and operation.assumes_zero for operation in self.body.walk())


PAIR_NAME = "sfq2"
