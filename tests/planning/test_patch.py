import numpy as np
import pytest
from graphs import GRAPHS, blank_chip, problem_of

from qiskit_sfq.planning.patch import Patch, scatter


@pytest.mark.parametrize("name", GRAPHS)
def test_the_gates_near_a_qubit_are_all_that_its_move_changes(name):
    problem, rng = problem_of(blank_chip(GRAPHS[name])), np.random.default_rng(0)
    whole = Patch(problem, range(len(problem.pairs)))
    for qubit in problem.free[::5]:
        chips = np.tile(rng.uniform(*problem.band, len(whole.qubits)), (2, 1))
        chips[1, qubit] += 40e6
        patch = Patch(problem, problem.gates_near([qubit]))
        assert patch.costs(chips[:, patch.qubits], 40e9) == pytest.approx(
            whole.costs(chips, 40e9)[:, patch.gates]
        )
        before, after = np.delete(whole.errors(chips, 40e9).gate, patch.gates, axis=1)
        assert after == pytest.approx(before)


def test_even_a_few_chips_have_the_whole_spread():
    offsets = scatter(14e6, 4, 9, np.random.default_rng(0))
    assert offsets.std(axis=0) == pytest.approx(14e6)
    assert offsets.mean(axis=0) == pytest.approx(0, abs=1)
