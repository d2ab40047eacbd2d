"""The player as Verilog. Amaranth writes the decoders; this file wires them to memories."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit_sfq._support.authorship import signed
from qiskit_sfq._support.extras import require
from qiskit_sfq._support.files import PathLike, check_folder
from qiskit_sfq.hardware.bench import OUTPUTS, bench_lines, flux_outputs
from qiskit_sfq.hardware.memories import Channel, channels_of
from qiskit_sfq.hardware.shape import STEPS, Shape
from qiskit_sfq.hardware.widths import with_explicit_widths
from qiskit_sfq.schedules.readmemb import write_set

if TYPE_CHECKING:
    from qiskit_sfq.schedules.image import MemoryImage

FORMAT_VERSION = 1
FILES = ("player.v", "decoders.v", "testbench.v", "q[0-9]*_*.rom")
_MEMORY = """\
// A memory that is read within the tick. An address beyond its rows gives 0.
module sfq_memory #(parameter FILE = "", ROWS = 1, WIDTH = 1, ADDRESS_BITS = 1) (
  input [ADDRESS_BITS-1:0] address,
  output [WIDTH-1:0] row
);
  localparam INDEX_BITS = ROWS > 1 ? $clog2(ROWS) : 1;
  reg [WIDTH-1:0] rows [0:ROWS-1];
  generate if (FILE != "") initial $readmemb(FILE, rows); endgenerate
  assign row = {1'b0, address} < ROWS[ADDRESS_BITS:0] ? rows[address[INDEX_BITS-1:0]] : {WIDTH{1'b0}};
`ifndef SYNTHESIS
  integer file;
  initial if (FILE != "") begin
    file = $fopen(FILE, "r");
    if (file == 0) $fatal(1, "FAILED: cannot read %0s; run in the folder that holds it", FILE);
    $fclose(file);
  end
`endif
endmodule
"""


def write_verilog(image: MemoryImage, folder: PathLike, narrow_accumulator: bool) -> list[Path]:
    """Write the player, its memories and its test bench."""
    require("amaranth", "hardware", "Writing Verilog")
    check_folder(folder, FILES)
    channels = channels_of(image, narrow_accumulator)
    shapes = dict.fromkeys(channel.shape for channel in channels)
    decoders = {shape: f"sfq_decoder_{number}" for number, shape in enumerate(shapes)}
    has_memories = any(memory.bits for channel in channels for memory in channel.memories)
    texts = {
        "player.v": "\n".join(
            [*_player(channels, decoders, flux_outputs(image)), "", _MEMORY if has_memories else ""]
        ),
        "decoders.v": "\n".join(_decoder(shape, name) for shape, name in decoders.items()),
        "testbench.v": "\n".join([*bench_lines(image, channels, dict.fromkeys(map(_clock, channels))), ""]),
    }
    header = f"// qiskit-sfq-player version {FORMAT_VERSION}\n"
    texts = {name: signed(header, text) for name, text in texts.items()}
    for channel in channels:
        for memory in (memory for memory in channel.memories if memory.bits):
            layout = " ".join(f"{name}[{width}]" for name, width in memory.port.fields)
            texts[f"q{channel.qubit}_{memory.port.name}.rom"] = "\n".join(
                [f"{header}// {layout}", *memory.lines(), ""]
            )
    return write_set(folder, texts, ("q[0-9]*_*.rom", "netlist.v"))


@lru_cache(maxsize=32)
def _decoder(shape: Shape, name: str) -> str:
    from amaranth.back import verilog

    from qiskit_sfq.hardware.decoder import Decoder

    decoder = Decoder(shape)
    return with_explicit_widths(verilog.convert(decoder, name=name, ports=decoder.ports, emit_src=False))


def _clock(channel: Channel) -> str:
    """Each locked qubit has a clock of its own."""
    return f"q{channel.qubit}_clk" if channel.shape.clock_multiple else "clk"


def _player(channels: list[Channel], decoders: dict[Shape, str], steps: list[str]) -> Iterator[str]:
    yield "// rst takes the player to tick 0 on the next rising edge. Each later edge begins another tick."
    ports = [f"input {clock}" for clock in dict.fromkeys(map(_clock, channels))] + ["input rst"]
    ports += [f"output q{channel.qubit}_{name}" for channel in channels for name in OUTPUTS]
    ports += [f"output {name}" for name in steps]
    drivers: dict[str, list[str]] = {name: [] for name in steps}
    yield "module sfq_player (\n  " + ",\n  ".join(ports) + "\n);"
    for channel in channels:
        yield from _channel(channel, decoders[channel.shape])
        names = (f"{coupler}_{way}" for coupler in channel.flux_lines for way in STEPS)
        for name, output in zip(names, channel.shape.flux_outputs):
            drivers[name].append(f"q{channel.qubit}_{output}")
    for name, wires in drivers.items():
        yield f"  assign {name} = " + (" | ".join(wires) or "1'b0") + ";"
    yield "endmodule"


def _channel(channel: Channel, decoder: str) -> Iterator[str]:
    """One qubit's memories and decoder. The decoder's ports may be wider, and are padded with zeros."""
    qubit = f"q{channel.qubit}"
    wires = {name: f"{qubit}_{name}" for name in (*OUTPUTS, *channel.shape.flux_outputs)}
    if {"program", "strobes"} & {port.name for port in channel.shape.ports}:
        wires |= {"clk": _clock(channel), "rst": "rst"}
    yield f"\n  // Qubit {channel.qubit}, clocked at {channel.clock_frequency!r} Hz"
    yield from (f"  wire {wires[name]};" for name in channel.shape.flux_outputs)
    for memory, port in zip(channel.memories, channel.shape.ports):
        name, address = f"{qubit}_{port.name}", "1'b0"
        if port.address_bits:
            address = wires[f"{port.name}_address"] = f"{name}_address"
            yield f"  wire [{port.address_bits - 1}:0] {address};"
        if top := memory.width:
            sizes = f'"{name}.rom", {len(memory.rows)}, {top}, {max(port.address_bits, 1)}'
            yield f"  wire [{top - 1}:0] {name}_row;"
            yield f"  sfq_memory #({sizes}) {name} ({address}, {name}_row);"
        for (field, width), (_, padded) in zip(memory.port.fields, port.fields):
            parts = [f"{padded - width}'b0"] if padded > width else []
            parts += [f"{name}_row[{top - 1}:{top - width}]"] if width else []
            top -= width
            if parts:
                wires[f"{port.name}_{field}"] = parts[0] if len(parts) == 1 else f"{{{', '.join(parts)}}}"
    connections = ",\n    ".join(f".{port}({wire})" for port, wire in wires.items())
    yield f"  {decoder} {qubit} (\n    {connections}\n  );"
