"""Loops on one clock, judged by playing their exported ticks and against the circuit written out."""

import io
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from coupled_oracles import CLOCK
from plain_interpreter import Plain
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy
from qiskit.circuit import ForLoopOp
from qiskit.quantum_info import Statevector, random_unitary
from qiskit.transpiler import TranspilerError
from split_step import SplitStep

from qiskit_sfq import LowerToSFQ, SFQBackend, Transmon
from qiskit_sfq.transpiler.gates.text import DECOUPLING

QUBITS = [(4.85e9, -310e6, 7), (4.77e9, -310e6, 7), (4.90e9, -305e6, 7)]
CHAIN = {(0, 1): 2e6, (1, 2): 2e6}
KINDS = ["apart", "coupled", "zz kept"]


@cache
def chip(kind, **options):
    coupling = {} if kind == "apart" else {"couplings": CHAIN, "cancel_zz": kind == "coupled"}
    options = {"least_memory": True} | coupling | options
    return SFQBackend(transmon=[Transmon(*q) for q in QUBITS], clock_frequency=CLOCK, **options)


def lowered(circuit, backend, level=2):
    return LowerToSFQ(backend, optimization_level=level)(circuit)


def written_out(circuit):
    plain = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name == "for_loop":
            for _ in instruction.operation.params[0]:
                body = written_out(instruction.operation.blocks[0])
                plain.compose(body, instruction.qubits, instruction.clbits, inplace=True)
        else:
            plain.append(instruction)
    return plain


def looped(passes=3, pair=False, seed=0):
    """Qubit 2 waits outside in a superposition, and qubit 0 has a loop within the loop."""
    circuit, rng = QuantumCircuit(3), np.random.default_rng(seed)
    for qubit in range(3):
        circuit.unitary(random_unitary(2, seed=rng), [qubit])
    circuit.barrier()
    with circuit.for_loop(range(passes)):
        circuit.unitary(random_unitary(2, seed=rng), [1])
        if pair:
            circuit.cz(0, 1)
        with circuit.for_loop(range(2)):
            circuit.rx(0.7, 0)
    if pair:
        circuit.cz(1, 2)
    circuit.barrier()
    circuit.h(range(3))
    return circuit


def played_error(backend, circuit, source):
    image = backend.export(circuit)
    couplings = CHAIN if backend.chip.is_coupled else dict.fromkeys(CHAIN, 0.0)
    state = SplitStep(QUBITS, couplings, 2).play(list(image.bitstreams().values()))
    for memory in image.qubits:
        np.moveaxis(state, memory.qubit, 0)[1] *= np.exp(1j * memory.frame)
    return 1 - abs(np.vdot(Statevector(written_out(source)).data, state.T.ravel())) ** 2


def ticks(backend, circuit):
    return sorted((g["qubit"], g["start"], g["kicks"]) for g in backend.report(circuit).gates)


def through_qpy(circuit):
    qpy.dump(circuit, buffer := io.BytesIO())
    return qpy.load(io.BytesIO(buffer.getvalue()))[0]


def bodies(circuit):
    return [i.operation.blocks[0] for i in circuit.data if i.name in ("for_loop", "while_loop")]


@pytest.mark.parametrize(("kind", "level"), [("apart", 0), ("apart", 2), ("coupled", 1), ("zz kept", 3)])
def test_the_exported_ticks_make_the_circuit(kind, level):
    backend, source = chip(kind), looped(pair=kind == "coupled")
    circuit = lowered(source, backend, level)
    assert Statevector(written_out(circuit)).equiv(Statevector(written_out(source)))
    error = played_error(backend, circuit, source)
    assert error < (0.002 if kind == "apart" and level else 0.02)
    options = {} if kind == "apart" else {"coupling": "exact"}
    run = backend.run(circuit, fidelity=True, **options).result().data()["fidelity"]
    assert 1 - run == pytest.approx(error, abs=2e-4)
    # A frame that the report lost track of would show as an error near 1.
    assert 1 - backend.report(circuit).estimated_fidelity < 0.02


