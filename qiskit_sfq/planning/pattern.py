"""The start of a plan: the qubits get a few colours, and each colour one frequency."""

from __future__ import annotations

from collections import Counter

import numpy as np
import rustworkx as rx

from qiskit_sfq.planning import tuning
from qiskit_sfq.planning.patch import Patch, scatter
from qiskit_sfq.planning.problem import Problem

_FIXED = -1


def colourings(problem: Problem) -> list[np.ndarray]:
    """Ways to colour the qubits so that no two neighbours, nor two neighbours of one qubit, are alike.

    The first has few colours. The second splits the qubits into sides that have no coupler inside, and
    gives each its own colours: it has more, but fewer pairs of them meet.
    """
    near, sides = problem.distances <= 2, _colour(problem.distances == 1)
    within_side = _colour(near & np.equal.outer(sides, sides))
    found: list[np.ndarray] = []
    for colours in (_colour(near), within_side * (sides.max() + 1) + sides):
        numbers: dict[int, int] = {}
        numbered = np.full(len(colours), _FIXED)
        numbered[problem.free] = [numbers.setdefault(colours[q], len(numbers)) for q in problem.free]
        if not any(np.array_equal(numbered, other) for other in found):
            found.append(numbered)
    return found


def _colour(are_rivals: np.ndarray) -> np.ndarray:
    """A colour for each qubit that none of its rivals has, by Brélaz's rule."""
    graph = rx.PyGraph.from_adjacency_matrix(np.triu(are_rivals, 1).astype(float))
    colours = rx.graph_greedy_color(graph, strategy=rx.ColoringStrategy.Saturation)
    return np.array([colours[qubit] for qubit in range(len(are_rivals))])


def best_pattern(problem: Problem, colours: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Every qubit's frequency, and the clock, by differential evolution."""
    from scipy.optimize import differential_evolution

    weight_of = _typical_gates(problem, colours)
    patch = Patch(problem, weight_of)
    weights = np.array([weight_of[gate] for gate in patch.gates])
    offsets = scatter(problem.spread, tuning.CHIPS, len(patch.qubits), rng)
    low, high = np.array([problem.band] * (colours.max() + 1) + [problem.clock_range]).T

    def design(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = low + shares * (high - low)
        return np.where(colours == _FIXED, problem.arrays.frequency, values[..., colours]), values[..., -1]

    def cost(population: np.ndarray) -> np.ndarray:
        frequencies, clocks = design(population.T)
        chips = frequencies[:, None, patch.qubits] + offsets
        costs = patch.costs(chips.reshape(-1, len(patch.qubits)), np.repeat(clocks, tuning.CHIPS))
        return (costs @ weights).reshape(-1, tuning.CHIPS).mean(axis=1)

    start = rng.random((tuning.POPULATION, len(low)))
    found = differential_evolution(
        cost,
        [(0, 1)] * len(low),
        init=start,
        maxiter=tuning.GENERATIONS,
        tol=1e-3,
        seed=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    frequencies, clock = design(found.x)
    return frequencies, float(clock)


def _typical_gates(problem: Problem, colours: np.ndarray) -> dict[int, int]:
    """A few gates, each with the number of gates between the same two colours that it stands for."""

    def kind(gate: int) -> frozenset[int]:
        # A fixed qubit is like no other.
        return frozenset(-1 - q if colours[q] == _FIXED else colours[q] for q in problem.pairs[gate])

    def crowding(gate: int) -> int:
        return len(problem.around(problem.pairs[gate], 1))

    gates = sorted(problem.gates_near(problem.free), key=crowding)
    most_crowded = {kind(gate): gate for gate in gates}
    return {most_crowded[key]: number for key, number in Counter(map(kind, gates)).most_common(tuning.GATES)}
