import numpy as np
import pytest

from qiskit_sfq.schedules.flux import FluxSchedule

SETTINGS = {"flux_step": 0.005, "clock_frequency": 40e9}


def test_a_small_staircase_and_its_word():
    schedule = FluxSchedule((1, 4), top=3, **SETTINGS)
    assert schedule.levels.tolist() == [1, 2, 2, 2, 2, 3, 3, 3, 2, 2, 2, 2, 1]
    assert schedule.encode() == "00" + "11" + "000000000010"
    assert schedule.constants() == ("00000011", "0010")
    assert (schedule.kicks, schedule.bitstream) == (0, "0" * 13)


@pytest.mark.parametrize("seed", range(12))
def test_a_counter_plays_the_word_forwards_and_then_backwards(seed):
    random = np.random.default_rng(seed)
    holds = tuple(random.integers(1, 2**seed + 1, 5 * seed))
    schedule = FluxSchedule(holds, top=random.integers(1, 4097), **SETTINGS)
    word, (steps, width) = schedule.encode(), (int(bits, 2) for bits in schedule.constants())
    played = []
    for level in [*range(1, steps + 1), *range(steps - 1, 0, -1)]:
        field = word[(level - 1) * width :][: 12 if level == steps else width]
        played += [level] * (int(field, 2) + 1)
    assert played == schedule.levels.tolist()
    assert (len(played), len(word)) == (schedule.ticks, schedule.bits)
    assert FluxSchedule.from_dict(schedule.to_dict()) == schedule


def test_bad_holds_and_words_are_refused():
    with pytest.raises(ValueError, match="a hold"):
        FluxSchedule((1, 0), top=3, **SETTINGS)
    with pytest.raises(ValueError, match="number of steps"):
        FluxSchedule((1,) * 255, top=3, **SETTINGS)
    for bits in (11, 16):
        with pytest.raises(ValueError, match="5 bits for each hold and 12 more"):
            FluxSchedule.decode("0" * bits, hold_bits=5, **SETTINGS)
