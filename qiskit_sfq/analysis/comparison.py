"""SFQ or microwaves: a bare train, SFQ ramps and DRAG side by side."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, replace
from typing import Any

from qiskit import QuantumCircuit, transpile

from qiskit_sfq import _checks
from qiskit_sfq._files import PathLike, saved
from qiskit_sfq._pages import Page, Table, csv_text, duration_text
from qiskit_sfq.analysis.gates import gate_error
from qiskit_sfq.backend.base import TransmonBackend
from qiskit_sfq.backend.microwave import MicrowaveBackend
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.schedules.alphabet import index_bits

FORMAT_VERSION = 1
_MEASURES = {"error": "error", "leakage": "leakage", "duration": "duration", "memory_bits": "memory"}


@dataclass(frozen=True, repr=False)
class Comparison:
    """What :func:`compare` gives. Print it, show it in Jupyter, or export it."""

    subject: str
    rows: list[dict[str, Any]]
    """For the bare train, SFQ ramps and DRAG: ``method``, ``gates``, ``error``, ``simulated_error``,
    ``leakage``, ``duration``, ``memory_bits``, ``shared_bits`` and ``streamed_bits``."""
    notes: list[str]

    @property
    def verdict(self) -> str:
        """Where DRAG wins, and where SFQ ramps do."""
        _, sfq, drag = self.rows
        wins: dict[str, list[str]] = {"DRAG wins": [], "SFQ ramps win": []}
        for key, name in _MEASURES.items():
            low, high = sorted([sfq[key], drag[key]])
            if high > 1.02 * low and high > 1e-15:
                ratio = f" ({high / low:,.{1 if high < 10 * low else 0}f} times less)" if low > 1e-15 else ""
                wins["DRAG wins" if drag[key] == low else "SFQ ramps win"].append(name + ratio)
        return (
            " ".join(f"{who} on {', '.join(what)}." for who, what in wins.items() if what) or "It is a tie."
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data in SI units."""
        header = {"format": "qiskit-sfq-comparison", "version": FORMAT_VERSION, "subject": self.subject}
        return header | {
            "rows": [dict(row) for row in self.rows],
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    def to_json(self, path: PathLike | None = None) -> str:
        """:meth:`to_dict` as JSON, also written to ``path`` if given."""
        return saved(json.dumps(self.to_dict()), path)

    def to_csv(self, path: PathLike | None = None) -> str:
        """The rows as CSV, also written to ``path`` if given."""
        return saved(csv_text(list(self.rows[0]), self.rows), path)

    def _page(self) -> Page:
        errors = [key for key in ("error", "simulated_error", "leakage") if self.rows[0][key] is not None]
        cells = [
            [
                row["method"],
                f"{row['gates']:,}",
                *(f"{row[key]:.1e}" for key in errors),
                duration_text(row["duration"]),
            ]
            + [f"{row[key]:,}" for key in ("memory_bits", "shared_bits", "streamed_bits")]
            for row in self.rows
        ]
        headers = [
            "",
            "gates",
            *(key.removesuffix("_error") for key in errors),
            "duration",
            "memory bits",
            "shared",
            "streamed",
        ]
        return Page(self.subject, [Table("", headers, cells)], [self.verdict, *self.notes])

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()


def compare(
    subject: QuantumCircuit | float,
    backend: SFQBackend | None = None,
    *,
    duration: float | None = None,
    envelope: str = "cosine",
    sample_rate: float = 1e9,
    bit_depth: int = 14,
    optimization_level: int = 2,
    simulate: bool = False,
) -> Comparison:
    """Put a bare train, SFQ ramps and calibrated DRAG side by side, on the same qubits and noise.

    Args:
        subject: A circuit, or the angle of one RY gate on qubit 0.
        backend: The SFQ chip. The other two take its qubits, couplings and noise.
        duration: The length of a DRAG pulse, in s. The default is 20 ns; for one gate it is the
            SFQ schedule's length, but at least 10 ns.
        envelope: The shape of the DRAG pulses.
        sample_rate: The waveform generator's samples per second.
        bit_depth: Its bits for each I and each Q sample.
        optimization_level: For transpiling a circuit.
        simulate: Also simulate a circuit, for the error of its final state.
    """
    backend = backend or SFQBackend()
    if not isinstance(backend, SFQBackend):
        raise TypeError(f"backend must be an SFQBackend, got {backend!r}")
    bare = SFQBackend(ramp_cycles=0, **backend._chip_arguments, **backend._drive_arguments)
    bare._controls.quiet = True  # It is expected to be poor.
    if not isinstance(subject, QuantumCircuit):
        subject = _checks.real("subject", subject)
    if duration is None:
        duration = (
            max(backend.table().lookup(subject).duration, 10e-9) if isinstance(subject, float) else 20e-9
        )
    generator: dict[str, Any] = {"sample_rate": sample_rate, "bit_depth": bit_depth}
    microwave = MicrowaveBackend(duration=duration, envelope=envelope, **generator, **backend._chip_arguments)
    notes = [
        f"{backend.description}; {microwave.description}, with amplitude, c and detuning calibrated.",
        f"DRAG memory is for {microwave._memory}. Its simulated pulses are smooth and noiseless, so its "
        "error is the best case; so is SFQ's, which has no quasiparticle poisoning.",
        "Memory is the distinct words or waveforms, without the program. "
        "The alphabet is shared by all qubits.",
    ]
    if isinstance(subject, float):
        rows = [_sfq_gate(bare, subject), _sfq_gate(backend, subject), _drag_gate(microwave, subject)]
        title = f"RY({subject:.4g})"
    else:
        rows = [
            _circuit_row(one, subject, optimization_level, simulate) for one in (bare, backend, microwave)
        ]
        title = f"Circuit '{subject.name}'"
        notes.append("Any cz is the same stand-in for all three, not a simulated pulse.")
    return Comparison(
        title, [{"method": name} | row for name, row in zip(("bare train", "SFQ ramps", "DRAG"), rows)], notes
    )


def _gate_row(
    backend: TransmonBackend, pulse: Any, angle: float, shared: int, axis_bits: int
) -> dict[str, Any]:
    model, bits = backend._chip.qubit(0), backend._memory.gate_bits(pulse)
    error = gate_error(
        pulse,
        angle,
        model.transmon,
        kick_angle=model.kick_angle,
        kick_width=model.kick_width,
        jitter=model.jitter,
    )
    figures = {
        "gates": 1,
        "error": float(error.infidelity),
        "simulated_error": None,
        "leakage": error.leakage,
    }
    return figures | {
        "duration": pulse.duration,
        "memory_bits": bits,
        "shared_bits": shared,
        "streamed_bits": bits + axis_bits,
    }


def _sfq_gate(backend: SFQBackend, angle: float) -> dict[str, Any]:
    alphabet = backend.table().alphabet
    return _gate_row(
        backend,
        backend.table().lookup(angle),
        angle,
        alphabet.memory_bits,
        index_bits(alphabet.clock_multiple),
    )


def _drag_gate(backend: MicrowaveBackend, angle: float) -> dict[str, Any]:
    draft: DragPulse = replace(backend._draft("x", 0), angle=math.remainder(angle, math.tau), axis_angle=0.0)
    return _gate_row(backend, draft.calibrated(), angle, 0, 0)


def _circuit_row(
    backend: TransmonBackend, circuit: QuantumCircuit, level: int, simulate: bool
) -> dict[str, Any]:
    compiled = transpile(circuit, backend=backend, optimization_level=level, seed_transpiler=0)
    totals = backend.report(compiled, simulate=simulate).circuit
    return {
        "gates": totals["gates"],
        "error": 1 - totals["estimated_fidelity"],
        "simulated_error": 1 - totals["simulated_fidelity"] if simulate else None,
        "leakage": totals["leakage"],
        "duration": totals["duration"],
        "memory_bits": totals["stored_bits"],
        "shared_bits": totals["alphabet_bits"],
        "streamed_bits": totals["streamed_bits"] + totals["axis_bits"],
    }
