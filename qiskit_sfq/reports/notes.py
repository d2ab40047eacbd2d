"""The approximations behind any report, as sentences."""

from __future__ import annotations

from qiskit_sfq.program.operations import Control, Delay
from qiskit_sfq.reports.ledger import Ledger


def common_notes(ledger: Ledger) -> list[str]:
    chip, kinds = ledger.chip, {event.name for event in ledger.events}
    notes = ["The estimate multiplies average fidelities. Coherent errors can add up faster, or cancel."]
    if stand_ins := [event for event in ledger.events if event.name == "cz"]:
        lengths = _span({event.duration * 1e9 for event in stand_ins})
        errors = _span({ledger.hardware.cz_error(*pair) for pair in {event.qubits for event in stand_ins}})
        notes.append(
            "cz is a stand-in, not a simulated pulse: ideal on the qubit levels, "
            f"{lengths} ns long, with error {errors} and no bits."
        )
    if ledger.hardware.actual.is_coupled:
        notes.append(
            "Errors on this coupled chip are simulated for one pair at a time and then added. A gate's row "
            "includes what its kicks do to idle neighbours, and estimates, to a factor of about three, of "
            "the exchange between second neighbours and of the harm from gates that play at once. "
            "ZZ is followed through the gates to first order, less what the compiler cancels."
        )
        active = set(ledger.program.active)
        if any(ledger.hardware.actual.neighbours(qubit).keys() - active for qubit in active):
            notes.append(
                "Kicks also reach neighbours that the circuit does not use. Each gate is taken to find them "
                "in their ground states, and its row counts what they do to the circuit's own qubits "
                "during that gate. What a neighbour that is left excited does later is not counted."
            )
    if kinds & {"measure", "reset"}:
        notes.append(f"Measurement and reset are projections that take {chip.measure_duration * 1e9:g} ns.")
    timed = [operation for operation in ledger.program.body.walk() if isinstance(operation, (Delay, Control))]
    if any(isinstance(operation, Delay) for operation in timed):
        notes.append(
            f"Delays are rounded up to whole {'ticks' if chip.clock_frequency else 'qubit periods'}."
        )
    if any(isinstance(operation, Control) and operation.repeats for operation in timed):
        notes.append(
            "A loop plays the same schedules on every pass, so its coherent errors repeat. Where no "
            "measurement or reset ends them, those of N passes can come to N times the estimate."
        )
    if ledger.branching:
        timing = (
            "every branch is padded to the longest"
            if chip.clock_frequency
            else "the duration follows the longest branch"
        )
        notes.append(
            f"Control flow ({', '.join(sorted(ledger.branching))}): every branch and while body is "
            f"counted once, and {timing}."
            + (" ZZ is followed along the longest branch." if ledger.hardware.actual.is_coupled else "")
        )
    return notes


def _span(values: set[float]) -> str:
    return f"{min(values):g}" + (f" to {max(values):g}" if len(values) > 1 else "")
