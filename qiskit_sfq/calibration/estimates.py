"""From the posteriors of dressed qubits to the measured chip, and to estimates with intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qiskit_sfq.calibration.neighbourhood import reached
from qiskit_sfq.calibration.parameters import Field, Gaussian, strength_prior
from qiskit_sfq.chip.bare import bare_qubits, tuned, tuning
from qiskit_sfq.chip.chip import Chip, check_playable
from qiskit_sfq.chip.parts import ChipQubit, Coupler
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.physics.transmon import decay_rates

# 95% of a Gaussian lies within this many standard deviations.
_REACH = 1.959964
# A decay rate counts as seen if it is this many standard deviations above zero.
_SEEN = 4.0


class Estimate(NamedTuple):
    """One measured number, in SI units, with its 95% interval from ``low`` to ``high``."""

    name: str
    """``frequency``, ``anharmonicity``, ``kick_angle``, ``t1``, ``t2``, ``false_one`` (the chance of
    reading 1 for 0), ``false_zero``, or a coupler's ``strength``."""
    qubits: tuple[int, ...]
    value: float
    """What the measured chip holds. A lifetime is infinite if the chip has no such decay."""
    low: float
    high: float
    designed: float


@dataclass
class Posteriors:
    """What has been learned about the qubits and the couplers of a designed chip."""

    design: Chip
    qubits: dict[int, Gaussian] = field(default_factory=dict)
    strengths: dict[tuple[int, int], Gaussian] = field(default_factory=dict)

    def chip(self, deviations: float = 0.0) -> Chip:
        """The measured chip, or one whose f, α, kick angles and J are all off by some standard deviations."""
        qubits = [self._dressed(index, deviations) for index in range(len(self.design.qubits))]
        if self.design.num_qubits is None:
            return self.design.replace(qubits=qubits[0])
        changes: dict[str, object] = {"qubits": qubits}
        if self.strengths:
            strengths = {pair: b.mean[0] + deviations * b.deviations[0] for pair, b in self.strengths.items()}
            changes["couplers"] = [
                replace(coupler, strength=strengths.get(coupler.qubits, coupler.strength))
                for coupler in self.design.couplers or ()
            ]
        dressed = check_playable(self.design.replace(**changes), "")
        bare = bare_qubits(qubits, dressed.neighbours)
        return dressed.replace(
            qubits=[own if q in self.qubits else self.design.qubit(q) for q, own in enumerate(bare)]
        )

    def surroundings(self, group: tuple[int, ...]) -> Chip | None:
        """A chip of the group and then the qubits that its kicks reach, all dressed. None if it has none."""
        near, far = reached(self.design, group)
        if not near:
            return None
        held = [*group, *near, *far]
        couplers = [
            Coupler(
                (held.index(pair[0]), held.index(pair[1])),
                strength=self.strengths[pair].mean[0] if pair in self.strengths else designed,
            )
            for pair, designed in couplings_among(self.design, held).items()
        ]
        names = list(map(self.design.name, held))
        chip = self.design.replace(qubits=map(self._dressed, held), couplers=couplers, names=names)
        return check_playable(chip, "")

    def _dressed(self, index: int, deviations: float = 0.0) -> ChipQubit:
        if (posterior := self.qubits.get(index)) is None:
            return self.design.dressed(index)
        return _with_noise(
            tuned(self.design.dressed(index), posterior.mean + deviations * posterior.deviations), posterior
        )

    def estimates(self, measured: Chip) -> list[Estimate]:
        """Every number that was measured. ``measured`` is :meth:`chip`."""
        found = [estimate for index in self.qubits for estimate in self._qubit_estimates(measured, index)]
        for (first, second), posterior in self.strengths.items():
            designed = self.design.neighbours(first)[second]
            found.append(
                _centred("strength", (first, second), posterior.mean[0], posterior.deviations[0], designed)
            )
        return found

    def _qubit_estimates(self, measured: Chip, index: int) -> list[Estimate]:
        posterior, qubit, design = self.qubits[index], measured.qubit(index), self.design.qubit(index)
        names = "frequency", "anharmonicity", "kick_angle"
        columns = zip(names, tuning(qubit), self._bare_deviations(measured, index), tuning(design))
        found = [_centred(name, (index,), *numbers) for name, *numbers in columns]
        lows, highs = (posterior.mean + sign * _REACH * posterior.deviations for sign in (-1, 1))
        rates = zip(decay_rates(qubit.transmon), decay_rates(design.transmon))
        for name, place, (rate, designed) in zip(("t1", "t2"), (Field.RELAXATION, Field.DECOHERENCE), rates):
            high = max(highs[place], _REACH * posterior.deviations[place], rate)
            found.append(
                Estimate(name, (index,), *map(_lifetime, (rate, high, min(lows[place], rate), designed)))
            )
        for side, place in enumerate((Field.FALSE_ONE, Field.FALSE_ZERO)):
            low, high = np.clip([lows[place], highs[place]], 0, 1).tolist()
            value, designed = qubit.readout_error[side], design.readout_error[side]
            found.append(Estimate(place.name.lower(), (index,), value, low, high, designed))
        return found

    def _bare_deviations(self, measured: Chip, index: int) -> np.ndarray:
        """A bare value is the dressed one less each neighbour's shift, which goes as J²."""
        variances = self.qubits[index].deviations[: Field.RELAXATION] ** 2
        for neighbour, strength in measured.neighbours(index).items():
            pair = min(index, neighbour), max(index, neighbour)
            doubt = self.strengths.get(pair, strength_prior(strength)).deviations / strength
            shift = tuning(measured.dressed(index)) - tuning(measured.dressed(index, apart_from=[neighbour]))
            variances += (2 * doubt * shift) ** 2
        return np.sqrt(variances)


def _centred(name: str, qubits: tuple[int, ...], value: float, deviation: float, designed: float) -> Estimate:
    reach = _REACH * deviation
    return Estimate(name, qubits, *map(float, (value, value - reach, value + reach, designed)))


def _lifetime(rate: float) -> float:
    return float(1 / rate) if rate > 0 else math.inf


def _with_noise(qubit: ChipQubit, posterior: Gaussian) -> ChipQubit:
    """The qubit with the measured decay and readout errors. Decay too slow to see keeps its design."""
    rates = []
    for place, designed in zip((Field.RELAXATION, Field.DECOHERENCE), decay_rates(qubit.transmon)):
        rate, deviation = posterior.mean[place], posterior.deviations[place]
        rates.append(rate if rate > _SEEN * deviation else min(designed, max(rate, 0) + _REACH * deviation))
    relaxation, decoherence = rates
    t2 = _lifetime(decoherence) if decoherence > relaxation / 2 else None
    false_one, false_zero = np.clip(posterior.mean[Field.FALSE_ONE :], 0, 1).tolist()
    transmon = replace(qubit.transmon, t1=_lifetime(relaxation), t2=t2)
    return replace(qubit, transmon=transmon, readout_error=(false_one, false_zero))
