"""Tables as people save them give the right chip, or an error that names the row and the column."""

import csv
import io
import math
import random
import warnings
from pathlib import Path

import pytest

from qiskit_sfq import Chip, ChipQubit, Coupler, Transmon
from qiskit_sfq.chip.csv_cells import MAX_CSV_BYTES
from qiskit_sfq.chip.csv_columns import QUBIT_COLUMNS

EXAMPLES = Path(__file__).parents[2] / "examples"
# GHz, MHz, us, us and %.
VALUES = [
    (4.962, -312, 110, 95, 1.2),
    (4.871, -308, 135, 120, 0.9),
    (4.783, -311, 88, 70, 1.5),
    (4.871, -309, 150, 140, 1.1),
    (4.975, -313, 120, 85, 1.4),
]
COUPLINGS = {(0, 1): 2.1e6, (1, 2): 1.9e6, (2, 3): 2e6, (3, 4): 2.2e6}
CHIP = Chip(
    [
        ChipQubit(
            Transmon(float(f"{f}e9"), a * 1e6, t1=float(f"{t1}e-6"), t2=float(f"{t2}e-6")),
            readout_error=float(f"{error}e-2"),
        )
        for f, a, t1, t2, error in VALUES
    ],
    couplings=COUPLINGS,
    clock_frequency=40e9,
)
TWO = "Qubit,Frequency (GHz),Anharmonicity (MHz)\n0,4.85,-310\n1,4.77,-310\n"


@pytest.fixture
def read(tmp_path):
    """The chip, and its warnings as one text."""

    def read(*contents, **options):
        paths = [tmp_path / name for name in ("qubits.csv", "couplers.csv")[: len(contents)]]
        for path, content in zip(paths, contents):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            chip = Chip.from_csv(*paths, **{"clock_frequency": 40e9} | options)
        return chip, "\n".join(str(warning.message) for warning in caught)

    return read


def test_the_example_reads_with_no_warning(read):
    assert read(*((EXAMPLES / name).read_bytes() for name in ("qubits.csv", "couplers.csv"))) == (
        CHIP.replace(names=[f"Q{k}" for k in range(5)]),
        "",
    )


def saved(pick, labels, columns):
    """A table in a random style. ``columns`` has the titles, the units with their factors, and the values."""
    mark, units_row = pick([".", ","]), pick([False, False, True])
    table = [[title, "", *cells] for title, cells in labels]
    for titles, units, values in columns:
        (unit, factor), title = pick(list(units.items())), pick(titles)
        style = pick(["{} ({})", "{} [{}]", "{}_{}", "{} / {}", "{} in {}", "cell", "none"])
        digits, minus = pick([".10g", ".3f", ".6E"]), pick("-–")
        digits = digits if factor >= 1 else ".10g"
        cells = [format(v * factor, digits).replace(".", mark).replace("-", minus, v < 0) for v in values]
        if style == "cell":
            table.append([title, "", *(f"{cell}{pick(['', ' ', chr(160)])}{unit}" for cell in cells)])
        elif style == "none" or units_row:
            table.append([title, "" if style == "none" else f"({unit})", *cells])
        else:
            table.append([style.format(title, unit), "", *cells])
    table = sorted(table, key=lambda _: pick(range(99)))
    table += pick([[], [["Notes", "", *['a "good", cold; one'] * len(values)]]])
    rows = [[*row, *pick([[], [""]])] for row in zip(*table)]
    rows.insert(pick(range(2, len(rows))), pick([[], ["", ""], ["# cooldown 7"], rows[0]]))
    means = ["" if column[0] in dict(labels) else "4.9" for column in table[1:]]
    above = pick([[], [["Chip 7, qubit frequency and J"], []], [["Date", "2024-03-01"]]])
    below = pick([[], [[], ["Measured at 15 mK"]], [["Mean", *means]]])
    separator, text = pick(",;\t|"), io.StringIO()
    text.write(pick(["", f"sep={separator}\n"]))
    quoting, end = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), pick(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end).writerows(above + rows + below)
    return text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))


