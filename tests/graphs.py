"""Coupling graphs as chips that are yet to be planned."""

from qiskit.transpiler import CouplingMap

from qiskit_sfq import Chip, Coupler, Transmon
from qiskit_sfq.planning.problem import checked_problem

GRAPHS = {
    "chain": CouplingMap.from_line(7),
    "odd ring": CouplingMap.from_ring(7),
    "grid": CouplingMap.from_grid(3, 3),
    "heavy hex": CouplingMap.from_heavy_hex(3),
}


def blank_chip(graph, **options):
    """Like qubits, and couplers with no J."""
    qubits = [Transmon(4.8e9, -310e6)] * graph.size()
    return Chip(qubits, couplers=map(Coupler, graph.get_edges()), **options)


def problem_of(chip, spread=14e6, fixed=()):
    return checked_problem(chip, spread, 1e-2, None, None, fixed, None if chip.is_coupled else 2e6)
