"""Shots that have had the same luck so far, and how chance parts them."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import tee
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from qiskit_sfq.program.classical import Memory
from qiskit_sfq.program.operations import Control
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.simulation.actions import Action
from qiskit_sfq.simulation.evolution import Evolution

# A history that is less likely than this is followed only if a shot takes it.
NEGLIGIBLE = 1e-9


class _Copyable(Protocol):
    def copy(self) -> Any: ...


S = TypeVar("S", bound=_Copyable)


class Collapse(NamedTuple):
    """A measurement or a reset found ``qubit`` in ``level``, which had this chance."""

    qubit: int
    level: int
    chance: float
    earlier: Collapse | None


@dataclass
class Branch(Generic[S]):
    """One history of outcomes, with the shots that took it."""

    shots: int
    state: S
    evolution: Evolution
    timeline: Timeline
    todo: list[tuple[Any, ...]]
    """A stack of (function, arguments...). Copying it lets a new branch resume in mid-operation."""
    pending: Iterator[Action] = iter(())
    """Actions that the state has yet to get."""
    memory: Memory = field(default_factory=Memory)
    leaked: dict[int, int] = field(default_factory=dict)
    """The level behind each classical bit that was read from a leaked qubit."""
    phase: float = 0.0
    operations: int = 0
    passes: dict[Control, int] = field(default_factory=dict)
    """How often each while loop has passed, since the outermost one began."""
    collapses: Collapse | None = None
    weight: float = 1.0
    """What it counts for in averages: its probability if ``exact``, or else its share of the shots."""
    exact: bool = True
    leading: bool = True
    """It has kept the largest share at every parting."""
    norm_is_kept: bool = True
    """The state's norm has fallen only by the weight that was lost, and not by jumps that did not come."""

    def fork(self, state: S | None = None) -> Branch[S]:
        """An independent copy, or one that goes on from another state."""
        twin = copy.copy(self)
        twin.state = self.state.copy() if state is None else state
        twin.evolution, twin.timeline = self.evolution.copy(), self.timeline.copy()
        twin.memory = Memory(self.memory.bits, dict(self.memory.variables))
        twin.todo, twin.leaked, twin.passes = list(self.todo), dict(self.leaked), dict(self.passes)
        self.pending, twin.pending = tee(self.pending)
        twin.leading = False
        return twin

    def follow(self) -> None:
        """Run it to the end."""
        while self.todo:
            function, *arguments = self.todo.pop()
            function(self, *arguments)


Take = Callable[[Branch[Any], int], None]


class Sampler:
    """Samples the outcomes of shots, and follows each outcome once.

    Args:
        shots: All the shots of the run.
        spare: While fewer than this many histories have begun, every outcome that is not negligible is
            followed with its probability as its weight, even if no shot takes it. After that, only likely
            ones are. With none, each weight is a share of the shots. Averages are unbiased either way.
    """

    def __init__(self, shots: int, rng: np.random.Generator, spare: int = 0) -> None:
        self.shots, self.rng, self.spare = shots, rng, spare
        self.histories = 1
        """How many have been given their probability as their weight."""
        self.sampled = False
        """Whether any history counted by its share of the shots, which may be none."""

    def split(self, branch: Branch[Any], chances: np.ndarray, take: Take) -> None:
        """Part a branch by these chances. ``take`` makes a branch into that of one outcome."""
        chances = np.maximum(chances, 0)
        chances /= chances.sum()
        counts = self.rng.multinomial(branch.shots, chances).tolist() if branch.shots else [0] * len(chances)
        self.part(branch, counts, take, chances.tolist())

    def collapse(self, branch: Branch[Any], qubit: int, chances: np.ndarray, take: Take) -> None:
        """The same, for the level in which a qubit is found."""
        self.split(branch, chances, take)

    def part(
        self, branch: Branch[Any], counts: list[int], take: Take, chances: list[float] | None = None
    ) -> None:
        """Part a branch whose shots are sampled. The largest share stays, so forks nest only log₂ deep."""
        floor, shares = self._least_exact_weight() if branch.exact and chances else math.inf, []
        for outcome, count in enumerate(counts):
            weight = branch.weight * chances[outcome] if chances else 0.0
            if weight >= floor:
                shares.append((count, weight, True, outcome))
            elif count:
                shares.append((count, count / self.shots, False, outcome))
            self.sampled |= weight < floor and (count > 0 or weight >= NEGLIGIBLE)
        if not shares:
            branch.todo.clear()
            return
        self.histories += max(sum(exact for _, _, exact, _ in shares) - 1, 0)
        *others, largest = sorted(shares)
        for share in others:
            self._give(fork := branch.fork(), share, take)
            fork.follow()
        self._give(branch, largest, take)

    def _least_exact_weight(self) -> float:
        if not self.spare:
            return math.inf
        return NEGLIGIBLE if self.histories < self.spare else 1 / (4 * self.shots)

    @staticmethod
    def _give(branch: Branch[Any], share: tuple[int, float, bool, int], take: Take) -> None:
        branch.shots, branch.weight, branch.exact, outcome = share
        take(branch, outcome)
