"""Whole circuits on IBM's Sherbrooke, with ZZ cancelled and without."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from devices import ibm_chip, ibm_device, lasting
from measure import Row, best_time, timed_row
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BackendSamplerV2
from qiskit.synthesis import synth_qft_line

from qiskit_sfq import Chip, LowerToSFQ, SFQBackend, analysis
from qiskit_sfq.analysis.layers import layered_circuit

LAYERS = 8


def ibm_chain(name: str) -> list[int]:
    lists = ibm_device("Sherbrooke").properties().general_qlists
    return next(entry["qubits"] for entry in lists if entry["name"] == name)


def _measured_by_ibm(name: str) -> float:
    fidelity = next(item.value for item in ibm_device("Sherbrooke").properties().general if item.name == name)
    return 0.8 * (1 - fidelity ** (1 / (len(ibm_chain(name)) - 1)))


def window(chip: Chip, qubits: Sequence[int]) -> Chip:
    """A stretch of a chain as a chip of its own."""
    couplings = {(k, k + 1): chip.coupler(*edge).strength for k, edge in enumerate(pairwise(qubits))}
    return chip.replace(qubits=[chip.qubit(qubit) for qubit in qubits], couplings=couplings)


def _windows(chip: Chip, name: str, step: int) -> list[Chip]:
    chain = ibm_chain(name)
    windows = (window(chip, chain[first : first + 4]) for first in range(0, len(chain) - 3, step))
    return [four for four in windows if all(coupler.strength for coupler in four.couplers)]


def _exact_error(backend: SFQBackend, circuit: QuantumCircuit, **options: object) -> float:
    result = backend.run(circuit, coupling="exact", fidelity=True, seed_simulator=1, **options).result()
    return 1 - result.data()["fidelity"]


def layer_errors() -> Iterator[Row]:
    chip = ibm_chip("Sherbrooke")
    for name, decays, limit in (("lf_20", False, 1e-3), ("lf_100", False, 2e-3), ("lf_100", True, 7e-3)):
        ours, plain = (
            analysis.layer_error(
                SFQBackend(chip=chip if decays else lasting(chip), cancel_zz=cancel), ibm_chain(name)
            )
            for cancel in (True, False)
        )
        causes = (
            f"one-qubit {ours.single_qubit:.2g}, two-qubit {ours.two_qubit:.2g}, ZZ {ours.zz:.2g}, "
            f"decay {ours.decay:.2g}; {ours.layer_duration * 1e9:.0f} ns"
        )
        beside = f"ZZ kept: {plain.total:.2g}" + (f"; IBM: {_measured_by_ibm(name):.2g}" if decays else "")
        yield Row(f"{name}, {'with' if decays else 'no'} decay", causes, beside, ours.total, ("<=", limit))


def tunable_layer_errors() -> Iterator[Row]:
    decay, edges = {"t1": 280e-6, "t2": 170e-6}, list(pairwise(range(100)))
    liu = decay | {"kick_loss": 3.66e-5, "kick_dephasing": 1.40e-4}
    for name, noise, target in (
        ("no decay", {}, None),
        ("decay", decay, ("<=", 1e-3)),
        ("Liu's driver", liu, None),
    ):
        found = analysis.layer_error(SFQBackend(chip=Chip.with_tunable_couplers(edges, **noise)), range(100))
        causes = f"coherent {found.total - found.decay:.2g}; {found.layer_duration * 1e9:.0f} ns"
        yield Row(f"Tunable chain of 100, {name}", causes, "", found.total, target)


def exact_windows() -> Iterator[Row]:
    ratios = []
    for name, step, limit in (("lf_20", 3, 1e-3), ("lf_100", 12, 2e-3)):
        exact, reported = [], []
        for seed, four in enumerate(_windows(lasting(ibm_chip("Sherbrooke")), name, step)):
            backend = SFQBackend(chip=four)
            circuit = LowerToSFQ(backend, optimization_level=1)(layered_circuit((0, 1, 2, 3), LAYERS, seed))
            totals = backend.report(circuit).circuit
            exact.append(_exact_error(backend, circuit) / totals["cz"])
            reported.append((1 - totals["estimated_fidelity"]) / totals["cz"])
        ours = f"{len(exact)} windows: median {np.median(exact):.2g}, worst {max(exact):.2g}"
        beside = f"report: {np.mean(reported):.2g}"
        yield Row(f"{name}, windows of four, exact: mean", ours, beside, np.mean(exact), ("<=", limit))
        ratios += list(np.divide(exact, reported))
    spread = "least, 10%, 90%, most: " + ", ".join(
        f"{r:.2g}" for r in np.percentile(ratios, [0, 10, 90, 100])
    )
    yield Row("Exact over reported, median", spread, "", np.median(ratios), ("<=", 2))


def _ghz() -> QuantumCircuit:
    circuit = QuantumCircuit(4)
    circuit.h(0)
    circuit.cx(range(3), range(1, 4))
    return circuit


def _qft() -> QuantumCircuit:
    circuit = QuantumCircuit(4)
    circuit.ry(1.0, range(4))
    return circuit.compose(synth_qft_line(4))


def _trotter_step() -> QuantumCircuit:
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    circuit.rzz(0.6, [0, 2, 1], [1, 3, 2])
    circuit.rx(0.4, range(4))
    return circuit


def small_circuits() -> Iterator[Row]:
    chain = ibm_chain("lf_20")
    for make in (_ghz, _qft, _trotter_step):
        source = make()
        four = window(ibm_chip("Sherbrooke"), chain[: source.num_qubits])
        for chip, how in ((lasting(four), "no decay"), (four, "with decay")):
            errors = []
            for cancel in (True, False):
                backend, layout = SFQBackend(chip=chip, cancel_zz=cancel), list(range(source.num_qubits))
                circuit = transpile(source, backend, initial_layout=layout, seed_transpiler=1)
                errors.append(_exact_error(backend, circuit, shots=1000))
            name = f"{make.__name__.strip('_').replace('_', ' ')}, {how}"
            yield Row(name, f"{errors[0]:.2g}", f"ZZ kept: {errors[1]:.2g}", errors[0] / errors[1], ("<=", 1))


class _LoweringSampler(BackendSamplerV2):
    """The experiment does not transpile its circuits, so ``run`` would play them as written."""

    def run(self, pubs, *, shots=None):
        lower = LowerToSFQ(self.backend, optimization_level=1)
        return super().run([lower(circuit) for circuit in pubs], shots=shots)


def layer_fidelity_experiment() -> Iterator[Row]:
    from qiskit_experiments.library.randomized_benchmarking import LayerFidelity

    backend = SFQBackend(chip=window(ibm_chip("Sherbrooke"), ibm_chain("lf_20")[:3]))
    experiment = LayerFidelity(
        [0, 1, 2],
        [[(0, 1)], [(1, 2)]],
        [1, 10, 30, 70, 150, 400],
        backend,
        num_samples=4,
        seed=1,
        two_qubit_gate="cz",
        one_qubit_basis_gates=["rx", "ry", "rz"],
    )
    sampler = _LoweringSampler(backend=backend, options={"seed_simulator": 1})
    data = experiment.run(backend, sampler=sampler, shots=2000).block_for_results()
    measured = 0.8 * (1 - data.analysis_results("LF", dataframe=True).iloc[0]["value"] ** 0.5)
    ours, plain = (analysis.layer_error(backend, range(3), optimization_level=n).total for n in (1, 0))
    beside = f"LayerFidelity: {measured:.1ue}"
    yield Row("layer_error on three qubits", f"{ours:.2g}; level 0: {plain:.2g}", beside, ours / measured.n)


def cancelling_time() -> Iterator[Row]:
    chain = tuple(ibm_chain("lf_20"))

    def seconds(layers: int, cancel: bool) -> float:
        backend = SFQBackend(chip=ibm_chip("Sherbrooke"), cancel_zz=cancel)
        circuit = layered_circuit(chain, layers, 0)
        options = {"initial_layout": list(range(circuit.num_qubits)), "seed_transpiler": 1}
        return best_time(lambda: transpile(circuit, backend, **options), 3)

    ours = seconds(20, True)
    yield timed_row("Transpile 20 layers on lf_20", ours, "ZZ kept", seconds(20, False), ("<=", 2))
    yield timed_row("Ten times the depth", seconds(200, True), "20 layers", ours, ("<=", 12))


ALL = [
    layer_errors,
    tunable_layer_errors,
    exact_windows,
    small_circuits,
    layer_fidelity_experiment,
    cancelling_time,
]
