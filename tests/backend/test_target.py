"""Qiskit's usual tools on a coupled chip."""

import io
import warnings

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CLOCK, CONTROL, TARGET
from oracles import QISKIT_1
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import pauli_twirl_2q_gates
from qiskit.circuit.library import CXGate, SXGate, XGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import PassManager, TranspilerError, passes

from qiskit_sfq import Coupler, LowerToSFQ, SFQBackend
from qiskit_sfq.transpiler.guards.stage_target import ALIASES, without_aliases
from qiskit_sfq.transpiler.prepare import prepare

CHIP = chip_of(CONTROL, TARGET)


@pytest.fixture(scope="module")
def pair():
    return SFQBackend(chip=CHIP.replace(measure_duration=100.01e-9))


def layers(count):
    circuit = QuantumCircuit(2)
    for layer in range(count):
        for qubit in (0, 1):
            circuit.unitary(random_unitary(2, seed=2 * layer + qubit), [qubit])
        circuit.cz(0, 1)
    return circuit


def schedules(backend, circuit):
    return sum(len(memory.program) for memory in backend.export(circuit).qubits)


def test_only_a_chip_with_couplings_lists_the_aliases(pair):
    assert set(pair.target.operation_names) >= ALIASES
    assert ALIASES.isdisjoint(SFQBackend(chip=CHIP.with_stand_ins()).target.operation_names)


@pytest.mark.parametrize("level", range(4))
def test_the_aliases_change_no_compiled_circuit(level):
    chip = SFQBackend(
        chip=chip_of(CONTROL, TARGET, (4.9e9, -310e6)).replace(couplers=[*CHIP.couplers, Coupler((1, 2))])
    )
    circuit = random_circuit(3, 3, max_operands=2, seed=level)
    circuit.ccx(0, 1, 2)
    options = {"optimization_level": level, "seed_transpiler": 1, "scheduling_method": "default"}
    assert transpile(circuit, chip, **options) == transpile(
        circuit, chip, target=without_aliases(chip.target), **options
    )


def test_a_cx_that_is_run_as_it_is_costs_no_more_than_a_cz(pair):
    source = layers(1)
    source.ry(0.4, 0)
    source.rx(0.9, 1)
    with_cx, with_cz = source.copy(), source.copy()
    with_cx.cx(1, 0)
    with_cz.cz(1, 0)
    assert schedules(pair, with_cx) <= schedules(pair, with_cz) + 1
    assert np.allclose(
        Operator(pair._lower(prepare(with_cx, pair._gates), None).circuit()), Operator(with_cx)
    )


@pytest.mark.parametrize("name", ["PadDynamicalDecoupling", "ContextAwareDynamicalDecoupling"])
@pytest.mark.parametrize("stage", ["default", "sfq"])
def test_decoupling(pair, name, stage):
    if not hasattr(passes, name):
        pytest.skip("this Qiskit lacks the pass")
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.x(1)
    circuit.barrier()
    circuit.delay(2, unit="us")
    circuit.barrier()
    circuit.h(0)
    circuit.measure_all()
    circuit = transpile(circuit, pair, scheduling_method=stage, initial_layout=[0, 1])
    options = {"dd_sequence": [XGate(), XGate()]} if name.startswith("Pad") else {}
    steps = [
        passes.ALAPScheduleAnalysis(target=pair.target),
        getattr(passes, name)(target=pair.target, **options),
    ]
    padded = PassManager(steps).run(circuit)
    assert padded.count_ops()["x"] >= 4
    assert schedules(pair, padded) >= schedules(pair, circuit) + 4
    if name.startswith("Context"):
        # Staggered pulses also undo the ZZ between the two.
        plain, echoed = (
            pair.run(c, seed_simulator=1).result().get_counts().get("10", 0) for c in (circuit, padded)
        )
        assert echoed > max(plain, 1000)


@pytest.mark.parametrize("gate", [XGate(), SXGate(), CXGate()], ids=lambda gate: gate.name)
def test_interleaved_rb(pair, gate):
    library = pytest.importorskip("qiskit_experiments.library")
    qubits = range(gate.num_qubits)
    experiment = library.InterleavedRB(gate, qubits, [2], backend=pair, num_samples=1, seed=1)
    for counts in pair.run(experiment._transpiled_circuits(), seed_simulator=1).result().get_counts():
        assert counts["0" * gate.num_qubits] > 950


