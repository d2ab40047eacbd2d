"""The report's ZZ, against products of matrices and a closed form."""

import numpy as np
import pytest
from chips import chip_of
from coupled_oracles import CLOCK, CONTROL, TARGET
from qiskit.quantum_info import random_unitary
from scipy.linalg import expm

from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.program.drift import Activity
from qiskit_sfq.program.operations import CZ, Measure, Play, Reset
from qiskit_sfq.program.passes import Placed
from qiskit_sfq.reports.zz import left_over_zz

HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


def in_time(*operations):
    return [Placed(operation, [], tick) for tick, operation in operations]


def zz_error(chip, placed, end, any_input=True):
    found = left_over_zz(Activity(chip, chip), range(chip.num_qubits), placed, end, any_input=any_input)
    assert all(0 <= tick <= end for tick, _, _ in found)
    return -0.8 * np.expm1(-sum(error for _, _, error in found))


def instant(tick, qubit, unitary=HADAMARD):
    return tick, Play((qubit,), None, 1, np.asarray(unitary, complex), "")


@pytest.mark.parametrize("seed", range(4))
def test_zz_through_any_single_qubit_gates_matches_the_product_of_matrices(seed):
    rng, chip = np.random.default_rng(seed), chip_of(CONTROL, TARGET, (4.9e9, -300e6))
    levels = np.indices((2, 2, 2)).reshape(3, -1)
    energies = sum(static_zz(chip, q, q + 1) * levels[q] * levels[q + 1] for q in (0, 1))
    placed, real, ideal, tick = [instant(0, qubit) for qubit in range(3)], np.eye(8), np.eye(8), 0
    for _ in range(8):
        tick += (wait := int(rng.integers(500, 3000)))
        qubit, unitary = int(rng.integers(3)), random_unitary(2, seed=rng).data
        placed.append(instant(tick, qubit, unitary))
        gate = np.kron(np.kron(np.eye(2**qubit), unitary), np.eye(2 ** (2 - qubit)))
        real, ideal = gate @ expm(-2j * np.pi * np.diag(energies) * wait / CLOCK) @ real, gate @ ideal
    process_error = 1 - abs(np.trace(ideal.conj().T @ real)) ** 2 / 64
    assert zz_error(chip, in_time(*placed), tick + 1) == pytest.approx(0.8 * process_error, rel=0.02)


def test_zz_passes_through_a_cz_and_stops_for_qubits_that_are_reset_or_read():
    chip, start = chip_of(CONTROL, TARGET), [instant(0, 0), instant(0, 1)]
    assert static_zz(chip, 0, 1) == pytest.approx(51_719, abs=1)

    def total(*placed):
        return zz_error(chip, in_time(*placed), 20_000)

    def waiting(ticks):
        return pytest.approx(0.3 * (1 - np.cos(2 * np.pi * 51_719 * ticks / CLOCK)), rel=0.01)

    assert total(*start) == waiting(20_000) == total(*start, (9000, CZ((0, 1))))
    assert total(*start, (9000, Reset(0))) == waiting(9000)
    assert total(*start, (9000, Measure(0, 0, True)), (9000, Measure(1, 1, True))) == waiting(9000)
    assert zz_error(chip, in_time(start[0]), 20_000, any_input=False) == 0


def test_beside_a_qubit_in_1_zz_is_a_plain_rotation():
    chip = chip_of(CONTROL, TARGET)
    placed = in_time(instant(0, 0), instant(0, 1, ((0, 1), (1, 0))))
    half_angle = np.pi * 51_719 * 20_000 / CLOCK
    assert zz_error(chip, placed, 20_000, any_input=False) == pytest.approx(0.8 * half_angle**2, rel=0.02)


def test_a_phase_is_no_error_on_a_qubit_that_is_in_one_level():
    chip, flip = chip_of(CONTROL, TARGET), ((0, 1), (1, 0))
    flipped = instant(0, 0, flip), instant(0, 1, flip)
    for later in (
        [],
        [(9000, CZ((0, 1)))],
        [instant(19_999, 0)],
        [(9000, Measure(0, 0)), instant(9001, 0, flip)],
    ):
        assert zz_error(chip, in_time(*flipped, *later), 20_000, any_input=False) < 1e-9
    assert zz_error(chip, in_time(*flipped), 20_000) > 1e-3


def test_zz_is_booked_at_the_tick_from_which_it_cannot_cancel():
    chip = chip_of(CONTROL, TARGET)
    placed = in_time(instant(0, 0), instant(0, 1), (9000, Reset(0)), (9000, Reset(1)))
    assert {found[:2] for found in left_over_zz(Activity(chip, chip), [0, 1], placed, 20_000)} == {
        (9000, (0, 1))
    }
