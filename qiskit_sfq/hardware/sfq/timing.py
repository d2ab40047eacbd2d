"""Static timing.

A pulse of tick k reaches a wire along some *path* from an input, at

    (the input's time) + (the path's delay) + (k - the path's ticks) T

for a clock period T. Each limit of a cell is a *gap* between two wires:

    (time of the second in tick k + ticks) - (time of the first in tick k) >= need.

Putting each pair of paths into a gap gives a gap between two inputs. So a module is summed up as a cell is,
by the paths to its outputs and the tightest gaps between its inputs, and is traced only once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import NamedTuple

from qiskit_sfq.hardware.sfq.cells import MERGE, NDRO, Cell
from qiskit_sfq.hardware.sfq.netlist import Instance, Module, Periods, Signal, period_of

Pin = tuple[str, str]
"""An instance's name and its input, or "" and an output of the module."""


class TimingError(ValueError):
    """A circuit cannot run at its clock."""


class Path(NamedTuple):
    source: str
    ticks: int
    delay: float
    every: int
    pins: tuple[Pin, ...] = ()


class Gap(NamedTuple):
    """``first`` and ``second`` are empty where one pulse races itself, which nothing outside can change."""

    first: str
    second: str
    ticks: int
    need: float
    where: str


class Race(NamedTuple):
    """A gap between inputs, and the pins on the way to each side of it."""

    gap: Gap
    early: tuple[Pin, ...] = ()
    late: tuple[Pin, ...] = ()


class Summary(NamedTuple):
    paths: dict[str, list[Path]]
    gaps: list[Gap]


class Timing(NamedTuple):
    """The least slack of any path and where it is, and the shortest period of each domain."""

    slack: float
    path: str
    shortest_period: dict[str, float]


def check(module: Module, periods: Periods) -> Timing:
    """Check every path. Those of different domains are taken never to meet."""
    slacks = [(math.inf, "")]
    shortest = {port.domain: 0.0 for port in module.inputs.values()}
    for gap in summary(module).gaps:
        if not gap.first:
            slacks.append((-gap.need, gap.where))
            continue
        first, second = module.inputs[gap.first], module.inputs[gap.second]
        if first.domain == second.domain:
            need = gap.need + first.time - second.time
            slacks.append((gap.ticks * period_of(first.domain, periods) - need, gap.where))
            if gap.ticks > 0:
                shortest[first.domain] = max(shortest[first.domain], need / gap.ticks)
    return Timing(*min(slacks), shortest)


@lru_cache(maxsize=4096)
def summary(module: Module) -> Summary:
    paths = trace(module, keep_pins=False)
    tightest: dict[tuple[str, str, int], Gap] = {}
    for gap, _, _ in races(module, paths):
        if gap[:3] not in tightest or gap.need > tightest[gap[:3]].need:
            tightest[gap[:3]] = gap
    return Summary({name: paths["", name] for name in module.outputs}, list(tightest.values()))


def signals_of(module: Module) -> dict[Pin, Signal]:
    """What reaches each pin."""
    signals = {(i.name, port): signal for i in module.instances for port, signal in i.inputs.items()}
    return signals | {("", name): signal for name, signal in module.outputs.items()}


def trace(module: Module, keep_pins: bool) -> dict[Pin, list[Path]]:
    """The paths to each pin. Without ``keep_pins``, only the earliest and latest of each kind."""
    signals = signals_of(module)
    steps = {
        wire: [((instance.name, step.source), step) for step in _steps(instance, port)]
        for instance in module.instances
        for port, wire in instance.outputs.items()
    }
    wires = {name: [Path(name, 0, 0.0, module.every)] for name in module.inputs}

    def to_pin(pin: Pin) -> list[Path]:
        wire, ticks = signals[pin]
        pins = (pin,) if keep_pins else ()
        return [Path(p.source, p.ticks + ticks, p.delay, p.every, p.pins + pins) for p in wires[wire]]

    causes = {wire: [signals[pin].wire for pin, _ in ways] for wire, ways in steps.items()}
    try:
        order = [wire for wire in TopologicalSorter(causes).static_order() if wire in steps]
    except CycleError as error:
        raise TimingError(f"in {module.name}, a pulse triggers itself through {error.args[1]}") from None
    for wire in order:
        found = [
            Path(p.source, p.ticks + step.ticks, p.delay + step.delay, step.every or p.every, p.pins)
            for pin, step in steps[wire]
            for p in to_pin(pin)
        ]
        wires[wire] = found if keep_pins else _extremes(found)
    return {pin: to_pin(pin) for pin in signals}


def races(module: Module, paths: dict[Pin, list[Path]]) -> Iterator[Race]:
    """Every gap of every instance, as gaps between the module's inputs."""
    for instance in module.instances:
        part = instance.part
        for gap in summary(part).gaps if isinstance(part, Module) else _cell_gaps(part, instance):
            gap = gap._replace(where=f"{instance.name}.{gap.where}")
            if not gap.first:
                yield Race(gap)
            firsts, seconds = (paths.get((instance.name, port), []) for port in gap[:2])
            for early, late in product(firsts, seconds):
                ticks = gap.ticks if instance.every or isinstance(part, Module) else early.every
                yield race(early, late, ticks, gap.need, gap.where)


def race(early: Path, late: Path, ticks: int, need: float, where: str) -> Race:
    """A gap between the ends of two paths, as one between their sources."""
    ticks += early.ticks - late.ticks
    first, second = ("", "") if early.source == late.source and not ticks else (early.source, late.source)
    return Race(Gap(first, second, ticks, need + early.delay - late.delay, where), early.pins, late.pins)


def _steps(instance: Instance, output: str) -> list[Path]:
    """The paths through an instance, from those of its inputs that are used."""
    part = instance.part
    if isinstance(part, Module):
        steps = summary(part).paths[output]
    else:
        steps = [Path(port, 0, part.delay, instance.every or 0) for port in part.triggers]
    return [step for step in steps if step.source in instance.inputs]


def _extremes(paths: list[Path]) -> list[Path]:
    kinds: dict[tuple[str, int, int], list[Path]] = {}
    for path in paths:
        kinds.setdefault((path.source, path.ticks, path.every), []).append(path)
    return list(dict.fromkeys(pick(kind) for kind in kinds.values() for pick in (min, max)))


def _cell_gaps(cell: Cell, instance: Instance) -> Iterator[Gap]:
    every = instance.every or 1
    for port in cell.data:
        yield Gap(port, "clk", every, cell.setup, f"{port} (setup)")
        yield Gap("clk", port, 0, cell.hold, f"{port} (hold)")
    # A model need not hold two pulses at once, so none may enter before the last has left.
    spacing = max(cell.spacing, cell.delay)
    for port in cell.triggers:
        yield Gap(port, port, every, spacing, f"{port} (spacing)")
    if cell in (MERGE, NDRO):
        for first, second in ("ab", "ba"):
            ticks = 0 if first == instance.first else every
            need = spacing if cell is MERGE else cell.between
            yield Gap(first, second, ticks, need, f"{second} (after {first})")
