import re
from dataclasses import replace

import numpy as np
import pytest
from flux_cells import cell_chip, error_from, split_step_block
from matplotlib import pyplot

from qiskit_sfq import Chip, Transmon, plots
from qiskit_sfq._support.cache import cache_folder
from qiskit_sfq.coupling.flux import cell_player
from qiskit_sfq.physics.weyl import CZ
from qiskit_sfq.search.flux import request as flux
from qiskit_sfq.search.flux import tuning
from qiskit_sfq.search.flux.causes import no_gate_cause
from qiskit_sfq.search.flux.finalists import Spectator, with_spectators
from qiskit_sfq.search.flux.model import HalfGate
from qiskit_sfq.search.flux.search import Top, choose_tops
from qiskit_sfq.search.pair_gate import NoGate
from qiskit_sfq.search.pairs.request import longest_duration, pair_request

CHIP = cell_chip()
CELL = CHIP.cell(0, 1)


def gate_of(chip, pair=(0, 1)):
    return pair_request(chip, pair).gate()


def finalists():
    return flux._stored_or_new(pair_request(CHIP, (0, 1)), cache_folder())


@pytest.fixture
def no_search(monkeypatch):
    gate_of(CHIP)
    monkeypatch.setattr(flux, "search_cell", lambda cell: pytest.fail("it searched again"))


def test_the_reference_cell_gets_a_good_short_gate_which_a_second_route_confirms():
    gate = gate_of(CHIP)
    assert gate.leakage <= gate.error < 1e-4 and gate.schedule.steps <= 63 and gate.schedule.bits <= 320
    assert gate.duration < 45e-9 < longest_duration(pair_request(CHIP, (0, 1)))
    block = split_step_block(CELL, gate.schedule, slices=1, levels=(6, 5, 12))
    target = np.kron(*gate.after) @ CZ @ np.kron(*gate.before)
    assert error_from(block, target) == pytest.approx(gate.error, rel=0.01)


def test_the_other_order_shares_the_search(no_search):
    gate, other = gate_of(CHIP), gate_of(CHIP, (1, 0))
    assert (gate.control, other.control) == (0, 1) and gate.schedule == other.schedule
    assert np.array_equal(gate.after, other.after[::-1])
    assert pair_request(CHIP, (0, 1)).key != pair_request(CHIP, (1, 0)).key


@pytest.mark.parametrize("decay", [{"decay": 1e-7}, {"t1": 1e-7}])
def test_decay_of_qubits_or_coupler_picks_the_gate_that_suffers_least_from_the_same_search(no_search, decay):
    chip = cell_chip(**decay)
    gate, transmons = gate_of(chip), [*(q.transmon for q in chip.qubits), chip.tunable(0, 1).transmon()[0]]
    losses = [one.decay_error(transmons) for one in finalists()]
    assert gate.total_error - gate.error < 1.01 * min(losses) < 0.99 * max(losses)


def test_equal_lifetimes_cost_what_two_idle_qubits_lose():
    best = finalists()[0]
    # Relaxation costs a pair an average error of 2/5 of t/T1 for each qubit.
    expected = 2 * 0.4 * best.schedule.duration / 1e-4
    assert best.decay_error([Transmon(t1=1e-4)] * 3) == pytest.approx(expected, rel=0.01)


def test_a_stored_search_is_read_back_and_a_damaged_one_is_made_again_alike(tmp_path, monkeypatch):
    expected, request = finalists(), pair_request(CHIP, (0, 1))
    (tmp_path / f"{request.key}.json").write_text("{")
    assert flux._stored_or_new(request, tmp_path) == expected
    monkeypatch.setattr(flux, "search_cell", lambda cell: pytest.fail("it searched again"))
    assert flux._stored_or_new.__wrapped__(request, tmp_path) == expected


def test_like_cells_of_a_chain_share_a_key():
    chip = Chip.with_tunable_couplers([(qubit, qubit + 1) for qubit in range(19)])
    assert len({pair_request(chip, (qubit, qubit + 1)).key for qubit in range(19)}) <= 10


def test_a_spectator_that_the_upper_qubit_crosses_costs_far_more_than_one_that_it_does_not():
    crossed, clear = (
        with_spectators(CELL, finalists()[:1], [Spectator(0, 0.0, Transmon(frequency), 0.3e6, None)])[0]
        for frequency in (5.2e9, 4.0e9)
    )
    assert crossed.spectator_error > 1e-6 > 10 * clear.spectator_error


def test_half_a_gate_gives_the_error_of_the_whole_and_of_each_move():
    best = finalists()[0]
    holds = np.array([*best.schedule.holds, best.schedule.top])
    model = HalfGate(cell_player(CELL, best.schedule.flux_step, len(holds)), tuning.POLISH_EXCITATIONS)
    residual, delayed, slopes = model.residual(holds), model.delayed(holds), model.slopes(holds)
    assert residual @ residual == pytest.approx(best.error, rel=0.15)
    for step in (0, 40, len(holds) - 2):
        moved = holds.copy()
        moved[step : step + 2] += [1, -2 if step == len(holds) - 2 else -1]
        assert delayed[step, tuning.DELAYS.index(1)] == pytest.approx(model.residual(moved), abs=1e-10)
    for hold in (40, -1):
        nudged = model.residual(holds + 1e-5 * np.eye(len(holds))[hold])
        assert slopes[:, hold] == pytest.approx((nudged - residual) / 1e-5, abs=1e-6)


def test_a_given_step_and_number_of_steps_are_kept_to():
    assert {top.steps for top in choose_tops(cell_chip(steps=31).cell(0, 1))} == {31}
    assert choose_tops(cell_chip(flux_step=0.0047, steps=61).cell(0, 1)) == [Top(0.0047, 61)]
    for step, steps in choose_tops(cell_chip(flux_step=0.003).cell(0, 1)):
        assert step == 0.003 and 0.28 < step * steps < 0.31


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"coupler": 4.0e9}, "below a qubit at 5.27 GHz.*raise its frequency"),
        ({"flux_step": 0.001, "steps": 63}, "reach a flux of 0.063.*raise flux_step or steps"),
        ({"steps": 1}, "has an error of.*allow 62 steps"),
        ({"strengths": (10e6, 10e6)}, "J of 10 MHz to the coupler is weak"),
    ],
)
def test_a_cell_with_no_gate_is_told_what_to_change(options, advice):
    found = gate_of(cell_chip(**options))
    assert isinstance(found, NoGate) and re.search(advice, found.cause)


def test_a_poor_gate_is_blamed_on_close_qubits_only_if_they_are_close():
    assert "only 150 MHz apart" in no_gate_cause(cell_chip(lower=5.12e9).cell(0, 1), 0.02)
    assert "only" not in no_gate_cause(CELL, 0.02)


def test_the_plot_has_a_point_for_each_gate():
    gate = gate_of(CHIP)
    short = replace(gate, schedule=replace(gate.schedule, holds=(3, 4)), error=0.1)
    ax = plots.plot_flux_bits([gate, short])
    assert ax.lines[0].get_xydata().tolist() == [[16, 0.1], [gate.schedule.bits, gate.error]]
    pyplot.close(ax.figure)
    with pytest.raises(TypeError, match="tunable couplers"):
        plots.plot_flux_bits([3])
