"""A test bench that plays the image, records each output, and fails unless it is the image's.

An output's ticks are read as one binary number, the first tick highest. Its remainder by a large prime is
its *signature*. The expected ones come from the image's bitstreams, events and fluxes, not from the
memories.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq.hardware.memories import STROBES, Channel, coupler_name
from qiskit_sfq.hardware.shape import STEPS
from qiskit_sfq.schedules.image import MemoryImage

OUTPUTS = ("kick", *STROBES)
# The signatures need the bitstreams written out, at a byte to a tick.
MAX_CHECKED_TICKS = 2**27
_PRIME = 2**63 - 25
_OPENING = """\
// Run `iverilog *.v && vvp a.out` here. It writes qN.played and qN.strobes for each qubit N,
// and fails if they are not the image's. Without --timing, Verilator needs a clock from outside.
`ifdef VERILATOR
`ifndef VERILATOR_TIMING
`define SFQ_OUTSIDE_CLOCK
`endif
`endif
`ifdef SFQ_OUTSIDE_CLOCK
module testbench (input clk);
`else
module testbench;
  reg clk = 0;
  always #1 clk <= ~clk;
`endif
  reg rst = 1;
  reg [63:0] tick = 0;"""


def flux_outputs(image: MemoryImage) -> list[str]:
    """The player's two outputs for each tunable coupler."""
    return [f"{coupler_name(*pair)}_{way}" for pair in image.flux_lines for way in STEPS]


class Recording(NamedTuple):
    """The statements that record and check the wires ``outputs`` in each ``tick`` from 0 to ``last``."""

    outputs: list[str]
    last: int
    declarations: list[str]
    opening: list[str]
    each_tick: list[str]
    closing: list[str]


def recording(image: MemoryImage, channels: list[Channel]) -> Recording:
    qubits = [f"q{channel.qubit}" for channel in channels]
    outputs = [f"{qubit}_{name}" for qubit in qubits for name in OUTPUTS] + flux_outputs(image)
    couplers = [coupler_name(*pair) for pair in image.flux_lines]
    files = [(qubit, kind) for qubit in qubits for kind in ("played", "strobes")]
    files += [(coupler, "steps") for coupler in couplers]
    # A measurement that takes no time may begin just after the last tick.
    last = max((channel.ticks for channel in channels), default=0)
    declarations = [f"  wire {name};\n  reg [63:0] {name}_signature = 0;" for name in outputs]
    declarations += [f"  integer {qubit}_{kind};" for qubit, kind in files]
    opening = [f'    {qubit}_{kind} = $fopen("{qubit}.{kind}", "w");' for qubit, kind in files]
    closing = [*(f"    $fclose({qubit}_{kind});" for qubit, kind in files), *_verdict(image, channels, last)]
    each_tick = list(_tick(channels, couplers, outputs))
    return Recording(outputs, last, declarations, opening, each_tick, [*closing, "    $finish;"])


def bench_lines(image: MemoryImage, channels: list[Channel], clocks: Iterable[str]) -> Iterator[str]:
    """The lines of testbench.v, for a player with these clock inputs."""
    record = recording(image, channels)
    yield _OPENING
    yield from record.declarations
    wires = [f".{clock}(clk)" for clock in clocks] + [f".{name}({name})" for name in ("rst", *record.outputs)]
    yield "  sfq_player player (\n    " + ",\n    ".join(wires) + "\n  );"
    yield "  always @(posedge clk) if (rst) begin\n    rst <= 0;"
    yield from record.opening
    yield f"  end else if (tick < 64'd{record.last + 1}) begin\n    tick <= tick + 1;"
    yield from record.each_tick
    yield "  end else begin"
    yield from record.closing
    yield "  end\nendmodule"


def _tick(channels: list[Channel], couplers: list[str], outputs: list[str]) -> Iterator[str]:
    for channel in channels:
        qubit = f"q{channel.qubit}"
        if channel.ticks:
            yield f'    if (tick < 64\'d{channel.ticks}) $fwrite({qubit}_played, "%b", {qubit}_kick);'
        for name in STROBES:
            yield f'    if ({qubit}_{name}) $fdisplay({qubit}_strobes, "%0d {name}", tick);'
    for coupler in couplers:
        yield from (
            f'    if ({coupler}_{way}) $fdisplay({coupler}_steps, "%0d {way}", tick);' for way in STEPS
        )
    for name in outputs:
        yield f"    {name}_signature <= {{{name}_signature[62:0], {name}}} % 64'd{_PRIME};"


def _verdict(image: MemoryImage, channels: list[Channel], last: int) -> Iterator[str]:
    if sum(channel.ticks for channel in channels) + last * len(image.flux_lines) > MAX_CHECKED_TICKS:
        excuse = f"the image has more than {MAX_CHECKED_TICKS:,} ticks"
        checks.warn(f"{excuse}, so its test bench records them but cannot check them")
        yield f'    $fatal(1, "NOT CHECKED: {excuse}");'
        return
    for name, signature in _signatures(image, last).items():
        yield f"    if ({name}_signature !== 64'd{signature})"
        yield f'      $fatal(1, "FAILED: the ticks of {name} differ from those of the image");'
    yield '    $display("PASSED: every kick, strobe and flux step is that of the image");'


def _signatures(image: MemoryImage, last: int) -> dict[str, int]:
    """Each output's signature over ticks 0 to ``last``."""
    clocks = {memory.qubit: memory.clock for memory in image.qubits}
    strobes = defaultdict(set)
    for name, qubits, start in image.events:
        strobes[qubits[0], name].add(clocks[qubits[0]].ticks(start))
    signatures = {}
    for qubit, ticks in image.bitstreams().items():
        signatures[f"q{qubit}_kick"] = int(ticks.ljust(last + 1, "0"), 2) % _PRIME
        for name in STROBES:
            terms = (pow(2, last - tick, _PRIME) for tick in strobes[qubit, name])
            signatures[f"q{qubit}_{name}"] = sum(terms) % _PRIME
    for pair, levels in image._flux_lines(in_steps=True).items():
        steps = np.diff(levels, prepend=0, append=0)
        for way, sign in zip(STEPS, (1, -1)):
            terms = (pow(2, last - tick, _PRIME) for tick in np.flatnonzero(steps == sign).tolist())
            signatures[f"{coupler_name(*pair)}_{way}"] = sum(terms) % _PRIME
    return signatures