@pytest.mark.parametrize("kind", KINDS[:2])
def test_more_passes_need_no_more_words(kind):
    backend = chip(kind)
    few, many = (lowered(looped(passes), backend) for passes in (3, 10**6))
    assert bodies(few) == bodies(many)
    few, many = (backend.report(looped(passes)) for passes in (3, 40))
    assert few.circuit["stored_bits"] == pytest.approx(many.circuit["stored_bits"], rel=0.2)
    assert any("coherent errors repeat" in note for note in many.notes)


@pytest.mark.parametrize("kind", KINDS)
def test_lowering_again_changes_no_tick(kind):
    backend = chip(kind)
    circuit = lowered(looped(pair=kind == "coupled"), backend)
    for again in (lowered(circuit, backend, 1), through_qpy(circuit)):
        assert ticks(backend, again) == ticks(backend, circuit)


@pytest.mark.parametrize("kind", KINDS[:2])
@pytest.mark.parametrize("edit", ["written out", "more passes", "longer body", "put in a loop"])
def test_an_edited_loop_is_still_right(kind, edit):
    backend = chip(kind)
    circuit = lowered(looped(2), backend)
    place, loop = next((k, i) for k, i in enumerate(circuit.data) if i.name == "for_loop")
    body = loop.operation.blocks[0].copy()
    if edit == "written out":
        circuit = written_out(circuit)
    elif edit == "put in a loop":
        once, circuit = circuit, circuit.copy_empty_like()
        circuit.for_loop(range(2), None, once, circuit.qubits, [])
    else:
        if edit == "longer body":
            body.sx(0)
        circuit.data[place] = loop.replace(operation=ForLoopOp(range(3), None, body))
    assert played_error(backend, circuit, circuit) < 0.01


def test_only_qubits_whose_phase_counts_get_a_closing_block():
    circuit = QuantumCircuit(3, 1)
    circuit.reset(2)
    circuit.h(1)
    circuit.barrier()
    with circuit.while_loop((0, 0)):
        circuit.h(0)
        circuit.measure(0, 0)
    for kind in KINDS:
        loop = next(i for i in lowered(circuit, chip(kind)).data if i.name == "while_loop")
        body = loop.operation.blocks[0]
        outer = dict(zip(body.qubits, loop.qubits))
        closed = {outer[i.qubits[0]] for i in body.data if i.name == "sfq" and i.operation.stamp.rewinds}
        assert closed == {circuit.qubits[1]}


def with_unknown_length(shape):
    """Qubit 1 waits in |+> while qubit 0 decides how long the loop is, and so must end in 0."""
    coin, final = ClassicalRegister(1, "coin"), ClassicalRegister(3, "final")
    circuit = QuantumCircuit(QuantumRegister(3), coin, final)

    def toss():
        circuit.reset(0)
        circuit.ry(2.4, 0)
        circuit.measure(0, coin)

    circuit.h(1)
    circuit.barrier()
    if shape == "while":
        with circuit.while_loop((coin, 0)):
            toss()
    elif shape == "in a branch":
        toss()
        with circuit.if_test((coin, 1)), circuit.for_loop(range(3)):
            circuit.ry(0.4, 2)
    else:
        with circuit.for_loop(range(3)):
            toss()
            circuit.sx(2)
            with circuit.if_test((coin, 1)):
                getattr(circuit, shape)()
            circuit.t(2)
    circuit.barrier()
    circuit.h([1, 2])
    circuit.barrier()
    circuit.measure(range(3), final)
    return circuit


