"""Gate by gate, for more qubits than the full Hamiltonian allows.

Each qubit's time is cut into pieces: a two-qubit gate, or a run of single-qubit gates and waits. A piece
is worked out with all levels, beside neighbours in their ground states, and is applied when it ends.
Until then the state holds its qubits as they were when it began, which is the frame in which
``coupling/first_order.py`` gives what the other couplers add.

A flux gate keeps its qubits' levels, so to those couplers they only wait. It also changes the ZZ with each
spectator, which adds phases that depend on the spectator's mean level during the gate.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache, lru_cache

import numpy as np
from scipy.linalg import expm

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.crosstalk import spectators
from qiskit_sfq.coupling.drive import Drive, Played, Staircase
from qiskit_sfq.coupling.first_order import End, first_order
from qiskit_sfq.coupling.motion import control_motion, lone_motion, pair_motions
from qiskit_sfq.coupling.noise import lone_unitary
from qiskit_sfq.coupling.pair import BarePair, bare_pair, resized
from qiskit_sfq.coupling.pair_model import FluxPair, pair_model
from qiskit_sfq.coupling.spectator import second_order
from qiskit_sfq.coupling.with_couplers import with_couplers
from qiskit_sfq.physics.channels import superoperator
from qiskit_sfq.simulation.actions import Action, Channel, Diagonal, Matrix, Transform
from qiskit_sfq.simulation.coupled.drives import LONG_DRIVE, Burst, bits_between
from qiskit_sfq.simulation.coupled.group import Group
from qiskit_sfq.simulation.coupled.sizes import correction_size, flux_spectator_size
from qiskit_sfq.simulation.evolution import Size

# A run is ended after this many ticks, so that decay and ZZ take turns on a qubit that waits for others.
_LONGEST_RUN = 2**14
_TURNS_IN_T1 = 50
# A piece with more kicks than this is worth checking against the propagator of a whole pair.
_MOST_SHORT_KICKS = 400
# A gate with more rows than this is quicker on the levels that it changes alone.
_MOST_ROWS = 27


class FastGroup(Group):
    """Any number of qubits. For a qubit that has no active neighbour, nothing is left out."""

    def __init__(self, chip: Chip, sites: Mapping[int, int], levels: int) -> None:
        super().__init__(chip, sites, levels)
        self.qubits = {qubit: chip.dressed(qubit) for qubit in sites}
        self._pairs: dict[tuple[int, ...], BarePair] = {
            pair: bare_pair(chip, *pair) for a, b in self.couplings for pair in [(a, b), (b, a)]
        }
        self._first_order = {pair: first_order(self._pairs[pair]) for pair in self.couplings}
        self._couplers_of = {qubit: [pair for pair in self.couplings if qubit in pair] for qubit in sites}
        self._with_couplers = {qubit: with_couplers(chip, qubit) for qubit in sites}
        self._flux_spectators = cache(self._spectators_of_flux)

    def _strongest_zz(self) -> float:
        return max((abs(terms.cross_kerr[1, 1]) for terms in self._first_order.values()), default=0.0)

    def _shortest_turn(self, t1: float) -> float:
        return t1 / _TURNS_IN_T1

    def _coupling(self, ticks: int) -> list[Action]:
        return [self._idle_coupler(pair, ticks) for pair in self.couplings]

    def _idle_coupler(self, pair: tuple[int, int], ticks: int) -> Action:
        energies = self._first_order[pair].cross_kerr[: self.levels, : self.levels]
        phases = np.exp(-2j * np.pi * energies * (ticks / self.clock_frequency))
        return Diagonal((self.sites[pair[0]], self.sites[pair[1]]), phases)

    def _play(self, burst: Burst, noisy: Collection[int]) -> Iterator[Action]:
        pieces = self._pieces(burst)
        following = {
            qubit: iter([piece for piece in pieces if qubit in piece.qubits]) for qubit in self.qubits
        }
        current = {qubit: next(following[qubit]) for qubit in self.qubits}
        lone_end = lru_cache(maxsize=2 * len(self.qubits))(self._lone_end)
        acted_until = dict.fromkeys(self.couplings, burst.start)
        for piece in sorted(pieces, key=lambda piece: piece.stop):
            tick = min(piece.stop, burst.stop)
            for pair in dict.fromkeys(pair for qubit in piece.qubits for pair in self._couplers_of[qubit]):
                around = current[pair[0]], current[pair[1]]
                if acted_until[pair] < tick and around[0] != around[1]:
                    span = acted_until[pair], tick
                    yield self._coupler(pair, around, lone_end, *span)
                    yield from self._beside_flux(pair, around, lone_end, *span)
                acted_until[pair] = tick
            # A gate that is still going on at the end of the burst is applied with a later one.
            if piece.stop <= burst.stop:
                yield self._action(piece, noisy)
            if piece.stop < burst.stop:
                current |= {qubit: next(following[qubit]) for qubit in piece.qubits}

    def _pieces(self, burst: Burst) -> list[Drive]:
        """Drives that cover each qubit's time without a gap, in order for each qubit."""
        pieces: list[Drive] = []
        covered = dict.fromkeys(self.qubits, burst.start)
        short: dict[int, list[Drive]] = {qubit: [] for qubit in self.qubits}

        def run_until(qubit: int, tick: int) -> None:
            while covered[qubit] < tick:
                start, stop = covered[qubit], min(tick, covered[qubit] + _LONGEST_RUN)
                inside = [drive for drive in short[qubit] if drive.start < stop]
                covered[qubit] = stop = max([stop, *(drive.stop for drive in inside)])
                pieces.append(Drive(start, (qubit,), bits_between(inside, start, stop)))
                del short[qubit][: len(inside)]

        for drive in burst.drives:
            sticks_out = drive.start < burst.start or drive.stop > burst.stop
            if len(drive.qubits) == 1 and len(drive.bits) < LONG_DRIVE and not sticks_out:
                short[drive.qubits[0]].append(drive)
                continue
            for qubit in drive.qubits:
                run_until(qubit, drive.start)
                covered[qubit] = drive.stop
            pieces.append(drive)
        for qubit in self.qubits:
            run_until(qubit, burst.stop)
        return pieces

    def _lone_end(self, piece: Drive) -> End:
        """The driven qubit of a piece, as if it were alone."""
        make = lone_motion if len(piece.qubits) == 1 else control_motion
        motion = make(self.qubits[piece.qubits[0]], self.clock_frequency, piece.bits)
        return End(piece.start, motion, motion if "1" in piece.bits else None)

    def _action(self, drive: Drive, noisy: Collection[int]) -> Action:
        if len(drive.qubits) == 1:
            return self._single_action(drive.qubits[0], drive.bits, drive.qubits[0] in noisy)
        if drive.flux:
            first, second = sorted(drive.qubits)
            self.sizes[first, second][drive.start] = Size(
                missed=self._flux_spectators(drive.qubits, drive.flux)[1]
            )
        sites = tuple(self.sites[qubit] for qubit in drive.qubits)
        is_noisy = any(qubit in noisy for qubit in drive.qubits)
        return _pair_action(self.chip, drive.qubits, drive.played, is_noisy, sites, self.levels)

    def _single_action(self, qubit: int, bits: str, noisy: bool) -> Action:
        """Any tunable couplers take part in the kicks, but noise is that of the qubit alone."""
        action = self._lone_action(qubit, bits, noisy)
        if (cluster := self._with_couplers[qubit]) is None or "1" not in bits:
            return action
        own = self.qubits[qubit]
        shape, kept = (own.transmon.levels,), slice(own.transmon.levels)
        unitary = resized(cluster.unitary(bits)[kept, kept], shape, self.levels)
        if isinstance(action, Matrix):
            return Matrix(action.sites, unitary)
        assert isinstance(action, Channel)
        alone = resized(lone_unitary(own, self.clock_frequency, bits), shape, self.levels)
        return Channel(action.sites, action.superoperator + superoperator(unitary) - superoperator(alone))

    def _spectators_of_flux(
        self, qubits: tuple[int, ...], stairs: Staircase
    ) -> tuple[dict[int, np.ndarray], float]:
        """The phases of the gate's four states that each spectator adds if it is in 1, and what they miss."""
        model, phases, missed = FluxPair(self.chip, qubits, stairs), {}, 0.0
        for other in spectators(self.chip, *qubits):
            block = model.beyond_zz(other).block
            phases[other] = np.angle(block[:, 1, :, 1].diagonal() / block[:, 0, :, 0].diagonal())
            missed += flux_spectator_size(block, phases[other], is_held=other in self.sites)
        return phases, missed

    def _beside_flux(
        self,
        pair: tuple[int, int],
        around: tuple[Drive, Drive],
        lone_end: Callable[[Drive], End],
        start: int,
        stop: int,
    ) -> Iterator[Action]:
        """The ZZ that a flux gate at either end of a coupler adds between two ticks."""
        for qubit, gate, other, piece in zip(pair, around, pair[::-1], around[::-1]):
            # A spectator of both qubits counts once.
            if not gate.flux or qubit != next(q for q in gate.qubits if q in self.chip.neighbours(other)):
                continue
            excited: np.ndarray = np.diag([0.0, 1.0])
            moved: tuple[int, ...] = (other,)
            shape: tuple[int, ...] = (2,)
            if "1" in piece.bits:
                end = lone_end(piece)
                if other != piece.qubits[0]:
                    end = End(piece.start, pair_motions(self._pairs[piece.qubits], piece.bits)[1], None)
                moved, shape = piece.qubits[: len(end.motion.shape)], end.motion.shape
                mean = end.motion.populations[1, end.steps(np.arange(start, stop))].mean(axis=0)
                excited = mean.reshape(math.prod(shape), -1)
            phases = self._flux_spectators(gate.qubits, gate.flux)[0][other] * (stop - start) / len(gate.bits)
            tensor = expm(1j * np.kron(np.diag(phases), excited)).reshape((2, 2, *shape) * 2)
            yield _on_lowest_levels(tuple(self.sites[q] for q in (*gate.qubits, *moved)), tensor, self.levels)

    def _coupler(
        self,
        pair: tuple[int, int],
        around: tuple[Drive, Drive],
        lone_end: Callable[[Drive], End],
        start: int,
        stop: int,
    ) -> Action:
        """What a coupler does between two ticks, in the frames of the pieces at its ends."""
        if not any("1" in piece.bits for piece in around):
            return self._idle_coupler(pair, stop - start)
        first, second = (
            Drive(piece.start, (qubit,), piece.bits) if piece.flux else piece
            for qubit, piece in zip(pair, around)
        )
        has_flux, around = any(piece.flux for piece in around), (first, second)
        ends: list[End] = []
        qubits: list[int] = []
        controls: list[int] = []
        shifts, beyond = np.zeros((2, 2)), 0.0
        for qubit, piece, other, opposite in zip(pair, around, pair[::-1], around[::-1]):
            # A control's level does not depend on its target, but a kick that flips it acts on both.
            flipped = other == opposite.qubits[0] and _has_kicks(opposite, start, stop)
            if len(piece.qubits) == 2 and (flipped or qubit == piece.qubits[1]):
                motions = pair_motions(self._pairs[piece.qubits], piece.bits)
                kicked = lone_end(piece).kicked if qubit == piece.qubits[0] else None
                end = End(piece.start, motions[piece.qubits.index(qubit)], kicked)
            else:
                end = lone_end(piece)
            ends.append(end)
            if qubit == piece.qubits[0] and (len(piece.qubits) == 2 or _is_long_train(piece)):
                rest = second_order(
                    self._pairs[qubit, other], self.qubits[qubit], self.qubits[other], piece.bits
                )
                shifts += rest.shifts if qubit == pair[0] else rest.shifts.T
                beyond += rest.missed * (stop - start) / len(piece.bits)
                controls += [len(qubits)] * (len(piece.qubits) == 2)
            qubits += piece.qubits[: len(end.motion.shape)]
        shape = ends[0].motion.shape + ends[1].motion.shape
        matrix = self._first_order[pair].correction((ends[0], ends[1]), start, stop, shifts)
        tensor = matrix.reshape(shape * 2)
        size = correction_size(tensor, controls, beyond)
        # Flux moves a qubit's frequency, so the kicks that reach it meanwhile are right only in size.
        self.sizes[pair][start] = size._replace(missed=size.missed + has_flux * size.held)
        return _on_lowest_levels(tuple(self.sites[qubit] for qubit in qubits), tensor, self.levels)


