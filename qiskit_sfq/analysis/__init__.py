"""The paper's results for any device. Each function returns data, which ``qiskit_sfq.plots`` can draw.

The code starts at ``gates.py``.
"""

from qiskit_sfq.analysis.clock_choice import ClockChoice, choose_clock
from qiskit_sfq.analysis.detuning import DetuningErrors, error_against_detuning
from qiskit_sfq.analysis.driver import DriverSweep, driver_sweep
from qiskit_sfq.analysis.gates import Populations, level_populations
from qiskit_sfq.analysis.layers import LayerError, layer_error
from qiskit_sfq.analysis.robustness import Robustness, Tolerances, best_detuning, robustness, tolerances
from qiskit_sfq.analysis.sensitivity import Sensitivity, sensitivity
from qiskit_sfq.analysis.signals import EquivalentDrive, Spectrum, equivalent_drive, spectrum
from qiskit_sfq.analysis.sweeps import (
    AngleSweep,
    ErrorParts,
    Frontier,
    bit_frontier,
    error_against_angle,
    error_parts,
)

__all__ = [
    "AngleSweep",
    "ClockChoice",
    "DetuningErrors",
    "DriverSweep",
    "EquivalentDrive",
    "ErrorParts",
    "Frontier",
    "LayerError",
    "Populations",
    "Robustness",
    "Sensitivity",
    "Spectrum",
    "Tolerances",
    "best_detuning",
    "bit_frontier",
    "choose_clock",
    "driver_sweep",
    "equivalent_drive",
    "error_against_angle",
    "error_against_detuning",
    "error_parts",
    "layer_error",
    "level_populations",
    "robustness",
    "sensitivity",
    "spectrum",
    "tolerances",
]
