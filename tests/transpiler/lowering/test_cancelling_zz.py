"""Cancelling ZZ, judged by the exported bitstreams and by exact runs."""

import io
import os
from functools import cache

import numpy as np
import pytest
from coupled_oracles import CLOCK
from plain_interpreter import Plain
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.primitives import BackendEstimatorV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_unitary
from split_step import SplitStep
from test_differential import STATIC, RandomCircuit

from qiskit_sfq import LowerToSFQ, SFQBackend, Transmon
from qiskit_sfq.analysis.layers import layered_circuit
from qiskit_sfq.coupling.zz import static_zz

QUBITS = [(4.85e9, -310e6, 7), (4.77e9, -310e6, 7), (4.90e9, -305e6, 7)]
CHAIN = {(0, 1): 2e6, (1, 2): 2e6}
SEEDS = range(*map(int, os.environ.get("SFQ_TEST_SEEDS", "0:4").split(":")))


@cache
def chain(cancel_zz=True, measure_duration=0.0):
    return SFQBackend(
        transmon=[Transmon(*qubit) for qubit in QUBITS],
        clock_frequency=CLOCK,
        couplings=CHAIN,
        cancel_zz=cancel_zz,
        measure_duration=measure_duration,
        least_memory=True,
    )


def lowered(circuit, backend, level=1):
    return transpile(circuit, backend, initial_layout=[0, 1, 2], optimization_level=level, seed_transpiler=1)


def played_error(backend, circuit):
    image = backend.export(circuit)
    state = SplitStep(QUBITS, CHAIN, 2).play(list(image.bitstreams().values()))
    for memory in image.qubits:
        np.moveaxis(state, memory.qubit, 0)[1] *= np.exp(1j * memory.frame)
    return 1 - abs(np.vdot(Statevector(circuit).data, state.T.ravel())) ** 2


def run_error(backend, circuit):
    return (
        1
        - backend.run(circuit, fidelity=True, coupling="exact", seed_simulator=1).result().data()["fidelity"]
    )


def spread():
    circuit = QuantumCircuit(3, 3)
    for qubit in range(3):
        circuit.unitary(random_unitary(2, seed=qubit), [qubit])
    return circuit


def bystander(gates=4):
    """Qubit 2 waits in a superposition while its neighbour plays gates."""
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    circuit.barrier()
    for _ in range(gates):
        circuit.cz(0, 1)
        circuit.barrier(0, 1)
    return circuit


def flips(circuit):
    return [
        i
        for i in circuit.data
        if i.name == "sfq" and i.operation.stamp.part < 0 and i.operation.schedule.ticks
    ]


@pytest.mark.parametrize(
    "source", [bystander(), layered_circuit((0, 1, 2), 8, 1)], ids=["bystander", "layers"]
)
def test_the_ticks_do_far_better_and_the_report_follows(source):
    circuit, plain = lowered(source, chain()), lowered(source, chain(False))
    assert Operator(circuit).equiv(Operator(source), atol=1e-8)
    assert set(circuit.count_ops()) == {"sfq", "sfq2", "barrier"}
    error, report = played_error(chain(), circuit), chain().report(circuit).circuit
    assert error < played_error(chain(False), plain) / 2
    assert report["zz_error"] < chain(False).report(plain).circuit["zz_error"] / 10
    assert 1 / 3 < error / (1 - report["estimated_fidelity"]) < 3
    assert flips(circuit) and not flips(plain)


def test_rounding_does_not_grow_with_the_number_of_blocks():
    source = QuantumCircuit(3)
    source.h(1)
    for _ in range(200):
        source.rx(0.4, 0)
        source.barrier(0, 1)
    circuit = lowered(source, chain())
    corrections = [i.operation.stamp.correction for i in circuit.data if i.name == "sfq"]
    np.testing.assert_allclose(np.linalg.norm([c for c in corrections if c], axis=1), 1, atol=1e-10)
    assert chain().report(circuit).estimated_fidelity > 0.99


