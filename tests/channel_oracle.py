"""A bitstream under the master equation, in complex numbers and with no reuse of stretches."""

from itertools import groupby

import numpy as np

from qiskit_sfq.physics.channels import idle_channel, mean_kick
from qiskit_sfq.physics.driver import HARMLESS
from qiskit_sfq.physics.kicks import kick_ticks


def bitstream_channel(bits, transmon, clock_frequency, kick_angle, kick_width=0.0, jitter=0.0, harm=HARMLESS):
    one_kick = mean_kick(transmon, kick_angle, kick_width, jitter, harm)
    gaps = np.diff(kick_ticks(bits), prepend=0, append=len(bits)).tolist()
    tick = idle_channel(transmon, 1 / clock_frequency)
    total = np.linalg.matrix_power(tick, gaps[0])
    for gap, run in groupby(gaps[1:]):
        kick_and_wait = np.linalg.matrix_power(tick, gap) @ one_kick
        total = np.linalg.matrix_power(kick_and_wait, len(list(run))) @ total
    return total
