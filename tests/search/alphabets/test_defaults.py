import numpy as np
import oracles
import pytest

from qiskit_sfq import (
    Transmon,
    build_table,
)

ANGLES = np.random.default_rng(7).uniform(0, np.pi, 20000)


def test_the_default_table_meets_its_targets_by_a_plain_loop():
    table = build_table()
    errors = [
        oracles.error(oracles.tick_by_tick(table.lookup(a).bitstream), oracles.ry(a)) for a in ANGLES[:300]
    ]
    assert np.median(errors) <= 6.5e-6
    assert max(errors) <= table.worst_error <= 2.5e-5
    assert table.bits <= 22
    assert table.alphabet.memory_bits < 256


@pytest.mark.parametrize(
    ("frequency", "anharmonicity", "kick_angle"),
    [
        (4, -330, 0.05),
        (4, -330, 0.02),
        (6, -180, 0.05),
        (6, -180, 0.02),
        (4, -180, 0.04),
        (4.4, -320, 0.044),
        (5.3, -275, 0.026),
    ],
)
def test_the_default_beats_the_paper_on_other_devices(frequency, anharmonicity, kick_angle):
    device = Transmon(frequency * 1e9, anharmonicity * 1e6)
    ours, paper = (build_table(device, kick_angle=kick_angle, alphabet=name) for name in (None, "paper"))
    assert np.max(ours.error(ANGLES) - paper.error(ANGLES)) <= 1e-5
    assert paper.median_error >= 1.5 * ours.median_error
    assert ours.alphabet.memory_bits < 256
    assert ours.bits <= 23