@pytest.mark.filterwarnings("ignore:What this run leaves out")
@pytest.mark.parametrize("angle", [0, np.pi / 2])
def test_a_qubit_that_waits_in_0_is_not_flipped_into_decay(angle):
    source = QuantumCircuit(3, 1)
    source.ry(angle, [0, 2])
    for _ in range(2):
        source.cx([0, 2], 1)
        source.measure(1, 0)
        source.barrier()
    errors = []
    for cancel_zz in (True, False):
        backend = SFQBackend(
            transmon=[Transmon(*qubit, t1=6e-5) for qubit in QUBITS],
            clock_frequency=CLOCK,
            couplings=CHAIN,
            cancel_zz=cancel_zz,
            measure_duration=1e-6,
        )
        job = backend.run(lowered(source, backend), fidelity=True, coupling="fast", seed_simulator=1)
        errors.append(1 - job.result().data()["fidelity"])
    # Flips would cost a qubit in 0 about 0.02. The target's own decay varies by less with the gates' phases.
    assert errors[0] < errors[1] + 0.012


def test_level_0_is_played_as_written():
    ours, plain = (backend.export(lowered(bystander(), backend, 0)) for backend in (chain(), chain(False)))
    assert ours.bitstreams() == plain.bitstreams()


@pytest.mark.parametrize("neighbour_waits", [True, False])
@pytest.mark.parametrize("excited", [0, 1])
def test_a_ramsey_experiment_sees_the_bare_zz(excited, neighbour_waits):
    circuit, wait = QuantumCircuit(3, 1), 3e-6
    circuit.rx(np.pi * excited + 1e-3, 1)
    circuit.barrier(0, 1)
    circuit.h(0)
    circuit.delay(wait, [0, 1] if neighbour_waits else 0, "s")
    circuit.h(0)
    circuit.measure(0, 0)
    job = chain().run(lowered(circuit, chain()), shots=100_000, seed_simulator=1)
    populations = job.result().data()["populations"]
    expected = np.sin(np.pi * static_zz(chain().chip, 0, 1) * wait) ** 2
    assert populations[0][1] == pytest.approx(excited * expected, abs=0.01)


def test_a_qubit_in_0_starts_late_and_shifts_nobody():
    circuit = QuantumCircuit(3)
    circuit.h([0, 2])
    circuit.cx(0, 1)
    circuit.measure_all()
    report = chain().report(lowered(circuit, chain()))
    assert (
        min(gate["start"] for gate in report.gates if gate["qubit"] == 2) > report.circuit["duration"] - 80e-9
    )


def test_gates_that_harm_each_other_take_turns():
    """Qubit 1 is 8 MHz from qubit 3, at whose frequency its neighbour is driven."""
    qubits = [
        Transmon(frequency * 1e6, anharmonicity * 1e6)
        for frequency, anharmonicity in [(4655, -314), (4755, -313), (4868, -310), (4763, -311)]
    ]
    couplings = {(0, 1): 1.99e6, (1, 2): 2.04e6, (2, 3): 2.04e6}
    backend = SFQBackend(transmon=qubits, clock_frequency=CLOCK, couplings=couplings)
    source = QuantumCircuit(4)
    for qubit in range(4):
        source.unitary(random_unitary(2, seed=qubit), [qubit])
    source.barrier()
    source.cz([0, 2], [1, 3])
    errors, gaps = [], []
    for level in (0, 1):
        circuit = LowerToSFQ(backend, optimization_level=level)(source)
        report = backend.report(circuit)
        errors.append(run_error(backend, circuit))
        gaps.append(np.ptp([event["start"] for event in report.events]))
        assert 1 / 4 < errors[-1] / (1 - report.estimated_fidelity) < 4
    assert gaps[0] < 50e-9 < 100e-9 < gaps[1]
    assert errors[1] < errors[0] / 4


