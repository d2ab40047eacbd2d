"""The error channel of each gate in a circuit, on the real chip. None needs a state.

A gate's ideal T is in the circuit's frame. If Z rotations by a and b take the played state into that
frame before and after the gate, then what is played should be RZ(−b) · T · RZ(a).
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import repeat

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.tunable import bridge
from qiskit_sfq.coupling.channel import ErrorChannel, operator_distance, weight
from qiskit_sfq.coupling.crosstalk import spectators
from qiskit_sfq.coupling.drive import Played
from qiskit_sfq.coupling.gate_error import pair_channel, spectator_channel
from qiskit_sfq.coupling.pair import bare_pair, coupler_excitation
from qiskit_sfq.coupling.pair_model import pair_model
from qiskit_sfq.physics.channels import truncate
from qiskit_sfq.physics.measures import channel_error, unitary_error
from qiskit_sfq.physics.transmon import decay_rates
from qiskit_sfq.physics.weyl import OTHER_ORDER
from qiskit_sfq.program.passes import Placed
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.synthesis.su2 import as_matrix


def own_channels(gates: Sequence[Placed], hardware: Hardware, *, with_noise: bool) -> list[ErrorChannel]:
    """For each played gate, its error on its own qubits."""
    singles = _single_channels([gate for gate in gates if len(gate.slots) == 1], hardware, with_noise)
    pairs = [gate for gate in gates if len(gate.slots) == 2]
    ideals = zip(with_progress(pairs, len(pairs), "Gate errors"), ideals_as_played(pairs, hardware, 2))
    doubles = (
        pair_channel(hardware.actual, g.play.qubits, g.drive.played, t[OTHER_ORDER]) for g, t in ideals
    )
    return [next(singles if len(gate.slots) == 1 else doubles) for gate in gates]


def _single_channels(gates: Sequence[Placed], hardware: Hardware, with_noise: bool) -> Iterator[ErrorChannel]:
    # By identity, which is quick, and safe because the gates hold every pulse.
    places: dict[tuple[int, int], int] = {}
    blocks, channels, chosen = list[np.ndarray](), [], []
    for gate in with_progress(gates, len(gates), "Gate errors"):
        (slot,) = gate.slots
        model = hardware.qubit(slot.qubit)
        chosen.append(place := places.setdefault((id(model), id(slot.pulse)), len(places)))
        if place == len(blocks) and slot.pulse is not None:
            blocks.append(model.unitary(slot.pulse)[:2, :2].copy())
            if with_noise:
                channels.append(truncate(model.channel(slot.pulse), 2))
    ideals, played = ideals_as_played(gates, hardware, 1), np.array(blocks)[chosen]
    coherent = unitary_error(played, ideals)
    total = channel_error(np.array(channels)[chosen], ideals) if with_noise else coherent
    distance = operator_distance(np.minimum(coherent.process_fidelity, 1), 2)
    columns = total.infidelity, coherent.infidelity, np.clip(total.process_fidelity, 0, 1), total.leakage
    figures = (column.tolist() for column in (*columns, distance))
    qubits, errors = (gate.play.qubits for gate in gates), ideals.conj().swapaxes(1, 2) @ played
    yield from map(ErrorChannel, repeat("gate"), qubits, *figures, errors)


def ideals_as_played(gates: Sequence[Placed], hardware: Hardware, width: int) -> np.ndarray:
    """For gates on so many qubits. A correction is no error: it is booked against what it undoes."""
    plays, slots = [gate.play for gate in gates], [slot for gate in gates for slot in gate.slots]
    before = after = [slot.frame for slot in slots]
    if hardware.designed.clock_frequency is not None:
        frame = hardware.designed.rotating_frame
        before = [frame(slot.qubit, slot.frame_tick) for slot in slots]
        after = [frame(slot.qubit, slot.frame_tick + g.play.ticks) for g in gates for slot in g.slots]
    aims = [
        play.ideal if play.correction is None else as_matrix(play.correction) @ play.ideal for play in plays
    ]
    levels = np.arange(2**width) >> np.arange(width)[:, None] & 1
    early, late = (np.exp(1j * np.reshape(angles, (-1, width)) @ levels) for angles in (before, after))
    return (
        late.conj()[:, :, None] * np.array(aims, complex).reshape(-1, 2**width, 2**width) * early[:, None, :]
    )


def neighbour_channels(
    gates: Sequence[Placed], chip: Chip, used: Collection[int], *, left_out: bool
) -> list[list[ErrorChannel]]:
    """For each played gate, what each of its spectators adds.

    With ``left_out``, what a run misses if it holds only the ``used`` qubits. That includes the rotations
    from the others: the compiler's corrections for those are still played, and then have nothing to undo.
    """

    @cache
    def around(qubits: tuple[int, ...], played: Played) -> list[ErrorChannel]:
        # A run plays a flux gate with all its spectators' effects.
        counts = "1" in played if isinstance(played, str) else not left_out
        return [
            spectator_channel(chip, qubits, played, other, is_used=other in used, with_shifts=left_out)
            for other in spectators(chip, *qubits)
            if counts and not (left_out and other in used)
        ]

    drives = (gate.drive for gate in with_progress(gates, len(gates), "Coupled errors"))
    return [around(drive.qubits, drive.played) for drive in drives]


def lent_decay(chip: Chip, qubits: Collection[int], seconds: float) -> float:
    """The error that these qubits would gain in this time, as each is a share (J/Δ)² of its idle couplers."""
    rate = 0.0
    for qubit in qubits:
        for tunable in filter(None, (chip.tunable(qubit, other) for other in chip.neighbours(qubit))):
            coupler, (strength, _) = bridge(tunable)
            share = (strength / (coupler.frequency - chip.qubit(qubit).transmon.frequency)) ** 2
            # Dephasing of the coupler makes the qubit pass its excitation to it, which is a loss too.
            rate += share * 2 * decay_rates(replace(coupler, t1=tunable.t1, t2=tunable.t2))[1]
    return -math.expm1(-rate * seconds / 3)


def coupler_leakage(gates: Sequence[Placed], chip: Chip) -> tuple[float, float]:
    """The mean population that flux gates, and that kicks, leave in tunable couplers, summed over gates."""
    by_flux = by_kicks = 0.0
    for (qubits, played), count in Counter((g.play.qubits, g.drive.played) for g in gates).items():
        if isinstance(played, str):
            tuned = (other for other in chip.neighbours(qubits[0]) if chip.tunable(qubits[0], other))
            pairs = (bare_pair(chip, qubits[0], other) for other in tuned)
            by_kicks += count * sum(coupler_excitation(pair, played.strip("0")) for pair in pairs)
        else:
            model = pair_model(chip, qubits, played)
            for block, shares in [model.own()[:2], *map(model.added_by, spectators(chip, *qubits))]:
                by_flux += count * shares[-1] * max(1 - weight(block) / math.isqrt(block.size), 0.0)
    return by_flux, by_kicks
