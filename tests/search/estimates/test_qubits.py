import numpy as np
import pytest
from chips import chip_of
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_unitary

from qiskit_sfq import SFQBackend
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.coupling.gate_error import spectator_channel
from qiskit_sfq.coupling.second_neighbours import exchange_errors
from qiskit_sfq.search.estimates.arrays import ChipArrays
from qiskit_sfq.search.estimates.qubits import Surroundings, estimate_qubits
from qiskit_sfq.search.estimates.tuning import LAYER_TIME


def estimated(chip):
    pairs = [coupler.qubits for coupler in chip.couplers]
    return estimate_qubits(Surroundings(pairs, range(chip.num_qubits)), ChipArrays.of(chip, pairs))


@pytest.mark.parametrize("neighbour", [4.82e9, 5.13e9])
def test_crosstalk_is_about_that_of_compiled_blocks(neighbour):
    chip, circuit = chip_of((4.85e9, -310e6), (neighbour, -310e6)), QuantumCircuit(2)
    for seed in range(12):
        circuit.unitary(random_unitary(2, seed=seed), [0])
        circuit.barrier()
    lowered = transpile(circuit, SFQBackend(chip=chip), optimization_level=1, initial_layout=[0, 1])
    played = [gate.operation.schedule.bitstream for gate in lowered.data if gate.name == "sfq"]
    real = sum(spectator_channel(chip, (0,), bits, 1, is_used=True).infidelity for bits in played) / 12
    assert 1 / 3 < estimated(chip).causes["crosstalk"][0] / real < 3


def test_exchange_between_second_neighbours_is_about_the_reports():
    chip = chip_of((4.85e9, -310e6), (4.77e9, -310e6), (4.853e9, -310e6))
    ticks = round(LAYER_TIME * chip.clock_frequency)
    trains = [Drive(0, (qubit,), "1") for qubit in range(3)]
    reported = 0.8 * sum(error for *_, error in exchange_errors(chip, trains, ticks))
    assert 0.5 < estimated(chip).causes["second_neighbours"].sum() / reported < 2


def test_many_chips_at_once_are_each_as_alone():
    pairs, rng = [(0, 1), (1, 2), (1, 3)], np.random.default_rng(1)
    around = Surroundings(pairs, range(5))
    chips = ChipArrays(rng.uniform(4.7e9, 5.1e9, (2, 3, 5)), -310e6, np.array([2e6, 1e6, 3e6]), 40e9)
    alone = estimate_qubits(around, chips._replace(frequency=chips.frequency[1, 2]))
    np.testing.assert_allclose(estimate_qubits(around, chips).error[1, 2], alone.error)
    assert alone.causes["crosstalk"][4] == alone.causes["second_neighbours"][1] == 0
