"""Circuits too wide for every level, and the methods that were made for them."""

import numpy as np
import pytest
from oracles import QISKIT_1, assert_same_counts
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Statevector

from qiskit_sfq import SFQBackend, Transmon

DECAYING = SFQBackend(transmon=Transmon(t1=100e-6))
ROUTES = [{"method": "trajectories"}, {"method": "matrix_product_state"}, {"method": "aer"}]
every_route = pytest.mark.parametrize("route", ROUTES, ids=lambda route: route["method"])


def run(backend, circuit, **options):
    return backend.run(circuit, **{"seed_simulator": 1} | options).result()


def about(result):
    metadata = result.results[0].metadata
    return metadata["method"], metadata["leakage"], metadata["levels"]


def ansatz(qubits, layers=6, seed=0):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    for _ in range(layers):
        for qubit in range(qubits):
            circuit.u(*rng.uniform(-3, 3, 3), qubit)
        circuit.cx(range(qubits - 1), range(1, qubits))
    return circuit


def ghz(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    circuit.cx(range(qubits - 1), range(1, qubits))
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("route", [{}, {"method": "matrix_product_state"}, {"method": "aer"}], ids=str)
def test_each_shot_of_a_deep_circuit_is_misread_on_its_own(route):
    circuit = QuantumCircuit(16)
    circuit.x(range(16))
    for _ in range(5):
        circuit.cz(range(15), range(1, 16))
        circuit.barrier()
    circuit.measure_all()
    counts = run(SFQBackend(readout_error=0.1), circuit, shots=1000, **route).get_counts()
    assert counts["1" * 16] == pytest.approx(1000 * 0.9**16, abs=60)


@every_route
@pytest.mark.parametrize("how", ["loop", "branch not taken"])
def test_a_wait_counts_once_around_control_flow(route, how):
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    if how == "loop":
        with circuit.for_loop(range(10)):
            circuit.delay(10, 0, unit="us")
    else:
        circuit.delay(100, 0, unit="us")
        with circuit.if_test((0, 1)):
            circuit.x(0)
    circuit.measure(0, 0)
    assert_same_counts(run(DECAYING, circuit, **route).get_counts(), {"1": np.exp(-1), "0": 1 - np.exp(-1)})


@every_route
def test_expressions_mean_the_same_everywhere(route):
    circuit = QuantumCircuit(3, 3)
    circuit.x([0, 2])
    circuit.measure(range(3), range(3))
    (five,) = circuit.cregs
    truths = [expr.equal(expr.shift_left(five, 1), 2), expr.index(five, 2)]
    truths += [] if QISKIT_1 else [expr.equal(expr.add(five, 4), 1)]
    with circuit.if_test(expr.logic_not(five)):
        circuit.x(0)
    for truth in truths:
        with circuit.if_test(truth):
            circuit.ry(np.pi / len(truths), 1)
    circuit.measure(range(3), range(3))
    assert run(SFQBackend(), circuit, shots=100, **route).get_counts().get("111", 0) >= 97


@pytest.mark.parametrize("method", ["automatic", "aer"])
def test_a_hundred_qubits_with_feed_forward(backend, method):
    circuit = ghz(100).remove_final_measurements(inplace=False)
    circuit.measure_all()
    circuit.data = circuit.data[:-99]
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(range(50))
    circuit.measure(range(100), range(100))
    shots = 400 if method == "automatic" else 3
    result = run(backend, circuit, shots=shots, method=method)
    assert about(result)[0] == ("matrix_product_state" if method == "automatic" else "aer")
    assert_same_counts(result.get_counts(), {"0" * 100: 0.5, "1" * 50 + "0" * 50: 0.5}, 0.01)


def test_many_measurements_keep_every_bit():
    circuit = QuantumCircuit(70, 200)
    circuit.x(range(0, 70, 2))
    circuit.measure(range(70), range(130, 200))
    counts = run(SFQBackend(readout_error=[(0.0, 0.0)] * 69 + [(0.5, 0.0)]), circuit).get_counts()
    assert_same_counts(counts, {first + "1" + "01" * 34 + "0" * 130: 0.5 for first in "01"}, 0.005)


@pytest.mark.parametrize("seed", range(3))
def test_one_leaked_qubit_is_within_a_hundredth_of_the_error(backend, seed):
    circuit = transpile(ansatz(5, 10, seed), backend)
    full, single = (
        run(backend, circuit, fidelity=True, save_state=True, leakage=leakage).data()
        for leakage in ("full", "single")
    )
    allowed = 0.01 * (1 - full["fidelity"])
    for key in ("fidelity", "leaked_population", "populations"):
        np.testing.assert_allclose(single[key], full[key], atol=allowed, rtol=0)
    miss = np.abs(full["statevector"].probabilities() - single["statevector"].probabilities()).sum()
    assert miss < allowed
    assert single["lost_weight"] == pytest.approx(full["leaked_population"] ** 2 / 2, rel=0.8)


def test_a_matrix_product_state_is_within_a_hundredth_of_the_error(backend):
    circuit = transpile(ansatz(5, 4), backend)
    full = run(backend, circuit, fidelity=True).data()
    chain = run(backend, circuit, method="matrix_product_state", levels=7).data()
    for key in ("leaked_population", "populations"):
        np.testing.assert_allclose(chain[key], full[key], atol=0.01 * (1 - full["fidelity"]), rtol=0)


def test_sixteen_qubits_report_their_leakage_as_lost(backend):
    circuit = ansatz(16, 2)
    result = run(backend, circuit, save_state=True, fidelity=True)
    data, coherent = result.data(), run(backend, circuit, leakage="single", fidelity=True).data()
    assert about(result) == ("statevector", "lost", 2)
    assert (
        data["lost_weight"]
        == data["leaked_population"]
        == pytest.approx(coherent["leaked_population"], rel=0.3)
    )
    assert data["fidelity"] == pytest.approx(abs(data["statevector"].inner(Statevector(circuit))) ** 2)
    assert 1 - data["fidelity"] == pytest.approx(1 - coherent["fidelity"], rel=0.3)


def test_bare_trains_fall_back_to_every_combination_of_levels():
    bare, circuit = SFQBackend(ramp_cycles=0), ansatz(7, 4)
    result, single = run(bare, circuit), run(bare, circuit, leakage="single").data()
    assert about(result)[:2] == ("statevector", "full")
    assert "leakage='single' left out" in " ".join(result.results[0].metadata["approximations"])
    assert result.data()["lost_weight"] < single["lost_weight"] / 2
    with pytest.warns(RuntimeWarning, match="nothing better fits"):
        assert about(run(bare, circuit, max_memory_mb=0.08))[1] == "single"


def test_much_lost_leakage_falls_back_to_jumps():
    circuit = QuantumCircuit(40)
    circuit.x(range(40))
    circuit.measure_all()
    result = run(SFQBackend(ramp_cycles=0), circuit, shots=50)
    assert about(result) == ("matrix_product_state", "jumps", 2)
    assert "leaked_population" not in result.data()


def test_rare_jumps_come_at_the_right_rate():
    """Most shots here are in small branches, which look at the state only when a jump might come."""
    backend, circuit = SFQBackend(transmon=Transmon(t1=1e-6, t2=0.8e-6), ramp_cycles=0), ansatz(2, 8)
    exact = run(backend, circuit, fidelity=True, levels=3).data()
    sampled = run(backend, circuit, fidelity=True, levels=3, method="trajectories", shots=1500).data()
    assert 0.3 < exact["fidelity"] < 0.7
    assert sampled["fidelity"] == pytest.approx(exact["fidelity"], abs=0.05)
    np.testing.assert_allclose(sampled["populations"], exact["populations"], atol=0.04)
    assert sampled["lost_weight"] == pytest.approx(exact["lost_weight"], rel=0.7)


def test_aer_options_reach_aer(backend):
    capped = {"method": "matrix_product_state", "matrix_product_state_max_bond_dimension": 1}
    result = run(backend, ghz(20), aer_options=capped, shots=100)
    assert about(result)[0] == "aer"
    # With no entanglement allowed, the two halves of the state cannot both survive.
    assert not {"0" * 20, "1" * 20} <= result.get_counts().keys()
    assert_same_counts(run(backend, ghz(20)).get_counts(), {"0" * 20: 0.5, "1" * 20: 0.5}, 0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "aer", "fidelity": True}, "fidelity needs a state"),
        ({"method": "aer", "levels": 3}, "levels cannot be had"),
        ({"method": "aer", "aer_options": {"noise_model": None}}, "noise_model"),
        ({"method": "aer", "aer_options": {"method": "stabilizer"}}, "Aer could not run"),
        ({"method": "matrix_product_state", "save_state": True}, "save_state needs a state"),
        ({"method": "density_matrix", "leakage": "single"}, "leakage='single' needs method"),
        ({"method": "statevector", "leakage": "jumps"}, "cannot hold leakage='jumps'"),
        ({"leakage": "lost", "levels": 3}, "contradicts"),
        ({"leakage": "none"}, "leakage"),
    ],
)
def test_what_a_method_cannot_do_is_refused_by_name(backend, options, cause):
    with pytest.raises(ValueError, match=cause):
        run(backend, ghz(2), **options)