@pytest.mark.filterwarnings("ignore:What this run leaves out")
@pytest.mark.parametrize("kind", KINDS[:2])
@pytest.mark.parametrize("shape", ["while", "break_loop", "continue_loop", "in a branch"])
def test_a_waiting_qubit_keeps_its_phase_however_long_the_loop_is(kind, shape):
    backend, source = chip(kind), with_unknown_length(shape)
    circuit, shots = lowered(source, backend), 20_000
    counts = backend.run(circuit, shots=shots, seed_simulator=1).result().data()["counts"]
    wanted = Plain(source).chances
    assert sum(abs(counts.get(hex(key), 0) / shots - chance) for key, chance in wanted.items()) < 0.06
    assert ticks(backend, through_qpy(lowered(circuit, backend))) == ticks(backend, circuit)
    assert backend.report(circuit).estimated_fidelity > 0.99
    with pytest.raises(ValueError, match="while_loop" if shape == "while" else "if_else"):
        backend.export(circuit)


def test_a_qubit_outside_a_loop_is_decoupled():
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    circuit.barrier()
    with circuit.for_loop(range(3)):
        circuit.cz(0, 1)
        circuit.barrier(0, 1)
        circuit.cz(0, 1)
    ours, plain = (played_error(chip(k), lowered(circuit, chip(k)), circuit) for k in KINDS[1:])
    assert ours < plain / 5
    (body,) = bodies(lowered(circuit, chip("coupled")))
    flips = [i for i in body.data if i.name == "sfq" and i.operation.stamp.part == DECOUPLING]
    assert any(i.qubits[0] == circuit.qubits[2] and i.operation.schedule.kicks for i in flips)


@pytest.mark.parametrize("is_whole", [True, False])
def test_a_ramsey_fringe_is_as_if_written_out(is_whole):
    """The real qubit is 1 MHz off, so any time that a pass added would move the fringe."""
    backend = SFQBackend(
        transmon=Transmon(*QUBITS[0]), actual_transmon=Transmon(4.851e9, -310e6), clock_frequency=CLOCK
    )
    circuit = QuantumCircuit(1, 1)
    if is_whole:
        with circuit.for_loop(range(4)):
            circuit.reset(0)
            circuit.sx(0)
            circuit.delay(240, 0, unit="ns")
            circuit.sx(0)
            circuit.measure(0, 0)
    else:
        circuit.sx(0)
        with circuit.for_loop(range(4)):
            circuit.delay(60, 0, unit="ns")
        circuit.sx(0)
        circuit.measure(0, 0)
    assert len(bodies(lowered(circuit, backend))) == is_whole
    ours, plain = (
        backend.run(lowered(c, backend), shots=10**5, seed_simulator=1).result().get_counts()["1"] / 10**5
        for c in (circuit, written_out(circuit))
    )
    assert 0.3 < plain < 0.7
    assert ours == pytest.approx(plain, abs=0.04)


def test_a_users_bitstream_keeps_its_axis_on_every_pass():
    backend, circuit = chip("apart"), QuantumCircuit(3)
    gate = backend.bitstream_gate("10000000" * 20)
    circuit.h(0)
    with circuit.for_loop(range(4)):
        circuit.append(gate, [0])
    once = lowered(circuit, backend)
    assert played_error(backend, once, circuit) < 0.01
    assert ticks(backend, lowered(once, backend)) == ticks(backend, once)


@pytest.mark.parametrize(("name", "loops"), [("loop-by-passes", 3), ("loop", 1)])
def test_saved_loops_still_play(name, loops):
    """Release 0.2.0 wrote the first, with a loop for each pass."""
    with (Path(__file__).parents[2] / f"data/v3/{name}.qpy").open("rb") as file:
        (circuit,) = qpy.load(file)
    assert len(bodies(circuit)) == loops
    assert played_error(chip("apart"), circuit, circuit) < 0.002


def test_limits(monkeypatch):
    def delays(passes):
        circuit = QuantumCircuit(1)
        with circuit.for_loop(range(passes)):
            circuit.delay(5, 0, unit="ns")
        return circuit

    backend = chip("apart")
    monkeypatch.setattr("qiskit_sfq.transpiler.lowering.shaping.MAX_SPLIT_OPERATIONS", 10)
    assert backend.report(delays(10)).circuit["duration"] == pytest.approx(50e-9)
    with pytest.raises(TranspilerError, match="hold 11 operations"):
        backend.report(delays(11))
    with pytest.raises(TranspilerError, match="which is the limit on this clock"):
        lowered(looped(10**15), backend)
    monkeypatch.setattr("qiskit_sfq.program.passes.MAX_OPERATIONS", 10)
    assert SFQBackend().report(delays(10)).circuit["duration"] == pytest.approx(50e-9)


