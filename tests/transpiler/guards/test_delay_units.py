"""A delay or a box lasts the same number of seconds, whatever happens to its circuit."""

import io

import numpy as np
import pytest
from oracles import QISKIT_1
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import CircuitError, Parameter
from qiskit.circuit.classical import expr
from qiskit.transpiler import PassManager, TranspilerError
from qiskit.transpiler.preset_passmanagers import generate_preset_pass_manager

from qiskit_sfq import LowerToSFQ, MicrowaveBackend, SFQBackend, Transmon, compare

LINE = [(0, 1), (1, 2)]
FAST, SLOW = SFQBackend(coupling_map=LINE), SFQBackend(coupling_map=LINE, clock_multiple=4)
MICROWAVE = MicrowaveBackend(coupling_map=LINE)
# The gates around a wait take a few hundred ns at most, and a wrong unit is a factor of two at least.
WAIT = pytest.approx(100e-6, abs=1e-6)
qiskit_2 = pytest.mark.skipif(
    QISKIT_1, reason="Qiskit 1 has no box, no Duration, and drops the Target on dt="
)


def through_qpy(circuit):
    qpy.dump(circuit, buffer := io.BytesIO())
    return qpy.load(io.BytesIO(buffer.getvalue()))[0]


def binds_delays_after_qpy():
    """Qiskit 2.4 cannot, whatever the backend."""
    try:
        through_qpy(waiting(Parameter("length"))).assign_parameters([1])
    except CircuitError:
        return False
    return True


def duration(backend, circuit):
    return backend.report(circuit).circuit["duration"]


def waiting(length=100, unit="us", angle=np.pi):
    circuit = QuantumCircuit(1, 1)
    circuit.rx(angle, 0)
    circuit.delay(length, 0, unit=unit)
    circuit.measure(0, 0)
    return circuit


def boxed(**length):
    circuit = QuantumCircuit(3)
    with circuit.box(**length):
        circuit.x(0)
        circuit.cx(0, 1), circuit.cx(1, 2), circuit.cx(0, 2)
    return circuit


def looped():
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(4)), circuit.for_loop(range(5)):
        circuit.x(0)
        circuit.delay(5, 0, unit="us")
    return circuit


def random_chain(circuit, rng, may_pad):
    """The circuit after a few random steps, and the last backend that it was transpiled for."""
    for _ in range(3):
        backend, options = [FAST, SLOW, MICROWAVE][rng.integers(3)], {}
        if rng.random() < 0.4 and not QISKIT_1:
            options["dt"] = [1e-9, 2.2e-10][rng.integers(2)]
        if rng.random() < 0.3 and may_pad and not circuit.parameters:
            options["scheduling_method"] = ["alap", "asap"][rng.integers(2)]
        level = int(rng.integers(3))
        circuit = generate_preset_pass_manager(level, backend, seed_transpiler=1, **options).run(circuit)
        if rng.random() < 0.5:
            circuit = through_qpy(circuit)
        if rng.random() < 0.4:
            circuit = circuit.assign_parameters([100] * circuit.num_parameters)
    return circuit.assign_parameters([100] * circuit.num_parameters), backend


KINDS = {
    "bound": waiting,
    "free angle": lambda: waiting(angle=Parameter("angle")),
    "free length": lambda: waiting(Parameter("length")),
    "in loops": looped,
    "box": lambda: boxed(duration=100, unit="us"),
}


@pytest.mark.filterwarnings("ignore:Duration is rounded")
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "box" or not QISKIT_1])
def test_random_chains_keep_the_length(kind):
    if kind == "free length" and not binds_delays_after_qpy():
        pytest.skip("this Qiskit cannot bind a delay that has been through QPY")
    for seed in range(6):
        may_pad = kind not in ("in loops", "box")
        circuit, backend = random_chain(KINDS[kind](), np.random.default_rng(seed), may_pad)
        assert duration(backend, circuit) == WAIT, seed


def test_a_wait_transpiled_for_one_clock_decays_as_long_on_another():
    qubit = Transmon(t1=100e-6)
    once = transpile(waiting(), SFQBackend(transmon=qubit))
    for backend in (SFQBackend(transmon=qubit, clock_multiple=4), MicrowaveBackend(transmon=qubit)):
        counts = backend.run(transpile(once, backend), shots=20_000, seed_simulator=1).result().get_counts()
        assert counts["1"] / 20_000 == pytest.approx(np.exp(-1), abs=0.015)


@qiskit_2
@pytest.mark.parametrize("backend", [SFQBackend(), MicrowaveBackend(), FAST, MICROWAVE])
def test_dt_is_the_unit_of_a_template_too(backend):
    template = transpile(waiting(100_000, "dt", Parameter("angle")), backend, dt=1e-9)
    assert duration(backend, template.assign_parameters([1.0])) == WAIT
    template = transpile(waiting(Parameter("length"), "dt"), backend, dt=1e-9)
    template = through_qpy(template) if binds_delays_after_qpy() else template
    assert duration(backend, template.assign_parameters([100_000])) == WAIT


@pytest.mark.parametrize("backend", [SFQBackend(), MicrowaveBackend(), FAST, MICROWAVE])
def test_a_free_length_may_be_bound_to_a_fraction(backend):
    template = transpile(waiting(Parameter("length"), "ms"), backend)
    assert duration(backend, template.assign_parameters([0.1])) == WAIT


