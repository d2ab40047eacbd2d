"""Simulating coupled chips: how fast it is, and how near to the truth."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from functools import reduce
from pathlib import Path

import numpy as np
from measure import Row, in_new_process, seconds, timed_row
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import random_unitary

from qiskit_sfq import SFQBackend, Transmon

FREQUENCIES = (4.85e9, 4.77e9, 4.90e9, 4.81e9, 4.93e9, 4.84e9, 4.75e9, 4.87e9, 4.79e9, 4.91e9)


def chain(count: int, coupled: bool = True, lifetime: float | None = None) -> SFQBackend:
    """Qubits in a line on a 40 GHz clock, with J = 2 MHz or with stand-ins."""
    transmons = [Transmon(frequency, -310e6, t1=lifetime, t2=lifetime) for frequency in FREQUENCIES[:count]]
    edges = [(qubit, qubit + 1) for qubit in range(count - 1)]
    joined = {"couplings": dict.fromkeys(edges, 2e6)} if coupled else {"coupling_map": edges}
    return SFQBackend(transmon=transmons, clock_frequency=40e9, **joined)


def layers(backend: SFQBackend, depth: int, seed: int = 0) -> QuantumCircuit:
    """Random single-qubit unitaries between layers of CZ on every other coupler, transpiled."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(count := backend.num_qubits)
    for layer in range(depth + 1):
        for qubit in range(count):
            circuit.unitary(random_unitary(2, seed=rng), [qubit])
        for qubit in range(layer % 2 if count > 2 else 0, count - 1, 2) if layer < depth else ():
            circuit.cz(qubit, qubit + 1)
    return transpile(circuit, backend, initial_layout=list(range(count)), seed_transpiler=1)


def run_times(coupled: bool) -> list[float]:
    """Of a process's first run of ten qubits, and of the quickest of three more, each of a new circuit."""
    backend, times = chain(10, coupled), []
    for circuit in [layers(backend, 10, seed).measure_all(inplace=False) for seed in range(4)]:
        start = time.process_time()
        backend.run(circuit, seed_simulator=1).result()
        times.append(time.process_time() - start)
    return [times[0], min(times[1:])]


def coupled_run() -> Iterator[Row]:
    code = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import coupled; "
    for coupled in (True, False):
        chain(10, coupled).build_tables()
    ours, stand_in = (
        in_new_process(code + f"print(*coupled.run_times({coupled}))") for coupled in (True, False)
    )
    for which, own, other in zip(("the first run", "later runs"), ours, stand_in):
        yield timed_row(f"10 coupled qubits, 45 gates: {which}", own, "with stand-ins", other, ("<=", 10))


