"""The one form of a circuit that every pass takes and gives. It is plain values, and ``print`` shows it.

A *body* is a circuit, or one block of its control flow. Its own control flow cuts it into *stretches*. A
stretch is a list of *steps*, and a step is an operation with the *blocks* that its qubits play before it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from enum import Enum, auto
from textwrap import indent
from typing import NamedTuple

import numpy as np

from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.program.operations import CZ, Barrier, Control, Delay, Measure, Reset, Store
from qiskit_sfq.search.pair_gate import PairGate
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2
from qiskit_sfq.transpiler.gates.text import Stamp
from qiskit_sfq.transpiler.lowering.known import States


class Goal(Enum):
    """What may be left pending after a block."""

    UP_TO_Z = "up to Z"
    """A Z rotation, once the step's own single-qubit unitary has acted too."""
    EXACT = "exact"
    CLOSING = "closing"
    """Nothing, once the end of a loop's pass has turned the frame back."""
    DECOUPLING = "decoupling pulse"
    """Anything: it is a half turn that the next block undoes."""


class Block(NamedTuple):
    """The product of a run of the source's gates on one qubit. Later passes fill in the later fields."""

    unitary: SU2 = IDENTITY
    sources: tuple[int, ...] = ()
    """Which gates it stands for, counting the qubit's gates in this body from 0."""
    goal: Goal = Goal.UP_TO_Z
    is_forced: bool = False
    """Whether it gets a schedule even if it comes to no rotation, as a lone RX(0) does."""
    level: int | None = None
    """0 or 1, if the qubit is known to be in that afterwards."""
    start: int = 0
    ticks: int = 0
    """Its slot, in ticks from the start of the stretch."""
    tilts: tuple[float, float] = (0.0, 0.0)
    """The least and the most by which it may move the pole of the Bloch sphere."""
    is_unhurried: bool = False
    """Whether the qubit would wait anyway, so that time costs little."""
    drifts: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The angles by which ZZ turns the qubit before the slot, in it, and from then to its step."""

    @property
    def stop(self) -> int:
        return self.start + self.ticks

    def __str__(self) -> str:
        what = self.goal.value
        if self.goal is not Goal.DECOUPLING:
            gates = f"gates {list(self.sources)}, tilt {su2.tilt(self.unitary):.2f}"
            what = f"block of {gates if self.sources else 'no gates'}, {what}"
        level = "" if self.level is None else f", leaves {self.level}"
        drift = f", drift {sum(self.drifts):.4f} rad" if any(self.drifts) else ""
        return what + level + _slot_text(self.start, self.ticks) + drift


class RealCZ(NamedTuple):
    """A coupler's gate. It makes A · CZ · B in the lab frame, where A and B act on each qubit alone."""

    gate: PairGate
    before: tuple[SU2, ...]
    after: tuple[SU2, ...]
    """B and A, in the order of the step's qubits."""
    sources: tuple[int, ...]
    """The source's CZ, counted among each qubit's gates."""
    levels: tuple[int | None, ...] = (None, None)
    """The level that each qubit is known to keep throughout."""
    shifts: np.ndarray | None = None
    """The rotations that its spectators add, with the axes of a ``Shift``."""


class Given(NamedTuple):
    """A gate that has its schedule already: a user's own, or one from an earlier lowering."""

    stamp: Stamp
    ticks: int


class End(NamedTuple):
    """The end of a stretch."""

    is_held: bool = False
    """Whether the qubits must wait for the planned end, because what follows is not known."""
    follows_readout: bool = False
    """Whether it ends a circuit that has made its last measurements, which more kicks could disturb."""


class Ahead(Enum):
    """What a qubit meets after a barrier, apart from Z rotations and more barriers."""

    BLOCK = auto()
    """Something that takes a block anyway, into which any pending unitary can merge."""
    READOUT = auto()
    DELAY = auto()


class Step(NamedTuple):
    """An operation, with what its qubits play since their last step. With None, only those are played."""

    operation: RealCZ | Given | End | CZ | Measure | Reset | Delay | Barrier | Store | None
    qubits: tuple[int, ...]
    blocks: Mapping[int, tuple[Block, ...]]
    position: int | None = None
    """The source's instruction, if that is to be played as it is."""
    ahead: Mapping[int, Ahead] = {}
    start: int = 0
    ticks: int = 0

    @property
    def stop(self) -> int:
        return self.start + self.ticks

    @property
    def drive(self) -> Drive:
        """What a real gate plays."""
        assert isinstance(self.operation, RealCZ)
        return Drive.of(self.start, self.qubits, self.operation.gate.schedule)

    def lines(self) -> Iterator[str]:
        for qubit, blocks in self.blocks.items():
            yield from (f"  qubit {qubit}: {block}" for block in blocks)
        if self.operation is not None:
            yield f"{type(self.operation).__name__} {list(self.qubits)}{_slot_text(self.start, self.ticks)}"


class Stretch(NamedTuple):
    """Steps with no control flow. The last is an ``End``."""

    known: States
    """What is known of each qubit at its start. No qubit has drifted then."""
    steps: tuple[Step, ...]
    may_move: bool = True
    """False in a body that holds a delay or a timed box. There the timing is the user's, so nothing is added,
    and slots only predict when things will happen."""
    keeps_slots: bool = False
    """Whether synthesis is to play each step and block in its slot, and not as soon as it can."""


class Nested(NamedTuple):
    """Control flow."""

    control: Control
    bodies: tuple[Body, ...]
    position: int


class Body(NamedTuple):
    """One more stretch than control flow, in turn."""

    stretches: tuple[Stretch, ...]
    nested: tuple[Nested, ...] = ()
    global_phase: float = 0.0

    def __str__(self) -> str:
        lines: list[str] = []
        for number, stretch in enumerate(self.stretches):
            lines += (line for step in stretch.steps for line in step.lines())
            for control, bodies, _ in self.nested[number : number + 1]:
                lines += (f"{control.name}:\n{indent(str(body), '    ')}" for body in bodies)
        return "\n".join(lines)


def each_stretch(body: Body, rewrite: Callable[[Stretch], Stretch]) -> Body:
    """The body with its stretches rewritten, at any depth. Those in a box are played as written."""
    nested = tuple(
        inner
        if inner.control.name == "box"
        else inner._replace(bodies=tuple(each_stretch(one, rewrite) for one in inner.bodies))
        for inner in body.nested
    )
    return Body(tuple(map(rewrite, body.stretches)), nested, body.global_phase)


def _slot_text(start: int, ticks: int) -> str:
    if ticks:
        return f", ticks {start} to {start + ticks}"
    return f", tick {start}" if start else ""
