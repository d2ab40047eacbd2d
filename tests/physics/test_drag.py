from dataclasses import replace

import numpy as np
import oracles
import pytest
from qiskit.circuit.library import RXGate
from scipy.integrate import solve_ivp

from qiskit_sfq import DragPulse, Transmon, gate_error


def error(pulse):
    return gate_error(pulse, pulse.target).infidelity


@pytest.mark.parametrize(
    ("duration", "plain", "half", "calibrated"),
    [(21.4e-9, 4.0e-3, 2.6e-5, 1.6e-6), (10e-9, 1.9e-2, 3.9e-4, 2.5e-5)],
)
def test_reference_values(duration, plain, half, calibrated):
    pulse = DragPulse(np.pi, duration)
    found = [error(replace(pulse, c=0)), error(pulse), error(pulse.calibrated(detuning=False))]
    assert [f"{value:.1e}" for value in found] == [f"{value:.1e}" for value in (plain, half, calibrated)]
    assert error(replace(pulse, c=-0.5)) == pytest.approx(4 * plain, rel=0.1)
    assert error(pulse.calibrated()) <= found[-1]


def test_matches_an_adaptive_solver_with_the_drive_written_out():
    energies, charge = oracles.transmon()
    length, carrier = 6.1, 2 * np.pi * 5

    def slope(t, flat):
        phase = carrier * t + 2 * np.pi * 0.004 * (t - length / 2)
        envelope = 1.2 / length * (1 - np.cos(2 * np.pi * t / length))
        derivative = 1.2 / length**2 * 2 * np.pi * np.sin(2 * np.pi * t / length)
        drive = envelope * np.cos(phase) + 0.7 * derivative / (2 * np.pi * 0.25) * np.sin(phase)
        frame = np.exp(2j * np.pi * energies * 1e-9 * t)
        return (-1j * drive * (frame[:, None] * charge * frame.conj()) @ flat.reshape(7, 7)).ravel()

    solved = solve_ivp(slope, (0, length), np.eye(7, dtype=complex).ravel(), "DOP853", rtol=1e-11, atol=1e-12)
    expected = oracles.error(solved.y[:, -1].reshape(7, 7), oracles.ry(1.2))
    assert error(DragPulse(1.2, length * 1e-9, c=0.7, detuning=4e6)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("envelope", ["cosine", "gaussian", "tanh"])
def test_envelopes_have_the_angle_as_area_and_their_slope_in_quadrature(envelope):
    times = np.linspace(0, 20e-9, 20001)
    signal = DragPulse(-0.8, 20e-9, envelope=envelope, c=1).baseband(times)
    assert signal.real.sum() * 1e-12 == pytest.approx(-0.8, abs=1e-6)
    np.testing.assert_allclose(
        -signal.imag[1:-1], np.gradient(signal.real, times)[1:-1] / (2 * np.pi * 250e6), atol=10
    )
    pulse = DragPulse(0.8, 20e-9, envelope=envelope, axis_angle=-np.pi / 2).calibrated()
    assert gate_error(pulse, RXGate(0.8)).infidelity < 1e-6


def test_decay_costs_a_third_of_the_length_over_t1():
    pulse = DragPulse(np.pi, 20e-9)
    assert gate_error(pulse, np.pi, Transmon(t1=1e-4)).infidelity - error(pulse) == pytest.approx(
        20e-9 / 3e-4, rel=0.01
    )


@pytest.mark.parametrize("arguments", [{"duration": 20}, {"angle": np.nan}, {"envelope": "square"}])
def test_bad_input(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        DragPulse(**({"angle": 1.0, "duration": 20e-9} | arguments))
