"""The report's errors of coupled qubits, each against a plain loop or a closed form."""

from types import SimpleNamespace

import numpy as np
import pytest
from coupled_oracles import CLOCK, CONTROL, TARGET, Plain, cross_resonance_bits, plain_pair, train
from qiskit.quantum_info import random_unitary
from scipy.linalg import expm

from qiskit_sfq import Chip, Coupler, Transmon, propagator
from qiskit_sfq.reports.crosstalk import crosstalk_error, pair_gate
from qiskit_sfq.reports.zz import static_zz, zz_errors
from qiskit_sfq.transpiler.program import CZ, Measure, Play, Reset

GATE = SimpleNamespace(bitstream=cross_resonance_bits())
QUBIT_STATES = [0, 1, 7, 8]


def chip_of(*qubits, **decay):
    couplers = [Coupler((qubit, qubit + 1), strength=2e6) for qubit in range(len(qubits) - 1)]
    return Chip([Transmon(*qubit, **decay) for qubit in qubits], clock_frequency=CLOCK, couplers=couplers)


def error(block, target):
    return 1 - (abs(np.trace(target.conj().T @ block)) ** 2 + np.trace(block.conj().T @ block).real) / 20


def test_a_gates_block_has_its_control_first_wherever_that_is_on_the_chip():
    expected = plain_pair().play([GATE.bitstream, ""], np.eye(49)[:, QUBIT_STATES])[QUBIT_STATES]
    played = pair_gate(chip_of(TARGET, CONTROL), 1, 0, GATE)
    np.testing.assert_allclose(played.block, expected, atol=1e-6)
    assert played.noise_error == 0


def test_decay_adds_what_it_would_to_an_idle_pair():
    played = pair_gate(chip_of(CONTROL, TARGET, t1=100e-6, t2=80e-6), 0, 1, GATE)
    idle = 2 / 5 * 2 * (1 / 200e-6 + 1 / 80e-6) * len(GATE.bitstream) / CLOCK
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


def instant(tick, qubit, unitary=((1, 0), (0, 1))):
    return tick, Play(qubit, None, 1, np.asarray(unitary, complex), "")


@pytest.mark.parametrize("seed", range(4))
def test_zz_through_any_single_qubit_gates_matches_the_product_of_matrices(seed):
    rng, chip = np.random.default_rng(seed), chip_of(CONTROL, TARGET, (4.9e9, -300e6))
    levels = np.indices((2, 2, 2)).reshape(3, -1)
    energies = sum(static_zz(chip, q, q + 1) * levels[q] * levels[q + 1] for q in (0, 1))
    placed, real, ideal, tick = [instant(0, qubit) for qubit in range(3)], np.eye(8), np.eye(8), 0
    for _ in range(8):
        tick += (wait := int(rng.integers(500, 3000)))
        qubit, unitary = int(rng.integers(3)), random_unitary(2, seed=rng).data
        placed.append(instant(tick, qubit, unitary))
        gate = np.kron(np.kron(np.eye(2**qubit), unitary), np.eye(2 ** (2 - qubit)))
        real, ideal = gate @ expm(-2j * np.pi * np.diag(energies) * wait / CLOCK) @ real, gate @ ideal
    process_error = 1 - abs(np.trace(ideal.conj().T @ real)) ** 2 / 64
    assert sum(zz_errors(chip, range(3), placed, tick + 1).values()) == pytest.approx(
        0.8 * process_error, rel=0.02
    )


def test_zz_passes_through_a_cz_and_stops_for_qubits_that_are_reset_or_read():
    chip, start = chip_of(CONTROL, TARGET), [instant(0, 0), instant(0, 1)]
    assert static_zz(chip, 0, 1) == pytest.approx(51_719, abs=1)

    def total(*placed):
        return zz_errors(chip, [0, 1], placed, 20_000)[0, 1]

    def waiting(ticks):
        return pytest.approx(0.3 * (1 - np.cos(2 * np.pi * 51_719 * ticks / CLOCK)), rel=0.01)

    assert total(*start) == waiting(20_000) == total(*start, (9000, CZ((0, 1))))
    assert total(*start, (9000, Reset(0))) == waiting(9000)
    assert total(*start, (9000, Measure(0, 0)), (9000, Measure(1, 1))) == waiting(9000)
    assert total(start[0]) == 0
