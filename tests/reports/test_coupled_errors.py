"""What gates that play at once add to a report."""

import pytest
from qiskit import QuantumCircuit

from qiskit_sfq import SFQBackend, Transmon


@pytest.fixture(scope="module")
def backend():
    qubits = [Transmon(4.85e9, -310e6), Transmon(4.77e9, -310e6), Transmon(4.90e9, -305e6)]
    return SFQBackend(transmon=qubits, clock_frequency=40e9, couplings={(0, 1): 2e6, (1, 2): 2e6})


def gates_error(backend, first, second):
    circuit = QuantumCircuit(3, 1)
    circuit.h(range(3))
    with circuit.if_test((0, 1)) as otherwise:
        if first:
            circuit.cz(0, 1)
    with otherwise:
        if second:
            circuit.cz(1, 2)
    return sum(gate["infidelity"] for gate in backend.report(circuit).gates)


def test_gates_in_different_branches_do_not_play_at_once(backend):
    first, second = gates_error(backend, True, False), gates_error(backend, False, True)
    both, neither = gates_error(backend, True, True), gates_error(backend, False, False)
    assert both == pytest.approx(first + second - neither, rel=0.1)
