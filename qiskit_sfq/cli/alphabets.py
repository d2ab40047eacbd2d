"""The command that makes the package's alphabets again."""

from __future__ import annotations

from argparse import Namespace

from qiskit_sfq._support.pages import Page, Table
from qiskit_sfq.cli import values
from qiskit_sfq.cli.parser import Commands, as_json
from qiskit_sfq.search.alphabets.recipes import recipes, write_alphabets


def register(commands: Commands) -> None:
    add = commands.add(alphabets, "list or run the recipes for the package's alphabets").add_argument
    running = "run them, in about half a minute, and write alphabets.json"
    add("-o", "--output", type=values.output_path, metavar="FILE", help=running)


def alphabets(arguments: Namespace) -> str:
    if arguments.output:
        write_alphabets(arguments.output)
    if arguments.json:
        return as_json("recipes", {"recipes": [recipe._asdict() for recipe in recipes()]})
    cells = [
        [f"{r.clock_multiple}x", str(r.ramp_bits), r.origin, str(r.seed), str(r.steps)] for r in recipes()
    ]
    notes = [
        "A recorded start is a stored alphabet, which the steps only polish.",
        f"The results are in {arguments.output}." if arguments.output else "Give -o FILE to run them.",
    ]
    table = Table("", ["clock", "ramp bits", "start", "seed", "steps"], cells, 1)
    return Page("Recipes for the package's alphabets", [table], notes).text()
