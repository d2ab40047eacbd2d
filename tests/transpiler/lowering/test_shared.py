"""Lowering on one clock, judged by playing the exported bitstreams tick by tick."""

import io
import pickle

import numpy as np
import pytest
from oracles import QISKIT_1, assert_same_counts, error, haar_blocks, sfq_gates, tick_by_tick
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RYGate
from qiskit.circuit.random import random_circuit
from qiskit.primitives import BackendEstimatorV2
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_unitary
from qiskit.transpiler import PassManager, TranspilerError
from qiskit_aer import AerSimulator

from qiskit_sfq import LowerToSFQ, MemoryImage, SFQBackend, Transmon, build_table, compare

QUBITS = [(4.77e9, -250e6), (4.85e9, -310e6), (5.031e9, -250e6)]


@pytest.fixture(scope="module")
def chip():
    return SFQBackend(transmon=[Transmon(*qubit) for qubit in QUBITS], clock_frequency=40e9)


def play(bitstream, qubit):
    frequency, anharmonicity = QUBITS[qubit]
    return tick_by_tick(bitstream, frequency=frequency, anharmonicity=anharmonicity)


def final_state(image):
    """The stand-in CZ flips the sign of |11> at the tick of its event."""
    streams, state = image.bitstreams(), np.zeros((7,) * len(image.qubits), complex)
    state.flat[0], done = 1, 0
    for name, pair, start in [*sorted(image.events, key=lambda event: event[2]), ("end", (), None)]:
        tick = len(streams[0]) if start is None else round(start * 40e9)
        for qubit, stream in streams.items():
            state = np.moveaxis(np.tensordot(play(stream[done:tick], qubit), state, (1, qubit)), 0, qubit)
        done = tick
        if name == "cz":
            state[tuple(1 if qubit in pair else slice(None) for qubit in streams)] *= -1
    for qubit in streams:
        turn = np.exp(2j * np.pi * QUBITS[qubit][0] * done / 40e9 * np.arange(7))
        state = np.moveaxis(np.moveaxis(state, qubit, -1) * turn, -1, qubit)
    return state


def infidelity(chip, circuit, source):
    state = final_state(chip.export(circuit))
    qubit_part = state[(slice(2),) * state.ndim].transpose().ravel()
    return 1 - abs(np.vdot(Statevector(source).data, qubit_part)) ** 2


def with_waits(seed, width=3):
    circuit, rng = QuantumCircuit(width), np.random.default_rng(seed)
    for instruction in random_circuit(width, 4, max_operands=min(width, 2), seed=seed).data:
        circuit.append(instruction.operation, [circuit.qubits[q._index] for q in instruction.qubits])
        if rng.random() < 0.4:
            circuit.delay(rng.uniform(0, 9), int(rng.integers(width)), unit="ns")
    return circuit


def lowered(circuit, backend, level=2):
    return PassManager([LowerToSFQ(backend, optimization_level=level)]).run(circuit)


def through_qpy(circuit):
    qpy.dump(circuit, buffer := io.BytesIO())
    return qpy.load(io.BytesIO(buffer.getvalue()))[0]


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("seed", range(2))
def test_the_bitstreams_make_the_circuit_and_are_what_run_plays(chip, level, seed):
    source = with_waits(seed)
    circuit = lowered(source, chip, level)
    assert set(circuit.count_ops()) <= {"sfq", "cz", "delay", "barrier"}
    ours, theirs = Operator(circuit).data, Operator(source).data
    np.testing.assert_allclose(ours, theirs * (np.vdot(theirs, ours) / 8 if QISKIT_1 else 1), atol=1e-8)
    totals = chip.report(circuit).circuit
    assert infidelity(chip, circuit, source) < min(totals["coherent_bound"], 5 * totals["coherent_error"])
    assert totals["coherent_error"] < 3e-5 * totals["gates"]
    played = np.abs(final_state(chip.export(circuit))) ** 2
    populations = [played.sum(axis=tuple({0, 1, 2} - {qubit})) for qubit in range(3)]
    np.testing.assert_allclose(chip.run(circuit).result().data()["populations"], populations, atol=1e-8)


