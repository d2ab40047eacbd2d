"""How a report looks."""

from __future__ import annotations

from typing import Any

from qiskit_sfq._pages import Page, Table, duration_text

MAX_ROWS = 10
Row = dict[str, Any]


def page(backend: str, circuit: Row, qubits: list[Row], gates: list[Row], notes: list[str]) -> Page:
    tables = [
        _gates(gates, circuit["gates"]),
        _qubits(qubits),
        Table("Circuit", [], _totals(circuit), 2),
        Table("Bit budget", [], _budget(circuit), 2),
    ]
    return Page(f"Circuit '{circuit['name']}' on {backend}", tables, notes)


def _title(what: str, shown: int, total: int) -> str:
    return (
        what
        if shown == total
        else f"{what} (the first {shown} of {total:,}; to_dict() and to_csv() have all)"
    )


def _gates(gates: list[Row], total: int) -> Table:
    shaped = any(gate["train_length"] is not None for gate in gates)
    rows = [
        [
            str(gate["qubit"]),
            gate["rotation"],
            *([gate["ramp"] or "-", str(gate["train_length"] or "-")] if shaped else []),
            f"{gate['fidelity']:.6f}",
            f"{gate['leakage']:.1e}",
            f"{gate['duration'] * 1e9:.1f}",
            str(gate["bits"]),
        ]
        for gate in gates
    ]
    headers = [
        "qubit",
        "rotation",
        *(["on-ramp", "train"] if shaped else []),
        "fidelity",
        "leakage",
        "ns",
        "bits",
    ]
    return Table(_title("Gates", len(rows), total), headers, rows, 3 if shaped else 2)


def _qubits(qubits: list[Row]) -> Table:
    rows = [
        [
            *(f"{qubit[key]:,}" for key in ("qubit", "gates", "cz")),
            duration_text(qubit["duration"]),
            f"{qubit['estimated_fidelity']:.6f}",
            *(f"{qubit[key]:,}" for key in ("words", "stored_bits", "streamed_bits", "raw_bits")),
        ]
        for qubit in qubits[:MAX_ROWS]
    ]
    headers = ["qubit", "gates", "cz", "duration", "fidelity", "words", "stored", "streamed", "raw bits"]
    return Table(_title("Qubits", len(rows), len(qubits)), headers, rows)


def _totals(circuit: Row) -> list[list[str]]:
    kinds = {"gates": "single-qubit", "rz": "free rz", "cz": "cz", "measure": "measure", "reset": "reset"}
    rows = [
        [
            "operations",
            ", ".join(f"{circuit[key]:,} {name}" for key, name in kinds.items() if circuit[key]) or "none",
        ],
        ["duration", duration_text(circuit["duration"])],
        ["estimated fidelity", f"{circuit['estimated_fidelity']:.6f}"],
    ]
    if circuit["simulated_fidelity"] is not None:
        rows.append(["simulated fidelity", f"{circuit['simulated_fidelity']:.6f}"])
    rows += [
        ["coherent error", f"{circuit['coherent_error']:.2e} (leakage {circuit['leakage']:.2e})"],
        ["incoherent error", f"{circuit['incoherent_error']:.2e}"],
    ]
    extras = {
        "idle_error": "error in waits (counted above)",
        "cz_error": "CZ error (counted above)",
        "readout_error": "readout error",
    }
    return rows + [[name, f"{circuit[key]:.2e}"] for key, name in extras.items() if circuit[key]]


def _budget(circuit: Row) -> list[list[str]]:
    stored = f"{circuit['stored_bits']:,} bits in {circuit['words']:,} distinct words"
    if not circuit["program_bits"]:
        return [["stored", stored], ["streamed", f"{circuit['streamed_bits']:,} bits"]]
    return [
        ["stored", stored],
        ["shared alphabet", f"{circuit['alphabet_bits']:,} bits"],
        ["memory image", f"{circuit['total_bits']:,} bits, with {circuit['program_bits']:,} of program"],
        ["streamed", f"{circuit['streamed_bits']:,} bits, and {circuit['axis_bits']:,} for axes"],
        ["raw bitstreams", f"{circuit['raw_bits']:,} bits, or {circuit['clocked_bits']:,} with the waits"],
    ]
