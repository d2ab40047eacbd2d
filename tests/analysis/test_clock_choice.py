import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracles
import pytest
from qiskit import transpile

from qiskit_sfq import Chip, SFQBackend, Transmon
from qiskit_sfq.analysis import choose_clock

ON_AN_ALIAS = Transmon(5.031e9)


def test_both_methods_agree_with_the_report_of_random_blocks():
    backend = SFQBackend(transmon=ON_AN_ALIAS, clock_frequency=40e9)
    totals = backend.report(transpile(oracles.haar_blocks(150), backend, optimization_level=3)).circuit
    for method, tolerance in (("compile", 0.15), ("estimate", 0.5)):
        choice = choose_clock(Chip(ON_AN_ALIAS), 40e9, method=method)
        assert choice.errors[0, 0] == pytest.approx(totals["coherent_error"] / 150, rel=tolerance)
        assert choice.durations[0, 0] == pytest.approx(totals["duration"] / 150, rel=0.15)


def test_the_best_clock_avoids_a_slow_whole_ratio_and_decay_counts():
    chip = Chip([Transmon(), ON_AN_ALIAS, Transmon(), Transmon(t1=50e-6)])
    with ThreadPoolExecutor(1) as pool:
        choice = choose_clock(chip, np.array([40e9, 20e9]), executor=pool)
    assert choice.clock_frequencies.tolist() == [20e9, 40e9] and choice.best == 40e9
    np.testing.assert_array_equal(choice.errors[0], choice.errors[2])
    decay = choice.durations[3, 1] / (3 * 50e-6)
    assert choice.errors[0, 1] < choice.errors[3, 1] - decay < decay / 2
    assert list(choice.bad_bands()) == [1] and "7 f" in choice.bad_bands()[1][0]
    assert "best clock is 40 GHz" in str(choice) and "estimates" in str(choice)
    assert json.loads(json.dumps(choice.to_dict()))["errors"] == choice.errors.tolist()
    assert list(choice.to_dict().items())[:2] == [("format", "qiskit-sfq-clocks"), ("version", 1)]

    pytest.importorskip("matplotlib")
    from qiskit_sfq.plots import plot_clock_choice

    drawn = [line.get_ydata() for line in plot_clock_choice(choice).lines]
    np.testing.assert_allclose(drawn[:5], [*choice.errors, choice.errors.mean(axis=0)])


@pytest.mark.parametrize(
    ("clocks", "cause"),
    [([], "at least one"), ([25, 40], "unit is Hz"), ([40e9, 10e9], "2 ticks in a period")],
)
def test_bad_clocks_are_refused(clocks, cause):
    with pytest.raises(ValueError, match=cause):
        choose_clock(Chip(), clocks)
