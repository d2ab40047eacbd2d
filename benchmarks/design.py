"""Chips with one planted collision each: is it named first, and does the advice mend it?"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from devices import ibm_chip
from measure import Row, best_time, haar_blocks, timed_row
from qiskit import transpile
from qiskit.transpiler import CouplingMap, TranspilerError

from qiskit_sfq import Chip, SFQBackend, Transmon, plan_frequencies
from qiskit_sfq.diagnosis.moves import moved_chip


class Planted(NamedTuple):
    """Frequencies in MHz, the qubits that collide, and the transitions that must be named."""

    name: str
    frequencies: tuple[int, ...]
    colliding: list[int]
    words: tuple[str, ...]
    edges: tuple[tuple[int, int], ...] = ()
    """The default is a chain."""


_BLOCKS = 24
# The mildest planted collisions are below the default limit, and would get no advice.
_STRICT = 3e-4
_GRIDS = (3, 3), (3, 4), (4, 4), (4, 5), (5, 5)
_T = (0, 1), (1, 2), (1, 3), (3, 4)
PLANTED = [
    Planted("Neighbours' 0-1 transitions", (4850, 4856, 4950), [0, 1], ("0's 0-1", "1's 0-1")),
    Planted("A 1-2 transition on a neighbour's 0-1", (5090, 4773, 4860), [0, 1], ("0's 1-2", "1's 0-1")),
    Planted("A chain with equal ends", (4850, 4770, 4850), [0, 2], ("0's 0-1", "2's 0-1")),
    Planted("A spectator on the target's 0-1", (4770, 4870, 4771), [0, 2], ("0's 0-1", "2's 0-1")),
    Planted("A spectator's 1-2 on the target's 0-1", (4700, 4900, 5010), [0, 2], ("2's 1-2", "0's 0-1")),
    Planted("A 0-2 transition on the sum of two neighbours", (4700, 4900, 4790), [0, 1, 2], ("1's 0-2",)),
    Planted("A 0-2 transition on twice the target's 0-1", (4745, 4900, 4980), [0, 1], ("1's 0-2", "twice")),
    Planted("A 1-3 transition on twice the target's 0-1", (5235, 4770, 4850), [0, 1], ("0's 1-3", "twice")),
    Planted("Two leaves of a T", (4960, 4870, 4960, 4790, 4900), [0, 2], ("0's 0-1", "2's 0-1"), _T),
    Planted("A 1-2 transition inside a chain", (4980, 5070, 4765, 4850), [1, 2], ("1's 1-2", "2's 0-1")),
]


def planted_chip(case: Planted) -> Chip:
    edges = case.edges or pairwise(range(len(case.frequencies)))
    transmons = [Transmon(frequency * 1e6, -310e6) for frequency in case.frequencies]
    return Chip(transmons, clock_frequency=40e9, couplings=dict.fromkeys(edges, 2e6))


def _searched_error(chip: Chip, row: dict) -> float:
    """The error of a coupler's real gate, or of a qubit's compiled random blocks."""
    backend = SFQBackend(chip=chip)
    if "qubit" in row:
        blocks = transpile(haar_blocks(_BLOCKS), backend, initial_layout=[row["qubit"]], optimization_level=1)
        return backend.report(blocks).circuit["single_qubit_error"] / _BLOCKS
    try:
        return backend.two_qubit_gate(*row["qubits"]).chip_error
    except TranspilerError:
        return 1.0


def planted_collisions() -> Iterator[Row]:
    """The gain counts as 0 unless the first row names the planted collision."""
    for case in PLANTED:
        chip = planted_chip(case)
        found = SFQBackend(chip=chip).diagnose(threshold=_STRICT)
        # Neighbours with close 0-1 transitions spoil single-qubit gates, so those are the ones to measure.
        first = (found.qubits if case is PLANTED[0] else found.couplers)[0]
        is_named = first["colliding"] == case.colliding and all(w in first["cause"] for w in case.words)
        if not (is_named and (move := first["move"])):
            yield Row(case.name, first["cause"], "not named, or no advice", 0.0, (">=", 3))
            continue
        moved = moved_chip(chip, move["qubit"], move["frequency"])
        before, after = (_searched_error(each, first) for each in (chip, moved))
        yield Row(
            f"{case.name}: searched error, before over after",
            f"{before:.1e} to {after:.1e}, by {move['shift'] / 1e6:+.0f} MHz",
            f"estimates: {first['error']:.1e} to {move['error']:.1e}",
            before / after,
            (">=", 3),
        )


def diagnosing_a_whole_chip() -> Iterator[Row]:
    whole, three = ibm_chip("Sherbrooke"), planted_chip(PLANTED[0]._replace(frequencies=(4860, 4780, 4910)))
    ours = best_time(SFQBackend(chip=whole).diagnose, 1)
    one = best_time(lambda: SFQBackend(chip=three).two_qubit_gate(0, 1), 1)
    yield timed_row("Diagnosing Sherbrooke, with advice", ours, "searching one gate", one, None)


def _grid(shape: tuple[int, int], frequencies: np.ndarray) -> Chip:
    edges = CouplingMap.from_grid(*shape, bidirectional=False).get_edges()
    transmons = [Transmon(frequency, -310e6) for frequency in frequencies]
    return Chip(transmons, clock_frequency=40e9, couplings=dict.fromkeys(edges, 2e6))


def _poor_starts() -> Iterator[Chip]:
    """Ten square grids, with frequencies that are 30 MHz apart and in a random order."""
    for seed, shape in enumerate(_GRIDS * 2):
        order = np.random.default_rng(seed).permutation(shape[0] * shape[1])
        yield _grid(shape, 4.9e9 + 30e6 * (order - order.mean()))


def planned_grids_pass() -> Iterator[Row]:
    good = passed = 0
    for seed, start in enumerate(_poor_starts()):
        plan = plan_frequencies(start, spread=14e6, seed=seed, samples=10, progress=False)
        if all(row["designed_error"] < plan.max_error for row in plan.couplers):
            found = SFQBackend(chip=plan.chip).diagnose()
            good += 1
            passed += not any(row["bad"] for row in found.couplers + found.qubits)
    name = "Ten planned grids: the share of the good ones that the diagnosis passes"
    yield Row(name, f"{passed} pass", f"{good} planned as good", passed / max(good, 1), (">=", 1))


def following_the_advice() -> Iterator[Row]:
    good = to_plan = moves = 0
    for chip in _poor_starts():
        for _ in chip.couplers:
            found = SFQBackend(chip=chip).diagnose().to_dict()
            if found["should_plan"] or not (move := found["move"]):
                break
            chip, moves = moved_chip(chip, move["qubit"], move["frequency"]), moves + 1
        good += not any(row["bad"] for row in found["couplers"])
        to_plan += found["should_plan"]
    name = "Ten poor grids: the share on which the advice ends in a good chip or in a plan"
    yield Row(
        name, f"{good} good, {to_plan} to plan", f"{moves} moves in all", (good + to_plan) / 10, (">=", 1)
    )


ALL = [planted_collisions, planned_grids_pass, following_the_advice, diagnosing_a_whole_chip]
