import json
import warnings
from pathlib import Path

import numpy as np
import oracles
import pytest

from qiskit_sfq import Alphabet, ScheduleTable, Transmon, build_table, share_ramps, table_for
from qiskit_sfq._support.files import save_document
from qiskit_sfq.search.shared.windows import bad_bands
from qiskit_sfq.search.table_request import TableRequest

SAMPLE = Path(__file__).parents[2] / "data" / "v2" / "table.json"


def played_error(schedule, angle):
    """By the tick-by-tick loop, in the rotating frame, about the schedule's own axis."""
    qubit = schedule.transmon
    device = {"frequency": qubit.frequency, "anharmonicity": qubit.anharmonicity, "levels": qubit.levels}
    block = oracles.tick_by_tick(schedule.bitstream, schedule.clock_frequency, schedule.kick_angle, **device)
    block = np.diag([1, np.exp(2j * np.pi * qubit.frequency * schedule.duration)]) @ block[:2, :2]
    turn = np.diag([1, np.exp(1j * schedule.axis_angle)])
    return oracles.error(block, turn @ oracles.ry(angle) @ turn.conj())


@pytest.mark.parametrize(("ratio", "levels"), [(3, 7), (3.4, 3), (5.24, 7), (8, 7), (8.386, 2), (64, 5)])
def test_errors_are_those_of_the_ticks(ratio, levels):
    arguments = {"transmon": Transmon(levels=levels), "ramp_cycles": 2, "clock_frequency": ratio * 5e9}
    table = build_table(**arguments)
    for wait, angle in enumerate([0, 0.05, 1, 2.2, np.pi]):
        schedule = table.lookup(angle, axis=wait)
        assert played_error(schedule, angle) == pytest.approx(table.error(angle), abs=1e-9)
        assert schedule.duration <= table.max_duration == TableRequest.of(**arguments).max_duration


def test_a_small_search_finds_the_best_of_all_words():
    table = build_table(
        Transmon(4.77e9), kick_angle=0.3, alphabet="0000 0100", ramp_cycles=1, clock_frequency=17e9
    )
    everything = [
        table.space.schedule(np.array([0, r, t])) for r in (0, 1) for t in range(len(table.space.trains))
    ]
    for angle in (0.4, 2.5):
        assert table.error(angle) == pytest.approx(min(played_error(s, angle) for s in everything), abs=1e-9)


def test_a_window_gets_a_qubit_out_of_its_bad_band_and_the_table_says_why():
    table = build_table(Transmon(5.031e9), clock_frequency=40e9)
    assert table.median_error < 1.5e-5 and table.worst_error < 1e-4 and table.bits <= 26
    (warning,) = table.warnings
    assert "7 f" in warning and "1-2 transition" in warning

    def strength_at_f12(window):
        kicks = np.flatnonzero(table.rule.train_kicks(table.space.trains[-1]._replace(window=window)))
        # The taper removes the tail of the qubit's own line, which is the ramp's job.
        return abs(np.average(np.exp(2j * np.pi * 4.781e9 / 40e9 * kicks), weights=np.hanning(len(kicks))))

    assert strength_at_f12(1) < strength_at_f12(0) / 5


def test_bad_bands_lie_where_the_aliases_do():
    causes = {
        f: " ".join(bad_bands(Transmon(f * 1e9), 0.03, 40e9)) for f in (4.472, 4.77, 4.969, 4.995, 5, 5.097)
    }
    assert "- 8 f" in causes[4.472] and "- 9 f" in causes[4.969] and "slips" in causes[4.995]
    assert "- 5 f" in causes[5.097] and "0-3 transition" in causes[5.097]
    assert causes[4.77] == causes[5] == ""


def test_a_poor_table_warns():
    with pytest.warns(UserWarning, match="cannot reach 99.9%"):
        build_table(ramp_cycles=0, clock_frequency=41e9)


def test_save_load_and_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("QISKIT_SFQ_CACHE", str(tmp_path))
    request = TableRequest.of(ramp_cycles=2, clock_frequency=33e9)
    table = request.table()
    cached = ScheduleTable.load(tmp_path / f"{request.key}.json")
    assert (cached.key, cached.schedules, cached.space) == (table.key, table.schedules, request.spaces[0])
    np.testing.assert_allclose(cached.candidates.blocks, table.candidates.blocks, atol=1e-12)
    assert request.key != TableRequest.of(ramp_cycles=2, clock_frequency=34e9).key
    for saved, version in ((table, 2), (build_table(ramp_cycles=1), 1)):
        saved.save(tmp_path / "table.json")
        assert json.loads((tmp_path / "table.json").read_text())["version"] == version


def test_the_stored_sample_opens():
    table = ScheduleTable.load(SAMPLE)
    assert (table.clock_frequency, table.transmon) == (40e9, Transmon(4.77e9))
    assert table.lookup(1.0).encode() == "1100001101"
    assert played_error(table.lookup(1.0), 1.0) == pytest.approx(table.error(1.0), abs=1e-9)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("ramp", 10**6),
        ("ramp", -1),
        ("family", 1),
        ("window", 8),
        ("train_length", 0),
        ("half_tick", 0.5),
        ("ramp", 10**30),
    ],
)
def test_a_file_with_an_impossible_schedule_is_refused(column, value, tmp_path):
    data = ScheduleTable.load(SAMPLE).to_dict()
    data["schedules"][column][0] = value
    save_document(tmp_path / "table.json", "table", 2, data)
    with pytest.raises(ValueError, match="not a usable table file"):
        ScheduleTable.load(tmp_path / "table.json")


def test_budgets_shared_ramps_and_unions_of_alphabets():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        small = table_for(bits=13, clock_frequency=41e9)
    bare = build_table(ramp_cycles=0, clock_frequency=41e9)
    assert small.bits <= 13 and small.clock_frequency == 41e9 and small.median_error < bare.median_error
    both = build_table(alphabet=Alphabet.paper(8, 1) | Alphabet.paper(8, 2), clock_frequency=41e9)
    shared = share_ramps(both, 2)
    assert len({schedule.ramp for schedule in shared.schedules if schedule.ramp}) == 2
    assert shared.bits == 12 < both.bits and shared.median_error >= both.median_error
    for table in (small, both, shared):
        assert played_error(table.lookup(2.0), 2.0) == pytest.approx(table.error(2.0), abs=1e-9)


def test_a_table_names_how_its_clock_differs():
    table = build_table(ramp_cycles=0, clock_frequency=41e9)
    assert table.mismatch(Transmon(t1=1e-4), 0.03, None, 41e9) == []
    assert table.mismatch(Transmon(), 0.03, 8) == ["a shared clock of 41000000000 Hz, not a locked clock"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"clock_frequency": 40}, "unit is Hz"),
        ({"clock_frequency": 14e9}, "2.8 ticks"),
        ({"clock_frequency": 400e9}, "80 ticks"),
        ({"clock_frequency": 41e9, "clock_multiple": 8}, "contradicts"),
        ({"clock_frequency": 40e9, "ramp_cycles": 7}, "too large"),
    ],
)
def test_bad_requests_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        build_table(**arguments)


def test_there_is_no_opposite_axis_to_look_up():
    with pytest.raises(ValueError, match="from 0 to pi"):
        build_table(ramp_cycles=0, clock_frequency=41e9).lookup(-1.0)
