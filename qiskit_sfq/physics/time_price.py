"""What a second costs, wherever a search or the compiler trades time against error."""

from __future__ import annotations

from qiskit_sfq.physics.channels import decay_error_rate
from qiskit_sfq.physics.transmon import Transmon

# The error in each second of one qubit with T1 = T2 = 0.8 ms. It stands in for a qubit with no decay.
TIME_PRICE = 600.0
# Where decay is counted apart, or the qubit would wait anyway, this keeps a gate from being slow for a
# negligible gain. The full price would raise a CZ's own error by 5% on a chip, and by half on a lone pair.
LEAST_PRICE = TIME_PRICE / 4
# A second of a two-qubit gate that holds up others. It is what a pair with T1 and T2 of 125 µs loses.
BUSY_PRICE = 16 * TIME_PRICE
# Level 3 on a locked clock has this in place of ``TIME_PRICE``, so that its bitstreams stay as released.
LOCKED_PRICE = 2 * TIME_PRICE


def time_price(transmon: Transmon) -> float:
    """The error that each second costs this qubit: its decay, or ``TIME_PRICE`` if it has none."""
    return decay_error_rate(transmon) or TIME_PRICE
