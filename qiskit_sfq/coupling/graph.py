"""Which of some qubits are joined by couplers."""

from __future__ import annotations

from collections.abc import Collection

import rustworkx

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
    graph = rustworkx.PyGraph()
    node = {qubit: graph.add_node(qubit) for qubit in set(active)}
    graph.add_edges_from_no_data([(node[a], node[b]) for a, b in couplings_among(chip, node)])
    return sorted(sorted(graph[index] for index in group) for group in rustworkx.connected_components(graph))
