from importlib.util import find_spec

import numpy as np
import pytest
from coupled_oracles import CONTROL, STRENGTH, TARGET, Plain, cross_resonance_bits, random_bits
from qiskit.circuit.library import CXGate

from qiskit_sfq import CoupledTransmons, Transmon, propagator
from qiskit_sfq.physics.coupled_basis import check_pair, dress

A, B = Transmon(*CONTROL), Transmon(*TARGET)
PAIR = CoupledTransmons([A, B], {(0, 1): STRENGTH})
GATE = [cross_resonance_bits(), ""]


def test_dressed_frequencies_and_zz():
    assert PAIR.frequencies == pytest.approx((4_850_049_579, 4_769_949_642), abs=1, rel=0)
    assert PAIR.zz() == PAIR.zz(1, 0) == pytest.approx(51_719, abs=1)


def test_zz_of_duffing_oscillators_follows_second_order_theory():
    pair = CoupledTransmons([Transmon(f, -310e6, model="duffing") for f in (4.85e9, 4.77e9)], {(0, 1): 1e6})
    assert pair.zz() == pytest.approx(2e12 * (1 / (310e6 - 80e6) + 1 / (310e6 + 80e6)), rel=2e-3)


@pytest.mark.parametrize(
    ("levels", "leakage", "error"),
    [
        ((3, 3), 1.9328e-3, 1.9375e-3),
        ((5, 4), 1.3900e-4, 1.4818e-4),
        ((7, 5), 1.6643e-4, 1.7566e-4),
        ((7, 7), 1.6643e-4, 1.7566e-4),
    ],
)
def test_a_cross_resonance_gate_with_few_and_with_all_levels(levels, leakage, error):
    qubits = [Transmon(*qubit[:2], kept) for qubit, kept in zip((CONTROL, TARGET), levels)]
    found = CoupledTransmons(qubits, {(0, 1): STRENGTH}).error(GATE)
    assert (found.leakage, found.infidelity) == pytest.approx((leakage, error), rel=5e-5)


def test_its_weyl_coordinates_and_its_error_after_drift():
    designed = PAIR.error(GATE)
    assert designed.weyl_coordinates == pytest.approx((0.78205, 0.00043, -0.00039), abs=6e-6)
    for qubits, angle, expected in [
        ([Transmon(4.85e9 + 1e4, -310e6), B], 0.03, 2.1e-4),
        ([A, Transmon(4.77e9 + 1e4, -310e6)], 0.03, 2.1e-4),
        ([A, B], 0.03003, 3.9e-4),
        ([Transmon(4.85e9, -311e6), B], 0.03, 8.7e-4),
    ]:
        drifted = CoupledTransmons(qubits, {(0, 1): STRENGTH}).error(GATE, designed.target, kick_angle=angle)
        assert drifted.infidelity == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("seed", range(3))
def test_any_bitstreams_match_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    qubits = [(f + rng.uniform(-2e7, 2e7), -300e6, n) for f, n in [(4.9e9, 4), (4.75e9, 3), (5.05e9, 3)]]
    couplings = {(0, 1): 3e6, (2, 1): -2e6, (0, 2): 1e5}
    streams, angles = [random_bits(rng, ticks) for ticks in (300, 200, 0)], [0.03, 0.05, 0.02]
    system = CoupledTransmons([Transmon(*qubit) for qubit in qubits], couplings)
    expected = Plain(qubits, couplings, angles).play(streams, np.eye(36))
    np.testing.assert_allclose(system.propagator(streams, kick_angle=angles), expected, atol=1e-7)
    block = expected.reshape(4, 3, 3, 4, 3, 3)[(slice(2),) * 6].reshape(8, 8)
    np.testing.assert_allclose(
        system.propagator(streams, kick_angle=angles, qubit_block=True), block, atol=1e-7
    )


def test_without_coupling_the_first_qubit_is_the_left_factor():
    streams = ["1000000010000000", "0010000000110000"]
    expected = np.kron(*(propagator(bits, qubit, kick_width=2e-12) for bits, qubit in zip(streams, (A, B))))
    played = CoupledTransmons([A, B], {}).propagator(streams, kick_width=2e-12)
    np.testing.assert_allclose(played, expected, atol=1e-10)


def test_a_qiskit_gate_keeps_its_own_qubit_order():
    controlled_by_first = np.eye(4)[[0, 1, 3, 2]]
    np.testing.assert_array_equal(PAIR.error(["1", ""], CXGate()).target, controlled_by_first)


