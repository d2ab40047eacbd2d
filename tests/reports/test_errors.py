"""The list of a circuit's errors in time, and the walk that it comes from."""

import math

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CONTROL, TARGET
from qiskit import QuantumCircuit

from qiskit_sfq import SFQBackend
from qiskit_sfq.program.operations import Play, Rewind
from qiskit_sfq.program.passes import timed
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.reports.errors import circuit_errors
from qiskit_sfq.reports.ledger import Ledger


@pytest.fixture(scope="module")
def backend():
    return SFQBackend(chip=chip_of(CONTROL, TARGET, (4.92e9, -310e6), t1=2e-4, t2=2e-4))


def test_the_report_is_the_product_over_the_list_and_each_block_has_its_stated_size(backend):
    circuit = QuantumCircuit(3)
    circuit.h([0, 1])
    circuit.cz(0, 1)
    circuit.ry(0.7, 0)
    circuit.delay(2e-7, 1, "s")
    ledger = Ledger(backend._compile(circuit), backend._hardware)
    errors = circuit_errors(ledger)
    assert {"gate", "pair", "spectator", "unused", "wait", "zz"} <= {error.channel.cause for error in errors}
    assert all(0 <= error.tick <= ledger.ticks(0) for error in errors)
    fidelity = math.prod(1 - error.channel.infidelity for error in errors)
    assert 1 - backend.report(circuit).estimated_fidelity == pytest.approx(1 - fidelity, rel=1e-3)
    for channel in (
        error.channel for error in errors if error.channel.cause in ("gate", "pair", "spectator")
    ):
        block, states = channel.block, 2 ** len(channel.qubits)
        kept = np.vdot(block, block).real / states
        fidelity, counted = abs(block.trace()) ** 2 / states**2, min(states, 4)
        assert channel.coherent == pytest.approx(1 - (counted * fidelity + kept) / (counted + 1), abs=1e-12)


def test_the_walk_names_each_gates_branch_and_pass(backend):
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)) as otherwise:
        circuit.x(1)
    with otherwise:
        circuit.cz(0, 1)
    with circuit.for_loop(range(3)):
        circuit.cz(0, 1)
        circuit.measure(0, 0)
    placed = list(timed(backend._compile(circuit).body, Timeline(backend.chip)))
    pairs = [one for one in placed if isinstance(one.operation, Play) and len(one.slots) == 2]
    places = [(control.name, number) for one in pairs for control, number in one.within]
    assert places == [("if_else", 1), ("for_loop", 0), ("for_loop", 1), ("for_loop", 2)]
    assert {one.within[0][1] for one in placed if not one.is_on_longest} == {0}
    assert pairs[3].start - pairs[2].start == pairs[2].start - pairs[1].start
    assert sum(isinstance(one.operation, Rewind) and one.operation.qubit == 0 for one in placed) == 3


def test_the_image_finds_a_loop_that_follows_many_gates():
    circuit = QuantumCircuit(1)
    for angle in np.linspace(0.2, 3, 30):
        circuit.ry(angle, 0)
        circuit.barrier()
    with circuit.for_loop(range(10)):
        circuit.ry(0.5, 0)
    (memory,) = SFQBackend().export(circuit).qubits
    ((first, length, passes),) = memory.loops
    assert passes >= 9 and first + length * passes == len(memory.program)
