"""The command that gives a code's logical error."""

from __future__ import annotations

from argparse import BooleanOptionalAction, Namespace

from qiskit_sfq._support.files import check_writable, replacing_table
from qiskit_sfq._support.pages import Printable
from qiskit_sfq.cli import values
from qiskit_sfq.cli.device import add_backend_flags, backend_from
from qiskit_sfq.cli.page import add_html_flag, save_page
from qiskit_sfq.cli.parser import Commands, given
from qiskit_sfq.cli.stim_file import read_stim


def register(commands: Commands) -> None:
    about = "give the logical error of a code's round"
    add = commands.add(logical, about, add_backend_flags, add_html_flag).add_argument
    add("file", type=values.input_file, metavar="FILE", help="a Stim circuit without noise")
    add("--shots", type=values.count, metavar="N", help="shots in all the noise, and for each cause (100000)")
    add("--seed", type=values.count, metavar="N", help="makes the result repeatable")
    add("--rounds", type=values.count, metavar="N", help="rounds in a shot (the most repeated measurement's)")
    add("--workers", type=values.count, metavar="N", help="processes that decode (one for each core)")
    add("--no-causes", action="store_true", help="do not take each cause away in turn, which is quicker")
    add(
        "--cost",
        action=BooleanOptionalAction,
        default=True,
        help="count the controller's junctions and watts",
    )
    add("--csv", type=values.output_path, metavar="FILE", help="save the counts as sinter's CSV")
    add("-o", "--output", type=values.output_path, metavar="FILE", help="save the result as JSON")


def logical(arguments: Namespace) -> Printable:
    circuit = read_stim(arguments.file)
    import sinter

    from qiskit_sfq.qec import logical_error
    from qiskit_sfq.qec.circuits import used_pairs, used_qubits

    if arguments.csv:
        if arguments.output and arguments.csv.resolve() == arguments.output.resolve():
            raise ValueError("--csv and --output name the same file")
        # The write would refuse too, but only after the work.
        with replacing_table(arguments.csv, sinter.CSV_HEADER):
            check_writable(arguments.csv)
    options = given(arguments, "shots", "seed", "rounds", "workers")
    backend = backend_from(arguments)
    result = logical_error(circuit, backend, causes=not arguments.no_causes, cost=arguments.cost, **options)
    if arguments.csv:
        result.to_csv(arguments.csv)
    if arguments.output:
        result.to_json(arguments.output)
    if arguments.html:
        from qiskit_sfq.plots import chip_map

        used = range(len(used_qubits(circuit))), used_pairs(circuit)
        save_page(arguments.html, result, chip_map.of_chip(backend.actual_chip, *used))
    return result
