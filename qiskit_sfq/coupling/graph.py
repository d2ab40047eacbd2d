"""Which of some qubits are joined by couplers."""

from __future__ import annotations

from collections.abc import Collection

from qiskit_sfq.chip.chip import Chip


def couplings_among(chip: Chip, qubits: Collection[int]) -> dict[tuple[int, int], float]:
    """J for each coupled pair of these qubits, the lower qubit first."""
    return {
        (qubit, other): strength
        for qubit in sorted(qubits)
        for other, strength in chip.neighbours(qubit).items()
        if qubit < other and other in qubits
    }


def joined_groups(chip: Chip, active: Collection[int]) -> list[list[int]]:
    """The active qubits, in groups that have no coupling between them."""
    left, groups = set(active), []
    while left:
        group = [min(left)]
        left.remove(group[0])
        for qubit in group:
            found = left.intersection(chip.neighbours(qubit))
            left -= found
            group += found
        groups.append(sorted(group))
    return groups
