"""A chip in two lines, for reports."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qiskit_sfq._support.units import FREQUENCY, TIME, Quantity, quantity_text
from qiskit_sfq.chip.file import ChipFields
from qiskit_sfq.chip.parts import ChipQubit, Coupler


def describe_chip(chip: ChipFields, qubits: Iterable[int] | None = None) -> str:
    """One line for the size, the clock and the couplers, and one for the qubits' values or their ranges.

    With ``qubits``, it tells only of those and of the couplers between them.
    """
    chosen = set(() if qubits is None else qubits) or set(range(len(chip.qubits)))
    size = "Identical qubits"
    if chip.num_qubits:
        size = _counted(chip.num_qubits, "qubit")
        size = size if len(chosen) == chip.num_qubits else f"{len(chosen):,} of {size}"
    if chip.clock_frequency is None:
        clock = f"locked {chip.clock_multiple}x clocks"
    else:
        clock = f"one {quantity_text(chip.clock_frequency, FREQUENCY, 8)} clock"
    couplers = [c for c in chip.couplers or () if chosen.issuperset(c.qubits)]
    layout = ", ".join([f"{size} on {clock}", *_describe_couplers(couplers)])
    return f"{layout}.\n{describe_qubits([chip.qubit(index) for index in chosen])}."


def describe_qubits(qubits: Sequence[ChipQubit]) -> str:
    """The qubits' values, or their ranges. Noise that none of them has is left out."""
    transmons = [qubit.transmon for qubit in qubits]
    models = " and ".join(sorted({transmon.model for transmon in transmons}))
    parts = [
        f"Frequency {_span([t.frequency for t in transmons], FREQUENCY, 7)}",
        f"anharmonicity {_span([t.anharmonicity for t in transmons], FREQUENCY)}",
        f"{_span([t.levels for t in transmons])} levels ({models} model)",
        f"kick angle {_span([q.kick_angle for q in qubits])}",
    ]
    noise: list[tuple[str, Sequence[float | None], Quantity | None]] = [
        ("T1", [t.t1 for t in transmons], TIME),
        ("T2", [t.t2 for t in transmons], TIME),
        ("kick width", [q.kick_width for q in qubits], TIME),
        ("jitter", [q.jitter for q in qubits], TIME),
        ("kick loss", [q.kick_loss for q in qubits], None),
        ("kick dephasing", [q.kick_dephasing for q in qubits], None),
        ("readout error", [chance for q in qubits for chance in q.readout_error], None),
    ]
    for name, values, quantity in noise:
        if any(values):
            given = [value for value in values if value is not None]
            parts.append(f"{name} {_span(given, quantity, 3)}" + (" or none" if None in values else ""))
    return ", ".join(parts)


def _describe_couplers(couplers: Sequence[Coupler]) -> list[str]:
    strengths = [
        coupler.strength for coupler in couplers if coupler.strength is not None and not coupler.tunable
    ]
    parts = []
    if strengths:
        parts.append(f"{_counted(len(strengths), 'coupler')} with J of {_span(strengths, FREQUENCY, 3)}")
    if tunable := [coupler.tunable.frequency for coupler in couplers if coupler.tunable]:
        parts.append(f"{_counted(len(tunable), 'tunable coupler')} of {_span(tunable, FREQUENCY)}")
    if stand_ins := len(couplers) - len(strengths) - len(tunable):
        parts.append(_counted(stand_ins, "stand-in coupler"))
    return parts


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def _span(values: Sequence[float], quantity: Quantity | None = None, digits: int = 5) -> str:
    low, high = (
        quantity_text(value, quantity, digits) if quantity else f"{value:.{digits}g}"
        for value in (min(values), max(values))
    )
    return low if low == high else f"{low} to {high}"
