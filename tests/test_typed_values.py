"""Values are read as people type them, in Python, in flags and in files."""

import math
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from qiskit_sfq import Chip, ChipQubit, DragPulse, ScheduleTable, Transmon, _checks, build_table, propagator
from qiskit_sfq._files import open_document, save_document
from qiskit_sfq._units import ANGLE, FRACTION, FREQUENCY, RATE, TIME, quantity_text, read_count, read_quantity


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
        _checks.integer("shots", value)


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


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    Chip().save("~/chip.json")
    build_table().save("~/table.json")
    assert Chip.load("~/chip.json") == Chip.load(tmp_path / "chip.json")
    assert ScheduleTable.load("~/table.json").bits == ScheduleTable.load(tmp_path / "table.json").bits


def test_documents_of_several_versions_and_encodings(tmp_path):
    save_document(path := tmp_path / "table.json", "table", 2, {"size": 3})
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    with open_document(path, "table", (1, 2)) as document:
        assert (document["version"], document["size"]) == (2, 3)
    with pytest.raises(ValueError, match="reads 1; upgrade"), open_document(path, "table", 1):
        pass
    path.write_bytes(b"")
    with pytest.raises(ValueError, match="table.json is not a usable table file: it is empty"):
        ScheduleTable.load(path)
