"""Choosing a circuit's splitters and delay lines.

Let x hold the delay from each pin's driver to the pin, and the time of each input. Every gap of
:mod:`timing` is then linear in x, so they come to A x >= b.

1. A linear program picks x. Splitters can reach a wire's pins at depths k only if sum(2^-k) <= 1.
2. Each wire gets the tree of splitters that joins its two latest pins first, which fits those delays.
3. An integer program picks the fewest JTLs on the trees' branches for which A x >= b.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from qiskit_sfq.hardware.sfq.cells import JTL, SPLIT
from qiskit_sfq.hardware.sfq.netlist import LOAD, Input, Instance, Module, Periods, Signal, period_of
from qiskit_sfq.hardware.sfq.timing import Path, Pin, Race, TimingError, race, races, signals_of, trace

_HALF_STEP = JTL.delay / 2
# The slack to try for, and how much more between different inputs, whose times another block sets in JTLs.
_MARGINS = ((1.0, _HALF_STEP), (1.0, 0.0), (0.5, 0.0), (0.05, 0.0))
# How much room the ideal delays leave for rounding. Each is tried, and the smallest circuit is kept.
_ROOMS = (_HALF_STEP, 0.0, JTL.delay)
_MOST_PINS_AT_WHOLE_DEPTHS = 8


class Group(NamedTuple):
    """Outputs whose pulses leave within so many picoseconds of each other."""

    outputs: tuple[str, ...]
    within: float


class _Limits(NamedTuple):
    """A x >= b. The columns are the pins, and then the inputs."""

    matrix: Any
    least: np.ndarray
    is_of_cell: np.ndarray
    across: np.ndarray
    """Whether each row joins different inputs."""
    where: list[str]


class _Branch(NamedTuple):
    """A delay line that ends at a pin, or at a splitter that feeds two more branches."""

    column: int | None
    children: tuple[_Branch, ...] = ()


def settled(logic: Module, periods: Periods, groups: list[Group]) -> Module:
    """``logic`` with splitters and JTLs, so that each output drives one input and all timing is met."""
    signals = signals_of(logic)
    fans: dict[str, list[int]] = {}
    for column, signal in enumerate(signals.values()):
        fans.setdefault(signal.wire, []).append(column)
    limits = _limits(logic, periods, groups)
    # Only an instance can join an input to an output.
    bare = {c for c, (pin, s) in enumerate(signals.items()) if not pin[0] and fans.get(s.wire) == [c]}
    bare &= {fans[name][0] for name in logic.inputs if name in fans}
    for (margin, play), whole_depths in product(_MARGINS, (False, True)):
        least = limits.least + margin * limits.is_of_cell + play * limits.across
        found = []
        for room in _ROOMS[: 1 if whole_depths else None]:
            delays, shortfall = _ideal_delays(limits.matrix, least, list(fans.values()), room, whole_depths)
            if shortfall.max(initial=0) > 1e-6:
                break
            trees = {wire: _tree(columns, delays) for wire, columns in fans.items()}
            if (lengths := _line_lengths(limits.matrix, least, list(trees.values()), bare)) is not None:
                found.append(_wired(logic, trees, lengths))
                if found[-1].counts["jtl"] == logic.counts["jtl"]:
                    break
        if found:
            return min(found, key=lambda module: module.junctions)
    late = list(dict.fromkeys(limits.where[row] for row in np.flatnonzero(shortfall > 1e-6)))
    cause = f"{', '.join(late[:5])} lack {shortfall.max():.1f} ps" if late else "a JTL is too coarse a step"
    raise TimingError(f"{logic.name} cannot run with a period of {periods} ps: {cause}")


def _limits(logic: Module, periods: Periods, groups: list[Group]) -> _Limits:
    columns: dict[object, int] = {key: n for n, key in enumerate([*signals_of(logic), *logic.inputs])}
    rows: dict[tuple[tuple[int, int], ...], tuple[float, bool, bool, str]] = {}
    paths = trace(logic, keep_pins=True)
    demands = [(one, True) for one in _cell_races(logic, paths)]
    demands += [(one, False) for group in groups for one in _group_races(logic, group, paths)]
    for (gap, early, late), is_of_cell in demands:
        least = gap.need
        if gap.first:
            domain = logic.inputs[gap.first].domain
            if domain != logic.inputs[gap.second].domain:
                continue
            least -= gap.ticks * period_of(domain, periods)
        plus, minus = {*late, gap.second}, {*early, gap.first}
        terms = [(columns[key], 1) for key in plus - minus] + [(columns[key], -1) for key in minus - plus]
        if terms:
            row = tuple(sorted(terms))
            limit = (least, is_of_cell, is_of_cell and gap.first != gap.second, gap.where)
            rows[row] = max(rows.get(row, limit), limit)
        elif least >= 0:
            raise TimingError(
                f"{logic.name} cannot run with a period of {periods} ps: {gap.where} lacks {least:.1f} ps"
            )
    entries = [(number, column, sign) for number, row in enumerate(rows) for column, sign in row]
    numbers = np.array([limit[:3] for limit in rows.values()], float).reshape(-1, 3).T
    where = [limit[3] for limit in rows.values()]
    return _Limits(_sparse(entries, len(rows), len(columns)), numbers[0], numbers[1], numbers[2], where)


def _cell_races(logic: Module, paths: dict[Pin, list[Path]]) -> Iterator[Race]:
    """The limits of the cells, and of the splitters to come."""
    yield from races(logic, paths)
    for pin, ways in paths.items():
        for early, late in product(ways, ways):
            yield race(early, late, early.every, SPLIT.spacing, f"the wire to {'.'.join(pin)}")


def _group_races(logic: Module, group: Group, paths: dict[Pin, list[Path]]) -> Iterator[Race]:
    """The first output leads, and each other follows it closely. An output is timed by its first path."""
    ends = [
        next(path for path in paths["", name] if logic.inputs[path.source].domain != LOAD)
        for name in group.outputs
    ]
    for name, follower in zip(group.outputs[1:], ends[1:]):
        yield race(ends[0], follower, 0, 0.0, f"output {name}")
        yield race(follower, ends[0], 0, -group.within, f"output {name}")


def _sparse(entries: list[Any], rows: int, columns: int) -> Any:
    row, column, value = np.array(entries, float).reshape(-1, 3).T
    return sparse.csr_matrix((value, (row.astype(int), column.astype(int))), shape=(rows, columns))


def _ideal_delays(
    matrix: Any, least: np.ndarray, fans: list[list[int]], room: float, whole_depths: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Short delays that splitters allow, and by how much each limit is still missed.

    The unknowns are x, each pin's depth k and share u >= 2^-k, and two allowances for each limit: a cheap one
    that gives up the room for rounding to JTLs, and a dear one that misses the limit.
    """
    rows, size = matrix.shape
    depth, share, total = size, 2 * size, 3 * size + 2 * rows
    cost = np.concatenate([np.zeros(3 * size), np.full(rows, 0.5), np.full(rows, 1e4)])
    lower, upper, whole = np.zeros(total), np.full(total, np.inf), np.zeros(total)
    upper[3 * size : 3 * size + rows] = room
    entries: list[tuple[int, int, float]] = []
    floors: list[float] = []

    def at_least(floor: float, *terms: tuple[int, float]) -> None:
        entries.extend((len(floors), column, value) for column, value in terms)
        floors.append(floor)

    for pins in fans:
        deepest = min(len(pins) - 1, len(pins).bit_length() + 5)
        at_least(-1, *((share + pin, -1) for pin in pins))
        for pin in pins:
            # The pins of a large tree share their JTLs. The slope breaks ties.
            cost[pin] = min(1, 2 / len(pins)) * (1 + 0.01 * pin / size)
            lower[depth + pin], upper[depth + pin] = min(deepest, 1), deepest
            whole[depth + pin] = whole_depths and len(pins) <= _MOST_PINS_AT_WHOLE_DEPTHS
            at_least(0, (pin, 1), (depth + pin, -SPLIT.delay))
            for k in range(1, deepest):
                at_least(2.0**-k * (1 + k / 2), (share + pin, 1), (depth + pin, 2.0**-k / 2))
    allowances = [sparse.identity(rows)] * 2 if rows else []
    timed = sparse.hstack([matrix, sparse.csr_matrix((rows, 2 * size)), *allowances])
    limits = LinearConstraint(
        sparse.vstack([timed, _sparse(entries, len(floors), total)]), np.append(least + room, floors)
    )
    options = {"mip_rel_gap": 0.05}
    best = milp(cost, constraints=limits, integrality=whole, bounds=Bounds(lower, upper), options=options).x
    return best[:size], best[total - rows :]


