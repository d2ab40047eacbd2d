import numpy as np
import oracles
import pytest
from channel_oracle import bitstream_channel
from qiskit.quantum_info import (
    Operator,
    SuperOp,
    average_gate_fidelity,
    random_quantum_channel,
    random_unitary,
)
from scipy.integrate import solve_ivp
from scipy.linalg import expm, polar

from qiskit_sfq import Schedule, Transmon, gate_error
from qiskit_sfq.physics.channels import idle_channel, idle_error, kraus_operators, truncate
from qiskit_sfq.physics.measures import channel_error, nearest_rotation

STAR = Schedule(*oracles.STAR)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"transmon": Transmon(t1=1e-3)}, "3.179e-05"),
        ({"transmon": Transmon(t1=1e-4)}, "9.657e-05"),
        ({"transmon": Transmon(t1=1e-5)}, "7.439e-04"),
        ({"transmon": Transmon(5e9 + 1e5)}, "4.968e-05"),
        ({"transmon": Transmon(5e9 + 1e6)}, "1.354e-03"),
        ({"kick_angle": 0.03 * 1.001}, "2.615e-05"),
        ({"kick_angle": 0.03 * 1.01}, "1.875e-04"),
        ({"transmon": Transmon(anharmonicity=-255e6)}, "2.792e-05"),
        ({"kick_width": 1e-12}, "2.463e-05"),
        ({"kick_width": 2e-12}, "2.485e-05"),
        ({"kick_width": 4e-12}, "2.801e-05"),
    ],
)
def test_imperfect_device(change, expected):
    assert f"{gate_error(STAR, np.pi, **change).infidelity:.3e}" == expected


@pytest.mark.parametrize(("jitter", "expected"), [(0.2e-12, 2.60e-5), (0.5e-12, 3.35e-5), (1e-12, 6.15e-5)])
def test_jitter(jitter, expected):
    assert gate_error(STAR, np.pi, jitter=jitter).infidelity == pytest.approx(expected, rel=0.01)


def test_the_mean_over_jitter_matches_sampling():
    energies, charge = oracles.transmon()
    kick, rng, schedule = expm(-0.015j * charge), np.random.default_rng(0), Schedule([], 12)
    total = np.tile(np.eye(7, dtype=complex), (4000, 1, 1))
    for period in range(12):
        phases = np.exp(2j * np.pi * np.outer(period * 2e-10 + rng.normal(0, 10e-12, 4000), energies))
        total = (phases[:, :, None] * kick * phases.conj()[:, None, :]) @ total
    sampled = np.mean([oracles.error(unitary, oracles.ry(0.36)) for unitary in total])
    assert gate_error(schedule, 0.36, jitter=10e-12).infidelity == pytest.approx(sampled, rel=0.01)


def test_decay_matches_an_integrated_master_equation():
    energies, charge = oracles.transmon(levels=3)
    jumps = [np.triu(charge) / np.sqrt(5e-9), np.diag([0.0, 1, 2]) * np.sqrt(2 * (1 / 4e-9 - 1 / 10e-9))]

    def slope(_, flat):
        rho = flat.reshape(3, 3)
        change = -2j * np.pi * np.subtract.outer(energies, energies) * rho
        for c in jumps:
            change += c @ rho @ c.conj().T - (c.conj().T @ c @ rho + rho @ c.conj().T @ c) / 2
        return change.ravel()

    bits, kick = "0110000010001", expm(-0.4j * charge)
    rho = start = np.full((3, 3), 1 / 3, complex)
    for bit in bits:
        rho = kick @ rho @ kick.conj().T if bit == "1" else rho
        rho = solve_ivp(slope, (0, 25e-12), rho.ravel(), rtol=1e-10, atol=1e-12).y[:, -1].reshape(3, 3)
    channel = bitstream_channel(bits, Transmon(levels=3, t1=5e-9, t2=4e-9), 40e9, 0.8)
    np.testing.assert_allclose(channel @ start.ravel(), rho.ravel(), atol=1e-8)
    by_kraus = sum(k @ start @ k.conj().T for k in kraus_operators(channel))
    np.testing.assert_allclose(by_kraus, rho, atol=1e-8)


def test_the_closed_form_for_waiting_matches_its_channel():
    transmon = Transmon(5e9 + 2e5, t1=3e-6, t2=2e-6)
    channel = truncate(np.linalg.matrix_power(idle_channel(transmon, 2e-10), 5000), 2)
    assert idle_error(transmon, 1e-6, 2e5) == pytest.approx(
        channel_error(channel, np.eye(2)).infidelity, abs=1e-9
    )


@pytest.mark.parametrize("seed", range(4))
def test_measures_match_qiskit(seed):
    channel, target = random_quantum_channel(2, seed=seed), random_unitary(2, seed=seed)
    # Qiskit stacks columns and we stack rows.
    block = SuperOp(channel).data.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
    assert channel_error(block, target.data).fidelity == pytest.approx(average_gate_fidelity(channel, target))
    wide = random_unitary(3, seed=seed).data
    assert Operator(nearest_rotation(wide)).equiv(polar(wide[:2, :2])[0])
