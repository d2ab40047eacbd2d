"""The one figure and the one limit by which a diagnosis and a plan judge a coupler.

The *combined error* is that of the coupler's two-qubit gate and of a single-qubit gate on each of its qubits.
A CZ needs those too, and close neighbours spoil them long before they spoil the two-qubit gate.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_sfq.search.estimates.gates import Estimates
from qiskit_sfq.search.pairs.tuning import ZZ_WEIGHT

LIMIT = 1e-2
"""By default, a coupler is bad from this combined error."""
NO_GATE = 1.0
"""The error of a coupler that has no gate."""
DEFINITION = (
    "A coupler's combined error is that of its two-qubit gate and of a single-qubit gate on each of its "
    f"qubits. It counts crosstalk, decay if the qubits have it, and {ZZ_WEIGHT:.0%} of the ZZ with other "
    "neighbours, but not the phases that the compiler undoes."
)


def gate_part(estimates: Estimates) -> np.ndarray:
    """The two-qubit gates' part of the combined error."""
    causes = estimates.causes
    return estimates._replace(
        causes=causes | {"phases": 0 * causes["phases"], "zz": ZZ_WEIGHT * causes["zz"]}
    ).error


def gate_part_of(compiled_error: float, zz: float) -> float:
    """The same for one gate, from a compiled error that holds the whole error ``zz``."""
    return max(compiled_error - (1 - ZZ_WEIGHT) * zz, ZZ_WEIGHT * compiled_error)


def combined_error(gate: Any, blocks: Any, is_doubtful: Any = False) -> np.ndarray:
    """``blocks`` is the sum for the two qubits. A gate that the search may not find counts as none."""
    return np.where(is_doubtful, NO_GATE, np.minimum(gate + blocks * (1 - gate), NO_GATE))


def is_bad(error: Any, limit: float) -> Any:
    return error >= limit