def test_a_block_with_time_to_spare_is_gentler():
    noisy = [Transmon(*qubit, t1=2e-5) for qubit in QUBITS]
    controls = SFQBackend(transmon=noisy, clock_frequency=CLOCK, couplings=CHAIN)._controls
    hurried, unhurried = (
        controls.shared_synthesizer(1, 1, slack).estimate(2.0, False) for slack in (False, True)
    )
    assert unhurried[0] < hurried[0] and unhurried[1] > hurried[1]


def test_lowering_again_and_saving_change_no_tick():
    circuit, file = lowered(bystander(), chain()), io.BytesIO()
    qpy.dump(circuit, file)
    file.seek(0)
    loaded, expected = qpy.load(file)[0], chain().export(circuit).bitstreams()
    assert (
        chain().export(LowerToSFQ(chain())(circuit)).bitstreams()
        == chain().export(loaded).bitstreams()
        == expected
    )
    assert chain().report(loaded).circuit == pytest.approx(chain().report(circuit).circuit)


def test_a_folded_circuit_is_corrected_too():
    once = lowered(bystander(2), chain())
    folded = once.compose(once.inverse()).compose(once)
    report = chain().report(folded).circuit
    assert report["cz"] == 6
    assert run_error(chain(), folded) < 5 * (1 - report["estimated_fidelity"]) < 0.02


def test_parameters_and_the_estimator():
    source = bystander(8)
    source.rz(angle := Parameter("angle"), 2)
    source.barrier()
    observable, misses = SparsePauliOp("YII"), []
    for backend in (chain(), chain(False)):
        template = lowered(source, backend)
        estimator = BackendEstimatorV2(backend=backend, options={"seed_simulator": 1})
        value = estimator.run([(template, observable, [0.3])], precision=0.004).result()[0].data.evs
        misses.append(
            abs(value - Statevector(source.assign_parameters({angle: 0.3})).expectation_value(observable))
        )
    assert misses[0] < 0.03 < 0.1 < misses[1]


@pytest.mark.parametrize("kind", ["branch", "loop"])
def test_phases_are_undone_across_measurements_and_control_flow(kind):
    circuit = spread()
    circuit.measure(2, 0)
    with circuit.if_test((0, 1)) if kind == "branch" else circuit.for_loop(range(3)):
        circuit.cz(0, 1)
        circuit.x(2)
    circuit.reset(2)
    circuit.cz(0, 1)
    ours, plain = (chain(cancel, 500e-9) for cancel in (True, False))
    assert run_error(ours, lowered(circuit, ours)) < run_error(plain, lowered(circuit, plain)) / 3


@pytest.mark.filterwarnings("ignore:What this run leaves out")
@pytest.mark.parametrize("seed", SEEDS)
def test_random_dynamic_circuits_keep_their_meaning(seed):
    kinds = [kind for kind in STATIC if seed % 4 == 0 or kind != "delay"] + ["branch", "switch", "store"]
    kinds += ["loop_with_jump", "retry"]
    source = RandomCircuit(np.random.default_rng(seed), 3, kinds).circuit
    backend = chain(measure_duration=500e-9)
    try:
        circuit = lowered(source, backend, 1 + seed % 3)
    except Exception as error:
        if "rout" not in str(error):
            raise
        pytest.skip("Qiskit's router cannot be trusted with this circuit, which is refused")
    wanted, ideal = Plain(source).chances, Plain(circuit).chances
    for key in {*wanted, *ideal}:
        assert ideal[key] == pytest.approx(wanted[key], abs=1e-7)
    kept = [gate["start"] for gate in backend.report(LowerToSFQ(backend)(circuit)).gates]
    assert sorted(kept) == sorted(gate["start"] for gate in backend.report(circuit).gates)
    counts = (
        backend.run(circuit, shots=20_000, seed_simulator=seed, coupling="fast").result().data()["counts"]
    )
    assert sum(abs(counts.get(hex(key), 0) / 20_000 - chance) for key, chance in wanted.items()) < 0.2
