"""Each of these fails if a library moves the private state that a guard reads."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.transpiler import AnalysisPass, PassManager, generate_preset_pass_manager

from qiskit_sfq import SFQBackend
from qiskit_sfq.transpiler.guards import call_stack, passes


def two_circuits():
    """Optimisation empties the first, so a pass that is handed it later cannot be taken for the source."""
    first, second = QuantumCircuit(1), QuantumCircuit(2)
    first.h([0, 0])
    second.cx(0, 1)
    return [first, second]


def test_a_pass_sees_each_circuit_as_it_was_submitted():
    seen, circuits = [], two_circuits()

    class Look(AnalysisPass):
        def run(self, dag):
            seen.append(call_stack.submitted_circuit())

    PassManager([Look()]).run(circuits, num_processes=1)
    assert seen == circuits
    assert call_stack.submitted_circuit() is None


@pytest.mark.parametrize("level", range(4))
def test_our_stage_sees_the_submitted_circuit_at_every_level(backend, level, monkeypatch):
    seen, (circuit, _) = [], two_circuits()

    def watched():
        seen.append(call_stack.submitted_circuit())
        return seen[-1]

    monkeypatch.setattr(passes, "submitted_circuit", watched)
    transpile(circuit, backend, optimization_level=level)
    assert seen and all(each == circuit for each in seen)


def test_a_backend_sees_who_sets_up_stages_and_for_which_circuits():
    seen, circuits = [], two_circuits()

    class Watching(SFQBackend):
        @property
        def target(self):
            seen.append((call_stack.is_setting_up_stages(), call_stack.circuits_to_transpile()))
            return super().target

    transpile(circuits, Watching(), num_processes=1)
    transpile(circuits[0], Watching())
    generate_preset_pass_manager(1, Watching())
    assert Watching().target
    for expected in [(True, circuits), (True, circuits[:1]), (True, []), (False, [])]:
        assert expected in seen


@pytest.mark.parametrize("coupling_map", [None, [(0, 1)]])
def test_the_runtime_sampler_reaches_the_backend_or_says_that_it_cannot(coupling_map):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    backend, circuit = SFQBackend(2, coupling_map=coupling_map, actual_kick_angle=0.024), QuantumCircuit(1)
    circuit.rx(Parameter("angle"), 0)
    circuit.measure_all()
    template = transpile(circuit, backend)
    try:
        result = runtime.SamplerV2(mode=backend).run([(template, [np.pi])], shots=4000).result()
    except ValueError as error:
        assert "BackendSamplerV2" in str(error)
    else:
        assert result[0].data.meas.get_counts()["1"] / 4000 == pytest.approx(0.90, abs=0.03)


def test_aer_copies_a_backend_only_with_a_coupling_map():
    aer = pytest.importorskip("qiskit_aer")
    assert aer.AerSimulator.from_backend(SFQBackend(coupling_map=[(0, 1), (1, 2)])).num_qubits == 3
    with pytest.raises(ValueError, match="coupling_map"):
        aer.AerSimulator.from_backend(SFQBackend(2))
