"""The approximations behind any report, as sentences."""

from __future__ import annotations

from qiskit_sfq.program.operations import Control, Delay, Program
from qiskit_sfq.reports.amplitudes import Interference
from qiskit_sfq.reports.branches import MOST_TRIED_ALONE, forks_of
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.simulation.channels import coupler_leakage, lent_decay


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
    if ledger.hardware.actual.has_tunable_couplers:
        by_flux, by_kicks = coupler_leakage(ledger.gates, ledger.hardware.actual)
        notes.append(
            f"Flux gates leave {by_flux:.1e} in tunable couplers, and kicks {by_kicks:.1e}, summed over all "
            "gates. That counts as leakage. What an excited coupler does later is not counted. Of two flux "
            "gates that play side by side, each is simulated with the other's coupler at idle. "
            "On the ready chip that misses an error of about 2e-5."
        )
        if lent := lent_decay(ledger.hardware.actual, ledger.program.active, ledger.duration):
            notes.append(f"Couplers decay only in flux gates here. At idle they could add up to {lent:.1e}.")
    if kinds & {"measure", "reset"}:
        notes.append(f"Measurement and reset are projections that take {chip.measure_duration * 1e9:g} ns.")
    timed = [operation for operation in ledger.program.body.walk() if isinstance(operation, (Delay, Control))]
    if any(isinstance(operation, Delay) for operation in timed):
        notes.append(
            f"Delays are rounded up to whole {'ticks' if chip.clock_frequency else 'qubit periods'}."
        )
    if any(isinstance(operation, Control) and operation.repeats for operation in timed):
        notes.append(
            "A loop plays the same schedules on every pass, so its coherent errors repeat. They are added as "
            "amplitudes until they spread to a third qubit, and leakage until the next two-qubit gate."
        )
    if ledger.branching:
        timing = (
            "every branch is padded to the longest"
            if chip.clock_frequency
            else "the duration follows the longest branch"
        )
        notes.append(
            f"Control flow ({', '.join(sorted(ledger.branching))}): errors are for the worst branches, "
            f"with each while body counted once. Bits and counts include every branch, and {timing}."
        )
    if len(forks_of(ledger.program.body)) > MOST_TRIED_ALONE:
        notes.append(f"The branchings were tried in {MOST_TRIED_ALONE} groups, so another mix may be worse.")
    return notes


def interference_notes(interference: Interference) -> list[str]:
    more = sum(added for added in interference.added.values() if added > 0)
    less = -sum(added for added in interference.added.values() if added < 0)
    return [
        f"Coherent errors {what}. Adding them as amplitudes gives {size:.1e} {how} than the gates' rows."
        for what, size, how in (("repeat in phase", more, "more"), ("cancel", less, "less"))
        if size
    ]


def input_note(program: Program) -> str:
    cause = "The compiler cancelled ZZ" if program.assumes_zero else "The errors were worked out"
    return f"These figures hold only if every qubit starts in 0. {cause} for that state; see any_input."


def _span(values: set[float]) -> str:
    return f"{min(values):g}" + (f" to {max(values):g}" if len(values) > 1 else "")
