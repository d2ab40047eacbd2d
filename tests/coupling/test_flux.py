import numpy as np
import pytest
from flux_cells import CLOCK, cell_chip, error_from, split_step_block

from qiskit_sfq import Chip
from qiskit_sfq.coupling import flux_channel
from qiskit_sfq.coupling.drive import Staircase
from qiskit_sfq.coupling.flux import cell_player, nearest_cz
from qiskit_sfq.coupling.pair_model import pair_model
from qiskit_sfq.physics.weyl import CZ
from qiskit_sfq.schedules.flux import FluxSchedule

HOLDS = (1,) * 18 + (17, 1, 3, 16, 10, 1, 5, 1, 5, 2, 3, 14, 3, 5, 69, 4, 13, 2, 1, 41, 51, 1)
HOLDS += (5, 29, 5, 1, 25, 10, 1, 5, 1, 2, 3, 9, 3, 5, 19, 25, 28, 14, 57, 26, 42, 43)
REFERENCE = FluxSchedule(HOLDS, top=242, flux_step=0.0047, clock_frequency=CLOCK)


def qubit_block(cell, schedule):
    player = cell_player(cell, schedule.flux_step, schedule.steps)
    states = player.states(0, 1)
    return player.play(schedule.levels, states)[states]


def test_the_reference_gate_has_its_error_and_leakage_to_three_digits():
    block = qubit_block(cell_chip().cell(0, 1), REFERENCE)
    after, error, leakage = nearest_cz(block)
    assert REFERENCE.duration == pytest.approx(38.25e-9)
    assert (error, leakage) == pytest.approx((5.294e-5, 5.036e-5), rel=5e-4)
    assert error_from(block, np.kron(*after) @ CZ) == pytest.approx(error)


def test_the_reference_gate_is_the_same_tick_by_tick_in_the_basis_at_zero_flux():
    cell = cell_chip().cell(0, 1)
    other = split_step_block(cell, REFERENCE, slices=1, levels=(6, 5, 12))
    assert nearest_cz(other)[1:] == pytest.approx((5.288e-5, 5.029e-5), rel=5e-4)
    ratios = qubit_block(cell, REFERENCE).diagonal() / other.diagonal()
    assert ratios / ratios[0] == pytest.approx(1, abs=1e-4)


# The model is of first order in the step, which shows when several steps rise at once.
@pytest.mark.parametrize(("rise_time", "idle_flux", "within"), [(25e-12, 0.0, 0.03), (150e-12, 0.1, 0.1)])
def test_a_rise_time_agrees_with_a_flux_that_really_rises(rise_time, idle_flux, within):
    step = (0.28 - idle_flux) / 30
    holds = tuple(np.random.default_rng(1).integers(1, 9, 29))
    schedule = FluxSchedule(holds, top=41, flux_step=step, clock_frequency=CLOCK)
    cell, sudden = (cell_chip(rise_time=time, idle_flux=idle_flux).cell(0, 1) for time in (rise_time, 0.0))
    found, unsmoothed, expected = (
        1 - np.abs(block.diagonal()) ** 2
        for block in (
            qubit_block(cell, schedule),
            qubit_block(sudden, schedule),
            split_step_block(cell, schedule),
        )
    )
    assert found == pytest.approx(expected, rel=within, abs=2e-7)
    assert unsmoothed != pytest.approx(expected, rel=3 * within, abs=2e-7)


def test_populations_are_those_of_a_staircase_cut_short():
    player = cell_player(cell_chip().cell(0, 1), 0.0047, 63)
    states = player.states(0, 1)
    populations = player.populations(REFERENCE.levels, states)
    assert populations.sum(axis=1) == pytest.approx(1, abs=1e-6)
    for tick in (25, 700, 1400):
        assert populations[tick] == pytest.approx(
            player.populations(REFERENCE.levels[: tick + 1], states)[-1]
        )
    # At the top the upper qubit's excitation is largely in the coupler, and at the end it is back.
    in_coupler = populations[:, :, 2] @ player.labels[2]
    assert in_coupler[REFERENCE.ticks // 2] > 0.4 and in_coupler[-1] < 0.01


def test_a_rise_too_slow_for_the_model_is_refused():
    with pytest.raises(ValueError, match="lower rise_time"):
        cell_chip(rise_time=1e-9)


def test_a_spectator_is_worked_out_once_and_then_read_from_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("QISKIT_SFQ_CACHE", str(tmp_path))
    chip = Chip.with_tunable_couplers([(0, 1), (1, 2)])
    model = pair_model(chip, (0, 1), Staircase((1, 2, 3, 3, 2, 1), 0.05))
    first = model.added_by(2)
    flux_channel.added_to_flux.cache_clear()
    monkeypatch.setattr(flux_channel, "_added", None)
    np.testing.assert_array_equal(model.added_by(2).block, first.block)
    assert model.added_by(2).leakage_shares == first.leakage_shares
