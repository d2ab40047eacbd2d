"""The circuit that makes the kicks: how hard it kicks, and its quasiparticle poisoning (a kick's *harm*).

A flux quantum Φ0 that reaches a qubit of capacitance C through a capacitor C_c turns it by

    θ = C_c Φ0 √(2 ω / (ħ C)),    ω = 2π f01.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from qiskit_sfq._support import checks

MAX_HARM = 0.1
# Both are exact in the SI.
_PLANCK, _CHARGE = 6.62607015e-34, 1.602176634e-19
# A search takes a kick to cost at most this for each rad that it turns, or gates would stop far short.
_MOST_PRICE_PER_RAD = 1 / 64
# Below this, even the thousands of kicks in a two-qubit gate cost too little for a search of their own.
_LEAST_SEARCH_PRICE = 1e-9


class KickHarm(NamedTuple):
    """What each kick does to its own qubit, besides turning it.

    Higher levels behave as under T1 and T2. So level 2 falls about twice as often as level 1, and its
    coherence with level 0 fades four times as fast.
    """

    loss: float = 0.0
    """The chance that level 1 falls to level 0."""
    dephasing: float = 0.0
    """The share of the coherence between those levels that is lost besides."""

    @classmethod
    def checked(cls, loss: float, dephasing: float) -> KickHarm:
        return cls(
            checks.error("kick_loss", loss, MAX_HARM), checks.error("kick_dephasing", dephasing, MAX_HARM)
        )

    @property
    def error(self) -> float:
        """The average gate error that one kick adds, to first order."""
        return (self.loss + self.dephasing) / 3

    def price(self, kick_angle: float) -> float:
        """What a choice between gates charges for a kick."""
        return min(self.error, _MOST_PRICE_PER_RAD * kick_angle)

    def search_price(self, kick_angle: float) -> float:
        """The price to the nearest power of two, so that like drivers share one cached search."""
        price = self.price(kick_angle)
        return 2.0 ** round(math.log2(price)) if price >= _LEAST_SEARCH_PRICE else 0.0


HARMLESS = KickHarm()
# Worked out from the lifetimes with the driver off and on, in the error budget of arXiv:2301.05696.
LIU_DRIVER = KickHarm(3.66e-5, 1.40e-4)


def kick_angle_from_capacitance(
    coupling_capacitance: float, *, qubit_capacitance: float, frequency: float
) -> float:
    """The rotation by one kick, in rad: θ = C_c Φ0 √(2 ω / (ħ C)).

    This takes the qubit to be a harmonic oscillator, and C_c to be much less than C.

    Args:
        coupling_capacitance: C_c, between the driver and the qubit, in F.
        qubit_capacitance: C, the qubit's whole capacitance, in F.
        frequency: The qubit's f01, in Hz.
    """
    per_farad = _angle_per_farad(qubit_capacitance, frequency)
    hint = "the unit is F, so 100 aF is 100e-18, and it is a part of qubit_capacitance"
    return per_farad * checks.real("coupling_capacitance", coupling_capacitance, 0, qubit_capacitance, hint)


def capacitance_for_kick_angle(kick_angle: float, *, qubit_capacitance: float, frequency: float) -> float:
    """The coupling capacitance, in F, that gives this angle in :func:`kick_angle_from_capacitance`."""
    return checks.kick_angle(kick_angle) / _angle_per_farad(qubit_capacitance, frequency)


def _angle_per_farad(qubit_capacitance: float, frequency: float) -> float:
    hint = "the unit is F, so 100 fF is 100e-15"
    capacitance = checks.real("qubit_capacitance", qubit_capacitance, 1e-16, 1e-10, hint)
    checks.warn_if_angular("frequency", frequency := checks.frequency("frequency", frequency))
    flux_quantum, hbar = _PLANCK / (2 * _CHARGE), _PLANCK / math.tau
    return flux_quantum * math.sqrt(2 * math.tau * frequency / (hbar * capacitance))
