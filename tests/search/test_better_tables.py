import numpy as np
import oracles
import pytest

from qiskit_sfq import (
    Alphabet,
    ScheduleTable,
    Transmon,
    build_table,
    gate_error,
    search_alphabet,
    share_ramps,
    table_for,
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


def test_the_alphabet_search_improves_on_its_start_and_repeats():
    start, device = Alphabet.paper(8, 3), Transmon(4.5e9, -280e6)
    found = search_alphabet(start, device, steps=120, seed=1, max_memory_bits=128)
    assert found == search_alphabet(start, device, steps=120, seed=1, max_memory_bits=128)
    assert (found.ramp_bits, found.memory_bits <= 128) == (9, True)
    assert (
        build_table(device, alphabet=found).median_error
        < 0.7 * build_table(device, alphabet=start).median_error
    )


@pytest.mark.parametrize("multiple", [4, 8])
def test_bit_budgets_are_kept_and_buy_accuracy(multiple):
    tables = {bits: table_for(bits=bits, clock_multiple=multiple) for bits in range(7, 24)}
    assert all(table.bits <= bits and table.alphabet.memory_bits < 256 for bits, table in tables.items())
    medians = [table.median_error for table in tables.values()]
    assert medians == sorted(medians, reverse=True)
    assert tables[22].median_error <= build_table(clock_multiple=multiple).median_error


def test_an_error_target_gets_the_fewest_bits():
    table = table_for(error=5e-5)
    assert table.median_error <= 5e-5 < table_for(bits=table.bits - 1).median_error
    with pytest.raises(ValueError, match="at least 7"):
        table_for(bits=6)
    with pytest.raises(ValueError, match="either"):
        table_for()


def test_shared_ramps_save_bits_and_cost_error(tmp_path):
    full = build_table()
    few, more = share_ramps(full, 4), share_ramps(full, 32)
    assert (few.bits, more.bits) == (9, 12)
    assert len({schedule.ramp for schedule in few.schedules if schedule.ramp}) == 4
    assert few.alphabet.memory_bits == full.alphabet.memory_bits + 4 * 15
    assert few.median_error > more.median_error > full.median_error
    schedule = few.lookup(1.0)
    assert schedule.decode(schedule.encode(), few.alphabet) == schedule
    assert gate_error(schedule, 1.0).infidelity == pytest.approx(few.error(1.0))
    few.save(tmp_path / "few.json")
    assert ScheduleTable.load(tmp_path / "few.json").schedules == few.schedules
