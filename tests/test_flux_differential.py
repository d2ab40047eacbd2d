"""Chips with tunable couplers: the exported ticks on the full Hamiltonian, against ``run`` and the report."""

import os
import re
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
import pytest
from flux_oracle import CLOCK, Whole
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector, random_unitary

from qiskit_sfq import Chip, Coupler, SFQBackend, Transmon

# With no noise, what leaks out of the state is a large share of a small error.
pytestmark = pytest.mark.filterwarnings("ignore:What this run leaves out")


@cache
def chain(count, **options):
    return Chip.with_tunable_couplers([(q, q + 1) for q in range(count - 1)], **options)


@lru_cache(maxsize=1)
def oracle_of(chip, most=7):
    transmons = [(q.transmon.frequency, q.transmon.anharmonicity, q.transmon.levels) for q in chip.qubits]
    couplings, idle = {coupler.qubits: coupler.strength for coupler in chip.couplers}, []
    for coupler in (coupler for coupler in chip.couplers if coupler.tunable):
        couplings |= {(q, len(transmons)): j for q, j in zip(coupler.qubits, coupler.tunable.strengths)}
        transmons.append((coupler.tunable.frequency, coupler.tunable.anharmonicity, 5))
        idle.append(chip.tunable(*coupler.qubits).idle_flux)
    return Whole(transmons, couplings, idle, most, [qubit.kick_angle for qubit in chip.qubits])


def random_layers(count, seed, layers=2):
    circuit, rng = QuantumCircuit(count), np.random.default_rng(seed)
    for layer in range(layers + 1):
        for qubit in range(count):
            circuit.unitary(random_unitary(2, seed=rng), [qubit])
        for qubit in range(layer % min(count - 1, 2), count - 1, 2) if layer < layers else ():
            circuit.cz(qubit, qubit + 1)
    return circuit


def played(backend, lowered, oracle, flux_scale=1.0):
    """The amplitudes that the image's ticks leave on the qubit levels, in the designed chip's frame."""
    image, chip = backend.export(lowered), backend.chip
    bits, fluxes = image.bitstreams(), image.fluxes()
    streams = [bits[qubit] for qubit in range(chip.num_qubits)]
    lines = [flux_scale * np.array(fluxes[one.qubits]) for one in chip.couplers if one.tunable]
    state = oracle.play(streams, lines, np.eye(2**chip.num_qubits, 1))[:, 0]
    levels = np.arange(len(state))[:, None] >> np.arange(chip.num_qubits) & 1
    frequencies = [chip.dressed(qubit).transmon.frequency for qubit in range(chip.num_qubits)]
    return state * np.exp(2j * np.pi * (levels @ frequencies) * len(streams[0]) / CLOCK)


def figures(backend, circuit, oracle, flux_scale=1.0):
    """The error by the ticks, by ``run`` and by the report; the states' gap; left_out_error."""
    lowered = transpile(
        circuit, backend=backend, initial_layout=range(circuit.num_qubits), optimization_level=1
    )
    true = played(backend, lowered, oracle, flux_scale)
    result = backend.run(lowered, shots=1, fidelity=True, save_state=True).result()
    data, metadata = result.data(0), result.results[0].metadata
    state = data["statevector"].data.reshape((metadata["levels"],) * circuit.num_qubits)
    state = state[(slice(2),) * circuit.num_qubits].ravel()
    return {
        "ticks": 1 - abs(np.vdot(Statevector(circuit).data, true)) ** 2,
        "run": 1 - data["fidelity"],
        "report": 1 - backend.report(lowered).estimated_fidelity,
        "gap": 1 - abs(np.vdot(state, true) / np.linalg.norm(state) / np.linalg.norm(true)) ** 2,
        "left_out": metadata["left_out_error"],
    }


def assert_agree(found, gap_share=0.05):
    assert abs(found["run"] - found["ticks"]) < min(found["left_out"], found["ticks"] / 2)
    assert found["gap"] < gap_share * found["ticks"]
    assert 0.5 < found["report"] / found["ticks"] < 2


def with_couplers(chip, **changes):
    return chip.replace(couplers=[replace(c, tunable=replace(c.tunable, **changes)) for c in chip.couplers])


def only_cz(count):
    circuit = QuantumCircuit(count)
    circuit.h([0, 1])
    circuit.cz(0, 1)
    return circuit


@pytest.mark.parametrize("count, seed", [(2, 0), (2, 1), (2, 2), (3, 0), (3, 1)])
def test_the_ticks_agree_with_run_and_the_report(count, seed):
    assert_agree(figures(SFQBackend(chip=chain(count)), random_layers(count, seed), oracle_of(chain(count))))


def test_a_step_that_is_off_is_played_as_it_really_is():
    designed = SFQBackend(chip=chain(2))
    actual = with_couplers(chain(2), flux_step=1.003 * designed.two_qubit_gate(0, 1).schedule.flux_step)
    backend = SFQBackend(chip=chain(2), actual_chip=actual)
    found = figures(backend, only_cz(2), oracle_of(chain(2)), flux_scale=1.003)
    assert found["ticks"] > 2e-3
    assert found["run"] == pytest.approx(found["ticks"], rel=0.05)
    assert_agree(found)
    # The state is an even mix of the four levels, so its error is that of the process.
    assert backend.two_qubit_gate(0, 1).chip_error == pytest.approx(0.8 * found["ticks"], rel=0.1)


