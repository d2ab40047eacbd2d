"""Values are read as people type them, in Python, in flags and in files."""

import math

import numpy as np
import pytest

from qiskit_sfq._support.units import (
    ANGLE,
    FRACTION,
    FREQUENCY,
    RATE,
    TIME,
    quantity_text,
    read_count,
    read_quantity,
)


@pytest.mark.parametrize(
    ("quantity", "value", "spellings"),
    [
        (FREQUENCY, 4.85e9, ["4.85GHz", " 4.85 ghz", "4850 MHz", "4.85E9", "4.85e9Hz", "4_850_000_000"]),
        (FREQUENCY, -250e6, ["-250MHz", "\u2212250 MHz", "\u2013250e6", "-.25 GHz"]),
        (TIME, 100e-6, ["100us", "100 \u00b5s", "100\u03bcs", "0.1 ms", "1e\u22124", "1e5ns"]),
        (TIME, math.inf, ["inf", "∞"]),
        (ANGLE, math.pi / 2, ["pi/2", "π / 2", "0.5pi", "0.5*pi", "pi*0.5", "np.pi/2", "90deg", "90°"]),
        (ANGLE, -3 * math.pi / 4, ["-3pi/4", "-3*pi/4 rad", "-135 degrees"]),
        (FRACTION, 0.01, ["1%", "1 %", "1/100", "1e-2"]),
        (RATE, 2.4e9, ["2.4GS/s", "2.4 GHz"]),
    ],
)
def test_spellings_give_the_very_float(quantity, value, spellings):
    assert [read_quantity(text, quantity) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    "text", ["", "GHz", "5,0GHz", "5 G", "5ns", "nan", "inf", "2pi GHz", "5 5", "1/0", "10⁹", "5*", "--5"]
)
def test_doubtful_text_is_refused(text):
    with pytest.raises(ValueError, match="frequency|unit|zero"):
        read_quantity(text, FREQUENCY)


def test_counts():
    assert {read_count(text) for text in ("10000", "1e4", "10_000", "10,000", "10000.0")} == {10_000}
    assert read_count(str(2**63 - 1)) == 2**63 - 1
    for text in ("2.5", "1e-3", "1,00", "ten", "10.000"):
        with pytest.raises(ValueError, match=text):
            read_count(text)


def test_written_values_read_back_exactly():
    for value in (10 ** np.random.default_rng(0).uniform(-18, 14, 500)).tolist():
        for quantity in (TIME, FREQUENCY):
            assert read_quantity(quantity_text(-value, quantity), quantity) == -value
