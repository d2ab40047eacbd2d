"""All that a decoder's logic depends on: the widths of its memories, and the form of its words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

STEPS = ("up", "down")


class Port(NamedTuple):
    """How a memory is read."""

    name: str
    address_bits: int
    fields: tuple[tuple[str, int], ...]
    """The name and width of each part of a row, the most significant first."""


class Cycle(NamedTuple):
    """One cycle of a ramp. Its digit picks a row of the patterns, counting from ``first_row``."""

    digit_bits: int
    first_row: int


class Shape(NamedTuple):
    """It holds no pattern, word, time or frequency: those are all in the memories."""

    ports: tuple[Port, ...]
    families: tuple[tuple[Cycle, ...], ...]
    clock_multiple: int | None
    """None on a shared clock."""

    @property
    def flux_lines(self) -> int:
        """How many tunable couplers it drives."""
        return sum(field.startswith("line") for port in self.ports for field, _ in port.fields)

    @property
    def flux_outputs(self) -> list[str]:
        return [f"{way}{line}" for line in range(self.flux_lines) for way in STEPS]


def widened(shapes: Sequence[Shape]) -> list[Shape]:
    """Give shapes that differ only in widths the widest of each, so that a chip has few kinds of decoder."""
    alike = defaultdict(list)
    for shape in shapes:
        alike[_without_widths(shape)].append(shape.ports)
    widest = {kind: tuple(map(_widest, zip(*ports))) for kind, ports in alike.items()}
    return [shape._replace(ports=widest[_without_widths(shape)]) for shape in shapes]


def _without_widths(shape: Shape) -> Shape:
    ports = (Port(name, 0, tuple((field, 0) for field, _ in fields)) for name, _, fields in shape.ports)
    return shape._replace(ports=tuple(ports))


def _widest(ports: Sequence[Port]) -> Port:
    fields = tuple(map(max, zip(*(port.fields for port in ports))))
    return Port(ports[0].name, max(port.address_bits for port in ports), fields)