def test_each_gates_error_is_that_of_its_ticks_at_its_start(chip):
    circuit = lowered(with_waits(3, width=1), chip)
    for gate, row in zip(sfq_gates(circuit), chip.report(circuit).gates, strict=True):
        ticks = gate.start, gate.start + gate.schedule.ticks
        before, after = (np.exp(2j * np.pi * 4.77e9 * tick / 40e9 * np.arange(7)) for tick in ticks)
        played = after[:, None] * play(gate.schedule.bitstream, 0) / before
        assert row["infidelity"] == pytest.approx(error(played, gate.to_matrix()), abs=1e-9)
        assert (row["start"], row["kicks"]) == (gate.start / 40e9, gate.schedule.bitstream.count("1"))


@pytest.mark.parametrize("level", range(4))
def test_a_block_is_two_schedules_or_three_where_its_z_is_not_carried(chip, level):
    names = " ".join(i.name for i in lowered(haar_blocks(20), chip, level).data)
    assert "sfq sfq sfq" not in names
    unmeasured = QuantumCircuit(2)
    unmeasured.unitary(random_unitary(2, seed=1), [0])
    unmeasured.cz(0, 1)
    unmeasured.rz(0.3, 0)
    assert lowered(unmeasured, chip, level).count_ops()["sfq"] <= 3


