"""Limits hold on every route, and long runs say so, show a bar and can be stopped."""

import tracemalloc
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qiskit_sfq import SFQBackend, Transmon
from qiskit_sfq._support import progress
from qiskit_sfq.simulation import interpreter
from qiskit_sfq.simulation.states import mps

METHODS = ["statevector", "density_matrix", "trajectories", "matrix_product_state", "aer"]


def layers(qubits, count):
    rng, circuit = np.random.default_rng(0), QuantumCircuit(qubits)
    for _ in range(count):
        for qubit in range(qubits):
            circuit.ry(rng.uniform(1, 2), qubit)
        circuit.cz(range(qubits - 1), range(1, qubits))
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("method", METHODS)
def test_an_endless_loop_that_measures_is_stopped(backend, method, monkeypatch):
    monkeypatch.setattr(interpreter, "MAX_LOOP_PASSES", 30)
    circuit = QuantumCircuit(1, 2)
    with circuit.while_loop((0, 0)):
        circuit.h(0)
        circuit.measure(0, 1)
    with pytest.raises(ValueError, match="while_loop.*30 passes"):
        backend.run(circuit, method=method)


def counting_loops(outer):
    """A while loop of three passes, inside a for loop of 20 or an endless while loop."""
    circuit = QuantumCircuit(1, 4)
    with circuit.for_loop(range(20)) if outer == "for" else circuit.while_loop((3, 0)):
        for bit in range(3):
            circuit.store(circuit.clbits[bit], False)
        with circuit.while_loop((2, 0)):
            circuit.store(circuit.clbits[2], circuit.clbits[1])
            circuit.store(circuit.clbits[1], circuit.clbits[0])
            circuit.store(circuit.clbits[0], True)
    circuit.measure(0, 3)
    return circuit


def test_nested_while_loops_share_the_limits(backend, monkeypatch):
    monkeypatch.setattr(interpreter, "MAX_LOOP_PASSES", 30)
    assert backend.run(counting_loops("for"), shots=5).result().get_counts() == {"0111": 5}
    monkeypatch.setattr(interpreter, "MAX_OPERATIONS", 250)
    with pytest.raises(ValueError, match="30 passes"):
        backend.run(counting_loops("while"))
    with pytest.raises(ValueError, match="250 operations"):
        backend.run(counting_loops("for"))


def test_an_ideal_circuit_that_never_ends_has_no_fidelity(monkeypatch):
    monkeypatch.setattr(interpreter, "MAX_LOOP_PASSES", 100)
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.measure(0, 0)
    misreading = SFQBackend(readout_error=0.5)
    assert misreading.run(circuit, shots=9).result().get_counts() == {"1": 9}
    with pytest.raises(ValueError, match="needs the ideal circuit to end"):
        misreading.run(circuit, fidelity=True)


@pytest.mark.parametrize(
    ("qubits", "options"),
    [
        (19, {"method": "statevector"}),
        (18, {"method": "statevector", "fidelity": True, "save_state": True}),
        (15, {"leakage": "single"}),
        (6, {"method": "density_matrix"}),
    ],
    ids=str,
)
def test_a_run_that_is_let_in_keeps_to_its_memory(qubits, options):
    backend, circuit = SFQBackend(cz_error=0.01 * (qubits == 6)), layers(qubits, 1)
    backend.run(layers(2, 1))
    for limit in 2 ** np.arange(2, 8, 0.25):
        tracemalloc.start()
        try:
            backend.run(circuit, max_memory_mb=limit, **options)
            break
        except ValueError as error:
            assert "too large for memory" in str(error)
        finally:
            peak = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
    assert limit / 3 < peak < limit + 1


def test_a_matrix_product_state_stops_at_its_limits(backend, monkeypatch):
    with pytest.raises(ValueError, match="too much entanglement.*max_memory_mb"):
        backend.run(layers(30, 8), max_memory_mb=0.2)
    monkeypatch.setattr(mps, "MAX_BOND", 4)
    with pytest.raises(ValueError, match="too much entanglement.*the limit is 4"):
        backend.run(layers(30, 8))


def test_hours_of_work_are_announced_before_any_is_done():
    backend = SFQBackend(transmon=Transmon(t1=1e-6))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        with pytest.raises(RuntimeWarning, match=r"may take about [\d.,]+ (hours|days)"):
            backend.run(layers(15, 10), shots=100_000)
        backend.run(layers(7, 1), shots=10)


@pytest.mark.parametrize("method", METHODS)
def test_a_bar_shows_and_ctrl_c_gets_through(backend, method, monkeypatch, capsys):
    circuit = layers(3, 4)
    backend.run(circuit, method=method)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", -1.0)
    shown, show = [], progress.Progress._show

    def show_until_interrupted(progress):
        show(progress)
        shown.append(progress.done)
        if len(shown) == 20:
            raise KeyboardInterrupt

    monkeypatch.setattr(progress.Progress, "_show", show_until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        backend.run(circuit, method=method)
    assert "Simulating" in capsys.readouterr().err
    assert shown == sorted(shown) and shown[-1] > shown[0]
