"""Compiling with cross-resonance gates, judged by playing the exported bitstreams on the full Hamiltonian."""

import io

import numpy as np
import pytest
from coupled_oracles import CLOCK, CONTROL, STRENGTH, TARGET, plain_pair
from oracles import QISKIT_1
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_unitary
from qiskit.transpiler import PassManager, TranspilerError

from qiskit_sfq import Chip, Coupler, LowerToSFQ, MemoryImage, MicrowaveBackend, SFQBackend, Transmon, compare

PAIR = [Transmon(*CONTROL), Transmon(*TARGET)]


@pytest.fixture(scope="module")
def pair():
    return SFQBackend(transmon=PAIR, clock_frequency=CLOCK, couplings={(0, 1): STRENGTH})


def layers(count, seed=0):
    circuit = QuantumCircuit(2)
    for layer in range(count):
        for qubit in (0, 1):
            circuit.unitary(random_unitary(2, seed=seed + 2 * layer + qubit), [qubit])
        circuit.cz(layer % 2, 1 - layer % 2)
    return circuit


def lowered(circuit, backend, level=2):
    return PassManager([LowerToSFQ(backend, optimization_level=level)]).run(circuit)


def infidelity(backend, circuit):
    """The played state against the ideal, after the last frames that the image records."""
    image = backend.export(circuit)
    state = plain_pair().play(list(image.bitstreams().values())).reshape(7, 7)[:2, :2]
    first, second = (np.exp([0, 1j * memory.frame]) for memory in image.qubits)
    return 1 - abs(np.vdot(Statevector(circuit).data, (state * np.outer(first, second)).T.ravel())) ** 2


@pytest.mark.parametrize("level", range(4))
def test_the_ideals_make_the_circuit_and_so_do_the_ticks(pair, level):
    source = layers(2, seed=10 * level)
    circuit = lowered(source, pair, level)
    assert set(circuit.count_ops()) == {"sfq", "sfq2"}
    ours, theirs = Operator(circuit).data, Operator(source).data
    np.testing.assert_allclose(ours, theirs * (np.vdot(theirs, ours) / 4 if QISKIT_1 else 1), atol=1e-8)
    totals = pair.report(circuit).circuit
    assert infidelity(pair, circuit) < min(totals["coherent_bound"], 4 * totals["coherent_error"], 0.01)


def test_the_gates_unitaries_add_no_schedules(pair):
    circuit = layers(4)
    circuit.h([0, 1])
    circuit.measure_all()
    counts = lowered(circuit, pair).count_ops()
    assert counts["sfq2"] == 4
    assert counts["sfq"] <= 2 * 2 * 5


def test_a_gates_row_is_the_error_of_its_ticks(pair):
    circuit = lowered(layers(1), pair)
    (instruction,) = (i for i in circuit.data if i.name == "sfq2")
    gate, control = instruction.operation, circuit.find_bit(instruction.qubits[0]).index
    (row,) = (row for row in pair.report(circuit).gates if row["target"] is not None)
    plain, states = plain_pair(), [0, 1, 7, 8]
    streams = [gate.schedule.bitstream if qubit == control else "" for qubit in (0, 1)]
    block = plain.play(streams, np.eye(49)[:, states])[states]
    energies = np.add.outer(plain.energies[:2, 0], plain.energies[0, :2]).ravel()
    before, after = (
        np.exp(2j * np.pi * energies * t / CLOCK) for t in (gate.start, gate.start + len(streams[control]))
    )
    block, ideal = after[:, None] * block / before, Operator(gate.to_matrix())
    ideal = (ideal.reverse_qargs() if control == 0 else ideal).data
    expected = 1 - (abs(np.vdot(ideal, block)) ** 2 + np.vdot(block, block).real) / 20
    assert row["infidelity"] == pytest.approx(expected, abs=1e-8)
    assert row["infidelity"] == pytest.approx(pair.two_qubit_gate(1, 0).error, abs=1e-8)
    assert (row["qubit"], row["bits"], row["kicks"]) == (control, 48, streams[control].count("1"))


def test_saving_or_transpiling_again_keeps_the_ticks(pair, tmp_path):
    circuit = transpile(random_circuit(2, 3, seed=4, measure=True).compose(layers(1), front=True), pair)
    qpy.dump(circuit, buffer := io.BytesIO())
    image = pair.export(circuit)
    for again in (
        qpy.load(io.BytesIO(buffer.getvalue()))[0],
        transpile(circuit, pair, initial_layout=[0, 1]),
    ):
        assert pair.export(again).bitstreams() == image.bitstreams()
    image.save(tmp_path / "image.json")
    assert MemoryImage.load(tmp_path / "image.json") == image
    paths = [path for path in image.save_readmemb(tmp_path / "mem") if path.name != "events.mem"]
    lines = [line for path in paths for line in path.read_text().split("\n")]
    totals = pair.report(circuit).circuit
    assert sum(len(line) for line in lines if not line.startswith("//")) == image.bits == totals["total_bits"]
    assert sum(bits.count("1") for bits in image.bitstreams().values()) == totals["kicks"]
    assert "sfq CR" in str(circuit.draw("text", fold=-1))