CHANGES = {
    "composed": lambda c: with_waits(9).compose(c),
    "repeated": lambda c: c.compose(c),
    "inverted": lambda c: c.inverse(),
    "folded": lambda c: c.compose(c.inverse()).compose(c),
    "powered": lambda c: c.repeat(2),
    "moved": lambda c: QuantumCircuit(3).compose(c, [2, 0, 1]),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_circuit_is_lowered_again_from_its_ideals(chip, change):
    changed = CHANGES[change](lowered(with_waits(4), chip))
    assert infidelity(chip, changed, changed) < 3e-3


def test_lowering_again_or_saving_changes_nothing(chip):
    circuit = transpile(with_waits(5), chip, optimization_level=3)
    expected = chip.export(circuit)
    assert [g.start / 40e9 for g in sfq_gates(circuit)] == [g["start"] for g in chip.report(circuit).gates]
    for again in (through_qpy(circuit), pickle.loads(pickle.dumps(circuit)), transpile(circuit, chip)):
        assert chip.export(again).bitstreams() == expected.bitstreams()
    assert pickle.loads(pickle.dumps(chip)).export(circuit) == expected


def test_circuits_move_between_locked_and_shared_clocks(chip, backend):
    source = with_waits(6)
    assert infidelity(chip, lowered(source, backend), source) < 2e-3
    with pytest.raises(TranspilerError, match="another device"):
        backend.run(lowered(source, chip))
    assert backend.report(transpile(lowered(source, chip), backend)).estimated_fidelity > 0.999


@pytest.mark.parametrize("wait", [0, 1, 3, 1234])
@pytest.mark.parametrize("rotated", [False, True])
def test_a_users_bitstream_keeps_its_axis(chip, wait, rotated):
    bits = chip.table().lookup(1.0).bitstream
    gate = chip.bitstream_gate(bits)
    source = QuantumCircuit(1)
    if rotated:
        source.u(0.4, 0.2, 1.0, 0)
    source.delay(wait, 0)
    for _ in range(2):
        source.append(gate, [0])
    source.h(0)
    circuit = transpile(source, chip)
    assert chip.export(circuit).bitstreams()[0].count(bits) == 2
    np.testing.assert_allclose(Operator(lowered(source, chip)).data, Operator(source).data, atol=1e-8)
    once = lowered(source, chip)
    for ours in (source, through_qpy(once), once.compose(once)):
        assert infidelity(chip, ours, ours) < 2e-3


def test_a_bitstream_from_tick_0_is_played_as_given_and_needs_no_table():
    backend, circuit = SFQBackend(transmon=Transmon(4.61e9), clock_frequency=40e9), QuantumCircuit(1, 1)
    circuit.append(backend.bitstream_gate("10000000010", RYGate(0.06)), [0])
    circuit.measure(0, 0)
    assert backend.export(circuit).bitstreams() == {0: "10000000010"}
    assert not backend._controls.tables


def dynamic():
    circuit = QuantumCircuit(3, 3)
    circuit.h([0, 1, 2])
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.rz(0.9, 1)
        circuit.delay(7, 1, unit="ns")
    with otherwise:
        circuit.rx(0.3, 1)
    with circuit.for_loop(range(3)):
        circuit.ry(0.2, 1)
        with circuit.if_test((0, 0)):
            circuit.rz(0.3, 1)
    with circuit.switch(circuit.clbits[0]) as case, case(1):
        circuit.cz(1, 2)
    circuit.barrier()
    circuit.h([1, 2])
    circuit.measure([1, 2], [1, 2])
    return circuit


@pytest.mark.parametrize("level", [None, 0, 3])
def test_branches_and_loops_keep_every_qubits_phase(chip, level):
    expected = AerSimulator().run(dynamic(), shots=50_000, seed_simulator=1).result().get_counts()
    circuit = dynamic() if level is None else transpile(dynamic(), chip, optimization_level=level)
    result = chip.run(circuit, shots=50_000, seed_simulator=1, fidelity=True).result()
    assert_same_counts(result.get_counts(), expected, 0.002)
    assert result.data()["fidelity"] > 0.997


def test_the_estimator_adds_its_basis_changes_in_phase(chip):
    angle, circuit = Parameter("angle"), QuantumCircuit(3)
    circuit.ry(angle, 0)
    circuit.rz(0.7, 0)
    circuit.cx(0, 1)
    observable = SparsePauliOp(["IXX", "IYX"], [1, 0.5])
    expected = Statevector(circuit.assign_parameters([1.1])).expectation_value(observable).real
    estimator = BackendEstimatorV2(backend=chip, options={"default_precision": 0.005, "seed_simulator": 1})
    pubs = [(transpile(circuit, chip), observable, [1.1])]
    pubs.append((transpile(circuit.assign_parameters([1.1]), chip), observable))
    for result in estimator.run(pubs).result():
        assert result.data.evs == pytest.approx(expected, abs=0.025)


def test_the_image_has_every_qubit_and_is_the_size_reported(chip, tmp_path):
    circuit = QuantumCircuit(3)
    circuit.compose(with_waits(7, width=2), [0, 2], inplace=True)
    image, totals = chip.export(circuit), chip.report(circuit).circuit
    image.save(tmp_path / "image.json")
    assert MemoryImage.load(tmp_path / "image.json") == image
    streams = image.bitstreams()
    assert [len(streams[qubit]) for qubit in range(3)] == [round(totals["duration"] * 40e9)] * 3
    assert sum(stream.count("1") for stream in streams.values()) == totals["kicks"]
    paths = [path for path in image.save_readmemb(tmp_path / "mem") if path.name != "events.mem"]
    lines = [line for path in paths for line in path.read_text().split("\n")]
    assert sum(len(line) for line in lines if not line.startswith("//")) == image.bits == totals["total_bits"]
    assert totals["constant_bits"] >= 2 * 24


def test_a_bad_band_is_named_and_compare_works(chip):
    backend = SFQBackend(transmon=Transmon(5.031e9), clock_frequency=40e9)
    circuit = QuantumCircuit(1)
    circuit.x(0)
    assert any("Warning for qubit 0" in note for note in backend.report(circuit).notes)
    bare, ramps, _ = compare(1.0, chip).rows
    assert ramps["error"] < min(1e-4, bare["error"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"clock_frequency": 40}, "unit is Hz"),
        ({"clock_frequency": 12e9}, "2.4 ticks"),
        ({"clock_frequency": 41e9, "clock_multiple": 8}, "contradicts clock_multiple"),
        ({"clock_frequency": 40e9, "table": build_table()}, "locked clock"),
    ],
)
def test_bad_clocks(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        SFQBackend(**arguments)
