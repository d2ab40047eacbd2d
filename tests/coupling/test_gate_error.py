"""A two-qubit gate's error on its chip, against all of the chip's qubits played tick by tick."""

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CLOCK, CONTROL, TARGET, Plain, cross_resonance_bits
from qiskit import QuantumCircuit

from qiskit_sfq import Chip, Coupler, SFQBackend, Transmon
from qiskit_sfq.coupling.gate_error import pair_gate_error
from qiskit_sfq.coupling.pair import bare_pair
from qiskit_sfq.coupling.pair_model import played_pair
from qiskit_sfq.physics.weyl import nearest_cz

BITS = cross_resonance_bits()


@pytest.mark.parametrize(
    "spectators",
    [
        {4.70e9: [0]},
        {4.782e9: [0]},  # Near the target.
        {5.085e9: [0]},  # Its 1-2 transition is near the target.
        {4.90e9: [1]},
        {4.93e9: [0, 1]},
        {4.70e9: [0], 4.95e9: [0]},  # Their phases on the control add as amplitudes.
    ],
)
def test_it_is_the_error_of_the_pair_with_all_its_neighbours(spectators):
    qubits = [CONTROL, (*TARGET[:2], 3), *((frequency, -310e6, 3) for frequency in spectators)]
    couplings = {(0, 1): 2e6} | {(q, s): 2e6 for s, ends in enumerate(spectators.values(), 2) for q in ends}
    couplers = [Coupler(pair, strength=strength) for pair, strength in couplings.items()]
    chip = Chip([Transmon(*qubit) for qubit in qubits], clock_frequency=CLOCK, couplers=couplers)
    ideal = nearest_cz(played_pair(bare_pair(chip, 0, 1), BITS).block).unitary

    plain = Plain(qubits, couplings)
    kept = np.arange(plain.energies.size).reshape(plain.shape)[(slice(2),) * len(qubits)].ravel()
    block = plain.play([BITS], np.eye(plain.energies.size)[:, kept])[kept]
    waits = np.exp(-2j * np.pi * plain.energies.ravel()[kept[: len(kept) // 4]] * len(BITS) / CLOCK)
    fidelity = abs(np.vdot(np.kron(ideal, np.diag(waits)), block)) ** 2 / len(kept) ** 2
    leakage = 1 - np.vdot(block, block).real / len(kept)

    found = pair_gate_error(chip, (0, 1), BITS, ideal)
    assert found.total == pytest.approx((4 * (1 - fidelity) + leakage) / 5, rel=0.05)
    assert found.total > 1.5 * found.alone.infidelity


SHORT_LIVED = chip_of(CONTROL, TARGET, t1=20e-6)


@pytest.mark.parametrize(
    ("arguments", "least"),
    [({"jitter": 1e-12}, 3e-4), ({"actual_chip": SHORT_LIVED}, 5e-3), ({"actual_kick_angle": 0.0301}, 3e-4)],
)
def test_the_gate_and_the_report_quote_it_for_the_real_chip(arguments, least):
    transmons = [Transmon(*CONTROL), Transmon(*TARGET)]
    backend = SFQBackend(transmon=transmons, clock_frequency=CLOCK, couplings={(0, 1): 2e6}, **arguments)
    circuit = QuantumCircuit(2)
    circuit.cz(0, 1)
    (row,) = [row for row in backend.report(circuit).gates if row["target"] is not None]
    gate = backend.two_qubit_gate(0, 1)
    assert gate.chip_error == pytest.approx(gate.total_error) == pytest.approx(row["infidelity"], rel=1e-3)
    assert 0.5 < backend.target["cz"][0, 1].error / gate.chip_error < 2
    assert gate.chip_error > least > 5 * gate.error
    assert "alone" in repr(gate)


def test_the_search_allows_for_the_designed_kick_width():
    transmons = [Transmon(*CONTROL), Transmon(*TARGET)]
    backend = SFQBackend(transmon=transmons, clock_frequency=CLOCK, couplings={(0, 1): 2e6}, kick_width=5e-12)
    assert backend.two_qubit_gate(0, 1).chip_error < 6e-5
