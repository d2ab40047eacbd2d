"""The calibration's fast model, against the master equation and against kick-by-kick loops."""

import numpy as np
import pytest
from lab import chances_alone, chances_on_chip, shifted

from qiskit_sfq import Chip, ChipQubit, CoupledTransmons, Coupler, Transmon
from qiskit_sfq.calibration.experiments import kinds
from qiskit_sfq.calibration.levels import LinearLevels
from qiskit_sfq.calibration.model import OutcomeModel, model_error
from qiskit_sfq.calibration.parameters import Gaussian, MeasuredGroup
from qiskit_sfq.calibration.sequences import Experiment, FreeEvolution, PulseTrain, drive
from qiskit_sfq.chip.bare import bare_qubits, tuning
from qiskit_sfq.physics.transmon import decay_rates

HIGH, LOW = ChipQubit(Transmon(4.85e9, -310e6)), ChipQubit(Transmon(4.77e9, -310e6), kick_angle=0.032)


def pair_chip(*qubits):
    return Chip(qubits, clock_frequency=40e9, couplers=[Coupler((0, 1), strength=2e6)])


def group_and_truth(chip):
    numbers = tuple(range(len(chip.qubits)))
    qubits = tuple(map(chip.dressed, numbers))
    values = [[*tuning(q), *decay_rates(q.transmon), *q.readout_error] for q in qubits]
    return MeasuredGroup(numbers, qubits, chip.clock(0)), np.r_[
        np.ravel(values), [c.strength for c in chip.couplers or ()]
    ]


def experiments(group, truth, rounds_left):
    certain = Gaussian(truth, np.eye(len(truth)))
    found = kinds(group, certain, rounds_left)
    return [Experiment(kind.name, steps) for kind in found for steps in kind.variants(kind.longest)[:3]]


def test_bitstreams_put_each_step_in_its_place():
    experiment = Experiment("", (PulseTrain(1, 8, 3), FreeEvolution(2), PulseTrain(0, 9, 2, window=2)))
    assert experiment.bitstreams(2, 4) == ["00000000001100110000", "10100100000000000000"]


def test_a_long_train_keeps_its_frequency():
    bits = Experiment("", drive(0, 8.2474, 3000, 262)).bitstreams(1, 1)[0]
    kicks = np.flatnonzero(np.array(list(bits)) == "1")
    assert np.abs(kicks - 8.2474 * np.arange(3000)).max() < 1.5


def test_random_trains_match_the_master_equation():
    rng, chip = np.random.default_rng(0), Chip(HIGH, clock_frequency=40e9)
    group, truth = group_and_truth(chip)
    model = OutcomeModel(LinearLevels(group, truth), truth)
    for _ in range(20):
        periods = rng.integers(1, 90, 3).tolist()
        trains = [PulseTrain(0, int(n * rng.uniform(7.5, 9.2)), n, int(rng.integers(1, 4))) for n in periods]
        experiment = Experiment("", (trains[0], FreeEvolution(int(rng.integers(50))), *trains[1:]))
        exact = chances_alone(HIGH, experiment.bitstreams(1, 1)[0], 40e9)
        assert model.predict(experiment).chances == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize(
    "noise",
    [
        {"t1": 100e-6, "t2": 100e-6, "readout_error": (0.01, 0.05)},
        {"t1": 5e-6, "t2": 2e-6},
        {"t1": 50e-6, "jitter": 1e-12, "kick_width": 4e-12},
    ],
)
def test_every_experiment_on_a_noisy_qubit_is_within_the_stated_error(noise):
    qubit = shifted(ChipQubit(), **noise)
    group, truth = group_and_truth(Chip(qubit))
    model = OutcomeModel(LinearLevels(group, truth), truth)
    for experiment in experiments(group, truth, 0):
        exact = chances_alone(qubit, experiment.bitstreams(1, 8)[0], 40e9)
        assert model.predict(experiment).chances == pytest.approx(
            exact, abs=model_error(group, truth, experiment)
        )


def test_every_experiment_on_a_pair_matches_all_49_levels():
    chip = pair_chip(shifted(LOW, readout_error=(0.01, 0.04)), shifted(HIGH, kick_width=2e-12))
    group, truth = group_and_truth(chip)
    model = OutcomeModel(LinearLevels(group, truth), truth)
    for experiment in experiments(group, truth, 2):
        exact = chances_on_chip(chip, dict(enumerate(experiment.bitstreams(2, 1))))
        assert model.predict(experiment).chances == pytest.approx(exact, abs=1e-4)


def test_a_neighbour_that_decays_during_a_zz_fringe():
    """Until it falls, at a random time, the neighbour turns the qubit at the rate ZZ."""
    chip = pair_chip(shifted(HIGH, t1=20e-6), LOW)
    group, truth = group_and_truth(chip)
    levels = LinearLevels(group, truth)
    prepare = (*drive(0, 40e9 / truth[0], 105, 105), *drive(1, 40e9 / truth[7], 49, 49))
    evolution = levels.evolution(truth[None])
    before, after = (evolution.play((*prepare, FreeEvolution(ticks)))[0] for ticks in (0, 600_000))
    s00, s01, s10, s11 = (levels.labels.T.tolist().index([a, b]) for a in (0, 1) for b in (0, 1))
    time, rate = 15e-6, 1 / 20e-6
    exponent = -rate - 2j * np.pi * CoupledTransmons([HIGH.transmon, LOW.transmon], {(0, 1): 2e6}).zz()
    fallen = before[s11, s10] * rate * np.expm1(exponent * time) / exponent
    expected = (before[s01, s00] + fallen) * np.exp(-2j * np.pi * truth[7] * time)
    assert after[s01, s00] == pytest.approx(expected, abs=2e-3)
    assert abs(fallen) > 0.05


def test_slopes_predict_a_nearby_device():
    chip = pair_chip(*(shifted(qubit, t1=50e-6, t2=40e-6, readout_error=0.02) for qubit in (HIGH, LOW)))
    group, truth = group_and_truth(chip)
    move = np.array([300, 2e3, 2e-6, 300, 300, 1e-3, 1e-3] * 2 + [2e3])
    here, there = (OutcomeModel(LinearLevels(group, point), point) for point in (truth, truth + move))
    for experiment in experiments(group, truth, 2):
        prediction = here.predict(experiment)
        change = there.predict(experiment).chances - prediction.chances
        assert prediction.slopes @ move == pytest.approx(change, abs=0.03 * np.abs(change).max())


def test_undressing_undoes_dressing_on_a_line_of_three():
    qubits = [HIGH, LOW, ChipQubit(Transmon(4.9e9, -300e6))]
    couplers = [Coupler((0, 1), strength=2e6), Coupler((1, 2), strength=-4e6)]
    chip = Chip(qubits, clock_frequency=40e9, couplers=couplers)
    found = bare_qubits([chip.dressed(index) for index in range(3)], chip.neighbours)
    for bare, qubit in zip(found, qubits):
        assert (np.abs(tuning(bare) - tuning(qubit)) < [1, 1, 2e-9]).all()
