"""The junctions and the power of the controller that plays an image."""

from __future__ import annotations

from collections import Counter
from copy import deepcopy
from typing import Any

from qiskit_sfq._support.pages import Page, Printable, Table
from qiskit_sfq.hardware.cells import CellLibrary
from qiskit_sfq.hardware.memories import Channel, channels_of
from qiskit_sfq.hardware.netlist import decoder_logic, memory_cells, shift_register_cells
from qiskit_sfq.schedules.image import MemoryImage

FORMAT_VERSION = 1
_PLAYER_PARTS = ("memory", "decoder", "balancing")
_PARTS = (*_PLAYER_PARTS, "total", "shift_register")
_FIGURES = ("junctions", "rsfq_power", "ersfq_power")
_MAX_ROWS = 20


class ControllerCost(Printable):
    """What :func:`controller_cost` gives. Print it, show it in Jupyter, or export it.

    The parts are ``memory``, ``decoder``, ``balancing``, their ``total``, and a ``shift_register`` that holds
    every tick. Each has ``junctions``, and ``rsfq_power`` and ``ersfq_power`` in W. A tunable coupler's
    two lines are counted with the qubit whose program drives them.
    """

    def __init__(self, image: MemoryImage, cells: CellLibrary, narrow_accumulator: bool) -> None:
        channels = channels_of(image, narrow_accumulator)
        self.cells = cells
        """The library that was used."""
        self.qubits: list[dict[str, Any]] = [_qubit_row(channel, cells) for channel in channels]
        """For each qubit: the parts, ``memory_bits``, ``ticks``, and the decoder's ``decoder_cells``,
        ``depth`` and ``accumulator_bits``."""
        self.chip: dict[str, Any] = {
            "image_bits": image.bits,
            **{key: sum(row[key] for row in self.qubits) for key in ("memory_bits", "ticks")},
            **{part: {f: sum(row[part][f] for row in self.qubits) for f in _FIGURES} for part in _PARTS},
        }
        """The sums over the qubits, and the image's own size."""

    @property
    def notes(self) -> list[str]:
        """What the figures rest on, and what they leave out."""
        library = "RSFQlib 3.0" if self.cells == CellLibrary() else "your library"
        depth = max((row["depth"] for row in self.qubits), default=0)
        return [
            f"The cells are those of {library}. A decoder is counted from its synthesized netlist, with "
            "splitters for data and clock. Balancing is the flip-flops that give its paths one depth; a "
            "designer would need fewer. A memory is counted from its size, with its read logic.",
            "Left out: wiring, clock sources, drivers, the circuits that load the memories, the balancing of "
            "their read logic, and ERSFQ's own bias junctions.",
            f"Nothing here shows that the player meets timing. Its logic is up to {depth} gates deep, and "
            "an SFQ gate takes a tick, so it would need a new, pipelined design to run at full speed.",
        ]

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
    """Count the player that ``image.save_verilog`` writes. Each kind of decoder takes some seconds.

    Args:
        image: From ``backend.export``.
        cells: Your own cell figures. The default is RSFQlib 3.0's.
        narrow_accumulator: As for ``save_verilog``.
    """
    if not isinstance(image, MemoryImage):
        raise TypeError(f"image must be a MemoryImage, from backend.export, got {type(image).__name__}")
    if not isinstance(cells, CellLibrary | None):
        raise TypeError(f"cells must be a CellLibrary, got {cells!r}")
    return ControllerCost(image, cells or CellLibrary(), narrow_accumulator)


def _qubit_row(channel: Channel, library: CellLibrary) -> dict[str, Any]:
    logic = decoder_logic(channel.shape)
    memory = sum((memory_cells(len(m.rows), m.width) for m in channel.memories), Counter[str]())
    player = memory, logic.cells, logic.balancing
    # A qubit that is never kicked needs no shift register either.
    is_kicked = any(memory.port.name in ("words", "literals", "pairs") for memory in channel.memories)
    lines = is_kicked + len(channel.shape.flux_outputs)
    parts = *player, sum(player, Counter[str]()), shift_register_cells(channel.ticks * lines)
    return {
        "qubit": channel.qubit,
        "clock_frequency": channel.clock_frequency,
        "memory_bits": sum(memory.bits for memory in channel.memories),
        "ticks": channel.ticks,
        "decoder_cells": dict(logic.cells),
        "depth": logic.depth,
        "accumulator_bits": next((m.width for m in channel.memories if m.port.name == "rule"), 0),
        **{name: library.price(cells, channel.clock_frequency) for name, cells in zip(_PARTS, parts)},
    }


def _powers(part: dict[str, float]) -> list[str]:
    return [f"{part[key] * 1e3:,.3f} mW" for key in ("rsfq_power", "ersfq_power")]