@pytest.mark.skipif(find_spec("qiskit_dynamics") is None, reason="needs the extra [dynamics]")
def test_a_pair_matches_qiskit_dynamics():
    from qiskit_dynamics import Signal, Solver

    qubits, width = [(4.85e9, -310e6, 5), (4.77e9, -310e6, 4)], 4e-12
    streams = ["0" + GATE[0][:160] + "0", "0000100000001" + "0" * 100 + "11"]
    plain, sigma = Plain(qubits, {(0, 1): 10e6}), 1e9 * width / np.sqrt(8 * np.log(2))

    def drive(bits):
        centres = np.array([tick / 40 for tick, bit in enumerate(bits) if bit == "1"])
        height = 0.015 / (sigma * np.sqrt(2 * np.pi))
        return Signal(lambda ns: height * np.exp(-0.5 * ((ns - centres) / sigma) ** 2).sum())

    solver = Solver(static_hamiltonian=2e-9 * np.pi * plain.hamiltonian, hamiltonian_operators=plain.charges)
    start = plain.dressed[:, [0, 1, 4, 5]]
    options = {"method": "DOP853", "atol": 1e-9, "rtol": 1e-9, "max_step": 2e9 * width}
    solved = solver.solve([0, len(streams[0]) / 40], start, list(map(drive, streams)), **options).y[-1]
    system = CoupledTransmons([Transmon(*qubit) for qubit in qubits], {(0, 1): 10e6})
    ours = system.propagator(streams, kick_width=width, qubit_block=True)
    np.testing.assert_allclose(start.conj().T @ solved, ours, atol=5e-6)


def test_dressing_matches_the_whole_system_and_keeps_decay():
    middle, far = Transmon(*TARGET, t1=1e-4, t2=5e-5), Transmon(4.9e9, -300e6)
    dressed, factor = dress(middle, ((A, 2e6), (far, 3e6)))
    plain = Plain([TARGET, CONTROL, (4.9e9, -300e6, 7)], {(0, 1): 2e6, (0, 2): 3e6})
    _, one, two = plain.energies[:3, 0, 0]
    assert dressed.frequency == pytest.approx(one, abs=200, rel=0)
    assert dressed.anharmonicity == pytest.approx(two - 2 * one, abs=200, rel=0)
    charge = plain.dressed[:, 49].conj() @ plain.charges[0] @ plain.dressed[:, 0]
    assert factor == pytest.approx(abs(charge), abs=5e-6)
    assert (dressed.t1, dressed.t2, dressed.levels) == (1e-4, 5e-5, 7)


@pytest.mark.parametrize("gap", [1e3, 1e6, 310e6, 309.9e6, 155e6])
def test_near_a_collision_levels_move_by_no_more_than_the_coupling(gap):
    dressed, factor = dress(A, ((Transmon(A.frequency - gap, -310e6), 2e6),))
    assert np.abs(dressed.energies - A.energies)[:3].max() < 4.1e6
    assert 0.7 < factor <= 1


@pytest.mark.parametrize(
    ("other", "strength", "cause"),
    [
        (A, 2e6, "equal frequencies"),
        (B, 300e6, r"too strong.*\|01> with \|10>.*80 MHz away"),
        (Transmon(4.54e9, -310e6), 2e6, r"\|11> with \|20>.*no labels"),
    ],
)
def test_a_pair_without_labels_is_refused_with_its_cause(other, strength, cause):
    with pytest.raises(ValueError, match=cause):
        check_pair(A, other, strength)
    check_pair(A, other, 0.0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: CoupledTransmons([A, B], {(0, 1): 2}), "write 2e6"),
        (lambda: CoupledTransmons([A, B], {(0, 2): 2e6}), "qubit 2, but there are only 2"),
        (lambda: CoupledTransmons([A, B], {(1, 1): 2e6}), "different qubits"),
        (lambda: CoupledTransmons([A, B], {(0, 1): 2e6, (1, 0): 1e6}), "twice"),
        (lambda: CoupledTransmons([A, B], 2e6), "pairs of qubits to J in Hz"),
        (lambda: CoupledTransmons([A, A], {(0, 1): 2e6}), "qubits 0 and 1 have equal"),
        (lambda: CoupledTransmons([A, B, A], {(0, 1): 2e6, (1, 2): 2e6}).zz(), "001> with .100>"),
        (lambda: CoupledTransmons(A, {}), "a list"),
        (lambda: CoupledTransmons([A] * 30, {}), "4,096 states"),
        (lambda: PAIR.propagator("10"), "one for each qubit"),
        (lambda: PAIR.propagator(["10", "2"]), "bitstream 1"),
        (lambda: PAIR.propagator(["1", ""], kick_angle=[0.03]), "one number or 2"),
        (lambda: PAIR.error(["1", ""], np.eye(2)), "4 by 4"),
        (lambda: PAIR.error(["1", ""], np.ones((4, 4))), "not unitary"),
        (lambda: CoupledTransmons([A], {}).error(["1"]), "a pair"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
