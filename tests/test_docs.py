"""Each page's examples run in order, and a text block after one is what it must print."""

import re
import shlex
import shutil
from decimal import Decimal
from pathlib import Path

import pytest
from qiskit import QuantumCircuit

import qiskit_sfq
from qiskit_sfq.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.S | re.M)


def text(page):
    return page.read_text(encoding="utf-8")


def words(output, rounded=False):
    """A rounded number matches within one unit of its last digit, which platforms may differ by."""

    def value(word):
        if not re.fullmatch(r"\d+\.\d+(e[-+]\d+)?", word):
            return word
        unit = 10.0 ** Decimal(word).as_tuple().exponent
        return pytest.approx(float(word), abs=1.01 * unit) if rounded else float(word)

    return [value(word) for word in output.split()]


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(text(p))], ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    if page.name == "dynamics.md":
        pytest.importorskip("qiskit_dynamics")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, source, shown in EXAMPLE.findall(text(page)):
        if language == "python":
            exec(compile(source, page.name, "exec"), names)
        else:
            for line in source.splitlines():
                assert main(shlex.split(line.removeprefix("$ qiskit-sfq "))) == 0, line
        printed = capsys.readouterr().out
        assert not shown or words(printed) == words(shown, rounded=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_run_option_and_report_key_is_explained(backend):
    circuit = QuantumCircuit(1)
    circuit.x(0)
    report = backend.report(circuit)
    keys = {*report.gates[0], *report.qubits[0], *report.circuit} - {"name"}
    for page, names in (("simulation.md", dict(backend.options.items())), ("reports.md", keys)):
        assert [name for name in names if f"`{name}`" not in text(ROOT / "docs" / page)] == []


def test_the_public_names_are_all_there():
    assert all(getattr(qiskit_sfq, name).__doc__ for name in qiskit_sfq.__all__)
