import numpy as np
import pytest
from matplotlib import pyplot

from qiskit_sfq import SFQBackend, Transmon, calibrate, plots
from qiskit_sfq.calibration.fringes import Fringes

REAL, KICK_ANGLE = Transmon(5.0015e9, -256e6, t1=100e-6, t2=50e-6), 0.031


@pytest.fixture(scope="module")
def result():
    return calibrate(SFQBackend(actual_transmon=REAL, actual_kick_angle=KICK_ANGLE), shots=50_000, seed=1)


def test_the_fringes_follow_their_closed_forms(result):
    fringes = Fringes(result, 0)
    lengths, chances = fringes.rabi()
    assert chances == pytest.approx(np.sin(KICK_ANGLE * REAL.frequency * lengths / 2) ** 2, abs=0.15)
    phases = np.linspace(0, 1, 9)
    for length in (1e-7, 2e-5):
        expected = (1 + np.exp(-length / REAL.t2) * np.cos(2 * np.pi * phases)) / 2
        assert fringes.ramsey(length, phases) == pytest.approx(expected, abs=0.06)


def test_the_drawn_counts_lie_on_the_drawn_fringes(result):
    rabi, ramsey, *_ = plots.plot_calibration(result).figure.axes
    (lengths, measured), curve = (line.get_data() for line in rabi.lines)
    shown = lengths < curve[0][-1]
    assert shown.sum() > 3 and measured[shown] == pytest.approx(np.interp(lengths[shown], *curve), abs=0.15)
    phases, measured = ramsey.collections[0].get_offsets().T
    assert np.corrcoef(measured, np.interp(phases, *ramsey.lines[0].get_data()))[0, 1] > 0.95
    pyplot.close("all")
