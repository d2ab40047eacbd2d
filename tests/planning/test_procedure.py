import json
from dataclasses import replace

import numpy as np
import pytest
from chips import chip_of
from graphs import GRAPHS, blank_chip
from qiskit.transpiler import CouplingMap

from qiskit_sfq import Chip, ChipQubit, Coupler, Transmon, plan_frequencies
from qiskit_sfq.cli.main import main
from qiskit_sfq.planning import procedure, tuning
from qiskit_sfq.search.estimates.arrays import ChipArrays
from qiskit_sfq.search.estimates.gates import estimate_chip
from qiskit_sfq.search.estimates.qubits import Surroundings, estimate_qubits
from qiskit_sfq.search.pairs.tuning import ZZ_WEIGHT

COLLIDING = chip_of((4.8e9, -310e6), (4.815e9, -305e6), (4.83e9, -300e6), t1=200e-6)


@pytest.fixture(autouse=True)
def small_effort(monkeypatch):
    monkeypatch.setattr(tuning, "GENERATIONS", 1)
    monkeypatch.setattr(tuning, "CHIPS", 2)
    monkeypatch.setattr(tuning, "CLOCKS_TRIED", 3)
    monkeypatch.setattr(tuning, "GATES_FOR_A_CLOCK", 10)
    monkeypatch.setattr(tuning, "QUBITS_FOR_A_RETRY", 10)
    monkeypatch.setattr(tuning, "GATES_TO_COMPARE", 500)
    monkeypatch.setattr(tuning, "PASSES", ((20.0, 2),))


def frequencies(chip):
    return np.array([qubit.transmon.frequency for qubit in chip.qubits])


def tuned(chip, values):
    qubits = [replace(q, transmon=replace(q.transmon, frequency=f)) for q, f in zip(chip.qubits, values)]
    return chip.replace(qubits=qubits)


def judged(chip, **options):
    clocks = [chip.clock_frequency] * 2
    return plan_frequencies(chip, fixed=range(chip.num_qubits), clock_range=clocks, **options)


def test_a_plan_parts_a_collision_and_changes_only_frequencies_and_clock():
    before, after = judged(COLLIDING, spread=14e6), plan_frequencies(COLLIDING, spread=14e6)
    assert before.chip == COLLIDING
    assert before.yield_interval[1] < 0.9 < 0.97 < after.chip_yield
    assert after.mean_error < before.mean_error / 2
    assert tuned(after.chip, frequencies(COLLIDING)).replace(clock_frequency=40e9) == COLLIDING
    assert 36e9 <= after.chip.clock_frequency <= 40e9


def test_the_yield_is_that_of_chips_estimated_one_by_one():
    plan = judged(COLLIDING, spread=3e6, max_error=1.2e-2, samples=4000)
    rng, good = np.random.default_rng(1), []
    for _ in range(60):
        made = tuned(COLLIDING, rng.normal(frequencies(COLLIDING), 3e6))
        pairs, found = estimate_chip(made)
        blocks = estimate_qubits(Surroundings(pairs, range(3)), ChipArrays.of(made, pairs)).error
        errors = sum(found.causes.values()) - found.causes["phases"] - (1 - ZZ_WEIGHT) * found.causes["zz"]
        good.append(np.all((errors + blocks[:-1] + blocks[1:] < 1.2e-2) & ~found.is_doubtful))
    share, (low, high) = plan.chip_yield, plan.yield_interval
    assert 0.1 < share < 0.9
    assert share == pytest.approx(np.mean(good), abs=0.2)
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(share * (1 - share) / 4000), rel=0.01)
    rates = [row["failure_rate"] for row in plan.couplers]
    assert rates == sorted(rates, reverse=True) and rates[0] - 1e-9 <= 1 - share <= sum(rates) + 1e-9


@pytest.mark.parametrize("name", GRAPHS)
def test_any_graph_is_planned_within_the_limits(name):
    limits = {"band": (4.9e9, 5.4e9), "clock_range": (41e9, 43e9), "fixed": {1}}
    plan = plan_frequencies(blank_chip(GRAPHS[name]), spread=10e6, strength=1.5e6, samples=50, **limits)
    planned = frequencies(plan.chip)
    assert planned[1] == 4.8e9 and all(4.9e9 <= f <= 5.4e9 for f in np.delete(planned, 1))
    assert 41e9 <= plan.chip.clock_frequency <= 43e9
    assert {coupler.strength for coupler in plan.chip.couplers} == {1.5e6}
    assert plan.median_error < 2e-3


