"""Decay, jitter and the harm of kicks on coupled qubits, applied slice by slice.

Over a slice, a qubit alone has the channel C and, without noise, the propagators U₁ and U₂ of the two
halves. Its noise is what is left, N = U₂† C U₁†, and acts in the middle of the slice. That is exact for
a lone qubit however hard it is driven, so slices need only be short beside the coupling's own pace.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.cluster import Cluster
from qiskit_sfq.coupling.pair import pair_player, resized, with_idle_levels
from qiskit_sfq.physics.channels import from_real, superoperator, truncate
from qiskit_sfq.physics.coupled_basis import on_axes, rest_numbers
from qiskit_sfq.physics.player import channel_player, unitary_player
from qiskit_sfq.physics.transmon import decay_rates

# A slice lasts at most this share of 1/J, and at most this many seconds.
_SLICE_CYCLES = 0.06
_LONGEST_SLICE = 30e-9


def is_noisy(qubit: ChipQubit) -> bool:
    return bool(qubit.jitter or any(qubit.kick_harm) or any(decay_rates(qubit.transmon)))


def slice_ticks(strength: float, clock_frequency: float) -> int:
    """The length of a slice when the strongest J is ``strength``. It is a power of two."""
    seconds = min(_LONGEST_SLICE, _SLICE_CYCLES / abs(strength)) if strength else _LONGEST_SLICE
    return 2 ** max(math.floor(math.log2(seconds * clock_frequency)), 1)


def slices(ticks: int, length: int) -> Iterator[tuple[slice, slice | None]]:
    """Ranges of ticks to play, each with the slice whose noise comes next. The last has none."""
    played = 0
    for start in range(0, ticks, length):
        stop = min(start + length, ticks)
        middle = (start + stop) // 2
        yield slice(played, middle), slice(start, stop)
        played = middle
    yield slice(played, ticks), None


def lone_unitary(qubit: ChipQubit, clock_frequency: float, bitstream: str) -> np.ndarray:
    """The propagator of a qubit that has no neighbours."""
    player = unitary_player(qubit.transmon, clock_frequency, qubit.kick_angle, qubit.kick_width)
    return player.play(bitstream, np.eye(qubit.transmon.levels, dtype=complex))


def lone_channel(qubit: ChipQubit, clock_frequency: float, played: str | int) -> np.ndarray:
    """Its channel, for a bitstream or for a number of ticks without a kick."""
    player = channel_player(
        qubit.transmon, clock_frequency, qubit.kick_angle, qubit.kick_width, qubit.jitter, qubit.kick_harm
    )
    identity = np.eye(qubit.transmon.levels**2)
    return from_real(
        player.play(played, identity) if isinstance(played, str) else player.wait(played, identity)
    )


def slice_noise(qubit: ChipQubit, clock_frequency: float, bitstream: str) -> np.ndarray:
    """N for one slice of a qubit's bitstream."""
    middle = len(bitstream) // 2
    undo_first, undo_second = (
        superoperator(lone_unitary(qubit, clock_frequency, half).conj().T)
        for half in (bitstream[:middle], bitstream[middle:])
    )
    return undo_second @ lone_channel(qubit, clock_frequency, bitstream) @ undo_first


@lru_cache(maxsize=256)
@one_thread
def added_by_noise(
    control: ChipQubit,
    target: ChipQubit,
    strength: float,
    clock_frequency: float,
    bitstream: str,
    levels: int,
) -> tuple[np.ndarray, np.ndarray]:
    """A pair's propagator for kicks on the control, and what noise adds to its superoperator.

    Both are cut to ``levels`` levels of each qubit. The target is barely driven, so here it keeps only
    three levels, or ``levels`` if that is more.
    """
    player = pair_player(control, with_idle_levels(target, levels), strength, clock_frequency)
    shape = player.basis.energies.shape
    unitary = resized(player.unitary(bitstream), shape, levels)
    kept = player.basis.indices(levels)
    count, places = len(kept), np.ix_(kept, kept)
    inputs = np.zeros((player.basis.energies.size,) * 2 + (count**2,), complex)
    inputs[places] = np.eye(count**2).reshape(count, count, -1)
    channel = NoisyCluster(player, player.qubits).play([bitstream], inputs)[places]
    return unitary, channel.reshape(count**2, -1) - superoperator(unitary)


class NoisyCluster:
    """Plays bitstreams on a cluster's density matrices. ``alone`` has each member as its noise takes it."""

    def __init__(self, cluster: Cluster, alone: Sequence[ChipQubit]) -> None:
        self._cluster, labels, clock = cluster, cluster.basis.labels, cluster.clock_frequency
        self.slice = slice_ticks(max(map(abs, cluster.couplings.values()), default=0.0), clock)
        self._places = {place: _places(labels, place) for place, qubit in enumerate(alone) if is_noisy(qubit)}
        self._noise = lru_cache(256)(
            lambda place, bits: truncate(slice_noise(alone[place], clock, bits), labels[place].max() + 1)
        )

    def play(self, bitstreams: Sequence[str], matrices: np.ndarray) -> np.ndarray:
        """Matrices, stacked along the last axis, after bitstreams of one length on the first qubits."""
        for played, noisy in slices(len(bitstreams[0]), self.slice):
            unitary = self._cluster.unitary(*(bits[played] for bits in bitstreams))
            matrices = on_axes(unitary.conj(), on_axes(unitary, matrices, [0]), [1])
            if noisy is None:
                break
            for place, (places, size) in self._places.items():
                bits = (
                    bitstreams[place][noisy] if place < len(bitstreams) else "0" * (noisy.stop - noisy.start)
                )
                noise, spread = self._noise(place, bits), np.zeros((size, matrices.shape[2]), complex)
                spread[places] = matrices
                matrices = (noise @ spread.reshape(len(noise), -1)).reshape(size, -1).take(places, axis=0)
        return matrices


def _places(labels: np.ndarray, qubit: int) -> tuple[np.ndarray, int]:
    """Where each element of ρ goes in a flat array, and its size. One qubit's two levels lead the axes."""
    own, rest = labels[qubit], rest_numbers(labels, [qubit])
    shape = (own.max() + 1,) * 2 + (rest.max() + 1,) * 2
    return np.ravel_multi_index((own[:, None], own, rest[:, None], rest), shape), int(np.prod(shape))
