"""Kicks reach coupled neighbours that a circuit does not use. The truth is the exported bitstreams."""

import re
import warnings
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from coupled_oracles import CLOCK, CONTROL, TARGET, Plain, cross_resonance_bits, master_equation, train
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import SFQBackend, Transmon
from qiskit_sfq.coupling.gate_error import spectator_channel

# The last qubit is 12 MHz from the target, so the control's train drives it too.
NEAR = [(4.77e9, -310e6, 5), CONTROL, (4.782e9, -310e6, 5)]
CHAIN = {(0, 1): 2e6, (1, 2): 2e6}


def backend_of(qubits, couplings, **decay):
    transmons = [Transmon(*qubit, **decay) for qubit in qubits]
    return SFQBackend(transmon=transmons, clock_frequency=CLOCK, couplings=couplings)


def outcome(backend, circuit, **options):
    result = backend.run(circuit, seed_simulator=1, **options).result()
    return result.data(), result.results[0].metadata


def hidden(metadata):
    """The error and the excitation that a run says it has left out."""
    found = re.search(
        r"error of about (\S+), .* excitation of about (\S+)", " ".join(metadata["approximations"])
    )
    return tuple(map(float, found.groups()))


def playing(backend, qubit, bits):
    circuit = QuantumCircuit(qubit + 1)
    circuit.append(backend.bitstream_gate(bits, qubit=qubit), [qubit])
    return circuit


@cache
def bell():
    """A backend, a Bell pair on its qubits 0 and 1, their true error, and the third qubit's populations."""
    backend, circuit, plain = backend_of(NEAR, CHAIN), QuantumCircuit(3), Plain(NEAR, CHAIN)
    circuit.h(1)
    circuit.cx(1, 0)
    # The search would spare the third qubit, and these tests need a gate that harms it.
    with patch("qiskit_sfq.search.pairs.request.spectators", return_value=[]):
        image = backend.export(circuit)
    streams, frame = image.bitstreams(), sum(memory.frame for memory in image.qubits if memory.qubit < 2)
    state = plain.play([streams[0], streams[1], ""]).reshape(plain.shape)
    overlaps = (state[0, 0] + np.exp(1j * frame) * state[1, 1]) / np.sqrt(2)
    return backend, circuit, 1 - np.sum(np.abs(overlaps) ** 2), np.sum(np.abs(state) ** 2, axis=(0, 1))


def test_run_holds_the_neighbour_and_traces_it_out_of_the_fidelity():
    backend, circuit, error, populations = bell()
    data, metadata = outcome(backend, circuit, fidelity=True, save_state=True)
    assert error > 5e-3
    assert 1 - data["fidelity"] == pytest.approx(error, rel=0.01)
    np.testing.assert_allclose(data["populations"][2][:5], populations, atol=2e-5)
    assert metadata["active_qubits"] == [0, 1, 2]
    assert data["statevector"].probabilities([2])[1] == pytest.approx(populations[1], abs=2e-5)


def test_the_report_counts_it_and_a_run_that_leaves_it_out_says_so():
    backend, circuit, error, populations = bell()
    report = backend.report(circuit)
    assert 1 - report.estimated_fidelity == pytest.approx(error, rel=0.4)
    assert report.circuit["coherent_bound"] > error
    assert "does not use" in " ".join(report.notes)
    with pytest.warns(RuntimeWarning, match="Kicks reach qubit 2") as caught:
        metadata = outcome(backend, circuit, coupling="fast")[1]
    assert caught.pop(RuntimeWarning).filename == __file__
    assert hidden(metadata) == pytest.approx((error, populations[1]), rel=0.4)


def test_the_targets_error_includes_the_other_neighbours():
    backend = backend_of(NEAR, CHAIN)
    gate, plain = backend.two_qubit_gate(0, 1), Plain(NEAR, CHAIN)
    kept = np.arange(plain.energies.size).reshape(plain.shape)[:2, :2, :2].ravel()
    streams = [gate.schedule.bitstream * (qubit == gate.control) for qubit in range(3)]
    block = plain.play(streams, np.eye(plain.energies.size)[:, kept])[kept]
    wait = np.diag(np.exp(-2j * np.pi * plain.energies[0, 0, :2] * gate.duration))
    ideal = np.kron(np.kron(*gate.after) @ np.diag([1, 1, 1, -1]) @ np.kron(*gate.before), wait)
    error = 4 / 5 * (1 - abs(np.vdot(ideal, block)) ** 2 / 64)
    assert backend.target["cz"][1, 0].error == pytest.approx(error, rel=0.4)
    assert error > 10 * gate.total_error


