import numpy as np
import pytest
from oracles import assert_same_counts, sfq_gates, tick_by_tick
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

from qiskit_sfq import SFQBackend, Transmon, gate_error


def data(backend, circuit, **options):
    return backend.run(circuit, seed_simulator=1, **options).result().data()


def test_a_bare_train_is_worse_by_what_a_plain_loop_predicts(backend):
    circuit = QuantumCircuit(1, 1)
    for _ in range(3):
        circuit.ry(np.pi, 0)
    circuit.measure(0, 0)
    leaked = []
    for device in (SFQBackend(ramp_cycles=0), backend):
        ours = transpile(circuit, device, optimization_level=0)
        expected = (
            np.abs(tick_by_tick("".join(gate.schedule.bitstream for gate in sfq_gates(ours)))[:, 0]) ** 2
        )
        result = device.run(ours, shots=200_000, seed_simulator=1, read_levels=True).result()
        np.testing.assert_allclose(result.data()["populations"][0], expected, atol=1e-8)
        assert result.data()["leaked_population"] == pytest.approx(expected[2:].sum(), abs=1e-8)
        assert_same_counts(result.get_counts(), {"0": expected[0], "1": 1 - expected[0]})
        assert_same_counts(result.data()["level_counts"], {str(level): p for level, p in enumerate(expected)})
        leaked.append(expected[2:].sum())
    assert leaked[0] > 20 * leaked[1]


@pytest.mark.parametrize("periods", [0, 3, 10, 1001])
def test_leakage_stays_coherent_through_waits_with_drift(periods):
    backend = SFQBackend(ramp_cycles=0, actual_transmon=Transmon(5.0002e9, -248e6), actual_kick_angle=0.0301)
    circuit = QuantumCircuit(1)
    circuit.ry(2.0, 0)
    circuit.delay(periods * 0.2, 0, unit="ns")
    circuit.rx(1.0, 0)
    first, second = (g.schedule.bitstream for g in sfq_gates(transpile(circuit, backend)))
    expected = tick_by_tick(
        first + "0" * 8 * periods + second, kick_angle=0.0301, frequency=5.0002e9, anharmonicity=-248e6
    )
    state = data(backend, circuit, save_state=True)["statevector"]
    assert abs(np.vdot(expected[:, 0], state.data)) == pytest.approx(1, abs=1e-8)


