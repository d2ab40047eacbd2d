import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracles
import pytest

from qiskit_sfq import ScheduleTable, SFQBackend, Transmon, build_table, gate_error
from qiskit_sfq.cli.main import main
from qiskit_sfq.search import table_request

SMALL = {"transmon": Transmon(4.8e9), "clock_multiple": 4, "ramp_cycles": 3}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("QISKIT_SFQ_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def in_a_new_process(**arguments):
    table_request._stored_or_new.cache_clear()
    return build_table(**arguments)


def test_shipped_tables_are_what_the_command_generates(tmp_path):
    assert main(["table", "--shipped", str(tmp_path)]) == 0
    shipped = {path.name: path.read_text() for path in table_request.SHIPPED_FOLDER.glob("*.json")}
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == shipped


def test_shipped_and_cached_tables_need_no_search(cache, monkeypatch):
    built = in_a_new_process(**SMALL)
    monkeypatch.setattr(table_request.TableRequest, "search", None)
    assert in_a_new_process(**SMALL).schedules == built.schedules
    assert in_a_new_process(transmon=Transmon(t1=1e-4)).bits == 22
    assert len(list(cache.iterdir())) == 1


def test_the_key_covers_all_that_a_table_depends_on():
    changes = [
        {},
        {"kick_angle": 0.031},
        {"kick_width": 1e-12},
        {"clock_multiple": 4},
        {"ramp_cycles": 4},
        {"alphabet": "00000000 10000000"},
    ]
    changes += [
        {"transmon": t}
        for t in (Transmon(5e9 + 1), Transmon(5e9, -251e6), Transmon(levels=5), Transmon(model="duffing"))
    ]
    assert len({table_request.TableRequest.of(**change).key for change in changes}) == len(changes)


@pytest.mark.parametrize("damage", ["empty", "cut", "edited", "binary", "list", "foreign", "folder"])
def test_a_damaged_cache_is_rebuilt(cache, damage):
    good = in_a_new_process(**SMALL)
    (path,) = cache.iterdir()
    text = path.read_text()
    contents = {
        "empty": "",
        "cut": text[:200],
        "edited": text.replace(", 50]", ", 51]"),
        "binary": "\x00\xff",
        "list": "[]",
    }
    if damage == "foreign":
        build_table(ramp_cycles=3, clock_multiple=4).save(path)
    elif damage == "folder":
        path.unlink()
        path.mkdir()
    else:
        assert contents[damage] != text
        path.write_text(contents[damage])
    assert in_a_new_process(**SMALL).schedules == good.schedules


def test_a_cache_that_cannot_be_written(cache):
    cache.write_text("a file in the folder's place")
    assert in_a_new_process(**SMALL).schedules == build_table(**SMALL, cache=False).schedules


def test_processes_that_build_at_once_agree(cache):
    command = [
        sys.executable,
        "-m",
        "qiskit_sfq",
        "table",
        "--json",
        "--frequency",
        "4.7e9",
        "--ramp-cycles",
        "4",
    ]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(3)]
    tables = [json.loads(run.communicate()[0])["schedules"] for run in runs]
    (path,) = cache.iterdir()
    assert tables == [ScheduleTable.load(path).to_dict()["schedules"]] * 3


def test_save_and_load(tmp_path):
    table, path = build_table(), tmp_path / "table.json"
    table.save(path)
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        (tmp_path / "copy").write_text(
            json.dumps(json.loads(path.read_text()), indent=3), encoding, newline="\r\n"
        )
        assert ScheduleTable.load(tmp_path / "copy").schedules == table.schedules
    path.write_text(path.read_text().replace('"version": 1', '"version": 4'))
    with pytest.raises(ValueError, match="table.json.*version 4"):
        ScheduleTable.load(path)


def test_a_failed_save_loses_nothing(tmp_path, monkeypatch):
    path = Path(tmp_path, "table.json")
    path.write_text(old := '{"format": "qiskit-sfq-table"}')

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="table.json: No space"):
        build_table().save(path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("table.json", old)]


@pytest.mark.parametrize("angle", [0, 1e-9, 0.01, -0.7, np.pi, -np.pi, 4.0, 7.5, -100.0])
def test_lookup_at_any_angle(angle):
    table = build_table()
    played = oracles.tick_by_tick(table.lookup(angle).bitstream)
    assert oracles.error(played, oracles.ry(angle)) == pytest.approx(table.error(angle), abs=1e-10)
    assert table.error(angle) <= table.worst_error


def test_nan_and_poor_tables():
    with pytest.raises(ValueError, match="finite"):
        build_table().lookup(np.nan)
    with pytest.warns(UserWarning, match=r"cannot reach 99.9%.*99\.18\d%"):
        build_table(ramp_cycles=0)


@pytest.mark.parametrize("clock", [None, 40e9])
def test_a_table_allows_for_the_width_of_its_kicks(clock, tmp_path):
    arguments = {"clock_frequency": clock, "ramp_cycles": 3, "kick_width": 8e-12}
    table = SFQBackend(**arguments).table()
    assert table.schedules == build_table(**arguments).schedules
    assert table.schedules != build_table(**arguments | {"kick_width": 0}).schedules
    schedule = table.lookup(3.0)
    assert table.error(3.0) == pytest.approx(gate_error(schedule, 3.0, kick_width=8e-12).infidelity, rel=1e-4)
    table.save(tmp_path / "table.json")
    assert ScheduleTable.load(tmp_path / "table.json").error(3.0) == pytest.approx(table.error(3.0))
    assert json.loads((tmp_path / "table.json").read_text())["version"] == 3
