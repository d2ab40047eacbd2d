import numpy as np
import pytest
from chips import chip_of
from qiskit.transpiler import CouplingMap

from qiskit_sfq import Chip, SFQBackend, Transmon, plan_frequencies
from qiskit_sfq.diagnosis.moves import moved_chip


def grid(frequencies):
    edges = CouplingMap.from_grid(3, 3, bidirectional=False).get_edges()
    transmons = [Transmon(frequency, -310e6, t1=300e-6) for frequency in frequencies]
    return Chip(transmons, clock_frequency=40e9, couplings=dict.fromkeys(edges, 2e6))


def diagnosed(chip):
    return SFQBackend(chip=chip).diagnose()


def count_bad(found):
    return sum(row["bad"] for row in found["couplers"])


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_and_a_diagnosis_give_each_coupler_one_figure_and_one_verdict(seed):
    chip = grid(4.7e9 + 45e6 * np.random.default_rng(seed).permutation(9))
    plan = plan_frequencies(chip, spread=0, samples=10, fixed=range(9), clock_range=(40e9, 40e9))
    planned, rows = {row["qubits"]: row for row in plan.couplers}, diagnosed(chip).couplers
    for row in rows:
        same = planned[tuple(row["qubits"])]
        assert row["combined_error"] == pytest.approx(same["designed_error"])
        assert row["bad"] == same["failure_rate"] == (row["combined_error"] >= 0.01)
    assert rows[0]["bad"] and not rows[-1]["bad"]


def test_the_advice_keeps_its_promise_and_ends_in_a_good_chip():
    chip = chip_of(*((f * 1e9, -310e6) for f in (4.85, 4.77, 4.85, 4.95, 5.03, 4.95)))
    found = diagnosed(chip).to_dict()
    assert count_bad(found)
    while move := found["move"]:
        chip, before = moved_chip(chip, move["qubit"], move["frequency"]), count_bad(found)
        found = diagnosed(chip).to_dict()
        assert count_bad(found) == move["bad_couplers"] < before
        assert found["couplers"][0]["combined_error"] == pytest.approx(move["combined_error"])
    assert not count_bad(found) and not found["should_plan"]


def test_a_grid_of_two_frequencies_is_sent_to_the_planner():
    found = diagnosed(grid([4.8e9, 4.9e9] * 4 + [4.8e9]))
    assert found.to_dict()["should_plan"] and "qiskit-sfq plan" in found.advice


def test_a_chip_without_couplers_is_not_called_healthy():
    found = diagnosed(Chip([Transmon(4.8e9), Transmon(4.9e9)], clock_frequency=40e9))
    assert str(found).startswith("Incomplete") and "--couplers" in found.advice


def test_a_collision_says_if_it_rests_on_the_default_anharmonicity():
    for anharmonicity in (-250e6, -251e6):
        found = diagnosed(chip_of((5.056e9, anharmonicity), (4.8e9, anharmonicity), (4.9e9, anharmonicity)))
        assert ("is the default" in str(found.couplers)) == (anharmonicity == -250e6)