def test_two_qubits_match_their_exported_bitstreams_with_an_ideal_cz():
    backend, circuit = SFQBackend(ramp_cycles=0), QuantumCircuit(2)
    circuit.ry(2.5, 0)
    circuit.rx(0.9, 1)
    circuit.cz(0, 1)
    circuit.ry(1.7, 1)
    image = backend.export(circuit)
    streams, tick = image.bitstreams(), round(image.events[0][2] * 40e9)
    before, after = (
        np.kron(tick_by_tick(streams[1][part]), tick_by_tick(streams[0][part]))
        for part in (slice(tick), slice(tick, None))
    )
    cz = np.diag(np.where(np.arange(49) == 8, -1, 1))
    expected = (after @ cz @ before)[:, 0]
    found = data(backend, circuit, save_state=True, fidelity=True)
    np.testing.assert_allclose(found["statevector"].data, expected, atol=1e-7)
    assert found["fidelity"] == pytest.approx(
        abs(np.vdot(Statevector(circuit).data, expected[[0, 1, 7, 8]])) ** 2
    )
    mixed = data(backend, circuit, save_state=True, method="density_matrix")["density_matrix"]
    np.testing.assert_allclose(mixed.data, np.outer(expected, expected.conj()), atol=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_the_coherent_bound_holds(backend, seed):
    circuit = transpile(random_circuit(4, 8, seed=seed), backend)
    totals = backend.report(circuit, simulate=True).circuit
    assert 0 < 1 - totals["simulated_fidelity"] <= totals["coherent_bound"]
    assert 1 - totals["simulated_fidelity"] < 6 * (1 - totals["estimated_fidelity"])


def test_truncation_comes_after_the_gate_and_reports_its_loss(backend):
    circuit = QuantumCircuit(1)
    circuit.x(0)
    full, cut = data(backend, circuit), data(backend, circuit, levels=3)
    assert cut["lost_weight"] == pytest.approx(sum(full["populations"][0][3:]), rel=1e-6)
    assert cut["leaked_population"] == pytest.approx(full["leaked_population"], rel=1e-6)


@pytest.mark.parametrize(
    ("qubits", "t1", "method", "levels"),
    [
        (5, None, "statevector", 7),
        (8, None, "statevector", 7),
        (2, 1e-3, "density_matrix", 7),
        (5, 1e-3, "density_matrix", 3),
        (7, 1e-3, "trajectories", 7),
        (16, 1e-3, "trajectories", 2),
        (24, 1e-3, "matrix_product_state", 2),
    ],
)
def test_automatic_method_and_idle_qubits(qubits, t1, method, levels):
    circuit = QuantumCircuit(500, qubits)
    circuit.h(0)
    for qubit in range(qubits - 1):
        circuit.cx(20 * qubit, 20 * qubit + 20)
    circuit.measure(range(0, 20 * qubits, 20), range(qubits))
    result = SFQBackend(transmon=Transmon(t1=t1)).run(circuit, shots=300, seed_simulator=1).result()
    assert (result.results[0].metadata["method"], result.results[0].metadata["levels"]) == (method, levels)
    assert_same_counts(result.get_counts(), {"0" * qubits: 0.5, "1" * qubits: 0.5}, 0.01)


def test_a_state_too_large_is_refused(backend):
    circuit = QuantumCircuit(400)
    circuit.x(range(400))
    with pytest.raises(ValueError, match="too large for memory"):
        backend.run(circuit, method="statevector")
    with pytest.raises(ValueError, match="save_state"):
        backend.run(circuit, save_state=True)


def test_t1_and_t2_follow_their_closed_forms():
    backend = SFQBackend(transmon=Transmon(t1=50e-6, t2=30e-6))
    for angle, expected in ((np.pi, np.exp(-20 / 50)), (np.pi / 2, (1 + np.exp(-20 / 30)) / 2)):
        circuit = QuantumCircuit(1)
        circuit.ry(angle, 0)
        circuit.delay(20, 0, unit="us")
        circuit.ry(np.pi - angle, 0)
        assert data(backend, circuit)["populations"][0][1] == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "trajectories"},
        {"method": "aer"},
        {"method": "aer", "aer_options": {"method": "density_matrix"}},
        {"method": "trajectories", "leakage": "single"},
        {"method": "matrix_product_state"},
    ],
    ids=str,
)
def test_noisy_methods_agree_with_the_density_matrix(options):
    backend = SFQBackend(
        transmon=Transmon(t1=0.6e-6, t2=0.5e-6),
        jitter=3e-12,
        cz_error=0.05,
        readout_error=[(0.02, 0.1), 0.0, 0.05],
    )
    circuit = QuantumCircuit(3, 3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.rx(0.8, 2)
    circuit.cx(1, 2)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.reset(0)
    circuit.measure([1, 2], [1, 2])
    exact = (
        backend.run(circuit, shots=10**6, seed_simulator=1, levels=3, method="density_matrix")
        .result()
        .get_counts()
    )
    assert_same_counts(
        backend.run(circuit, shots=2000, seed_simulator=1, **options).result().get_counts(), exact, 0.003
    )


def test_cz_error_and_readout_error_mean_what_they_say():
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    assert data(SFQBackend(cz_error=0.03), circuit, fidelity=True)["fidelity"] == pytest.approx(0.97)
    circuit.x(1)
    circuit.measure_all()
    counts = (
        SFQBackend(readout_error=[(0.1, 0.5), (0.5, 0.2)])
        .run(circuit, shots=50_000, seed_simulator=1)
        .result()
        .get_counts()
    )
    assert_same_counts(counts, {"10": 0.72, "11": 0.08, "00": 0.18, "01": 0.02})


def test_run_and_report_see_the_same_noisy_gate():
    noise = {"jitter": 2e-12, "kick_width": 3e-12}
    backend, circuit = SFQBackend(transmon=Transmon(t1=2e-5), **noise), QuantumCircuit(1)
    circuit.ry(1.0, 0)
    (gate,) = backend.report(circuit).gates
    schedule = backend.table().lookup(1.0)
    assert gate["infidelity"] == pytest.approx(
        gate_error(schedule, 1.0, Transmon(t1=2e-5), **noise).infidelity
    )
    assert gate["coherent_error"] == pytest.approx(gate_error(schedule, 1.0, kick_width=3e-12).infidelity)
    # The six axis states average to the gate fidelity.
    fidelities = []
    for label in "01+-rl":
        state = Statevector.from_label(label).data
        rho = (
            backend._hardware.qubit(0).channel(schedule)
            @ np.pad(np.outer(state, state.conj()), (0, 5)).ravel()
        )
        ideal = np.pad(Statevector(state).evolve(circuit).data, (0, 5))
        fidelities.append((ideal.conj() @ rho.reshape(7, 7) @ ideal).real)
    assert np.mean(fidelities) == pytest.approx(gate["fidelity"], abs=1e-12)
    assert 1 - data(backend, circuit, fidelity=True)["fidelity"] == pytest.approx(1 - fidelities[0])