def test_random_styles_all_give_the_same_chip(read):
    for seed in range(100):
        pick = random.Random(seed).choice
        style, start = pick(["{}", "Q{}", "q_{}", "Qubit {}"]), pick([0, 1])
        names = pick([[style.format(k + start) for k in range(5)], list("VWXYZ")])
        frequencies, anharmonicities, t1, t2, errors = zip(*VALUES)
        times = {"us": 1, "µs": 1, "ms": 1e-3, "s": 1e-6}
        columns = [
            (["Frequency", "f01", "FREQ"], {"GHz": 1, "MHz": 1e3, "Hz": 1e9}, frequencies),
            (["Anharmonicity", "alpha"], {"MHz": 1, "GHz": 1e-3}, anharmonicities),
            (["T1"], times, t1),
            (["T2", "T2*"], times, t2),
            (["Readout error", "readout_error"], {"%": 1}, errors),
        ]
        ends = [[names[k] for k in pick([pair, pair[::-1]])] for pair in COUPLINGS]
        joined = [("Pair", [pick(["{}-{}", "({}, {})", "{}_{}"]).format(*pair) for pair in ends])]
        labels = pick([joined, list(zip(pick([("Q1", "Q2"), ("Control", "Target")]), zip(*ends)))])
        strengths = (["J", "Coupling"], {"MHz": 1, "kHz": 1e3}, [j / 1e6 for j in COUPLINGS.values()])
        files = saved(pick, [("Qubit", names)], columns), saved(pick, labels, [strengths])
        assert read(*files)[0] == CHIP.replace(names=names), seed


@pytest.mark.parametrize(
    "title, cell, key, value, said",
    [
        ("f01 (GHz)", "4,850", "frequency", 4.85e9, "is read as a decimal mark"),
        ("f01 (MHz)", "4,850", "frequency", 4.85e9, "is read as parting thousands"),
        ("f01 (MHz)", "4.850,5", "frequency", 4.8505e9, ""),
        ("f01 (Hz)", "4 850 000 000", "frequency", 4.85e9, ""),
        ("f01", "4850", "frequency", 4.85e9, '"f01" has no unit, and is read in MHz'),
        ("f01 (GHz)", "4850 MHz", "frequency", 4.85e9, ""),
        ("ω₀₁/2π (GHz)", "４．８５", "frequency", 4.85e9, ""),
        ("omega", "2π × 4.85 GHz", "frequency", 4.85e9, ""),
        ("omega (rad/ns)", "30.5", "frequency", 30.5e9 / math.tau, ""),
        ("α (MHz)", "−310", "anharmonicity", -310e6, ""),
        ("α (MHz)", "310", "anharmonicity", -310e6, "read as negative"),
        ("T₁ (μs)", "110 ± 5", "t1", 110e-6, ""),
        ("T1 (us)", "n/a", "t1", None, "no value in row 2"),
        ("T2 echo (us)", "90", "t2", 90e-6, "is read as the t2"),
        ("Readout error", "0.02", "readout_error", (0.02, 0.02), "read in fractions"),
        ("Readout error", "2", "readout_error", (0.02, 0.02), "read in %"),
        ("Kick angle", "pi/100", "kick_angle", math.pi / 100, ""),
        ("Levels", "5", "levels", 5, ""),
        ("Readout frequency (GHz)", "7.1", "frequency", 5e9, 'not used: "Readout frequency (GHz)"'),
    ],
)
def test_a_cell(read, title, cell, key, value, said):
    chip, warned = read(f"Qubit;{title}\n0;{cell}\n", defaults={"frequency": 5e9, "anharmonicity": -3e8})
    assert (vars(chip.qubit(0)) | vars(chip.qubit(0).transmon))[key] == pytest.approx(value)
    assert said in warned and bool(said) == bool(warned)


def test_every_key_of_a_qubit_can_be_a_column():
    assert Chip().to_dict()["defaults"].keys() <= QUBIT_COLUMNS.keys()


