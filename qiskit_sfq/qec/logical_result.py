"""From counts of failed shots to the error of a round, its causes, and Λ.

If each of r rounds flips an observable with chance ε, a shot fails with chance P = (1 - (1 - 2ε)^r) / 2.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sinter
from scipy.special import betaincinv

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import PathLike, saved, versioned
from qiskit_sfq._support.pages import Page, Printable, Table
from qiskit_sfq._version import VERSION

FORMAT_VERSION = 1
# What a 95% interval leaves out on each side.
_TAIL = 0.025


class Estimate(NamedTuple):
    """A sampled value, and the ends of its 95% interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        form = ".2e" if 0 < self.high < 0.6 else ".3g"
        if not self.value:
            return f"below {self.high:{form}}"
        return f"{self.value:{form}} ({self.low:{form}} to {self.high:{form}})"


def round_error(failures: int, shots: int, rounds: int, observables: int = 1) -> Estimate:
    """The error of a round, with Clopper and Pearson's interval, which holds for any count."""
    low = betaincinv(failures, shots - failures + 1, _TAIL) if failures else 0.0
    high = betaincinv(failures + 1, shots - failures, 1 - _TAIL) if failures < shots else 1.0
    guessing = 1 - 0.5**observables

    def of_a_round(rate: float) -> float:
        if rate >= guessing:
            return guessing
        return float(sinter.shot_error_rate_to_piece_error_rate(rate, pieces=rounds, values=observables))

    return Estimate(*(of_a_round(float(rate)) for rate in (failures / shots, low, high)))


@dataclass(frozen=True, repr=False)
class LogicalError(Printable):
    """What :func:`logical_error` gives. Print it, show it in Jupyter, or export it."""

    stats: list[sinter.TaskStats]
    """The counts as sinter holds them: first with all the noise, and then without each cause in turn."""
    rounds: int
    """The rounds in one shot."""
    observables: int
    """A shot fails if any one of these is decoded wrongly."""
    distance: int | None
    """The fewest single-qubit faults that flip an observable unseen, among those that matching can take."""
    kick_error: float
    """The mean over the code's qubits of (``kick_loss`` + ``kick_dephasing``) / 3."""
    controller: dict[str, float] | None
    """The controller's ``junctions``, and its ``rsfq_power`` and ``ersfq_power`` in W, if counted."""
    notes: list[str]
    """The approximations that the figures rest on."""

    @property
    def shots(self) -> int:
        """How often the circuit was sampled with all its noise."""
        return int(self.stats[0].shots)

    @property
    def failures(self) -> int:
        """How many of those shots were decoded wrongly."""
        return int(self.stats[0].errors)

    @property
    def error(self) -> Estimate:
        """The logical error of a round."""
        return self._error(self.stats[0])

    @property
    def without(self) -> dict[str, Estimate]:
        """The error of a round with each cause taken away, the largest cause first."""
        rest = sorted(self.stats[1:], key=lambda stat: stat.errors)
        return {stat.json_metadata["without"]: self._error(stat) for stat in rest}

    @property
    def shares(self) -> dict[str, Estimate]:
        """The share of the error that goes away with each cause. It is empty if no shot failed.

        A failure takes several faults, often of different causes, so the shares add up to more than 1.
        """
        if not (whole := self.error).value:
            return {}
        shares = {}
        for cause, rest in self.without.items():
            # The ends of a ratio of independent estimates, from the ends of each.
            ratio = rest.value / whole.value
            most = ratio + math.hypot(rest.high - rest.value, ratio * (whole.value - whole.low)) / whole.low
            least = (
                ratio - math.hypot(rest.value - rest.low, ratio * (whole.high - whole.value)) / whole.value
            )
            shares[cause] = Estimate(1 - ratio, max(1 - most, min(1 - ratio, 0.0)), 1 - max(least, 0))
        return shares

    def to_dict(self) -> dict[str, Any]:
        """Everything but the timings, as plain data in SI units."""
        plain = "shots", "failures", "rounds", "observables", "distance", "kick_error"
        body = {"package_version": VERSION, **{key: getattr(self, key) for key in plain}}
        body["error"] = self.error._asdict()
        for key in ("without", "shares"):
            body[key] = {cause: estimate._asdict() for cause, estimate in getattr(self, key).items()}
        body |= {"controller": self.controller and dict(self.controller), "notes": list(self.notes)}
        return versioned("logical", FORMAT_VERSION, body)

    def to_csv(self, path: PathLike | None = None) -> str:
        """:attr:`stats` as sinter's CSV, also written to ``path`` if given."""
        lines = sinter.CSV_HEADER, *(stat.to_csv_line() for stat in self.stats)
        return saved("\n".join(lines) + "\n", path)

    def _error(self, stat: sinter.TaskStats) -> Estimate:
        return round_error(stat.errors, stat.shots, self.rounds, self.observables)

    def _page(self) -> Page:
        rows = [
            ["failed shots", f"{self.failures:,} of {self.shots:,}"],
            ["rounds in a shot", f"{self.rounds:,}"],
            ["distance", str(self.distance or "unknown")],
        ]
        if cost := self.controller:
            rows.append(["controller's junctions", f"{cost['junctions']:,}"])
            rows += [[f"its {k.upper()} power", f"{cost[k + '_power']:.3g} W"] for k in ("rsfq", "ersfq")]
        shares = {cause: "{:.0%} ({:.0%} to {:.0%})".format(*share) for cause, share in self.shares.items()}
        causes = [[cause, shares.get(cause, ""), str(rest)] for cause, rest in self.without.items()]
        tables = [
            Table("", [], rows, 2),
            Table("Taking each cause away", ["cause", "share that goes", "error that is left"], causes),
        ]
        notes = [
            "Brackets hold 95% intervals, which cover the chance of sampling and not the model's faults."
        ]
        if shares:
            notes.append(
                "A failure takes several faults, so the shares add up to more than 100%. "
                "Chance can take a small one below zero."
            )
        return Page(f"Logical error of a round: {self.error}", tables, notes + self.notes)


