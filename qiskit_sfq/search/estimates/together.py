"""What a two-qubit gate suffers when a spectator does not stay idle.

The gate's length lets the transitions of idle spectators cancel. That fails if a spectator is rotated
meanwhile, by a schedule of its own or as the target of another gate. It fails badly if the spectator is a
control, whose drive moves its levels. So both qubits of the coupler are taken in their driven states
(``drive.py``). The exchange J (a b† + a† b) joins each of their four states to others, and ``collisions.py``
prices each such transition. The errors are right to a factor of about three.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.crosstalk import exchange_strength
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.search.estimates.collisions import crossing_error, transition_error
from qiskit_sfq.search.estimates.drive import Ladder, driven_control
from qiskit_sfq.search.estimates.tuning import UNAVOIDED

# Each transition's state after it, and the qubit level that it starts from.
_STEPS = list(product(range(3), range(2)))


class _Transitions(NamedTuple):
    """One qubit's, in the lab frame and in Hz. The axes are (idle or driven, by a or by a†, step)."""

    elements: np.ndarray
    energies: np.ndarray


def overlaps(
    chip: Chip, gate: Drive, latest: Callable[[int], Drive | None]
) -> Iterator[tuple[tuple[int, int], Drive, int]]:
    """Each coupler from a gate to another that plays with it, that other gate, and their common ticks.

    ``latest`` gives a qubit's last gate so far.
    """
    for qubit in gate.qubits:
        for other in chip.neighbours(qubit):
            beside = None if other in gate.qubits else latest(other)
            if beside and (ticks := min(beside.stop, gate.stop) - max(beside.start, gate.start)) > 0:
                yield (qubit, other), beside, ticks


def overlap_error(chip: Chip, ends: tuple[int, int], gates: tuple[Drive, Drive], ticks: int) -> float:
    """The error that the coupler between ``ends`` adds to two gates that play at once for so many ticks."""
    controls = sum(gate.control in ends for gate in gates)
    # Without a train, what each gate does to the other's qubits is counted with its spectators.
    if not controls:
        return 0.0
    # A flux gate's qubit is taken as an idle one beside the other gate's train.
    trains = [other if gate.flux else gate for gate, other in zip(gates, gates[::-1])]
    first, second = (_transitions(chip, end, g.qubits, g.bits) for end, g in zip(ends, trains))
    left, crossed = _errors(first, second, exchange_strength(chip, *ends), chip.clock(0).seconds(ticks))
    return (left + crossed) / UNAVOIDED if controls == 2 else left


@lru_cache(maxsize=1024)
def interruption_errors(chip: Chip, pair: tuple[int, ...], bitstream: str) -> dict[int, float]:
    """For each spectator of the control, the error that flipping it during the train adds."""
    control, seconds = _transitions(chip, pair[0], pair, bitstream), chip.clock(0).seconds(len(bitstream))
    strengths = {other: exchange_strength(chip, pair[0], other) for other in chip.neighbours(pair[0])}
    return {
        other: _errors(control, _transitions(chip, other, pair, bitstream), strength, seconds)[0] / UNAVOIDED
        for other, strength in strengths.items()
        if other != pair[1]
    }


def ramp_ticks(bitstream: str) -> float:
    """About how many ticks the drive takes to reach half of its strength."""
    return max(len(bitstream) - bitstream.count("1") / max(_train(bitstream).mean(), 1e-9), 0.0) / 2


def _errors(
    first: _Transitions, second: _Transitions, strength: float, seconds: float
) -> tuple[float, float]:
    """From transitions that stay off resonance, and from those that the ramps sweep through it."""
    # The first qubit's a goes with the second's a†, and the other way round.
    idle_coupling, coupling = strength * first.elements[..., None] * second.elements[:, ::-1, None]
    idle_gap, gap = first.energies[..., None] + second.energies[:, ::-1, None]
    # The idle states hold a mixing g/δ already, so only its change counts.
    change = coupling - gap * idle_coupling * idle_gap / (idle_gap**2 + idle_coupling**2 + 1)
    left = transition_error(change, gap, np.array(seconds))
    return float(left.sum()), float(crossing_error(coupling, idle_gap, gap).sum())


def _train(bitstream: str) -> np.ndarray:
    """The kicks in the middle quarter of a gate."""
    ticks = np.frombuffer(bitstream.encode(), np.uint8) == ord("1")
    return ticks[3 * len(ticks) // 8 : 5 * len(ticks) // 8 + 1]


@lru_cache(maxsize=1024)
def _transitions(chip: Chip, qubit: int, pair: tuple[int, ...], bitstream: str) -> _Transitions:
    own, clock = chip.dressed(qubit), chip.clock(0).frequency
    drive, rabi = chip.dressed(pair[1]).transmon.frequency, 0.0
    if qubit == pair[0]:
        train = _train(bitstream)
        phases = np.exp(1j * math.tau * drive / clock * np.arange(len(train)))
        rabi = own.kick_angle * clock / math.tau * abs(np.mean(train * phases))
    frequency, anharmonicity = own.transmon.frequency, own.transmon.anharmonicity
    bare = Ladder(np.array([frequency - drive]), np.array([anharmonicity]), np.array([frequency]))
    states = driven_control(bare, np.array([0.0, rabi]))
    lowered = [states.lowering(after, before) for after, before in _STEPS]
    raised = [states.lowering(before, after) for after, before in _STEPS]
    steps = np.array([states.energies[after] - states.energies[before] for after, before in _STEPS])
    return _Transitions(
        *(np.moveaxis(np.array(v), -1, 0) for v in ([lowered, raised], [steps - drive, steps + drive]))
    )
