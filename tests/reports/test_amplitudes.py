"""Repeated errors and branches in the report, against played bitstreams and simulated states."""

import json
from pathlib import Path

import numpy as np
import pytest
from chips import chip_of
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.quantum_info import Statevector
from split_step import SplitStep

from qiskit_sfq import MemoryImage, SFQBackend, Transmon

QUBITS = [(4.85e9, -310e6), (4.77e9, -310e6)]


def backend_of(coupled, **options):
    couplings = {(0, 1): 2e6} if coupled else None
    transmons = [Transmon(*qubit) for qubit in QUBITS]
    return SFQBackend(transmon=transmons, clock_frequency=40e9, couplings=couplings, **options)


def lowered(circuit, backend):
    return transpile(circuit, backend, optimization_level=1, initial_layout=[0, 1])


def error_of(report):
    return 1 - report.estimated_fidelity


@pytest.mark.parametrize(
    ("coupled", "passes", "body"),
    [
        (False, 100, lambda circuit: circuit.rz(0.1, 0)),
        (False, 100, lambda circuit: circuit.x(0)),
        (False, 100, lambda circuit: (circuit.h(0), circuit.t(0), circuit.sx(1))),
        (True, 30, lambda circuit: circuit.cz(0, 1)),
        (True, 12, lambda circuit: (circuit.cx(0, 1), circuit.ry(0.4, 0))),
    ],
)
def test_a_loops_report_is_near_its_played_error(coupled, passes, body):
    backend, circuit = backend_of(coupled, least_memory=True), QuantumCircuit(2)
    circuit.h([0, 1])
    ideal = circuit.copy()
    with circuit.for_loop(range(passes)):
        body(circuit)
    for _ in range(passes):
        body(ideal)
    image = backend.export(circuit := lowered(circuit, backend))
    oracle = SplitStep([(*qubit, 4) for qubit in QUBITS], {(0, 1): 2e6 if coupled else 1e-9}, 2)
    state = oracle.play(list(image.bitstreams().values()))
    for memory in image.qubits:
        np.moveaxis(state, memory.qubit, 0)[1] *= np.exp(1j * memory.frame)
    played = 1 - abs(np.vdot(Statevector(ideal).data.reshape(2, 2).T, state)) ** 2
    assert played / 3 - 1e-4 < error_of(backend.report(circuit)) < 3 * played + 1e-4


def test_an_overrotation_grows_as_the_square_until_a_reset_ends_it():
    backend, errors = SFQBackend(actual_kick_angle=0.0301), {}
    for resets in (False, True):
        circuit = QuantumCircuit(1)
        with circuit.for_loop(range(20)):
            circuit.ry(np.pi / 2, 0)
            if resets:
                circuit.reset(0)
        errors[resets] = error_of(report := backend.report(circuit))
        assert any("repeat in phase" in note for note in report.notes) != resets
    assert errors[False] == pytest.approx(2 / 3 * np.sin(20 * np.pi / 4 / 300) ** 2, rel=0.3)
    assert errors[True] == pytest.approx(20 * report.gates[0]["infidelity"], rel=0.01)


def test_an_echo_cancels_the_error_of_a_qubit_that_has_drifted():
    backend = SFQBackend(transmon=Transmon(5e9), clock_frequency=40e9, actual_transmon=Transmon(5e9 + 2e4))
    for gate, expected in (("x", 0), ("barrier", 2 / 3 * np.sin(np.pi * 2e4 * 4e-6) ** 2)):
        circuit = QuantumCircuit(1)
        circuit.h(0)
        for _ in range(4):
            circuit.delay(1e-6, 0, "s")
            getattr(circuit, gate)(0)
        assert error_of(backend.report(circuit)) == pytest.approx(expected, rel=0.05, abs=3e-4)


def branching(*counts):
    circuit = QuantumCircuit(2, 2)
    circuit.measure([0, 1], [0, 1])
    with circuit.switch(circuit.cregs[0]) as case:
        for value, (count, seconds) in enumerate(counts):
            with case(value):
                circuit.delay(seconds, 0, "s")
                for _ in range(count):
                    circuit.cz(0, 1)
                    circuit.barrier()
    return circuit


