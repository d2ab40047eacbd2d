"""The errors of gates on coupled qubits, each against a plain loop or a closed form."""

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CLOCK, CONTROL, TARGET, Plain, cross_resonance_bits, plain_pair, train

from qiskit_sfq import propagator
from qiskit_sfq.coupling.gate_error import spectator_channel
from qiskit_sfq.coupling.pair import bare_pair
from qiskit_sfq.coupling.pair_model import played_pair

GATE = cross_resonance_bits()
QUBIT_STATES = [0, 1, 7, 8]


def error(block, target):
    return 1 - (abs(np.trace(target.conj().T @ block)) ** 2 + np.trace(block.conj().T @ block).real) / 20


def test_a_gates_block_has_its_control_first_wherever_that_is_on_the_chip():
    expected = plain_pair().play([GATE, ""], np.eye(49)[:, QUBIT_STATES])[QUBIT_STATES]
    played = played_pair(bare_pair(chip_of(TARGET, CONTROL), 1, 0), GATE)
    np.testing.assert_allclose(played.block, expected, atol=1e-6)
    assert played.noise_error == 0


def test_decay_adds_what_it_would_to_an_idle_pair():
    played = played_pair(bare_pair(chip_of(CONTROL, TARGET, t1=100e-6, t2=80e-6), 0, 1), GATE)
    idle = 2 / 5 * 2 * (1 / 200e-6 + 1 / 80e-6) * len(GATE) / CLOCK
    # The driven control spends a few per cent of the time in level 2, which decays faster.
    assert idle < played.noise_error < 1.15 * idle


@pytest.mark.parametrize("neighbour", [4.77e9, 4.9e9, 5.1e9])
def test_crosstalk_is_what_a_plain_loop_gives_beyond_the_lone_gate(neighbour):
    qubits = [CONTROL, (neighbour, -310e6, 5)]
    chip, bits, plain = chip_of(*qubits), train(4.85e9, 52), Plain(qubits, {(0, 1): 2e6})
    played = plain.play([bits, ""], np.eye(35)[:, [0, 1, 5, 6]])
    own = chip.dressed(0)
    wait = np.diag(np.exp(-2j * np.pi * plain.energies[0] * len(bits) / CLOCK))
    alone = np.kron(propagator(bits, own.transmon, CLOCK, own.kick_angle), wait)[:, [0, 1, 5, 6]]
    # In so short a gate, ZZ adds under 1e-5.
    assert spectator_channel(chip, (0,), bits, 1, is_used=True).infidelity == pytest.approx(
        error(alone.conj().T @ played, np.eye(4)), rel=0.05, abs=6e-6
    )


@pytest.mark.parametrize(("neighbour", "leaker"), [(4.56e9, 0), (5.15e9, 1)])
def test_leakage_goes_to_the_qubit_that_leaks(neighbour, leaker):
    # The first neighbour is near the driven qubit's 1-2 transition. The second's own is near the drive.
    qubits, bits = [CONTROL, (neighbour, -310e6, 5)], train(4.85e9 / 4, 105)
    coupled, apart = (
        Plain(qubits, {(0, 1): strength}).play([bits, ""], np.eye(35)[:, [0, 1, 5, 6]])
        for strength in (2e6, 0)
    )
    added = (np.abs(coupled) ** 2 - np.abs(apart) ** 2).reshape(7, 5, 4).swapaxes(0, leaker)[2:].sum() / 4
    found = spectator_channel(chip_of(*qubits), (0,), bits, 1, is_used=True)
    assert found.leakage * found.leakage_shares[leaker] == pytest.approx(added, rel=0.15)
    assert found.leakage_shares[leaker] > 0.9