def test_a_perfect_factory_and_a_lone_qubit():
    chip = COLLIDING.replace(couplings={(0, 1): 2e6, (1, 2): 0.0})
    plan = plan_frequencies(chip, spread=0, samples=10)
    assert (plan.chip_yield, plan.yield_interval) == (1, (1, 1))
    assert plan.mean_error == pytest.approx(plan.designed_error)
    assert plan.chip.qubits[2] == chip.qubits[2] and plan.chip.couplers == chip.couplers


def test_the_command_gives_the_plan_of_the_same_seed(tmp_path, capsys):
    COLLIDING.with_stand_ins().save(tmp_path / "chip.json")
    flags = "--spread 14MHz --seed 3 --fixed 0 --band 4.6GHz 5GHz --max-error 0.5% --samples 50"
    command = ["plan", "--chip", str(tmp_path / "chip.json"), "--strength", "2MHz", *flags.split()]
    options = {"spread": 14e6, "fixed": [0], "band": (4.6e9, 5e9), "max_error": 5e-3, "samples": 50}
    plan = plan_frequencies(COLLIDING, seed=3, **options)
    assert plan.chip != plan_frequencies(COLLIDING, seed=4, **options).chip
    assert main([*command, "--json", "-o", str(tmp_path / "planned.json")]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(json.dumps(plan.to_dict()))
    assert Chip.load(tmp_path / "planned.json") == plan.chip == Chip.from_dict(plan.to_dict()["chip"])
    assert list(plan.to_dict().items())[:2] == [("format", "qiskit-sfq-plan"), ("version", 1)]
    assert main(command) == 0
    assert capsys.readouterr().out == f"{plan}\n"
    assert "0: 4.8000*" in str(plan) and "below 0.005" in plan._repr_html_()


@pytest.mark.parametrize(
    ("chip", "options", "message"),
    [
        ("chip.json", {}, "must be a Chip"),
        (Chip(), {}, "needs the chip's couplers"),
        (blank_chip(GRAPHS["chain"]), {}, r"\(0, 1\) has no J: give strength"),
        (blank_chip(GRAPHS["chain"]), {"strength": 0}, "every coupler has J = 0"),
        (blank_chip(CouplingMap.from_full(8)), {"strength": 2e6}, "has 7 neighbours"),
        (Chip([Transmon()] * 1201, couplers=[Coupler((0, 1))]), {}, "allows 1,200"),
        (COLLIDING, {"strength": 2e6}, "every coupler has its own"),
        (COLLIDING, {"spread": 14}, "write 14e6"),
        (COLLIDING, {"spread": -1e6}, "spread must be between"),
        (COLLIDING, {"max_error": 0.99}, "for a fidelity of 0.99"),
        (COLLIDING, {"band": (4.6, 5.0)}, "the unit is Hz"),
        (COLLIDING, {"band": (5e9, 4.6e9)}, "lowest frequency first"),
        (COLLIDING, {"band": (5e9, 5e9)}, "width of band"),
        (COLLIDING, {"band": (0.7e9, 1.2e9)}, "do not suit the chip"),
        (COLLIDING, {"clock_range": 40e9}, "the lowest and the highest"),
        (COLLIDING, {"clock_range": (10e9, 40e9)}, "ticks in a period of the highest qubit"),
        (
            COLLIDING.replace(qubits=[ChipQubit(q.transmon, kick_width=8e-12) for q in COLLIDING.qubits]),
            {"clock_range": (40e9, 50e9)},
            "kick_width",
        ),
        (COLLIDING, {"fixed": [3]}, "a qubit in fixed"),
        (COLLIDING, {"fixed": {0: 5.1e9}}, "give their frequencies in the chip"),
        (COLLIDING, {"samples": 1e9}, "samples must be between"),
        (blank_chip(GRAPHS["chain"]), {"strength": 2e6, "fixed": [0, 1]}, "0 and 1 have equal frequencies"),
    ],
)
def test_bad_input_is_refused_before_any_work(chip, options, message, monkeypatch):
    monkeypatch.delattr(procedure, "_best_start")
    with pytest.raises((ValueError, TypeError), match=message):
        plan_frequencies(chip, **{"spread": 14e6} | options)