@pytest.mark.skipif(not hasattr(QuantumCircuit, "box"), reason="Qiskit 1 has no boxes")
def test_a_box_with_a_duration_holds_only_loops_of_known_length():
    fixed, endless = QuantumCircuit(1, 1), QuantumCircuit(1, 1)
    with fixed.box(duration=300, unit="ns"), fixed.if_test((0, 0)), fixed.for_loop(range(2)):
        fixed.sx(0)
    assert chip("apart").report(fixed).circuit["duration"] == pytest.approx(300e-9)
    with endless.box(duration=300, unit="ns"), endless.while_loop((0, 0)):
        endless.measure(0, 0)
    with pytest.raises(TranspilerError, match="while_loop in a box"):
        chip("apart").report(endless)


@pytest.mark.parametrize("passes", [1, 4])
def test_a_delay_in_a_loop_still_shows_zz(passes):
    """Qubit 1 waits in 1. A flip of it between two passes would echo the fringe away."""
    circuit = QuantumCircuit(2, 1)
    circuit.x(1)
    circuit.sx(0)
    circuit.barrier()
    with circuit.for_loop(range(passes)):
        circuit.delay(2000 // passes, 0, unit="ns")
    circuit.barrier()
    circuit.ry(np.pi / 2, 0)
    circuit.measure(0, 0)
    backend = chip("coupled")
    job = backend.run(lowered(circuit, backend, 1), coupling="fast", shots=100_000, seed_simulator=1)
    excited = job.result().data()["populations"][0][1]
    assert excited == pytest.approx((1 - np.sin(2 * np.pi * 51_719 * 2e-6)) / 2, abs=0.02)


@pytest.mark.parametrize(("kind", "level"), [("coupled", 0), ("coupled", 1), ("zz kept", 1)])
def test_a_qubit_with_no_zz_to_cancel_waits_out_a_loop_untouched(kind, level):
    circuit = QuantumCircuit(3)
    circuit.h(2)
    circuit.barrier()
    with circuit.for_loop(range(100)):
        circuit.reset(0)
    circuit.barrier()
    circuit.h(2)
    circuit.measure_all()
    backend = chip(kind)
    result = backend.run(lowered(circuit, backend, level), coupling="fast", seed_simulator=1).result()
    assert result.data()["populations"][2][1] < 1e-3


@pytest.mark.filterwarnings("ignore:What this run leaves out")
@pytest.mark.parametrize(("kind", "looping"), [("coupled", 0), ("zz kept", 0), ("zz kept", 1)])
def test_a_real_gate_joins_a_qubit_that_looped_to_one_that_did_not(kind, looping):
    source = QuantumCircuit(3)
    with source.for_loop(range(2)):
        source.rx(0.7, looping)
    source.h([1 - looping, 2])
    source.cz(0, 1)
    backend = chip(kind)
    circuit = lowered(source, backend)
    place, loop = next((k, i) for k, i in enumerate(circuit.data) if i.name == "for_loop")
    assert len(loop.qubits) == 1 or kind == "coupled"
    assert ticks(backend, through_qpy(circuit)) == ticks(backend, circuit)
    longer = lowered(source, backend)
    longer.data[place] = loop.replace(operation=ForLoopOp(range(3), None, loop.operation.blocks[0]))
    for played in (circuit, longer):
        error = played_error(backend, played, played)
        assert error < (0.002 if kind == "coupled" else 0.005)
        assert error / 4 < 1 - backend.report(played).estimated_fidelity < error * 4
        fast = (
            backend.run(played, fidelity=True, coupling="fast", seed_simulator=1).result().data()["fidelity"]
        )
        assert 1 - fast == pytest.approx(error, abs=3e-4)
