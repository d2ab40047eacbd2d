import numpy as np
import oracles
import pytest
from channel_oracle import bitstream_channel
from coupled_oracles import random_bits
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from qiskit_sfq import (
    DragPulse,
    Transmon,
    capacitance_for_kick_angle,
    gate_error,
    kick_angle_from_capacitance,
)
from qiskit_sfq.physics.channels import from_real, harm_channel
from qiskit_sfq.physics.driver import LIU_DRIVER, KickHarm
from qiskit_sfq.physics.player import channel_player


def test_the_kick_angle_from_capacitances_and_back():
    qubit = {"qubit_capacitance": 100e-15, "frequency": 5e9}
    assert kick_angle_from_capacitance(100e-18, **qubit) == pytest.approx(0.01596, abs=5e-6)
    assert capacitance_for_kick_angle(0.01596, **qubit) / 100e-18 == pytest.approx(1, abs=5e-4)
    liu = kick_angle_from_capacitance(200e-18, qubit_capacitance=77e-15, frequency=4.9057e9)
    assert liu == pytest.approx(0.036, abs=5e-4)


def test_the_kick_angle_is_that_of_a_transmons_own_charge():
    """A kick is exp(-i 2π (C_c / C) n), for n Cooper pairs, and E_C = e² / 2C."""
    transmon, pairs = Transmon(), np.arange(-40, 41)
    hopping = np.eye(81, k=1) + np.eye(81, k=-1)
    states = np.linalg.eigh(
        4 * transmon.charging_energy * np.diag(pairs**2) - transmon.josephson_energy / 2 * hopping
    )[1]
    capacitance = 1.602176634e-19**2 / (2 * 6.62607015e-34 * transmon.charging_energy)
    expected = 4 * np.pi * 100e-18 / capacitance * abs(states[:, 0] @ (pairs * states[:, 1]))
    ours = kick_angle_from_capacitance(100e-18, qubit_capacitance=capacitance, frequency=5e9)
    assert ours == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("coupling", "qubit"), [(100, 100e-15), (100e-18, 100), (-1e-16, 1e-13), (1e-13, 1e-16)]
)
def test_capacitances_must_be_in_farads(coupling, qubit):
    with pytest.raises(ValueError, match="the unit is F"):
        kick_angle_from_capacitance(coupling, qubit_capacitance=qubit, frequency=5e9)


def test_loss_and_dephasing_mean_what_they_say():
    channel = harm_channel(Transmon(), KickHarm(0.02, 0.05)).reshape((7,) * 4)
    assert channel[0, 0, 1, 1] == pytest.approx(0.02, rel=1e-4)
    assert channel[0, 1, 0, 1] == pytest.approx(np.sqrt(0.98) * 0.95, rel=1e-5)
    np.testing.assert_allclose(np.einsum("aacd->cd", channel), np.eye(7), atol=1e-12)
    assert harm_channel(Transmon(), KickHarm(0, 0.05))[2, 2] == pytest.approx(0.95**4)
    assert 1 - harm_channel(Transmon(), KickHarm(1e-4, 0))[16, 16] == pytest.approx(2e-4, rel=0.06)


def test_the_channel_matches_a_master_equation_tick_by_tick():
    """In the equation, the qubit decays faster during each tick that starts with a kick."""
    (energies, n), rng = oracles.transmon(levels=4), np.random.default_rng(1)
    bits, (loss, dephasing), t1, t2 = random_bits(rng, 60, 0.5), (1e-3, 3e-3), 1e-6, 0.8e-6
    kick, turning = expm(-0.05j * n), -2j * np.pi * np.subtract.outer(energies, energies) / 40e9

    def change(_, flat, kicked):
        rho = flat.reshape(4, 4)
        total = turning * rho
        for rate, jump in (
            (1 / t1 / 40e9 - kicked * np.log(1 - loss), np.triu(n)),
            ((2 / t2 - 1 / t1) / 40e9 - 2 * kicked * np.log(1 - dephasing), np.diag(np.arange(4))),
        ):
            both = jump.conj().T @ jump
            total += rate * (jump @ rho @ jump.conj().T - (both @ rho + rho @ both) / 2)
        return total.ravel()

    state = np.array([0.6, 0.7j, np.sqrt(0.15), 0])
    rho = start = np.outer(state, state.conj())
    for bit in map(int, bits):
        rho = kick @ rho @ kick.conj().T if bit else rho
        rho = solve_ivp(change, (0, 1), rho.ravel(), args=(bit,), rtol=1e-7, atol=1e-9).y[:, -1].reshape(4, 4)
    drive = Transmon(levels=4, t1=t1, t2=t2), 40e9, 0.1, 0.0, 0.0
    ours, player = (
        bitstream_channel(bits, *drive, KickHarm(loss, dephasing)),
        channel_player(*drive, KickHarm(loss, dephasing)),
    )
    effect = np.abs(bitstream_channel(bits, *drive) @ start.ravel() - rho.ravel()).max()
    assert effect > 0.02
    assert np.abs(ours @ start.ravel() - rho.ravel()).max() < 3e-3 * effect
    np.testing.assert_allclose(from_real(player.play(bits, player.identity)), ours, atol=1e-11)


def test_lius_driver_follows_from_the_lifetimes():
    between_kicks = 4 / 4.9057e9
    expected = between_kicks * (1 / 12e-6 - 1 / 26e-6), between_kicks * (1 / 4.5e-6 - 1 / 20e-6)
    assert pytest.approx(expected, rel=4e-3) == LIU_DRIVER
    assert LIU_DRIVER.error == pytest.approx(5.9e-5, rel=4e-3)


@pytest.mark.parametrize(("kicks", "theirs"), [(49, 0.41e-2), (98, 0.81e-2), (111, 0.92e-2)])
def test_lius_three_errors(kicks, theirs):
    """X/2, X and a mean Clifford gate of 90.4 ns in arXiv:2301.05696, which kicks in every fourth period."""

    def error(t1, pure_dephasing, **harm):
        transmon = Transmon(4.9057e9, -278e6, t1=t1, t2=t1 and 1 / (0.5 / t1 + 1 / pure_dephasing))
        drive = {"kick_angle": np.pi / 98, "clock_frequency": 4.9057e9}
        return gate_error("1000" * kicks, kicks * np.pi / 98, transmon, **drive, **harm).infidelity

    ours = error(26e-6, 20e-6, kick_loss=3.66e-5, kick_dephasing=1.40e-4)
    assert ours - error(None, None) == pytest.approx(theirs, abs=1e-4)
    assert ours == pytest.approx(error(12e-6, 4.5e-6), rel=0.01)


def test_what_has_no_kicks_refuses_their_harm():
    for pulse in (np.eye(2), DragPulse(1.0, 20e-9)):
        with pytest.raises(ValueError, match="kick_loss and kick_dephasing"):
            gate_error(pulse, 1.0, kick_dephasing=1e-4)
