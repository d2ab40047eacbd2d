from html.parser import HTMLParser
from pathlib import Path

import pytest

from qiskit_sfq import Chip, Coupler, SFQBackend, Transmon
from qiskit_sfq.cli.main import main

NAMES = ["<b>&amp;", "=\"x\" y='z'", "</title></svg><i id=q>"]
CHIP = Chip([Transmon()] * 3, couplers=[Coupler((0, 1)), Coupler((1, 2))], names=NAMES)
COUPLED = Chip(
    [Transmon(frequency) for frequency in (4.85e9, 4.77e9, 4.9e9)],
    clock_frequency=40e9,
    couplings={(0, 1): 2e6, (1, 2): 2e6},
    names=NAMES,
)


class Read(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= set(attributes)

    def handle_data(self, text):
        self.texts += [(self.tags[-1], text)] if text.strip() else []


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CHIP.save("line.json")
    COUPLED.save("coupled.json")
    Path("c.stim").write_text("R 0 1 2\nCX 0 1 2 1\nM 1 0 2\nDETECTOR rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]")


@pytest.mark.parametrize(
    ("line", "verdict"),
    [
        ("diagnose --chip coupled.json", "couplers"),
        ("plan --chip coupled.json --spread 0 --samples 10", "plan"),
        ("report c.stim --chip line.json --csv", "fidelity"),
        ("logical c.stim --chip line.json --shots 10 --no-causes --no-cost --workers 1", "logical error"),
    ],
)
def test_a_page_has_verdict_picture_and_tables_and_names_stay_text(line, verdict):
    if "stim" in line:
        pytest.importorskip("sinter")
    assert main([*line.split(), "--html", "page.html"]) == 0
    page = Read("page.html")
    assert page.tags.index("h1") < page.tags.index("svg") < page.tags.index("table")
    assert verdict in dict(page.texts)["h1"].lower()
    pointed = {text.split("\n")[0].removesuffix(" (bad)") for tag, text in page.texts[1:] if tag == "title"}
    couplers = {f"Coupler {NAMES[k]} – {NAMES[k + 1]}" for k in (0, 1)}
    assert pointed == {f"Qubit {name}" for name in NAMES} | couplers
    assert ("text", NAMES[0]) in page.texts and ("id", "q") not in page.attributes
    assert "report" not in line or NAMES[2] in [text.strip() for tag, text in page.texts if tag == "td"]
    assert not {"src", "href"} & dict(page.attributes).keys()


def test_only_an_unedited_page_is_replaced_and_that_is_checked_first(capsys, monkeypatch):
    line = ["diagnose", "--chip", "coupled.json", "--html"]
    assert main([*line, "first.html"]) == 0
    Path("same.html").write_bytes(content := Path("first.html").read_bytes())
    Path("edited.html").write_bytes(content + b"mine")
    assert main([*line, "same.html"]) == 0
    with monkeypatch.context() as patch:
        patch.delattr(SFQBackend, "diagnose")
        assert main([*line, "edited.html"]) == main([*line, "coupled.json", "--replace"]) == 2
    assert Path("edited.html").read_bytes().endswith(b"mine") and "is kept" in capsys.readouterr().err
    assert main([*line, "edited.html", "--replace"]) == 0
    assert main(["plan", *line[1:], "p", "-o", "p", "--spread", "0"]) == 2
    assert "same file" in capsys.readouterr().err
