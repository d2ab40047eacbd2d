"""Random circuits on random coupled chips, by every route. SFQ_TEST_SEEDS=start:stop chooses the seeds.

In the first test, an even seed plays bare trains on a chip of its own. An odd seed plays compiled gates, on a
chip that it shares with the seeds around it, so that they share its searches.

The others play whole programs, with control flow, delays and parts that were lowered apart, on a few chains.
"""

import os
import warnings
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pytest
from coupled_oracles import CLOCK, train
from played_paths import (
    Eigenbasis,
    assert_same_but_for_erased_phases,
    exported_ticks,
    ideal_states,
    path_ticks,
)
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_statevector, random_unitary
from random_programs import KINDS, RandomProgram
from split_step import SplitStep

from qiskit_sfq import SFQBackend, Transmon
from qiskit_sfq.program.operations import Play
from qiskit_sfq.reports.sums import ERROR_KEYS

SEEDS, PROGRAM_SEEDS = [0, 1, 2, 3, 4, 6, 8], range(len(KINDS))
if "SFQ_TEST_SEEDS" in os.environ:
    SEEDS = PROGRAM_SEEDS = range(*map(int, os.environ["SFQ_TEST_SEEDS"].split(":")))
SEEDS_ON_A_CHIP = 20
# For each number of qubits, their levels and the oracle's steps in a tick.
SIZES = {2: (7, 4), 3: (7, 2), 4: (6, 2), 5: (5, 1), 6: (4, 1)}
# The frequencies and levels of each chain. Their number shares no factor with that of the kinds.
CHAINS = [
    ((4.85e9, 4.77e9), 5),
    ((4.85e9, 4.77e9, 4.90e9), 5),
    ((4.70e9, 4.82e9), 5),
    ((4.70e9, 4.82e9, 4.75e9), 5),
    ((4.85e9, 4.77e9, 4.90e9, 4.81e9), 4),
]


def random_frequencies(rng, count, edges):
    """Neighbours are 40 to 200 MHz apart. Often one qubit is then put on a collision."""
    while True:
        frequencies = rng.uniform(4.65e9, 5.0e9, count)
        paths = [(a, m, c) for a, m in both_ways(edges) for n, c in both_ways(edges) if n == m and c != a]
        moved, _, far = paths[rng.integers(len(paths))] if paths else (0, 1, 1)
        near = rng.choice([b for a, b in both_ways(edges) if a == moved])
        kind, gaps = rng.integers(4), dict.fromkeys(edges, (40000000.0, 200000000.0))
        if kind == 0 and paths:
            frequencies[moved] = frequencies[far] + rng.choice([-1, 1]) * 10 ** rng.uniform(5.5, 7.3)
        elif kind == 1:
            # Its 1-2 transition is near a neighbour's frequency.
            frequencies[moved] = frequencies[near] + 310e6 + rng.choice([-1, 1]) * rng.uniform(15e6, 50e6)
            gaps[min(moved, near), max(moved, near)] = (0, np.inf)
        if all(low < abs(frequencies[a] - frequencies[b]) < high for (a, b), (low, high) in gaps.items()):
            return frequencies.round(-4)


def both_ways(edges):
    return [*edges, *(edge[::-1] for edge in edges)]


@lru_cache(maxsize=2)
def random_chip(*key):
    """A backend that is a chain, a tree or a ring, its couplers, and its oracle."""
    rng, count = np.random.default_rng(key), 2 + key[-1] % 5
    while True:
        layout = rng.choice(["chain", "tree", "ring"])
        edges = [(int(rng.integers(q)) if layout == "tree" else q - 1, q) for q in range(1, count)]
        edges += [(0, count - 1)] * (layout == "ring" and count > 3)
        levels, steps = SIZES[count]
        qubits = [(frequency, -310e6, levels) for frequency in random_frequencies(rng, count, edges)]
        couplings = {edge: round(rng.uniform(1.5e6, 2.5e6), -4) for edge in edges}
        oracle = SplitStep(qubits, couplings, steps)
        # Without labels there is no true answer to compare with.
        if oracle.label_weight > 0.7:
            transmons = [Transmon(*qubit) for qubit in qubits]
            return SFQBackend(transmon=transmons, clock_frequency=CLOCK, couplings=couplings), edges, oracle


def random_qubits(rng, backend, edges):
    """All the qubits, or some with at least one coupled pair."""
    everyone = range(backend.num_qubits)
    some = {*edges[rng.integers(len(edges))], *(q for q in everyone if rng.random() < 0.4)}
    return list(everyone) if rng.random() < 0.6 else sorted(some)


