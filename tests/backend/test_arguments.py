"""A backend's designed and real chips, and what it holds on to of a circuit."""

import json
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from threading import Event

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter

import qiskit_sfq
from qiskit_sfq import Chip, ChipQubit, Coupler, MicrowaveBackend, SFQBackend, Transmon, build_table, compare


def flip(width=1):
    circuit = QuantumCircuit(width)
    circuit.x(range(width))
    return circuit


def test_arguments_are_a_short_way_to_build_the_chips():
    backend = SFQBackend(
        transmon=Transmon(t1=1e-4),
        jitter=[0, 1e-12],
        readout_error=[(0.01, 0.02), 0.0],
        coupling_map=[(1, 0)],
        cz_error=1e-3,
        actual_kick_angle=0.031,
    )
    qubits = [
        ChipQubit(Transmon(t1=1e-4), readout_error=(0.01, 0.02)),
        ChipQubit(Transmon(t1=1e-4), jitter=1e-12),
    ]
    assert backend.chip == Chip(qubits, couplers=[Coupler((0, 1))], cz_error=1e-3)
    assert [qubit.kick_angle for qubit in backend.actual_chip.qubits] == [0.031] * 2
    again = SFQBackend(chip=backend.chip, actual_chip=backend.actual_chip)
    assert again.report(flip(2)).gates == backend.report(flip(2)).gates
    assert MicrowaveBackend(chip=backend.chip).report(flip(2)).circuit["kicks"] == 0


def test_each_coupler_has_its_own_stand_in():
    couplers = [Coupler((0, 1), duration=100e-9, error=0.03), Coupler((1, 2))]
    backend, circuit = (
        SFQBackend(chip=Chip([Transmon()] * 3, couplers=couplers, cz_error=0.01)),
        QuantumCircuit(3),
    )
    circuit.cz(1, 0)
    assert backend.run(circuit, fidelity=True).result().data()["fidelity"] == pytest.approx(0.97)
    circuit.cz(1, 2)
    totals = backend.report(circuit).circuit
    assert (totals["duration"], totals["two_qubit_error"]) == pytest.approx((140e-9, 0.04))
    assert [backend.target["cz"][edge].error for edge in ((0, 1), (2, 1))] == [0.03, 0.01]


def test_a_table_brings_its_device():
    table = build_table(Transmon(4.9e9), clock_multiple=4, kick_angle=0.05, ramp_cycles=2)
    backend = SFQBackend(table=table)
    assert backend.chip == Chip(ChipQubit(Transmon(4.9e9), kick_angle=0.05), clock_multiple=4)
    assert backend.report(flip()).gates[0]["infidelity"] == pytest.approx(table.error(np.pi))


def test_redesigning_keeps_the_real_device_and_locks_the_clock_again():
    drifted = SFQBackend(actual_transmon=Transmon(5.002e9), ramp_cycles=4)
    mended = drifted.redesigned(drifted.actual_chip)
    assert mended.actual_chip == drifted.actual_chip
    assert mended.dt == pytest.approx(1 / (8 * 5.002e9), rel=1e-12)
    before, after = (1 - backend.report(flip()).estimated_fidelity for backend in (drifted, mended))
    assert after == pytest.approx(mended.table().error(np.pi))
    assert before > 20 * after


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"chip": Chip(), "kick_angle": 0.03}, "leave out kick_angle"),
        ({"chip": Chip([Transmon()]), "num_qubits": 2}, "chip gives 1"),
        ({"actual_chip": Chip(clock_frequency=40e9)}, "differs .* clock_frequency"),
        ({"actual_chip": Chip(), "actual_kick_angle": 0.03}, "already describes"),
    ],
)
def test_arguments_that_contradict_a_chip(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        SFQBackend(**arguments)


def test_results_name_their_device_and_release():
    backend = SFQBackend(actual_transmon=Transmon(5.001e9))
    for result in (backend.report(flip()), compare(np.pi, backend)):
        saved = json.loads(result.to_json())
        assert Chip.from_dict(saved["chip"]) == backend.chip
        assert Chip.from_dict(saved["actual_chip"]) == backend.actual_chip
        assert saved["package_version"] == qiskit_sfq.__version__
        assert all(text in str(result) for text in ("5.001 GHz", qiskit_sfq.__version__))


def test_compare_counts_bits_as_the_report_does(backend):
    comparison, totals = compare(np.pi), backend.report(flip()).circuit
    assert comparison.rows[1]["streamed_bits"] == totals["streamed_bits"] == 22
    assert "on memory (28 times less), memory with the shared bits (3.4 times less)" in comparison.verdict


def test_editing_a_submitted_circuit_changes_nothing(backend):
    circuit = transpile(flip().measure_all(inplace=False), backend)
    circuit.name, circuit.metadata = "before", {"tags": [1]}
    with ThreadPoolExecutor(1) as pool:
        pool.submit((release := Event()).wait, 30)
        job = backend.run(circuit, shots=10, seed_simulator=1, fidelity=True, executor=pool)
        circuit.data[0].operation.params[0][:] = np.eye(2)
        circuit.name = "after"
        circuit.metadata["tags"].append(2)
        circuit.measure_all()
        release.set()
    result = job.result()
    assert (result.get_counts("before"), result.data()["fidelity"] > 0.999) == ({"1": 10}, True)
    assert result.to_dict()["results"][0]["header"]["metadata"] == {"tags": [1]}


def test_a_switch_with_a_default_case_runs_in_another_process(backend):
    circuit = QuantumCircuit(1, 2)
    with circuit.switch(circuit.cregs[0]) as case:
        with case(1):
            circuit.h(0)
        with case(case.DEFAULT):
            circuit.x(0)
    circuit.measure(0, 0)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert backend.run(circuit, shots=10, seed_simulator=1, executor=pool).result().get_counts() == {
            "01": 10
        }


def test_binding_a_parameter_that_the_transpiler_removed(backend):
    kept, removed, circuit = Parameter("kept"), Parameter("removed"), QuantumCircuit(1)
    circuit.rx(kept, 0)
    circuit.measure_all()
    binds = [{kept: [0, np.pi], removed: [1, 2]}]
    result = backend.run(
        transpile(circuit, backend), parameter_binds=binds, shots=10, seed_simulator=1
    ).result()
    assert result.get_counts() == [{"0": 10}, {"1": 10}]


def test_from_backend_takes_published_couplings_for_some_qubits():
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    source = FakeSherbrooke()
    published = {entry.name: entry.value for entry in source.properties().general}
    chip = SFQBackend.from_backend(
        source, clock_frequency=40e9, couplings="published", qubits=[11, 10, 12]
    ).chip
    assert chip.neighbours(0) == pytest.approx({1: published["jq_1011"] * 1e9, 2: published["jq_1112"] * 1e9})
    assert chip.qubit(1).transmon.frequency == source.qubit_properties(10).frequency


def test_from_backend_takes_the_published_readout_on_request():
    source = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeSherbrooke()
    plain = SFQBackend.from_backend(source, qubits=[4, 3]).chip
    assert (plain.measure_duration, plain.qubit(0).readout_error) == (0, (0, 0))
    chip = SFQBackend.from_backend(source, qubits=[4, 3], published_readout=True).chip
    for qubit, number in zip(chip.qubits, [4, 3]):
        listed = source.target["measure"][number,]
        assert sum(qubit.readout_error) / 2 == pytest.approx(listed.error)
        assert qubit.readout_error[0] == source.properties().qubit_property(number, "prob_meas1_prep0")[0]
        assert chip.measure_duration == pytest.approx(listed.duration)
