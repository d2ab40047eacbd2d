import pytest

from qiskit_sfq import (
    ScheduleTable,
    build_table,
    gate_error,
    share_ramps,
)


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
