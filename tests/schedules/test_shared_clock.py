import pickle
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracles
import pytest

from qiskit_sfq import Alphabet, Schedule, Transmon, build_table
from qiskit_sfq.schedules.schedule import RawSchedule
from qiskit_sfq.schedules.shared_clock import TURN, SharedClockRule, SharedClockSchedule
from qiskit_sfq.search.table_request import TableRequest

RATIOS = [3, 3.003, 3.7, 5, 5.24, 7.998, 8, 8.386, 31.5, 64]
PAPER = SharedClockRule(Alphabet.paper(), 4.77e9, 40e9, (114, 228))


def default_rule(ratio):
    return TableRequest.of(clock_frequency=ratio * 5e9).spaces[0].rule


def random_schedules(rule, count=40):
    rng, family = np.random.default_rng(7), rule.alphabet.families[0]
    for periods in [1, 1, 1, 2, 128, *rng.integers(1, 129, count)]:
        ramp = family.ramp(int(rng.integers(family.size)))
        window, half_tick = rng.integers(len(rule.widths)), rng.integers(2)
        yield SharedClockSchedule(ramp, periods, rule, window=window, half_tick=half_tick)


@pytest.fixture(scope="module")
def documented_decoder():
    page = (Path(__file__).parents[2] / "docs" / "shared-clock.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(def decode.*?)```", page, re.S)[1], names)
    return names["decode"]


@pytest.mark.parametrize("ratio", RATIOS)
def test_the_manual_alone_decodes_words_from_the_stored_bits(ratio, documented_decoder):
    rule = default_rule(ratio)
    step, *windows = (int(bits, 2) for bits in rule.constants())
    for schedule in random_schedules(rule):
        assert schedule.bits <= 26
        for word in (schedule.encode(), schedule.encode(26)):
            assert (
                documented_decoder(word, step, windows, rule.alphabet.families[0].positions)
                == schedule.bitstream
            )
            assert rule.decode(word) == schedule


@pytest.mark.parametrize("ratio", RATIOS)
def test_a_train_kicks_on_the_ticks_within_its_windows(ratio):
    rule = default_rule(ratio)
    for schedule in random_schedules(rule, 6):
        bits, span = schedule.bitstream, schedule.train_span
        assert bits == bits[::-1] and len(bits) == schedule.ticks and len(span) % 2 != schedule.half_tick
        assert span.start == round(6 * ratio)
        # In periods from the first window's middle, with a tick to spare on each side.
        last, half_width = schedule.train_length - 1, Fraction(rule.widths[schedule.window], 2 * TURN)
        times = {
            tick: Fraction((2 * tick - len(bits) + 1) * rule.step, 2 * TURN) + Fraction(last, 2)
            for tick in range(span.start - 1, span.stop + 1)
        }
        inside = [tick for tick, t in times.items() if abs(t - min(max(round(t), 0), last)) <= half_width]
        assert inside == [tick for tick in span if bits[tick] == "1"]


def test_on_a_whole_ratio_the_ticks_are_those_of_a_locked_clock():
    rule = SharedClockRule(Alphabet.paper(), 5e9, 40e9)
    assert SharedClockSchedule(*oracles.STAR, rule).bitstream + "0" * 7 == Schedule(*oracles.STAR).bitstream


def test_a_wait_turns_the_axis_and_is_not_in_the_word():
    schedule = SharedClockSchedule(*oracles.STAR, PAPER, window=1, half_tick=1)
    later = schedule.delayed(9).delayed(3)
    assert later.bitstream == "000" + schedule.bitstream
    assert (later.ticks, later.kicks, later.encode()) == (
        schedule.ticks + 3,
        schedule.kicks,
        schedule.encode(),
    )
    assert np.exp(1j * (later.axis_angle - schedule.axis_angle)) == pytest.approx(
        np.exp(6j * np.pi * 4.77 / 40)
    )
    for copy in (pickle.loads(pickle.dumps(later)), SharedClockSchedule.from_dict(later.to_dict())):
        assert copy == later != schedule and hash(copy) == hash(later)


def test_the_empty_schedule_takes_no_time_and_no_bits():
    empty = SharedClockSchedule("", 0, PAPER).delayed(5)
    assert (empty.bitstream, empty.ticks, empty.bits, empty.kicks, empty.duration) == ("", 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: SharedClockRule(Alphabet.paper(), 5e9, 40), "unit is Hz"),
        (lambda: SharedClockRule(Alphabet.paper(), 5e9, 14e9), "2.8 ticks"),
        (lambda: SharedClockRule(Alphabet.paper(), 5e9, 40e9, (600,)), "a window"),
        (lambda: SharedClockRule.from_dict(PAPER.to_dict() | {"step": 2}), "the step is 2"),
        (lambda: SharedClockSchedule(*oracles.STAR, PAPER, window=3), "window"),
        (lambda: SharedClockSchedule("11111111", 5, PAPER), "not in"),
        (lambda: PAPER.decode("0" * 16), "too short"),
        (lambda: PAPER.decode("0" * 15 + "1100"), "entry 3"),
    ],
)
def test_bad_parts_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_users_bitstream_on_a_shared_clock_is_not_padded():
    raw = RawSchedule.on_clock("10011", 40e9)
    assert (raw.bitstream, raw.ticks, raw.kicks, raw.clock_frequency) == ("10011", 5, 3, 40e9)


@pytest.mark.parametrize("clock_frequency", [None, 40e9])
def test_a_tables_schedules_know_their_device(clock_frequency):
    device = Transmon(4.8e9, -300e6)
    schedule = build_table(device, kick_angle=0.05, ramp_cycles=1, clock_frequency=clock_frequency).lookup(
        1.0
    )
    moved = schedule.delayed(2) if clock_frequency else schedule.turned(2)
    for one in (schedule, moved, pickle.loads(pickle.dumps(moved))):
        assert (one.transmon, one.kick_angle) == (device, 0.05)
        assert (one.ticks, one.kicks) == (len(one.bitstream), one.bitstream.count("1"))
    if not clock_frequency:
        built = Schedule(schedule.ramp, schedule.train_length, frequency=4.8e9)
        assert built == schedule and hash(built) == hash(schedule) and built.transmon is None
