import numpy as np
import pytest
from oracles import assert_same_counts
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.primitives import BackendEstimatorV2, BackendSamplerV2
from qiskit.quantum_info import SparsePauliOp
from scipy.optimize import minimize

from qiskit_sfq import SFQBackend, Transmon


class Watched(SFQBackend):
    """Keeps the circuits that reach it."""

    def run(self, run_input, **options):
        self.seen = [*getattr(self, "seen", []), *run_input]
        return super().run(run_input, **options)


def ansatz():
    circuit, angles = QuantumCircuit(2), ParameterVector("t", 3)
    circuit.ry(angles[0], 0)
    circuit.cx(0, 1)
    circuit.ry(angles[1], 0)
    circuit.ry(angles[2], 1)
    return circuit


def test_sampler(backend):
    circuit = ansatz()
    circuit.measure_all()
    (result,) = (
        BackendSamplerV2(backend=backend, options={"seed_simulator": 1})
        .run([(transpile(circuit, backend), [[1.0, 0, 0], [0, np.pi, 0]])], shots=4000)
        .result()
    )
    assert_same_counts(
        result.data.meas.get_counts(0), {"00": np.cos(0.5) ** 2, "11": np.sin(0.5) ** 2}, 0.002
    )
    assert_same_counts(result.data.meas.get_counts(1), {"01": 1}, 0.002)


def test_vqe_converges(backend):
    hamiltonian = SparsePauliOp(["ZI", "IZ", "XX", "YY", "ZZ"], [0.4, 0.7, 0.5, -0.2, -0.3])
    estimator = BackendEstimatorV2(backend=backend, options={"default_precision": 0.01, "seed_simulator": 1})
    template = transpile(ansatz(), backend)

    def energy(angles):
        return float(estimator.run([(template, hamiltonian, angles)]).result()[0].data.evs)

    found = minimize(energy, [1.0, 0.5, 0.5], method="COBYLA", options={"maxiter": 50})
    assert found.fun == pytest.approx(np.linalg.eigvalsh(hamiltonian.to_matrix())[0], abs=0.03)


def run_experiment(experiment, backend, shots):
    sampler = BackendSamplerV2(backend=backend, options={"seed_simulator": 1, "default_shots": shots})
    experiment.analysis.set_options(
        **({"plot": False} if hasattr(experiment.analysis.options, "plot") else {})
    )
    data = experiment.run(backend, sampler=sampler, shots=shots).block_for_results()
    assert len(backend.seen) == len(experiment.circuits())
    return {row["name"]: row["value"] for _, row in data.analysis_results(dataframe=True).iterrows()}


def test_standard_rb_agrees_with_the_report_when_t1_limits():
    from qiskit_experiments.library import StandardRB

    backend = Watched(1, Transmon(t1=5e-6))
    results = run_experiment(
        StandardRB([0], [1, 30, 80, 160, 300, 500], num_samples=8, seed=1), backend, 4000
    )
    reports = [(backend.report(circuit), circuit.metadata["xval"] + 1) for circuit in backend.seen]
    per_clifford = sum(gate["infidelity"] for r, _ in reports for gate in r.gates) / sum(
        n for _, n in reports
    )
    assert results["EPC"].nominal_value == pytest.approx(per_clifford, rel=0.15)


def test_interleaved_rb():
    from qiskit.circuit.library import RXGate
    from qiskit_experiments.library import InterleavedRB

    backend, gate = Watched(1, Transmon(t1=3e-6)), QuantumCircuit(1)
    gate.rx(np.pi, 0)
    experiment = InterleavedRB(RXGate(np.pi), [0], [1, 20, 50, 100, 200], num_samples=6, seed=1)
    expected = backend.report(gate).gates[0]["infidelity"]
    assert run_experiment(experiment, backend, 4000)["EPC"].nominal_value == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("num_qubits", [None, 2])
def test_t1(num_qubits):
    from qiskit_experiments.library import T1

    results = run_experiment(
        T1([1], np.linspace(0, 150e-6, 12)), Watched(num_qubits, Transmon(t1=40e-6)), 4000
    )
    assert results["T1"].nominal_value == pytest.approx(40e-6, rel=0.05)


def test_state_tomography():
    from qiskit_experiments.library import StateTomography

    backend = Watched(2)
    circuit = transpile(ansatz().assign_parameters([1.0, 0.3, 2.0]), backend)
    assert run_experiment(StateTomography(circuit), backend, 4000)["state_fidelity"] > 0.98


def test_from_backend_takes_the_device_and_builds_only_what_is_used():
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    source = FakeSherbrooke()
    backend = SFQBackend.from_backend(source)
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    ours = transpile(circuit, backend, initial_layout=[3, 4])
    assert_same_counts(
        backend.run(ours, seed_simulator=1).result().get_counts(), {"00": 0.5, "11": 0.5}, 0.01
    )
    assert len(backend._controls.tables) == 2
    assert (
        backend.table(3).transmon.anharmonicity == source.properties().qubit_property(3, "anharmonicity")[0]
    )
    ours, theirs = backend.qubit_properties(3), source.qubit_properties(3)
    assert (ours.t1, ours.frequency) == pytest.approx((theirs.t1, theirs.frequency))
    assert set(map(frozenset, backend.coupling_map)) == set(map(frozenset, source.coupling_map))


@pytest.mark.filterwarnings("ignore:.*T2")
def test_from_backend_without_frequencies():
    from qiskit_ibm_runtime.fake_provider import FakeTorino

    with pytest.raises(ValueError, match="gives no frequency.*frequency=5e9"):
        SFQBackend.from_backend(FakeTorino())
    assert SFQBackend.from_backend(FakeTorino(), frequency=5e9, anharmonicity=-250e6).table(7).bits == 22