@qiskit_2
def test_padding_is_in_the_callers_dt():
    circuit = QuantumCircuit(2)
    circuit.delay(100, 0, unit="us")
    circuit.x(1)
    padded = transpile(circuit, MICROWAVE, dt=1e-9, scheduling_method="alap", initial_layout=[0, 1])
    assert [gate["start"] for gate in MICROWAVE.report(padded).gates] == [WAIT]


def test_a_lowered_delay_reads_as_ticks_and_nothing_else_is_marked(backend):
    lowered = PassManager([LowerToSFQ(backend)]).run(transpile(waiting(), backend))
    assert [i.name for i in lowered.data] == ["sfq", "barrier", "delay", "measure"]
    assert lowered.data[1].label == "100 us = 4000000 dt"
    assert (lowered.data[2].operation.duration, lowered.data[2].operation.unit) == (4_000_000, "dt")
    del lowered.data[2]
    assert "barrier" not in transpile(lowered, backend).count_ops()


def test_a_delay_added_later_is_in_the_backends_own_unit():
    circuit = transpile(waiting(50), MicrowaveBackend())
    circuit.delay(round(50e-6 / FAST.dt), 0)
    assert duration(FAST, circuit) == WAIT


def test_a_mark_follows_its_qubit_through_a_swap():
    circuit = QuantumCircuit(2)
    circuit.barrier(0, label="100 us = 5 dt")
    circuit.swap(0, 1)
    circuit.delay(5, 1)
    assert duration(FAST, transpile(circuit, FAST, optimization_level=0)) == WAIT


@qiskit_2
@pytest.mark.parametrize("backend", [FAST, MICROWAVE])
def test_constant_expressions_are_lengths(backend):
    from qiskit.circuit import Duration

    length = expr.add(expr.mul(Duration.us(20), 2.0), Duration.dt(round(60e-6 / backend.dt)))
    circuit = QuantumCircuit(1)
    circuit.delay(length, 0)
    assert duration(backend, circuit) == WAIT
    for source in (circuit, boxed(duration=length)):
        assert duration(SLOW, transpile(through_qpy(transpile(source, backend)), SLOW)) == WAIT


@qiskit_2
@pytest.mark.parametrize("level", range(4))
def test_an_empty_box_still_waits(level):
    circuit = QuantumCircuit(2)
    with circuit.box(duration=100, unit="us"):
        circuit.noop(1)
    assert duration(FAST, transpile(circuit, FAST, optimization_level=level)) == WAIT


@qiskit_2
@pytest.mark.parametrize("backend", [FAST, MICROWAVE])
def test_a_stretch_is_refused_by_name(backend):
    circuit = QuantumCircuit(1)
    circuit.delay(circuit.add_stretch("gap"), 0)
    for attempt in (backend.run, lambda c: transpile(c, backend)):
        with pytest.raises(TranspilerError, match="stretch 'gap'"):
            attempt(circuit)


@pytest.mark.parametrize("length", [float("nan"), float("inf"), 2000.0])
def test_impossible_lengths_are_refused(length):
    for attempt in (FAST.run, lambda c: transpile(c, MICROWAVE)):
        with pytest.raises(TranspilerError, match="between 0 and 1000 s"):
            attempt(waiting(length, "s"))


@pytest.mark.parametrize("level", [0, 2])
def test_a_transpiled_circuit_may_be_a_block_of_another(level):
    narrow, wide = (transpile(waiting(), backend) for backend in (MicrowaveBackend(), MICROWAVE))
    for block in (narrow, wide):
        circuit = QuantumCircuit(3, 1)
        circuit.append(block, range(block.num_qubits), [0])
        assert duration(FAST, circuit) == WAIT
        assert duration(MICROWAVE, transpile(circuit, MICROWAVE, optimization_level=level)) == WAIT
        try:
            assert duration(FAST, transpile(circuit, FAST, optimization_level=level)) == WAIT
        except TranspilerError as error:
            assert block is wide and "compose" in str(error)


@pytest.mark.parametrize("source", [waiting, looped])
def test_marks_outlast_the_expansion_of_other_gates(source):
    circuit = transpile(source(), MICROWAVE, initial_layout=[0])
    block = QuantumCircuit(3)
    block.ccx(0, 1, 2)
    circuit.append(block.to_gate(), range(3))
    for route in (circuit.decompose(["circuit*"]), transpile(circuit, FAST)):
        assert duration(SFQBackend(), route) == pytest.approx(100e-6, abs=3e-6)
    assert duration(SFQBackend(), circuit) == pytest.approx(100e-6, abs=3e-6)


@qiskit_2
@pytest.mark.parametrize("backend", [SFQBackend(), MicrowaveBackend()])
def test_dt_reaches_a_delay_inside_a_block(backend):
    circuit = QuantumCircuit(1, 1)
    circuit.append(waiting(100_000, "dt"), [0], [0])
    assert duration(backend, transpile(circuit, backend, dt=1e-9)) == WAIT


def test_compare_gives_every_design_the_same_wait():
    rows = compare(transpile(waiting(), SFQBackend())).rows
    assert [row["duration"] for row in rows] == [WAIT] * 3