def bare_trains(rng, backend, edges):
    """A few rotations on each qubit, and sometimes a weak train at a neighbour's frequency."""
    circuit, chip = QuantumCircuit(backend.num_qubits), backend.chip
    for qubit in random_qubits(rng, backend, edges):
        own, sparse = chip.dressed(qubit).transmon.frequency, rng.choice([1, 1, 3])
        parts = [
            train(own / sparse, rng.integers(20, 110), rng.integers(400)) for _ in range(rng.integers(1, 3))
        ]
        if rng.random() < 0.15:
            other = chip.dressed(int(rng.choice(list(chip.neighbours(qubit))))).transmon.frequency
            parts.append(train(other / 2, rng.integers(50, 200)))
        circuit.append(backend.bitstream_gate("".join(parts), qubit=qubit), [qubit])
    return circuit


def compiled_gates(rng, backend, edges):
    """Layers of random unitaries, with waits or CZs between them."""
    circuit, qubits = QuantumCircuit(backend.num_qubits), random_qubits(rng, backend, edges)
    depth = rng.integers(1, 4 if backend.num_qubits < 5 else 2)
    for layer in range(depth + 1):
        for qubit in qubits:
            circuit.unitary(random_unitary(2, seed=rng), [qubit])
        if layer < depth:
            free = set(qubits) if rng.random() < 0.8 else set()
            for index in rng.permutation(len(edges)):
                if free.issuperset(edges[index]) and has_gate(backend, edges[index]):
                    circuit.cz(*edges[index])
                    free -= set(edges[index])
            circuit.barrier(qubits)
    return circuit


@lru_cache(maxsize=16)
def has_gate(backend, edge):
    try:
        return backend.two_qubit_gate(*edge) is not None
    except ValueError:
        return False


def exported(backend, circuit, oracle):
    """The error and the leakage of the exported bitstreams, with unused qubits traced out of the error."""
    image, count = backend.export(circuit), backend.num_qubits
    streams = image.bitstreams()
    state = oracle.play([streams.get(qubit, "") for qubit in range(count)])
    for memory in image.qubits:
        np.moveaxis(state, memory.qubit, 0)[1] *= np.exp(1j * memory.frame)
    used = sorted({circuit.find_bit(q).index for step in circuit.data for q in step.qubits})
    ideal = Statevector(circuit).data.reshape((2,) * count).T
    ideal = ideal[tuple(slice(None) if qubit in used else 0 for qubit in range(count))]
    overlaps = np.tensordot(ideal.conj(), state, (range(len(used)), used))
    return 1 - np.sum(np.abs(overlaps) ** 2), 1 - np.sum(np.abs(state) ** 2)


def simulated(backend, circuit, coupling):
    """A run's error, its data and metadata, and whether it warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = backend.run(circuit, coupling=coupling, fidelity=True, seed_simulator=1).result()
    warned = any("left_out_error" in str(warning.message) for warning in caught)
    return 1 - result.data()["fidelity"], result.data(), result.results[0].metadata, warned


def random_case(seed):
    rng = np.random.default_rng(seed)
    backend, edges, oracle = (
        random_chip(1, seed // SEEDS_ON_A_CHIP) if seed % 2 else random_chip(0, seed // 2)
    )
    return backend, (compiled_gates if seed % 2 else bare_trains)(rng, backend, edges), oracle


@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_agrees_with_the_exported_bitstreams(seed):
    backend, circuit, oracle = random_case(seed)
    truth, leaked = exported(backend, circuit, oracle)
    for coupling in ("automatic", "fast", "exact"):
        error, data, metadata, warned = simulated(backend, circuit, coupling)
        gap = abs(error - truth)
        assert gap <= 0.3 * truth + 1e-4 or (warned and gap <= metadata["left_out_error"]), coupling
    if len(metadata["active_qubits"]) == backend.num_qubits:
        # The oracle's own steps move a state, which adds to the error as an amplitude.
        slack = 2e-5 + 2e-3 * truth**0.5 / oracle.steps**2
        assert error == pytest.approx(truth, rel=0.02, abs=slack)
        assert data["leaked_population"] == pytest.approx(leaked, rel=0.02, abs=2e-5)
    report = backend.report(circuit).circuit
    assert all(0 <= report[key] <= 1 for key in ERROR_KEYS)
    assert truth <= report["coherent_bound"] + 1e-5
    # The estimate is a mean over states of errors that do not interfere, so one state can do worse.
    assert truth <= 8 * (1 - report["estimated_fidelity"]) + 1e-4


class Errors(NamedTuple):
    """A program's errors, as the oracle and the package find them."""

    kind: str
    qubits: int
    state: float
    """The truth that ``run`` gives: of the state before the final measurements, over all histories."""
    run: float
    stated: float
    """How far ``run`` says that it may be from the truth."""
    worst_path: float
    """The truth that the report estimates. It counts wrong outcomes too."""
    report: float
    plain: float | None
    """The truth for the same gates, written out and lowered in one go."""

    @property
    def is_report_close(self):
        return self.report <= 4 * self.worst_path + 1e-4 and self.worst_path <= 4 * self.report + 1e-4