def test_the_worst_branch_is_neither_the_sum_nor_the_longest():
    report = SFQBackend(cz_error=1e-2).report(branching((2, 0), (1, 1e-6), (3, 0)))
    assert report.circuit["cz_error"] == pytest.approx(3e-2)
    assert report.circuit["cz"] == 6


@pytest.mark.parametrize("jump", ["break_loop", "continue_loop"])
def test_a_branch_that_breaks_out_counts_once(jump):
    circuit = QuantumCircuit(2, 1)
    with circuit.for_loop(range(4)):
        circuit.measure(0, 0)
        with circuit.if_test((0, 1)):
            for _ in range(3):
                circuit.cz(0, 1)
                circuit.barrier()
            getattr(circuit, jump)()
        circuit.cz(0, 1)
    expected = {"break_loop": 3 * 1 + 3, "continue_loop": 4 * 3}[jump]
    assert SFQBackend(cz_error=1e-3).report(circuit).circuit["cz_error"] == pytest.approx(expected * 1e-3)


def test_the_zz_of_a_branchs_padding_is_counted():
    backend, circuit = backend_of(True, cancel_zz=False), QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    circuit.h([0, 1])
    with circuit.if_test((0, 1)):
        for _ in range(2):
            circuit.delay(5e-7, [0, 1], "s")
            circuit.x([0, 1])
    simulated = 1 - backend.run(circuit, fidelity=True).result().data()["fidelity"]
    assert simulated > 0.01
    assert error_of(backend.report(circuit)) == pytest.approx(simulated, rel=0.4)


def test_a_report_for_any_input_counts_the_zz_that_qubits_in_0_do_not_have():
    circuit = QuantumCircuit(2, 2)
    circuit.delay(1e-6, [0, 1], "s")
    circuit.measure([0, 1], [0, 1])
    zero, anything = (
        backend_of(True, cancel_zz=False, any_input=flag).report(circuit) for flag in (False, True)
    )
    assert (zero.to_dict()["assumes_zero"], anything.to_dict()["assumes_zero"]) == (True, False)
    assert any("starts in 0" in note for note in zero.notes) and error_of(zero) < 1e-9
    angle = 2 * np.pi * anything.zz[0]["frequency"] * 1e-6
    assert error_of(anything) == pytest.approx(0.3 * (1 - np.cos(angle)), rel=0.03)
    assert not SFQBackend().report(circuit).assumes_zero


@pytest.mark.parametrize("cancel_zz", [True, False])
def test_an_image_says_if_it_needs_qubits_in_0(cancel_zz, tmp_path):
    backend, circuit = SFQBackend(chip=chip_of(*QUBITS), cancel_zz=cancel_zz), QuantumCircuit(2)
    circuit.h([0, 1])
    circuit.cz(0, 1)
    image = backend.export(lowered(circuit, backend))
    image.save(path := tmp_path / "image.json")
    assert json.loads(path.read_text())["version"] == (4 if cancel_zz else 2)
    assert MemoryImage.load(path) == image and image.assumes_zero == cancel_zz
    for path in image.save_readmemb(tmp_path) + image.save_bitstreams(tmp_path):
        assert ("starts in 0" in path.read_text().splitlines()[1]) == cancel_zz


def test_stored_files_say_that_they_need_qubits_in_0():
    data = Path(__file__).parents[1] / "data"
    image = MemoryImage.load(data / "v4" / "image.json")
    assert image.assumes_zero and [bits.count("1") for bits in image.bitstreams().values()] == [3683, 183]
    with open(data / "v3" / "coupled.qpy", "rb") as file:
        (circuit,) = qpy.load(file)
    qubits = [Transmon(frequency, -310e6) for frequency in (4.85e9, 4.77e9, 4.90e9)]
    backend = SFQBackend(transmon=qubits, clock_frequency=40e9, couplings={(0, 1): 2e6, (1, 2): 2e6})
    assert backend.export(circuit).assumes_zero
