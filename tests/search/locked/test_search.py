import itertools

import numpy as np
import oracles
import pytest

from qiskit_sfq import Alphabet, Schedule, Transmon, analysis, build_table, gate_error, propagator
from qiskit_sfq.search.envelope import lower_envelope
from qiskit_sfq.search.locked import ramps, tuning

PI = np.pi
ROWS = [
    (4, PI, "", 105, "5.3661e-03", "4.140e-03", 4.520),
    (4, PI, "0100", 105, "2.0338e-03", "1.900e-03", 2.999),
    (4, PI, "1100 0100", 103, "4.5976e-04", "3.004e-04", 1.512),
    (4, PI, "1000 0100 0100", 103, "2.8261e-04", "1.249e-04", 0.954),
    (4, PI, "1000 1100 0100 0000", 101, "1.7377e-04", "1.674e-05", 0.228),
    (4, PI, "1100 0000 1100 1000 0000", 99, "1.6229e-04", "4.803e-06", 0.245),
    (4, PI / 2, "1100 1000 0000 0000 0100", 48, "1.1648e-04", "1.099e-05", 0.106),
    (8, PI, "01100000", 103, "9.2193e-04", "8.660e-04", 2.247),
    (8, PI, "11000000 00100000 00000000", 101, "1.9932e-04", "1.456e-04", 0.895),
    (8, PI, "11000000 01000000 00000000 00000000", 100, "5.3474e-05", "4.974e-05", 0.444),
    (8, PI, *oracles.STAR, "2.4592e-05", "2.089e-05", 0.444),
    (8, PI / 2, "10100000 10000000 01000000 00000000 00000000", 47, "2.6048e-05", "5.833e-06", 0.142),
]


@pytest.mark.parametrize(("multiple", "angle", "ramp", "train", "error", "leakage", "spectrum"), ROWS)
def test_reference_schedules_are_reproduced_and_found(multiple, angle, ramp, train, error, leakage, spectrum):
    alphabet = Alphabet.paper(multiple, len(ramp.split()))
    schedule = Schedule(ramp, train, alphabet=alphabet)
    measured = gate_error(schedule, angle)
    assert (f"{measured.infidelity:.4e}", f"{measured.leakage:.3e}") == (error, leakage)
    assert round(analysis.spectrum(schedule).at_leakage, 3) == spectrum
    found = build_table(alphabet=alphabet).lookup(angle)
    assert found.bitstream.strip("0") == schedule.bitstream.strip("0")


A = Alphabet.uniform("00000000 10000000 01000000 00100000", 7)
B = Alphabet.uniform("10001000 00100001 01000000 01000010", 7)


@pytest.mark.parametrize(
    ("alphabet", "bits", "median", "worst"),
    [
        (Alphabet.paper(4, 5), 17, 9.9e-5, 2.0e-4),
        (Alphabet.paper(8, 4), 19, 4.4e-5, 9.4e-5),
        (Alphabet.paper(8, 5), 22, 2.6e-5, 6.0e-5),
        (A, 21, 1.2e-5, 3.6e-5),
        (B, 21, 7.2e-6, 9.3e-5),
        (A | B, 22, 6.5e-6, 3.4e-5),
    ],
)
def test_reference_statistics(alphabet, bits, median, worst):
    table = build_table(alphabet=alphabet)
    assert table.bits == bits
    assert table.median_error == pytest.approx(median, rel=0.03)
    # The reference is the worst of 1,000 random angles, which can only fall short of the true worst.
    assert 0.98 * worst < table.worst_error < 1.15 * worst


@pytest.mark.parametrize(
    ("words", "cycles", "kick_angle", "device"),
    [
        ("0000 1000 0100 1100", 2, 0.03, {}),
        ("0000 1000 0100 1100", 3, 0.11, {"frequency": 4.6e9, "anharmonicity": -210e6}),
        ("000000 110000 000101", 2, 0.07, {"levels": 4}),
        ("00000 01000 10010", 2, 0.1, {"levels": 3}),
        ("0000 0100", 1, 0.9, {}),
        ("0000 0100", 2, 0.1, {"levels": 2}),
    ],
)
def test_equals_brute_force(words, cycles, kick_angle, device):
    table = build_table(
        Transmon(**device), kick_angle=kick_angle, alphabet=words, ramp_cycles=cycles, cache=False
    )
    multiple = len(words.split()[0])
    clock, pad, span = multiple * table.transmon.frequency, "0" * (multiple - 1), PI * (1 + multiple % 2)
    streams = [""] + [
        ramp + pad.join("1" * train) + ramp[::-1] + pad
        for ramp in map("".join, itertools.product(words.split(), repeat=cycles))
        for train in range(1, int(np.ceil(span / kick_angle)) + 8)
    ]
    blocks = np.array([oracles.tick_by_tick(bits, clock, kick_angle, **device)[:2, :2] for bits in streams])
    for angle in np.r_[0, span, np.random.default_rng(1).uniform(0, span, 300)]:
        overlaps = np.abs(np.einsum("ij,sij->s", oracles.ry(angle), blocks)) ** 2
        least = np.min(1 - (overlaps + np.sum(np.abs(blocks) ** 2, axis=(1, 2))) / 6)
        assert table.error(angle) == pytest.approx(least, abs=1e-9)
        played = propagator(table.lookup(angle).bitstream, table.transmon, clock, kick_angle)
        assert oracles.error(played, oracles.ry(angle)) == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_envelope_of_arbitrary_curves(seed):
    rng = np.random.default_rng(seed)
    curves = rng.normal(size=(1500, 3))
    curves[:, 0] = np.hypot(curves[:, 1], curves[:, 2]) + rng.uniform(0, 0.01, 1500)
    curves = np.r_[curves, curves]
    members, edges, worst = lower_envelope(curves, 2 * PI)
    angles = np.linspace(0, 2 * PI, 3000, endpoint=False)
    values = curves @ [np.ones(3000), np.cos(angles), np.sin(angles)]
    chosen = members[np.searchsorted(edges, angles, side="right") - 1]
    np.testing.assert_allclose(values[chosen, np.arange(3000)], values.min(axis=0), atol=1e-11)
    assert members.max() < 1500
    assert worst >= values.min(axis=0).max()


def test_a_pruned_search_says_so_and_comes_close_to_the_exhaustive_one(monkeypatch):
    alphabet = Alphabet.uniform(A.word_sets[0], 9)
    exact = build_table(alphabet=alphabet, cache=False)
    assert exact.exhaustive
    monkeypatch.setattr(tuning, "MAX_EXHAUSTIVE", 2**20)
    monkeypatch.setattr(tuning, "PRUNED_SCHEDULES", 2**20)
    monkeypatch.setattr(ramps, "_PAIRS_AT_ONCE", 2**14)
    pruned = build_table(alphabet=alphabet, cache=False)
    assert not pruned.exhaustive
    assert exact.median_error <= pruned.median_error < 1.15 * exact.median_error


def test_a_search_that_is_too_large_is_refused():
    with pytest.raises(ValueError, match="too large"):
        build_table(ramp_cycles=12)
    with pytest.raises(ValueError, match="too large"):
        build_table(kick_angle=2e-4)
