"""One account of time, the same in run, report and export."""

import numpy as np
import pytest
from oracles import tick_by_tick
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Statevector

from qiskit_sfq import SFQBackend, Transmon, compare

needs_boxes = pytest.mark.skipif(not hasattr(QuantumCircuit, "box"), reason="Qiskit 1 has no box")
DECAYING = SFQBackend(transmon=Transmon(t1=100e-6))
SLOW_READOUT = SFQBackend(measure_duration=1e-6)


def excited(backend, circuit):
    return backend.run(circuit, shots=1, seed_simulator=1).result().data()["populations"][0][1]


@needs_boxes
@pytest.mark.parametrize("clock", [None, 41e9])
def test_a_box_lasts_its_duration(clock):
    backend, circuit = SFQBackend(transmon=Transmon(t1=100e-6), clock_frequency=clock), QuantumCircuit(1)
    with circuit.box(duration=100, unit="us"):
        circuit.x(0)
    for ours in (circuit, transpile(circuit, backend)):
        assert backend.report(ours).circuit["duration"] == pytest.approx(100e-6)
        assert len(backend.export(ours).bitstreams()[0]) == round(100e-6 / backend.dt)
        assert excited(backend, ours) == pytest.approx(np.exp(-1), abs=1e-3)


@needs_boxes
def test_a_box_that_is_too_short_is_refused(backend):
    circuit = QuantumCircuit(1)
    with circuit.box(duration=5, unit="ns"):
        circuit.x(0)
    for route in (backend.run, backend.report, backend.export):
        with pytest.raises(ValueError, match="box has a duration of 5e-09 s"):
            route(circuit)


@pytest.mark.parametrize("place", ["bit", "variable", "branch"])
def test_a_copied_outcome_is_known_only_after_its_measurement(place):
    circuit = QuantumCircuit(3, 2)
    circuit.measure(0, 0)
    copy = circuit.add_var("copy", False) if place == "variable" else expr.lift(circuit.clbits[1])
    if place == "branch":
        with circuit.if_test((0, 1)):
            circuit.store(copy, True)
            circuit.z(2)
    else:
        circuit.store(copy, circuit.clbits[0])
    with circuit.if_test(copy):
        circuit.x(1)
    assert SLOW_READOUT.report(circuit).gates[-1]["start"] == pytest.approx(1e-6)


def test_a_variable_does_not_wait_for_outcomes_that_it_never_held():
    circuit = QuantumCircuit(2, 1)
    flag = circuit.add_var("flag", True)
    circuit.measure(0, 0)
    with circuit.if_test(flag):
        circuit.x(1)
    assert SLOW_READOUT.report(circuit).gates[0]["start"] == 0


def test_a_wait_before_a_branch_is_counted_once():
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    circuit.delay(1, 0, unit="us")
    plain = DECAYING.report(circuit).circuit["idle_error"]
    with circuit.if_test((0, 1)) as otherwise:
        circuit.rx(0.1, 0)
    with otherwise:
        circuit.ry(0.1, 0)
    assert DECAYING.report(circuit).circuit["idle_error"] == pytest.approx(plain, rel=0.01)


def test_compare_reads_ticks_as_those_of_the_sfq_backend():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(40_000, 0)
    for ours in (circuit, transpile(circuit, DECAYING)):
        assert [row["duration"] for row in compare(ours, DECAYING).rows] == pytest.approx(
            [1.021e-6] * 3, rel=2e-3
        )


def test_run_plays_the_ticks_that_free_z_rotations_have_moved(backend):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(100)):
        circuit.sx(0)
        circuit.s(0)
    ours = transpile(circuit, backend)
    played = np.abs(tick_by_tick(backend.export(ours).bitstreams()[0])[:, 0]) ** 2
    assert played[2:].sum() == pytest.approx(1.7e-5, rel=0.05)
    np.testing.assert_allclose(backend.run(ours).result().data()["populations"][0], played, atol=1e-9)


def test_a_bitstream_that_ends_in_a_kick_takes_another_period_when_it_is_moved(backend):
    circuit = QuantumCircuit(1)
    circuit.s(0)
    for _ in range(2):
        circuit.append(backend.bitstream_gate("10000001"), [0])
    stream = backend.export(circuit).bitstreams()[0]
    assert stream == "0000001000000100" * 2
    assert backend.report(circuit).circuit["duration"] == pytest.approx(32 / 40e9)
    populations = backend.run(circuit).result().data()["populations"][0]
    np.testing.assert_allclose(populations, np.abs(tick_by_tick(stream)[:, 0]) ** 2, atol=1e-10)


def test_the_image_records_the_last_frame(backend, tmp_path):
    circuit = QuantumCircuit(1)
    circuit.h(0)
    image = backend.export(circuit)
    state = tick_by_tick(image.bitstreams()[0])[:2, 0] * np.exp([0, 1j * image.qubits[0].frame])
    assert abs(np.vdot(Statevector(circuit).data, state)) == pytest.approx(1, abs=1e-4)
    assert "last frame" in image.save_bitstreams(tmp_path)[0].read_text()


@pytest.mark.parametrize("passes", [10**9, 2**62])
def test_the_limit_on_operations_holds_on_every_route(backend, passes):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(passes)):
        circuit.x(0)
    for route in (backend.run, backend.report, backend.export):
        with pytest.raises(ValueError, match="10,000,000"):
            route(circuit)
    with pytest.raises(Exception, match="limit"):
        SFQBackend(clock_frequency=40e9).report(circuit)


def holds(backend, condition):
    """Whether a condition on a three-bit register that holds 5 is true."""
    circuit = QuantumCircuit(1, 3)
    circuit.store(circuit.cregs[0], expr.lift(5, types.Uint(3)))
    with circuit.if_test(condition(circuit.cregs[0])):
        circuit.x(0)
    return excited(backend, circuit) > 0.5


def test_expressions_follow_their_types(backend):
    assert not holds(backend, expr.logic_not)
    assert holds(backend, lambda c: expr.equal(expr.shift_left(c, 1), 2))
    assert holds(backend, lambda c: expr.equal(expr.bit_not(c), 2))
    assert holds(backend, lambda c: expr.bit_not(expr.index(c, 1)))
    assert not holds(backend, lambda c: expr.bit_not(expr.index(c, 0)))


@needs_boxes
def test_durations_compare_by_their_length(backend):
    from qiskit.circuit import Duration

    assert holds(backend, lambda _: expr.equal(Duration.ns(1000), Duration.us(1)))
    assert holds(backend, lambda _: expr.equal(expr.mul(Duration.us(0.1), 3), Duration.ns(300)))
    assert holds(backend, lambda _: expr.less(Duration.ns(900), Duration.us(1)))
    assert holds(backend, lambda c: expr.equal(expr.add(c, 4), 1))
    with pytest.raises(ValueError, match="divides by zero"):
        holds(backend, lambda c: expr.equal(expr.div(c, 0), 1))


@needs_boxes
def test_a_box_may_hold_delays_that_are_each_rounded_up(backend):
    circuit = QuantumCircuit(1)
    with circuit.box(duration=1000):
        for _ in range(10):
            circuit.delay(100, 0)
    assert backend.report(circuit).circuit["duration"] == pytest.approx(10 * 104 / 40e9)
