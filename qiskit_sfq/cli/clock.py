"""The command that compares shared clocks for a chip."""

from __future__ import annotations

import math
from argparse import Namespace

from qiskit_sfq._support import checks
from qiskit_sfq._support.pages import Printable
from qiskit_sfq.cli import values
from qiskit_sfq.cli.device import add_qubit_flags, chip_from
from qiskit_sfq.cli.parser import Commands

_DEFAULT_RANGE = (36e9, 44e9, 1e9)
_MAX_CLOCKS = 10_000


def register(commands: Commands) -> None:
    sub = commands.add(clock, "compare shared clocks for a chip, and name the best", add_qubit_flags)
    add = sub.add_mutually_exclusive_group().add_argument
    add(
        "--clock-frequency",
        dest="clocks",
        type=values.frequency,
        nargs="+",
        metavar="HZ",
        help="clocks to try",
    )
    add(
        "--range",
        type=values.frequency,
        nargs=3,
        default=_DEFAULT_RANGE,
        metavar=("FROM", "TO", "STEP"),
        help="evenly spaced clocks (36GHz 44GHz 1GHz)",
    )
    add = sub.add_argument
    add("--method", choices=("estimate", "compile"), default="estimate", help="compile is slower (estimate)")
    add("-o", "--output", type=values.output_path, metavar="FILE", help="save the chip with the best clock")


def clock(arguments: Namespace) -> Printable:
    from qiskit_sfq.analysis import choose_clock

    chip, clocks = chip_from(arguments), arguments.clocks or _spaced(*arguments.range)
    choice = choose_clock(chip, clocks, method=arguments.method)
    if arguments.output:
        chip.replace(clock_frequency=choice.best).save(arguments.output)
    return choice


def _spaced(low: float, high: float, step: float) -> list[float]:
    low, high = checks.frequency("FROM of --range", low), checks.frequency("TO of --range", high)
    if high < low or step <= 0:
        raise ValueError("--range takes FROM, a higher TO and a positive STEP, as in 36GHz 44GHz 1GHz")
    if (high - low) / step >= _MAX_CLOCKS:
        raise ValueError(f"--range gives more than {_MAX_CLOCKS:,} clocks; give STEP a unit, as in 0.5GHz")
    return [low + index * step for index in range(math.floor((high - low) / step + 1e-9) + 1)]
