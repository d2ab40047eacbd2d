"""Every tick on the full Hamiltonian of a few qubits.

A pair's propagators are multiplied out whole. For more qubits that costs too much, so kicks are played
in the bare basis in steps of a few ticks. With U_q for a qubit alone and U_e for a coupled pair alone,

    U = (⊗ U_q) Π_e (U_a ⊗ U_b)† U_e

is exact but for the commutators of couplers that share a qubit, which are of order (2π J step)².
Taking the couplers in turn forwards and backwards cancels most of that. What is left is an error of
at most J² / (f₁ + f₂), a few hundred Hz, in the exchange between second neighbours. Waits use the
eigenstates of H.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property, partial, reduce

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.coupling.noise import lone_unitary, slice_noise, slice_ticks, slices
from qiskit_sfq.coupling.pair import (
    cached_by_size,
    cross_kerr,
    pair_player,
    resized,
    with_idle_levels,
)
from qiskit_sfq.physics.coupled_basis import on_axes
from qiskit_sfq.simulation.actions import Action, Channel, Diagonal, Matrix, Transform
from qiskit_sfq.simulation.coupled.basis import BlockBasis, group_basis
from qiskit_sfq.simulation.coupled.drives import LONG_DRIVE, Burst, bits_between
from qiskit_sfq.simulation.coupled.group import Group

# 2π J times a step is at most this.
_STEP_ANGLE = 3e-3
# Bitstreams are spelt out for at most this many ticks at once.
_SEGMENT = 2**14


class _Exact(Group):
    """Neighbours outside the group stay in their ground states, and only shift its levels.

    ``kept`` gives the levels of any members that need fewer than all.
    """

    def __init__(
        self, chip: Chip, sites: Mapping[int, int], levels: int, kept: Mapping[int, int] | None = None
    ) -> None:
        super().__init__(chip, sites, levels)
        self.qubits = {qubit: chip.dressed(qubit, apart_from=sites) for qubit in sites}
        self.qubits |= {q: with_idle_levels(self.qubits[q], n) for q, n in (kept or {}).items() if q in sites}
        self._shape = tuple(qubit.transmon.levels for qubit in self.qubits.values())
        self._strength = max(map(abs, self.couplings.values()))
        self._players = {
            (a, b): pair_player(self.qubits[a], self.qubits[b], strength, self.clock_frequency)
            for (a, b), strength in self.couplings.items()
        }

    @abstractmethod
    def _evolve(self, streams: dict[int, str]) -> Iterator[Action]:
        """Play a bitstream on each qubit, without noise."""

    def _strongest_zz(self) -> float:
        return max(abs(cross_kerr(player.basis)[1, 1]) for player in self._players.values())

    def _extra_phases(self, energies: np.ndarray, ticks: int) -> np.ndarray:
        alone = reduce(np.add.outer, [qubit.transmon.energies for qubit in self.qubits.values()])
        return np.exp(-2j * np.pi * (energies - alone) * (ticks / self.clock_frequency))

    def _play(self, burst: Burst, noisy: Collection[int]) -> Iterator[Action]:
        length = slice_ticks(self._strength, self.clock_frequency)
        for streams in self._segments(burst):
            if not any(qubit in noisy for qubit in streams):
                yield from self._evolve(streams)
                continue
            for played, sliced in slices(len(next(iter(streams.values()))), length):
                yield from self._evolve({qubit: bits[played] for qubit, bits in streams.items()})
                if sliced is not None:
                    yield from (self._noise(q, bits[sliced]) for q, bits in streams.items() if q in noisy)

    def _segments(self, burst: Burst) -> Iterator[dict[int, str]]:
        """Each qubit's bitstream, cut where long drives begin and end so that the same gate is met again."""
        long = [drive for drive in burst.drives if len(drive.bits) >= LONG_DRIVE]
        inside = {
            tick for drive in long for tick in (drive.start, drive.stop) if burst.start < tick < burst.stop
        }
        cuts = sorted({burst.start, burst.stop} | inside)
        by_qubit: dict[int, list[Drive]] = {qubit: [] for qubit in self.qubits}
        for drive in burst.drives:
            by_qubit[drive.qubits[0]].append(drive)
        stops = {qubit: [drive.stop for drive in drives] for qubit, drives in by_qubit.items()}
        for early, late in zip(cuts, cuts[1:]):
            for start in range(early, late, _SEGMENT):
                stop = min(start + _SEGMENT, late)
                yield {
                    q: bits_between(
                        drives[bisect_right(stops[q], start) : bisect_right(stops[q], stop) + 1], start, stop
                    )
                    for q, drives in by_qubit.items()
                }

    def _noise(self, qubit: int, bits: str) -> Channel:
        made = _noise_channels(self.qubits[qubit].transmon.levels ** 2)
        return made(self.qubits[qubit], self.clock_frequency, bits, self.sites[qubit], self.levels)


