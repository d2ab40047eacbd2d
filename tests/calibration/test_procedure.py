"""Calibration at the seam, where a function from bitstreams to counts is all that there is."""

import math

import numpy as np
import pytest
from lab import chain, counts_function, shifted

from qiskit_sfq import CalibrationError, Chip, ChipQubit, Coupler, SFQBackend, Transmon, calibrate
from qiskit_sfq.coupling.zz import static_zz

NOISE = {"t1": 100e-6, "t2": 70e-6, "readout_error": (0.01, 0.04)}
DESIGN = Chip()


def true_value(chip, estimate):
    if estimate.name == "strength":
        return chip.coupler(*estimate.qubits).strength
    qubit = chip.qubit(*estimate.qubits)
    values = vars(qubit) | vars(qubit.transmon) | dict(zip(("false_one", "false_zero"), qubit.readout_error))
    return math.inf if values[estimate.name] is None else values[estimate.name]


def assert_consistent(result, real):
    """Twice the 95% interval is four standard deviations, so no seed is lucky or unlucky."""
    for estimate in result.estimates:
        assert estimate.low <= estimate.value <= estimate.high
        assert true_value(result.chip, estimate) == pytest.approx(estimate.value, rel=1e-9)
        if math.isfinite(estimate.high):
            assert abs(true_value(real, estimate) - estimate.value) <= estimate.high - estimate.low, estimate


def width(estimate):
    return estimate.high - estimate.low


def calibrated(design=DESIGN, options=None, **changes):
    real = design.replace(qubits=shifted(design.qubit(0), **changes))
    return calibrate(counts_function(real, design), chip=design, **(options or {})), real


def test_a_corner_of_the_capture_range_is_found_from_counts_alone():
    real = Chip(shifted(ChipQubit(), 9e6, -27e6, -0.13, **NOISE))
    device, asked = counts_function(real, DESIGN), []

    def counts(bitstreams, shots):
        asked.append((len(bitstreams[0]), shots))
        return device(bitstreams, shots)

    result = calibrate(counts, chip=DESIGN)
    assert_consistent(result, real)
    assert width(result.estimate("frequency")) < 500
    assert width(result.estimate("anharmonicity")) < 10e3
    assert width(result.estimate("kick_angle")) < 5e-4 * 0.03
    lengths, shots = np.array(asked).T
    assert shots.sum() == result.fits[0].shots == 200_000
    assert not (lengths % 8).any()
    longest_by_round = lengths.reshape(-1, 10).max(axis=1)
    assert (np.diff(longest_by_round) > 0).all()
    assert 0.3 * 70e-6 < longest_by_round[-1] / 40e9 < 0.55 * 70e-6
    assert result.chip.clock(0).frequency == 8 * result.estimate("frequency").value


def test_a_short_lived_qubit_on_a_shared_clock_gets_short_experiments():
    design = Chip(Transmon(5.031e9), clock_frequency=40e9)
    result, real = calibrated(design, frequency=-2e6, kick_angle=0.05, t1=4e-6, t2=2e-6, readout_error=0.1)
    assert_consistent(result, real)
    assert max(point.duration for point in result.fits[0].points) < 1.2e-6
    assert result.chip.clock_frequency == 40e9


def test_the_least_budget_invents_no_decay():
    result, real = calibrated(options={"shots": 5000, "max_length": 1e-7}, frequency=2e6, anharmonicity=1e7)
    assert_consistent(result, real)
    assert (result.chip.qubit(0).transmon.t1, result.chip.qubit(0).transmon.t2) == (None, None)
    assert max(point.duration for point in result.fits[0].points) < 1.5e-7


def test_a_coupled_pair_gives_bare_values_and_j():
    def pair(qubits, strength):
        return Chip(qubits, clock_frequency=40e9, couplers=[Coupler((0, 1), strength=strength)])

    low, high = (ChipQubit(Transmon(frequency, -310e6, levels=4)) for frequency in (4.77e9, 4.85e9))
    design = pair([low, high], 2e6)
    real = pair(
        [shifted(low, 2e6, 9e6, 0.04, readout_error=(0.01, 0.06)), shifted(high, -1e6, -7e6, -0.05)], 2.4e6
    )
    result = calibrate(counts_function(real, design), chip=design, max_length=2e-7)
    assert_consistent(result, real)
    assert width(result.estimate("strength", 1, 0)) < 0.02 * 2e6
    shift = real.dressed(0).transmon.frequency - real.qubit(0).transmon.frequency
    assert width(result.estimate("frequency", 0)) < abs(shift) / 4
    assert [(fit.qubits, fit.shots) for fit in result.fits] == [
        ((0,), 200_000),
        ((1,), 200_000),
        ((0, 1), 400_000),
    ]


def test_a_chain_whose_control_drives_both_its_neighbours():
    design = chain(4.77, 4.85, 4.79, levels=3, model="duffing")
    real = design.replace(
        qubits=[shifted(q, f, 4 * f, f * 2e-8) for q, f in zip(design.qubits, (1e6, -1e6, -2e6))]
    )
    result = calibrate(counts_function(real, design), chip=design, max_length=1e-7)
    assert_consistent(result, real)
    for pair in ((0, 1), (1, 2)):
        assert static_zz(result.chip, *pair) == pytest.approx(static_zz(real, *pair), rel=0.02)


def test_second_neighbours_of_almost_one_frequency():
    """They shift each other by kilohertz, which the first fits cannot know."""
    design = chain(4.77, 4.85, 4.772, levels=3, model="duffing")
    moves = zip(design.qubits, (0, 1e6, -1.5e6))
    real = design.replace(qubits=[shifted(qubit, move, t1=1e-4, t2=1e-4) for qubit, move in moves])
    assert_consistent(calibrate(SFQBackend(chip=design, actual_chip=real), seed=1), real)


