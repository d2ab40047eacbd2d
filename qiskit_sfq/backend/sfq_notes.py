"""What a report says about how SFQ gates were made and played."""

from __future__ import annotations

from collections import defaultdict

from qiskit_sfq.program.operations import Play, Program
from qiskit_sfq.reports.report import Report
from qiskit_sfq.schedules.schedule import RawSchedule
from qiskit_sfq.search.shared.windows import bad_bands
from qiskit_sfq.simulation.coupled.evolution import timing
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.transpiler.controls import Controls

_MOST_QUBITS_NAMED = 8
# A band matters if a qubit's schedules are worse than is usual, and make this share of all its error.
_USUAL_ERROR, _NOTABLE_SHARE = 2.5e-5, 0.3


def sfq_notes(program: Program, hardware: Hardware, controls: Controls) -> list[str]:
    chip, qubits = controls.chip, program.active or [0]
    width = max(hardware.qubit(qubit).kick_width for qubit in qubits)
    kicks = f"Gaussian, up to {width * 1e12:g} ps wide" if width else "instantaneous"
    left_out = "crosstalk between drive lines" if chip.is_coupled else "crosstalk"
    if any(any(hardware.qubit(qubit).kick_harm) for qubit in qubits):
        notes = [f"Kicks are {kicks}, with no {left_out}.", _harm_note(program, hardware)]
    else:
        notes = [
            f"Kicks are {kicks}, with no {left_out}, and do not shorten T1 (no quasiparticle poisoning)."
        ]
    if len({chip.clock(qubit) for qubit in qubits}) > 1:
        notes.append("Each qubit has its own clock, locked to its own frequency, as the paper assumes.")
    plays = [operation for operation in program.body.walk() if isinstance(operation, Play)]
    if foreign := sum(play.foreign for play in plays):
        notes.append(f"{foreign:,} gates were made for another device or table, and are played as they are.")
    if any(isinstance(play.pulse, RawSchedule) and chip.neighbours(play.qubits[0]) for play in plays):
        notes.append(
            "Your own bitstreams keep their axis on their own qubit. What they do to a coupled neighbour "
            "depends on the tick at which they start."
        )
    if not all(source.exhaustive for source in set(map(controls.source, qubits))):
        notes.append("The search did not try every schedule, so a better one may exist.")
    return notes


def _harm_note(program: Program, hardware: Hardware) -> str:
    played = (gate.play for gate in timing(program, hardware).gates)
    return (
        f"The errors from kick_loss and kick_dephasing add up to about {hardware.kick_error(played):.1e}, "
        "and are counted with decay. A kick harms only its own qubit, and quasiparticles do not build up."
    )


def band_warnings(report: Report, controls: Controls) -> list[str]:
    """The qubits that a shared clock suits badly, and why, if it shows in their errors."""
    clock, used = controls.chip.clock_frequency, (controls.source(row["qubit"]) for row in report.qubits)
    if clock is None or not any(bad_bands(source.transmon, source.kick_angle, clock) for source in used):
        return []
    # For each qubit, the schedules' leakage and misses, which are all that a bad band can add to.
    own: dict[int, list[float]] = defaultdict(list)
    for gate in report.gates:
        if gate["train_length"]:
            own[gate["qubit"]].append(gate["coherent_error"] - gate["crosstalk_error"])
    whole = {row["qubit"]: row["coherent_error"] + row["incoherent_error"] for row in report.qubits}
    qubits = [
        qubit
        for qubit, errors in sorted(own.items())
        if sum(errors) > max(_USUAL_ERROR * len(errors), _NOTABLE_SHARE * whole[qubit])
    ]
    controls.build_tables(qubits)
    found = [(qubit, warning) for qubit in qubits for warning in controls.table(qubit).warnings]
    name = controls.chip.name
    notes = [f"Warning for qubit {name(qubit)}: {warning}" for qubit, warning in found[:_MOST_QUBITS_NAMED]]
    if rest := dict.fromkeys(name(qubit) for qubit, _ in found[_MOST_QUBITS_NAMED:]):
        notes.append(f"Qubits {', '.join(rest)} have such warnings too; see backend.table(qubit).warnings.")
    return notes
