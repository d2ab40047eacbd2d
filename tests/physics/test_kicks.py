import numpy as np
import pytest
from oracles import STAR, error, ry, tick_by_tick
from qiskit.circuit.library import RXGate, RYGate

from qiskit_sfq import Schedule, Transmon, gate_error, propagator

# RY(pi/2) bitstreams, as (qubit frequency, ticks, bits, fidelity), published by the authors of
# github.com/sunchenyin39/SFQControl. They were read off that project's result images by a model.
OUTSIDE = [
    (
        4545454545.454546,
        308,
        0xC618BCE8E31C618BCE8E31C618BCE8E31C618BCE8E31C618BCE8E31C618BCE8E31C618BCE8E31,
        0.9999059580660292,
    ),
    (
        5000000000.0,
        300,
        0xC4326C42D18E710C9B10B4639C4326C42D18E710C9B10B4639C4326C42D18E710C9B10B4639,
        0.999925858052029,
    ),
    (
        5000000000.0,
        300,
        0xC5201D7231566394F91D84E39C5201D7231566394F91D84E39C5201D7231566394F91D84E39,
        0.9999098997033263,
    ),
    (5000000000.0, 180, 0xC73B9CE7318E73DCE739CC731EE239C6311CF739CC733, 0.9999049693123125),
]


@pytest.mark.parametrize(("frequency", "ticks", "bits", "fidelity"), OUTSIDE, ids=range(4))
def test_another_groups_fidelities(frequency, ticks, bits, fidelity):
    transmon = Transmon(frequency, levels=3, model="duffing")
    unitary = propagator(format(bits, f"0{ticks}b"), transmon, 25e9, 0.032)
    assert gate_error(unitary, np.pi / 2).fidelity == pytest.approx(fidelity, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_any_bitstream_at_any_clock_matches_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    bits, clock = "".join(rng.choice(["0", "1"], rng.integers(300))), rng.uniform(5e9, 60e9)
    np.testing.assert_allclose(
        propagator(bits, Transmon(), clock, 0.04), tick_by_tick(bits, clock, 0.04), atol=1e-8
    )


def test_long_streams_are_multiplied_in_order():
    half = "".join(np.random.default_rng(0).choice(["0", "1"], 9000))
    np.testing.assert_allclose(
        propagator(half + half[::-1]), propagator(half[::-1]) @ propagator(half), atol=1e-9
    )


@pytest.mark.parametrize(
    ("word", "gate"),
    [("1000", RYGate(0.03)), ("0100", RXGate(-0.03)), ("0010", RYGate(-0.03)), ("0001", RXGate(0.03))],
)
def test_the_tick_sets_the_axis(word, gate):
    np.testing.assert_allclose(propagator(word, Transmon(levels=2), 20e9), gate.to_matrix(), atol=1e-12)


def test_no_kicks():
    np.testing.assert_array_equal(propagator(""), np.eye(7))
    np.testing.assert_allclose(propagator("0" * 8)[:2, :2], np.eye(2), atol=1e-12)


@pytest.mark.parametrize(
    ("levels", "expected", "digits"), [(3, 1.13e-5, 2), (4, 1.67e-5, 2), (5, 2.455e-5, 3), (7, 2.459e-5, 3)]
)
def test_error_against_levels(levels, expected, digits):
    found = error(propagator(Schedule(*STAR).bitstream, Transmon(levels=levels)), ry(np.pi))
    assert f"{found:.{digits}e}" == f"{expected:.{digits}e}"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: propagator("1021"), "only 0 and 1, got '2'"),
        (lambda: propagator("1", clock_frequency=40), "clock_frequency.*Hz"),
        (lambda: propagator("1", kick_angle=0), "kick_angle"),
        (lambda: propagator("1", kick_angle=float("nan")), "finite"),
        (lambda: propagator("1", kick_width=1), "kick_width"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
