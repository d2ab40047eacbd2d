"""How a report looks."""

from __future__ import annotations

from typing import Any, NamedTuple

from qiskit_sfq._support.pages import Page, Table, duration_text
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.diagnosis.causes import SEE_DIAGNOSIS
from qiskit_sfq.reports.device import Device

MAX_ROWS = 10
Row = dict[str, Any]
_CAUSES = {
    "single_qubit_error": "single-qubit gates",
    "two_qubit_error": "two-qubit gates",
    "zz_error": "ZZ between neighbours",
    "decay_error": "decay and jitter",
    "readout_error": "readout",
}


class Shown(NamedTuple):
    """The rows of a table that are printed, and how many it has. Those that are left out are the best."""

    rows: list[Row]
    total: int
    is_sorted: bool = False

    @classmethod
    def of(cls, rows: list[Row]) -> Shown:
        return cls(rows[:MAX_ROWS], len(rows))

    def title(self, what: str) -> str:
        if len(self.rows) < self.total:
            return f"{what} (the worst {len(self.rows)} of {self.total:,}; to_dict() has all)"
        return f"{what}, worst first" if self.is_sorted else what


def page(
    backend: str,
    device: Device,
    circuit: Row,
    collision: Row | None,
    gates: Shown,
    qubits: Shown,
    zz: Shown,
    notes: list[str],
) -> Page:
    tables = [
        Table("Warning: a frequency collision", [], _collision(collision) if collision else []),
        Table("Circuit", [], _totals(circuit), 2),
        Table("Error by cause", [], _causes(circuit), 2),
        Table("Device", [], device.rows(), 2),
        _gates(gates, device.chip),
        _qubits(qubits, device.chip),
        _zz(zz, device.chip),
        Table("Bit budget", [], _budget(circuit), 2),
    ]
    verdict = f"Estimated fidelity of circuit '{circuit['name']}': {circuit['estimated_fidelity']:.6f}"
    verdict += ", with a frequency collision" * bool(collision)
    return Page(f"Circuit '{circuit['name']}' on {backend}", tables, notes, verdict)


def _collision(collision: Row) -> list[list[str]]:
    effect = f"The gates that it spoils have an error of {collision['error']:.1e} in this circuit."
    return [[f"{collision['cause']} {effect} {SEE_DIAGNOSIS}"]]


def _zz(zz: Shown, chip: Chip) -> Table:
    rows = [
        ["-".join(map(chip.name, row["qubits"])), f"{row['frequency'] / 1e3:,.1f}", f"{row['error']:.1e}"]
        for row in zz.rows
    ]
    return Table(zz.title("ZZ by pair"), ["pair", "kHz", "error"], rows)


def _gates(gates: Shown, chip: Chip) -> Table:
    has_kicks = any(gate["kicks"] for gate in gates.rows)
    rows = [
        [
            chip.name(gate["qubit"]),
            gate["rotation"],
            f"{gate['fidelity']:.6f}",
            f"{gate['leakage']:.1e}",
            f"{gate['duration'] * 1e9:.1f}",
            *[f"{gate['kicks']:,}"] * has_kicks,
            f"{gate['bits']:,}",
        ]
        for gate in gates.rows
    ]
    headers = ["qubit", "rotation", "fidelity", "leakage", "ns", *["kicks"] * has_kicks, "bits"]
    return Table(gates.title("Gates"), headers, rows, 2)


def _qubits(qubits: Shown, chip: Chip) -> Table:
    counted = {
        "kicks": "kicks",
        "words": "words",
        "stored_bits": "stored bits",
        "streamed_bits": "streamed bits",
    }
    if not any(qubit["kicks"] for qubit in qubits.rows):
        del counted["kicks"]
    rows = [
        [
            chip.name(qubit["qubit"]),
            *(f"{qubit[key]:,}" for key in ("gates", "cz")),
            duration_text(qubit["duration"]),
            f"{qubit['estimated_fidelity']:.6f}",
            *(f"{qubit[key]:,}" for key in counted),
        ]
        for qubit in qubits.rows
    ]
    return Table(
        qubits.title("Qubits"), ["qubit", "gates", "cz", "duration", "fidelity", *counted.values()], rows
    )


def _totals(circuit: Row) -> list[list[str]]:
    kinds = {"gates": "single-qubit", "rz": "free rz", "cz": "cz", "measure": "measure", "reset": "reset"}
    operations = ", ".join(f"{circuit[key]:,} {name}" for key, name in kinds.items() if circuit[key])
    rows = [["operations", operations or "none"], ["duration", duration_text(circuit["duration"])]]
    if circuit["kicks"]:
        rows.append(["kicks", f"{circuit['kicks']:,}"])
    rows.append(["estimated fidelity", f"{circuit['estimated_fidelity']:.6f} (includes readout error)"])
    if circuit["simulated_fidelity"] is not None:
        about = "of the state, so without the last readout's error"
        rows.append(["simulated fidelity", f"{circuit['simulated_fidelity']:.6f} ({about})"])
    return [
        *rows,
        ["coherent error", f"{circuit['coherent_error']:.2e} (the same on every shot)"],
        ["incoherent error", f"{circuit['incoherent_error']:.2e} (random)"],
        ["leakage", f"{circuit['leakage']:.2e} (counted in those two)"],
    ]


def _causes(circuit: Row) -> list[list[str]]:
    rows = [[name, f"{circuit[key]:.2e}"] for key, name in _CAUSES.items() if circuit[key] > 1e-14]
    if circuit["crosstalk_error"]:
        rows.append(
            [
                "crosstalk",
                f"{circuit['crosstalk_error']:.2e} (counted in the gates' errors)",
            ]
        )
    return rows


def _budget(circuit: Row) -> list[list[str]]:
    stored = f"{circuit['stored_bits']:,} bits in {circuit['words']:,} distinct word" + "s" * (
        circuit["words"] != 1
    )
    if not circuit["kicks"]:
        return [["stored", stored], ["streamed", f"{circuit['streamed_bits']:,} bits"]]
    constants = [["qubits' constants", f"{circuit['constant_bits']:,} bits"]] * bool(circuit["constant_bits"])
    return [
        ["stored", stored],
        ["shared alphabet", f"{circuit['alphabet_bits']:,} bits"],
        *constants,
        ["memory image", f"{circuit['total_bits']:,} bits, with {circuit['program_bits']:,} of program"],
        ["streamed", f"{circuit['streamed_bits']:,} bits, and {circuit['axis_bits']:,} more for axes"],
        ["raw bitstreams", f"{circuit['raw_bits']:,} bits, or {circuit['clocked_bits']:,} with the waits"],
    ]
