"""The junctions and the power of the controller that plays an image."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from copy import deepcopy
from typing import Any

from qiskit_sfq._support.pages import Page, Printable, Table
from qiskit_sfq.hardware import memories
from qiskit_sfq.hardware.cells import NAMES, CellLibrary
from qiskit_sfq.hardware.sfq.player import Channel, channels_of, machine
from qiskit_sfq.hardware.sfq.timing import check
from qiskit_sfq.schedules.image import MemoryImage

FORMAT_VERSION = 2
_PLAYER_PARTS = ("memory", "decoder", "balancing")
_DECODER_BLOCKS = ("timers", "trains", "repeats")
_PARTS = (*_PLAYER_PARTS, "total", "shift_register")
_FIGURES = ("junctions", "rsfq_power", "ersfq_power")
_MAX_ROWS = 20


class ControllerCost(Printable):
    """What :func:`controller_cost` gives. Print it, show it in Jupyter, or export it.

    The parts are ``memory``, ``decoder``, ``balancing``, their ``total``, and a ``shift_register`` that holds
    every tick. Each has ``junctions``, and ``rsfq_power`` and ``ersfq_power`` in W. A tunable coupler's
    two lines are counted with the qubit whose program drives them. Cells that serve all qubits are divided
    evenly, under ``balancing``.
    """

    def __init__(self, image: MemoryImage, cells: CellLibrary, narrow_accumulator: bool) -> None:
        channels = channels_of(image)
        player = machine(channels)
        timing = check(player.top, player.periods)
        fastest = {clock: 1e12 / timing.shortest_period[clock] for clock in player.periods}
        shared = player.top.counts - _sum(channel.module.counts for channel in channels)
        own: dict[int, list[Channel]] = {}
        for channel in channels:
            own.setdefault(channel.qubit, []).append(channel)
        shares = dict(zip(own, _divided(shared, len(own))))
        self._narrow_accumulator = narrow_accumulator
        self.cells = cells
        """The library that was used."""
        self.qubits: list[dict[str, Any]] = [
            _qubit_row(raw, own.get(raw.qubit, []), shares.get(raw.qubit, Counter()), fastest, cells)
            for raw in memories.channels_of(image)
        ]
        """For each qubit: the parts, ``ticks``, the ``memory_bits`` that are loaded, ``decoder_cells``,
        ``accumulator_bits``, ``fastest_clock``, and ``depth``, the ticks by which its outputs lag a start."""
        self.chip: dict[str, Any] = {
            "image_bits": image.bits,
            **{key: sum(row[key] for row in self.qubits) for key in ("memory_bits", "ticks")},
            **{part: {f: sum(row[part][f] for row in self.qubits) for f in _FIGURES} for part in _PARTS},
            "cell_counts": _named(player.top.counts),
            "least_slack": timing.slack * 1e-12 if math.isfinite(timing.slack) else None,
            "fastest_clock": min(fastest.values(), default=None),
        }
        """The sums over the qubits, the image's own size, the netlist's ``cell_counts``, the ``least_slack``
        of any path in s, and the ``fastest_clock`` in Hz that all qubits allow. The last two are None if
        nothing is played."""

    @property
    def notes(self) -> list[str]:
        """What the figures rest on, and what they leave out."""
        library = "RSFQlib 3.0" if self.cells == CellLibrary() else "your library"
        notes = [
            f"Every cell of the netlist that save_netlist writes is counted, at the figures of {library}. "
            "That includes the clock tree and the chain that loads the memories. The player is sized for "
            "this image. ERSFQ's power is for every cell switching on every tick.",
            "Left out: the lines between cells in a layout, clock sources, the drivers of kicks and flux, "
            "readout, whatever sends the bits to load and the start pulses, and ERSFQ's own bias junctions.",
        ]
        if self.chip["fastest_clock"]:
            notes.append(
                f"The netlist meets timing with a least slack of {self.chip['least_slack'] * 1e12:.2f} ps, "
                f"and its fastest clock is {self.chip['fastest_clock'] / 1e9:.2f} GHz. That is with RSFQlib "
                "3.0's delays, and with no wire delay, jitter or spread between cells."
            )
        if self._narrow_accumulator:
            notes.append("narrow_accumulator changes nothing here: it narrows only save_verilog's player.")
        return notes

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain data in SI units."""
        data = {"cells": self.cells.to_dict(), "chip": self.chip, "qubits": self.qubits, "notes": self.notes}
        return {"format": "qiskit-sfq-cost", "version": FORMAT_VERSION, **deepcopy(data)}

    def _page(self) -> Page:
        chip, names = self.chip, [part.replace("_", " ") for part in _PARTS]
        parts = [
            [name, f"{chip[part]['junctions']:,}", *_powers(chip[part])] for name, part in zip(names, _PARTS)
        ]
        qubits = [
            [str(row["qubit"]), *(f"{row[part]['junctions']:,}" for part in _PARTS), *_powers(row["total"])]
            for row in self.qubits[:_MAX_ROWS]
        ]
        title = "Each qubit's junctions, and its player's power"
        if len(qubits) < len(self.qubits):
            title += f" (the first {len(qubits)} of {len(self.qubits)})"
        tables = [
            Table("The chip", ["part", "junctions", "RSFQ", "ERSFQ"], parts),
            Table(title, ["qubit", *names, "RSFQ", "ERSFQ"], qubits),
        ]
        heading = (
            f"The player stores {chip['memory_bits']:,} bits for an image of {chip['image_bits']:,}, "
            f"and plays {chip['ticks']:,} ticks"
        )
        return Page(heading, tables, self.notes)


