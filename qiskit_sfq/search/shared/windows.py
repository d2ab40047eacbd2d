"""The aliases of a shared clock, and the windows that avoid them.

A train is the clock's ticks, let through by a window that opens once in each period of the qubit. So
it holds the frequencies |f_clock − k f| for every whole k, and one of these aliases may land on the
1-2 transition. Alias k has a strength of sin(π k w) / k for a window of w periods, which vanishes
whenever w is a multiple of 1/k.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from qiskit_sfq.physics.transmon import Transmon
from qiskit_sfq.schedules.shared_clock import WINDOW_BITS
from qiskit_sfq.search.shared import tuning


class Alias(NamedTuple):
    """The frequency ``|f_clock − harmonic × f|``, and how far it is from a transition, in Hz."""

    harmonic: int
    frequency: float
    distance: float


def aliases(transmon: Transmon, clock_frequency: float, transition: float | None = None) -> list[Alias]:
    """The two aliases that are nearest to a transition, by default 1-2, the nearer first."""
    qubit = transmon.frequency
    leaky = transition or qubit + transmon.anharmonicity
    found = []
    for sign in (-1, 1):
        harmonic = round((clock_frequency + sign * leaky) / qubit)
        frequency = abs(clock_frequency - harmonic * qubit)
        found.append(Alias(harmonic, frequency, abs(frequency - leaky)))
    return sorted(found, key=lambda alias: alias.distance)


def choose_windows(transmon: Transmon, clock_frequency: float) -> tuple[int, ...]:
    """Windows to try beside that of one tick, in 1024ths of a period.

    The first two avoid the nearest alias. The next, of up to two and a half ticks, make quicker trains
    that mostly leak more. A slow clock has no room for those, and gets the other alias's in their place.
    """
    near, far = (alias.harmonic for alias in aliases(transmon, clock_frequency))
    tick = transmon.frequency / clock_frequency
    widths = [1 / near, 2 / near, *(ticks * tick for ticks in tuning.WIDE_TICKS), 1 / far, 2 / far]
    windows = dict.fromkeys(round(width * 2**WINDOW_BITS) for width in widths if width <= tuning.WIDEST)
    return tuple(windows)[: tuning.WINDOWS]


def gentle_windows(transmon: Transmon, kick_angle: float, clock_frequency: float) -> tuple[int, ...]:
    """Windows of less than a tick, which skip periods. Their slow trains spare a qubit's neighbours."""
    tick = transmon.frequency / clock_frequency
    kicks = [math.tau * rate / (kick_angle * transmon.frequency) for rate in tuning.GENTLE_RATES]
    return tuple(max(round(count * tick * 2**WINDOW_BITS), 1) for count in kicks if count < 0.9)


def kicks_per_period(width: float, ticks_per_period: float) -> float:
    """The rotation that a window of ``width`` periods makes in one period, on average, in kicks."""
    return ticks_per_period * math.sin(math.pi * width) / math.pi


def bad_bands(transmon: Transmon, kick_angle: float, clock_frequency: float) -> list[str]:
    """A sentence for each way in which this clock suits this qubit badly."""
    qubit, clock = transmon.frequency, f"the {clock_frequency / 1e9:.6g} GHz clock"
    opening = f"A qubit at {qubit / 1e9:.6g} GHz is in a bad band of {clock}"
    # A train of a half turn cannot tell apart frequencies that are closer than this.
    resolution = qubit * kick_angle / math.pi
    causes = [
        f"{opening}: the alias |f_clock - {alias.harmonic} f| = {alias.frequency / 1e9:.4f} GHz lies "
        f"{alias.distance / 1e6:.1f} MHz from its 1-2 transition, and drives leakage unless the window "
        "avoids it."
        for alias in aliases(transmon, clock_frequency)
        if alias.distance < resolution / 2 and transmon.levels > 2
    ]
    if transmon.levels > 3:
        alias = aliases(transmon, clock_frequency, float(transmon.energies[3]))[0]
        if alias.distance < resolution / 4:
            causes.append(
                f"{opening}: the alias |f_clock - {alias.harmonic} f| = {alias.frequency / 1e9:.4f} GHz lies "
                f"{alias.distance / 1e6:.1f} MHz from its 0-3 transition, and drives a little leakage."
            )
    multiple = round(clock_frequency / qubit)
    beat = abs(clock_frequency - multiple * qubit)
    if resolution / 4 < beat < 1.5 * resolution:
        causes.append(
            f"{opening}: {multiple} f is {beat / 1e6:.1f} MHz from the clock, so a long train slips against "
            "the qubit by about one tick, as if it were detuned."
        )
    return causes
