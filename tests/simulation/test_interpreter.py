import numpy as np
import pytest
from oracles import QISKIT_1, assert_playable, assert_same_counts
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Clbit, Qubit
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import CPhaseGate, PhaseGate
from qiskit.quantum_info import random_statevector, random_unitary
from qiskit.transpiler import TranspilerError
from qiskit_aer import AerSimulator

from qiskit_sfq import MicrowaveBackend, SFQBackend


def carried_z_across_branches():
    c = QuantumCircuit(2, 2)
    c.h([0, 1])
    c.rz(0.7, 1)
    c.measure(0, 0)
    with c.if_test((0, 1)) as otherwise:
        c.rz(1.1, 1)
    with otherwise:
        c.u(0.3, 0.2, 0.9, 1)
    c.rz(0.2, 1)
    c.h(1)
    c.measure(1, 1)
    return c


def loops():
    c = QuantumCircuit(2, 2)
    c.h(0)
    with c.for_loop(range(3)):
        c.rz(0.37, 0)
        c.rx(0.2, 0)
    with c.for_loop([1, 4]) as index:
        c.ry(0.3 * index, 0)
    with c.while_loop((1, 0)):
        c.rz(0.5, 0)
        c.reset(1)
        c.h(1)
        c.measure(1, 1)
    c.h(0)
    c.measure(0, 0)
    return c


def break_and_continue():
    c = QuantumCircuit(2, 3)
    c.h(0)
    with c.for_loop(range(4)):
        c.rz(0.6, 0)
        c.ry(1.0, 1)
        c.measure(1, 1)
        with c.if_test((1, 1)):
            c.break_loop()
        c.h(1)
        c.measure(1, 2)
        with c.if_test((2, 1)):
            c.continue_loop()
        c.rz(0.9, 0)
    c.h(0)
    c.measure(0, 0)
    return c


def switch_and_expressions():
    a, b = ClassicalRegister(2, "a"), ClassicalRegister(2, "b")
    c = QuantumCircuit(QuantumRegister(4), a, b)
    c.h([0, 1])
    c.measure([0, 1], a)
    with c.switch(a) as case:
        with case(0, 3):
            c.x(2)
        with case(1):
            c.ry(1.0, 2)
        with case(case.DEFAULT):
            c.h(3)
    with c.if_test(expr.logic_and(expr.greater(a, 1), expr.logic_not(a[0]))):
        c.cx(3, 2)
    with c.if_test(expr.equal(expr.bit_xor(expr.bit_not(a), 1), 2)):
        c.x(3)
    c.measure([2, 3], b)
    return c


def registers_and_permuted_bits():
    c = QuantumCircuit(
        QuantumRegister(2, "p"), QuantumRegister(2, "q"), ClassicalRegister(3, "a"), ClassicalRegister(2, "b")
    )
    c.initialize(random_statevector(4, seed=1), [2, 0])
    c.unitary(random_unitary(4, seed=2), [1, 2])
    c.barrier()
    c.delay(100, 1, unit="ns")
    c.swap(0, 3)
    c.measure([3, 1, 2], [0, 4, 2])
    return c


def overwritten_bits_and_entangled_reset():
    c = QuantumCircuit(3, 3)
    c.ry(1.0, 0)
    c.cx(0, 1)
    c.x(2)
    c.measure(2, 0)
    c.measure(0, 0)
    c.reset(0)
    c.initialize([0.6, 0.8], 0)
    c.measure(0, 1)
    c.measure(1, 2)
    c.measure(1, 1)
    return c


def loose_bits():
    c = QuantumCircuit([Qubit(), Qubit()], [Clbit(), Clbit()])
    c.x(1)
    c.measure([0, 1], [0, 1])
    return c


BUILDERS = [
    carried_z_across_branches,
    loops,
    break_and_continue,
    switch_and_expressions,
    registers_and_permuted_bits,
    overwritten_bits_and_entangled_reset,
    loose_bits,
]


