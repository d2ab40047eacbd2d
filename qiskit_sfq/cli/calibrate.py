"""The command that measures a simulated chip from its counts."""

from __future__ import annotations

from argparse import Namespace

from qiskit_sfq._support.pages import Printable
from qiskit_sfq.cli import values
from qiskit_sfq.cli.device import add_backend_flags, backend_from
from qiskit_sfq.cli.parser import Commands, as_text, given


def register(commands: Commands) -> None:
    about = "measure the real chip (--actual-chip) from its counts, starting from the designed one"
    add = commands.add(calibrate, about, add_backend_flags).add_argument
    add("--shots", type=values.count, metavar="N", help="the budget for each qubit (200,000)")
    add("--pair-shots", type=values.count, metavar="N", help="the budget for each coupled pair (400,000)")
    add("--seed", type=values.count, metavar="N", help="makes the counts the same every time")
    add("--qubits", type=values.qubit, nargs="+", metavar="N", help="calibrate only these (all)")
    add("--max-length", type=values.time, metavar="S", help="the longest wait or train (half of T2)")
    add("-o", "--output", type=values.output_path, metavar="FILE", help="save the measured chip")


def calibrate(arguments: Namespace) -> Printable:
    from qiskit_sfq import calibration

    backend = backend_from(arguments)
    options = given(arguments, "shots", "pair_shots", "seed", "qubits", "max_length")
    failure = None
    try:
        result = calibration.calibrate(backend, **options)
    except calibration.CalibrationError as error:
        if error.partial is None:
            raise
        result, failure = error.partial, error
    # The chip is saved first, because the text needs a search for gates.
    if arguments.output:
        result.chip.save(arguments.output)
    if failure is None:
        return result
    print(as_text(result, arguments))
    where = f"saved in {arguments.output}" if arguments.output else "printed above"
    causes = " ".join(failure.failures.values())
    raise calibration.CalibrationError(f"{causes} The rest was measured, and is {where}.") from failure
