"""Patterns of flips, against a sum over single ticks."""

import numpy as np
import pytest

from qiskit_sfq.transpiler.lowering.passes.zz_angles import Signs, Wait

TICKS, RATE = 40_000, 2e-6


def flipped_at(ticks):
    signs = Signs()
    signs.change(0)
    for tick in ticks:
        signs.rotate(tick, (np.pi, np.pi), False)
    return signs


def signs_of(flips):
    return (-1) ** np.searchsorted(flips, np.arange(TICKS), "right")


@pytest.mark.parametrize("seed", range(5))
def test_the_error_is_the_square_of_the_angle(seed):
    rng = np.random.default_rng(seed)
    own, theirs = (sorted(rng.integers(1, TICKS, rng.integers(4)).tolist()) for _ in range(2))
    wait = Wait(0, 0, TICKS, {0: flipped_at([]), 1: flipped_at(theirs)}, {1: RATE})
    assert wait.error(own) == pytest.approx(0.8 * (RATE * signs_of(own) @ signs_of(theirs)) ** 2)


def test_a_qubit_takes_a_pattern_that_differs_from_both_of_its_neighbours():
    signs = {0: flipped_at([]), 1: flipped_at([]), 2: flipped_at([TICKS // 2])}
    wait = Wait(0, 0, TICKS, signs, {1: RATE, 2: RATE})
    assert wait.best_flips(2, 1e-5, lambda start: 0, [TICKS] * 2, [0, 0]) == [
        TICKS // 4 - 1,
        3 * TICKS // 4 - 1,
    ]
    assert wait.best_flips(2, 1e-2, lambda start: 0, [TICKS] * 2, [0, 0]) == []
    assert wait.best_flips(2, 1e-5, lambda start: 1e-2, [TICKS] * 2, [0, 0]) == []
