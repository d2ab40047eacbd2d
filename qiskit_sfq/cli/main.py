"""The command line's arguments, and how it reports errors."""

from __future__ import annotations

import math
import os
import re
import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qiskit_sfq._pages import printable
from qiskit_sfq._version import VERSION
from qiskit_sfq.cli import commands
from qiskit_sfq.cli.device import add_noise_flags, add_qubit_flags, add_table_flags
from qiskit_sfq.physics.drag import ENVELOPES


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="qiskit-sfq", description="SFQ control for Qiskit circuits. Units are Hz, s and rad."
    )
    parser.add_argument("--version", action="version", version=VERSION)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        action: Callable[..., str], about: str, *groups: Callable[[ArgumentParser], None]
    ) -> ArgumentParser:
        sub = subparsers.add_parser(action.__name__, help=about, description=about, allow_abbrev=False)
        # Before Python 3.14, argparse takes -250e6 for a flag.
        sub._negative_number_matcher = re.compile(r"-\.?\d")
        sub.set_defaults(action=action)
        sub.add_argument("--json", action="store_true", help="print JSON")
        for add in groups:
            add(sub)
        return sub

    def circuit_command(action: Callable[..., str], about: str, **file_options: Any) -> ArgumentParser:
        sub = command(action, about, add_qubit_flags, add_table_flags, add_noise_flags)
        sub.add_argument(
            "file", type=Path, metavar="FILE", help="OpenQASM 2, OpenQASM 3 or QPY", **file_options
        )
        sub.add_argument(
            "-O", "--optimization-level", type=int, choices=range(4), default=2, help="0 to 3 (2)"
        )
        return sub

    report = circuit_command(commands.report, "fidelities, durations and bit budget of a circuit")
    report.add_argument("--csv", action="store_true", help="print every gate as CSV")
    run = circuit_command(commands.run, "simulate a circuit and count its outcomes")
    run.add_argument("--shots", type=int, default=1024, metavar="N", help="(1024)")
    run.add_argument("--seed", type=int, metavar="N", help="makes the counts repeatable")
    run.add_argument("--method", default="automatic", help="statevector, density_matrix, trajectories or aer")
    compare = circuit_command(commands.compare, "a bare train, SFQ ramps and DRAG side by side", nargs="?")
    compare.add_argument("--angle", type=float, metavar="RAD", help="compare one RY gate instead of a file")
    compare.add_argument("--drag-duration", type=float, metavar="S", help="length of a DRAG pulse (20e-9)")
    compare.add_argument(
        "--envelope", choices=ENVELOPES, default="cosine", help="shape of a DRAG pulse (cosine)"
    )
    compare.add_argument(
        "--sample-rate", type=float, default=1e9, metavar="HZ", help="of the waveform generator (1e9)"
    )
    compare.add_argument("--bit-depth", type=int, default=14, metavar="N", help="of each I and Q sample (14)")
    for sub in (report, compare):
        sub.add_argument(
            "--simulate", action="store_true", help="add the simulated fidelity of the final state"
        )
    export = circuit_command(commands.export, "write a circuit's memory image or bitstreams")
    export.add_argument(
        "-o", "--output", type=Path, required=True, help="a file for json, a folder for the others"
    )
    export.add_argument("--format", choices=("json", "readmemb", "bitstreams"), default="json", help="(json)")

    table = command(commands.table, "build, show and save a lookup table", add_qubit_flags, add_table_flags)
    table.add_argument(
        "--angle",
        type=float,
        nargs="+",
        default=[math.pi / n for n in (8, 4, 2, 1)],
        metavar="RAD",
        help="angles to show",
    )
    table.add_argument("-o", "--output", type=Path, metavar="FILE", help="save the table")
    table.add_argument(
        "--shipped", type=Path, metavar="FOLDER", help="regenerate the package's own tables there"
    )
    paper = command(commands.paper, "regenerate the paper's figures and check its claims", add_qubit_flags)
    paper.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the figures go"
    )
    paper.add_argument("--samples", type=int, default=1000, metavar="N", help="Monte Carlo samples (1000)")
    paper.add_argument("--frontier", action="store_true", help="also error against bits, which takes minutes")
    return parser


def _say(kind: str, message: object) -> None:
    print(f"qiskit-sfq: {kind}: {printable(' '.join(str(message).split()))}", file=sys.stderr)


def _is_input_error(error: Exception) -> bool:
    from qiskit.exceptions import QiskitError

    return isinstance(error, (ValueError, OSError, ImportError, QiskitError))


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand. Bad input gives one line on stderr and exit status 2."""
    arguments = _parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            encoding = sys.stdout.encoding or "utf-8"
            print(
                arguments.action(arguments).encode(encoding, "backslashreplace").decode(encoding), flush=True
            )
        except BrokenPipeError:
            # Python flushes stdout again at exit, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except KeyboardInterrupt:
            return 130
        except Exception as error:
            if not _is_input_error(error):
                raise
            if isinstance(error, OSError) and error.filename:
                _say("error", f"{error.filename}: {error.strerror}")
            else:
                _say("error", getattr(error, "message", error))
            return 2
    return 0
