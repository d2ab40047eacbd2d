"""Each pass alone, against what its description promises."""

import io
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from chips import chip_of
from qiskit import QuantumCircuit, qpy
from qiskit.circuit.library import UGate
from qiskit.quantum_info import Operator

from qiskit_sfq import LowerToSFQ, SFQBackend
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.synthesis import su2
from qiskit_sfq.transpiler.gates.single import restore
from qiskit_sfq.transpiler.lowering.known import Known
from qiskit_sfq.transpiler.lowering.passes.blocks import Reading, find_blocks
from qiskit_sfq.transpiler.lowering.passes.form import Goal, RealCZ
from qiskit_sfq.transpiler.lowering.passes.placement import Timing
from qiskit_sfq.transpiler.lowering.shared import passes_that_cancel_zz


@cache
def backend():
    return SFQBackend(chip=chip_of((4.85e9, -310e6), (4.77e9, -310e6), (4.90e9, -305e6)))


def forms(circuit, known=Known.AT_REST):
    controls = backend()._controls
    body = find_blocks(circuit, Reading(controls, merges=True, drifts=True), dict.fromkeys(range(3), known))
    return {"blocks": body} | passes_that_cancel_zz(body, Timing(controls, 1))


def random_source(seed):
    circuit, rng = QuantumCircuit(3), np.random.default_rng(seed)
    for _ in range(16):
        kind, qubit = rng.integers(5), int(rng.integers(3))
        if kind == 0:
            circuit.cz(1, 2 * (qubit % 2))
        elif kind == 1:
            circuit.barrier(qubit, (qubit + 1) % 3)
        elif kind == 2:
            circuit.rz(rng.uniform(0, 6), qubit)
        else:
            circuit.u(*rng.uniform(0, 6, 3), qubit)
    return circuit


def steps_of(body):
    (stretch,) = body.stretches
    return stretch.steps


def blocks_of(body, qubit):
    return [block for step in steps_of(body) for block in step.blocks.get(qubit, ())]


@pytest.mark.parametrize("seed", range(4))
def test_every_pass_keeps_the_unitary_and_overlaps_nothing(seed):
    source = random_source(seed)
    for name, body in forms(source).items():
        rebuilt, busy = QuantumCircuit(3), {qubit: [] for qubit in range(3)}
        for step in steps_of(body):
            for qubit, blocks in step.blocks.items():
                for block in blocks:
                    rebuilt.unitary(su2.as_matrix(block.unitary), [qubit])
                    busy[qubit].append(block)
            if isinstance(step.operation, RealCZ):
                rebuilt.cz(*step.qubits)
                for qubit in step.qubits:
                    busy[qubit].append(step)
        assert Operator(rebuilt).equiv(Operator(source)), name
        assert all(one.stop <= other.start for slots in busy.values() for one, other in pairwise(slots)), name


def test_levels_are_known_only_from_a_known_input():
    circuit = QuantumCircuit(3)
    circuit.rx(np.pi, 0)
    circuit.ry(1.0, 1)
    circuit.barrier()
    for known, levels in ((Known.AT_REST, [1, None]), (Known.LIVE, [None, None])):
        assert [blocks_of(forms(circuit, known)["levels"], qubit)[0].level for qubit in (0, 1)] == levels


def test_decoupling_moves_no_step_and_flips_only_a_qubit_in_doubt():
    for angle, is_flipped in ((np.pi / 2, True), (np.pi, False)):
        circuit = QuantumCircuit(3)
        circuit.ry(angle, 2)
        circuit.ry(1.0, [0, 1])
        circuit.barrier()
        for _ in range(4):
            circuit.cz(0, 1)
            circuit.barrier(0, 1)
        placed, decoupled = (forms(circuit)[name] for name in ("placement", "decoupling"))
        assert [step.start for step in steps_of(placed)] == [step.start for step in steps_of(decoupled)]
        assert any(block.goal is Goal.DECOUPLING for block in blocks_of(decoupled, 2)) == is_flipped


def test_a_neighbour_in_1_turns_a_qubit_at_the_rate_of_their_zz():
    circuit = QuantumCircuit(3, 1)
    circuit.rx(np.pi, 0)
    circuit.ry(1.0, 1)
    circuit.barrier()
    body = forms(circuit)["phases"]
    _, last = blocks_of(body, 1)
    seconds = (steps_of(body)[-1].start - steps_of(body)[0].start) / 40e9
    assert sum(last.drifts) == pytest.approx(-2 * np.pi * static_zz(backend().chip, 0, 1) * seconds)


def test_branches_are_planned_to_end_together():
    circuit = QuantumCircuit(3, 1)
    circuit.ry(1.0, range(3))
    with circuit.if_test((0, 1)) as otherwise:
        circuit.cz(0, 1)
    with otherwise:
        circuit.rx(0.3, 0)
    (nested,) = forms(circuit)["placement"].nested
    long, short = (steps_of(body)[-1].start for body in nested.bodies)
    assert long == short > backend().two_qubit_gate(0, 1).schedule.ticks
    assert "if_else:" in str(forms(circuit)["phases"])


@pytest.mark.parametrize("is_coupled", [True, False])
def test_a_lowered_gate_names_its_sources_and_what_it_assumed(is_coupled):
    circuit = QuantumCircuit(2)
    for _ in range(2):
        circuit.append(UGate(1, 2, 3), [0])
    circuit.cz(0, 1)
    circuit.rx(0.5, 0)
    lowered = LowerToSFQ(backend() if is_coupled else SFQBackend())(circuit)
    gates = [i.operation for i in lowered.data if i.name == "sfq" and i.qubits[0] == lowered.qubits[0]]
    assert {gate.sources for gate in gates} - {()} == {(0, 1), (3,)}
    assert {gate.stamp.assumes_zero for gate in gates} == {is_coupled}
    if is_coupled:
        assert [i.operation.sources for i in lowered.data if i.name == "sfq2"] == [(2, 0)]
        qpy.dump(lowered, file := io.BytesIO())
        (loaded,) = qpy.load(io.BytesIO(file.getvalue()))
        saved = [
            restore(i.operation) for i in loaded.data if i.name == "sfq" and i.qubits[0] == loaded.qubits[0]
        ]
        assert [gate.stamp for gate in saved] == [gate.stamp for gate in gates]
