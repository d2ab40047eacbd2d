"""The command that regenerates the paper's figures."""

from __future__ import annotations

import json
import textwrap
from argparse import Namespace

from qiskit_sfq._support import checks
from qiskit_sfq._support.files import versioned
from qiskit_sfq.cli import values
from qiskit_sfq.cli.device import add_one_qubit_flag, add_qubit_flags, one_qubit_from
from qiskit_sfq.cli.parser import JSON_VERSION, Commands
from qiskit_sfq.physics.transmon import without_decay


def register(commands: Commands) -> None:
    about = "regenerate the paper's figures and check its claims"
    add = commands.add(paper, about, add_qubit_flags, add_one_qubit_flag).add_argument
    add("-o", "--output", type=values.output_path, required=True, metavar="FOLDER", help="for the figures")
    add("--samples", type=values.count, default=1000, metavar="N", help="Monte Carlo samples (1000)")
    add("--frontier", action="store_true", help="also error against bits, which takes minutes")


def paper(arguments: Namespace) -> str:
    from qiskit_sfq.analysis.robustness import MAX_SAMPLES
    from qiskit_sfq.plots.paper import reproduce

    samples = checks.integer("--samples", arguments.samples, 1, MAX_SAMPLES)
    qubit, *_ = one_qubit_from(arguments)
    if arguments.chip is not None:
        checks.warn("the paper's figures use its own locked clocks and noise, not those of the chip file")
    transmon = without_decay(qubit.transmon)
    claims = reproduce(arguments.output, transmon, qubit.kick_angle, samples, arguments.frontier)
    if arguments.json:
        # Programs expect a list here, so each claim carries the version.
        rows = [{"paper": claim, "computed": ours} for claim, ours in claims]
        return json.dumps([versioned("claim", JSON_VERSION, row) for row in rows])
    return "\n\n".join(
        f"{_wrapped('The paper', claim)}\n{_wrapped('We compute', ours)}" for claim, ours in claims
    )


def _wrapped(label: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=f"{label}:".ljust(12), subsequent_indent=" " * 12)
