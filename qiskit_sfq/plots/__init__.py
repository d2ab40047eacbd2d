"""Plots, which need the extra ``[plot]``. Each takes an optional Matplotlib axis and returns the axis.

The code starts at ``style.py``.
"""

from qiskit_sfq.plots.calibration import plot_calibration
from qiskit_sfq.plots.chip import plot_chip
from qiskit_sfq.plots.clock import plot_clock_choice
from qiskit_sfq.plots.codes import plot_logical_error
from qiskit_sfq.plots.driver import plot_driver_sweep
from qiskit_sfq.plots.flux_bits import plot_flux_bits
from qiskit_sfq.plots.frontier import plot_frontier
from qiskit_sfq.plots.junctions import plot_junctions
from qiskit_sfq.plots.pairs import plot_error_against_detuning, plot_two_qubit_gate
from qiskit_sfq.plots.pulses import plot_drive, plot_populations, plot_schedule, plot_spectrum
from qiskit_sfq.plots.studies import (
    plot_comparison,
    plot_error_against_angle,
    plot_error_parts,
    plot_robustness,
    plot_sensitivity,
)
from qiskit_sfq.plots.timeline import plot_timeline

__all__ = [
    "plot_calibration",
    "plot_chip",
    "plot_clock_choice",
    "plot_comparison",
    "plot_drive",
    "plot_driver_sweep",
    "plot_error_against_angle",
    "plot_error_against_detuning",
    "plot_error_parts",
    "plot_flux_bits",
    "plot_frontier",
    "plot_junctions",
    "plot_logical_error",
    "plot_populations",
    "plot_robustness",
    "plot_schedule",
    "plot_sensitivity",
    "plot_spectrum",
    "plot_timeline",
    "plot_two_qubit_gate",
]
