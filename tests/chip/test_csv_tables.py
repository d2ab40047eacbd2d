"""A chip is read alike however its tables are laid out, and is written so that it reads back."""

from argparse import ArgumentParser

import openpyxl
import pytest

from qiskit_sfq import Chip, ChipQubit, Transmon
from qiskit_sfq.chip.csv_writer import save_table
from qiskit_sfq.cli.device import add_backend_flags, chip_from

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CHIP = Chip(
    [ChipQubit(Transmon(f, -300e6), readout_error=0.02) for f in (4.9e9, 4.8e9, 4.73e9)],
    couplings={(0, 1): 2e6, (1, 2): 3e6},
    clock_frequency=40e9,
    names=["D1", "Z1", "D2"],
)
QUBITS = "Qubit,f01 (GHz),f12 (GHz),Readout fidelity (%)\nD1,4.9,4.6,98\nZ1,4.8,4.5,98\nD2,4.73,4.43,98\n"
ACROSS = "\n".join(map(",".join, zip(*(line.split(",") for line in QUBITS.splitlines())))) + "\n"
COUPLERS = "Qubit A,Qubit B,J (MHz)\nD1,Z1,2\nZ1,D2,3\n"
MATRIX = "J (MHz),D1,Z1,D2\nD1,0,2,0\nZ1,2,0,3\nD2,,3,-\n"
BESIDE = "\n".join(map(",,".join, zip(QUBITS.splitlines(), [*COUPLERS.splitlines(), ""])))


def read(folder, suffix, *sheets):
    path = folder / f"chip{suffix}"
    if suffix == ".csv":
        path.write_text("\n".join(sheets))
    else:
        book = openpyxl.Workbook()
        for text in sheets:
            sheet = book.create_sheet()
            for line in text.splitlines():
                sheet.append([float(c) if c[:1].isdigit() else c or None for c in line.split(",")])
        book.save(path)
    return Chip.from_csv(path, clock_frequency=40e9)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    "sheets",
    [
        (QUBITS, COUPLERS),
        (COUPLERS, QUBITS),
        (ACROSS, MATRIX),
        (BESIDE,),
        (QUBITS + "\n,4.81,4.51,98\n", MATRIX),
        (QUBITS + "\nMittel,4.81,4.51,98\n", COUPLERS),
    ],
)
def test_layouts(tmp_path, suffix, sheets):
    assert read(tmp_path, suffix, *sheets) == CHIP


@pytest.mark.parametrize(
    "sheets, cause",
    [
        ((QUBITS, QUBITS), "needs one table of qubits"),
        ((COUPLERS,), "none of qubits"),
        ((QUBITS, MATRIX.replace("Z1,2", "Z1,4")), "row 2 under Z1 too"),
        ((QUBITS, MATRIX.replace("J (MHz)", "ZZ (kHz)")), "not one of J"),
        ((QUBITS.replace("4.8,", "=B2-0.1,"),), "formula"),
    ],
)
def test_the_cause_is_named(tmp_path, sheets, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, ".xlsx", *sheets)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_written_table_reads_back_and_replaces_no_sheet(tmp_path, name):
    for index, names in enumerate([None, ["Q1", "Q2", "Q7"], ["=A1", '<b>"x"', "@é, 2"]]):
        save_table(chip := CHIP.replace(names=names), path := tmp_path / f"{index}{name}")
        assert Chip.from_csv(path) == chip
    if name.endswith("csv"):
        assert "\n'=A1," in path.read_text(encoding="utf-8")
    else:
        assert openpyxl.load_workbook(path)["Qubits"]["A2"].data_type == "s"
    with pytest.raises(ValueError, match="another order"):
        save_table(CHIP.replace(names=["Q3", "Q2", "Q1"]), tmp_path / name)
    (own := tmp_path / f"own-{name}").write_text(QUBITS)
    with pytest.raises((OSError, ValueError)):
        save_table(CHIP, own)
    assert own.read_text() == QUBITS


def test_a_flag_fills_gaps_and_keeps_what_was_measured(tmp_path):
    (path := tmp_path / "qubits.csv").write_text("Qubit,f (GHz),T1 (us)\n0,4.9,100\n1,4.8,\n2,4.7,80\n")
    parser = ArgumentParser()
    add_backend_flags(parser)

    def t1(*flags):
        arguments = parser.parse_args(["--chip", str(path), *flags])
        return [round(qubit.transmon.t1 * 1e6) for qubit in chip_from(arguments).qubits]

    assert t1() == [100, 80, 80]
    assert t1("--t1", "30us", "--fill-gaps") == [100, 30, 80]
    assert t1("--t1", "30us") == [30, 30, 30]
