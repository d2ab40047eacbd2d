"""Every way that a circuit or a Target can travel gives the same schedules, or says why not."""

import io
import pickle

import numpy as np
import pytest
from oracles import QISKIT_1, assert_playable, assert_same_counts, sfq_gates, tick_by_tick
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import RYGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from qiskit.transpiler import Target, TranspilerError

from qiskit_sfq import LowerToSFQ, Schedule, SFQBackend, SFQGate, Transmon

OTHER = {"transmon": Transmon(4.7e9, -220e6), "ramp_cycles": 4, "kick_angle": 0.025}
CIRCUIT = random_circuit(3, 5, max_operands=2, seed=3, measure=True)


def schedules(circuit):
    by_qubit = {}
    for instruction in circuit.data:
        if instruction.name == "sfq":
            by_qubit.setdefault(circuit.find_bit(instruction.qubits[0]).index, []).append(
                instruction.operation.schedule
            )
    return by_qubit


def through_qpy(circuit):
    qpy.dump(circuit, buffer := io.BytesIO())
    return qpy.load(io.BytesIO(buffer.getvalue()))[0]


@pytest.mark.parametrize("level", range(4))
def test_transpiling_twice_and_after_qpy(level):
    backend = SFQBackend(**OTHER)
    once = transpile(CIRCUIT, backend, optimization_level=3)
    for again in (once, through_qpy(once)):
        assert schedules(transpile(again, backend, optimization_level=level)) == schedules(once)


def test_qpy_and_pickle_keep_results_and_delays():
    backend, circuit = SFQBackend(**OTHER), CIRCUIT.copy()
    circuit.delay(7, 0, unit="us")
    once = transpile(circuit, backend)
    expected = backend.run(once, seed_simulator=1).result().data()
    for copy in (through_qpy(once), pickle.loads(pickle.dumps(once))):
        thawed = pickle.loads(pickle.dumps(backend))
        assert thawed.run(copy, seed_simulator=1).result().data() == expected
        assert thawed.report(copy).to_dict() == backend.report(once).to_dict()
    assert backend.report(once).circuit["duration"] > 7e-6


def test_parallel_transpilation_for_another_device(monkeypatch):
    monkeypatch.setenv("QISKIT_PARALLEL", "TRUE")
    circuits = [random_circuit(2, 4, seed=seed) for seed in range(4)]
    if QISKIT_1:  # Its translator fails in a worker, whatever the backend.
        circuits = [transpile(c, basis_gates=["rx", "ry", "rz", "cz"]) for c in circuits]
    together = transpile(circuits, SFQBackend(**OTHER), num_processes=2, seed_transpiler=1)
    assert list(map(schedules, together)) == [
        schedules(transpile(c, SFQBackend(**OTHER), seed_transpiler=1)) for c in circuits
    ]


def test_dt_keeps_the_device_and_sets_the_unit_of_delays():
    backend, circuit = SFQBackend(**OTHER), QuantumCircuit(1)
    circuit.ry(1.0, 0)
    circuit.delay(100, 0)
    if QISKIT_1:
        with pytest.raises(TranspilerError, match="dt="):
            transpile(circuit, backend, dt=1e-9)
        return
    ours = transpile(circuit, backend, dt=1e-9)
    assert sfq_gates(ours)[0].schedule == backend.table().lookup(1.0)
    assert backend.report(ours).circuit["duration"] == pytest.approx(
        100e-9 + backend.table().lookup(1.0).duration
    )


def test_target_and_alap_are_lowered_at_run_time():
    backend = SFQBackend(coupling_map=[(0, 1), (1, 2)], **OTHER)
    ideal = Statevector(CIRCUIT.remove_final_measurements(inplace=False)).probabilities_dict()
    for ours in (
        transpile(CIRCUIT, target=backend.target),
        transpile(CIRCUIT, backend, scheduling_method="alap"),
    ):
        assert_same_counts(backend.run(ours, shots=4000, seed_simulator=1).result().get_counts(), ideal, 0.01)
        assert 0.99 < backend.report(ours).estimated_fidelity < 1


def test_routes_that_cannot_work_say_why(backend):
    with pytest.raises(TranspilerError, match="coupling_map"):
        transpile(CIRCUIT, backend, scheduling_method="alap")
    with pytest.raises(TranspilerError, match="Target of an SFQBackend"):
        LowerToSFQ(Target())


def test_another_devices_gates_are_refused_or_retargeted(backend):
    other, ours = SFQBackend(**OTHER), transpile(CIRCUIT, backend)
    with pytest.raises(TranspilerError, match="another device"):
        other.run(ours)
    again = transpile(ours, other)
    assert {gate.schedule.frequency for gate in sfq_gates(again)} == {4.7e9}
    assert other.report(again).estimated_fidelity > 0.995
    assert "another device or table" in str(SFQBackend(kick_angle=0.031).report(ours))


@pytest.mark.parametrize("level", range(4))
def test_own_bitstreams_are_never_merged_or_cancelled(backend, level):
    bits = "10000000" * 20 + "1"
    forward, back = (
        backend.bitstream_gate(bits, RYGate(0.63)),
        SFQGate(Schedule([], 21, axis=4), RYGate(-0.63)),
    )
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    for gate in (forward, back, backend.bitstream_gate("0" * 16, np.eye(2)), forward):
        circuit.append(gate, [0])
    circuit.cz(0, 1)
    ours = transpile(through_qpy(circuit), backend, optimization_level=level)
    streams = [gate.schedule.bitstream for gate in sfq_gates(ours)]
    assert streams == [bits + "0" * 7, back.schedule.bitstream, "0" * 16, bits + "0" * 7]
    expected = np.abs(tick_by_tick("".join(streams))[:, 0]) ** 2
    np.testing.assert_allclose(backend.run(ours).result().data()["populations"][0], expected, atol=1e-9)


def test_parameters_bind_after_transpiling_and_keep_the_level(backend):
    theta, circuit = Parameter("theta"), QuantumCircuit(1, 1)
    circuit.ry(theta, 0)
    circuit.rz(2 * theta, 0)
    circuit.rx(0.4, 0)
    circuit.measure(0, 0)
    for level in (2, 3):
        template = transpile(circuit, backend, optimization_level=level)
        for value in (0.3, 2.0):
            direct = transpile(circuit.assign_parameters([value]), backend, optimization_level=level)
            assert_playable(direct)
            late, early = (backend.report(c).gates for c in (template.assign_parameters([value]), direct))
            assert [gate["ramp"] for gate in late] == [gate["ramp"] for gate in early]
    assert len(backend.run(template, parameter_binds=[{theta: [0, 1, 2]}]).result().get_counts()) == 3
    with pytest.raises(ValueError, match=r"unbound parameters \(theta\)"):
        backend.run(template)


@pytest.mark.parametrize("name", ["mystery", "sfq"])
def test_unsupported_operations_are_refused_by_name(backend, name):
    circuit = QuantumCircuit(1)
    circuit.append(Gate(name, 1, []), [0])
    with pytest.raises((TranspilerError, ValueError), match=name):
        backend.run(circuit)
