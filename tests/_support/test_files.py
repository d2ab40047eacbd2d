import pytest

from qiskit_sfq import Chip, ScheduleTable, build_table
from qiskit_sfq._support.files import open_document, save_document


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    Chip().save("~/chip.json")
    build_table().save("~/table.json")
    assert Chip.load("~/chip.json") == Chip.load(tmp_path / "chip.json")
    assert ScheduleTable.load("~/table.json").bits == ScheduleTable.load(tmp_path / "table.json").bits


def test_documents_of_several_versions_and_encodings(tmp_path):
    save_document(path := tmp_path / "table.json", "table", 2, {"size": 3})
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    with open_document(path, "table", (1, 2)) as document:
        assert (document["version"], document["size"]) == (2, 3)
    with pytest.raises(ValueError, match="reads 1; upgrade"), open_document(path, "table", 1):
        pass
    path.write_bytes(b"")
    with pytest.raises(ValueError, match="table.json is not a usable table file: it is empty"):
        ScheduleTable.load(path)