def _tree(columns: list[int], delays: np.ndarray) -> _Branch:
    heap = [(-round(delays[column], 3), column, _Branch(column)) for column in columns]
    heapq.heapify(heap)
    while len(heap) > 1:
        (_, order, one), (lead, _, other) = heapq.heappop(heap), heapq.heappop(heap)
        heapq.heappush(heap, (round(lead + SPLIT.delay, 3), order, _Branch(None, (one, other))))
    return heap[0][2]


def _line_lengths(matrix: Any, least: np.ndarray, trees: list[_Branch], bare: set[int]) -> list[int] | None:
    """The JTLs of each branch, depth first, and then each input's time in JTLs."""
    size = matrix.shape[1]
    fewest: list[int] = []
    entries, depths = [], np.zeros(size)
    waiting: list[tuple[_Branch, tuple[int, ...]]] = [(tree, ()) for tree in reversed(trees)]
    pins = 0
    while waiting:
        branch, above = waiting.pop()
        lines = (*above, len(fewest))
        fewest.append(branch.column in bare)
        waiting += [(child, lines) for child in reversed(branch.children)]
        if branch.column is not None:
            entries += [(branch.column, line, 1) for line in lines]
            depths[branch.column] = len(above)
            pins += 1
    inputs = size - pins
    entries += [(pins + number, len(fewest) + number, 1) for number in range(inputs)]
    cost = np.append(np.ones(len(fewest)), np.full(inputs, 1e-3))
    # Whole bounds make most corners of the linear program whole, so that it needs little branching.
    steps = np.ceil((least - SPLIT.delay * (matrix @ depths)) / JTL.delay - 1e-9)
    limits = [LinearConstraint(matrix @ _sparse(entries, size, len(cost)), steps)] if len(steps) else []
    best = milp(cost, constraints=limits, integrality=1, bounds=Bounds(fewest + [0] * inputs)).x
    return None if best is None else [round(length) for length in best]


