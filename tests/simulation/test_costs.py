"""Sizes choose the method, and the count of work follows what a run really does."""

import pytest
from chips import chip_of
from coupled_oracles import train
from qiskit import QuantumCircuit

from qiskit_sfq import SFQBackend, Transmon
from qiskit_sfq._support.progress import Progress
from qiskit_sfq.simulation import limits
from qiskit_sfq.simulation.engine import Simulation


def layers(qubits, count):
    circuit = QuantumCircuit(qubits)
    for _ in range(count):
        circuit.ry(1.0, range(qubits))
        circuit.cz(range(qubits - 1), range(1, qubits))
    return circuit


def kicked_chain(count):
    frequencies = [4.85e9, 4.77e9, 4.92e9, 4.81e9][:count]
    backend = SFQBackend(chip=chip_of(*((frequency, -310e6, 4) for frequency in frequencies)))
    circuit = QuantumCircuit(count)
    for qubit, frequency in enumerate(frequencies):
        circuit.append(backend.bitstream_gate(train(frequency, 105), qubit=qubit), [qubit])
    return backend, circuit


@pytest.fixture
def chosen(monkeypatch):
    """Gives the simulation that a run would start, without starting it."""

    class Chosen(Exception):
        pass

    def stop(simulation, *_):
        raise Chosen(simulation)

    def choose(backend, circuit, **options):
        with pytest.raises(Chosen) as caught:
            backend.run(circuit, **options)
        return caught.value.args[0]

    monkeypatch.setattr(Simulation, "run", stop)
    return choose


@pytest.mark.parametrize(
    ("qubits", "depth", "t1", "expected"),
    [
        (6, 1, None, ("statevector", "full")),
        (7, 1, None, ("statevector", "single")),
        (15, 1, None, ("statevector", "single")),
        (16, 1, None, ("statevector", "lost")),
        (6, 1, 1e-4, ("density_matrix", "full")),
        (7, 1, 1e-4, ("trajectories", "single")),
        (25, 3, None, ("matrix_product_state", "lost")),
        (25, 20, None, ("statevector", "lost")),
        (27, 20, None, ("matrix_product_state", "lost")),
    ],
)
def test_the_manuals_tables_hold_on_both_sides_of_each_limit(chosen, qubits, depth, t1, expected):
    method = chosen(SFQBackend(transmon=Transmon(t1=t1)), layers(qubits, depth)).method
    assert (method.name, method.leakage) == expected


def test_the_exact_way_gives_way_as_its_work_passes_each_limit(chosen, monkeypatch):
    case = kicked_chain(3)
    work = chosen(*case, coupling="exact").work
    for quick, affordable, expected in [
        (work, work, ("exact", False)),
        (work / 2, work, ("fast", True)),
        (work / 2, work / 2, ("fast", False)),
    ]:
        monkeypatch.setattr(limits, "QUICK_WORK", quick)
        monkeypatch.setattr(limits, "AFFORDABLE_WORK", affordable)
        method = chosen(*case).method
        assert (method.coupling, method.fallback is not None) == expected


@pytest.mark.parametrize("method", ["statevector", "density_matrix", "matrix_product_state", "coupled"])
def test_the_work_that_is_done_is_near_the_work_that_was_counted(backend, method, monkeypatch):
    counted, done, run = [], [], Simulation.run
    monkeypatch.setattr(Simulation, "run", lambda self, *rest: counted.append(self.work) or run(self, *rest))
    monkeypatch.setattr(Progress, "advance", lambda _, amount: done.append(amount))
    if method == "coupled":
        coupled, circuit = kicked_chain(4)
        coupled.run(circuit, coupling="exact")
    else:
        backend.run(layers(4, 10), method=method)
    assert 0.5 < sum(done) / sum(counted) < 2