@pytest.mark.parametrize(
    "content, error",
    [
        ("q;f;T1 (us)\n0;5;1,200", 'row 2, column "T1 .us.": the mark in .1,200. could be'),
        ('q,f,T1 (us)\n0,5,"1,200"', "the mark in"),
        ("q,f,T1\n0,5,1.5", 'row 2, column "T1": .* could be in us or ms'),
        ("q,f,Readout error\n0,5,0.3", "could be in fractions or %"),
        ("q,f\n0,4.85\n1,4770", 'row 3, column "f": .* no one unit'),
        ("q,omega\n0,30.5", "no one unit"),
        ("q,omega/2pi\n0,3e10 rad/s", "not rad/s"),
        ("q,f,T1 (?s)\n0,5,100", 'row 1, column "T1 ...*none of the units'),
        ("q,f (GHz)\n,MHz\n0,5", "row 2, .* not a unit that fits"),
        ("q,f (GHz)\n0,4,85", "row 2 has 3 cells"),
        ("q,f (GHz)\n0,5\n1,", 'row 3, column "f .GHz.": it has no value'),
        ("q,f (GHz)\n0,5\nQ0,5.1", "Q0 is in row 2 too"),
        ("q,f (GHz)\n0,5\n,5.1", "row 3, .* no name"),
        ("q,f (GHz)\n0,5\nMittel,5", "is not named like"),
        ("q,f,alpha\n0,5,-300\n1,5.1,300", 'row 3, column "alpha": anharmonicity must be negative'),
        ("q,f,T1 (us),T2 (us)\n0,5,10,30", 'row 2, column "T2 .us.": t2 must be at most'),
        ("q,f,frequency\n0,5,5", "gives the frequency too"),
        ("q,dressed frequency\n0,5", "give dressed=True"),
        ('q,f,note\n0,5,"open\n1,5.1,x', "row 2 opens a quote"),
        ("Qubit,T1 (us)\n0,100", "add a column called"),
        ("q,f\n", "no rows"),
        ("", "none of its first"),
        (b"PK\x03\x04\0\0", "save each sheet as CSV"),
        pytest.param(b"\n" * (MAX_CSV_BYTES + 1), "larger than", id="huge"),
        pytest.param("q,f\n" + "0,5\n" * 200_000, "more than 100,000 lines", id="long"),
    ],
)
def test_a_table_of_qubits_is_refused(read, content, error):
    with pytest.raises(ValueError, match=f"qubits.csv.*{error}"):
        read(content)


@pytest.mark.parametrize(
    "content, error",
    [
        ("a,b,J\n0,1,2\n1,0,2.5", 'row 3, column "J": this coupler is in row 2 too'),
        ("a,b,J\n1,2,2", 'row 2, column "b": .2. is not in the table of qubits'),
        ("pair,J\n01-Jan,2", "is not a pair"),
        ("a,b,J\n0,0,2", "row 2.* different qubits"),
        ("a,b,J\n0,1,80", "could be in kHz or MHz"),
        ("a,b,2πJ (MHz)\n0,1,12.6", "row 2: it has no J"),
        ("a,b,g (MHz)\n0,1,70", "resonator"),
    ],
)
def test_a_table_of_couplers_is_refused(read, content, error):
    with pytest.raises(ValueError, match=f"couplers.csv.*{error}"):
        read(TWO, content)


@pytest.mark.parametrize(
    "content",
    [
        "i,j,J\n0,1,2\n1,0,2",
        "pair,g/2π (MHz)\nQ0Q1,2",
        "q1  q2  J (MHz)\n0   1   2",
        "a,b,J (MHz)\n,,-\n0,1,2",
        "Qubit A,Qubit B,J (MHz),CZ error\n,,MHz,\n0,1,2,0.01",
        "```\nQubit,Qubit,J\n0,1,2e6\n```",
    ],
)
def test_a_table_of_couplers(read, content):
    assert read(TWO, content)[0].couplers == (Coupler((0, 1), strength=2e6),)


