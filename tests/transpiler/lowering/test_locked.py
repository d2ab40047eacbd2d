import numpy as np
import pytest
from oracles import QISKIT_1, assert_playable, error, haar_blocks, sfq_gates, tick_by_tick
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import PassManager, TranspilerError
from qiskit.transpiler.preset_passmanagers import generate_preset_pass_manager

from qiskit_sfq import LowerToSFQ, SFQBackend, Transmon


def lowered(circuit, backend, level):
    return PassManager([LowerToSFQ(backend, optimization_level=level)]).run(circuit)


def assert_equal(ours, source):
    ours, source = Operator.from_circuit(ours).data, Operator(source).data
    # Qiskit 1.3 loses the global phase when it translates crx or rzx.
    phase = np.vdot(source, ours) / len(source) if QISKIT_1 else 1
    np.testing.assert_allclose(ours, phase * source, atol=1e-9)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("seed", range(5))
def test_random_circuits_are_playable_and_exactly_equal(backend, level, seed):
    circuit = random_circuit(3, 6, max_operands=3, seed=seed)
    for ours in (generate_preset_pass_manager(level, backend).run(circuit), lowered(circuit, backend, level)):
        assert_playable(ours)
        assert Operator.from_circuit(ours).equiv(circuit, atol=1e-9)
        for gate in sfq_gates(ours)[:12]:
            assert error(tick_by_tick(gate.schedule.bitstream), gate.to_matrix()) < 4e-5
    assert_equal(lowered(circuit, backend, level), circuit)


@pytest.mark.parametrize("multiple", [3, 4, 5, 6, 12, 16])
@pytest.mark.parametrize("level", [0, 2, 3])
def test_other_clocks(multiple, level):
    backend, circuit = SFQBackend(clock_multiple=multiple), random_circuit(2, 12, seed=multiple)
    circuit.rx(-0.4, 0)
    ours = lowered(circuit, backend, level)
    assert_playable(ours, multiple)
    assert_equal(ours, circuit)
    for gate in sfq_gates(ours):
        played = tick_by_tick(gate.schedule.bitstream, multiple * 5e9)
        assert error(played, gate.to_matrix()) < max(3 * backend.table().worst_error, 1e-4)


@pytest.mark.parametrize("name", ["rx", "ry"])
@pytest.mark.parametrize(
    "angle", [0.3, -0.3, 1e-3, np.pi, -np.pi, 4.0, 7.0, -20.0, 3 * np.pi, 0, 1e-12, 2 * np.pi]
)
def test_a_lone_rotation_is_the_tables_schedule(backend, name, angle):
    circuit = QuantumCircuit(1)
    getattr(circuit, name)(angle, 0)
    is_identity = abs(np.sin(angle / 2)) < 1e-9
    routes = [lowered(circuit, backend, 2)] + [
        transpile(circuit, backend, optimization_level=n) for n in range(1 if is_identity else 3)
    ]
    for ours in routes:
        assert dict(ours.count_ops()) == {"sfq": 1}
        assert Operator(ours).equiv(circuit, atol=1e-10)
        assert backend.report(ours).gates[0]["infidelity"] == pytest.approx(
            backend.table().error(angle), abs=1e-12
        )


def test_level_0_plays_each_rotation_once_and_merges_none(backend):
    circuit = QuantumCircuit(1)
    for angle in (0.5, -0.5, 0.0):
        circuit.rx(angle, 0)
        circuit.t(0)
        circuit.ry(angle, 0)
    ours = transpile(circuit, backend, optimization_level=0)
    assert ours.count_ops()["sfq"] == 6
    assert_equal(ours, circuit)


def test_tiny_rotations_stay_as_empty_schedules_and_are_counted(backend):
    for name in ("rx", "rz"):
        circuit = QuantumCircuit(1)
        getattr(circuit, name)(0.002, 0)
        (gate,) = backend.report(transpile(circuit, backend)).gates
        assert (gate["bits"], gate["duration"]) == (0, 0)
        assert gate["infidelity"] == pytest.approx(0.002**2 / 6, rel=1e-5)


