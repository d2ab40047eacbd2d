"""A result describes the state before the final measurements, whatever follows them."""

import numpy as np
import pytest
from chips import chip_of
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import purity

from qiskit_sfq import SFQBackend

PAIR, ZZ = ((4.85e9, -310e6), (4.77e9, -310e6)), 51719
BACKEND = SFQBackend(chip=chip_of(*PAIR))
either_way = pytest.mark.parametrize("coupling", ["exact", "fast"])


def data_of(circuit, backend=BACKEND, level=1, **options):
    lowered = transpile(circuit, backend, initial_layout=[0, 1], optimization_level=level)
    return backend.run(lowered, fidelity=True, seed_simulator=1, **options).result().data()


@either_way
@pytest.mark.parametrize("level", [1, 2, 3])
def test_zz_before_the_measurement_shows(level, coupling):
    circuit = QuantumCircuit(2, 1)
    circuit.x(1)
    circuit.barrier()
    circuit.h(0)
    circuit.delay(8, 0, "us")
    circuit.barrier()
    circuit.measure(0, 0)
    expected = np.cos(np.pi * ZZ * 8e-6) ** 2
    assert data_of(circuit, level=level, coupling=coupling)["fidelity"] == pytest.approx(expected, abs=5e-3)


@either_way
def test_a_gate_after_the_first_of_two_measurements(coupling):
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.delay(5, [0, 1], "us")
    circuit.ry(0.3, 1)
    circuit.measure([0, 1], [0, 1])
    expected = np.cos(np.pi * ZZ * 5e-6) ** 2
    assert data_of(circuit, coupling=coupling)["fidelity"] == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize("method", ["density_matrix", "trajectories"])
def test_binding_late_changes_nothing(method):
    backend, circuit = SFQBackend(chip=chip_of(*PAIR, t2=20e-6)), QuantumCircuit(2, 1)
    circuit.ry(Parameter("a"), 0)
    circuit.cx(0, 1)
    circuit.measure(0, 0)
    late = transpile(circuit, backend, initial_layout=[0, 1]).assign_parameters([1.5])
    options = {"fidelity": True, "save_state": True, "seed_simulator": 1, "shots": 4000}
    data = backend.run(late, method=method, **options).result().data()
    first = data_of(circuit.assign_parameters([1.5]), backend)
    assert 1 - data["fidelity"] == pytest.approx(1 - first["fidelity"], rel=0.4)
    assert purity(data["density_matrix"]).real == pytest.approx(0.982, abs=8e-3)
    # The two are lowered differently, and an error of 1e-4 can move a population by 0.01.
    assert data["populations"][0][1] == pytest.approx(first["populations"][0][1], abs=0.02)
    if method == "density_matrix":
        one_shot = backend.run(late, shots=1).result().data()
        assert np.allclose(one_shot["populations"], data["populations"])


@either_way
@pytest.mark.parametrize("entangled", [False, True])
def test_zz_after_the_measurement_does_not_turn_the_read_qubit(entangled, coupling):
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    if entangled:
        circuit.cx(0, 1)
    circuit.measure(0, 0)
    circuit.barrier()
    circuit.x(1)
    circuit.delay(8, 1, "us")
    circuit.measure(1, 1)
    assert data_of(circuit, coupling=coupling)["fidelity"] > 0.998


def test_zz_from_a_read_qubit_still_turns_its_neighbour():
    circuit = QuantumCircuit(2, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.barrier()
    circuit.h(1)
    circuit.delay(8, 1, "us")
    assert data_of(circuit)["fidelity"] == pytest.approx(np.cos(np.pi * ZZ * 8e-6) ** 2, abs=5e-3)


def test_the_time_of_the_readout_adds_no_error():
    circuit = QuantumCircuit(2)
    circuit.h([0, 1])
    circuit.measure_all()
    slow = SFQBackend(chip=chip_of(*PAIR).replace(measure_duration=4e-6))
    assert data_of(circuit, slow)["fidelity"] == pytest.approx(data_of(circuit)["fidelity"], abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*collision")
def test_later_kicks_change_neither_counts_nor_populations():
    backend = SFQBackend(chip=chip_of((5e9, -330e6), (5.004e9, -330e6)))
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    circuit.barrier()
    circuit.x(1)
    result = backend.run(circuit, fidelity=True).result()
    assert result.get_counts() == {"0": 1024}
    assert result.data()["populations"][0][0] == pytest.approx(1)
    assert "after its final measurement" in " ".join(result.results[0].metadata["approximations"])


@pytest.mark.parametrize("flow", ["loop", "branch"])
def test_control_flow_on_another_qubit_leaves_a_measurement_final(flow):
    circuit = QuantumCircuit(2, 2)
    circuit.x(1)
    circuit.barrier()
    circuit.h(0)
    circuit.delay(8, 0, "us")
    circuit.measure(0, 0)
    circuit.barrier()
    with circuit.for_loop(range(3)) if flow == "loop" else circuit.if_test((1, 0)):
        circuit.x(1)
    assert data_of(circuit)["fidelity"] == pytest.approx(np.cos(np.pi * ZZ * 8e-6) ** 2, abs=0.01)


@pytest.mark.parametrize("couplings", [None, {(0, 1): 2e6}])
def test_a_later_loop_does_not_turn_the_frame_of_a_read_qubit(couplings):
    transmons = [qubit.transmon for qubit in BACKEND.chip.qubits]
    backend = SFQBackend(transmon=transmons, clock_frequency=40e9, couplings=couplings)
    circuit, body = QuantumCircuit(2, 2), QuantumCircuit(2, 2)
    body.x(1)
    body.measure(1, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.barrier()
    circuit.for_loop(range(3), None, body, [0, 1], [0, 1])
    data = data_of(circuit, backend, save_state=True, shots=1)
    assert data["fidelity"] > 0.998 and "statevector" in data