def test_a_failing_pair_loses_neither_of_its_qubits():
    design = chain(4.77, 4.85, levels=3, model="duffing")
    real = design.replace(couplers=[Coupler((0, 1), strength=3.2e6)])
    with pytest.raises(CalibrationError, match="J of qubits 0 and 1 .* outside the capture range") as caught:
        calibrate(counts_function(real, design), chip=design, max_length=1e-7)
    assert list(caught.value.failures) == [(0, 1)]
    assert [fit.qubits for fit in caught.value.partial.fits] == [(0,), (1,)]
    assert caught.value.partial.chip.couplers == design.couplers


def test_a_neighbour_that_the_design_lacks_is_not_called_drift():
    real = chain(4.85, 4.847, levels=3).replace(couplers=[Coupler((0, 1), strength=3e5)])
    design = real.replace(couplers=None)
    with pytest.raises(CalibrationError, match="steady.*another coupler"):
        calibrate(counts_function(real, design), chip=design, qubits=[0], shots=10**6, max_length=1e-6)


def test_thermal_population_is_folded_into_readout_as_the_note_says():
    """A qubit that starts in 1 is one that first gets a π pulse."""
    design, rng = Chip(Transmon(levels=4)), np.random.default_rng(0)
    cold = counts_function(design, design)

    def warm(bitstreams, shots):
        hot = rng.binomial(shots, 0.02)
        first, second = cold(bitstreams, shots - hot), cold({0: "10000000" * 105 + bitstreams[0]}, hot)
        return {key: first[key] + second[key] for key in first}

    result = calibrate(warm, chip=design, shots=50_000, max_length=1e-7)
    assert result.chip.qubit(0).readout_error == pytest.approx((0.02, 0.02), abs=0.008)
    assert any("Thermal population" in note and "folded into readout" in note for note in result.notes)


def test_qubits_that_are_left_out_keep_their_design():
    """The coupler is not measured either, so its doubt must widen the bare frequency's interval."""
    qubits = [Transmon(4.88e9, levels=4), Transmon(4.8e9, levels=4)]
    design = Chip(qubits, clock_frequency=40e9, couplers=[Coupler((0, 1), strength=3e6)])
    real = design.replace(
        qubits=[shifted(qubit, 1e6) for qubit in design.qubits], couplers=[Coupler((0, 1), strength=3.6e6)]
    )
    result = calibrate(counts_function(real, design), chip=design, qubits=[1], max_length=1e-7)
    assert_consistent(result, real)
    assert (result.chip.qubit(0), result.chip.couplers) == (design.qubit(0), design.couplers)
    with pytest.raises(ValueError, match="not measured"):
        result.estimate("frequency", 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequency": 15e6}, "frequency of qubit 0 seems to be about 501[45].*outside the capture range"),
        ({"frequency": -30e6}, "capture range"),
        ({"anharmonicity": -70e6}, "capture range"),
        # A π pulse then turns by 3π, which looks just the same.
        ({"kick_angle": 2.0}, "capture range"),
        ({"frequency": 300e6}, "does not respond"),
        ({"readout_error": 0.5}, "does not respond"),
    ],
)
def test_a_device_out_of_reach_fails_clearly(changes, message):
    with pytest.raises(CalibrationError, match=message):
        calibrated(Chip(Transmon(levels=4)), **changes)


@pytest.mark.parametrize("seed", range(4))
def test_noise_in_a_few_shots_does_not_pass_for_a_response(seed):
    rng = np.random.default_rng(seed)

    def coin(_, shots):
        return {"1": (ones := rng.binomial(shots // 4, 0.5)), "0": shots // 4 - ones}

    with pytest.raises(CalibrationError, match="does not respond"):
        calibrate(coin, chip=DESIGN, shots=5000)


def test_a_frequency_that_jumps_is_not_averaged_into_a_confident_answer():
    design, calls = Chip(Transmon(levels=4)), iter(range(1000))
    devices = [counts_function(design.replace(qubits=shifted(design.qubit(0), f)), design) for f in (0, 1e5)]
    with pytest.raises(CalibrationError, match="drifts.*max_length"):
        calibrate(lambda bitstreams, shots: devices[next(calls) % 2](bitstreams, shots), chip=design)


@pytest.mark.parametrize(
    ("device", "arguments", "message"),
    [
        (lambda *_: {"0": 1}, {}, "give the designed Chip"),
        ("backend", {}, "must be an SFQBackend"),
        (lambda *_: {"0": 1}, {"chip": "chip.json"}, "Chip.load"),
        (lambda *_: {"0": 1}, {"chip": DESIGN, "shots": 100}, "shots must be between 5000"),
        (lambda *_: {"0": 1}, {"chip": DESIGN, "qubits": [1]}, "a qubit in qubits"),
        (lambda *_: {"0": 1}, {"chip": DESIGN, "qubits": []}, "qubits is empty"),
        (lambda *_: {"0": 1}, {"chip": DESIGN, "max_length": 20}, "max_length.*the unit is s"),
        (lambda *_: [0, 1], {"chip": DESIGN}, "must return counts"),
        (lambda *_: {"2": 1}, {"chip": DESIGN}, "must have keys among"),
        (lambda *_: {"0": 0.4}, {"chip": DESIGN}, "must be an integer"),
        (lambda *_: {}, {"chip": DESIGN}, "no counts"),
    ],
)
def test_bad_input_is_named(device, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        calibrate(device, **arguments)