@pytest.mark.parametrize("level", range(4))
def test_z_is_free_on_the_clock_played_off_it_and_erased_by_measurement(backend, level):
    def operations(angle, measured):
        circuit = QuantumCircuit(2, 1)
        circuit.rz(angle, 0)
        circuit.cz(0, 1)
        circuit.delay(8, 0)
        if measured:
            circuit.measure(0, 0)
        return lowered(circuit, backend, level).count_ops()

    assert operations(3 * np.pi / 4, False) == {"rz": 1, "cz": 1, "barrier": 1, "delay": 1}
    assert operations(0.3, False)["sfq"] == 3
    assert operations(0.3, True) == {"measure": 1, "cz": 1, "barrier": 1, "delay": 1}


def test_a_z_left_after_a_cz_goes_back_into_the_last_block(backend):
    circuit = QuantumCircuit(2)
    circuit.unitary(random_unitary(2, seed=1), [0])
    circuit.cz(0, 1)
    circuit.rz(0.3, 0)
    ours = lowered(circuit, backend, 2)
    assert ours.count_ops()["sfq"] == 3
    assert_equal(ours, circuit)


def block_figures(backend, level, count=300):
    ours = transpile(haar_blocks(count, seed=1000), backend, optimization_level=level)
    blocks, played, ideal = [], np.eye(7), np.eye(2)
    for instruction in ours.data:
        if instruction.name == "sfq":
            schedule = instruction.operation.schedule
            played = tick_by_tick(schedule.bitstream, schedule.clock_frequency) @ played
            ideal = instruction.operation.to_matrix() @ ideal
        elif instruction.name == "barrier":
            blocks.append(error(played, ideal))
            played, ideal = np.eye(7), np.eye(2)
    assert "sfq sfq sfq" not in " ".join(instruction.name for instruction in ours.data)
    totals = backend.report(ours).circuit
    assert np.mean(blocks) == pytest.approx(totals["coherent_error"] / count, rel=0.2)
    return max(np.mean(blocks), totals["coherent_error"] / count), totals["duration"] / count


def test_targets_on_random_blocks(backend):
    assert block_figures(backend, 2)[0] <= 2e-5
    mean_error, duration = block_figures(backend, 3)
    assert mean_error <= 5e-6
    assert duration <= 15e-9
    for alphabet in (None, "paper"):
        assert block_figures(SFQBackend(clock_multiple=4, alphabet=alphabet), 3)[0] < 1.5e-5


def test_a_short_t1_buys_shorter_gates_and_a_better_total(backend):
    decaying, circuit = SFQBackend(transmon=Transmon(t1=10e-6)), haar_blocks(60)
    aware, unaware = (
        decaying.report(transpile(circuit, b, optimization_level=3)).circuit for b in (decaying, backend)
    )
    assert aware["duration"] < 0.95 * unaware["duration"]
    assert aware["coherent_error"] > unaware["coherent_error"]
    assert aware["estimated_fidelity"] > unaware["estimated_fidelity"]


def test_level_3_gains_in_simulated_fidelity(backend):
    circuits = [random_circuit(4, 12, seed=seed, measure=True) for seed in range(4)]
    loss = {
        level: sum(
            1
            - backend.run(transpile(c, backend, optimization_level=level), fidelity=True)
            .result()
            .data()["fidelity"]
            for c in circuits
        )
        for level in (2, 3)
    }
    assert loss[3] < 0.7 * loss[2]


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("name", ["rx", "rz", "p"])
@pytest.mark.parametrize("angle", [np.nan, np.inf])
def test_angles_that_are_not_finite(backend, level, name, angle):
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    getattr(circuit, name)(angle, 0)
    circuit.h(0)
    circuit.measure(0, 0)
    with pytest.raises(TranspilerError, match="finite|NaN"):
        transpile(circuit, backend, optimization_level=level)
    with pytest.raises(TranspilerError, match="not finite"):
        backend.run(circuit)


def test_drawing(backend):
    circuit = QuantumCircuit(1)
    circuit.rx(-0.5, 0)
    assert "┤ sfq RX(-0.500) ├" in str(transpile(circuit, backend).draw("text"))
