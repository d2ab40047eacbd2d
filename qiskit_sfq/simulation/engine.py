"""The multi-level simulator.

All shots share one state until chance parts them: at a measurement, a reset or a quantum jump they
are dealt among the outcomes, and each outcome that got any is followed once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from qiskit_sfq.physics.channels import superoperator
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.methods import Method, Settings, check_memory
from qiskit_sfq.simulation.outcome import Outcome, note_level, sample_final
from qiskit_sfq.simulation.segments import Step, pauli, segment_channel, segment_ideal, segment_kraus
from qiskit_sfq.simulation.states import MixedState, PureState, State
from qiskit_sfq.transpiler.classical import Memory
from qiskit_sfq.transpiler.program import (
    CZ,
    Block,
    Control,
    Jump,
    Measure,
    Phase,
    Play,
    Program,
    Reset,
    Store,
)
from qiskit_sfq.transpiler.timeline import Timeline

MAX_LOOP_PASSES = 10_000
_CACHED_NUMBERS = 2**23


@dataclass
class _Branch:
    """The shots that have had the same luck so far."""

    shots: int
    state: State
    ideal: PureState | None
    timeline: Timeline
    memory: Memory
    leaked: dict[int, int]
    waiting: dict[int, list[Step]]
    """Single-qubit steps that are yet to be applied, so that a run of them costs one pass over the state."""
    todo: list[tuple[Any, ...]]
    """A stack of (method, arguments...). Copying it lets a new branch resume in mid-operation."""

    def fork(self, shots: int) -> _Branch:
        return _Branch(
            shots,
            self.state.copy(),
            self.ideal.copy() if self.ideal else None,
            self.timeline.copy(),
            Memory(self.memory.bits, dict(self.memory.variables)),
            dict(self.leaked),
            {qubit: list(steps) for qubit, steps in self.waiting.items()},
            list(self.todo),
        )


def simulate(
    program: Program, chip: Hardware, method: Method, settings: Settings, rng: np.random.Generator
) -> Outcome:
    """Run all the shots of one circuit."""
    return _Engine(program, chip, method, settings, rng).run()


class _Engine:
    def __init__(
        self, program: Program, chip: Hardware, method: Method, settings: Settings, rng: np.random.Generator
    ) -> None:
        self.program, self.chip, self.settings, self.rng = program, chip, settings, rng
        self.levels, self.mixed = method.levels, method.name == "density_matrix"
        self.site = {qubit: site for site, qubit in enumerate(program.active)}
        self.finals = [
            (op, self.site[op.qubit])
            for op in program.body.operations
            if isinstance(op, Measure) and op.final
        ]
        self.populations = np.zeros((len(self.site), self.levels))
        self.outcome = Outcome(populations=self.populations)
        build = segment_channel if self.mixed else segment_kraus
        self.segment = lru_cache(maxsize=min(2048, _CACHED_NUMBERS // self.levels**4))(
            lambda qubit, steps: build(chip.qubit(qubit), steps, method.levels)
        )

    def run(self) -> Outcome:
        sites = len(self.site)
        state = MixedState(sites, self.levels) if self.mixed else PureState(sites, self.levels)
        ideal = PureState(sites, 2) if self.settings.fidelity else None
        todo: list[tuple[Any, ...]] = [(self._finish,), (self._block, self.program.body, 0)]
        self._follow(
            _Branch(self.settings.shots, state, ideal, Timeline(self.chip.designed), Memory(), {}, {}, todo)
        )
        return self.outcome

    def _follow(self, branch: _Branch) -> None:
        while branch.todo:
            action, *arguments = branch.todo.pop()
            action(branch, *arguments)

    def _split(
        self, branch: _Branch, weights: np.ndarray, take: Callable[[_Branch, int, float], None]
    ) -> None:
        """Deal the shots among outcomes. The largest share stays, so forks nest at most log2(shots) deep."""
        shares = np.maximum(weights, 0) / np.maximum(weights, 0).sum()
        counts = self.rng.multinomial(branch.shots, shares).tolist()
        largest = counts.index(max(counts))
        for outcome, count in enumerate(counts):
            if count and outcome != largest:
                take(fork := branch.fork(count), outcome, shares[outcome])
                self._follow(fork)
        branch.shots = counts[largest]
        take(branch, largest, shares[largest])

    def _block(self, branch: _Branch, block: Block, position: int) -> None:
        """Queue single-qubit steps up to the next operation that needs more, and schedule that one."""
        for index in range(position, len(block.operations)):
            operation = block.operations[index]
            slots = branch.timeline.place(operation)
            for slot in slots:
                if slot.idle:
                    branch.waiting.setdefault(slot.qubit, []).append(slot.idle)
            then: tuple[Any, ...]
            if isinstance(operation, (Play, Phase)) and operation.qubit in self.site:
                branch.waiting.setdefault(operation.qubit, []).append(operation)
                continue
            if isinstance(operation, Store):
                operation.place.assign(branch.memory, operation.value.evaluate(branch.memory))
                continue
            if isinstance(operation, CZ):
                then = (self._cz, operation)
            elif isinstance(operation, Measure) and not operation.final:
                then = (self._measure, operation)
            elif isinstance(operation, Reset) and operation.qubit in self.site:
                then = (self._reset, operation)
            elif isinstance(operation, Control):
                then = (
                    (self._loop, operation, 0)
                    if operation.name.endswith("loop")
                    else (self._choose, operation)
                )
            elif isinstance(operation, Jump):
                then = (self._jump, operation)
            else:
                continue
            branch.todo += [
                (self._block, block, index + 1),
                *([(self._leave, operation)] if isinstance(operation, Control) else []),
                then,
                *((self._flush, slot.qubit) for slot in slots),
            ]
            return

    def _leave(self, branch: _Branch, control: Control) -> None:
        branch.timeline.leave(control)

    def _flush(self, branch: _Branch, qubit: int) -> None:
        if not (steps := tuple(branch.waiting.pop(qubit, ()))):
            return
        site, operators = self.site[qubit], self.segment(qubit, steps)
        if branch.ideal:
            branch.ideal.apply(site, segment_ideal(steps))
        if not isinstance(branch.state, PureState):
            branch.state.transform(site, operators)
        elif len(operators) == 1:
            branch.state.apply(site, operators[0])
        else:
            weights = np.sum((operators @ branch.state.reduced(site)) * operators.conj(), axis=(1, 2)).real
            self._split(branch, weights, lambda b, k, share: b.state.apply(site, operators[k] / share**0.5))

    def _cz(self, branch: _Branch, operation: CZ) -> None:
        first, second = (self.site[qubit] for qubit in operation.qubits)
        branch.state.cz(first, second)
        if branch.ideal:
            branch.ideal.cz(first, second)
        if not self.chip.cz_error(*operation.qubits):
            return
        weights = self.chip.cz_pauli_weights(*operation.qubits)
        if self.mixed:
            # Equal weights on all 16 Paulis factorise into one twirl on each qubit.
            twirl = sum(superoperator(pauli(which, self.levels)) for which in range(4))
            twirled = branch.state.copy()
            twirled.transform(first, np.asarray(twirl))
            twirled.transform(second, np.asarray(twirl))
            branch.state.data = (weights[0] - weights[1]) * branch.state.data + weights[1] * twirled.data
            return

        def take(b: _Branch, outcome: int, _: float) -> None:
            for site, which in zip((first, second), divmod(outcome, 4)):
                if which:
                    b.state.apply(site, pauli(which, self.levels))

        self._split(branch, weights, take)

    def _collapse(self, branch: _Branch, site: int, level: int, to_level: int, share: float) -> None:
        branch.state.collapse(site, level, to_level, share)
        if branch.ideal:
            # The ideal circuit is given the same outcome; if it cannot have it, the fidelity is zero.
            ideal_share = branch.ideal.populations(site)[min(level, 1)]
            branch.ideal.collapse(
                site, min(level, 1), min(to_level, 1), ideal_share if ideal_share > 1e-20 else np.inf
            )

    def _measure(self, branch: _Branch, operation: Measure) -> None:
        site, errors = self.site[operation.qubit], self.chip.qubit(operation.qubit).readout_error
        populations = branch.state.populations(site)
        misread = np.array([errors[level > 0] for level in range(self.levels)])

        def take(b: _Branch, outcome: int, _: float) -> None:
            flipped, level = divmod(outcome, self.levels)
            self._collapse(b, site, level, level, populations[level] / populations.sum())
            b.memory.write(operation.clbit, (level > 0) ^ flipped)
            note_level(b.leaked, operation.clbit, level)

        self._split(branch, np.concatenate([populations * (1 - misread), populations * misread]), take)

    def _reset(self, branch: _Branch, operation: Reset) -> None:
        site = self.site[operation.qubit]
        if self.mixed and not branch.ideal:
            to_ground = np.zeros((self.levels**2,) * 2)
            to_ground[0, :: self.levels + 1] = 1
            branch.state.transform(site, to_ground)
        else:
            self._split(
                branch,
                branch.state.populations(site),
                lambda b, k, share: self._collapse(b, site, k, 0, share),
            )

    def _choose(self, branch: _Branch, control: Control) -> None:
        chosen: int | None = 0
        if control.test and control.cases is not None:
            chosen = control.cases.get(int(control.test.evaluate(branch.memory)), control.cases.get(None))
        if chosen is not None:
            branch.todo.append((self._block, control.blocks[chosen], 0))

    def _loop(self, branch: _Branch, control: Control, passes: int) -> None:
        if control.test is None:
            if passes == len(control.indices):
                return
            if control.index_variable:
                control.index_variable.assign(branch.memory, control.indices[passes])
        else:
            for slot in branch.timeline.place(control):
                branch.waiting.setdefault(slot.qubit, []).append(slot.idle)
            if not control.test.evaluate(branch.memory):
                return
            if passes == MAX_LOOP_PASSES:
                raise ValueError(
                    f"a while_loop was still running after {MAX_LOOP_PASSES:,} passes, which is the limit"
                )
        branch.todo += [(self._loop, control, passes + 1), (self._block, control.blocks[0], 0)]

    def _jump(self, branch: _Branch, jump: Jump) -> None:
        while branch.todo and branch.todo[-1][0] != self._loop:
            branch.todo.pop()
        if not branch.todo:
            raise ValueError(f"{jump.name} is outside any loop")
        if jump.name == "break_loop":
            branch.todo.pop()

    def _finish(self, branch: _Branch) -> None:
        for qubit, _, idle, *_ in branch.timeline.finish():
            if idle:
                branch.waiting.setdefault(qubit, []).append(idle)
        branch.todo += [(self._collect,), *((self._flush, qubit) for qubit in branch.waiting)]

    def _collect(self, branch: _Branch) -> None:
        state, outcome, share = branch.state, self.outcome, branch.shots / self.settings.shots
        probabilities = state.probabilities()
        weight = float(probabilities.sum())
        unleaked = probabilities.reshape((self.levels,) * state.sites)[(slice(2),) * state.sites].sum()
        outcome.lost_weight += share * max(1 - weight, 0.0)
        outcome.leaked_population += share * max(1 - float(unleaked), 0.0)
        rest = probabilities * (share / weight)
        for site in reversed(range(state.sites)):
            rest = rest.reshape(self.levels, -1)
            self.populations[site] += rest.sum(axis=1)
            rest = rest.sum(axis=0)
        if branch.ideal:
            outcome.fidelity += share * state.overlap(branch.ideal.data)
        if self.settings.save_state:
            self._save(state, share)
        earlier = branch.memory.bits, branch.leaked
        outcome.readings.update(
            sample_final(probabilities, self.levels, self.finals, earlier, branch.shots, self.chip, self.rng)
        )

    def _save(self, state: State, share: float) -> None:
        if isinstance(state, PureState) and share == 1:
            self.outcome.state = state.data * np.exp(1j * self.program.body.global_phase)
            return
        check_memory(
            "density matrix that save_state makes of the branches",
            3 * self.levels ** (2 * state.sites),
            self.settings,
        )
        matrix = state.matrix() if isinstance(state, MixedState) else np.outer(state.data, state.data.conj())
        self.outcome.state = share * matrix + (0 if self.outcome.state is None else self.outcome.state)
