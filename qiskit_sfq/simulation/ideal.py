"""The fidelity of a run: how near its final state is to the one that the ideal circuit ends in.

Mid-circuit measurements and resets make both states mixed. The ideal circuit is run apart, with its own
outcomes and its own branches, which gives σ = Σ_h |h><h| over its histories h. The fidelity is Uhlmann's,

    F = (Tr √(√σ ρ √σ))² = (Tr √M)²,   M_gh = <g|ρ|h>,

and so is <ψ|ρ|ψ> whenever all the ideal histories end in the same state ψ.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from qiskit_sfq.program.operations import CZ, Measure, Operation, Phase, Play, Program, Reset
from qiskit_sfq.program.timeline import Slot, Timeline
from qiskit_sfq.simulation.actions import Action, Matrix
from qiskit_sfq.simulation.branch import Branch, Collapse, Sampler, Take
from qiskit_sfq.simulation.coupled.unused import with_any_neighbours
from qiskit_sfq.simulation.evolution import Evolution, Method
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.interpreter import EndlessLoop
from qiskit_sfq.simulation.numeric import NumericInterpreter
from qiskit_sfq.simulation.states.base import ArrayState
from qiskit_sfq.simulation.states.dense import PureState
from qiskit_sfq.simulation.uncoupled import z_phases

MAX_HISTORIES = 256
PAIRED = (
    "The ideal circuit has too many histories to list, so each shot is compared with the ideal circuit given "
    "the same outcomes. This is a stricter figure than the fidelity of the mixed states: errors that cancel "
    "between histories still count, and errors in the chances of the outcomes do not."
)


class IdealGates(Evolution):
    """Each pulse does exactly what it stands for, in the circuit's frame, and waiting does nothing."""

    def __init__(self, program: Program, hardware: Hardware, method: Method) -> None:
        super().__init__(program, hardware, method)
        self._waiting: dict[int, np.ndarray] = {}

    def copy(self) -> IdealGates:
        twin = copy.copy(self)
        twin._waiting = dict(self._waiting)
        return twin

    def note(self, operation: Operation, slots: list[Slot]) -> Iterable[Action]:
        if isinstance(operation, Play) and len(operation.qubits) == 2:
            sites = tuple(self.site[qubit] for qubit in reversed(operation.qubits))
            return [*self._release(operation.qubits), Matrix(sites, operation.ideal)]
        if isinstance(operation, (Play, Phase)) and (qubit := operation.qubits[0]) in self.site:
            gate = operation.ideal if isinstance(operation, Play) else np.diag(z_phases(operation.angle, 2))
            self._waiting[qubit] = gate.dot(self._waiting[qubit]) if qubit in self._waiting else gate
        elif isinstance(operation, (CZ, Measure, Reset)):
            return self._release(slot.qubit for slot in slots)
        return ()

    def finish(self, timeline: Timeline) -> Iterable[Action]:
        return self._release(list(self._waiting))

    def tick(self, qubit: int) -> int:
        return 0

    def _release(self, qubits: Iterable[int]) -> list[Action]:
        return [Matrix((self.site[q],), self._waiting.pop(q)) for q in qubits if q in self._waiting]


class _IdealInterpreter(NumericInterpreter):
    def cz_error(self, qubits: tuple[int, ...]) -> float:
        return 0.0

    def readout_error(self, qubit: int) -> tuple[float, float]:
        return 0.0, 0.0


class _TooManyHistories(Exception):
    pass


class _Lister(Sampler):
    """Follows every outcome that is not negligible, and deals no shots."""

    def split(self, branch: Branch[Any], chances: np.ndarray, take: Take) -> None:
        if self.histories >= self.spare:
            raise _TooManyHistories
        chances = np.maximum(chances, 0)
        self.part(branch, [0] * len(chances), take, (chances / chances.sum()).tolist())


class _Imitator(Sampler):
    """Gives each qubit the outcomes that it had in a real history, in order."""

    def __init__(self, collapses: Collapse | None, rng: np.random.Generator) -> None:
        super().__init__(1, rng)
        self._real: dict[int, list[Collapse]] = {}
        while collapses:
            self._real.setdefault(collapses.qubit, []).append(collapses)
            collapses = collapses.earlier

    def collapse(self, branch: Branch[Any], qubit: int, chances: np.ndarray, take: Take) -> None:
        if not self._real.get(qubit):
            self.split(branch, chances, take)
            return
        real = self._real[qubit].pop()
        bit = min(real.level, 1)
        # An outcome that the ideal circuit makes far less likely came from an error, so it is not imitated.
        take(branch, bit if chances[bit] >= real.chance / 2 else 1 - bit)


class Fidelity:
    """Adds up the fidelity over the branches of a run.

    Args:
        most_histories: If the ideal circuit has more, each branch is compared with one of them instead.
    """

    def __init__(
        self,
        program: Program,
        hardware: Hardware,
        method: Method,
        most_histories: int,
        rng: np.random.Generator,
        advance: Callable[[float], None],
    ) -> None:
        self._program, self._hardware, self._method = program, hardware, method
        self._rng, self._advance = rng, advance
        try:
            listed = self._ideal_states(_Lister(1, rng, most_histories + 1))
        except _TooManyHistories:
            listed = None
        # What is missing went round a loop past its limit.
        complete = listed is not None and np.linalg.norm(listed) ** 2 > 1 - 1e-6
        self._ideals = listed if complete else None
        self._overlaps: np.ndarray | float = 0.0

    @property
    def histories(self) -> int | None:
        """How many the ideal circuit has, or None if they could not be listed."""
        return None if self._ideals is None else len(self._ideals)

    def _ideal_states(self, sampler: Sampler) -> np.ndarray:
        """A row for each history that the sampler follows: its state, times the root of its probability."""
        rows = []

        def collect(branch: Branch[Any]) -> None:
            rows.append(branch.state.array() * branch.weight**0.5)

        state = PureState(len(self._method.qubits), 2)
        state.worked = lambda _: self._advance(0.0)
        interpreter = _IdealInterpreter(self._program, self._hardware, sampler, self._advance, collect)
        try:
            interpreter.run(state, IdealGates(self._program, self._hardware, self._method))
        except EndlessLoop as error:
            raise ValueError(f"fidelity needs the ideal circuit to end, but in it {error}") from None
        return np.array(rows)

    def add(self, state: ArrayState, collapses: Collapse | None, scale: float) -> None:
        """Take in ``scale`` times a branch's state, which is in the circuit's frame."""
        ideals = self._ideal_states(_Imitator(collapses, self._rng)) if self._ideals is None else self._ideals
        for rows in with_any_neighbours(ideals, self._program, self._method):
            self._overlaps = self._overlaps + scale * state.project(rows)

    @property
    def value(self) -> float:
        values = np.linalg.eigvalsh(np.atleast_2d(self._overlaps))
        # The root of a value that is only rounding error would be large enough to show.
        return float(np.sqrt(values[values > 1e-14]).sum() ** 2)
