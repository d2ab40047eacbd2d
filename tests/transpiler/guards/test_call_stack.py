import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter

from qiskit_sfq import SFQBackend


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
