"""One qubit's decoder, described once for the simulator, the Verilog and the count. It needs Amaranth."""

from __future__ import annotations

from typing import Any

from amaranth.hdl import Const, Elaboratable, Module, Signal

from qiskit_sfq.hardware.entries import play_literal, play_pair, play_staircase, play_word
from qiskit_sfq.hardware.memories import ENTRY_MEMORIES, STROBES
from qiskit_sfq.hardware.sequencer import Reader, sequence
from qiskit_sfq.hardware.shape import Shape

_PLAYERS = dict(zip(ENTRY_MEMORIES, (play_word, play_literal, play_pair, play_staircase)))


class Decoder(Elaboratable):
    """It reads a qubit's memories. From tick 0, each clock edge moves its outputs on by one tick."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.readers = {port.name: Reader(port) for port in shape.ports}
        self.outputs = {name: Signal(name=name) for name in ("kick", *STROBES, *shape.flux_outputs)}

    @property
    def ports(self) -> list[Signal]:
        wires = [
            wire for reader in self.readers.values() for wire in (reader.address, *reader.fields.values())
        ]
        return [wire for wire in (*self.outputs.values(), *wires) if len(wire)]

    def elaborate(self, platform: Any) -> Module:
        m, readers = Module(), self.readers
        # An output that nothing else drives would otherwise be taken for an input.
        m.d.comb += [output.eq(0) for output in self.outputs.values()]
        if "program" in readers:
            self._add_gates(m)
        if "strobes" in readers:
            is_due = sequence(m, "strobes", readers, Const(1))
            m.d.comb += [self.outputs[name].eq(is_due & readers["strobes"][name]) for name in STROBES]
        return m

    def _add_gates(self, m: Module) -> None:
        line, kinds = self.readers["program"], [name for name in ENTRY_MEMORIES if name in self.readers]
        count = Signal(max(len(self.readers[name]["last"]) for name in kinds))
        ends, counts = Signal(), Signal()
        plays = sequence(m, "program", self.readers, ends)
        for kind, name in enumerate(kinds):
            m.d.comb += self.readers[name].address.eq(line["entry"])
            is_mine = plays & (line["kind"] == kind)
            output = _PLAYERS[name](m, self.shape, self.readers, is_mine, count)
            m.d.comb += [self.outputs[o].eq(step) for o, step in zip(self.shape.flux_outputs, output.steps)]
            with m.If(is_mine):
                m.d.comb += [self.outputs["kick"].eq(output.kick), ends.eq(output.ends)]
                m.d.comb += counts.eq(output.counts)
        with m.If(ends):
            m.d.sync += count.eq(0)
        with m.Elif(counts):
            m.d.sync += count.eq(count + 1)
