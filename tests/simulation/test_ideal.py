"""The final state is in the circuit's frame, and the fidelity is with what the ideal circuit would do."""

import numpy as np
import pytest
from oracles import tick_by_tick
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qiskit_sfq import MicrowaveBackend, SFQBackend, Transmon

DECAYING = SFQBackend(transmon=Transmon(t1=100e-6))


def data(backend, circuit, **options):
    return backend.run(circuit, seed_simulator=1, fidelity=True, **options).result().data()


def excited_and_left(qubits=1):
    circuit = QuantumCircuit(qubits, 1)
    circuit.x(0)
    circuit.delay(100, 0, unit="us")
    return circuit


def correct_if_one(circuit):
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(0)


@pytest.mark.parametrize("method", ["density_matrix", "trajectories"])
@pytest.mark.parametrize("reset", [lambda circuit: circuit.reset(0), correct_if_one], ids=["reset", "active"])
def test_a_reset_mends_decay(method, reset):
    reset(circuit := excited_and_left())
    assert data(DECAYING, circuit, method=method)["fidelity"] == pytest.approx(1, abs=1e-3)


def test_a_misread_bit_spoils_feed_forward():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    correct_if_one(circuit)
    assert data(SFQBackend(readout_error=0.2), circuit, shots=10)["fidelity"] == pytest.approx(0.8, abs=1e-4)


def test_decay_before_a_measurement_counts_by_the_overlap_of_the_chances():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.delay(100, 0, unit="us")
    circuit.measure(0, 0)
    circuit.x(0)
    excited = np.exp(-1) / 2
    expected = (np.sqrt(excited / 2) + np.sqrt((1 - excited) / 2)) ** 2
    assert data(DECAYING, circuit)["fidelity"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("method", ["statevector", "density_matrix"])
def test_an_entangled_reset_leaves_a_mixture_that_is_no_error(backend, method):
    circuit = QuantumCircuit(2)
    circuit.ry(1.0, 0)
    circuit.cx(0, 1)
    circuit.reset(0)
    found = data(backend, circuit, method=method, shots=1)
    assert 1 - 1e-4 < found["fidelity"] < 1
    assert found["populations"][1][1] == pytest.approx(np.sin(0.5) ** 2, abs=5e-3)


def test_too_many_histories_are_compared_shot_by_shot():
    circuit = QuantumCircuit(1, 1)
    for _ in range(10):
        circuit.h(0)
        circuit.measure(0, 0)
    correct_if_one(circuit)
    result = SFQBackend(readout_error=0.2).run(circuit, fidelity=True, shots=100, seed_simulator=1).result()
    assert result.data()["fidelity"] == pytest.approx(0.8, abs=0.15)
    assert "too many histories" in " ".join(result.results[0].metadata["approximations"])


def test_asking_for_a_fidelity_does_not_change_the_counts():
    circuit, backend = QuantumCircuit(1, 1), SFQBackend(readout_error=0.2)
    circuit.h(0)
    correct_if_one(circuit)
    circuit.measure(0, 0)
    assert (
        data(backend, circuit)["counts"] == backend.run(circuit, seed_simulator=1).result().data()["counts"]
    )


def test_a_loop_plays_the_ticks_that_export_writes(backend):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(100)):
        circuit.sx(0)
        circuit.s(0)
    expected = abs(tick_by_tick(backend.export(circuit).bitstreams()[0])[:, 0]) ** 2
    np.testing.assert_allclose(data(backend, circuit)["populations"][0], expected, atol=1e-8)


@pytest.mark.parametrize("backend", [SFQBackend(), MicrowaveBackend()], ids=lambda backend: backend.name)
def test_global_phases_of_blocks_and_idle_qubits_are_kept(backend):
    looped, flat = QuantumCircuit(2, global_phase=0.3), QuantumCircuit(2, global_phase=0.3)
    with looped.for_loop(range(3)):
        looped.x(0)
        looped.s(0)
        looped.rz(np.pi / 2, 1)
    for _ in range(3):
        flat.x(0)
        flat.s(0)
        flat.rz(np.pi / 2, 1)
    state, plain = (data(backend, c, save_state=True, levels=2)["statevector"].data for c in (looped, flat))
    assert np.vdot(plain, state) == pytest.approx(1, abs=0.05)
    if isinstance(backend, SFQBackend):
        # The higher levels give each X a phase of its own, of about 0.07 rad.
        assert np.vdot(Statevector(flat).data[: len(state)], state) == pytest.approx(1, abs=0.3)


def test_probabilities_stay_in_range_after_a_vast_wait(backend):
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.cz(0, 1)
    circuit.delay(10, 0, unit="s")
    for device in (backend, DECAYING, SFQBackend(jitter=1e-15)):
        found = data(device, circuit)
        values = np.concatenate([np.ravel(value) for value in found.values()])
        assert values.min() >= 0 and values.max() <= 1


def test_a_saved_state_says_when_it_is_sampled_or_its_phase_is_arbitrary(backend):
    mixed, jumping = QuantumCircuit(1, 1), QuantumCircuit(1)
    mixed.ry(1.0, 0)
    mixed.measure(0, 0)
    mixed.x(0)
    with jumping.for_loop(range(1)):
        jumping.break_loop()
        jumping.x(0)
    for circuit, note in ((mixed, "share of the shots"), (jumping, "global phase is arbitrary")):
        result = backend.run(circuit, shots=10, seed_simulator=1, save_state=True, fidelity=True).result()
        assert note in " ".join(result.results[0].metadata["approximations"])
