"""The one interpreter of a timed program: control flow, classical values, time and readout.

All shots share one state until chance parts them, and each history that any shot takes is followed once.
What holds the state, and how time acts on it, are given from outside.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, Generic

import numpy as np

from qiskit_sfq.program.operations import (
    CZ,
    Block,
    Control,
    Jump,
    Measure,
    Operation,
    Phase,
    Program,
    Reset,
    Store,
)
from qiskit_sfq.program.passes import MAX_OPERATIONS
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.simulation.actions import Action, Choice, Diagonal, cz_factors, depolarizing
from qiskit_sfq.simulation.branch import Branch, S, Sampler
from qiskit_sfq.simulation.costs import STEP_WORK
from qiskit_sfq.simulation.evolution import Evolution
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.readout import note_level

MAX_LOOP_PASSES = 10_000


class EndlessLoop(ValueError):
    """A shot passed the limit of a while loop."""


class Interpreter(ABC, Generic[S]):
    """Follows a program's histories. Subclasses act on one kind of state.

    Args:
        advance: Told of work as it is done, as the module ``costs`` counts it.
    """

    def __init__(
        self, program: Program, hardware: Hardware, sampler: Sampler, advance: Callable[[float], None]
    ) -> None:
        self.program, self.hardware, self.sampler, self.advance = program, hardware, sampler, advance
        self.site: dict[int, int] = {}
        self.levels, self.is_mixed = 2, False

    @abstractmethod
    def act(self, branch: Branch[S], action: Action) -> None:
        """Apply an action. It may part the branch."""

    @abstractmethod
    def measure(self, branch: Branch[S], measure: Measure) -> None:
        """Find the qubit's level and :meth:`record` it, now or by the next :meth:`catch_up`."""

    @abstractmethod
    def reset(self, branch: Branch[S], qubit: int) -> None: ...

    @abstractmethod
    def collect(self, branch: Branch[S]) -> None:
        """Take in a branch that has reached the final measurements."""

    def catch_up(self, branch: Branch[S]) -> None:
        """Record any measurements that were put off, because classical values are about to be used."""

    def readout_error(self, qubit: int) -> tuple[float, float]:
        return self.hardware.qubit(qubit).readout_error

    def cz_error(self, qubits: tuple[int, ...]) -> float:
        return self.hardware.cz_error(*qubits)

    def run(self, state: S, evolution: Evolution) -> None:
        """Follow every history from the start."""
        self.site = evolution.site
        todo = [(self.collect,), (self._finish,), (self._enter, self.program.body)]
        Branch(self.sampler.shots, state, evolution, Timeline(self.hardware.designed), todo).follow()

    def record(self, branch: Branch[S], measure: Measure, level: int) -> None:
        """Write the bit for a qubit that was found in ``level``, with its chance of being misread."""
        note_level(branch.leaked, measure.clbit, level)
        bit = int(level > 0)
        branch.memory.write(measure.clbit, bit)
        if error := self.readout_error(measure.qubit)[bit]:
            chances = np.array([1 - error, error])
            self.sampler.split(branch, chances, lambda b, flip: b.memory.write(measure.clbit, bit ^ flip))

    def take_one(self, branch: Branch[S], choice: Choice) -> None:
        """Give each shot one of the options."""

        def take(taker: Branch[S], option: int) -> None:
            for action in choice.options[option]:
                self.act(taker, action)

        self.sampler.split(branch, choice.chances, take)

    def perform(self, branch: Branch[S], actions: Iterable[Action] | None = None) -> None:
        """Apply new actions, or go on with those that were left when the branch was forked."""
        if actions is not None:
            branch.pending = iter(actions)
        branch.todo.append((self.perform,))
        # A fork replaces the iterator, so it is looked up each time.
        while branch.todo and (action := next(branch.pending, None)) is not None:
            self.act(branch, action)
        del branch.todo[-1:]

    def _enter(self, branch: Branch[S], block: Block) -> None:
        branch.phase += block.global_phase
        self._count(branch)
        self._go_on(branch, block, 0)

    def _go_on(self, branch: Branch[S], block: Block, position: int) -> None:
        """Place operations up to the next one that does more than take time, and leave that one to do."""
        for index in range(position, len(block.operations)):
            operation = block.operations[index]
            self._count(branch)
            actions = branch.evolution.note(operation, branch.timeline.place(operation))
            steps = self._steps(branch, operation)
            if actions or steps:
                branch.todo += [(self._go_on, block, index + 1), *reversed(steps), (self.perform, actions)]
                return

    def _count(self, branch: Branch[S]) -> None:
        self.advance(STEP_WORK)
        branch.operations += 1
        # Each pass of a loop counts as an operation. A program that has no while loop is checked beforehand.
        if branch.passes and branch.operations > MAX_OPERATIONS:
            raise EndlessLoop(
                f"a shot was still running after {MAX_OPERATIONS:,} operations, which is the limit"
            )

    def _steps(self, branch: Branch[S], operation: Operation) -> list[tuple[Any, ...]]:
        """What an operation does apart from taking time, in order."""
        if isinstance(operation, CZ):
            return [(self.perform, self._cz(operation.qubits))]
        if isinstance(operation, Measure):
            if not operation.final:
                return [(self.measure, operation)]
            evolution, qubit = branch.evolution, operation.qubit
            # A new dict, since the evolution's copies share the old one.
            rewound = branch.timeline.rewound.get(qubit, 0)
            evolution.rewound_when_read = evolution.rewound_when_read | {qubit: rewound}
        if isinstance(operation, Phase) and operation.qubit not in self.site:
            # On a qubit that stays in |0>, a Z rotation is only a global phase.
            branch.phase -= operation.angle / 2
        elif isinstance(operation, Reset) and operation.qubit in self.site:
            return [(self.reset, operation.qubit)]
        elif isinstance(operation, Store):
            return [(self.catch_up,), (self._store, operation)]
        elif isinstance(operation, Jump):
            return [(self._jump, operation)]
        elif isinstance(operation, Control):
            inside: list[tuple[Any, ...]]
            if operation.name == "while_loop":
                inside = [(self.catch_up,), (self._repeat, operation)]
            elif operation.test:
                inside = [(self.catch_up,), (self._choose, operation)]
            else:
                inside = [(self._iterate, operation, 0)]
            return [*inside, (self._leave, operation)]
        return []

    def _cz(self, qubits: tuple[int, ...]) -> list[Action]:
        sites, error = tuple(self.site[qubit] for qubit in qubits), self.cz_error(qubits)
        sign = Diagonal(sites, cz_factors(self.levels))
        return [sign, depolarizing(sites, error, self.levels, self.is_mixed)] if error else [sign]

    def _store(self, branch: Branch[S], store: Store) -> None:
        store.place.assign(branch.memory, store.value.evaluate(branch.memory))
        for clbit in [clbit for clbit in branch.leaked if clbit in store.place.target]:
            del branch.leaked[clbit]

    def _choose(self, branch: Branch[S], control: Control) -> None:
        assert control.test and control.cases is not None
        chosen = control.cases.get(int(control.test.evaluate(branch.memory)), control.cases.get(None))
        if chosen is not None:
            branch.todo.append((self._enter, control.blocks[chosen]))

    def _iterate(self, branch: Branch[S], control: Control, passes: int) -> None:
        """The next pass of a for loop, or the only one of a box."""
        if passes:
            branch.timeline.end_pass(control)
        if passes < len(control.indices):
            if control.index_variable:
                control.index_variable.assign(branch.memory, control.indices[passes])
            branch.todo += [(self._iterate, control, passes + 1), (self._enter, control.blocks[0])]

    def _repeat(self, branch: Branch[S], control: Control) -> None:
        assert control.test
        if not control.test.evaluate(branch.memory):
            return
        branch.passes[control] = branch.passes.get(control, 0) + 1
        if branch.passes[control] > MAX_LOOP_PASSES:
            self._give_up(branch)
        else:
            branch.todo += [(self._test_again, control), (self._enter, control.blocks[0])]

    def _give_up(self, branch: Branch[S]) -> None:
        """End a branch that has passed the limit of a while loop."""
        if branch.shots:
            raise EndlessLoop(
                f"a while_loop was still running after {MAX_LOOP_PASSES:,} passes, which is the limit "
                "(the passes of one inside another are added up)"
            )
        # No shot came here, and other such histories would waste as much time.
        self.sampler.spare = min(self.sampler.spare, 1)
        branch.todo.clear()

    def _test_again(self, branch: Branch[S], control: Control) -> None:
        actions = branch.evolution.note(control, branch.timeline.end_pass(control))
        branch.todo += [(self._repeat, control), (self.catch_up,), (self.perform, actions)]

    def _leave(self, branch: Branch[S], control: Control, by_jump: bool = False) -> None:
        branch.timeline.leave(control, by_jump)
        if next(iter(branch.passes), None) is control:
            branch.passes.clear()

    def _jump(self, branch: Branch[S], jump: Jump) -> None:
        """Unwind to the next pass of the innermost loop, leaving the blocks on the way."""
        while branch.todo:
            function, *arguments = branch.todo[-1]
            if function in (self._iterate, self._test_again) and arguments[0].name != "box":
                if jump.name == "break_loop":
                    branch.todo.pop()
                return
            branch.todo.pop()
            if function == self._leave:
                self._leave(branch, arguments[0], by_jump=True)
        raise ValueError(f"{jump.name} is outside any loop")

    def _finish(self, branch: Branch[S]) -> None:
        self.perform(branch, branch.evolution.finish(branch.timeline))
