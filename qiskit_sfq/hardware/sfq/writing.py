"""A netlist and the models of its cells, as Verilog."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit_sfq.hardware.sfq.cells import CELLS, Cell
from qiskit_sfq.hardware.sfq.netlist import Module

TIMESCALE = "`timescale 1ps/1fs"
# What a pulse on each data input stores, when a trigger gives a pulse, and what the trigger leaves stored.
_BEHAVIOUR = {
    "dff": ({"a": "1"}, "state", "0"),
    "ndro": ({"a": "1", "b": "0"}, "state", "state"),
    "and2": ({"a": "state | 1", "b": "state | 2"}, "state == 3", "0"),
    "or2": ({"a": "1", "b": "1"}, "state", "0"),
    "xor": ({"a": "state == 2 ? 0 : 1", "b": "state == 1 ? 0 : 2"}, "state", "0"),
    "not": ({"a": "1"}, "!state", "0"),
}


def module_names(top: Module) -> dict[Module, str]:
    """A different name for each module under ``top``, which keeps its own."""
    names: dict[Module, str] = {}
    taken = {"testbench", *(cell.name for cell in CELLS.values())}
    waiting = [top]
    while waiting:
        module = waiting.pop()
        if module not in names:
            name = module.name if module.name.startswith("sfq_") else f"sfq_{module.name}"
            names[module] = f"{name}_m{len(names)}" if name in taken else name
            taken.add(names[module])
            waiting += [i.part for i in module.instances if isinstance(i.part, Module)]
    return names


def netlist_lines(top: Module) -> Iterator[str]:
    """The lines of netlist.v."""
    yield "// Wires and instances alone. A pulse is either edge of a wire."
    yield TIMESCALE
    names = module_names(top)
    for module, name in names.items():
        ports = [f"input {port}" for port in module.inputs] + [f"output {port}" for port in module.outputs]
        renamed = {signal.wire: port for port, signal in module.outputs.items()}
        yield f"\nmodule {name} ({', '.join(ports)});"
        for instance in module.instances:
            yield from (f"  wire {wire};" for wire in instance.outputs.values() if wire not in renamed)
        for instance in module.instances:
            part = instance.part
            # An unused input gets a wire that nothing drives.
            unused = {port: f"{instance.name}_{port}" for port in part.inputs if port not in instance.inputs}
            yield from (f"  wire {wire};" for wire in unused.values())
            wires = {port: signal.wire for port, signal in instance.inputs.items()} | unused
            wires |= instance.outputs
            pins = ", ".join(f".{port}({renamed.get(wire, wire)})" for port, wire in wires.items())
            yield f"  {names[part] if isinstance(part, Module) else part.name} {instance.name} ({pins});"
        yield "endmodule"


def model_lines() -> Iterator[str]:
    """The lines of cells.v."""
    yield "// Models of the nine cells, which stop at a timing violation. A pulse is either edge of a wire."
    yield "// The figures are those of RSFQlib 3.0 (Schindler and Hall, Stellenbosch University)."
    yield TIMESCALE
    for kind, cell in CELLS.items():
        stores, fires, leaves = _BEHAVIOUR.get(kind, ({}, "1", "state"))
        ports = [f"input {port}" for port in cell.inputs] + [f"output reg {q} = 0" for q in cell.outputs]
        yield f"\nmodule {cell.name} ({', '.join(ports)});"
        yield "  reg [1:0] state = 0;\n  reg level = 0;"
        yield "  realtime now, " + ", ".join(f"last_{port} = -100" for port in cell.inputs) + ";"
        if kind == "xor":
            yield "  reg repeated = 0;"
        for port in cell.inputs:
            yield f"  always @({port}) begin\n    now = $realtime;\n    if (now > 0) begin"
            yield from _checks(kind, cell, port)
            yield f"      last_{port} = now;"
            if port in stores:
                yield f"      state = {stores[port]};"
            else:
                pulses = " ".join(f"{q} <= #{cell.delay} level;" for q in cell.outputs)
                yield f"      if ({fires}) begin level = !level; {pulses} end"
                yield from [f"      state = {leaves};"] if leaves != "state" else []
            yield "    end\n  end"
        yield "endmodule"


def _checks(kind: str, cell: Cell, port: str) -> Iterator[str]:
    """The least time from each input's last pulse to one on ``port``."""
    if port in cell.data:
        limits = {"clk": cell.hold}
    else:
        limits = dict.fromkeys(cell.data, cell.setup) | ({port: cell.spacing} if cell.spacing else {})
    other = {"a": "b", "b": "a"}.get(port)
    if other and cell.between:
        limits[other] = cell.between
    for earlier, limit in limits.items():
        only = "repeated && " if kind == "xor" and earlier == other else ""
        message = f"FAILED: timing violation in %m at %0.1f ps: {port} is within {limit} ps of {earlier}"
        yield f'      if ({only}now - last_{earlier} <= {limit}) $fatal(1, "{message}", now);'
    if kind == "xor":
        yield f"      repeated = {f'repeated || last_{port} > last_clk' if other else 0};"