@pytest.mark.parametrize("frequency", [4.782e9, 4.81e9, 4.93e9])
def test_one_gates_disturbance_is_that_of_a_plain_loop(frequency):
    qubits, bits = [CONTROL, (frequency, -310e6, 4)], train(4.85e9, 52)
    chip = backend_of(qubits, {(0, 1): 2e6}).chip
    own = chip.dressed(0)
    lone = Plain([(own.transmon.frequency, own.transmon.anharmonicity, 7)], {}, own.kick_angle)
    played = Plain(qubits, {(0, 1): 2e6}).play([bits, ""], np.eye(28)[:, [0, 4]]).reshape(7, 4, 2)
    traces = np.einsum("ja,jsa->s", lone.play([bits], np.eye(7)[:, :2]).conj(), played)
    found = spectator_channel(chip, (0,), bits, 1, is_used=False)
    assert 1 - found.process_fidelity == pytest.approx(1 - np.sum(np.abs(traces) ** 2) / 4, rel=0.03)
    assert found.excitation == pytest.approx(np.sum(np.abs(played[:, 1]) ** 2) / 2, rel=0.03)


def test_a_lone_qubits_train_excites_a_neighbour_beyond_the_circuits_width():
    backend, bits = backend_of([CONTROL, TARGET], {(0, 1): 2e6}), cross_resonance_bits()
    expected = np.sum(np.abs(Plain([CONTROL, TARGET], {(0, 1): 2e6}).play([bits, ""]).reshape(7, 7)) ** 2, 0)
    data, metadata = outcome(backend, playing(backend, 0, bits))
    assert expected[1] > 0.2
    np.testing.assert_allclose(data["populations"][1], expected, atol=1e-4)
    assert "Kicks reach qubit 1" in " ".join(metadata["approximations"])


@pytest.mark.parametrize(
    "options", [{"coupling": "fast"}, {"levels": 3}, {"leakage": "jumps"}, {"method": "matrix_product_state"}]
)
def test_options_that_cannot_hold_a_neighbour_still_run_and_warn(options):
    backend = backend_of([CONTROL, TARGET], {(0, 1): 2e6})
    with pytest.warns(RuntimeWarning, match="hides an error"):
        metadata = outcome(backend, playing(backend, 0, cross_resonance_bits()), **options)[1]
    assert metadata["active_qubits"] == [0]
    assert min(hidden(metadata)) > 0.1


def test_an_unused_neighbour_decays():
    qubits, bits = [(*CONTROL[:2], 4), (*TARGET[:2], 3)], train(4.77e9, 240)
    backend = backend_of(qubits, {(0, 1): 2e6}, t1=2e-7, t2=2e-7)
    start = np.diag(np.eye(12)[0])
    rho = master_equation(Plain(qubits, {(0, 1): 2e6}), [bits, ""], start, [(2e-7, 2e-7)] * 2)
    excited = outcome(backend, playing(backend, 0, bits))[0]["populations"][1][1]
    assert excited == pytest.approx(rho.diagonal().real.reshape(4, 3)[:, 1].sum(), rel=0.05)


def test_the_worst_neighbours_are_held_first_and_exact_holds_more():
    star = [CONTROL, *((frequency, -310e6, 7) for frequency in (5.05e9, 4.77e9, 4.9e9, 4.81e9))]
    backend = backend_of(star, {(0, leaf): 2e6 for leaf in range(1, 5)})
    circuit = playing(backend, 0, train(4.85e9, 52))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        (data, default), (truth, exact) = (
            outcome(backend, circuit, coupling=c) for c in ("automatic", "exact")
        )
    assert (default["active_qubits"], exact["active_qubits"]) == ([0, 2, 3, 4], [0, 1, 2, 3, 4])
    assert hidden(default)[0] < 1e-4
    np.testing.assert_allclose(*(np.array(d["populations"])[:, :3] for d in (data, truth)), atol=1e-4)


def test_a_z_rotation_a_reset_and_a_branch_beside_an_unused_neighbour():
    backend, circuit = bell()[0], QuantumCircuit(3, 2)
    circuit.rz(1.0, 2)
    circuit.x(1)
    circuit.reset(2)
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.measure(1, 1)
    data, metadata = outcome(backend, transpile(circuit, backend, initial_layout=[0, 1, 2]), fidelity=True)
    assert metadata["active_qubits"] == [0, 1, 2]
    assert data["counts"]["0x1"] > 1000 and data["fidelity"] > 0.99
