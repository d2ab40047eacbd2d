"""A chip is read alike however its tables are laid out, and is written so that it reads back."""

import openpyxl
import pytest

from qiskit_sfq import Chip, ChipQubit, Transmon
from qiskit_sfq.chip.csv_writer import save_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CHIP = Chip(
    [ChipQubit(Transmon(f, -300e6), readout_error=0.02) for f in (4.9e9, 4.8e9, 4.73e9)],
    couplings={(0, 1): 2e6, (1, 2): 3e6},
    clock_frequency=40e9,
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
    chip = read(tmp_path, suffix, *sheets)
    assert (chip.qubits, chip.couplers) == (CHIP.qubits, CHIP.couplers)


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
    save_table(CHIP, tmp_path / name)
    assert Chip.from_csv(tmp_path / name) == CHIP
    (own := tmp_path / f"own-{name}").write_text(QUBITS)
    with pytest.raises((OSError, ValueError)):
        save_table(CHIP, own)
    assert own.read_text() == QUBITS
