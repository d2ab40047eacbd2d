import random

from qiskit_sfq import Alphabet
from qiskit_sfq.hardware.accumulator import narrowest_accumulator
from qiskit_sfq.schedules.shared_clock import SharedClockRule, Train


def test_a_narrow_accumulator_kicks_on_the_same_ticks():
    rng = random.Random(3)
    for _ in range(60):
        rule = SharedClockRule(Alphabet.paper(), 40e9 / rng.uniform(3, 12), 40e9, (20, 114, 300, 512))
        trains = [
            Train(rng.choice([1, 2, rng.randint(3, 60)]), rng.randrange(5), rng.randrange(2))
            for _ in range(12)
        ]
        narrow = narrowest_accumulator(rule, trains)
        assert narrow.bits < 20
        for bits, step, widths, starts in (narrow, narrow.padded(20)):
            for train, start in zip(trains, starts, strict=True):
                kicks = rule.train_kicks(train).tolist()
                assert [
                    (start + k * step) % 2**bits <= widths[train.window] for k in range(len(kicks))
                ] == kicks
