"""Simulated qubits that are joined by couplers, and how they wait."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.coupling.noise import lone_channel, lone_unitary
from qiskit_sfq.coupling.pair import cached_by_size, resized
from qiskit_sfq.physics.drive import free_phases
from qiskit_sfq.simulation.actions import Action, Channel, Matrix
from qiskit_sfq.simulation.coupled.drives import Burst, bursts
from qiskit_sfq.simulation.evolution import Size

# ZZ and relaxation take turns during a wait. One turn lasts this share of a cycle of ZZ.
TURN_CYCLES = 0.02
# After this many T1 nothing is left to relax.
_LIFETIMES = 20


class Group(ABC):
    """The qubits in ``sites`` on the real chip. The state keeps ``levels`` levels of each.

    Args:
        chip: The real chip.
        sites: Each qubit's place in the state, in order of qubit.
        levels: How many levels the state keeps.
    """

    qubits: dict[int, ChipQubit]
    """Each qubit as it is taken to be without the terms that :meth:`_coupling` adds."""

    def __init__(self, chip: Chip, sites: Mapping[int, int], levels: int) -> None:
        assert chip.clock_frequency is not None
        self.chip, self.sites, self.levels, self.clock_frequency = chip, sites, levels, chip.clock_frequency
        self.couplings = couplings_among(chip, sites)
        self.sizes: dict[tuple[int, int], dict[int, Size]] = {pair: {} for pair in self.couplings}
        """Of each approximate step so far, by coupler and first tick, so that histories count it once."""

    def actions(self, drives: list[Drive], start: int, stop: int, noisy: Collection[int]) -> Iterator[Action]:
        """Go from tick ``start`` to tick ``stop``, with decay and jitter on the qubits in ``noisy``."""
        now = start
        for burst in bursts((drive for drive in drives if drive.qubits[0] in self.sites), start, stop):
            yield from self._wait(burst.start - now, noisy)
            yield from self._play(burst, noisy)
            now = burst.stop
        yield from self._wait(stop - now, noisy)

    @abstractmethod
    def _play(self, burst: Burst, noisy: Collection[int]) -> Iterator[Action]:
        """What happens during a burst."""

    @abstractmethod
    def _coupling(self, ticks: int) -> list[Action]:
        """The phases that the couplers add during a wait."""

    @abstractmethod
    def _strongest_zz(self) -> float:
        """The largest size of any coupler's ZZ, in Hz."""

    def _shortest_turn(self, t1: float) -> float:
        """In s: a floor on one turn of a wait, for a method that gives up some accuracy for speed."""
        return 0.0

    def turns(self, ticks: int, noisy: Collection[int]) -> tuple[int, int]:
        """The ticks of one turn of a wait, and how many whole ones it has. Both are 0 if it needs none."""
        lifetimes = [t1 for q, qubit in self.qubits.items() if q in noisy and (t1 := qubit.transmon.t1)]
        if not lifetimes or not (zz := self._strongest_zz()):
            return 0, 0
        turn = math.ceil(max(TURN_CYCLES / zz, self._shortest_turn(min(lifetimes))) * self.clock_frequency)
        return turn, min(ticks // turn, math.ceil(_LIFETIMES * max(lifetimes) * self.clock_frequency / turn))

    def _wait(self, ticks: int, noisy: Collection[int]) -> Iterator[Action]:
        """A qubit that relaxes stops shifting its neighbours, so the two effects must take turns."""
        if not ticks:
            return
        turn, turns = self.turns(ticks, noisy)
        if not turn:
            yield from self._coupling(ticks)
            yield from self._alone(ticks, noisy)
            return
        for length, count in [(turn, turns), (ticks - turn * turns, 1)]:
            if length and count:
                alone, between = self._alone(length, noisy), self._coupling(length)
                yield from self._coupling(length // 2)
                for _ in range(count - 1):
                    yield from alone + between
                yield from alone + self._coupling(length - length // 2)

    def _alone(self, played: str | int, noisy: Collection[int]) -> list[Action]:
        return [self._lone_action(qubit, played, qubit in noisy) for qubit in self.qubits]

    def _lone_action(self, qubit: int, played: str | int, noisy: bool) -> Action:
        """What a bitstream, or a number of ticks without a kick, does to one qubit alone."""
        made = _lone_actions(self.qubits[qubit].transmon.levels ** 2)
        return made(self.qubits[qubit], self.clock_frequency, played, noisy, self.sites[qubit], self.levels)


@cached_by_size
def _lone_actions(
    qubit: ChipQubit, clock_frequency: float, played: str | int, noisy: bool, site: int, levels: int
) -> Action:
    own = (qubit.transmon.levels,)
    if noisy:
        return Channel((site,), resized(lone_channel(qubit, clock_frequency, played), own * 2, levels))
    if isinstance(played, str):
        return Matrix((site,), resized(lone_unitary(qubit, clock_frequency, played), own, levels))
    return Matrix(
        (site,), resized(np.diag(free_phases(qubit.transmon, played / clock_frequency)), own, levels)
    )
