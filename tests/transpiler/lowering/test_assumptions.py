"""Circuits whose ZZ must stay cancelled through branches, edits, padding and loops, by their played ticks."""

from functools import cache

import numpy as np
import pytest
from coupled_oracles import CLOCK
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import pauli_twirl_2q_gates
from qiskit.circuit.library import XGate
from qiskit.quantum_info import Statevector
from qiskit.transpiler import PassManager, passes
from split_step import SplitStep

from qiskit_sfq import LowerToSFQ, SFQBackend, Transmon
from qiskit_sfq.analysis.layers import layered_circuit

QUBITS = [(4.85e9, -310e6, 7), (4.77e9, -310e6, 7), (4.90e9, -305e6, 7)]
CHAIN = {(0, 1): 2e6, (1, 2): 2e6}


@cache
def chain(is_coupled=True, **options):
    coupling = {"couplings": CHAIN} if is_coupled else {}
    return SFQBackend(transmon=[Transmon(*q) for q in QUBITS], clock_frequency=CLOCK, **coupling, **options)


def lowered(circuit, backend=None, level=1):
    return LowerToSFQ(backend or chain(), optimization_level=level)(circuit)


def played_error(circuit, source, backend=None):
    backend = backend or chain()
    image = backend.export(circuit)
    couplings = CHAIN if backend.chip.is_coupled else dict.fromkeys(CHAIN, 0.0)
    state = SplitStep(QUBITS, couplings, 2).play(list(image.bitstreams().values()))
    for memory in image.qubits:
        np.moveaxis(state, memory.qubit, 0)[1] *= np.exp(1j * memory.frame)
    return 1 - abs(np.vdot(Statevector(source).data, state.T.ravel())) ** 2


def body(joins=True):
    circuit = QuantumCircuit(3)
    for _ in range(8):
        circuit.h(0)
        circuit.cx(0, 1)
        circuit.barrier(0, 1)
    if joins:
        circuit.barrier()
        circuit.cz(1, 2)
    return circuit


@pytest.mark.parametrize("joins", [True, False])
@pytest.mark.parametrize("is_lowered", [True, False])
def test_a_circuit_is_lowered_again_behind_a_gate_that_it_did_not_expect(is_lowered, joins):
    first = QuantumCircuit(3)
    first.h(2)
    composed = (lowered(first) if is_lowered else first).compose(lowered(body(joins)))
    for circuit in (composed, lowered(composed)):
        assert played_error(circuit, first.compose(body(joins))) < 4e-3


def test_an_added_wait_is_decoupled_but_last_measurements_change_no_tick():
    backend, source = chain(measure_duration=2e-6), QuantumCircuit(3)
    source.h([0, 1])
    waiting = lowered(source, backend)
    measured = waiting.measure_all(inplace=False)
    for qubit, bits in backend.export(waiting).bitstreams().items():
        assert backend.export(measured).bitstreams()[qubit].startswith(bits)
    waiting.barrier()
    waiting.reset(2)
    waiting.barrier()
    assert played_error(waiting, source, backend) < 1e-3


def test_an_inverse_keeps_its_level():
    source = layered_circuit((0, 1, 2), 4, 1)
    inverse = lowered(source).inverse()
    assert played_error(inverse, source.inverse()) < 3e-3
    assert played_error(inverse.inverse(), source) < 3e-3


def test_a_lowered_circuit_can_be_opened_and_twirled():
    source = layered_circuit((0, 1, 2), 4, 1)
    opened = lowered(source).decompose("sfq2")
    twirled = pauli_twirl_2q_gates(opened, seed=1)
    assert twirled.size() == opened.size() + 4 * 4
    assert played_error(lowered(twirled), source) < 3e-3


@pytest.mark.parametrize("cancels", [True, False])
def test_transpiling_again_follows_the_backend(cancels):
    source = layered_circuit((0, 1, 2), 4, 1)
    again = lowered(lowered(source, chain(cancel_zz=not cancels)), chain(cancel_zz=cancels))
    assert {i.operation.stamp.cancels_zz for i in again.data if i.name == "sfq"} == {cancels}
    assert (chain().report(again).circuit["zz_error"] < 1e-3) == cancels


