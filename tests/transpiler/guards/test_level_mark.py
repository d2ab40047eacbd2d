"""A template's optimisation level travels in its instructions."""

import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.primitives import BackendEstimatorV2
from qiskit.quantum_info import Operator, SparsePauliOp

from qiskit_sfq import SFQBackend


def rotations():
    angle, circuit = Parameter("angle"), QuantumCircuit(1)
    for _ in range(20):
        circuit.ry(angle, 0)
        circuit.rz(angle, 0)
    return circuit


def played(backend, circuit):
    return [gate["ramp"] for gate in backend.report(circuit).gates]


@pytest.mark.parametrize("level", [2, 3])
def test_the_level_survives_qpy_compose_and_new_metadata(backend, level):
    template = transpile(rotations(), backend, optimization_level=level)
    assert not template.metadata
    expected = played(
        backend, transpile(rotations().assign_parameters([0.3]), backend, optimization_level=level)
    )
    qpy.dump(template, buffer := io.BytesIO())
    wrapped = QuantumCircuit(1)
    wrapped.append(template, [0])
    again = transpile(
        transpile(rotations(), backend, optimization_level=0), backend, optimization_level=level
    )
    for copy in (
        qpy.load(io.BytesIO(buffer.getvalue()))[0],
        QuantumCircuit(1).compose(template),
        wrapped,
        again,
    ):
        assert played(backend, copy.assign_parameters([0.3])) == expected


def test_composed_templates_merge_and_keep_their_meaning(backend):
    template = transpile(rotations(), backend)
    twice = template.compose(template).assign_parameters([0.3])
    assert len(played(backend, twice)) <= 3
    assert Operator(twice) == Operator(rotations().assign_parameters([0.3])).power(2)
    assert "barrier" not in transpile(twice, backend).count_ops()


def test_the_estimator_plays_the_merged_schedules():
    # Each played rotation turns 4% too far, so twenty of them end far from where two do.
    backend = SFQBackend(actual_kick_angle=0.0312)
    template = transpile(rotations(), backend, optimization_level=3)
    measured = template.assign_parameters([0.9]).measure_all(inplace=False)
    populations = backend.run(measured).result().data()["populations"][0]
    estimator = BackendEstimatorV2(backend=backend, options={"seed_simulator": 1})
    result = estimator.run([(template, SparsePauliOp("Z"), [0.9])], precision=0.002).result()
    assert result[0].data.evs == pytest.approx(2 * populations[0] - 1, abs=0.01)
    unmerged = backend.run(rotations().assign_parameters([0.9]).measure_all(inplace=False)).result()
    assert not np.isclose(unmerged.data()["populations"][0][0], populations[0], atol=0.02)


def test_aer_runs_a_bound_template(backend):
    aer = pytest.importorskip("qiskit_aer")
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("angle"), 0)
    circuit.measure_all()
    bound = transpile(circuit, backend).assign_parameters([np.pi])
    assert aer.AerSimulator().run(bound, shots=10).result().get_counts() == {"1": 10}
