"""``run`` on coupled chips, against exported bitstreams played on the full Hamiltonian."""

import re
import warnings
from functools import lru_cache

import numpy as np
import oracles
import pytest
from coupled_oracles import CLOCK, Plain, random_bits, train
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import random_unitary

from qiskit_sfq import Chip, ChipQubit, Coupler, SFQBackend, Transmon

QUBITS = [(4.85e9, -310e6, 7), (4.77e9, -310e6, 7), (4.90e9, -305e6, 7), (4.81e9, -312e6, 7)]


def chain_of(count, qubits=QUBITS, t1=None, t2=None, **driver):
    return Chip(
        [ChipQubit(Transmon(*qubit, t1=t1, t2=t2), **driver) for qubit in qubits[:count]],
        clock_frequency=CLOCK,
        couplers=[Coupler((qubit, qubit + 1), strength=2e6) for qubit in range(count - 1)],
    )


def backend_of(count, actual=None):
    """Gates are designed for the same few chips throughout, so that each is searched for once."""
    return SFQBackend(chip=chain_of(count), actual_chip=actual)


def layers(count, depth, seed=0):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(count)
    for layer in range(depth + 1):
        for qubit in range(count):
            circuit.unitary(random_unitary(2, seed=rng), [qubit])
        for qubit in range(layer % 2 if count > 2 else 0, count - 1, 2) if layer < depth else ():
            circuit.cz(qubit, qubit + 1)
    return circuit


def lowered(circuit, backend):
    return transpile(circuit, backend, initial_layout=list(range(circuit.num_qubits)), seed_transpiler=1)


def outcome(backend, circuit, **options):
    result = backend.run(circuit, seed_simulator=1, **options).result()
    return result.data(), result.results[0].metadata


def populations(backend, circuit, **options):
    """Of each combination of levels, with an axis for each qubit."""
    data, metadata = outcome(backend, circuit, save_state=True, **options)
    state = np.asarray(data["statevector"] if "statevector" in data else data["density_matrix"])
    weights = np.abs(state) ** 2 if state.ndim == 1 else state.diagonal().real
    return weights.reshape((metadata["levels"],) * len(metadata["active_qubits"])).T


def exported_populations(backend, circuit, qubits=QUBITS, **physics):
    count, streams = backend.chip.num_qubits, backend.export(circuit).bitstreams()
    plain = Plain(qubits[:count], {(q, q + 1): 2e6 for q in range(count - 1)}, **physics)
    return np.abs(plain.play([streams.get(q, "") for q in range(count)])).reshape(plain.shape) ** 2


def qubit_part(array):
    return array[(slice(2),) * array.ndim]


@lru_cache
def compiled(count):
    return lowered(layers(count, 2), backend_of(count))


def test_a_pair_gives_what_its_exported_bitstreams_give():
    expected = exported_populations(backend_of(2), compiled(2))
    np.testing.assert_allclose(populations(backend_of(2), compiled(2)), expected, atol=1e-7)


def test_so_does_a_pair_that_has_drifted():
    drifted = [(4.85e9 + 2e5, -312e6, 7), (4.77e9 - 1e5, -310e6, 7)]
    backend = backend_of(2, chain_of(2, drifted, kick_angle=0.0302))
    expected = exported_populations(backend, compiled(2), drifted, kick_angle=0.0302)
    np.testing.assert_allclose(populations(backend, compiled(2)), expected, atol=1e-7)
    assert np.abs(expected - populations(backend_of(2), compiled(2))).max() > 0.01


def test_so_does_a_chain_of_three_and_the_fast_method_is_near():
    backend, circuit = backend_of(3), compiled(3)
    expected = exported_populations(backend, circuit)
    np.testing.assert_allclose(populations(backend, circuit), expected, atol=2e-5)
    error = 1 - backend.report(circuit).estimated_fidelity
    assert error > 2e-4
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fast = populations(backend, circuit, coupling="fast")
    # An error e moves an amplitude by about √e.
    np.testing.assert_allclose(qubit_part(fast), qubit_part(expected), atol=error**0.5 / 5)