def checked_results(results: Iterable[LogicalError]) -> list[LogicalError]:
    listed = checks.as_list(results)
    if not listed or not all(isinstance(result, LogicalError) for result in listed):
        raise TypeError("results must be a list of what logical_error gives, and not empty")
    return listed


def mean_error(results: list[LogicalError]) -> Estimate:
    """The mean of independent errors, whose uncertainties add in squares."""
    values, lows, highs = np.transpose([result.error for result in results]) / len(results)
    mean = float(values.sum())
    return Estimate(mean, max(mean - math.hypot(*(values - lows)), 0), mean + math.hypot(*(highs - values)))


def suppression_factor(results: Iterable[LogicalError]) -> Estimate:
    """Λ: the factor by which the error of a round falls when the distance grows by two.

    It is from a straight line through the logarithm of the error against the distance. Each distance has the
    same weight, so that more shots narrow the interval and do not move the line.

    Args:
        results: Of two or more distances. Those of one distance, such as its X and Z memories, are averaged.
    """
    groups: dict[int, list[LogicalError]] = {}
    for result in checked_results(results):
        if result.distance is None:
            raise ValueError("a result's distance is unknown: give distance to logical_error")
        groups.setdefault(result.distance, []).append(result)
    if len(groups) < 2:
        raise ValueError(f"Λ needs two or more distances, and these results all have distance {min(groups)}")
    errors = {distance: mean_error(group) for distance, group in groups.items()}
    if unseen := [distance for distance, error in errors.items() if not error.low]:
        raise ValueError(f"too few shots failed at distance {unseen[0]} to give Λ: take more shots")
    offsets = np.array(list(errors)) - np.mean(list(errors))
    weights = -2 * offsets / (offsets @ offsets)
    values, lows, highs = np.log(list(errors.values())).T
    # Λ falls when a short code's error falls, or a long code's rises.
    moves = weights * (lows - values), weights * (highs - values)
    fitted, down, up = weights @ values, math.hypot(*np.minimum(*moves)), math.hypot(*np.maximum(*moves))
    return Estimate(math.exp(fitted), math.exp(fitted - down), math.exp(fitted + up))
