"""A lab that offers nothing but counts. It shares no code with the calibration's own model."""

from dataclasses import replace

import numpy as np

from qiskit_sfq import CoupledTransmons
from qiskit_sfq.physics.channels import bitstream_channel


def shifted(qubit, frequency=0.0, anharmonicity=0.0, kick_angle=0.0, t1=None, t2=None, **others):
    """A qubit that is off its design by so many Hz, and by a fraction in its kick angle."""
    old = qubit.transmon
    transmon = replace(
        old,
        frequency=old.frequency + frequency,
        anharmonicity=old.anharmonicity + anharmonicity,
        t1=t1,
        t2=t2,
    )
    return replace(qubit, transmon=transmon, kick_angle=qubit.kick_angle * (1 + kick_angle), **others)


def misread(qubit):
    """The chance of each bit (row) for each level (column)."""
    ones = np.r_[qubit.readout_error[0], np.full(qubit.transmon.levels - 1, 1 - qubit.readout_error[1])]
    return np.array([1 - ones, ones])


def chances_alone(qubit, bitstream, clock_frequency):
    """By the master equation."""
    drive = qubit.kick_angle, qubit.kick_width, qubit.jitter
    state = bitstream_channel(bitstream, qubit.transmon, clock_frequency, *drive)[:, 0]
    return misread(qubit) @ state[:: qubit.transmon.levels + 1].real


def chances_of_pair(chip, bitstreams):
    """Kick by kick, with no decay, for a chip of two qubits. The first is the most significant."""
    first, second = chip.qubits
    pair = CoupledTransmons([first.transmon, second.transmon], {(0, 1): chip.couplers[0].strength})
    drive = {name: [getattr(qubit, name) for qubit in chip.qubits] for name in ("kick_angle", "kick_width")}
    block = pair.propagator(bitstreams, clock_frequency=chip.clock_frequency, **drive)
    return np.kron(misread(first), misread(second)) @ np.abs(block[:, 0]) ** 2


def counts_function(real, design, seed=0):
    """Plays on the real chip with the designed clocks. A qubit that is played alone is its dressed self."""
    rng = np.random.default_rng(seed)

    def counts(bitstreams, shots):
        if len(bitstreams) == 1:
            ((qubit, bits),) = bitstreams.items()
            keys, chances = (
                ["0", "1"],
                chances_alone(real.dressed(qubit), bits, design.clock(qubit).frequency),
            )
        else:
            keys, chances = ["00", "10", "01", "11"], chances_of_pair(real, [bitstreams[0], bitstreams[1]])
        chances = np.clip(chances, 0, None)
        return dict(zip(keys, rng.multinomial(shots, chances / chances.sum()).tolist()))

    return counts
