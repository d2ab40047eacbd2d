"""A lab that offers nothing but counts. It keeps every level, and plays kick by kick."""

from dataclasses import replace
from functools import reduce

import numpy as np
from channel_oracle import bitstream_channel

from qiskit_sfq import Chip, Coupler, Transmon
from qiskit_sfq.coupling.cluster import Cluster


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


def chain(*gigahertz, **options):
    qubits = [Transmon(frequency * 1e9, -310e6, **options) for frequency in gigahertz]
    couplers = [Coupler((index - 1, index), strength=2e6) for index in range(1, len(qubits))]
    return Chip(qubits, clock_frequency=40e9, couplers=couplers)


def misread(qubit):
    """The chance of each bit (row) for each level (column)."""
    ones = np.r_[qubit.readout_error[0], np.full(qubit.transmon.levels - 1, 1 - qubit.readout_error[1])]
    return np.array([1 - ones, ones])


def chances_alone(qubit, bitstream, clock_frequency):
    """By the master equation."""
    drive = qubit.kick_angle, qubit.kick_width, qubit.jitter
    state = bitstream_channel(bitstream, qubit.transmon, clock_frequency, *drive)[:, 0]
    return misread(qubit) @ state[:: qubit.transmon.levels + 1].real


def chances_on_chip(chip, bitstreams):
    """Kick by kick on every level of every qubit, with no decay. The lowest qubit is the most significant."""
    couplings = {coupler.qubits: coupler.strength for coupler in chip.couplers}
    whole = Cluster(chip.qubits, couplings, chip.clock_frequency)
    streams = [bitstreams.get(index, "") for index in range(len(chip.qubits))]
    state = whole.play(streams, np.eye(whole.basis.energies.size, 1))
    reads = [
        misread(qubit) if index in bitstreams else np.ones((1, qubit.transmon.levels))
        for index, qubit in enumerate(chip.qubits)
    ]
    return reduce(np.kron, reads) @ np.abs(state[:, 0]) ** 2


def counts_function(real, design, seed=0):
    """Plays on the real chip with the designed clocks."""
    rng = np.random.default_rng(seed)

    def counts(bitstreams, shots):
        keys = ["0", "1"] if len(bitstreams) == 1 else ["00", "10", "01", "11"]
        if real.is_coupled:
            chances = chances_on_chip(real, bitstreams)
        else:
            ((qubit, bits),) = bitstreams.items()
            chances = chances_alone(real.qubit(qubit), bits, design.clock(qubit).frequency)
        chances = np.clip(chances, 0, None)
        return dict(zip(keys, rng.multinomial(shots, chances / chances.sum()).tolist()))

    return counts