@pytest.mark.parametrize("build", BUILDERS)
def test_agrees_with_aer_at_every_level_and_by_every_method(backend, build):
    circuit = build()
    expected = AerSimulator().run(circuit, shots=20_000, seed_simulator=1).result().get_counts()
    runs = [(circuit, method) for method in ("automatic", "density_matrix", "aer")]
    for level in range(4):
        runs.append((transpile(circuit, backend, optimization_level=level), "automatic"))
        assert_playable(runs[-1][0])
    for ours, method in runs:
        options = {"method": method, "levels": 3 if method == "density_matrix" else None}
        result = backend.run(
            ours, shots=500 if method == "aer" else 20_000, seed_simulator=2, **options
        ).result()
        assert_same_counts(result.get_counts(), expected, 0.003)
    totals = backend.report(runs[-1][0], simulate=True).circuit
    assert 0.995 < totals["simulated_fidelity"] < 1


@pytest.mark.skipif(not QISKIT_1, reason="Qiskit 2 has no c_if")
@pytest.mark.parametrize("gate", [PhaseGate(1.0), CPhaseGate(1.0)], ids=lambda g: g.name)
@pytest.mark.parametrize("backend", [SFQBackend(), MicrowaveBackend()], ids=lambda backend: backend.name)
def test_c_if(backend, gate):
    circuit = QuantumCircuit(3, 2)
    circuit.h([0, 1])
    circuit.x(2)
    circuit.measure(0, 0)
    circuit.append(gate, [2, 1][-gate.num_qubits :]).c_if(circuit.cregs[0], 1)
    circuit.h(1)
    circuit.measure(1, 1)
    expected = {"00": 0.5, "01": np.cos(0.5) ** 2 / 2, "11": np.sin(0.5) ** 2 / 2}
    for ours in (circuit, *(transpile(circuit, backend, optimization_level=level) for level in range(4))):
        assert_same_counts(
            backend.run(ours, shots=9000, seed_simulator=1).result().get_counts(), expected, 0.003
        )


def test_a_variable_keeps_an_overwritten_outcome(backend):
    circuit = QuantumCircuit(2, 2)
    circuit.ry(1.0, 0)
    circuit.measure(0, 0)
    first = circuit.add_var("first", circuit.cregs[0])
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test(expr.equal(first, 1)):
        circuit.x(1)
    circuit.measure(1, 1)
    low, high = np.cos(0.5) ** 2 / 2, np.sin(0.5) ** 2 / 2
    for ours in (circuit, *(transpile(circuit, backend, optimization_level=level) for level in range(4))):
        counts = backend.run(ours, shots=20_000, seed_simulator=1).result().get_counts()
        assert_same_counts(counts, {"00": low, "01": low, "10": high, "11": high}, 0.003)
    counts = backend.run(circuit, method="aer", shots=2000, seed_simulator=1).result().get_counts()
    assert_same_counts(counts, {"00": low, "01": low, "10": high, "11": high}, 0.003)


def test_stores_into_bits_and_registers(backend):
    circuit = QuantumCircuit(1, 4)
    circuit.x(0)
    circuit.measure(0, 0)
    number = circuit.add_var("number", expr.lift(3, types.Uint(4)))
    circuit.store(expr.index(number, 0), expr.logic_not(circuit.clbits[0]))
    circuit.store(circuit.cregs[0], expr.shift_left(number, 2))
    assert backend.run(circuit, shots=10, seed_simulator=1).result().get_counts() == {"1000": 10}


def test_an_endless_loop_is_stopped(backend):
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.z(0)
    with pytest.raises(ValueError, match="while_loop.*10,000"):
        backend.run(circuit)


def test_a_loop_index_as_angle_with_a_break_is_refused(backend):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(3)) as index:
        circuit.rx(index, 0)
        circuit.break_loop()
    with pytest.raises(TranspilerError, match="for_loop"):
        backend.run(circuit)
