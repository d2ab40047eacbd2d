"""The command that chooses a chip's frequencies and clock."""

from __future__ import annotations

from argparse import Namespace

from qiskit_sfq._support.pages import Printable
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.chip.csv_file import is_table
from qiskit_sfq.chip.csv_writer import save_table
from qiskit_sfq.cli import values
from qiskit_sfq.cli.device import add_clock_flags, add_noise_flags, add_qubit_flags, chip_from
from qiskit_sfq.cli.page import add_html_flag, save_page
from qiskit_sfq.cli.parser import Commands, given
from qiskit_sfq.diagnosis.verdict import LIMIT
from qiskit_sfq.physics.transmon import Transmon


def register(commands: Commands) -> None:
    about = "choose a chip's frequencies and clock, so that fabricated chips are likely to be good"
    add = commands.add(
        plan, about, add_qubit_flags, add_clock_flags, add_noise_flags, add_html_flag
    ).add_argument
    add("--spread", type=values.frequency, required=True, metavar="HZ", help="of a fabricated frequency")
    about = f"the combined error from which a coupler is bad ({LIMIT:g})"
    add("--max-error", "--threshold", type=values.fraction, metavar="E", help=about)
    for flag, meaning in (
        ("--band", "for the qubits (their mean, give or take 250MHz)"),
        ("--clock-range", "for the clock (--clock-frequency, or 90 to 100%% of the chip's, or of 40GHz)"),
    ):
        add(flag, type=values.frequency, nargs=2, metavar=("FROM", "TO"), help=meaning)
    add("--fixed", type=values.qubit, nargs="+", metavar="N", help="qubits that keep their frequency")
    add("--samples", type=values.count, metavar="N", help="fabricated chips that measure the yield (1,000)")
    add("--seed", type=values.count, metavar="N", help="the same seed gives the same plan (0)")
    add("-o", "--output", type=values.output_path, metavar="FILE", help="save the chip: .json, .csv or .xlsx")


def plan(arguments: Namespace) -> Printable:
    from qiskit_sfq.planning.procedure import plan_frequencies

    if arguments.chip is None:
        raise ValueError("plan needs --chip, a file that lists the qubits and their couplers")
    options = given(arguments, "spread", "max_error", "band", "clock_range", "samples", "seed")
    if given(arguments, "actual_chip", "clock_multiple"):
        raise ValueError(
            "plan designs a new chip on one clock, so it takes no --actual-chip or --clock-multiple"
        )
    if arguments.clock_frequency is None:
        # A table needs no clock if the command has no such flag.
        del arguments.clock_frequency
    else:
        options.setdefault("clock_range", [arguments.clock_frequency] * 2)
    if not is_table(arguments.chip):
        # A table takes its J as it is read. A chip file's qubits may be too close for any J until planned.
        options["strength"], arguments.strength = arguments.strength, None
    elif not arguments.fixed:
        # The plan replaces every frequency, so a table need give none.
        arguments.assumed = {"frequency": Transmon.frequency}
    result = plan_frequencies(chip_from(arguments), **options, **given(arguments, "fixed"))
    if arguments.output:
        save = save_table if is_table(arguments.output) else Chip.save
        save(result.chip, arguments.output)
    if arguments.html:
        from qiskit_sfq.plots import chip_map

        save_page(arguments.html, result, chip_map.of_plan(result))
    return result
