"""SFQ or microwaves: a bare train, SFQ ramps and DRAG side by side."""

from __future__ import annotations

import math
import warnings
from dataclasses import asdict, dataclass
from typing import Any

from qiskit import QuantumCircuit, transpile

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import PathLike, saved
from qiskit_sfq._support.pages import Page, Printable, Table, csv_text, duration_text
from qiskit_sfq.analysis.gates import gate_error
from qiskit_sfq.analysis.layers import check_backend
from qiskit_sfq.backend.base import TransmonBackend
from qiskit_sfq.backend.microwave import MicrowaveBackend
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.physics.drag import DragPulse
from qiskit_sfq.physics.measures import rotation
from qiskit_sfq.reports.budget import WaveformMemory
from qiskit_sfq.reports.device import Device
from qiskit_sfq.transpiler.guards.delay_units import durations_in_seconds

FORMAT_VERSION = 1
Row = dict[str, Any]
# The digits of a smaller error depend on rounding in the calibration, so they are not printed.
_NOISE = 1e-9
_MEASURES = {
    "error": ["error"],
    "leakage": ["leakage"],
    "duration": ["duration"],
    "memory": ["memory_bits"],
    "memory with the shared bits": ["memory_bits", "shared_bits"],
}


@dataclass(frozen=True, repr=False)
class Comparison(Printable):
    """What :func:`compare` gives. Print it, show it in Jupyter, or export it."""

    subject: str
    rows: list[dict[str, Any]]
    """For the bare train, SFQ ramps and DRAG: ``method``, ``gates``, ``error``, ``simulated_error``,
    ``leakage``, ``duration``, ``memory_bits``, ``shared_bits``, ``streamed_bits`` and ``axis_bits``."""
    notes: list[str]
    chip: Chip | None = None
    """The chip that all three were designed for."""
    actual_chip: Chip | None = None
    """The chip on which their errors were worked out."""

    @property
    def _device(self) -> Device | None:
        return Device(self.chip, self.actual_chip or self.chip) if self.chip else None

    @property
    def verdict(self) -> str:
        """Where DRAG wins, and where SFQ ramps do."""
        _, sfq, drag = self.rows
        wins: dict[str, list[str]] = {"DRAG wins": [], "SFQ ramps win": []}
        for name, keys in _MEASURES.items():
            ours, theirs = (sum(row[key] for key in keys) for row in (sfq, drag))
            low, high = sorted([ours, theirs])
            if high > 1.02 * low and high > (floor := _NOISE if name in ("error", "leakage") else 0):
                ratio = _times_less(high / low) if low > floor else _far_less(high, floor)
                wins["DRAG wins" if theirs == low else "SFQ ramps win"].append(name + ratio)
        return (
            " ".join(f"{who} on {', '.join(what)}." for who, what in wins.items() if what) or "It is a tie."
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data in SI units."""
        header = {"format": "qiskit-sfq-comparison", "version": FORMAT_VERSION, "subject": self.subject}
        return header | {
            **(self._device.to_dict() if self._device else {}),
            "rows": [dict(row) for row in self.rows],
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    def to_csv(self, path: PathLike | None = None) -> str:
        """The rows as CSV, also written to ``path`` if given."""
        return saved(csv_text(list(self.rows[0]), self.rows), path)

    def _page(self) -> Page:
        errors = [key for key in ("error", "simulated_error", "leakage") if self.rows[0][key] is not None]
        cells = [
            [
                row["method"],
                f"{row['gates']:,}",
                *(f"{row[key]:.1e}" if row[key] >= _NOISE else "< 1e-9" for key in errors),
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
        device = Table("Device", [], self._device.rows() if self._device else [], 2)
        return Page(self.subject, [Table("", headers, cells), device], [self.verdict, *self.notes])


def _times_less(ratio: float) -> str:
    return f" ({ratio:,.{1 if ratio < 10 else 0}f} times less)"


def _far_less(high: float, floor: float) -> str:
    """The ratio to a value that is known only to be under ``floor``, as a power of ten."""
    factor = 10 ** math.floor(math.log10(high / floor)) if floor else 1
    return f" (over {factor:,} times less)" if factor > 1 else ""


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
        backend: The SFQ chip. The other two take its qubits, coupled pairs and noise. If it has
            real two-qubit gates, all three get the stand-in instead.
        duration: The length of a DRAG pulse, in s. The default is 20 ns; for one gate it is the
            SFQ schedule's length, but at least 10 ns.
        envelope: The shape of the DRAG pulses.
        sample_rate: The waveform generator's samples per second.
        bit_depth: Its bits for each I and each Q sample.
        optimization_level: For transpiling a circuit.
        simulate: Also simulate a circuit, for the error of its final state.
    """
    check_backend(backend := backend or SFQBackend())
    notes, generator = [], WaveformMemory(sample_rate, bit_depth)
    if any(coupler.strength is not None for coupler in backend.chip.couplers or ()):
        backend = backend.redesigned(
            backend.chip.with_stand_ins(), actual_chip=backend.actual_chip.with_stand_ins()
        )
        notes.append(
            "There is no microwave two-qubit gate to set beside ours. To compare like with like, the "
            "couplings are off for all three; backend.report() has the real gates."
        )
    chips: dict[str, Any] = {"chip": backend.chip, "actual_chip": backend.actual_chip}
    bare = SFQBackend(ramp_cycles=0, engine=backend.engine, **chips)
    if isinstance(subject, QuantumCircuit):
        # A delay in dt means ticks of this backend, and the microwave backend has another dt.
        circuit, angle = durations_in_seconds(subject, backend.dt), None
    else:
        circuit = _one_rotation(angle := checks.angle("the angle", subject))

    def sfq_row(one: SFQBackend) -> Row:
        if angle is None:
            return _circuit_row(one, circuit, optimization_level, simulate)
        return _gate_row(one, circuit)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cannot reach 99.9%")  # A bare train is expected to be poor.
        rows = [sfq_row(bare)]
    rows.append(sfq_row(backend))
    if duration is None:
        duration = 20e-9 if angle is None else max(rows[1]["duration"], 10e-9)
    microwave = MicrowaveBackend(
        duration=duration, envelope=envelope, engine=backend.engine, **asdict(generator), **chips
    )
    if angle is None:
        rows.append(_circuit_row(microwave, circuit, optimization_level, simulate))
        notes.append("Any cz is the same stand-in for all three, not a simulated pulse.")
    else:
        rows.append(_drag_row(backend, angle, duration, envelope, generator))
    caveat = "; so is SFQ's, whose kicks are taken not to shorten T1."
    if any(any(qubit.kick_harm) for qubit in backend.actual_chip.qubits):
        caveat = (
            ". The qubits and their decay are the same for all three, but only the two SFQ rows pay "
            "kick_loss and kick_dephasing, since DRAG has no kicks."
        )
    notes[:0] = [
        f"{backend.description}; {microwave.description}, with amplitude, c and detuning calibrated.",
        f"DRAG memory is for {generator}. Its simulated pulses are smooth and noiseless, so its "
        f"error is the best case{caveat}",
        "Memory is the distinct words or waveforms, without the program. The shared bits are the alphabet, "
        "which serves all qubits, and any constants of a shared clock. Streamed bits leave out the axes.",
    ]
    return Comparison(
        f"Circuit '{circuit.name}'" if angle is None else f"RY({angle:.4g})",
        [{"method": name} | row for name, row in zip(("bare train", "SFQ ramps", "DRAG"), rows)],
        notes,
        backend.chip,
        backend.actual_chip,
    )


def _one_rotation(angle: float) -> QuantumCircuit:
    """It is measured, so that on a shared clock it need not play a Z that a next gate would absorb."""
    circuit = QuantumCircuit(1, 1)
    circuit.ry(angle, 0)
    circuit.measure(0, 0)
    return circuit


def _row(totals: Row, error: float, simulated_error: float | None, duration: float) -> Row:
    return {
        "gates": totals["gates"],
        "error": error,
        "simulated_error": simulated_error,
        "leakage": totals["leakage"],
        "duration": duration,
        "memory_bits": totals["stored_bits"],
        "shared_bits": totals["alphabet_bits"] + totals["constant_bits"],
        "streamed_bits": totals["streamed_bits"],
        "axis_bits": totals["axis_bits"],
    }


def _gate_row(backend: SFQBackend, circuit: QuantumCircuit) -> Row:
    report = backend.report(circuit)
    error, duration = (sum(gate[key] for gate in report.gates) for key in ("infidelity", "duration"))
    return _row(report.circuit, error, None, duration)


def _drag_row(
    backend: SFQBackend, angle: float, duration: float, envelope: str, generator: WaveformMemory
) -> Row:
    designed, real = (chip.qubit(0).transmon for chip in (backend.chip, backend.actual_chip))
    pulse = DragPulse(
        math.remainder(angle, math.tau), duration, envelope=envelope, transmon=designed
    ).calibrated()
    error, bits = gate_error(pulse, rotation(angle), real), generator.gate_bits(pulse)
    totals = {"gates": 1, "leakage": error.leakage, "stored_bits": bits, "streamed_bits": bits}
    unused = dict.fromkeys(("alphabet_bits", "constant_bits", "axis_bits"), 0)
    return _row(totals | unused, float(error.infidelity), None, duration)


def _circuit_row(backend: TransmonBackend, circuit: QuantumCircuit, level: int, simulate: bool) -> Row:
    compiled = transpile(circuit, backend=backend, optimization_level=level, seed_transpiler=0)
    totals = backend.report(compiled, simulate=simulate).circuit
    simulated = 1 - totals["simulated_fidelity"] if simulate else None
    return _row(totals, 1 - totals["estimated_fidelity"], simulated, totals["duration"])