def _wired(logic: Module, trees: dict[str, _Branch], lengths: list[int]) -> Module:
    pins = list(signals_of(logic).items())
    remaining = iter(lengths)
    added: list[Instance] = []
    ends: dict[Pin, Signal] = {}
    waiting = list(reversed(trees.items()))
    while waiting:
        wire, branch = waiting.pop()
        outputs = {"q": wire}
        for cell in [JTL] * next(remaining) + [SPLIT] * bool(branch.children):
            name = f"{cell.name.removeprefix('sfq_')}_w{len(added)}"
            source, outputs = Signal(outputs["q"]), {port: f"{name}_{port}" for port in cell.outputs}
            added.append(Instance(name, cell, {"a": source}, outputs))
        waiting += reversed(list(zip(outputs.values(), branch.children)))
        if branch.column is not None:
            pin, signal = pins[branch.column]
            ends[pin] = Signal(outputs["q"], signal.ticks)
    inputs = {name: Input(port.domain, JTL.delay * next(remaining)) for name, port in logic.inputs.items()}
    placed = [i._replace(inputs={port: ends[i.name, port] for port in i.inputs}) for i in logic.instances]
    leaving = {name: ends["", name] for name in logic.outputs}
    return Module(logic.name, inputs, leaving, (*placed, *added), logic.every)
