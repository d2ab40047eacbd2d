import numpy as np
import pytest
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Statevector, random_unitary

from qiskit_sfq.program.product import after_gate, level_of

ZERO, ONE, PLUS = (1, 0), (0, 1), (0.5**0.5, 0.5**0.5)
CX = CXGate().to_matrix()


@pytest.mark.parametrize(
    ("states", "levels"),
    [([ONE, ZERO], [1, 1]), ([ZERO, ONE], [0, 1]), ([ONE, None], [1, None]), ([None, ZERO], [None, None])],
)
def test_levels_through_a_cx(states, levels):
    assert list(map(level_of, after_gate(states, CX))) == levels


def test_entangled_qubits_are_unknown():
    assert after_gate([PLUS, ZERO], CX) == [None, None]
    assert np.abs(after_gate([None, PLUS], CX)[1]) == pytest.approx(PLUS)


def test_a_product_is_qiskits():
    gate = np.kron(*(random_unitary(2, seed=seed).data for seed in (1, 2))) @ CX
    first, second = after_gate([ONE, ZERO], gate)
    assert Statevector(np.kron(second, first)).equiv(Statevector.from_label("01").evolve(gate))
