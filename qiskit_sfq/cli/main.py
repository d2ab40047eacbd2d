"""The program: it runs one command, and turns any failure into one line."""

from __future__ import annotations

import os
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from qiskit_sfq._support.files import check_writable, protecting_inputs, replacing
from qiskit_sfq._support.pages import printable
from qiskit_sfq.cli import alphabets, calibrate, circuits, clock, diagnose, logical, paper, plan, table
from qiskit_sfq.cli.page import check_page
from qiskit_sfq.cli.parser import Commands, as_text
from qiskit_sfq.search.table import ScheduleTable

_MODULES = (circuits, logical, table, clock, diagnose, plan, calibrate, paper, alphabets)
_MAX_MESSAGE = 600
_SPREADSHEETS = (".csv", ".tsv", ".xls", ".xlsx", ".ods")
BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def _commands() -> Commands:
    commands = Commands()
    for module in _MODULES:
        module.register(commands)
    commands.add_replace_flags()
    return commands


def _parser() -> ArgumentParser:
    return _commands().parser


def _line(kind: str, message: object) -> str:
    text = printable(" ".join(str(message).split()))
    if len(text) > _MAX_MESSAGE:
        text = f"{text[: _MAX_MESSAGE // 2]} ... {text[-_MAX_MESSAGE // 2 :]}"
    return f"qiskit-sfq: {kind}: {text}"


def _explain(error: BaseException) -> tuple[str, int]:
    """The message for an error, and the exit status."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}", BAD_INPUT
    if isinstance(error, (ValueError, TypeError, OSError, ImportError)):
        return str(error), BAD_INPUT
    if isinstance(error, RecursionError):
        return "the input is nested too deeply: flatten its gate definitions, blocks or brackets", BAD_INPUT
    if isinstance(error, MemoryError):
        return "the computer ran out of memory: try a smaller circuit or search", FAILED
    from qiskit.exceptions import QiskitError

    if isinstance(error, QiskitError):
        return error.message, BAD_INPUT
    culprit = "Qiskit's Rust code" if type(error).__name__ == "PanicException" else type(error).__name__
    return f"unexpected failure ({culprit}: {error}); --traceback shows where", FAILED


def _writes_a_folder(arguments: Namespace) -> bool:
    if arguments.action is circuits.export:
        return bool(arguments.format != "json")
    return arguments.action is paper.paper


def _run(arguments: Namespace) -> None:
    if output := getattr(arguments, "output", None):
        is_a_sheet = arguments.command == "plan" and output.suffix.lower() in (".csv", ".xlsx")
        if not (_writes_a_folder(arguments) or is_a_sheet) and output.suffix.lower() in _SPREADSHEETS:
            raise ValueError(
                f"{arguments.command} writes JSON, not a spreadsheet; name the output {output.stem}.json"
            )
        # The write would refuse too, but only after the work.
        check_writable(output, folder=_writes_a_folder(arguments))
    if getattr(arguments, "html", None):
        check_page(arguments)
    arguments.saved_table = ScheduleTable.load(path) if (path := getattr(arguments, "table", None)) else None
    text, encoding = as_text(arguments.action(arguments), arguments), sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        # Python flushes stdout again at exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Bad input gives one line on stderr and exit status 2."""
    words = sys.argv[1:] if argv is None else argv
    said: set[str] = set()

    def warn_once(message: object, *_: object, **__: object) -> None:
        if (line := _line("warning", message)) not in said:
            said.add(line)
            print(line, file=sys.stderr)

    with warnings.catch_warnings(), protecting_inputs():
        warnings.showwarning = warn_once
        try:
            arguments = _commands().parse(words)
            with replacing(getattr(arguments, "replace", False)):
                _run(arguments)
        except KeyboardInterrupt:
            return INTERRUPTED
        except SystemExit:
            raise
        # A panic in Qiskit's Rust code is not an Exception.
        except BaseException as error:
            if "--traceback" in words:
                raise
            message, status = _explain(error)
            print(_line("error", message), file=sys.stderr)
            return status
    return 0
