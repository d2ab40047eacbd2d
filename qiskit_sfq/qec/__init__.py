"""Error-correcting codes, given as Stim circuits. This needs the extra ``[qec]``.

The code starts at ``circuits.py``.
"""

from qiskit_sfq._support.extras import require as _require

_require("stim", "qec", "qiskit_sfq.qec")

from qiskit_sfq.qec.chips import chip_for
from qiskit_sfq.qec.circuits import to_qiskit
from qiskit_sfq.qec.noise import noisy_circuit

__all__ = [
    "chip_for",
    "noisy_circuit",
    "to_qiskit",
]
