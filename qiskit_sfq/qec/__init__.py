"""Error-correcting codes, given as Stim circuits. This needs the extra ``[qec]``.

The code starts at ``circuits.py``.
"""

from qiskit_sfq._support.extras import require as _require

for _module in ("stim", "sinter", "pymatching", "joblib"):
    _require(_module, "qec", "qiskit_sfq.qec")

from qiskit_sfq.qec.chips import chip_for
from qiskit_sfq.qec.circuits import to_qiskit
from qiskit_sfq.qec.logical import logical_error
from qiskit_sfq.qec.logical_result import Estimate, LogicalError, suppression_factor
from qiskit_sfq.qec.noise import noisy_circuit

__all__ = [
    "Estimate",
    "LogicalError",
    "chip_for",
    "logical_error",
    "noisy_circuit",
    "suppression_factor",
    "to_qiskit",
]
