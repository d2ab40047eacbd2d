"""The simulator beside Qiskit Aer and qutip-qip.

"Cold" means that the angles are new and no gate's matrix or channel is known yet, though the table is.
"Warm" repeats one circuit. Circuits are transpiled before the clock starts.
"""

from __future__ import annotations

import itertools
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from measure import Row, best_time, mixed_circuit, seconds, timed_row
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.primitives import BackendEstimatorV2

from qiskit_sfq import SFQBackend, Transmon

LAYERS, LIFETIME = 6, 100e-6
_serial = itertools.count(1)


def ansatz(qubits: int, angles: Any = None) -> QuantumCircuit:
    """Six layers of RY and RZ on every qubit and a chain of CX. The angles are new unless they are given."""
    if angles is None:
        angles = np.random.default_rng(next(_serial)).uniform(-np.pi, np.pi, 2 * LAYERS * qubits)
    circuit, angle = QuantumCircuit(qubits), iter(angles)
    for _ in range(LAYERS):
        for qubit in range(qubits):
            circuit.ry(next(angle), qubit)
            circuit.rz(next(angle), qubit)
        for qubit in range(qubits - 1):
            circuit.cx(qubit, qubit + 1)
    return circuit


def cold_backend(noisy: bool = False) -> SFQBackend:
    """A kick angle that differs in its last digits makes the qubit one that no cache of gates has seen."""
    transmon = Transmon(t1=LIFETIME, t2=LIFETIME) if noisy else Transmon()
    return SFQBackend(transmon=transmon, actual_kick_angle=0.03 + 1e-14 * next(_serial))


def _aer(noisy: bool = False, **options: Any) -> Any:
    from qiskit_aer import AerSimulator, noise

    model = noise.NoiseModel()
    if noisy:
        short, long = (noise.thermal_relaxation_error(LIFETIME, LIFETIME, time) for time in (20e-9, 40e-9))
        model.add_all_qubit_quantum_error(short, ["ry"])
        model.add_all_qubit_quantum_error(long.tensor(long), ["cx"])
    return AerSimulator(noise_model=model, **options)


def _run(backend: Any, circuit: QuantumCircuit, **options: Any) -> Any:
    return backend.run(circuit, seed_simulator=1, **options).result()


def _cold_time(
    source: Callable[[], QuantumCircuit], repeats: int, noisy: bool = False, **options: Any
) -> float:
    times = []
    for backend in (cold_backend(noisy) for _ in range(repeats)):
        times.append(best_time(partial(_run, backend, transpile(source(), backend), **options), 1))
    return min(times)


def _both_times(qubits: int, noisy: bool, aer_threads: int = 1, **options: Any) -> tuple[float, float]:
    """Our time and Aer's on the measured ansatz."""

    def measured() -> QuantumCircuit:
        return ansatz(qubits).measure_all(inplace=False)

    repeats = 5 if qubits < 8 else 1 if noisy or qubits > 18 else 3
    aer = _aer(noisy, max_parallel_threads=aer_threads)
    theirs = min(best_time(partial(_run, aer, measured()), 1) for _ in range(repeats))
    return _cold_time(measured, repeats, noisy, **options), theirs


def coherent_leakage() -> Iterator[Row]:
    for qubits, options in ((12, {}), (14, {}), (20, {"leakage": "single"})):
        ours, theirs = _both_times(qubits, False, **options)
        name = f"Ansatz, {qubits} qubits, leakage coherent{' on request' * bool(options)} (cold)"
        yield timed_row(name, ours, "Aer, one thread", theirs, ("<=", 25))


def wide_ansatz() -> Iterator[Row]:
    for qubits in (16, 18, 20, 22):
        ours, theirs = _both_times(qubits, False)
        yield timed_row(f"Ansatz, {qubits} qubits (cold)", ours, "Aer, one thread", theirs, ("<=", 4))


def noisy_ansatz() -> Iterator[Row]:
    for qubits, limit in ((4, 4), (10, 1), (12, 1), (14, 1), (16, 1)):
        ours, theirs = _both_times(qubits, True)
        name = f"Ansatz, {qubits} qubits, T1 = T2 = 100 µs (cold)"
        yield timed_row(name, ours, "Aer with relaxation, one thread", theirs, ("<=", limit))


def parameter_sweep() -> Iterator[Row]:
    circuit = ansatz(4, ParameterVector("angle", 2 * LAYERS * 4))

    def sweep(backend: Any) -> float:
        angles = np.random.default_rng(next(_serial)).uniform(-np.pi, np.pi, (200, circuit.num_parameters))
        pub = transpile(circuit, backend), "ZZZZ", angles
        return best_time(lambda: BackendEstimatorV2(backend=backend).run([pub]).result(), 1)

    theirs = min(sweep(_aer(max_parallel_threads=1)) for _ in range(2))
    ours = min(sweep(cold_backend()) for _ in range(2))
    name = "Estimator, 4 qubits, 200 parameter sets (cold)"
    yield timed_row(name, ours, "Aer, one thread", theirs, ("<=", 1))


