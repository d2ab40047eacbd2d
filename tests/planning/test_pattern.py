import pytest
from graphs import GRAPHS, blank_chip, problem_of

from qiskit_sfq.planning.pattern import colourings


@pytest.mark.parametrize("name", GRAPHS)
def test_a_qubit_and_its_neighbours_all_differ(name):
    problem = problem_of(blank_chip(GRAPHS[name]), fixed=[2])
    for colours in colourings(problem):
        assert [qubit for qubit, colour in enumerate(colours) if colour < 0] == [2]
        assert set(colours) == set(range(-1, colours.max() + 1))
        for qubit, others in enumerate(problem.neighbours):
            assert len(set(colours[[qubit, *others]])) == len(others) + 1
