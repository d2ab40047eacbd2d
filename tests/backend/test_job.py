from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest
from oracles import assert_same_counts, sfq_gates
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_circuit
from qiskit.providers import JobError, JobStatus, JobTimeoutError
from qiskit.quantum_info import Statevector

from qiskit_sfq import MicrowaveBackend, SFQBackend, Transmon, analysis, build_table


def coin(qubits=3):
    circuit = QuantumCircuit(qubits, name="coin", metadata={"tag": 1})
    circuit.h(range(qubits))
    circuit.measure_all()
    return circuit


def test_seeds_reproduce_and_each_circuit_has_its_own_stream(backend):
    first, second = (backend.run([coin(), coin()], seed_simulator=0, memory=True).result() for _ in range(2))
    assert first.get_memory(1) == second.get_memory(1) != first.get_memory(0)
    assert Counter(first.get_memory(0)) == first.get_counts(0)
    assert first.get_memory(0) != sorted(first.get_memory(0))
    unseeded = backend.run(coin()).result()
    assert (
        backend.run(coin(), seed_simulator=unseeded.results[0].seed_simulator).result().get_counts()
        == unseeded.get_counts()
    )


def test_job_conventions():
    backend = SFQBackend()
    backend.set_options(shots=7, seed_simulator=3)
    job = backend.run(circuit := coin(), seed_simulator=None)
    assert (job.status(), job.done(), job.backend(), job.cancel()) == (JobStatus.DONE, True, backend, False)
    result = job.result()
    assert (result.success, result.job_id, sum(result.get_counts(circuit).values())) == (
        True,
        job.job_id(),
        7,
    )
    assert result.to_dict()["results"][0]["header"]["metadata"] == {"tag": 1}
    assert result.results[0].seed_simulator == 3


def test_a_job_on_an_executor_can_time_out_and_be_cancelled(backend):
    with ThreadPoolExecutor(1) as pool:
        pool.submit((release := Event()).wait, 30)
        job = backend.run(coin(), executor=pool)
        try:
            assert job.status() is JobStatus.RUNNING
            with pytest.raises(JobTimeoutError):
                job.result(timeout=0)
            assert job.cancel()
        finally:
            release.set()
    with pytest.raises(JobError, match="cancelled"):
        job.result()


def test_a_dask_cluster_gives_the_serial_results():
    from distributed import Client

    transmons = [Transmon(4.9e9, t1=1e-5), Transmon(5.1e9, t1=2e-5)]
    circuits = [random_circuit(2, 4, seed=seed, measure=True) for seed in range(3)]
    study = {"samples": 60, "ramp_cycles": [1], "seed": 1}
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        backend, executor = SFQBackend(transmon=transmons, ramp_cycles=3), client.get_executor()
        backend.build_tables(executor=executor)
        spread = backend.run(circuits, seed_simulator=5, memory=True, executor=executor).result()
        errors = analysis.robustness(**study, executor=executor).errors[1]
    serial = (
        SFQBackend(transmon=transmons, ramp_cycles=3).run(circuits, seed_simulator=5, memory=True).result()
    )
    assert [spread.get_memory(i) for i in range(3)] == [serial.get_memory(i) for i in range(3)]
    assert backend.table(1).schedules == build_table(transmons[1], ramp_cycles=3, cache=False).schedules
    np.testing.assert_allclose(errors, analysis.robustness(**study).errors[1], rtol=1e-9)


def test_each_qubit_has_its_own_table_and_clock():
    transmons = [Transmon(frequency, t1=1e-3) for frequency in (4.6e9, 5.0e9, 5.3e9)]
    backend = SFQBackend(
        transmon=transmons, ramp_cycles=4, coupling_map=[(0, 1), (2, 1)], cz_error=1e-3, readout_error=0.002
    )
    circuit = random_circuit(3, 5, max_operands=2, seed=2)
    ideal = Statevector(circuit).probabilities_dict()
    circuit.measure_all()
    ours = transpile(circuit, backend, seed_transpiler=1)
    for instruction in ours.data:
        if instruction.name == "sfq":
            assert (
                instruction.operation.schedule.frequency
                == transmons[ours.find_bit(instruction.qubits[0]).index].frequency
            )
    assert_same_counts(
        backend.run(ours, shots=4000, seed_simulator=1, levels=3).result().get_counts(), ideal, 0.02
    )
    assert "its own clock" in str(backend.report(ours))
    target = backend.target
    assert (target["cz"][1, 2].error, target["cz"][1, 2].duration, target["measure"][0,].error) == (
        1e-3,
        40e-9,
        0.002,
    )
    assert target["rx"][0,].duration >= max(gate.schedule.duration for gate in sfq_gates(ours))
    assert backend.qubit_properties(2).frequency == 5.3e9
    uncoupled = QuantumCircuit(3)
    uncoupled.cz(0, 2)
    with pytest.raises(ValueError, match="not coupled"):
        backend.run(uncoupled)


@pytest.mark.parametrize("level", [None, 0, 2])
def test_the_microwave_backend_runs_any_circuit(level):
    backend, circuit = MicrowaveBackend(), random_circuit(3, 5, seed=4)
    ours = circuit if level is None else transpile(circuit, backend, optimization_level=level)
    state = backend.run(ours, save_state=True, levels=2).result().data()["statevector"]
    assert abs(state.inner(Statevector(ours))) == pytest.approx(1, abs=1e-6)
    report = MicrowaveBackend(sample_rate=2e9, bit_depth=12).report(ours)
    assert {(gate["bits"], gate["duration"]) for gate in report.gates} == {(2 * 40 * 12, 20e-9)}
    assert "2 GS/s and 12 bits" in " ".join(report.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shot": 5}, "unknown run option 'shot'"),
        ({"shots": 0}, "shots"),
        ({"method": "gpu"}, "method"),
        ({"levels": 9}, "levels"),
        ({"meas_level": 1}, "meas_level"),
        ({"seed_simulator": -1}, "seed"),
    ],
)
def test_bad_options(backend, options, cause):
    with pytest.raises(ValueError, match=cause):
        backend.run(coin(), **options)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kick_angle": 0}, "kick_angle"),
        ({"clock_multiple": 2}, "clock_multiple"),
        ({"ramp_cycles": 20}, "too large"),
        ({"ramp_cycles": -1}, "ramp_cycles"),
        ({"alphabet": "best"}, "'paper' or words"),
        ({"alphabet": ["0000", "1000"]}, "4 ticks"),
        ({"num_qubits": 3, "transmon": [Transmon()] * 2}, "num_qubits gives 3, transmon gives 2"),
        ({"num_qubits": 2, "coupling_map": [(0, 2)]}, "qubit 2"),
        ({"coupling_map": [(1, 1)]}, "pairs"),
        ({"jitter": 1}, "the unit is s"),
        ({"readout_error": 2}, "readout_error"),
        ({"table": build_table(), "transmon": Transmon(4.9e9)}, "another device.*frequency"),
        ({"table": build_table(), "clock_multiple": 4}, "another device.*clock_multiple"),
    ],
)
def test_bad_backends(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        SFQBackend(**arguments)


def test_a_poor_device_warns_with_the_figure():
    with pytest.warns(UserWarning, match=r"cannot reach 99.9%.*worst fidelity is \d\d\.\d+%"):
        transpile(coin(), SFQBackend(kick_angle=0.3))
