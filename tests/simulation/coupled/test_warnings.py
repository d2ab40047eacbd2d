"""Warnings come before the long work, for gates at any depth, and advise only what can be done."""

import warnings

import pytest
from chips import chip_of
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import SFQBackend
from qiskit_sfq.backend.job import make_task
from qiskit_sfq.simulation import costs
from qiskit_sfq.simulation.engine import Simulation
from qiskit_sfq.simulation.numeric import NumericInterpreter
from qiskit_sfq.simulation.settings import Settings
from qiskit_sfq.transpiler.controls import Controls


class Began(Exception):
    pass


def stop(*_):
    raise Began


def chain(*frequencies, anharmonicity=-310e6, **decay):
    return SFQBackend(chip=chip_of(*((f * 1e9, anharmonicity) for f in frequencies), **decay))


def row_of(count, **decay):
    return chain(*((4.85, 4.77, 4.9)[qubit % 3] for qubit in range(count)), **decay)


def layers(width, count, wait=0):
    circuit = QuantumCircuit(width)
    for layer in range(count):
        circuit.h(range(width))
        for qubit in range(layer % 3, width - 1, 3):
            circuit.cz(qubit, qubit + 1)
        if wait:
            circuit.delay(wait, range(width), "us")
    circuit.measure_all()
    return circuit


ROUTES = {
    "transpile": lambda backend, c: transpile(c, backend, initial_layout=list(range(c.num_qubits))),
    "run": SFQBackend.run,
    "report": SFQBackend.report,
    "export": SFQBackend.export,
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "frequencies, gate, words",
    [
        ((4.85, 4.77, 4.85), "cz", "two-qubit gate of qubits 0 and 1"),
        ((5.0, 5.004), "x", "single-qubit gates of qubit 0 .* the gap is 4.0 MHz"),
        ((5.0, 4.675), "z", "single-qubit gates of qubit 0 .* 1-2 transition"),
    ],
)
def test_a_collision_warns_from_deep_inside_and_before_any_search(
    route, frequencies, gate, words, monkeypatch
):
    backend, circuit = chain(*frequencies, anharmonicity=-330e6), QuantumCircuit(len(frequencies), 1)
    with circuit.for_loop(range(3)), circuit.if_test((0, 0)):
        getattr(circuit, gate)(*((0, 1) if gate == "cz" else (0,)))
    if route == "transpile":
        assert backend.target
    monkeypatch.setattr(Controls, "build_tables", stop)
    monkeypatch.setattr(Controls, "search_pairs", lambda _, pairs, *rest: stop() if pairs else {})
    with pytest.warns(UserWarning, match=words), pytest.raises(Began):
        ROUTES[route](backend, circuit)


@pytest.mark.parametrize("neighbour", [5.004, 5.012, 5.03, 4.66])
def test_a_rotation_warns_if_its_error_passes_one_in_a_hundred(neighbour):
    circuit = QuantumCircuit(2)
    circuit.ry(1.3, 1)
    circuit.barrier()
    circuit.x(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = chain(5.0, neighbour, anharmonicity=-330e6).run(circuit, fidelity=True).result().data()
    assert sum("collision" in str(warning.message) for warning in caught) == (data["fidelity"] < 0.99)


def test_a_collision_among_qubits_that_play_nothing_is_not_named():
    circuit = QuantumCircuit(4)
    circuit.x(0)
    circuit.delay(1, 3, "us")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert chain(4.85, 4.77, 5.0, 5.004).report(circuit).collision is None


def test_a_wide_run_warns_at_its_start_and_does_not_advise_the_exact_way(monkeypatch):
    monkeypatch.setattr(Simulation, "run", stop)
    with pytest.warns(RuntimeWarning) as caught, pytest.raises(Began):
        row_of(17, t1=1e-3).run(layers(17, 2, wait=1), shots=10**7)
    long, left_out = (str(warning.message) for warning in caught if warning.category is RuntimeWarning)
    assert "fewer shots" in long and "levels" not in long
    assert "First order" in left_out and "exact" not in left_out
    assert {warning.filename for warning in caught if warning.category is RuntimeWarning} == {__file__}


def test_what_is_foreseen_is_what_the_run_finds_and_is_said_once(monkeypatch):
    def said():
        with pytest.warns(RuntimeWarning, match="coupling='exact' leaves out less") as caught:
            row_of(5).run(layers(5, 2), coupling="fast").result()
        return [str(warning.message) for warning in caught if warning.category is RuntimeWarning]

    afterwards = said()
    monkeypatch.setattr("qiskit_sfq.simulation.limits.QUICK_WORK", 0.0)
    assert said() == afterwards and len(afterwards) == 1


def test_a_state_too_large_is_not_sent_to_a_method_that_refuses_it():
    with pytest.raises(ValueError, match="too large for memory") as caught:
        row_of(17).run(layers(17, 1), max_memory_mb=1)
    assert "matrix_product_state" not in str(caught.value) and "fewer levels" not in str(caught.value)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_work_counts_the_turns_of_long_waits(monkeypatch):
    backend, settings = row_of(3, t1=50e-6), {"coupling": "fast", "method": "trajectories", "shots": 1}
    counted, done, acted = [], [], []
    monkeypatch.setattr(NumericInterpreter, "act", lambda *_: acted.append(1))
    for wait in (100, 300):
        circuit = layers(3, 1, wait)
        run = make_task(backend._compile(circuit), backend._hardware, Settings(**settings), 0, 0)
        counted.append(run.work / costs.step_work(run.simulation.method, run.simulation.program))
        acted.clear()
        backend.run(circuit, **settings)
        done.append(len(acted))
    assert 1 < (counted[1] - counted[0]) / (done[1] - done[0]) < 8