def test_a_neighbour_that_is_not_used_still_shifts_its_qubit():
    backend, circuit = backend_of(3), QuantumCircuit(3)
    circuit.h([0, 1])
    circuit.delay(500, [0, 1], "ns")
    circuit.h([0, 1])
    circuit = lowered(circuit, backend)
    expected = exported_populations(backend, circuit)
    np.testing.assert_allclose(populations(backend, circuit), expected, atol=2e-5)
    expected = expected.sum(axis=2)
    fast = populations(backend, circuit, coupling="fast")
    np.testing.assert_allclose(qubit_part(fast), qubit_part(expected), atol=1e-3)
    assert (
        np.abs(
            populations(
                backend_of(
                    3,
                    chain_of(3).replace(
                        couplers=[Coupler((0, 1), strength=2e6), Coupler((1, 2), strength=0)]
                    ),
                ),
                circuit,
            )
            - expected
        ).max()
        > 2e-3
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_unitary_and_its_inverse_return_to_zero_within_the_reported_error(seed):
    backend, circuit, unitary = backend_of(2), QuantumCircuit(2), random_unitary(4, seed=seed)
    circuit.unitary(unitary, [0, 1])
    circuit.barrier()
    circuit.unitary(unitary.adjoint(), [0, 1])
    circuit = lowered(circuit, backend)
    report = backend.report(circuit)
    miss = 1 - populations(backend, circuit)[0, 0]
    assert miss < report.circuit["coherent_bound"]
    # The estimate is a mean over states, and takes the errors of different gates not to interfere.
    assert miss < 3 * (1 - report.estimated_fidelity) < 0.02


def test_users_own_bitstreams_play_at_once():
    backend, circuit, rng = backend_of(2), QuantumCircuit(2), np.random.default_rng(3)
    streams = [
        train(4.77e9, 900) + "0" * 4000 + random_bits(rng, 300),
        random_bits(rng, 500) + train(4.77e9, 40),
    ]
    for qubit, bits in enumerate(streams):
        circuit.append(backend.bitstream_gate(bits, qubit=qubit), [qubit])
    expected = np.abs(Plain(QUBITS[:2], {(0, 1): 2e6}).play(streams)).reshape(7, 7) ** 2
    np.testing.assert_allclose(populations(backend, circuit), expected, atol=1e-7)


@pytest.mark.parametrize("coupling", ["exact", "fast"])
def test_measurement_branches_and_reset_beside_a_gate(coupling):
    backend, circuit = backend_of(3), QuantumCircuit(3, 4)
    circuit.h([0, 2])
    circuit.cx(0, 1)
    circuit.delay(50, 2, "ns")
    circuit.measure(2, 3)
    circuit.reset(2)
    with circuit.if_test((3, 1)):
        circuit.x(1)
    circuit.measure([0, 1, 2], [0, 1, 2])
    job = backend.run(lowered(circuit, backend), shots=4000, coupling=coupling, seed_simulator=1)
    expected = dict.fromkeys(["0000", "0011", "1010", "1001"], 0.25)
    oracles.assert_same_counts(job.result().get_counts(), expected, 0.005)


@pytest.mark.parametrize("coupling", ["exact", "fast"])
def test_a_stand_in_beside_a_real_coupler(coupling):
    couplers = [Coupler((0, 1), strength=2e6), Coupler((1, 2), error=0.06)]
    backend, circuit = SFQBackend(chip=chain_of(3).replace(couplers=couplers)), QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.cx(1, 2)
    circuit.measure_all()
    job = backend.run(lowered(circuit, backend), shots=20_000, coupling=coupling, seed_simulator=1)
    expected = {f"{bits:03b}": 0.01 for bits in range(8)} | {"000": 0.47, "111": 0.47}
    oracles.assert_same_counts(job.result().get_counts(), expected, 0.001)


@pytest.mark.parametrize("coupling", ["exact", "fast"])
def test_trajectories_sample_the_density_matrix(coupling):
    backend = backend_of(2, chain_of(2, t1=5e-6, t2=4e-6, jitter=1e-12))
    weights = populations(backend, compiled(2), coupling=coupling)
    expected = {
        f"{b}{a}": weights[slice(1, None) if a else 0, slice(1, None) if b else 0].sum()
        for a in (0, 1)
        for b in (0, 1)
    }
    measured = compiled(2).measure_all(inplace=False)
    job = backend.run(measured, shots=1500, coupling=coupling, method="trajectories", seed_simulator=1)
    oracles.assert_same_counts(job.result().get_counts(), expected)
    assert np.abs(qubit_part(weights) - qubit_part(populations(backend_of(2), compiled(2)))).max() > 0.01


@pytest.mark.parametrize("coupling", ["exact", "fast"])
def test_a_qubit_that_has_been_read_stops_decaying(coupling):
    backend, circuit = backend_of(2, chain_of(2, t1=10e-6)), QuantumCircuit(2, 2)
    circuit.x([0, 1])
    circuit.measure(0, 0)
    circuit.delay(10, 1, "us")
    circuit.measure(1, 1)
    weights = populations(backend, lowered(circuit, backend), coupling=coupling)
    assert (weights[1].sum(), weights[:, 1].sum()) == pytest.approx((1, np.exp(-1)), abs=4e-3)


def test_a_coupler_that_is_dead_on_the_real_chip_entangles_nothing():
    dead = chain_of(3).replace(couplers=[Coupler((0, 1), strength=0), Coupler((1, 2), strength=2e6)])
    weights = qubit_part(populations(backend_of(3, dead), compiled(3))).reshape(2, 4)
    assert np.linalg.svd(weights, compute_uv=False)[1] < 1e-9


class Recording(SFQBackend):
    def run(self, run_input, **options):
        self.circuits = list(run_input)
        return super().run(run_input, **options)


def test_randomised_benchmarking_agrees_with_the_report():
    library = pytest.importorskip("qiskit_experiments.library")
    backend = Recording(chip=chain_of(2), actual_chip=chain_of(2, t1=8e-6, t2=8e-6))
    experiment = library.StandardRB([0, 1], [1, 3, 7, 15, 30], backend=backend, num_samples=2, seed=1)
    experiment.analysis.set_options(plot=False)
    sampler = BackendSamplerV2(backend=backend, options={"seed_simulator": 1})
    data = experiment.run(backend, sampler=sampler, shots=20_000).block_for_results()
    measured = data.analysis_results("EPC", dataframe=True).iloc[0]["value"].nominal_value
    longest = [circuit for circuit in backend.circuits if circuit.metadata["xval"] == 30]
    reported = 1 - np.mean([backend.report(circuit).estimated_fidelity for circuit in longest]) ** (1 / 31)
    assert measured == pytest.approx(reported, rel=0.2)


@pytest.mark.parametrize("echo", [[], [1], [0, 1, 2]])
def test_the_report_follows_zz_through_waits_and_echoes(echo):
    backend, circuit = backend_of(3), QuantumCircuit(3)
    circuit.h(range(3))
    for _ in range(2):
        circuit.barrier()
        circuit.delay(800, range(3), "ns")
        circuit.barrier()
        for qubit in echo:
            circuit.x(qubit)
    circuit = lowered(circuit, backend)
    report, error = (
        backend.report(circuit).circuit,
        1 - outcome(backend, circuit, fidelity=True)[0]["fidelity"],
    )
    # |+++> feels 5/4 of a pair's mean Z error. The gates' own errors add to it as amplitudes.
    slack = 2 * report["single_qubit_error"] ** 0.5
    assert error**0.5 == pytest.approx((1.25 * report["zz_error"]) ** 0.5, abs=slack)
    assert slack < 0.5 * error**0.5


def own_pulses(backend):
    """A circuit that needs no table and no two-qubit gate."""
    circuit = QuantumCircuit(count := backend.chip.num_qubits)
    for qubit in range(count):
        circuit.append(backend.bitstream_gate("10000000" * 5, qubit=qubit), [qubit])
    return circuit


FIVE = [*QUBITS, (4.95e9, -300e6, 7)]
SEVEN = [*FIVE, *QUBITS[:2]]
TWINS = [*QUBITS[:2], QUBITS[0]]


@pytest.mark.parametrize(
    ("chip", "options", "expected"),
    [
        (chain_of(3), {}, "coupling='exact'"),
        (chain_of(2, t1=1e-4), {}, "between slices of at most 25.6 ns"),
        (chain_of(5, FIVE), {"coupling": "exact"}, r"with \[4, 4, 4, 4, 4\] levels.*left_out_error"),
        (chain_of(7, SEVEN), {}, "coupling='fast'.*second neighbours.*left_out_error"),
        (chain_of(2), {"levels": 3}, "coupling='fast'.*cut to 3"),
        (chain_of(3, TWINS), {}, "coupling='fast'.*no labels"),
    ],
)
def test_the_result_says_how_coupling_was_simulated(chip, options, expected):
    backend = SFQBackend(chip=chip)
    metadata = outcome(backend, own_pulses(backend), **options)[1]
    notes = " ".join(metadata["approximations"])
    assert re.search(expected, notes)
    assert f"coupling='{metadata['coupling']}':" in notes


@pytest.mark.parametrize(
    ("chip", "options", "cause"),
    [
        (chain_of(7, SEVEN), {"coupling": "exact", "levels": 7}, "too large for memory"),
        (chain_of(4), {"coupling": "exact", "max_memory_mb": 1}, "Hamiltonian.*too large for memory.*MiB"),
        (chain_of(3, TWINS), {"coupling": "exact"}, "no labels"),
        (chain_of(2), {"coupling": "exact", "levels": 3}, "keeps all 7 levels"),
        (chain_of(2), {"method": "aer"}, "cannot hold coupled qubits"),
        (chain_of(2), {"leakage": "single"}, "cannot be used on coupled"),
        (chain_of(2), {"levels": 9}, "at most the transmons' 7"),
        (chain_of(2, t1=1e-4), {"method": "statevector"}, "noise"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_its_cause(chip, options, cause):
    backend = SFQBackend(chip=chip)
    with pytest.raises(ValueError, match=cause):
        backend.run(own_pulses(backend), **options)