def controller_cost(
    image: MemoryImage, *, cells: CellLibrary | None = None, narrow_accumulator: bool = False
) -> ControllerCost:
    """Count the player that ``image.save_netlist`` writes, and check its timing.

    Args:
        image: From ``backend.export``.
        cells: Your own cell figures. The default is RSFQlib 3.0's.
        narrow_accumulator: Changes nothing, since the netlist sizes its own accumulators.
    """
    if not isinstance(image, MemoryImage):
        raise TypeError(f"image must be a MemoryImage, from backend.export, got {type(image).__name__}")
    if not isinstance(cells, CellLibrary | None):
        raise TypeError(f"cells must be a CellLibrary, got {cells!r}")
    return ControllerCost(image, cells or CellLibrary(), narrow_accumulator)


def _qubit_row(
    raw: memories.Channel,
    channels: list[Channel],
    share: Counter[str],
    fastest: dict[str, float],
    library: CellLibrary,
) -> dict[str, Any]:
    blocks = [channel.parts for channel in channels]
    memory = _sum(block["memory"] for block in blocks)
    decoder = _sum(block[name] for block in blocks for name in _DECODER_BLOCKS)
    total = _sum(channel.module.counts for channel in channels) + share
    # A qubit that is never kicked needs no shift register either.
    is_kicked = any(memory.port.name in ("words", "literals", "pairs") for memory in raw.memories)
    raw_bits = raw.ticks * (is_kicked + len(raw.shape.flux_outputs))
    parts = memory, decoder, total - memory - decoder, total, Counter(dff=raw_bits, split=raw_bits)
    return {
        "qubit": raw.qubit,
        "clock_frequency": raw.clock_frequency,
        "fastest_clock": min((fastest[channel.clock] for channel in channels), default=None),
        "memory_bits": sum(len(channel.bits) for channel in channels),
        "ticks": raw.ticks,
        "decoder_cells": _named(decoder),
        "depth": max((channel.layout.latency for channel in channels), default=0),
        "accumulator_bits": max((channel.layout.step_bits for channel in channels), default=0),
        **{name: library.price(_named(cells), raw.clock_frequency) for name, cells in zip(_PARTS, parts)},
    }


def _divided(cells: Counter[str], ways: int) -> list[Counter[str]]:
    """Shares that differ by at most one cell of each kind."""
    return [Counter({kind: (count + k) // ways for kind, count in cells.items()}) for k in range(ways)]


def _sum(counts: Iterable[Counter[str]]) -> Counter[str]:
    return sum(counts, Counter[str]())


def _named(cells: Counter[str]) -> dict[str, int]:
    return {NAMES[kind]: count for kind, count in cells.items()}


def _powers(part: dict[str, float]) -> list[str]:
    return [f"{part[key] * 1e3:,.3f} mW" for key in ("rsfq_power", "ersfq_power")]
