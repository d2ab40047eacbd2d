"""The interpreter on a state that is held here: jumps, measurements and resets."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from qiskit_sfq.physics.channels import superoperator
from qiskit_sfq.program.operations import Measure, Program
from qiskit_sfq.simulation.actions import (
    Action,
    Channel,
    Choice,
    Diagonal,
    Look,
    Matrix,
    Transform,
    transition,
)
from qiskit_sfq.simulation.branch import Branch, Collapse, Sampler
from qiskit_sfq.simulation.evolution import Evolution
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.interpreter import Interpreter
from qiskit_sfq.simulation.states.base import State
from qiskit_sfq.simulation.states.dense import MixedState, PureState

# A branch with this share of the shots would stop for a jump at most channels anyway.
_LARGE_SHARE = 1 / 8


class NumericInterpreter(Interpreter[State]):
    """Hands each finished branch to ``collect``."""

    def __init__(
        self,
        program: Program,
        hardware: Hardware,
        sampler: Sampler,
        advance: Callable[[float], None],
        collect: Callable[[Branch[State]], None],
        *,
        part_at_resets: bool = False,
    ) -> None:
        super().__init__(program, hardware, sampler, advance)
        self._collect, self._part_at_resets = collect, part_at_resets

    def run(self, state: State, evolution: Evolution) -> None:
        self.levels, self.is_mixed = state.levels, isinstance(state, MixedState)
        super().run(state, evolution)

    def collect(self, branch: Branch[State]) -> None:
        self._collect(branch)

    def act(self, branch: Branch[State], action: Action) -> None:
        state = branch.state
        if isinstance(action, (Matrix, Diagonal)):
            state.apply(action)
        elif isinstance(action, Transform):
            assert isinstance(state, (PureState, MixedState))
            state.transform(action)
            self.advance(action.work)
        elif isinstance(action, Look):
            action.function(branch)
        elif isinstance(state, MixedState):
            state.mix(action)
        elif isinstance(action, Choice):
            self.take_one(branch, action)
        else:
            self._jump_or_not(branch, action)

    def _jump_or_not(self, branch: Branch[State], channel: Channel) -> None:
        """Give each shot one of a channel's Kraus operators.

        The chance p of a jump depends on the state, and finding it stops gates from being fused. But p is at
        most a bound b that does not. So each shot is first a candidate with chance b, and only if there are
        any is the state looked at: a candidate then jumps with chance p / b.
        """
        state, kraus, rng = branch.state, channel.kraus, self.sampler.rng
        # Branches that always look keep their norm, and so tell how much weight is lost.
        looks = branch.leading or branch.shots >= _LARGE_SHARE * self.sampler.shots
        bound = 1.0 if looks else channel.jump_bound
        candidates = branch.shots if bound == 1 else int(rng.binomial(branch.shots, bound))
        if len(kraus) == 1 or not candidates:
            state.apply(Matrix(channel.sites, kraus[0]))
            branch.norm_is_kept &= len(kraus) == 1
            return
        weights = np.maximum(np.einsum("kij,ji->k", channel.effects, state.reduced(channel.sites)).real, 0)
        shares = weights / weights.sum()
        jumps = shares[1:] / max(bound, shares[1:].sum())
        *jumped, _ = rng.multinomial(candidates, [*jumps, 0]).tolist()

        def take(b: Branch[State], outcome: int) -> None:
            size = shares[outcome] if b.norm_is_kept else weights[outcome]
            b.state.apply(Matrix(channel.sites, kraus[outcome] / size**0.5))

        self.sampler.part(branch, [branch.shots - sum(jumped), *jumped], take)

    def measure(self, branch: Branch[State], measure: Measure) -> None:
        self._collapse(branch, measure.qubit, measure)

    def reset(self, branch: Branch[State], qubit: int) -> None:
        if isinstance(branch.state, MixedState) and not self._part_at_resets:
            branch.state.mix(Channel((self.site[qubit],), _to_ground(self.levels)))
        else:
            self._collapse(branch, qubit, None)

    def _collapse(self, branch: Branch[State], qubit: int, measure: Measure | None) -> None:
        """Find the qubit's level. A measurement leaves it there, and a reset moves it to level 0."""
        sites = (self.site[qubit],)
        populations = branch.state.reduced(sites).diagonal().real
        chances = populations / populations.sum()

        def take(b: Branch[State], level: int) -> None:
            kept = transition(level, level if measure else 0, self.levels)
            b.state.apply(Matrix(sites, kept / chances[level] ** 0.5))
            b.collapses = Collapse(qubit, level, chances[level], b.collapses)
            if measure:
                b.todo.append((self.record, measure, level))

        self.sampler.collapse(branch, qubit, chances, take)


@lru_cache
def _to_ground(levels: int) -> np.ndarray:
    return np.sum([superoperator(transition(level, 0, levels)) for level in range(levels)], axis=0)