@cache
def chain(index, **options):
    frequencies, levels = CHAINS[index]
    qubits = [(frequency, -310e6, levels) for frequency in frequencies]
    couplings = {(qubit - 1, qubit): 2e6 for qubit in range(1, len(qubits))}
    transmons = [Transmon(*qubit) for qubit in qubits]
    backend = SFQBackend(transmon=transmons, clock_frequency=CLOCK, couplings=couplings, **options)
    return backend, Eigenbasis(qubits, couplings)


def ticks_and_ideals(backend, circuit, is_lowered, path):
    """What a path plays, and a circuit of the gates that it stands for."""
    if not is_lowered:
        # No public call gives the gates that the backend lowers for itself. The caller checks their product.
        ideals = circuit.copy_empty_like()
        for operation in backend._compile(circuit).body.walk():
            if isinstance(operation, Play):
                ideals.unitary(operation.ideal, operation.qubits)
        return exported_ticks(backend.export(circuit)), ideals
    frequencies = [backend.chip.dressed(qubit).transmon.frequency for qubit in range(backend.num_qubits)]
    ticks = path_ticks(circuit, path, frequencies)
    if not {"if_else", "switch_case"} & set(circuit.count_ops()):
        exported = exported_ticks(backend.export(circuit))
        assert ticks.kicks == exported.kicks and sorted(ticks.reads) == sorted(exported.reads)
        np.testing.assert_allclose(*np.exp(1j * np.array([ticks.frames, exported.frames])), atol=1e-6)
    return ticks, circuit


@cache
def program_errors(seed):
    rng, kind = np.random.default_rng([2, seed]), list(KINDS)[seed % len(KINDS)]
    backend, oracle = chain(seed % len(CHAINS), **KINDS[kind])
    program = RandomProgram(rng, backend)
    case, zeros = getattr(program, kind)(), np.eye(2**backend.num_qubits)[0]

    def played(circuit=case.given, is_lowered=case.is_lowered, path=0, start=zeros):
        ticks, ideals = ticks_and_ideals(backend, circuit, is_lowered, path)
        outcomes = {qubit: path >> qubit & 1 for qubit in case.measured}
        meant, ideal = (ideal_states(one, path, outcomes, start) for one in (case.source, ideals))
        assert_same_but_for_erased_phases(meant, ideal, program.finals)
        return oracle.play(ticks, program.finals, outcomes, start, ideal), ideal

    paths = [played(path=path) for path in range(2**case.tested_bits)]
    measured_bits = sum(1 << bit for bit in case.measured)
    state = oracle.state_error(*zip(*(one for path, one in enumerate(paths) if not path & ~measured_bits)))
    if kind == "any_input":
        paths = [played(start=random_statevector(len(zeros), seed=rng).data)]
    worst = max(oracle.path_error(*one) for one in paths)
    plain = case.plain and oracle.path_error(*played(case.plain, is_lowered=True))
    run, _, metadata, warned = simulated(backend, case.given, "automatic")
    report = 1 - backend.report(case.given).circuit["estimated_fidelity"]
    stated = max(0.3 * state + 1e-4, metadata["left_out_error"] if warned else 0)
    if any("sampled shots" in note for note in metadata["approximations"]):
        stated += 3 * np.sqrt(state / backend.options.shots)
    return Errors(kind, backend.num_qubits, state, run, stated, worst, report, plain)


@pytest.mark.parametrize("seed", PROGRAM_SEEDS)
def test_a_program_runs_as_its_ticks_play_and_about_as_well_as_its_plain_form(seed):
    errors = program_errors(seed)
    assert abs(errors.run - errors.state) <= errors.stated, errors
    # Two lowerings err in different directions, so one state may favour either of them by chance.
    assert errors.plain is None or errors.worst_path <= 3 * errors.plain + 1e-3, errors


def test_the_report_is_within_a_factor_of_four_for_nineteen_programs_in_twenty():
    found = {seed: program_errors(seed) for seed in PROGRAM_SEEDS}
    misses = {seed: errors for seed, errors in found.items() if not errors.is_report_close}
    assert len(misses) <= round(len(found) / 20), misses
