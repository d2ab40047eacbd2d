import math
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from qiskit_sfq import Chip, ChipQubit, DragPulse, Transmon, propagator
from qiskit_sfq._support import checks


def test_python_and_numpy_spellings():
    for eight in (40e9 / 5e9, 2.4 / 0.3, 0.8 / 0.1, np.int8(8), np.float32(8), np.array(8), Fraction(8)):
        assert repr(Chip(clock_multiple=eight)) == repr(Chip())
    for angle in (np.float32(0.03), np.array(0.03), Decimal("0.03"), 0.03 + 0j):
        assert repr(ChipQubit(kick_angle=angle)) == repr(ChipQubit())
    assert Transmon(np.array(5e9), levels=7.0, t1=np.inf, t2=math.inf) == Transmon()
    assert hash(DragPulse(np.array(1.0), np.array(20e-9))) == hash(DragPulse(1.0, 20e-9))
    for bits in ([1, 0, 0], np.array([True, False, False]), np.array([1.0, 0, 0]), ["10", "0"], b"100"):
        np.testing.assert_array_equal(propagator(bits), propagator("100"))


@pytest.mark.parametrize(
    "value", [True, np.True_, 2.5, "8", None, math.nan, math.inf, [8], np.array([8]), 8j]
)
def test_what_is_no_whole_number(value):
    with pytest.raises(TypeError, match="shots must be an integer"):
        checks.integer("shots", value)


@pytest.mark.parametrize("bits", [[1, 2], [0.5], [[1, 0]], [None], "1O0"])
def test_what_is_no_bitstream(bits):
    with pytest.raises(ValueError, match="bitstream must"):
        propagator(bits)


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: Transmon(t1=100), "for 100 us write 0.0001"),
        (lambda: Transmon(t2=80), "for 80 us write 8e-05"),
        (lambda: DragPulse(90, 20e-9), "for 90 degrees write 1.5708"),
        (lambda: ChipQubit(readout_error=0.99), "for a fidelity of 0.99 write 0.01"),
        (lambda: ChipQubit(readout_error=1), "for 1% write 0.01"),
    ],
)
def test_a_likely_slip_is_named_at_the_users_line(make, advice):
    with pytest.warns(UserWarning, match=advice) as caught:
        make()
    assert caught[0].filename == __file__


def test_ordinary_values_pass_in_silence():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        qubit = ChipQubit(Transmon(t1=5e-3), readout_error=0.5)
        assert DragPulse(3 * math.pi, 20e-9, transmon=qubit.transmon).angle == 3 * math.pi