def _is_long_train(piece: Drive) -> bool:
    return len(piece.bits) >= LONG_DRIVE and piece.bits.count("1") > _MOST_SHORT_KICKS


def _has_kicks(piece: Drive, start: int, stop: int) -> bool:
    return piece.bits.find("1", start - piece.start, stop - piece.start) >= 0


@lru_cache(maxsize=256)
def _pair_action(
    chip: Chip, qubits: tuple[int, ...], played: Played, noisy: bool, sites: tuple[int, ...], levels: int
) -> Action:
    model = pair_model(chip, qubits, played)
    return Channel(sites, model.channel(levels)) if noisy else Matrix(sites, model.unitary(levels))


def _on_lowest_levels(sites: tuple[int, ...], tensor: np.ndarray, levels: int) -> Action:
    """A gate that does nothing where a site is above its levels in ``tensor``."""
    kept = tuple(slice(min(own, levels)) for own in tensor.shape[: len(sites)])
    tensor = tensor[kept * 2]
    if (rows := levels ** len(sites)) <= _MOST_ROWS:
        whole = np.eye(rows, dtype=complex)
        whole.reshape((levels,) * 2 * len(sites))[kept * 2] = tensor
        return Matrix(sites, whole)
    matrix = tensor.reshape(math.isqrt(tensor.size), -1)

    def on_state(array: np.ndarray) -> np.ndarray:
        view = np.moveaxis(array, sites, range(len(sites)))[kept]
        view[...] = (matrix @ view.reshape(len(matrix), -1)).reshape(view.shape)
        return array

    return Transform(on_state)