def test_a_coupler_frequency_that_is_off_is_played_as_it_really_is():
    actual = with_couplers(chain(2), frequency=chain(2).couplers[0].tunable.frequency + 3e6)
    backend = SFQBackend(chip=chain(2), actual_chip=actual)
    found = figures(backend, only_cz(2), oracle_of(backend.actual_chip))
    assert found["ticks"] > 1e-3
    assert_agree(found)


def test_a_chip_with_both_kinds_of_coupler():
    pair = chain(2)
    third = Transmon(pair.qubits[1].transmon.frequency + 90e6, -300e6, levels=5)
    chip = pair.replace(
        qubits=[*pair.qubits, third], couplers=[*pair.couplers, Coupler((1, 2), strength=2e6)]
    )
    # What a fixed coupler passes to a qubit during its flux gate is only estimated, as the result says.
    assert_agree(figures(SFQBackend(chip=chip), random_layers(3, 0), oracle_of(chip)), gap_share=0.3)


def test_an_unused_spectator_changes_the_gate_as_on_the_whole_chip():
    backend = SFQBackend(chip=chain(3))
    lowered = transpile(only_cz(2), backend=backend, initial_layout=[0, 1], optimization_level=1)
    true = played(backend, lowered, oracle_of(chain(3)))[:4]
    state = backend.run(lowered, shots=1, save_state=True, coupling="fast").result().data(0)["statevector"]
    state = state.data.reshape(3, 3)[:2, :2].ravel()
    assert abs(np.vdot(state, true)) / np.linalg.norm(state) / np.linalg.norm(true) > 1 - 2e-6


@pytest.mark.parametrize("options", [{"t1": 50e-6, "t2": 40e-6}, {"coupler_t1": 1e-6, "coupler_t2": 0.3e-6}])
def test_noise_and_control_flow(options):
    backend, circuit = SFQBackend(chip=chain(2, **options)), QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.cx(0, 1)
    circuit.measure(1, 1)
    lowered = transpile(circuit, backend=backend)
    for way in ({}, {"method": "trajectories"}, {"leakage": "lost"}, {"levels": 4, "read_levels": True}):
        counts = backend.run(lowered, shots=400, seed_simulator=1, **way).result().get_counts()
        assert min(counts["00"], counts["11"]) > 160 and counts["00"] + counts["11"] > 385
    report = backend.report(random_layers(2, 0), simulate=True).circuit
    assert report["decay_error"] > 3 * report["coherent_error"]
    assert 0.5 < (1 - report["estimated_fidelity"]) / (1 - report["simulated_fidelity"]) < 2


def test_what_is_left_in_the_coupler_is_stated():
    backend = SFQBackend(chip=chain(2))
    lowered, oracle = transpile(only_cz(2), backend=backend), oracle_of(chain(2))
    schedule = backend.two_qubit_gate(0, 1).schedule
    after = oracle.dressed.T @ oracle.evolve([], [schedule.levels * schedule.flux_step], oracle.basis)
    true = np.sum(np.abs(after[oracle.labels[2] > 0]) ** 2) / 4
    result = backend.run(lowered, shots=1).result()
    for notes in (backend.report(lowered).notes, result.results[0].metadata["approximations"]):
        stated = re.search(r"Flux gates leave (?:about )?(\S+) in", " ".join(notes))
        assert float(stated[1]) == pytest.approx(true, rel=0.15)


def test_the_exact_way_and_a_missing_coupler_are_refused():
    with pytest.raises(ValueError, match="tunable coupler.*channel.*coupling='fast'"):
        SFQBackend(chip=chain(2)).run(only_cz(2), coupling="exact").result()
    fixed = chain(2).replace(couplings={(0, 1): 2e6})
    with pytest.raises(ValueError, match="tunable"):
        SFQBackend(chip=chain(2), actual_chip=fixed).report(only_cz(2))


def test_gates_side_by_side_act_as_if_they_took_turns():
    # With four excitations in all, the states that have two are played faithfully. Five take half a minute.
    most, backend = int(os.environ.get("SFQ_TEST_EXCITATIONS", 4)), SFQBackend(chip=chain(4))
    oracle = oracle_of(chain(4), most)
    schedules = [backend.two_qubit_gate(*pair).schedule for pair in [(0, 1), (2, 3)]]
    idle = np.zeros(max(schedule.ticks for schedule in schedules))
    left, right = (np.r_[one.levels * one.flux_step, idle[one.ticks :]] for one in schedules)
    both, first, second, wait = (
        oracle.play([], [one, idle, other], np.eye(16))
        for one, other in [(left, right), (left, idle), (idle, right), (idle, idle)]
    )
    faithful = [state for state in range(16) if state.bit_count() <= most - 2]
    gaps = np.sum(np.abs(both - first @ wait.conj().T @ second) ** 2, axis=0)
    assert gaps[faithful].mean() < 3e-5
