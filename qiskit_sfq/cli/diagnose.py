"""The command that says what limits a chip's gates."""

from __future__ import annotations

from argparse import Namespace

from qiskit_sfq._support.pages import Printable
from qiskit_sfq.cli import values
from qiskit_sfq.cli.device import add_backend_flags, backend_from
from qiskit_sfq.cli.page import add_html_flag, save_page
from qiskit_sfq.cli.parser import Commands, given
from qiskit_sfq.diagnosis.verdict import LIMIT


def register(commands: Commands) -> None:
    about = "list a chip's couplers and qubits, worst first, with causes and advice"
    add = commands.add(diagnose, about, add_backend_flags, add_html_flag).add_argument
    about = f"the combined error from which a coupler is bad ({LIMIT:g})"
    add("--max-error", "--threshold", dest="threshold", type=values.fraction, metavar="E", help=about)
    add("--search", action="store_true", help="search every two-qubit gate, in place of its estimate")


def diagnose(arguments: Namespace) -> Printable:
    result = backend_from(arguments).diagnose(**given(arguments, "threshold", "search"))
    if arguments.html:
        from qiskit_sfq.plots import chip_map

        save_page(arguments.html, result, chip_map.of_diagnosis(result))
    return result
