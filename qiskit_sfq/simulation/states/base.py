"""What the interpreter asks of a state that is held here, as numbers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from qiskit_sfq.simulation.actions import Local
from qiskit_sfq.simulation.states.fusion import Fused, fuse

S = TypeVar("S", bound="State")
_LONGEST_QUEUE = 1024
# Fusing costs more than it saves on an array of fewer numbers.
_FUSE_FROM = 2**13


class Samples(NamedTuple):
    """Distinct rows of levels, with the number of shots that gave each."""

    levels: np.ndarray
    counts: np.ndarray


class Census(NamedTuple):
    """Where a state's weight lies. Nothing here is normalised."""

    weight: float
    unleaked: float
    """The weight that has every site in level 0 or 1."""
    populations: np.ndarray
    """For each site, the weight in each level."""
    sample: Callable[[int, np.random.Generator], Samples]
    """Draws this many shots of all the sites."""


class State(ABC):
    """The joint state of the active qubits. Its weight falls below 1 as levels left out take some."""

    def __init__(self, sites: int, levels: int) -> None:
        self.sites, self.levels = sites, levels
        self.worked: Callable[[int], None] = lambda actions: None
        """Told how many actions each pass over the numbers has applied."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many numbers it holds."""

    @abstractmethod
    def copy(self: S) -> S: ...

    @abstractmethod
    def apply(self, action: Local) -> None:
        """Act with a gate or a diagonal."""

    @abstractmethod
    def reduced(self, sites: tuple[int, ...]) -> np.ndarray:
        """The density matrix of these sites, the first being the most significant."""

    @abstractmethod
    def census(self) -> Census: ...


class ArrayState(State):
    """A state that lists its amplitudes. Gates wait in a queue until those are needed, and are then fused."""

    def __init__(self, sites: int, levels: int, axes: int, block_width: int) -> None:
        super().__init__(sites, levels)
        self._axes, self._block_width = axes, block_width
        self._queue: list[Local] = []

    def apply(self, action: Local) -> None:
        self._queue.append(action)
        if len(self._queue) >= _LONGEST_QUEUE:
            self._settle()

    def _settle(self) -> None:
        queue, self._queue = self._queue, []
        if self.size < _FUSE_FROM or self._block_width == 1:
            for action in queue:
                self._apply_one(action)
                self.worked(1)
            return
        for block in fuse(queue, self._axes, self._block_width):
            if len(block.actions) == 1:
                self._apply_one(block.actions[0])
            else:
                self._apply_block(block)
            self.worked(len(block.actions))

    @abstractmethod
    def _apply_one(self, action: Local) -> None: ...

    @abstractmethod
    def _apply_block(self, block: Fused) -> None: ...

    @abstractmethod
    def project(self, ideals: np.ndarray) -> np.ndarray:
        """The matrix <i|ρ|j>, where i and j are rows of ``ideals``: states of two-level qubits."""

    @abstractmethod
    def array(self) -> np.ndarray:
        """The whole statevector or density matrix."""