@cached_by_size
def _noise_channels(qubit: ChipQubit, clock_frequency: float, bits: str, site: int, levels: int) -> Channel:
    noise = slice_noise(qubit, clock_frequency, bits)
    return Channel((site,), resized(noise, (qubit.transmon.levels,) * 2, levels))


class ExactPair(_Exact):
    """Two coupled qubits."""

    @property
    def _player(self) -> Cluster:
        return next(iter(self._players.values()))

    def _evolve(self, streams: dict[int, str]) -> Iterator[Action]:
        unitary = self._player.unitary(*streams.values())
        yield Matrix(tuple(self.sites.values()), resized(unitary, self._shape, self.levels))

    def _coupling(self, ticks: int) -> list[Action]:
        factors = np.ones((self.levels,) * 2, complex)
        factors[: self._shape[0], : self._shape[1]] = self._extra_phases(self._player.basis.energies, ticks)
        return [Diagonal(tuple(self.sites.values()), factors)]


class ExactCluster(_Exact):
    """Three or more qubits that couplers join. ``product_work`` scales the progress bar."""

    def __init__(
        self,
        chip: Chip,
        sites: Mapping[int, int],
        levels: int,
        kept: Mapping[int, int] | None = None,
        product_work: float = 0.0,
    ) -> None:
        super().__init__(chip, sites, levels, kept)
        self._step = step_ticks(self._strength, self.clock_frequency)
        self._tick_work = product_work * len(self.couplings) / self._step

    @cached_property
    def _basis(self) -> BlockBasis:
        return group_basis({q: qubit.transmon for q, qubit in self.qubits.items()}, self.couplings)

    @cached_property
    def _place(self) -> dict[int, int]:
        return {qubit: place for place, qubit in enumerate(self.qubits)}

    def _coupling(self, ticks: int) -> list[Action]:
        phases = self._extra_phases(self._basis.energies, ticks)[..., None]
        return [self._transform(partial(np.multiply, phases))]

    def _play(self, burst: Burst, noisy: Collection[int]) -> Iterator[Action]:
        yield self._transform(self._basis.to_bare)
        yield from super()._play(burst, noisy)
        yield self._transform(self._basis.to_dressed)

    def _evolve(self, streams: dict[int, str]) -> Iterator[Action]:
        # Short actions keep the progress bar moving.
        length, ticks = 64 * self._step, len(next(iter(streams.values())))
        for start in range(0, ticks, length):
            part = {qubit: bits[start : start + length] for qubit, bits in streams.items()}
            work = self._tick_work * min(length, ticks - start)
            yield self._transform(partial(self._step_through, part), work)

    def _step_through(self, streams: dict[int, str], states: np.ndarray) -> np.ndarray:
        step = self._step
        factor = _step_factors(max(self._shape) ** 2)
        for count, start in enumerate(range(0, len(next(iter(streams.values()))), step)):
            for (a, b), again in self._sweeps[count % 2]:
                bits = streams[a][start : start + step], streams[b][start : start + step]
                states = on_axes(
                    factor(self._players[a, b], bits, again), states, (self._place[a], self._place[b])
                )
        return states

    @cached_property
    def _sweeps(self) -> list[list[tuple[tuple[int, int], tuple[bool, ...]]]]:
        """The couplers forwards and backwards, each with whether a later one touches either of its qubits."""
        return [
            [
                (pair, tuple(any(q in later for later in order[k + 1 :]) for q in pair))
                for k, pair in enumerate(order)
            ]
            for order in (list(self.couplings), list(self.couplings)[::-1])
        ]

    def _transform(self, function: Callable[[np.ndarray], np.ndarray], work: float = 0.0) -> Transform:
        """``function`` gets an axis for each qubit of the group, and one more for everything else."""
        own = tuple(slice(levels) for levels in self._shape)

        def on_state(array: np.ndarray) -> np.ndarray:
            view = np.moveaxis(array, list(self.sites.values()), range(len(own)))[own]
            view[...] = function(view.reshape(*self._shape, -1)).reshape(view.shape)
            return array

        return Transform(on_state, work)


def step_ticks(strength: float, clock_frequency: float) -> int:
    """The length of a step when the strongest J is ``strength``: a power of two, up to 16."""
    ticks = _STEP_ANGLE * clock_frequency / (2 * math.pi * abs(strength))
    return 2 ** min(max(math.floor(math.log2(ticks)), 0), 4)


@cached_by_size
def _step_factors(player: Cluster, bits: tuple[str, str], again: tuple[bool, bool]) -> np.ndarray:
    """U_e in the bare basis, with U_q undone for each qubit that a later coupler will play again."""
    undone = [
        lone_unitary(qubit, player.clock_frequency, own if later else "").conj().T
        for qubit, own, later in zip(player.qubits, bits, again)
    ]
    return np.kron(*undone) @ player.basis.states @ player.unitary(*bits) @ player.basis.states.T
