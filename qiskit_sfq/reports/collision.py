"""The frequency collision, if there is one, that much of a circuit's error comes from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from qiskit_sfq.diagnosis.causes import COLLISION, Cause, Causes, Pair
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.reports.sums import Sums

# A collision is named if it has this share of the circuit's error, apart from readout.
_LEAST_SHARE = 0.3
# Below this error in one gate, transitions are near by chance and do not collide.
_LEAST_IN_PAIR_GATE, _LEAST_IN_SCHEDULE = 2e-3, 2e-4


def dominating_collision(ledger: Ledger, sums: Sums, total: float) -> dict[str, Any] | None:
    """Its qubits, gap and cause, and the simulated error of the gates and the ZZ that it limits.

    ``total`` is the circuit's error without readout.
    """
    if not (ledger.chip.is_coupled and ledger.hardware.actual.is_coupled):
        return None
    by_qubits: dict[tuple[int, ...], list[tuple[float, Cause]]] = defaultdict(list)
    for error, cause in _large_errors(ledger, sums):
        if cause.kind == COLLISION:
            by_qubits[cause.qubits].append((error, cause))
    worst = max(by_qubits.values(), key=lambda found: sum(error for error, _ in found), default=[])
    error = sum(error for error, _ in worst)
    if error <= _LEAST_SHARE * total:
        return None
    cause = max(worst)[1]
    return {"qubits": list(cause.qubits), "gap": cause.gap, "cause": cause.text, "error": min(error, 1.0)}


def _large_errors(ledger: Ledger, sums: Sums) -> Iterator[tuple[float, Cause]]:
    causes = Causes(ledger.chip, ledger.hardware.actual)
    of_pairs: dict[Pair, float] = defaultdict(float)
    of_qubits: dict[int, float] = defaultdict(float)
    for gate in sums.gates:
        if len(qubits := gate.qubits) == 2:
            if gate.coherent > _LEAST_IN_PAIR_GATE:
                of_pairs[min(qubits), max(qubits)] += gate.coherent
        elif gate.crosstalk > _LEAST_IN_SCHEDULE:
            of_qubits[qubits[0]] += gate.crosstalk
    yield from ((error, causes.of_gate(pair)) for pair, error in of_pairs.items() if pair in causes.place)
    yield from ((error, causes.of_qubit(qubit)) for qubit, error in of_qubits.items())
    yield from (
        (error, causes.of_zz((a, b))) for (a, b), error in sums.zz.items() if error > _LEAST_IN_PAIR_GATE
    )
