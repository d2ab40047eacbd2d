import numpy as np
import pytest

from qiskit_sfq import Chip, Transmon
from qiskit_sfq.diagnosis.causes import Causes
from qiskit_sfq.diagnosis.moves import Adviser, gate_errors, moved_chip
from qiskit_sfq.diagnosis.verdict import combined_error, gate_part


def errors(chip):
    causes = Causes(chip, chip)
    gates, blocks = causes.gates, causes.blocks.error
    combined = combined_error(gate_part(gates), blocks[causes.pairs].sum(axis=1), gates.is_doubtful)
    return gate_errors(gates), combined, blocks


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_move_gives_what_it_says_and_spoils_nothing_on_the_whole_chip(seed):
    pairs = [(0, 1), (1, 2), (1, 3), (3, 4), (4, 5), (5, 6)]
    transmons = [Transmon(f, -310e6) for f in np.random.default_rng(seed).uniform(4.7e9, 5.05e9, 7)]
    chip = Chip(transmons, clock_frequency=40e9, couplings=dict.fromkeys(pairs, 2e6))
    adviser, (_, gates, qubits) = Adviser(Causes(chip, chip), 5e-3), errors(chip)
    moves = {place: move for place, pair in enumerate(pairs) if (move := adviser.move(pair, pair))}
    assert moves
    for place, move in moves.items():
        stated, new_gates, new_qubits = errors(moved_chip(chip, move.qubit, move.frequency))
        assert stated[place] == pytest.approx(move.error) and new_gates[place] < gates[place] / 1.49
        assert (new_gates <= np.maximum(1.26 * gates, 5e-3)).all()
        assert (new_qubits <= np.maximum(1.26 * qubits, 5e-3)).all()
        assert new_gates[place] == pytest.approx(move.combined_error)
