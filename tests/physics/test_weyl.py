import numpy as np
import pytest
from qiskit.circuit.library import CXGate, CZGate, ECRGate, SwapGate, iSwapGate
from qiskit.quantum_info import Operator, average_gate_fidelity, random_unitary
from qiskit.synthesis import TwoQubitWeylDecomposition
from scipy.linalg import expm

from qiskit_sfq.physics.weyl import CZ, nearest_cz, two_qubit_error, weyl_coordinates

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def gate(a, b, c, seed):
    """A gate with these coordinates, between random single-qubit unitaries."""
    singles = [random_unitary(2, seed=4 * seed + k).data for k in range(4)]
    middle = expm(1j * (a * np.kron(X, X) + b * np.kron(Y, Y) + c * np.kron(Z, Z)))
    return np.kron(*singles[:2]) @ middle @ np.kron(*singles[2:])


def closed_form_error(a, b, c):
    miss = np.array([np.pi / 4 - a, b, c])
    return 0.8 * (1 - np.prod(np.cos(miss)) ** 2 - np.prod(np.sin(miss)) ** 2)


@pytest.mark.parametrize("seed", range(30))
def test_random_unitaries_agree_with_qiskit(seed):
    unitary = random_unitary(4, seed=seed).data
    theirs = TwoQubitWeylDecomposition(unitary, fidelity=None)
    assert weyl_coordinates(unitary) == pytest.approx((theirs.a, theirs.b, theirs.c), abs=1e-9)
    fit = nearest_cz(unitary)
    assert fit.error == pytest.approx(closed_form_error(theirs.a, theirs.b, theirs.c), abs=1e-9)
    assert fit.error == pytest.approx(1 - average_gate_fidelity(Operator(unitary), Operator(fit.unitary)))


@pytest.mark.parametrize("size", [0, 1e-14, 1e-10, 1e-7, 1e-4, 1e-2])
def test_gates_at_and_near_cz(size):
    for seed in range(20):
        a, b, c = np.pi / 4 - 3 * size, 2 * size * (seed % 2), -size * (seed % 4 == 1)
        unitary = gate(a, b, c, seed)
        fit = nearest_cz(unitary)
        assert weyl_coordinates(unitary) == pytest.approx((a, b, c), abs=1e-9)
        assert fit.error == pytest.approx(closed_form_error(a, b, c), abs=1e-12)
        assert np.abs(fit.unitary - unitary).max() < 1e-9 + 6 * size


@pytest.mark.parametrize(
    ("matrix", "error"),
    [(g().to_matrix(), 0) for g in (CZGate, CXGate, ECRGate)]
    + [(np.eye(4), 0.4), (iSwapGate().to_matrix(), 0.4), (SwapGate().to_matrix(), 0.6)],
)
def test_gates_with_equal_eigenvalues(matrix, error):
    fit = nearest_cz(matrix)
    assert fit.error == pytest.approx(error, abs=1e-12)
    for single in (*fit.before, *fit.after):
        assert np.allclose(single @ single.conj().T, np.eye(2))


def test_a_controlled_rotation_needs_nothing_before_it_on_its_control():
    on_zero, on_one = expm(-0.3j * Y), 1j * expm(-1j * (0.3 + np.pi / 2) * Y)
    fit = nearest_cz(np.kron(np.diag([1, 0]), on_zero) + np.kron(np.diag([0, 1]), on_one))
    assert np.allclose(fit.before[0], np.eye(2))
    assert np.abs(fit.before[1]) == pytest.approx(np.sqrt(0.5))
    assert np.allclose(nearest_cz(CZ).before, np.eye(2))


def test_leakage_counts_and_no_nearby_unitaries_do_better():
    block = gate(0.78, 0.002, 0.001, seed=3) @ np.diag(np.sqrt([1, 1, 1, 1 - 4e-3]))
    fit, rng = nearest_cz(block), np.random.default_rng(0)
    assert fit.leakage == pytest.approx(1e-3)
    assert fit.error == pytest.approx(1e-3 + closed_form_error(0.78, 0.002, 0.001), rel=1e-3)
    for _ in range(20):
        turns = [expm(1e-3j * (x * X + y * Y + z * Z)) for x, y, z in rng.normal(size=(4, 3))]
        assert two_qubit_error(block, np.kron(*turns[:2]) @ fit.unitary @ np.kron(*turns[2:])) > fit.error


@pytest.mark.parametrize(("block", "cause"), [(np.eye(3), "4 by 4"), (np.full((4, 4), np.nan), "finite")])
def test_a_bad_block_is_refused(block, cause):
    for function in (nearest_cz, weyl_coordinates):
        with pytest.raises(ValueError, match=cause):
            function(block)
