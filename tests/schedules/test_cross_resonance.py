import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule

PAGE = (Path(__file__).parents[2] / "docs" / "two-qubit-gates.md").read_text(encoding="utf-8")
EXAMPLE = CrossResonanceSchedule(
    "110100100110011001101111", cell=1, window=64, periods=26, step=2_000_952, clock_frequency=40e9
)


def random_schedule(seed):
    rng = np.random.default_rng(seed)
    cell = int(rng.integers(1, 17))
    # A power of two puts the phase exactly on the edges of windows and periods.
    step = 2**21 if seed % 5 == 0 else int(2**24 / rng.uniform(3, 40))
    return CrossResonanceSchedule(
        "".join(rng.choice(["0", "1"], 24)),
        cell=cell,
        window=int(rng.integers(1, 65)),
        periods=24 * cell + (seed % 3) * int(rng.integers(200)),
        step=step,
        clock_frequency=40e9,
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_manuals_decoder_plays_the_bitstream(seed):
    names = {}
    exec(re.search(r"^def play.*?return bitstream", PAGE, re.S | re.M).group(), names)
    schedule = random_schedule(seed)
    (step,) = schedule.constants()
    played = names["play"](schedule.encode(), int(step, 2))
    assert played == schedule.bitstream == played[::-1]
    assert (len(played), played.count("1")) == (schedule.ticks, schedule.kicks)


def test_the_manuals_table_is_of_its_example():
    rows = re.findall(r"^\| (\d+) \| ([\d,]+) \|.*\| ([01]) \|$", PAGE, re.M)
    assert len(rows) == 9
    for tick, accumulator, kick in rows:
        assert int(accumulator.replace(",", "")) == (2 * int(tick) + 1) * EXAMPLE.step // 2
        assert EXAMPLE.bitstream[int(tick)] == kick


def test_the_train_fills_its_window_at_its_frequency():
    schedule = replace(EXAMPLE, window=40, periods=1002, step=round(1002 * 2**24 / 8403))
    times = np.flatnonzero(np.array(list(schedule.bitstream)) == "1") / schedule.clock_frequency
    drive = abs(np.exp(2j * np.pi * schedule.frequency * times).sum()) / schedule.ticks
    assert schedule.kicks / schedule.ticks == pytest.approx(2 * 40 / 256, rel=0.02)
    assert drive == pytest.approx(np.sin(2 * np.pi * 40 / 256) / np.pi, rel=0.02)
    assert schedule.duration == pytest.approx(1002 / schedule.frequency, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_schedule_survives_its_word_json_and_pickle(seed):
    schedule = random_schedule(seed)
    copies = [
        CrossResonanceSchedule.decode(schedule.encode(), step=schedule.step, clock_frequency=40e9),
        CrossResonanceSchedule.from_dict(json.loads(json.dumps(schedule.to_dict()))),
        pickle.loads(pickle.dumps(schedule)),
    ]
    assert {schedule, *copies} == {schedule}
    assert len(schedule.encode()) == schedule.bits == 48


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ramp": "01"}, "24 bits"),
        ({"ramp": "2" * 24}, "0 and 1"),
        ({"cell": 17}, "cell"),
        ({"cell": 2}, "two ramps"),
        ({"window": 0}, "window"),
        ({"periods": 2**14}, "periods"),
        ({"step": 1}, "step"),
        ({"clock_frequency": 40}, "Hz"),
    ],
)
def test_bad_fields_are_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        replace(EXAMPLE, **change)


def test_a_word_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="48 bits, got 47"):
        CrossResonanceSchedule.decode(EXAMPLE.encode()[1:], step=EXAMPLE.step, clock_frequency=40e9)
