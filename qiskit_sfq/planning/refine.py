"""Improving a plan one value at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qiskit_sfq.planning import tuning
from qiskit_sfq.planning.patch import Patch, scatter
from qiskit_sfq.planning.problem import Problem


def best_frequency(
    problem: Problem,
    qubit: int,
    frequencies: np.ndarray,
    clock: float,
    reach: float,
    chips: int,
    rng: np.random.Generator,
) -> float:
    """The best frequency for one qubit, within ``reach`` of where it is.

    Collisions are too rare for a few random chips to show. So only the other qubits are scattered at random.
    This one is scanned, which gives the cost C(x) of landing at x, and a design f is worth
    ∫ C(x) N(x − f) dx for the normal distribution N. That sees every collision that the qubit is part of.
    """
    patch, spread = Patch(problem, problem.gates_near([qubit])), max(problem.spread, tuning.LEAST_SPREAD)
    now = frequencies[qubit]
    low, high = max(now - reach, problem.band[0]), min(now + reach, problem.band[1])
    # Each chip's scan is shifted by a part of a step, so that together they miss no narrow collision.
    scan = np.arange(low - tuning.TAIL * spread, high + tuning.TAIL * spread, spread)
    landings = scan[:, None] + spread * np.arange(chips) / chips
    made = frequencies[patch.qubits] + scatter(problem.spread, chips, len(patch.qubits), rng)
    made = np.tile(made, (len(scan), 1))
    made[:, patch.qubits.index(qubit)] = landings.ravel()
    costs = patch.costs(made, clock).sum(axis=1).reshape(landings.shape)

    def expected(design: float) -> float:
        weights = np.exp(-0.5 * ((landings - design) / spread) ** 2)
        return float(np.mean((weights * costs).sum(axis=0) / weights.sum(axis=0)))

    return _lowest(expected, np.linspace(low, high, 2 * len(scan)), now)


def best_clock(problem: Problem, frequencies: np.ndarray, clock: float, rng: np.random.Generator) -> float:
    """The best clock for these frequencies."""
    if problem.clock_range[0] == problem.clock_range[1]:
        return problem.clock_range[0]
    # With every qubit fixed this is the only work, so it can be thorough.
    gates = tuning.GATES_FOR_A_CLOCK * (1 if problem.free else 8)
    patch, chips = Patch(problem, range(len(problem.pairs))), gates // len(problem.pairs) + 2
    made = frequencies[patch.qubits] + scatter(problem.spread, chips, len(patch.qubits), rng)
    grid = np.linspace(*problem.clock_range, tuning.CLOCKS_TRIED)
    return _lowest(lambda tried: float(patch.costs(made, tried).mean()), grid, clock)


def _lowest(cost: Callable[[float], float], grid: np.ndarray, now: float) -> float:
    """The cost has many dips: the grid finds the deepest, and Brent's method its bottom."""
    from scipy.optimize import minimize_scalar

    points = np.union1d(grid, now)
    costs = [cost(point) for point in points]
    best = int(np.argmin(costs))
    bounds = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
    found = minimize_scalar(
        cost, bounds=bounds, method="bounded", options={"xatol": (grid[1] - grid[0]) / 20}
    )
    return float(found.x if found.fun < costs[best] else points[best])