def test_couplers_with_no_j_are_stand_ins_or_take_the_given_one(read):
    assert read(TWO, "pair,CZ error (%)\n0-1,0.5")[0].couplers == (Coupler((0, 1), error=0.005),)
    assert read(TWO, "pair\n0-1", strength=2e6)[0].neighbours(0) == {1: 2e6}
    for files, options in [((TWO,), {"strength": 2e6}), ((TWO,), {"dressed": True})]:
        with pytest.raises(ValueError, match="give .*couplers|no couplers"):
            read(*files, **options)
    with pytest.raises(ValueError, match="leave out the strength"):
        read(TWO, "pair,J\n0-1,2", strength=3e6)


def test_qubits_are_sorted_and_numbered_again_and_it_is_said(read):
    chip, warned = read("note,q,f (GHz)\nmax power,Q7,4.77\n,Q2,4.85\n,Q2,4.85", "a,b,J (MHz)\n7,2,2")
    assert [q.transmon.frequency for q in chip.qubits] == [4.85e9, 4.77e9]
    assert "Q2 is 0, Q7 is 1" in warned and "-250 MHz" in warned and chip.neighbours(0) == {1: 2e6}


@pytest.mark.parametrize(
    "title, names, edges",
    [
        ("CNOT error rate", ["Q0", "Q1", "Q2"], ["cx0_1: 7e-3", "cx1_0: 7e-3 , cx1_2: 1.1e-2", ""]),
        ("CNOT error ", ["", "1", "2"], ["0_1:0.007", "1_2:0.01; 1_0:0.007", "2_1:0.01"]),
        ("ECR error ", ["0", "1", "2"], ["", "1_0:0.007;1_2:1", ""]),
        ("CZ error", ["0", "1", "2"], ["1:0.007", "0:0.007;2:0.01", "1:0.01;3:0.01"]),
    ],
)
def test_ibms_download(read, title, names, edges):
    header = (
        "Qubit,T1 (us),T2 (us),Frequency (GHz),Anharmonicity (GHz),Readout assignment error ,"
        f"Prob meas0 prep1 ,Prob meas1 prep0 ,√x (sx) error ,{title},Gate time (ns),Operational\n"
    )
    values = ["110,250,4.962,-0.312", "135,120,4.871,-0.308", ",0,4.783,-0.311"]
    text = header + "".join(
        f'{name},{cells},0.2,0.3,0.1,2e-4,"{edge}",1_0:533,true\n'
        for name, cells, edge in zip(names, values, edges)
    )
    chip, warned = read(text, strength=2e6)
    assert [(c.qubits, c.strength) for c in chip.couplers] == [((0, 1), 2e6), ((1, 2), 2e6)]
    assert chip.qubit(0) == ChipQubit(
        Transmon(4.962e9, -312e6, t1=110e-6, t2=220e-6), readout_error=(0.1, 0.3)
    )
    assert chip.qubit(2).transmon == Transmon(4.783e9, -311e6, t1=110e-6, t2=120e-6)
    assert 'not used: "Readout assignment error", "√x (sx) error"\n' in warned
    assert "T2 is above 2 T1 in row 2" in warned
    chip, warned = read(text.removesuffix("true\n") + "false", strength=2e6)
    assert len(chip.couplers) == 1 and "qubit 2 is not operational" in warned
    with pytest.raises(ValueError, match="not their J"):
        read(text)


def test_the_readout_time_is_taken_on_request(read):
    text = (
        "Qubit,Frequency (GHz),Anharmonicity (MHz),Readout length (ns)\n0,4.85,-310,1216\n1,4.77,-310,900\n"
    )
    chip, warned = read(text)
    assert chip.measure_duration == 0 and "Readout length" in str(warned)
    chip, warned = read(text, published_readout=True)
    assert chip.measure_duration == pytest.approx(1216e-9) and "the longest" in str(warned)
    with pytest.raises(ValueError, match="no readout time"):
        read(TWO, published_readout=True)


def test_ibms_undefined_is_an_empty_cell(read):
    text = "Qubit,T2 (us),Frequency (GHz),ECR error\n0,90,4.85,undefined\n1,undefined,4.77,1_0:0.007\n"
    chip, _ = read(text, strength=2e6)
    assert [qubit.transmon.t2 for qubit in chip.qubits] == [90e-6, 90e-6]
    assert chip.neighbours(0) == {1: 2e6}
