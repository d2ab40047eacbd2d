"""Making the package's alphabets again, from the starts, seeds and steps in recipes.json.

Each recipe is one run of ``search_alphabet`` on the default device. Its ``origin`` says what it starts
from. A ``"plain"`` start is a simple alphabet, so the run is the whole search. A ``"recorded"`` start is
a stored alphabet that no recipe remakes, so the run only polishes it. The defaults have no steps at all,
because the default tables must not change. Nor have the largest, whose steps are slow.

The defaults suit several devices at once, and have at most two kicks in a pattern on the 8× clock. The
others suit the default device, on which ``table_for(bits=22)`` is a little better, but has longer gates.
"""

from __future__ import annotations

import json
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

from qiskit_sfq._support.files import PathLike, write_atomic
from qiskit_sfq._support.progress import spread
from qiskit_sfq.schedules.alphabet import Alphabet
from qiskit_sfq.search.alphabets.anneal import MAX_MEMORY_BITS, search_alphabet


class Recipe(NamedTuple):
    """How one alphabet is made. ``start`` holds the patterns of each cycle."""

    clock_multiple: int
    ramp_bits: int
    origin: str
    seed: int
    steps: int
    start: list[str]

    def run(self) -> list[str]:
        """The patterns of each cycle after the search."""
        found = Alphabet.per_position(self.start)
        if self.steps:
            memory = max(MAX_MEMORY_BITS, found.memory_bits)
            found = search_alphabet(found, steps=self.steps, seed=self.seed, max_memory_bits=memory)
        return [" ".join(patterns) for patterns in found.families[0].positions]


def recipes() -> list[Recipe]:
    """One recipe for each alphabet in the package."""
    listed = json.loads(Path(__file__).with_name("recipes.json").read_bytes())
    return [Recipe(**recipe) for recipe in listed]


def write_alphabets(path: PathLike, executor: Executor | None = None) -> None:
    """Run every recipe, and write the results as the package's alphabets.json has them."""
    todo, lines = recipes(), dict[int, list[str]]()
    for recipe, cycles in zip(todo, spread(Recipe.run, todo, executor, "Alphabets")):
        lines.setdefault(recipe.clock_multiple, []).append(f'  "{recipe.ramp_bits}": {json.dumps(cycles)}')
    clocks = [f' "{multiple}": {{\n' + ",\n".join(entries) + "\n }" for multiple, entries in lines.items()]
    write_atomic(path, "{\n" + ",\n".join(clocks) + "\n}\n")