def test_a_folded_circuit_keeps_one_gate_for_each_cz(pair, backend):
    once = lowered(layers(1), pair)
    folded = once.compose(once.inverse()).compose(once, [1, 0])
    assert pair.report(folded).circuit["cz"] == 3
    assert infidelity(pair, folded) < 0.01
    assert Operator.from_circuit(transpile(once, backend)).equiv(once, atol=1e-8)


def test_the_causes_add_up():
    noisy = [Transmon(*qubit, t1=1e-4, t2=1e-4) for qubit in (CONTROL, TARGET)]
    backend = SFQBackend(
        transmon=noisy, clock_frequency=CLOCK, couplings={(0, 1): STRENGTH}, readout_error=1e-3
    )
    circuit = layers(2)
    circuit.measure_all()
    totals = backend.report(circuit).circuit
    causes = [totals[f"{name}_error"] for name in ("single_qubit", "two_qubit", "zz", "decay", "readout")]
    assert min(causes) > 0
    assert sum(causes) == pytest.approx(-np.log(totals["estimated_fidelity"]), rel=0.01)
    gate, properties = backend.two_qubit_gate(0, 1), backend.target["cz"][1, 0]
    assert properties.error == pytest.approx(gate.total_error, rel=0.3)
    assert gate.duration < properties.duration < 4 * gate.duration


def test_routing_avoids_a_pair_with_no_gate_and_names_it():
    couplers = [Coupler((0, 1), strength=0), Coupler((1, 2)), Coupler((0, 2), duration=1e-7, error=0.01)]
    backend = SFQBackend(chip=Chip([*PAIR, PAIR[0]], clock_frequency=CLOCK, couplers=couplers))
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    with pytest.warns(UserWarning, match=r"(?s)1 of 1 couplers have no two-qubit gate.*\(0, 1\)"):
        routed = transpile(circuit, backend, initial_layout=[0, 1], seed_transpiler=1)
    assert all(set(event["qubits"]) != {0, 1} for event in backend.report(routed).events)
    with pytest.raises(TranspilerError, match="qubits 0 and 1 have no two-qubit gate.*J"):
        backend.report(circuit)


def test_compare_is_like_for_like(pair):
    comparison = compare(layers(1), pair)
    assert "couplings are off for all three" in " ".join(comparison.notes)
    assert max(row["duration"] for row in comparison.rows) < pair.two_qubit_gate(0, 1).duration
    with pytest.raises(ValueError, match="no real two-qubit gate"):
        MicrowaveBackend(chip=pair.chip)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"clock_frequency": None}, "need a shared clock"),
        ({"couplings": {(0, 1): 2}}, "unit is Hz"),
        ({"couplings": {(0, 1): 4e8}}, "label"),
        ({"coupling_map": []}, "contradicts coupling_map"),
        ({"cz_error": 0.1}, "leave out cz_error"),
        ({"transmon": [PAIR[0]] * 2}, "frequenc"),
        ({"couplings": {(0, 1): 2e6, (1, 0): 3e6}}, "twice"),
    ],
)
def test_bad_couplings(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        SFQBackend(**({"transmon": PAIR, "clock_frequency": CLOCK, "couplings": {(0, 1): 2e6}} | arguments))


def test_stores_keep_their_order_around_control_flow(pair):
    loop, branch = QuantumCircuit(2, 2), QuantumCircuit(2, 2)
    loop.x([0, 1])
    with loop.for_loop(range(1)):
        loop.x(0)
        loop.store(loop.clbits[0], True)
    loop.store(loop.clbits[0], False)
    loop.measure(1, 1)
    go = branch.add_var("go", True)
    branch.x([0, 1])
    branch.measure(0, 0)
    with branch.if_test(go):
        branch.store(branch.clbits[1], branch.clbits[0])
    for circuit, expected in ((loop, "10"), (branch, "11")):
        assert pair.run(circuit, shots=100, seed_simulator=1).result().get_counts().get(expected, 0) > 95


def test_later_kicks_do_not_change_a_measurement(pair):
    early, last = QuantumCircuit(2, 1), QuantumCircuit(2, 1)
    train = pair.two_qubit_gate(0, 1)
    for circuit in (early, last):
        circuit.measure(1 - train.control, 0)
        if circuit is early:
            circuit.barrier()
        circuit.append(pair.bitstream_gate(train.schedule.bitstream, np.eye(2)), [train.control])
    assert pair.run(early, seed_simulator=1).result().get_counts() == {"0": 1024}
    assert [pair.report(c).events[0]["start"] for c in (early, last)] == pytest.approx([0, train.duration])


def test_a_coupled_backend_takes_its_own_tables(pair):
    tables = [pair.table(0), pair.table(1)]
    assert SFQBackend(transmon=PAIR, couplings={(0, 1): STRENGTH}, table=tables).chip == pair.chip


def test_a_loaded_circuit_can_be_inverted_once_it_is_transpiled_again(pair):
    qpy.dump(lowered(layers(1), pair), buffer := io.BytesIO())
    again = transpile(qpy.load(io.BytesIO(buffer.getvalue()))[0], pair, initial_layout=[0, 1])
    assert Operator(again.inverse()).equiv(layers(1).inverse(), atol=1e-8)
