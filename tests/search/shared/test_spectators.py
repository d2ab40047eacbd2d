"""Single-qubit gates that are chosen by what they do to their neighbours."""

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CLOCK, CONTROL, TARGET, Plain
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, random_unitary

from qiskit_sfq import ScheduleTable, SFQBackend, build_table
from qiskit_sfq.search.shared import spectators, tuning

CHIP = chip_of(CONTROL, TARGET)
STATES = [0, 1, 7, 8]


def test_the_quick_model_gives_the_level_changes_of_a_plain_loop(monkeypatch):
    monkeypatch.setattr(tuning, "SPREAD", 0.0)
    table, plain = SFQBackend(chip=CHIP).table(0), Plain([CONTROL, TARGET], {(0, 1): 2e6})
    rows = table.candidates.rows[np.random.default_rng(0).integers(1, len(table.crosstalk), 6)]
    for row, found in zip(rows, spectators.crosstalk(table.space, rows, spectators.neighbours_of(CHIP, 0))):
        played = plain.play([table.space.schedule(row).bitstream], np.eye(49)[:, STATES]).reshape(7, 7, 2, 2)
        stays = np.sum(np.abs(np.einsum("asbs->abs", played[:, :2])) ** 2) / 4
        assert found == pytest.approx(0.8 * (1 - stays), rel=0.05, abs=2e-7)


def mean_error(backend, driven, count=8):
    """Of random blocks on the driven qubits, by their exported bitstreams, with the best Z after each."""
    plain, errors = Plain([CONTROL, TARGET], {(0, 1): 2e6}), []
    for seed in range(count):
        circuit = QuantumCircuit(2)
        for qubit in driven:
            circuit.unitary(random_unitary(2, seed=2 * seed + qubit), [qubit])
        ideal = Operator(circuit).reverse_qargs().data
        circuit.measure_all()
        streams = backend.export(transpile(circuit, backend, initial_layout=[0, 1])).bitstreams()
        block = plain.play([streams[0], streams[1]], np.eye(49)[:, STATES])[STATES]
        errors.append(0.8 * (1 - np.abs(np.diag(block @ ideal.conj().T)).sum() ** 2 / 16))
    return np.mean(errors)


@pytest.mark.parametrize("driven", [[0], [0, 1]])
def test_gates_that_know_their_neighbour_disturb_it_far_less(driven):
    dressed = [CHIP.dressed(qubit) for qubit in (0, 1)]
    blind = [build_table(q.transmon, kick_angle=q.kick_angle, clock_frequency=CLOCK) for q in dressed]
    error = mean_error(SFQBackend(chip=CHIP), driven)
    assert error < 3e-5 * len(driven)
    assert error < mean_error(SFQBackend(chip=CHIP, table=blind), driven) / 3


def test_a_saved_table_keeps_what_it_knows_of_its_neighbours(tmp_path):
    table = SFQBackend(chip=CHIP).table(0)
    table.save(tmp_path / "table.json")
    loaded = ScheduleTable.load(tmp_path / "table.json")
    assert loaded.key == table.key and loaded.crosstalk.any() and loaded.bits <= 32
