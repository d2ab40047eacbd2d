"""Measuring a chip from the counts of bitstream experiments.

The code starts at ``procedure.py``, and docs/calibration.md explains the method.
"""

from qiskit_sfq.calibration.estimates import Estimate
from qiskit_sfq.calibration.forecast import ExpectedError
from qiskit_sfq.calibration.procedure import calibrate
from qiskit_sfq.calibration.records import FitRecord, Point
from qiskit_sfq.calibration.result import Calibration, CalibrationError

__all__ = ["Calibration", "CalibrationError", "Estimate", "ExpectedError", "FitRecord", "Point", "calibrate"]
