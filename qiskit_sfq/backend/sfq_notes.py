"""What a report says about how SFQ gates were made and played."""

from __future__ import annotations

from qiskit_sfq.program.operations import Play, Program
from qiskit_sfq.schedules.schedule import RawSchedule
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.transpiler.controls import Controls

_MOST_QUBITS_NAMED = 8


def sfq_notes(program: Program, hardware: Hardware, controls: Controls) -> list[str]:
    chip, qubits = controls.chip, program.active or [0]
    width = max(hardware.qubit(qubit).kick_width for qubit in qubits)
    kicks = f"Gaussian, up to {width * 1e12:g} ps wide" if width else "instantaneous"
    left_out = "crosstalk between drive lines" if chip.is_coupled else "crosstalk"
    notes = [f"Kicks are {kicks}, with no {left_out}, and do not shorten T1 (no quasiparticle poisoning)."]
    if len({chip.clock(qubit) for qubit in qubits}) > 1:
        notes.append("Each qubit has its own clock, locked to its own frequency, as the paper assumes.")
    plays = [operation for operation in program.body.walk() if isinstance(operation, Play)]
    if foreign := sum(play.foreign for play in plays):
        notes.append(f"{foreign:,} gates were made for another device or table, and are played as they are.")
    if any(isinstance(play.pulse, RawSchedule) and chip.neighbours(play.qubit) for play in plays):
        notes.append(
            "Your own bitstreams keep their axis on their own qubit. What they do to a coupled neighbour "
            "depends on the tick at which they start."
        )
    if not all(source.exhaustive for source in set(map(controls.source, qubits))):
        notes.append("The search did not try every schedule, so a better one may exist.")
    if chip.clock_frequency is not None:
        notes += _band_warnings(
            controls, sorted({play.qubit for play in plays if hasattr(play.pulse, "rule")})
        )
    return notes


def _band_warnings(controls: Controls, qubits: list[int]) -> list[str]:
    """Which qubits the clock suits badly, and why."""
    controls.build_tables(qubits)
    found = [(qubit, warning) for qubit in qubits for warning in controls.table(qubit).warnings]
    notes = [f"Warning for qubit {qubit}: {warning}" for qubit, warning in found[:_MOST_QUBITS_NAMED]]
    if rest := dict.fromkeys(str(qubit) for qubit, _ in found[_MOST_QUBITS_NAMED:]):
        notes.append(f"Qubits {', '.join(rest)} have such warnings too; see backend.table(qubit).warnings.")
    return notes