def test_a_circuit_for_any_input_is_right_on_a_superposition():
    start = QuantumCircuit(3)
    start.h([1, 2])
    errors = []
    for any_input in (True, False):
        image = chain(any_input=any_input).export(lowered(body(), chain(any_input=any_input)))
        plain = SplitStep(QUBITS, CHAIN, 2)
        state = plain.play(list(image.bitstreams().values()), Statevector(start).data.reshape(2, 2, 2).T)
        for memory in image.qubits:
            np.moveaxis(state, memory.qubit, 0)[1] *= np.exp(1j * memory.frame)
        errors.append(1 - abs(np.vdot(Statevector(start.compose(body())).data, state.T.ravel())) ** 2)
    assert errors[0] < 4e-3 < 0.03 < errors[1]


@pytest.mark.parametrize("method", ["alap", "asap"])
def test_a_schedulers_padding_is_dropped(method):
    source = layered_circuit((0, 1, 2), 8, 1)
    options = {"initial_layout": [0, 1, 2], "seed_transpiler": 1}
    padded = transpile(source, chain(), scheduling_method=method, **options)
    assert "delay" in padded.count_ops()
    assert "delay" not in transpile(padded, chain(), **options).count_ops()
    assert played_error(lowered(source).compose(padded), source.compose(source)) < 1e-2
    assert (
        chain().export(padded).bitstreams()
        == chain().export(transpile(source, chain(), **options)).bitstreams()
    )


def test_only_padding_is_dropped():
    target, circuit = chain().target, lowered(layered_circuit((0, 1, 2), 2, 1))
    length = chain().report(circuit).circuit["duration"]

    def grows(changed):
        return chain().report(changed).circuit["duration"] > length

    def padded(source, padding):
        return PassManager([passes.ALAPScheduleAnalysis(target=target), padding]).run(source)

    waiting = circuit.copy()
    waiting.delay(40_000, 0)
    assert not grows(padded(circuit, passes.PadDelay(target=target)))
    assert grows(waiting) and grows(padded(waiting, passes.PadDelay(target=target)))
    assert grows(padded(circuit, passes.PadDynamicalDecoupling(target=target, dd_sequence=[XGate()] * 2)))
    timed = layered_circuit((0, 1, 2), 2, 1)
    timed.delay(10, 2, "ns")
    timed.cz(0, 1)
    scheduled = transpile(timed, chain(), scheduling_method="alap", initial_layout=[0, 1, 2])
    assert any("Delays" in note for note in chain().report(scheduled).notes)


@pytest.mark.parametrize("is_timed", [False, True])
def test_a_branch_that_is_not_taken_is_decoupled(is_timed):
    circuit = QuantumCircuit(2, 1)
    circuit.h([0, 1])
    if is_timed:
        circuit.delay(10, 0, "ns")
    with circuit.if_test((0, 1)):
        for _ in range(20):
            circuit.cz(0, 1)
    circuit.h([0, 1])
    job = chain().run(lowered(circuit), fidelity=True, coupling="exact", seed_simulator=1)
    assert job.result().data()["fidelity"] > 0.999


def loop_of(gate, passes, is_written_out=False):
    circuit, one = QuantumCircuit(3), QuantumCircuit(3)
    circuit.h([0, 1])
    one.rz(0.1, 0) if gate == "rz" else one.cz(0, 1)
    if is_written_out:
        for _ in range(passes):
            circuit.compose(one, inplace=True)
    else:
        circuit.for_loop(range(passes), None, one, range(3), [])
    return circuit


@pytest.mark.parametrize("gate", ["rz", "cz"])
def test_a_loop_that_does_not_measure_is_played_as_if_written_out(gate):
    backend = chain(gate == "cz")
    looped, plain = (backend.export(lowered(loop_of(gate, 100, flat), backend)) for flat in (False, True))
    assert looped.bitstreams() == plain.bitstreams()
    least = chain(gate == "cz", least_memory=True)
    assert "for_loop" in lowered(loop_of(gate, 100), least).count_ops()


def test_a_long_loop_repeats_a_group_of_passes(monkeypatch):
    monkeypatch.setattr("qiskit_sfq.transpiler.lowering.writing_out.MAX_WRITTEN_OUT", 30)
    circuit = lowered(loop_of("rz", 100), chain(False))
    assert [i.operation.params[0] for i in circuit.data if i.name == "for_loop"] == [range(3)]
    assert played_error(circuit, loop_of("rz", 100, True), chain(False)) < 2e-4


def test_a_last_measurement_is_moved_only_once():
    source = QuantumCircuit(3, 1)
    source.h(range(3))
    source.cz(0, 1)
    source.measure(0, 0)
    once = lowered(source)
    assert lowered(once) == once
    assert once.count_ops()["barrier"] == 1
