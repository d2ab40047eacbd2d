"""How a calibration looks."""

from __future__ import annotations

import math
from collections.abc import Mapping

from qiskit_sfq._support.pages import Page, Table, duration_text
from qiskit_sfq.calibration.estimates import Estimate
from qiskit_sfq.calibration.forecast import BLOCKS, ExpectedError
from qiskit_sfq.calibration.records import FitRecord
from qiskit_sfq.chip.chip import Chip

# Each estimate's label, and the size of the unit in it.
_LABELS = {
    "frequency": ("frequency (GHz)", 1e9),
    "anharmonicity": ("anharmonicity (MHz)", 1e6),
    "kick_angle": ("kick angle (rad)", 1.0),
    "t1": ("T1 (us)", 1e-6),
    "t2": ("T2 (us)", 1e-6),
    "false_one": ("reads 1 for 0 (%)", 0.01),
    "false_zero": ("reads 0 for 1 (%)", 0.01),
    "strength": ("J (MHz)", 1e6),
}
_DOUBTFUL_P_VALUE = 1e-3


def page(
    estimates: list[Estimate], errors: list[ExpectedError], fits: list[FitRecord], notes: list[str]
) -> Page:
    tables = [
        Table(
            "Estimates",
            ["qubits", "", "designed", "measured", "95% interval"],
            list(map(_estimate, estimates)),
            2,
        ),
        Table(
            "Gate errors to expect",
            ["qubits", "gate", "before", "after", "after, with decay"],
            list(map(_error, errors)),
            2,
        ),
        Table(
            "Fits",
            ["qubits", "experiments", "longest", "shots", "chi-square", "expected"],
            list(map(_fit, fits)),
        ),
    ]
    method = (
        "Gate errors are worked out on the measured chip; for 'after', each tuned number is first moved by "
        f"one standard deviation. A block is a random single-qubit gate at level 3, the mean of {BLOCKS}. "
        "'Before' and 'after' leave out all noise. A block's figure is for the qubit alone, without "
        "crosstalk or ZZ; a CZ's is for the gate on its chip, with both."
    )
    causes = [f"A dash means that {error.note}" for error in errors if error.note]
    return Page(
        f"Calibration from {sum(fit.shots for fit in fits):,} shots", tables, [method, *causes, *notes]
    )


def notes(
    design: Chip, estimates: list[Estimate], fits: list[FitRecord], failures: Mapping[tuple[int, ...], str]
) -> list[str]:
    """The assumptions behind the estimates, and any reason to doubt them."""
    found = [f"Failed, and left as designed: {cause}" for cause in failures.values()]
    found += [
        "The model starts each shot in the ground state, reads level 2 as a 1, and takes the levels, the "
        "jitter, the width of kicks and quasiparticle poisoning as designed.",
        "Thermal population is not fitted. It is folded into readout: a qubit that starts in 1 in 2% of "
        "the shots has about 2% added to both readout errors, which their intervals do not cover.",
    ]
    if design.is_coupled:
        found.append("The values are those of the bare qubits: their neighbours' shifts have been taken out.")
    if design.clock_frequency is None:
        found.append("Each clock is locked again, to its qubit's measured frequency.")
    if design.num_qubits is None:
        found.append("The chip has like qubits, so qubit 0 was measured for them all.")
    elif skipped := design.num_qubits - sum(len(fit.qubits) == 1 for fit in fits):
        found.append(f"{skipped} of the qubits, and their couplers, were not measured and keep their design.")
    if any(qubit.transmon.levels == 2 for qubit in design.qubits):
        found.append("A qubit with two levels has no anharmonicity to measure, so it keeps its design.")
    if any(estimate.high == math.inf for estimate in estimates):
        found.append("A T1 or T2 that was too long to measure keeps its design, as far as the data allow.")
    return found + [
        f"The fit for {_names(fit.qubits)} is poor (p = {fit.p_value:.0e}), so doubt its intervals."
        for fit in fits
        if fit.p_value < _DOUBTFUL_P_VALUE
    ]


def _names(qubits: tuple[int, ...]) -> str:
    return ", ".join(map(str, qubits))


def _estimate(estimate: Estimate) -> list[str]:
    label, unit = _LABELS[estimate.name]
    numbers = [x / unit for x in (estimate.designed, estimate.value, estimate.low, estimate.high)]
    # The interval's width gets two digits.
    width = numbers[3] - numbers[2]
    places = max(0, 1 - math.floor(math.log10(width))) if 0 < width < math.inf else 0
    value, low, high = (f"{number:.{places}f}" for number in numbers[1:])
    return [_names(estimate.qubits), label, f"{numbers[0]:.7g}", value, f"{low} to {high}"]


def _error(error: ExpectedError) -> list[str]:
    figures = (
        "-" if figure is None else f"{figure:.1e}" for figure in (error.before, error.after, error.with_decay)
    )
    return [_names(error.qubits), "block, qubit alone" if len(error.qubits) == 1 else "CZ", *figures]


def _fit(fit: FitRecord) -> list[str]:
    longest = duration_text(max(point.duration for point in fit.points))
    figures = len(fit.points), longest, f"{fit.shots:,}", round(fit.chi_square), fit.degrees_of_freedom
    return [_names(fit.qubits), *map(str, figures)]
