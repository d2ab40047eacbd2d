"""The start of a plan: the qubits get a few colours, and each colour one frequency."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Sequence
from itertools import count

import numpy as np

from qiskit_sfq.planning.patch import Patch, scatter
from qiskit_sfq.planning.problem import Problem

# The gates and the fabricated chips on which a pattern is judged, and the size of the evolution.
_GATES, _CHIPS, _POPULATION, _GENERATIONS = 10, 16, 40, 40
_FIXED = -1


def colourings(problem: Problem) -> list[np.ndarray]:
    """Ways to colour the qubits so that no two neighbours, nor two neighbours of one qubit, are alike.

    The first has few colours. The second splits the qubits into sides that have no coupler inside, and
    gives each its own colours: it has more, but fewer pairs of them meet.
    """
    qubits = range(len(problem.neighbours))
    near = [problem.around([qubit], 2) - {qubit} for qubit in qubits]
    sides = _colour([set(others) for others in problem.neighbours])
    within_side = _colour([{other for other in near[q] if sides[other] == sides[q]} for q in qubits])
    found: list[np.ndarray] = []
    for colours in (_colour(near), within_side * (sides.max() + 1) + sides):
        numbers: dict[int, int] = {}
        numbered = np.full(len(colours), _FIXED)
        numbered[problem.free] = [numbers.setdefault(colours[q], len(numbers)) for q in problem.free]
        if not any(np.array_equal(numbered, other) for other in found):
            found.append(numbered)
    return found


def _colour(rivals: Sequence[set[int]]) -> np.ndarray:
    """Brélaz's rule: the qubit whose rivals have the most colours is next, and takes the first one left."""
    colours = np.full(len(rivals), -1)
    taken: list[set[int]] = [set() for _ in rivals]
    queue = sorted((0, -len(others), qubit) for qubit, others in enumerate(rivals))
    while queue:
        *_, qubit = heapq.heappop(queue)
        if colours[qubit] < 0:
            colours[qubit] = colour = next(c for c in count() if c not in taken[qubit])
            for other in rivals[qubit]:
                taken[other].add(colour)
                heapq.heappush(queue, (-len(taken[other]), -len(rivals[other]), other))
    return colours


def best_pattern(problem: Problem, colours: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Every qubit's frequency, and the clock, by differential evolution."""
    from scipy.optimize import differential_evolution

    weight_of = _typical_gates(problem, colours)
    patch = Patch(problem, weight_of)
    weights = np.array([weight_of[gate] for gate in patch.gates])
    offsets = scatter(problem.spread, _CHIPS, len(patch.qubits), rng)
    low, high = np.array([problem.band] * (colours.max() + 1) + [problem.clock_range]).T

    def design(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = low + shares * (high - low)
        return np.where(colours == _FIXED, problem.arrays.frequency, values[..., colours]), values[..., -1]

    def cost(population: np.ndarray) -> np.ndarray:
        frequencies, clocks = design(population.T)
        chips = frequencies[:, None, patch.qubits] + offsets
        costs = patch.costs(chips.reshape(-1, len(patch.qubits)), np.repeat(clocks, _CHIPS))
        return (costs @ weights).reshape(-1, _CHIPS).mean(axis=1)

    start = rng.random((_POPULATION, len(low)))
    found = differential_evolution(
        cost,
        [(0, 1)] * len(low),
        init=start,
        maxiter=_GENERATIONS,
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
    return {most_crowded[key]: number for key, number in Counter(map(kind, gates)).most_common(_GATES)}
