import shutil
from pathlib import Path

import pytest
from qiskit import QuantumCircuit

import qiskit_sfq
from qiskit_sfq import Chip, SFQBackend, build_table
from qiskit_sfq._support.authorship import is_ours, signed
from qiskit_sfq._support.files import replacing, write_atomic

DATA = Path(__file__).parents[1] / "data"
OLD = ("v*/*image*.json", "v*/table.json", "v*/chip.json", "v*/pair-gates.json", "v*/readmemb*/*.mem")
MINE = [
    b"notes",
    b"\xff\xfe\0",
    b'{"qubits": 3}',
    b'{"format": "qiskit-sfq-chip", "version": 1,\n "defaults": {"t1": "50 us"}}',
    b'{"format": "qiskit-sfq-chip", "version": 1, ',
    b"qubit,rotation,ramp,my notes\n0,1,2,good\n",
    (DATA / "v3" / "table.json").read_bytes().replace(b'"kick_angle": ', b'"kick_angle": -'),
]


@pytest.fixture(scope="module")
def writers():
    circuit = QuantumCircuit(1)
    circuit.ry(1.0, 0)
    report, image = SFQBackend().report(circuit), SFQBackend().export(circuit)
    return [Chip().save, build_table().save, image.save, report.to_json, report.to_csv]


@pytest.mark.parametrize("mine", MINE, ids=range(len(MINE)))
def test_no_writer_replaces_a_users_file_unasked(mine, writers, tmp_path):
    for write in writers:
        (path := tmp_path / "mine").write_bytes(mine)
        with pytest.raises(FileExistsError, match="mine is not a file that qiskit-sfq wrote"):
            write(path)
        assert path.read_bytes() == mine
        with replacing():
            write(path)
        assert path.read_bytes() != mine


def test_each_writer_replaces_an_empty_file_and_knows_its_own_by_content(writers, tmp_path):
    for number, write in enumerate(writers):
        (path := tmp_path / "first").write_bytes(b"")
        write(path)
        write(path)
        write(copy := shutil.copy(path, tmp_path / f"copy{number}"))
        assert copy.read_bytes() == path.read_bytes() != b""


@pytest.mark.parametrize("pattern", OLD)
def test_files_of_earlier_releases_are_ours(pattern):
    paths = list(DATA.glob(pattern))
    assert paths and [path for path in paths if not is_ours(path.read_bytes())] == []


def test_the_alphabets_and_the_papers_figures_are_ours():
    assert is_ours((Path(qiskit_sfq.__file__).parent / "search/alphabets/alphabets.json").read_bytes())
    figures = list((DATA.parents[1] / "docs").rglob("error-parts.png"))
    assert figures and all(is_ours(path.read_bytes()) for path in figures)


def test_a_signed_file_is_ours_until_it_is_edited(tmp_path):
    page = signed("<!doctype html>\n", "<p>5 µs</p>\n", "<!-- {} -->")
    assert is_ours(page.encode()) and is_ours(page.replace("\n", "\r\n").encode())
    write_atomic(path := tmp_path / "page.html", page)
    path.write_bytes(page.replace("5 µs", "66 µs").encode())
    with pytest.raises(FileExistsError):
        write_atomic(path, page)
