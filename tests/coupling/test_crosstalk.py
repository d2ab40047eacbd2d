"""The errors of gates on coupled qubits, each against a plain loop or a closed form."""

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CLOCK, CONTROL, TARGET, Plain, cross_resonance_bits, plain_pair, train

from qiskit_sfq import propagator
from qiskit_sfq.coupling.crosstalk import crosstalk_error, pair_gate

GATE = cross_resonance_bits()
QUBIT_STATES = [0, 1, 7, 8]


def error(block, target):
    return 1 - (abs(np.trace(target.conj().T @ block)) ** 2 + np.trace(block.conj().T @ block).real) / 20


def test_a_gates_block_has_its_control_first_wherever_that_is_on_the_chip():
    expected = plain_pair().play([GATE, ""], np.eye(49)[:, QUBIT_STATES])[QUBIT_STATES]
    played = pair_gate(chip_of(TARGET, CONTROL), 1, 0, GATE)
    np.testing.assert_allclose(played.block, expected, atol=1e-6)
    assert played.noise_error == 0


def test_decay_adds_what_it_would_to_an_idle_pair():
    played = pair_gate(chip_of(CONTROL, TARGET, t1=100e-6, t2=80e-6), 0, 1, GATE)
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
    assert crosstalk_error(chip, 0, bits, [0, 1]) == pytest.approx(
        error(alone.conj().T @ played, np.eye(4)), rel=0.05, abs=6e-6
    )
    assert crosstalk_error(chip, 0, bits, [0]) == crosstalk_error(chip, 0, "000", [0, 1]) == 0
