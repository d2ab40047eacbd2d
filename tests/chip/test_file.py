import codecs
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from qiskit_sfq import Chip, ChipQubit, Coupler, Transmon
from qiskit_sfq.chip.summary import describe_chip

ROOT = Path(__file__).parents[2]
TEXT = """{
  "format": "qiskit-sfq-chip",
  "version": 1,
  "note": "Zoë's chip // not a comment, ]",
  "clock_frequency": "40 GHz",
  "defaults": {"anharmonicity": "-310 MHz", "t1": "200 us"},
  "qubits": [
    {"qubit": 0, "frequency": "4.85 GHz", "readout_error": ["1%", 0.03]},
    {"qubit": 1, "frequency": 4.77e9, "t1": null, "kick_angle": "pi/100"}
  ],
  "couplers": [{"qubits": [1, 0], "strength": "2 MHz"}]
}
"""
CHIP = Chip(
    [
        ChipQubit(Transmon(4.85e9, -310e6, t1=200e-6), readout_error=(0.01, 0.03)),
        ChipQubit(Transmon(4.77e9, -310e6), kick_angle=math.pi / 100),
    ],
    clock_frequency=40e9,
    couplers=[Coupler((0, 1), strength=2e6)],
)
SAVED = {
    "as it is": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16, big end": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16, no mark": TEXT.encode("utf-16-le"),
    "code page": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "curly quotes": re.sub(r'"([^"]*)"', r"“\1”", TEXT),
    "curly quotes in a note": TEXT.replace("Zoë's", "“new”").replace("}]", "},]"),
    "typography": TEXT.replace("-310 ", "\u2212310\u202f").replace("us", "µs").replace("  ", "\xa0"),
    "trailing commas": TEXT.replace("}\n  ]", "},\n  ]").replace("}]", ",},],"),
    "comments": TEXT.replace("1,\n", "1, // it's \"new\n/* two\nlines */ # more\n"),
    "infinite lifetime": TEXT.replace("null", '"inf"'),
}


@pytest.fixture
def load(tmp_path):
    def read(content):
        (tmp_path / "chip.json").write_bytes(content.encode() if isinstance(content, str) else content)
        return Chip.load(tmp_path / "chip.json")

    return read


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved(load, how):
    assert load(SAVED[how]) == CHIP


def random_chip(rng):
    def qubit(low):
        t1 = rng.uniform(20e-6, 2e-3)
        lifetimes = [{}, {"t1": t1}, {"t1": t1, "t2": t1 * rng.uniform(0.1, 2)}][rng.integers(3)]
        return ChipQubit(
            Transmon(
                low + rng.uniform(0, 50e6), rng.uniform(-330e6, -200e6), rng.integers(3, 9), **lifetimes
            ),
            kick_angle=rng.uniform(0.01, 0.05),
            jitter=rng.choice([0, 10 ** rng.uniform(-17, -11)]),
            readout_error=rng.uniform(0, 0.1, 2),
        )

    coupled = Coupler((0, 1), strength=rng.uniform(-3e6, 3e6))
    stand_in = Coupler((1, 2), duration=rng.uniform(0, 1e-7), error=0.0)
    qubits = [qubit(low) for low in (4.7e9, 4.8e9, 5.2e9)]
    yield Chip(qubits, clock_frequency=rng.uniform(30e9, 50e9), couplers=[coupled, stand_in])
    yield Chip(qubits[:1], clock_multiple=4, couplers=[], cz_error=rng.uniform(0, 0.01))
    yield Chip(qubits[0], measure_duration=rng.uniform(0, 1e-6))


@pytest.mark.parametrize("seed", range(10))
def test_saving_loses_nothing(seed, tmp_path):
    for chip in random_chip(np.random.default_rng(seed)):
        chip.save(tmp_path / "chip.json")
        assert Chip.load(tmp_path / "chip.json") == chip
        assert Chip.from_dict(json.loads(json.dumps(chip.to_dict()))) == chip


def test_the_stored_sample_and_the_examples():
    stored = Chip.load(ROOT / "tests/data/v2/chip.json")
    assert stored.qubits[0] == ChipQubit(
        Transmon(4.85e9, -310e6, t1=2e-4, t2=1.5e-4), jitter=1e-12, readout_error=(0.01, 0.03)
    )
    assert stored.couplers == (Coupler((0, 1), strength=2e6), Coupler((1, 2), duration=6e-8, error=0.005))
    assert Chip.load(ROOT / "examples/locked_chip.json").stand_in(0, 1) == (40e-9, 0.002)
    assert Chip.load(ROOT / "examples/coupled_chip.json").neighbours(0) == {1: 2e6}


