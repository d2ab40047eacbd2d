"""The flag that also writes a command's result as a web page."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit_sfq._support.files import check_writable, write_atomic
from qiskit_sfq._support.pages import Printable
from qiskit_sfq.cli import values

if TYPE_CHECKING:
    from qiskit_sfq.plots.chip_map import ChipMap


def add_html_flag(parser: ArgumentParser) -> None:
    about = "also write a web page, with a picture of the chip"
    parser.add_argument("--html", type=values.output_path, metavar="FILE", help=about)


def check_page(arguments: Namespace) -> None:
    """The write would refuse too, but only after the work."""
    for flag in ("output", "csv"):
        other = getattr(arguments, flag, None)
        if isinstance(other, Path) and other.resolve() == arguments.html.resolve():
            raise ValueError(f"--html and --{flag} name the same file")
    check_writable(arguments.html)


def save_page(path: Path, result: Printable, drawn: ChipMap) -> None:
    from qiskit_sfq.plots.web_page import web_page

    write_atomic(path, web_page(result._page(), drawn))
