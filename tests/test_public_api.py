"""Programs written against a release keep working. Add a snapshot for each release; never edit one."""

import inspect
import json
import re
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import pytest

from qiskit_sfq.cli.main import _parser

SNAPSHOTS = sorted((Path(__file__).parent / "data").glob("v*/api.json"))
REFERENCE = (Path(__file__).parents[1] / "docs" / "api.rst").read_text()
MODULES = re.findall(r"automodule:: (\S+)", REFERENCE)
RESULTS = [":".join(path) for path in re.findall(r"autoclass:: (qiskit_sfq\S+)\.(\w+)", REFERENCE)]
# Users get these from our calls, and do not construct them.
NOT_CONSTRUCTED = ("Report", "ScheduleTable", "CalibrationError", "Calibration")


def arguments(function):
    """Each argument's name, and whether it can be given by position and must be given."""
    return [
        [p.name, p.kind is p.POSITIONAL_OR_KEYWORD, p.default is p.empty and p.kind is not p.VAR_KEYWORD]
        for p in inspect.signature(function).parameters.values()
    ]


def public_names():
    found = {}
    for path in [f"{m}:{name}" for m in MODULES for name in import_module(m).__all__] + RESULTS:
        module, name = path.split(":")
        thing = getattr(import_module(module), name)
        found[path] = None if name in NOT_CONSTRUCTED else arguments(thing)
        if not inspect.isclass(thing):
            continue
        ours = [base for base in thing.__mro__ if base.__module__.startswith("qiskit_sfq")]
        members = {member for base in ours for member in vars(base)}
        members |= {field.name for field in fields(thing)} if is_dataclass(thing) else set()
        for member in sorted(m for m in members if not m.startswith("_")):
            value = getattr(thing, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            found[f"{path}.{member}"] = arguments(value) if is_method else None
    return found


def flags():
    commands = _parser()._subparsers._group_actions[0].choices
    return {name: sorted(parser._option_string_actions) for name, parser in commands.items()}


@pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda path: path.parent.name)
def test_released_names_and_arguments_remain(snapshot):
    today = public_names()
    for name, released in json.loads(snapshot.read_text())["names"].items():
        assert name in today
        if released is not None:
            by_position = [argument for argument, positional, _ in released if positional]
            assert [a for a, positional, _ in today[name] if positional][: len(by_position)] == by_position
            assert {a for a, _, _ in released} <= {a for a, _, _ in today[name]}, name
            assert {a for a, _, needed in today[name] if needed} <= {a for a, _, needed in released if needed}


@pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda path: path.parent.name)
def test_released_flags_remain(snapshot):
    for command, released in json.loads(snapshot.read_text())["flags"].items():
        assert set(released) <= set(flags()[command])
