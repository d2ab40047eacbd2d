"""What a second costs, wherever a search or the compiler trades time against error."""

from __future__ import annotations

from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.physics.transmon import Transmon

# The error in each second of one qubit with T1 = T2 = 0.8 ms. Even a qubit with no decay is charged this,
# so that no gate is slow for a negligible gain.
TIME_PRICE = 600.0


def time_price(transmon: Transmon) -> float:
    """The error that each second costs this qubit: its decay, or ``TIME_PRICE`` if it has none."""
    return decay_error_rate(transmon) or TIME_PRICE
