"""The part of a decoder that steps through a program's lines, waits and repeats. It needs Amaranth."""

from __future__ import annotations

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from qiskit_sfq.hardware.shape import Port


class Reader:
    """The wires to one memory. A row's fields arrive in the tick in which its address is given."""

    def __init__(self, port: Port) -> None:
        self.address = Signal(port.address_bits, name=f"{port.name}_address")
        self.fields = {name: Signal(width, name=f"{port.name}_{name}") for name, width in port.fields}

    def __getitem__(self, field: str) -> Signal:
        return self.fields[field]


def sequence(m: Module, name: str, readers: dict[str, Reader], ends: Value) -> Value:
    """Step through the lines of memory ``name``. The result is 1 while a line plays, after its wait.

    ``ends`` must be 1 on the last tick of that.
    """
    lines = readers[name]
    levels = [reader for key, reader in readers.items() if key.startswith(f"{name}_repeats")]
    returned = [Signal.like(level["returns"], name=f"{name}_returned{n}") for n, level in enumerate(levels)]
    went_back = Signal(len(levels), name=f"{name}_went_back")
    finished = Signal(name=f"{name}_finished")

    wait = lines["wait"]
    for depth, level in enumerate(levels):
        wait = Mux(went_back[depth], level["wait"], wait)
    waited, plays = Signal(len(wait), name=f"{name}_waited"), Signal(name=f"{name}_plays")
    m.d.comb += plays.eq((waited == wait) & ~finished)

    at_last = [lines.address == level["last"] for level in levels]
    goes_back = [last & (count != level["returns"]) for last, count, level in zip(at_last, returned, levels)]
    with m.If(~plays):
        m.d.sync += waited.eq(waited + 1)
    with m.Elif(ends):
        m.d.sync += [waited.eq(0), went_back.eq(0), lines.address.eq(lines.address + 1)]
        m.d.sync += finished.eq((lines.address == readers[f"{name}_end"]["last"]) & ~Cat(goes_back).any())
        # The innermost repeat that has returns left takes the turn, and those around it stand still.
        inner_goes_back = Const(0)
        for depth, level in reversed(list(enumerate(levels))):
            with m.If(goes_back[depth] & ~inner_goes_back):
                m.d.sync += [lines.address.eq(level["first"]), went_back[depth].eq(1)]
                m.d.sync += returned[depth].eq(returned[depth] + 1)
                for deeper in range(depth + 1, len(levels)):
                    m.d.sync += levels[deeper].address.eq(level[f"row{deeper}"])
            with m.Elif(at_last[depth] & ~inner_goes_back):
                m.d.sync += [returned[depth].eq(0), level.address.eq(level["next"])]
            inner_goes_back = inner_goes_back | goes_back[depth]
    return plays
