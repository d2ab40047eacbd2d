"""Why a cell has no good gate, and what to change."""

from __future__ import annotations

from qiskit_sfq.chip.cells import Cell
from qiskit_sfq.chip.tunable import bridge
from qiskit_sfq.schedules.flux import MAX_STEPS
from qiskit_sfq.search.flux import tuning
from qiskit_sfq.search.flux.search import flux_range


def no_gate_cause(cell: Cell, error: float | None) -> str:
    """For a cell whose upper qubit is first. ``error`` is that of the best staircase, if there was one."""
    outcome = (
        f"No staircase of flux makes a CZ within {tuning.MAX_DURATION * 1e9:g} ns."
        if error is None
        else f"The best staircase of flux has an error of {error:.1e}, above {tuning.MAX_ERROR:g}."
    )
    usual = "Try qubits 650 MHz apart, a coupler 1.5 GHz above the upper one, and strengths of about 110 MHz."
    return " ".join([outcome, *(_faults(cell) or [usual])])


def _faults(cell: Cell) -> list[str]:
    upper, lower, tunable = cell.first.transmon.frequency, cell.second.transmon.frequency, cell.tunable
    idle, weakest = bridge(tunable).transmon.frequency, min(map(abs, tunable.strengths))
    if idle < upper:
        return [
            f"The coupler idles at {idle / 1e9:.3g} GHz, below a qubit at {upper / 1e9:.3g} GHz, and flux "
            "only lowers it: raise its frequency to about 1.5 GHz above that qubit."
        ]
    faults = []
    if upper - lower < tuning.LEAST_DETUNING:
        faults.append(
            f"The qubits are only {(upper - lower) / 1e6:.0f} MHz apart, so they swap excitations as the "
            "coupler comes near: put them about 650 MHz apart."
        )
    if upper - lower > tuning.MOST_DETUNING:
        faults.append(
            f"The qubits are {(upper - lower) / 1e6:.0f} MHz apart, so the coupler cannot be near both: put "
            "them about 650 MHz apart."
        )
    if weakest < tuning.LEAST_STRENGTH:
        faults.append(
            f"A J of {weakest / 1e6:.3g} MHz to the coupler is weak: raise its strengths to about 110 MHz."
        )
    if (lowest := tunable.transmon(tunable.max_flux)[0].frequency) > upper:
        faults.append(
            f"The coupler is a transmon only down to {lowest / 1e9:.3g} GHz, which is above both qubits: "
            "lower its frequency, or the size of its anharmonicity."
        )
    reach, step, steps = flux_range(cell), tunable.flux_step, min(tunable.steps or MAX_STEPS, MAX_STEPS)
    if step and step * steps < reach:
        faults.append(
            f"{steps} steps of {step:g} reach a flux of {step * steps:.3g} above idle, and a gate may need "
            f"{reach:.2g}: raise flux_step or steps, or leave them out."
        )
    elif min(steps, reach / step if step else steps) < tuning.LEAST_STEPS:
        faults.append(
            f"A few large steps excite the coupler: allow {tuning.STEPS} steps of about "
            f"{reach / tuning.STEPS:.1g}, or leave out flux_step and steps."
        )
    return faults
