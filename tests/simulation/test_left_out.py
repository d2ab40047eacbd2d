"""What a run leaves out, and what it says of that. Bare trains keep each case apart from any search."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import Plain, train
from qiskit import QuantumCircuit
from split_step import SplitStep

from qiskit_sfq import SFQBackend
from qiskit_sfq.reports.sums import ERROR_KEYS
from qiskit_sfq.simulation.coupled.basis import BlockBasis


def chain(*frequencies, levels=5):
    qubits = [(frequency * 1e9, -310e6, levels) for frequency in frequencies]
    return SFQBackend(chip=chip_of(*qubits)), qubits, {(q, q + 1): 2e6 for q in range(len(qubits) - 1)}


def playing(backend, streams):
    circuit = QuantumCircuit(backend.num_qubits)
    for qubit, bits in enumerate(streams):
        if bits:
            circuit.append(backend.bitstream_gate(bits, qubit=qubit), [qubit])
    return circuit


def outcome(backend, circuit, **options):
    result = backend.run(circuit, seed_simulator=1, fidelity=True, **options).result()
    return result.data(), result.results[0].metadata


@pytest.mark.filterwarnings("ignore:What this run leaves out")
@pytest.mark.parametrize("levels", [2, 3])
def test_the_fast_way_and_the_report_keep_the_leakage_that_a_neighbour_causes(levels):
    backend, qubits, couplings = chain(4.92, 4.65)
    streams = [train(4.92e9 / 4, 105), train(4.65e9, 105, wait=3600)]
    circuit = playing(backend, streams)
    truth = np.sum(np.abs(Plain(qubits, couplings).play(streams).reshape(5, 5)[2:]) ** 2)
    data = outcome(backend, circuit, coupling="fast", levels=levels)[0]
    alone = outcome(backend, playing(backend, ["", streams[1]]), coupling="fast")[0]["leaked_population"]
    assert truth > alone
    assert data["leaked_population"] - alone == pytest.approx(truth, rel=0.15)
    # The report's is a mean over states, and the first qubit leaks only from |1>.
    assert backend.report(circuit).gates[1]["leakage"] > alone + 0.3 * truth


def near_twins(detuning):
    backend, qubits, couplings = chain(4.85, 4.77, 4.85 + detuning / 1e9)
    streams = [train(4.85e9 / 4, 105) + "0" * 20_000, "1", "1"]
    return backend, playing(backend, streams), SplitStep(qubits, couplings, 1), streams


def test_second_neighbours_make_the_default_exact_and_the_fast_way_warn():
    backend, circuit, oracle, streams = near_twins(4e5)
    truth = np.sum(np.abs(oracle.play(streams)[0, :, 1]) ** 2)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        exact, about = outcome(backend, circuit)
    with pytest.warns(RuntimeWarning, match="second neighbours.*qubits 0 and 2"):
        fast, metadata = outcome(backend, circuit, coupling="fast")
    assert about["coupling"] == "exact" and about["left_out_error"] < 1e-5
    assert 5e-3 < fast["fidelity"] - exact["fidelity"] < metadata["left_out_error"]
    assert truth / 3 < backend.report(circuit).circuit["crosstalk_error"] < 5 * truth


def test_the_report_sees_equal_ends_exchange_an_excitation():
    backend, circuit, _, _ = near_twins(0)
    # The ends are joined by J²/Δ, and half of all states can exchange.
    expected = (2 * np.pi * 2e6**2 / 80e6 * backend.report(circuit).circuit["duration"]) ** 2 / 2
    assert expected / 2 < backend.report(circuit).circuit["crosstalk_error"] < 2 * expected


def test_a_job_warns_once_even_from_workers():
    backend, circuit, _, _ = near_twins(0)
    with ThreadPoolExecutor(1) as executor, pytest.warns(RuntimeWarning, match="2 of the job's 2") as caught:
        backend.run([circuit] * 2, executor=executor).result()
    assert [warning.filename for warning in caught if warning.category is RuntimeWarning] == [__file__]


def test_a_run_that_missed_much_is_made_again_exactly(monkeypatch):
    monkeypatch.setattr("qiskit_sfq.simulation.limits.QUICK_WORK", 0.0)
    for detuning, expected in [(4e5, "exact"), (1e8, "fast")]:
        assert outcome(*near_twins(detuning)[:2])[1]["coupling"] == expected


def test_no_error_in_a_report_passes_one():
    backend = chain(4.85, 4.77, 4.9, 4.81, 4.93)[0]
    circuit = playing(backend, ["1" * 40 + "0" * 400_000] * 5)
    report = backend.report(circuit)
    assert report.circuit["zz_error"] == 1
    assert all(0 <= row[key] <= 1 for row in [report.circuit, *report.qubits] for key in ERROR_KEYS)


def test_weight_that_jumps_back_from_a_leak_is_still_an_error():
    backend, circuit = SFQBackend(), QuantumCircuit(1)
    circuit.append(backend.bitstream_gate("11001100" * 10 + "11100000" * 30), [0])
    (full, _), (jumps, metadata) = (outcome(backend, circuit, leakage=kind) for kind in ("full", "jumps"))
    assert full["leaked_population"] > 0.01
    assert jumps["fidelity"] == pytest.approx(full["fidelity"], abs=1e-9)
    assert metadata["left_out_error"] == pytest.approx(backend.report(circuit).circuit["leakage"])


def test_dressing_by_blocks_gives_the_whole_hamiltonians_states():
    backend, qubits, couplings = chain(4.85, 4.77, 4.9, 4.81, levels=4)
    plain = Plain(qubits, couplings)
    basis = BlockBasis([qubit.transmon for qubit in backend.chip.qubits], couplings)
    low = np.indices(plain.shape).max(axis=0).ravel() < 2
    np.testing.assert_allclose(basis.energies.ravel()[low], plain.energies.ravel()[low], atol=5)
    states = np.eye(256, dtype=complex)[:, low]
    np.testing.assert_allclose(np.abs(basis.to_bare(states)), np.abs(plain.dressed[:, low]), atol=2e-6)
    np.testing.assert_allclose(basis.to_dressed(basis.to_bare(states)), states, atol=1e-10)