def _played_plainly(backend: SFQBackend, circuit: QuantumCircuit) -> np.ndarray:
    """The populations that the exported bitstreams give, with none of the simulator's code.

    Each tick is a few leapfrog steps between the bare energies and the coupling, which is diagonal in
    the eigenbasis of the charges. For speed, the state is a matrix between the two halves of the chain.
    """
    transmons = [qubit.transmon for qubit in backend.chip.qubits]
    # The leapfrog's own error falls as 1 / steps², and is far below each target.
    steps = 24 if len(transmons) == 2 else 4
    count, step = len(transmons), 1 / (40e9 * steps)

    def halves(factors: list[np.ndarray]) -> list[np.ndarray]:
        return [reduce(np.kron, factors[: count // 2]), reduce(np.kron, factors[count // 2 :]).T]

    def on_chain(factors: dict[int, np.ndarray], others: np.ndarray) -> np.ndarray:
        return reduce(np.kron, [factors.get(qubit, others) for qubit in range(count)])

    values, axes = zip(*(np.linalg.eigh(transmon.charge) for transmon in transmons))
    left, right = halves(
        [(v.conj().T * np.exp(-2j * np.pi * t.energies * step)) @ v for t, v in zip(transmons, axes)]
    )
    coupling = sum(2e6 * on_chain({q: values[q], q + 1: values[q + 1]}, np.ones(7)) for q in range(count - 1))
    half_step = np.exp(-1j * np.pi * coupling * step).reshape(len(left), -1)
    kicks = [
        np.exp(-0.015j * on_chain({q: values[q]}, np.ones(7))).reshape(half_step.shape) for q in range(count)
    ]

    hamiltonian = np.diag(reduce(np.add.outer, [transmon.energies for transmon in transmons]).ravel())
    for q in range(count - 1):
        hamiltonian += 2e6 * on_chain({k: transmons[k].charge for k in (q, q + 1)}, np.eye(7)).real
    vectors = np.linalg.eigh(hamiltonian)[1]
    dressed = vectors[:, np.abs(vectors).argmax(axis=1)]

    first, second = halves(list(axes))
    state = first.conj().T @ dressed[:, 0].reshape(half_step.shape) @ second.conj().T
    streams = backend.export(circuit).bitstreams()
    for bits in zip(*(streams[qubit] for qubit in range(count))):
        for bit, kick in zip(bits, kicks):
            state = kick * state if bit == "1" else state
        for _ in range(steps):
            state = half_step * (left @ (half_step * state) @ right)
    return np.abs(dressed.T @ (first @ state @ second).ravel()).reshape((7,) * count) ** 2


def _simulated(backend: SFQBackend, circuit: QuantumCircuit, **options: str) -> tuple[np.ndarray, float]:
    """The populations of the computational states, and the circuit's infidelity."""
    result = backend.run(circuit, save_state=True, fidelity=True, **options).result()
    amplitudes = np.reshape(
        result.get_statevector().data, (result.results[0].metadata["levels"],) * backend.num_qubits
    )
    return np.abs(amplitudes.T[(slice(2),) * amplitudes.ndim]) ** 2, 1 - result.data()["fidelity"]


def coupled_truth() -> Iterator[Row]:
    for count in (2, 3, 4):
        backend = chain(count)
        circuit = layers(backend, 2)
        truth = _played_plainly(backend, circuit)[(slice(2),) * count]
        (default, error), (fast, fast_error) = (
            _simulated(backend, circuit),
            _simulated(backend, circuit, coupling="fast"),
        )
        reported = 1 - backend.report(circuit).estimated_fidelity
        name, beside = f"Chain of {count}", f"its exported bitstreams; the error is {error:.2g}"
        limit = 2e-5 if count == 2 else float(f"{min(error, reported) / 10:.2g}")
        for way, populations, target in [("default", default, ("<=", limit)), ("fast", fast, None)]:
            yield Row(
                f"{name}: largest miss of a population",
                way,
                beside,
                np.abs(populations - truth).max(),
                target,
            )
        yield Row(
            f"{name}: error by the fast way", f"{fast_error:.3g}", f"exact: {error:.3g}", fast_error / error
        )


class _Recording(SFQBackend):
    """Keeps the circuits of its last run, as an experiment compiled them."""

    def run(self, run_input, **options):
        self.circuits = list(run_input)
        return super().run(run_input, **options)


def coupled_rb() -> Iterator[Row]:
    from qiskit_experiments.library import StandardRB

    backend = _Recording(chip=chain(2, lifetime=100e-6).chip)
    backend.build_tables()
    experiment = StandardRB([0, 1], [1, 10, 25, 50, 100, 160], backend=backend, num_samples=5, seed=1)
    experiment.analysis.set_options(plot=False)
    sampler, start = BackendSamplerV2(backend=backend, options={"seed_simulator": 1}), time.process_time()
    data = experiment.run(backend, sampler=sampler, shots=4000).block_for_results()
    took = time.process_time() - start
    measured = data.analysis_results("EPC", dataframe=True).iloc[0]["value"].nominal_value
    longest = [circuit for circuit in backend.circuits if circuit.metadata["xval"] == 160]
    reported = 1 - np.mean([backend.report(circuit).estimated_fidelity for circuit in longest]) ** (1 / 161)
    ours = f"{measured:.3g} a Clifford, from 1,760 Cliffords in {seconds(took)}"
    yield Row(
        "Two-qubit RB, T1 = T2 = 100 us: relative gap",
        ours,
        f"report: {reported:.3g}",
        abs(measured / reported - 1),
        ("<=", 0.2),
    )


def estimator_widths() -> Iterator[Row]:
    """A narrower circuit should not take longer because a slower way was chosen for it."""
    from qiskit.circuit.library import efficient_su2
    from qiskit.primitives import BackendEstimatorV2
    from qiskit.quantum_info import SparsePauliOp
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    backend = SFQBackend.from_backend(FakeManilaV2(), clock_frequency=40e9, couplings="published")
    backend.build_tables()
    times = []
    for count in (2, 3, 4, 5):
        ansatz = efficient_su2(count, reps=1, entanglement="linear")
        ansatz.assign_parameters(np.random.default_rng(0).uniform(0, 3, ansatz.num_parameters), inplace=True)
        circuit = transpile(ansatz, backend, initial_layout=list(range(count)), seed_transpiler=1)
        energy = SparsePauliOp(["Z" * count, "X" * count]).apply_layout(circuit.layout)
        start = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            BackendEstimatorV2(backend=backend).run([(circuit, energy)]).result()
        times.append(time.process_time() - start)
    yield Row(
        "One energy on 2, 3, 4 and 5 of Manila's qubits: slowest over widest",
        ", ".join(map(seconds, times)),
        "",
        max(times) / times[-1],
        ("<=", 2),
    )


def whole_chip_report() -> Iterator[Row]:
    """A rotation on every qubit of Sherbrooke, a CZ on every coupler, and another rotation."""
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    backend = SFQBackend.from_backend(FakeSherbrooke(), clock_frequency=40e9, couplings="published")
    circuit, rng = QuantumCircuit(127), np.random.default_rng(0)
    for qubit in range(127):
        circuit.ry(rng.uniform(0, 3), qubit)
    for edge in backend.target["cz"]:
        if edge[0] < edge[1]:
            circuit.cz(*edge)
    for qubit in range(127):
        circuit.rx(rng.uniform(0, 3), qubit)
    circuit.measure_all()
    lowered = transpile(circuit, backend, initial_layout=list(range(127)))
    for caches in ("cold", "warm"):
        start = time.process_time()
        backend.report(lowered)
        taken = time.process_time() - start
        yield Row(f"Report of 127 coupled qubits, gates found ({caches}, s)", seconds(taken), "", taken)


ALL = [coupled_run, coupled_truth, coupled_rb, estimator_widths, whole_chip_report]
