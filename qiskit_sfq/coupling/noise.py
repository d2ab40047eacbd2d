"""Decay, jitter and the harm of kicks on coupled qubits, applied slice by slice.

Over a slice, a qubit alone has the channel C and, without noise, the propagators U₁ and U₂ of the two
halves. Its noise is what is left, N = U₂† C U₁†, and acts in the middle of the slice. That is exact for
a lone qubit however hard it is driven, so slices need only be short beside the coupling's own pace.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.chip.parts import ChipQubit
from qiskit_sfq.coupling.pair import PairPlayer, pair_player, resized, with_idle_levels
from qiskit_sfq.physics.channels import from_real, superoperator
from qiskit_sfq.physics.coupled_basis import on_axes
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
    channel = _noisy_channel(player, bitstream, slice_ticks(strength, clock_frequency), levels)
    return unitary, channel - superoperator(unitary)


def _noisy_channel(player: PairPlayer, bitstream: str, length: int, levels: int) -> np.ndarray:
    """Follow each ``|m><n|`` of the kept levels. The axes are two of rows, two of columns, and the inputs."""
    shape, kept = player.basis.energies.shape, (slice(levels),) * 4
    matrices = np.zeros((*shape, *shape, levels**4), complex)
    matrices[kept] = np.eye(levels**4).reshape(*(levels,) * 4, -1)
    noise_of = lru_cache(maxsize=None)(slice_noise)
    for played, noisy in slices(len(bitstream), length):
        unitary = player.unitary(bitstream[played])
        matrices = on_axes(unitary.conj(), on_axes(unitary, matrices, (0, 1)), (2, 3))
        if noisy is None:
            break
        for place, (qubit, bits) in enumerate(
            zip(player.qubits, (bitstream[noisy], "0" * len(bitstream[noisy])))
        ):
            if is_noisy(qubit):
                matrices = on_axes(
                    noise_of(qubit, player.clock_frequency, bits), matrices, (place, place + 2)
                )
    return matrices[kept].reshape(levels**4, -1)