def test_short_forms():
    header = {"format": "qiskit-sfq-chip", "version": 1}
    assert Chip.from_dict(header) == Chip()
    assert Chip.from_dict(header | {"qubits": 3, "couplers": [[0, 1], [1, 0]]}) == Chip(
        [Transmon()] * 3, couplers=[Coupler((0, 1))]
    )
    backwards = [{"qubit": 1, "levels": 3}, {"qubit": 0}]
    assert Chip.from_dict(header | {"qubits": backwards}) == Chip([Transmon(), Transmon(levels=3)])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"frequency": 4', '"frequncy": 4', 'qubit 1: unknown key "frequncy"; did you mean "frequency"?'),
        ('"t1": "2', '"T1": "2', 'defaults: unknown key "T1"; did you mean "t1"?'),
        ('"strength"', '"J"', 'entry 1 of "couplers": unknown key "J"; did you mean "strength"?'),
        ('"clock_frequency"', '"t2"', '"t2" belongs in "defaults" or a qubit'),
        ('"t1": null', '"t1": null, "t1": 1e-4', 'line 9: "t1" is given twice'),
        ('"qubit": 1', '"qubit": 2', "qubit 1 is missing"),
        ('"qubit": 1', '"qubit": 0', 'entry 2 of "qubits": qubit 0 is given twice'),
        ('"frequency": 4.77e9, ', "", 'qubit 1 lacks "frequency"'),
        ("[1, 0]", "[1, 2]", "coupler (1, 2) names qubit 2, but there are only 2"),
        ('"qubits": [1, 0], ', "", 'entry 1 of "couplers": it needs its two qubits'),
        ("4.85 GHz", "4.85 us", "qubit 0: frequency: '4.85 us' is a time, not a frequency"),
        ("4.85 GHz", "4,85 GHz", "use a point for decimals"),
        ("4.77e9", "4.77", "qubit 1, with the defaults: frequency must be between"),
        ("4.77e9", "4.77 GHz", "line 9, column 36, at 'GHz"),
        ("4.77e9", "4,77e9", "line 9, column 33"),
        ('"version": 1', '"version": 4', "upgrade qiskit-sfq"),
        ("sfq-chip", "sfq-table", 'not "qiskit-sfq-chip" but "qiskit-sfq-table"'),
        ("}]\n}", "}]", "ends too soon"),
        (TEXT, " \n", "it is empty"),
        (TEXT, "[]", "a chip must start with"),
        (TEXT, "[" * 200_000, "nested too deeply"),
    ],
    ids=range(21),
)
def test_a_fault_names_its_place(load, old, new, message):
    with pytest.raises(ValueError, match=rf"chip\.json: .*{re.escape(message)}"):
        load(TEXT.replace(old, new))


def test_any_value_in_any_place_is_read_or_plainly_refused():
    def places(node):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], (dict, list)):
                yield from places(node[key])

    data, refused = json.loads(TEXT), 0
    for node, key in places(data):
        kept = node[key]
        for node[key] in (None, True, -1, 10**400, math.nan, "x", [], [[]], {}, {"a": 1}):
            try:
                assert isinstance(Chip.from_dict(data), Chip)
            except (ValueError, TypeError):
                refused += 1
        node[key] = kept
    assert refused > 200


def test_a_slip_in_the_defaults_is_told_once(load):
    with pytest.warns(UserWarning, match=r"chip\.json: qubit 0.*for 200 us write") as caught:
        load(TEXT.replace('"200 us"', "200").replace('"t1": null, ', ""))
    assert len(caught) == 1


def test_description():
    assert str(CHIP) == (
        "2 qubits on one 40 GHz clock, 1 coupler with J of 2 MHz.\nFrequency 4.77 GHz to 4.85 GHz, "
        "anharmonicity -310 MHz, 7 levels (cosine model), kick angle 0.03 to 0.031416, T1 200 us or none, "
        "readout error 0 to 0.03."
    )
    assert describe_chip(CHIP, [1]).startswith("1 of 2 qubits on one 40 GHz clock.\nFrequency 4.77 GHz, ")
    assert describe_chip(Chip(), [4, 7]) == str(Chip())
