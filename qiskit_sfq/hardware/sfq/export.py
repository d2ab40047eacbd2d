"""An image's player as three files: the netlist, the models of its cells, and a test bench."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit_sfq._support.authorship import signed
from qiskit_sfq._support.files import PathLike
from qiskit_sfq.hardware.bench import recording
from qiskit_sfq.hardware.memories import channels_of
from qiskit_sfq.hardware.sfq.netlist import Machine
from qiskit_sfq.hardware.sfq.stimulus import pulsed, stimulus_lines
from qiskit_sfq.hardware.sfq.writing import model_lines, netlist_lines
from qiskit_sfq.schedules.readmemb import write_set

if TYPE_CHECKING:
    from qiskit_sfq.schedules.image import MemoryImage

FORMAT_VERSION = 1


def write_netlist(image: MemoryImage, machine: Machine, folder: PathLike) -> list[Path]:
    header = f"// qiskit-sfq-netlist version {FORMAT_VERSION}\n"
    files = {
        "netlist.v": netlist_lines(machine.top),
        "cells.v": model_lines(),
        "testbench.v": bench_lines(image, machine),
    }
    texts = {name: signed(header, "\n".join([*lines, ""])) for name, lines in files.items()}
    # The files of save_verilog have modules of the same names.
    return write_set(folder, texts, ("player.v", "decoders.v"))


def bench_lines(image: MemoryImage, machine: Machine) -> Iterator[str]:
    """The lines of testbench.v. Each output lags the clock by its own time, so all are noted first."""
    record = recording(image, channels_of(image))
    yield "// Run `iverilog *.v && vvp a.out` here. It loads the memories, runs the clock, writes qN.played"
    yield "// and qN.strobes for each qubit N, and fails if they are not the image's."
    yield from stimulus_lines(machine, record.last + 1)
    yield from record.declarations
    for name in record.outputs:
        yield f"  assign {name} = {pulsed(name) if name in machine.top.outputs else 0};"
    yield "  initial begin\n    wait (done);"
    yield from record.opening
    yield f"    for (tick = 0; tick <= 64'd{record.last}; tick = tick + 1) begin\n    #1;"
    yield from record.each_tick
    yield "    end\n    #1;"
    yield from record.closing
    yield "  end\nendmodule"
