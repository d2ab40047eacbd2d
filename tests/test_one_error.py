"""The report, ``chip_error``, ``left_out_error`` and the diagnosis give one gate the same error.

The gate is played bare, with nothing to correct it, on qubits 1 and 2 of a chain of three.
"""

from functools import cache, reduce

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CLOCK, Plain

from qiskit_sfq import SFQBackend
from qiskit_sfq.backend.job import make_task, run_task
from qiskit_sfq.physics.weyl import CZ, OTHER_ORDER
from qiskit_sfq.program.operations import Block, Header, Play, Program
from qiskit_sfq.reports.budget import SFQMemory
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.reports.report import Report
from qiskit_sfq.schedules.schedule import RawSchedule
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.settings import Settings

# The spectator is beside the target in the first chain, and beside the control in the second.
CHAINS = [(4.85e9, 4.77e9, 4.92e9), (4.71e9, 4.85e9, 4.77e9)]


@cache
def case(frequencies):
    qubits = [(frequency, -310e6, 7 if place else 3) for place, frequency in enumerate(frequencies)]
    backend = SFQBackend(chip=chip_of(*qubits))
    gate = backend.two_qubit_gate(1, 2)
    return qubits, backend, gate, np.kron(*gate.after) @ CZ @ np.kron(*gate.before)


def bare_gate(frequencies, used):
    """One empty tick of a user's own on each used qubit, which leaves its state unknown, and the gate."""
    _, backend, gate, ideal = case(frequencies)
    early, late = (
        reduce(np.kron, [np.exp([0, 1j * backend.chip.rotating_frame(qubit, tick)]) for qubit in (1, 2)])
        for tick in (1, 1 + gate.schedule.ticks)
    )
    ideal = late[:, None] * ideal / early
    qubits, ideal = ((2, 1), ideal) if gate.control else ((1, 2), ideal[OTHER_ORDER])
    plays = [Play((qubit,), RawSchedule("0", 1, CLOCK), 1, np.eye(2)) for qubit in used]
    plays.append(Play(qubits, gate.schedule, gate.schedule.ticks, ideal))
    return Program(Header("", 3, 0, [], [], {}), Block(plays), used), Hardware(backend.chip, backend.chip)


def reported(frequencies, used):
    return Report("", Ledger(*bare_gate(frequencies, used)), SFQMemory(), [], None).circuit["coherent_error"]


@cache
def played(frequencies):
    """T†Q, tick by tick. The axes are the spectator's state and the pair's, after and then before."""
    qubits, _, gate, ideal = case(frequencies)
    plain = Plain(qubits, {(0, 1): 2e6, (1, 2): 2e6})
    kept = np.arange(plain.energies.size).reshape(plain.shape)[:2, :2, :2].ravel()
    streams = [gate.schedule.bitstream * (qubit == 1 + gate.control) for qubit in range(3)]
    block = plain.play(streams, np.eye(plain.energies.size)[:, kept])[kept]
    wait = np.diag(np.exp(-2j * np.pi * plain.energies[:2, 0, 0] * gate.duration))
    return (np.kron(wait, ideal).conj().T @ block).reshape(2, 4, 2, 4)


@pytest.mark.parametrize("frequencies", CHAINS)
def test_beside_a_spectator_in_use_the_report_gives_chip_error(frequencies):
    _, backend, gate, _ = case(frequencies)
    block = played(frequencies).reshape(8, 8)
    truth = (4 * (1 - abs(block.trace()) ** 2 / 64) + 1 - np.vdot(block, block).real / 8) / 5
    assert gate.chip_error == pytest.approx(truth, rel=0.03) and truth > 3 * gate.total_error
    assert reported(frequencies, [0, 1, 2]) == pytest.approx(gate.chip_error, rel=0.05)
    (row,) = [row for row in backend.diagnose().to_dict()["couplers"] if row["qubits"] == [1, 2]]
    assert row["error"] == gate.chip_error > row["compiled_error"] > gate.total_error


@pytest.mark.filterwarnings("ignore:What this run leaves out")
@pytest.mark.parametrize("frequencies", CHAINS)
def test_beside_an_unused_spectator_a_run_leaves_out_what_the_report_adds(frequencies):
    gate, kraus = case(frequencies)[2], played(frequencies)[:, :, 0]
    fidelity = sum(abs(operator.trace()) ** 2 for operator in kraus) / 16
    truth = (4 * (1 - fidelity) + 1 - np.vdot(kraus, kraus).real / 4) / 5
    task = make_task(*bare_gate(frequencies, [1, 2]), Settings(coupling="fast"), 0, 0)
    missed, report = task.simulation.method.size.missed, reported(frequencies, [1, 2])
    # The run's figure also has the estimate of the exchange with the far qubit.
    assert missed == pytest.approx(report - gate.total_error, rel=0.1)
    # The truth has the pair's own error and the spectator's rotations added as amplitudes.
    assert report == pytest.approx(truth, rel=0.15) and truth > 1.3 * gate.total_error
    # The margins for the worst state come on top.
    assert 2 * missed <= run_task(task)["metadata"]["left_out_error"] < 4 * missed
