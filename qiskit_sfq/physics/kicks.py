"""SFQ kicks and the propagator of a bitstream."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.physics.drive import driven_slices, free_phases, ordered_product
from qiskit_sfq.physics.transmon import Transmon, check_transmon

# A Gaussian kick is cut off this many FWHM from its centre, where under 1e-10 of its area is left.
KICK_REACH = 2.75
_KICKS_AT_ONCE = 4096


def gaussian_kick(time: np.ndarray, kick_angle: float, width: float) -> np.ndarray:
    """The drive, in rad/s, of a kick at t = 0 whose full width at half maximum is ``width``."""
    sigma = width / math.sqrt(8 * math.log(2))
    return kick_angle / 2 * np.exp(-0.5 * (time / sigma) ** 2) / (sigma * math.sqrt(2 * math.pi))


def check_kick_width(width: float, clock_frequency: float) -> float:
    """Return a kick width small enough that kicks on neighbouring ticks do not overlap."""
    hint = "the unit is s, and kicks wider than a third of a tick would overlap"
    return checks.real("kick_width", width, 0.0, 1 / (3 * clock_frequency), hint)


@lru_cache(maxsize=4096)
def kick(transmon: Transmon, kick_angle: float, width: float = 0.0) -> np.ndarray:
    """exp(−i θ n / 2), or the instantaneous unitary that equals a Gaussian kick centred on it."""
    if width == 0:
        charges, basis = np.linalg.eigh(transmon.charge)
        return (basis * np.exp(-0.5j * kick_angle * charges)) @ basis.conj().T
    reach = KICK_REACH * width
    steps = max(16, math.ceil(200 * width * transmon.energies.max()))
    played = driven_slices(
        transmon, lambda t: gaussian_kick(t - reach, kick_angle, width), 2 * reach, 1, steps
    )
    rewind = free_phases(transmon, -reach)
    return rewind[:, None] * played[0] * rewind


def effective_charge(transmon: Transmon, kick_angle: float, width: float) -> np.ndarray:
    """The operator n for which a kick of this width is exp(−i θ n / 2)."""
    if width == 0:
        return transmon.charge
    from scipy.linalg import logm

    return 2j / kick_angle * logm(kick(transmon, kick_angle, width))


def kick_ticks(bitstream: str) -> np.ndarray:
    """The positions of the ones."""
    return np.flatnonzero(np.frombuffer(bitstream.encode("ascii"), np.uint8) == ord("1"))


def propagator(
    bitstream: str,
    transmon: Transmon = Transmon(),
    clock_frequency: float = 40e9,
    kick_angle: float = 0.03,
    *,
    kick_width: float = 0.0,
) -> np.ndarray:
    """The lab-frame unitary of a bitstream, ``levels`` by ``levels``.

    Each character is one clock tick, read left to right: a kick for ``1``, then one tick of free
    evolution. A kick is RY(+``kick_angle``) on the qubit levels. T1 and T2 play no part; see
    :func:`gate_error` for those.

    Args:
        bitstream: Zeros and ones. White space is ignored.
        transmon: The qubit.
        clock_frequency: Ticks per second. It need not be resonant with the qubit.
        kick_angle: The rotation by one kick, in rad.
        kick_width: The full width at half maximum of Gaussian kicks, in s. Zero is instantaneous.
    """
    bitstream = checks.bits("bitstream", bitstream)
    tick = 1 / checks.frequency("clock_frequency", clock_frequency)
    width = check_kick_width(kick_width, clock_frequency)
    one_kick = kick(check_transmon(transmon), checks.kick_angle(kick_angle), width)
    gaps = np.diff(kick_ticks(bitstream), prepend=0, append=len(bitstream))
    total = np.diag(free_phases(transmon, gaps[0] * tick))
    for start in range(1, len(gaps), _KICKS_AT_ONCE):
        distinct, which = np.unique(gaps[start : start + _KICKS_AT_ONCE], return_inverse=True)
        kick_and_wait = free_phases(transmon, distinct * tick)[:, :, None] * one_kick
        total = ordered_product(kick_and_wait[which]) @ total
    return total