# Qubits, whether there is noise, and the target.
_MAIN_ROWS = ((14, False, 25), (20, False, 4), (4, True, 4), (10, True, 1))


def default_threads() -> Iterator[Row]:
    """The main rows again, in a process where neither we nor Aer are held to one thread."""
    free = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    lines = subprocess.run(
        [sys.executable, __file__], env=free, check=True, stdout=subprocess.PIPE, text=True
    )
    for (qubits, noisy, limit), line in zip(_MAIN_ROWS, lines.stdout.splitlines()):
        ours, theirs = map(float, line.split())
        name = f"Ansatz, {qubits} qubits{', noisy' * noisy}, default threads (cold)"
        yield timed_row(name, ours, f"Aer on {os.cpu_count()} cores", theirs, ("<=", limit))


def single_leak_accuracy() -> Iterator[Row]:
    backend, gaps = SFQBackend(), []
    for qubits in (4, 5, 6, 7):
        circuit = transpile(ansatz(qubits), backend)
        full, single = (
            _run(backend, circuit, fidelity=True, levels=7, leakage=leakage).data()
            for leakage in ("full", "single")
        )
        gap = max(abs(single[key] - full[key]) for key in ("fidelity", "leaked_population"))
        gaps.append(100 * gap / (1 - full["fidelity"]))
    yield Row("One leaked qubit: gap, in % of the circuit's error", "", "all levels", max(gaps), ("<=", 1))


def whole_chip_ghz() -> Iterator[Row]:
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    backend, circuit = SFQBackend.from_backend(FakeSherbrooke()), QuantumCircuit(127)
    circuit.h(0)
    circuit.cx(range(126), range(1, 127))
    circuit.measure_all()
    taken = best_time(partial(_run, backend, transpile(circuit, backend, seed_transpiler=1), shots=100), 1)
    yield Row("127-qubit GHZ on Sherbrooke, 100 shots (cold, s)", seconds(taken), "", taken, ("<=", 60))


def against_qutip() -> Iterator[Row]:
    from qutip import basis
    from qutip_qip.circuit import QubitCircuit
    from qutip_qip.device import SCQubits

    rng, ours, theirs = np.random.default_rng(0), QuantumCircuit(4), QubitCircuit(4)
    for index in range(30):
        qubit, angle = int(rng.integers(3)), rng.uniform(0, np.pi)
        if index % 3 == 2:
            ours.cx(qubit, qubit + 1)
            theirs.add_gate("CNOT", controls=qubit, targets=qubit + 1)
        else:
            (ours.rx, ours.ry)[index % 3](angle, qubit + index % 2)
            theirs.add_gate(("RX", "RY")[index % 3], targets=qubit + index % 2, arg_value=angle)
    ours.measure_all()
    backend, processor = SFQBackend(), SCQubits(4)
    processor.load_circuit(theirs)
    peer = best_time(lambda: processor.run_state(basis([3] * 4, [0] * 4)), 2)
    warm = best_time(partial(_run, backend, transpile(ours, backend), levels=3))
    for caches, taken in (("cold", _cold_time(lambda: ours, 5, levels=3)), ("warm", warm)):
        name = f"4 qubits, 30 gates, 3 levels: times faster ({caches})"
        yield timed_row(name, taken, "qutip-qip SCQubits", peer, (">=", 100))


def against_aer() -> Iterator[Row]:
    aer, wide = _aer(method="statevector", max_parallel_threads=1), mixed_circuit(16, 1000)
    backend = cold_backend()
    circuit = transpile(mixed_circuit(10, 1000), backend, optimization_level=0)
    ours, theirs = (
        best_time(partial(_run, backend, circuit, levels=3), 1),
        best_time(partial(_run, aer, wide)),
    )
    name = "10 qubits, 1,000 gates, 3 levels (cold)"
    yield timed_row(name, ours, "Aer, 16 qubits, one thread", theirs, ("<=", 5))


def dynamic_shots() -> Iterator[Row]:
    backend, circuit = SFQBackend(), QuantumCircuit(3, 3)
    circuit.ry(1.0, 0)
    circuit.h(1)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    for clbit, correction in ((1, circuit.x), (0, circuit.z)):
        with circuit.if_test((clbit, 1)):
            correction(2)
    circuit.measure(2, 2)
    circuit = transpile(circuit, backend)
    many, one = (best_time(partial(_run, backend, circuit, shots=shots)) for shots in (10_000, 1))
    yield timed_row("10,000 shots of teleportation (warm)", many, "one shot", one, ("<=", 100))


ALL = [
    coherent_leakage,
    wide_ansatz,
    noisy_ansatz,
    parameter_sweep,
    default_threads,
    single_leak_accuracy,
    whole_chip_ghz,
    against_qutip,
    against_aer,
    dynamic_shots,
]

if __name__ == "__main__":
    for width, has_noise, _ in _MAIN_ROWS:
        print(*_both_times(width, has_noise, aer_threads=0))
