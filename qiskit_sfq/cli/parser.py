"""An argument parser whose errors are one line, and through which commands register themselves."""

from __future__ import annotations

import difflib
import json
import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from qiskit_sfq._support.files import versioned
from qiskit_sfq._support.pages import Printable
from qiskit_sfq._support.text import plain
from qiskit_sfq._support.units import is_unit
from qiskit_sfq._version import VERSION

JSON_VERSION = 1
_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|pi\b|π|(np|math)\.pi\b)", re.IGNORECASE)


Action = Callable[[Namespace], str | Printable]


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message.removeprefix("argument "))


class Commands:
    """The program's parser. Each module of commands has a ``register(commands)`` that adds to it."""

    def __init__(self) -> None:
        self.parser = _Parser(
            prog="qiskit-sfq",
            description="SFQ control for Qiskit circuits. A value may have a unit, as in 5GHz, 100us, 90deg, "
            "pi/2 or 1%; without one it is in Hz, s or rad.",
        )
        self.parser.add_argument("--version", action="version", version=VERSION)
        self._subparsers = self.parser.add_subparsers(metavar="COMMAND", dest="command")

    def add(self, action: Action, about: str, *groups: Callable[[ArgumentParser], None]) -> ArgumentParser:
        """Add a command named after ``action``, which returns the text or the result to print.

        Each of ``groups`` adds some shared flags. The result is the command's parser, for its own.
        """
        sub = self._subparsers.add_parser(action.__name__, help=about, description=about, allow_abbrev=False)
        # argparse would take -250e6 or -pi/2 for a flag, and has no public way to say otherwise.
        sub._negative_number_matcher = _NEGATIVE_NUMBER
        sub.set_defaults(action=action)
        sub.add_argument("--json", action="store_true", help="print JSON")
        sub.add_argument("--traceback", action="store_true", help="show where in the code an error arose")
        for add in groups:
            add(sub)
        return sub

    def add_replace_flags(self) -> None:
        """Give ``--replace`` to every command that has an output."""
        for sub in self._subparsers.choices.values():
            if {"--output", "--html"} & sub._option_string_actions.keys():
                about = "replace an output that qiskit-sfq did not write"
                sub.add_argument("--replace", action="store_true", help=about)

    def parse(self, words: Sequence[str]) -> Namespace:
        """The arguments of one command. A fault is a ValueError."""
        words, choices = _as_meant(words), self._subparsers.choices
        if not words or words[0] not in choices and not words[0].startswith(("-h", "--h", "--v")):
            problem = f"unknown command {words[0]!r}" if words else "give a command"
            raise ValueError(f"{problem}; the commands are {', '.join(choices)}, and each has --help")
        arguments, unknown = self.parser.parse_known_args(words)
        if unknown:
            raise ValueError(_unknown(unknown, choices[arguments.command]))
        return arguments


def _as_meant(words: Sequence[str]) -> list[str]:
    """Rejoin ``100 us``, which the shell splits, and undo a word processor's dash in ``—shots``."""
    meant: list[str] = []
    for word in words:
        typed, is_file = plain(word), os.path.lexists(word)
        if meant and is_unit(word) and re.search(r"(\d\.?|pi|π)$", meant[-1]) and not is_file:
            meant[-1] += word
        elif word[:1] != typed[:1] and re.match(r"--?[a-zA-Z]", typed) and not is_file:
            is_long = (
                len(typed) > 2 and not re.fullmatch(r"-O\d", typed) and not _NEGATIVE_NUMBER.match(typed)
            )
            meant.append("--" + typed.lstrip("-") if is_long else typed)
        else:
            meant.append(word)
    return meant


def _unknown(words: list[str], parser: ArgumentParser) -> str:
    flag = next((word.partition("=")[0] for word in words if word.startswith("-")), None)
    if flag is None:
        return f"unexpected argument {words[0]!r}; see {parser.prog} --help"
    flags = re.findall(r"--[\w-]+", parser.format_help())
    nearest = difflib.get_close_matches(flag.lower(), flags, n=1, cutoff=0.7)
    advice = f"did you mean {nearest[0]}?" if nearest else "--help lists its flags"
    return f"{parser.prog.split()[-1]} has no flag {flag}; {advice}"


def as_text(result: str | Printable, arguments: Namespace) -> str:
    return result.to_json() if arguments.json and isinstance(result, Printable) else str(result)


def as_json(kind: str, body: dict[str, Any]) -> str:
    """What ``--json`` prints for a command whose result is not a :class:`Printable`."""
    return json.dumps(versioned(kind, JSON_VERSION, body))


def given(source: object, *names: str) -> dict[str, Any]:
    """Those of these attributes that exist and are not None, such as the flags that the user gave."""
    return {name: value for name in names if (value := getattr(source, name, None)) is not None}