def test_durations_are_whole_ticks(pair):
    ticks = [p.duration * CLOCK for name in pair.target for p in pair.target[name].values() if p is not None]
    assert ticks == pytest.approx(np.round(ticks), abs=1e-6)


@pytest.mark.skipif(QISKIT_1, reason="it has no estimate_duration")
@pytest.mark.parametrize("method", ["alap", "asap", "sfq"])
def test_no_estimate_of_a_duration_is_too_short(pair, method):
    ten = QuantumCircuit(2)
    for _ in range(10):
        ten.cz(0, 1)
        ten.barrier()
    lone = QuantumCircuit(2)
    lone.rx(3.1, 0)
    lone.rz(1.0, 0)
    for source in (ten, lone, *(random_circuit(2, 3, measure=seed % 2, seed=seed) for seed in range(4))):
        with warnings.catch_warnings():
            warnings.filterwarnings("error", message=".*rounded")
            circuit = transpile(source, pair, scheduling_method=method, seed_transpiler=1)
        assert pair.export(circuit).qubits[0].periods <= circuit.estimate_duration(pair.target, unit="dt")


@pytest.mark.parametrize("coupled", [True, False])
def test_folding_triples_the_schedules(pair, coupled):
    backend = pair if coupled else SFQBackend(chip=CHIP.with_stand_ins())
    once = PassManager([LowerToSFQ(backend)]).run(layers(3))
    folded = once.compose(once.inverse()).compose(once)
    assert schedules(backend, folded) == pytest.approx(3 * schedules(backend, once), rel=0.15)
    assert np.allclose(Operator(folded), Operator(once))
    assert np.allclose(Operator(once.inverse().inverse()), Operator(once))
    assert np.allclose(
        Operator(backend._lower(prepare(folded, backend._gates), None).circuit()), Operator(once)
    )

    qpy.dump(folded, file := io.BytesIO())
    (loaded,) = qpy.load(io.BytesIO(file.getvalue()))
    assert Operator(backend._lower(prepare(loaded, backend._gates), None).circuit()).equiv(Operator(once))
    assert Operator.from_circuit(transpile(folded, backend)).equiv(Operator(once))


def test_the_manuals_order_of_steps_keeps_the_twirls():
    pair = SFQBackend(chip=CHIP, cancel_zz=False)  # Its flips would add to the schedules that are counted.
    routed = transpile(layers(2), pair, scheduling_method="default", initial_layout=[0, 1])
    twirled = PassManager([LowerToSFQ(pair)]).run(
        pauli_twirl_2q_gates(routed, seed=1, num_twirls=4), num_processes=1
    )
    assert len({pair.export(circuit).bitstreams()[0] for circuit in twirled}) > 1
    for circuit in twirled:
        assert Operator(circuit).equiv(Operator(layers(2)))
        assert circuit.count_ops()["sfq2"] == routed.count_ops()["cz"]
        assert circuit.count_ops()["sfq"] <= 4 * routed.count_ops()["cz"] + 6


@pytest.mark.filterwarnings("ignore:.*no two-qubit gate")
def test_a_circuit_that_needs_a_coupler_with_no_gate_is_told_the_cause():
    backend = SFQBackend(chip=CHIP.replace(couplings={(0, 1): 0.0}))
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    with pytest.raises(TranspilerError, match=r"joins 2 qubits.*\(0, 1\) has no two-qubit gate: \w"):
        transpile(circuit, backend)
    circuit.cx(0, 1)
    assert set(transpile(circuit, backend).count_ops()) == {"sfq"}


@pytest.mark.filterwarnings("ignore:.*T2")
def test_from_backend_takes_a_value_for_each_qubit():
    torino = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeTorino()
    options = {"anharmonicity": -310e6, "clock_frequency": CLOCK, "couplings": {(0, 1): 2e6}}
    backend = SFQBackend.from_backend(torino, qubits=[3, 2], frequency=[4.85e9, 4.77e9], **options)
    assert [qubit.transmon.frequency for qubit in backend.chip.qubits] == [4.85e9, 4.77e9]
    with pytest.raises(ValueError, match="frequency has 1 values, and 2 qubits"):
        SFQBackend.from_backend(torino, qubits=[3, 2], frequency=[4.85e9], **options)
