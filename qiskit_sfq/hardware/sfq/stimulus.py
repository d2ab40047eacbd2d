"""The part of a test bench that drives a machine, and notes the tick of each pulse that comes out."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit_sfq.hardware.sfq.netlist import LOAD, LOAD_PERIOD, Machine, period_of
from qiskit_sfq.hardware.sfq.timing import summary
from qiskit_sfq.hardware.sfq.writing import TIMESCALE, module_names

# The clocks run on for a while, to show that nothing follows the last tick.
_EXTRA_TICKS = 32
# Time for a cell to start up, and for the last pulse to reach the cells that lead to no output.
_PAUSE = 100_000.0
_BITS_TO_A_LINE = 64


def pulsed(output: str) -> str:
    """Verilog for whether an output pulsed in the tick ``tick``."""
    return f"{output}_ticks[tick / 64][tick % 64] === 1'b1"


def stimulus_lines(machine: Machine, ticks: int, strict: bool = True) -> Iterator[str]:
    """The opening of the module ``testbench``, which sets ``done`` after ``ticks`` ticks of every output.

    If ``strict``, a pulse in any other tick is a failure.
    """
    top = machine.top
    loads = [len(bits) for name, bits in machine.pulses.items() if top.inputs[name].domain == LOAD]
    paths = summary(top).paths
    longest = max((path.delay for ways in paths.values() for path in ways), default=0.0)
    wait = _PAUSE + longest + max(port.time for port in top.inputs.values())
    starts = {port.domain: 2 * wait + max(loads, default=0) * LOAD_PERIOD for port in top.inputs.values()}
    starts[LOAD] = _PAUSE
    length = ticks + max(machine.latency.values(), default=0) + _EXTRA_TICKS
    yield f"{TIMESCALE}\nmodule testbench;\n  reg done = 0;\n  reg [63:0] tick;"
    yield from (f"  reg {name}_in = 0;" for name in top.inputs)
    yield from (f"  wire {name}_out;" for name in top.outputs)
    pins = [f".{name}({name}_in)" for name in top.inputs] + [f".{name}({name}_out)" for name in top.outputs]
    yield f"  {module_names(top)[top]} player (\n    " + ",\n    ".join(pins) + "\n  );"

    end = max(starts.values())
    for name, (domain, time) in top.inputs.items():
        period = period_of(domain, machine.periods)
        if name in machine.pulses:
            yield from _pattern(name, machine.pulses[name], starts[domain] + time, period)
        elif name == domain != LOAD:
            yield from _clock(name, length, starts[domain] + time, period)
            end = max(end, starts[domain] + length * period)

    for name, ways in paths.items():
        yield f"  reg [63:0] {name}_ticks [0:{ticks // 64}];"
        if ways := [path for path in ways if top.inputs[path.source].domain != LOAD] or ways:
            domain = top.inputs[ways[0].source].domain
            period = period_of(domain, machine.periods)
            times = [top.inputs[path.source].time + path.delay - path.ticks * period for path in ways]
            zero = starts[domain] + (min(times) + max(times)) / 2 + machine.latency.get(name, 0) * period
            yield from _recorder(name, ticks, zero, period, strict)
    yield f"  initial #{end + wait:.3f} done = 1;"


def _clock(name: str, ticks: int, start: float, period: float) -> Iterator[str]:
    # Each edge is timed from the start, so that rounding does not pile up.
    yield f"  reg [63:0] {name}_tick;"
    yield f"  initial for ({name}_tick = 0; {name}_tick < {ticks}; {name}_tick = {name}_tick + 1)"
    yield f"    #({start:.3f} + {name}_tick * {period!r} - $realtime) {name}_in = !{name}_in;"


def _pattern(name: str, bits: str, start: float, period: float) -> Iterator[str]:
    yield f"""\
  task {name}_send(input [63:0] first, input [0:{_BITS_TO_A_LINE - 1}] bits);
    integer n;
    for (n = 0; n < {_BITS_TO_A_LINE}; n = n + 1)
      if (bits[n]) #({start:.3f} + (first + n) * {period!r} - $realtime) {name}_in = !{name}_in;
  endtask
  initial begin"""
    for first in range(0, len(bits), _BITS_TO_A_LINE):
        line = bits[first : first + _BITS_TO_A_LINE].ljust(_BITS_TO_A_LINE, "0")
        if "1" in line:
            yield f"    {name}_send({first}, {_BITS_TO_A_LINE}'b{line});"
    yield "  end"


def _recorder(name: str, ticks: int, zero: float, period: float, strict: bool) -> Iterator[str]:
    stray = f'$fatal(1, "FAILED: a stray pulse on {name} in tick %0d", {name}_tick)' if strict else ""
    seen = f"{name}_ticks[{name}_tick / 64][{name}_tick % 64]"
    yield f"""\
  reg signed [63:0] {name}_tick;
  always @({name}_out) if ($realtime > 0) begin
    {name}_tick = ($realtime - {zero:.3f}) / {period!r};
    if ({name}_out === 1'bx) $fatal(1, "FAILED: {name} is unknown, as after a timing violation");
    if ({name}_tick < 0 || {name}_tick >= {ticks} || {seen} === 1'b1) {stray};
    else {seen} = 1;
  end"""
