import numpy as np
from chips import chip_of
from graphs import problem_of

from qiskit_sfq.planning.patch import Patch
from qiskit_sfq.planning.refine import best_frequency


def test_a_move_is_as_good_as_the_best_by_plain_sampling():
    # The ends collide through the middle qubit.
    problem = problem_of(chip_of((4.8e9, -310e6), (4.88e9, -310e6), (4.801e9, -310e6)))
    rng, patch, start = np.random.default_rng(0), Patch(problem, [0, 1]), problem.arrays.frequency
    offsets = rng.normal(0, problem.spread, (500, 3))

    def cost(frequency):
        return patch.costs(np.array([*start[:2], frequency]) + offsets, 40e9).mean()

    found = best_frequency(problem, 2, start, 40e9, 500e6, 16, rng)
    assert cost(found) < 1.2 * min(map(cost, np.linspace(*problem.band, 26)))
    assert cost(found) < cost(start[2]) / 2
