"""The main job on an installed package: its tables and its stage plugin must be found."""

import os
import tempfile
from importlib.resources import files

from qiskit import QuantumCircuit, transpile

from qiskit_sfq import SFQBackend

with tempfile.TemporaryDirectory() as cache:
    os.environ["QISKIT_SFQ_CACHE"] = cache
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    backend = SFQBackend()
    lowered = transpile(circuit, backend=backend)
    counts = backend.run(lowered, shots=1000, seed_simulator=1).result().get_counts()
    assert "site-packages" in str(files("qiskit_sfq")), "the checkout was imported"
    assert files("qiskit_sfq").joinpath("py.typed").is_file()
    assert "sfq" in lowered.count_ops(), "the stage plugin did not run"
    assert not os.listdir(cache), "the shipped table was not found, and was searched for"
    assert backend.report(lowered).estimated_fidelity > 0.9999
    assert set(counts) == {"00", "11"}
print("The installed package works.")
