"""The tunable coupler: a third transmon between two qubits, whose frequency a magnetic flux lowers."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache

from qiskit_sfq._support import checks
from qiskit_sfq.physics.idle_coupler import COUPLER_LEVELS, Bridge
from qiskit_sfq.physics.stairs import MAX_RISE_TIME
from qiskit_sfq.physics.transmon import RATIO_RANGE, Transmon, weakened

STRENGTH_RANGE = (1e6, 1e9)
MAX_STEPS = 1023
_IN_QUANTA = "the unit is flux quanta"


@dataclass(frozen=True)
class TunableCoupler:
    """A transmon with E_J(Φ) = E_J(0) ``|cos(π Φ)|``, for a flux Φ in flux quanta.

    Give it to a :class:`Coupler`. Its CZ is a staircase of flux steps, and takes no kicks.

    Args:
        frequency: Its 0-1 transition at zero flux, in Hz.
        anharmonicity: f12 − f01 at zero flux, in Hz.
        strengths: J in Hz at zero flux, to each of the :class:`Coupler`'s qubits in the order given there.
        idle_flux: The flux between gates. None chooses the one with the least ZZ.
        flux_step: The flux that one SFQ pulse adds or takes away. None lets the search choose.
        steps: The most steps that the flux can be above idle. None lets the search choose.
        rise_time: The time that a step takes, in s.
        t1: Its relaxation time in s, or None for no relaxation.
        t2: Its Ramsey coherence time in s, or None for no pure dephasing.
    """

    frequency: float
    anharmonicity: float
    _: KW_ONLY
    strengths: tuple[float, float]
    idle_flux: float | None = None
    flux_step: float | None = None
    steps: int | None = None
    rise_time: float = 0.0
    t1: float | None = None
    t2: float | None = None

    def __post_init__(self) -> None:
        with checks.place("the tunable coupler"):
            own = Transmon(self.frequency, self.anharmonicity, t1=self.t1, t2=self.t2)
        checked = {name: getattr(own, name) for name in ("frequency", "anharmonicity", "t1", "t2")}
        checked["strengths"] = _check_strengths(self.strengths)
        checked["rise_time"] = checks.seconds("rise_time", self.rise_time, 1e-6)
        if self.rise_time > MAX_RISE_TIME:
            raise ValueError(
                f"flux steps that rise for {self.rise_time * 1e12:g} ps blur together, which the model "
                f"cannot follow: lower rise_time to at most {MAX_RISE_TIME * 1e12:g} ps"
            )
        if self.idle_flux is not None:
            checked["idle_flux"] = checks.real("idle_flux", self.idle_flux, 0.0, 0.5, hint=_IN_QUANTA)
        if self.flux_step is not None:
            checked["flux_step"] = checks.real("flux_step", self.flux_step, 1e-5, 0.5, hint=_IN_QUANTA)
        if self.steps is not None:
            checked["steps"] = checks.integer("steps", self.steps, 1, MAX_STEPS)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.idle_flux:
            with checks.place("idle_flux"):
                self.transmon(self.idle_flux)

    @property
    def max_flux(self) -> float:
        """The flux at which E_J/E_C falls to 20. Beyond it the coupler is no longer a transmon."""
        own = Transmon(self.frequency, self.anharmonicity)
        return (
            math.acos(min(1.001 * RATIO_RANGE[0] * own.charging_energy / own.josephson_energy, 1)) / math.pi
        )

    def transmon(self, flux: float = 0.0, *, levels: int = COUPLER_LEVELS) -> tuple[Transmon, float]:
        """The bare coupler at a flux, and the factor by which that flux scales its ``|n01|`` and so its J."""
        own = Transmon(self.frequency, self.anharmonicity, levels, t1=self.t1, t2=self.t2)
        if not checks.real("flux", flux):
            return own, 1.0
        if abs(flux) > self.max_flux:
            raise ValueError(
                f"a flux of {flux:g} quanta takes this coupler out of the transmon regime "
                f"(E_J/E_C of at least {RATIO_RANGE[0]:g}): it must be at most {self.max_flux:.3f}"
            )
        return weakened(own, math.cos(math.pi * flux))


def turned(tunable: TunableCoupler) -> TunableCoupler:
    """The same coupler, with its two ends in the other order."""
    return replace(tunable, strengths=tunable.strengths[::-1])


@lru_cache(maxsize=4096)
def bridge(tunable: TunableCoupler, flux: float | None = None) -> Bridge:
    """The coupler as plain physics, at its idle flux unless another is given."""
    transmon, factor = tunable.transmon((tunable.idle_flux or 0.0) if flux is None else flux)
    first, second = tunable.strengths
    return Bridge(replace(transmon, t1=None, t2=None), (first * factor, second * factor))


def _check_strengths(strengths: tuple[float, float]) -> tuple[float, ...]:
    if not checks.is_list(strengths) or len(strengths) != 2:
        raise ValueError(
            f"strengths must be the tunable coupler's J to each of its two qubits, such as (122e6, 105e6), "
            f"got {strengths!r}"
        )
    values = tuple(checks.real("each of strengths", value) for value in strengths)
    for value in values:
        checks.real("each of strengths", abs(value), *STRENGTH_RANGE, hint="the unit is Hz: write 122e6")
        checks.warn_if_angular("strengths", value)
    return values
