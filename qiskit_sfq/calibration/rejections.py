"""The reasons to give up on a qubit or a pair, so that no wrong chip is returned."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from qiskit_sfq._support.pages import duration_text
from qiskit_sfq.calibration.design import EXPERIMENTS_PER_ROUND
from qiskit_sfq.calibration.device import Runner
from qiskit_sfq.calibration.fit import Fit, Observation
from qiskit_sfq.calibration.parameters import STRENGTH, Field, Gaussian, MeasuredGroup
from qiskit_sfq.calibration.result import CalibrationError

# A sound device fails about one fit in a million.
LEAST_P_VALUE = 1e-6
_LEAST_CONTRAST = 0.3
# After a failed fit, so many of the worst experiments are played twice more, to look for drift.
_REPEATED = 5
_DRIFT_P_VALUE = 1e-4


def check_response(group: MeasuredGroup, prior: Gaussian, observations: Sequence[Observation]) -> None:
    """Refuse a qubit whose first experiments, which include a π pulse, all read much the same."""
    ones = [observation.counts[1] / observation.counts.sum() for observation in observations]
    if max(ones) - min(ones) < _LEAST_CONTRAST:
        raise CalibrationError(
            f"{group.name} does not respond: whatever is played, it reads 1 in {min(ones):.0%} to "
            f"{max(ones):.0%} of the shots. Its drive or its readout is dead, or it is far from its design. "
            + _range_text(group, prior)
        )


def check_contrast(group: MeasuredGroup, posterior: Gaussian) -> None:
    """Refuse a fit that explains the counts by a readout that tells next to nothing."""
    for number, values in zip(group.numbers, group.by_qubit(posterior.mean)):
        false_one, false_zero = values[Field.FALSE_ONE], values[Field.FALSE_ZERO]
        if 1 - false_one - false_zero < _LEAST_CONTRAST:
            raise CalibrationError(
                f"qubit {number} does not respond: it seems to read 1 for 0 in {false_one:.0%} of the shots, "
                f"and 0 for 1 in {false_zero:.0%}. Its drive or its readout is dead."
            )


def check_fit(
    group: MeasuredGroup, prior: Gaussian, observations: Sequence[Observation], fit: Fit, runner: Runner
) -> None:
    """Refuse counts that the best parameters do not explain."""
    if fit.p_value >= LEAST_P_VALUE:
        return
    misses = np.linalg.norm(fit.residuals, axis=1)
    suspects = [observations[index] for index in np.argsort(-misses)[:_REPEATED]]
    worst = suspects[0].experiment
    if any(_has_changed(group, suspect, runner) for suspect in suspects):
        cause = (
            "The same experiment gave other counts when it was repeated, so the device drifts. A smaller "
            "max_length keeps the experiments short."
        )
    elif len(observations) <= 2 * EXPERIMENTS_PER_ROUND:
        cause = "The device is too far from its design, or unlike a transmon. " + _range_text(group, prior)
    else:
        cause = (
            "Shorter experiments did fit and repeats agree, so the device has something weak and steady "
            "that the design lacks, such as another coupler or a neighbour at another frequency. Put that "
            "in the design, or give a smaller max_length."
        )
    raise CalibrationError(
        f"the counts of {group.name} do not fit the model: chi-square is {fit.chi_square:,.0f} where about "
        f"{fit.freedom} is expected, and a {worst.kind} experiment of "
        f"{duration_text(group.clock.seconds(worst.ticks))} is off by {misses.max():.0f} standard "
        f"deviations. {cause}"
    )


def _has_changed(group: MeasuredGroup, observation: Observation, runner: Runner) -> bool:
    """Whether repeats of an experiment differ by more than shot noise, by Pearson's χ² test."""
    from scipy.stats import chi2_contingency

    experiment, counts, _ = observation
    table = np.array([counts, *(runner(group, experiment, int(counts.sum())) for _ in range(2))])
    return bool(chi2_contingency(table[:, table.any(axis=0)])[1] < _DRIFT_P_VALUE)


def check_range(group: MeasuredGroup, prior: Gaussian, posterior: Gaussian) -> None:
    """Refuse parameters that are clearly outside the capture range, where an alias could pass for them."""
    outside = np.abs(posterior.mean - prior.mean) > 2 * prior.deviations + 3 * posterior.deviations
    for place, (name, unit, size) in _ranged(group).items():
        if outside[place]:
            raise CalibrationError(
                f"the {name} of {group.name} seems to be about {posterior.mean[place] / size:.5g} {unit}, "
                f"which is outside the capture range. {_range_text(group, prior)} Put a nearer value in "
                "the designed chip, and calibrate again."
            )


@contextmanager
def possible_device(group: MeasuredGroup) -> Iterator[None]:
    """Name the group in the error of an estimate that is no valid device."""
    try:
        yield
    except ValueError as error:
        raise CalibrationError(f"the estimate for {group.name} cannot be modelled: {error}") from None


def _ranged(group: MeasuredGroup) -> dict[int, tuple[str, str, float]]:
    """The name, the unit and the unit's size of each parameter that has a capture range."""
    if len(group.numbers) == 2:
        return {STRENGTH: ("J", "MHz", 1e6)}
    return {
        Field.FREQUENCY: ("frequency", "MHz", 1e6),
        Field.ANHARMONICITY: ("anharmonicity", "MHz", 1e6),
        Field.KICK_ANGLE: ("kick angle", "rad", 1.0),
    }


def _range_text(group: MeasuredGroup, prior: Gaussian) -> str:
    spans = [
        f"{name} {prior.mean[place] / size:.5g} +/- {2 * prior.deviations[place] / size:.3g} {unit}"
        for place, (name, unit, size) in _ranged(group).items()
    ]
    return f"The capture range is: {', '.join(spans)}."
