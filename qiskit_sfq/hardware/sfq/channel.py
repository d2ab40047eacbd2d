"""A channel: a tape, three timers that take turns, and a train. :mod:`layout` says what the tape holds.

::

    data -> constants -> tape ... -> [header] -+-> [gate] -> delay -> [merge] -> line
                           ^- repeats ---------+     ^                   ^
                                               read  |                   |
        +-> skip timer: shifts the header out        |                 train
        +-> gap timer -> length timer: shifts the literal out -+
        +-------------- read the next header ------------------+
"""

from __future__ import annotations

from functools import lru_cache
from itertools import islice

from qiskit_sfq.hardware.sfq import blocks
from qiskit_sfq.hardware.sfq.block import Block
from qiskit_sfq.hardware.sfq.blocks import delayed, merged
from qiskit_sfq.hardware.sfq.layout import FIRST_STEP, Layout
from qiskit_sfq.hardware.sfq.netlist import LOAD, Module, Signal

# The ticks that a field of the header takes to reach a gate on the tape's output.
_TO_GATE = 2


@lru_cache(maxsize=256)
def channel(layout: Layout) -> Module:
    """After loading, pulse ``prime`` twice if it has repeats, and then ``start``. Outputs are ``lineK``."""
    return _Channel(layout).block.settle(layout.period)


class _Channel:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.block = layout, (block := Block("channel"))
        self.clk, self.load = block.input("clk"), block.input("load", LOAD)
        self.read, self.behind_header, self.header_shift = block.wire(), block.wire(), block.wire()
        header = blocks.header(layout.header_bits(), layout.period)
        bits = block.add(header, a=self.behind_header, shift=self.header_shift, read=self.read)
        self.head = bits.pop("q")
        places = iter(bits.values())
        self.fields = {name: list(islice(places, width)) for name, width in layout.fields.items()}
        self.starts = [bit.later(layout.lag) for bit in self.fields["train"]]

        shift, gap_done = self._timers()
        train, data = self._train(gap_done, block.input("data", LOAD))
        self._tape(shift, data)
        self._lines(gap_done, train)

    def _timer(self, start: Signal, value: list[Signal | None]) -> dict[str, Signal]:
        bits = {f"bit{place}": bit for place, bit in enumerate(value)}
        return self.block.add(blocks.timer(len(value), self.layout.period), clk=self.clk, start=start, **bits)

    def _timers(self) -> tuple[Signal, Signal]:
        """The pulses that shift the tape, and the one that ends a gap."""
        block, layout = self.block, self.layout
        launch = self.read.later(layout.lag)
        start = block.cell("merge", launch, block.input("start"))
        gap = self._timer(start, [bit.later(layout.lag) for bit in self.fields["gap"]])
        length = self._timer(gap["done"], [bit.later(layout.lag) for bit in self.fields["length"]])
        block.drive(self.read, length["done"])

        # Each bit of the skip's count is sent for both kinds of header, for one of them, or never.
        senders = {(1, 1): launch}
        if layout.steps:
            senders[0, 1] = merged(block, self.starts)
            senders[1, 0] = block.cell("not", senders[0, 1].later(-1), launch)
        short, long = (2**layout.skip_bits - layout.header_bits(has_train) for has_train in (False, True))
        value = [senders.get((short >> place & 1, long >> place & 1)) for place in range(layout.skip_bits)]
        shift = block.cell("merge", self._timer(start, value)["run"], length["run"])
        # The timers start empty, and the tape must stay still while they first run down.
        shift = block.cell("ndro", self.read, None, shift)
        # The two timers' pulses come at different times in a tick, for which the tape has no slack.
        return block.cell("dff", shift.later(-1), self.clk), gap["done"]

    def _train(self, gap_done: Signal, data: Signal) -> tuple[Signal | None, Signal]:
        """The train's kicks, and the load chain after its steps."""
        block, layout, clk = self.block, self.layout, self.clk
        if not layout.trains:
            return None, data
        starts = {f"go{k}": delayed(block, go, clk, layout.train_delay) for k, go in enumerate(self.starts)}
        stop = delayed(block, gap_done, clk, layout.lag + layout.train_delay)
        if layout.ring:
            ring = blocks.ring_train(layout.ring, layout.period)
            return block.add(ring, clk=clk, stop=stop, **starts)["kick"], data
        # The phases pass behind the header as soon as the tape moves.
        wait = layout.train_delay + 2 * (layout.step_bits - layout.phase_bits) - layout.lag
        phases = delayed(block, self.behind_header.later(layout.lag - 1), clk, wait)
        window, stop = (
            blocks.window_train(layout.steps, layout.step_bits, layout.phase_bits, layout.period),
            delayed(block, stop, clk, FIRST_STEP),
        )
        outputs = block.add(window, clk=clk, stop=stop, phases=phases, load=self.load, a=data, **starts)
        return outputs["kick"], outputs["q"]

    def _counts(self, data: Signal) -> tuple[list[dict[str, Signal]], Signal]:
        """Each repeat's ``again`` and ``onward``, and the load chain after their counts."""
        block, layout, counts = self.block, self.layout, []
        prime = block.input("prime") if layout.repeats else None
        for number in reversed(range(len(layout.repeats))):
            fields = ["marks", "exits"] if layout.has_exits else ["marks"]
            marks = [block.cell("merge", self.fields[f][number].later(layout.lag - 1), prime) for f in fields]
            ports = {"mark": marks[0], "leave": marks[-1], "clk": self.clk, "load": self.load, "a": data}
            count = blocks.repeat(layout.return_bits, layout.period)
            counts.append(block.add(count, **ports))
            data = counts[-1]["q"]
        return counts[::-1], data

    def _tape(self, shift: Signal, data: Signal) -> None:
        """A repeat of n bits sends the tape's output back into its last n cells, and halts all the others."""
        block, layout = self.block, self.layout
        counts, data = self._counts(data)
        clock, head = block.cell("merge", shift, self.load), self.head
        block.drive(self.header_shift, clock)
        entrance, cells = block.wire(), layout.header_bits() + layout.spare
        block.drive(self.behind_header, delayed(block, entrance, clock, layout.spare))
        for length in sorted(set(layout.repeats)):
            entrance, returned = self._stretch(entrance, length - cells, clock), []
            for count in (count for count, bits in zip(counts, layout.repeats) if bits == length):
                again, onward = count["again"], count["onward"]
                shift = block.cell("ndro", onward, again, shift)
                again, onward = (pulse.later(_TO_GATE - layout.lag) for pulse in (again, onward))
                returned.append(block.cell("ndro", again, onward, head))
                if length < max(layout.repeats):
                    head = block.cell("ndro", onward, again, head)
            block.drive(entrance, block.cell("merge", upstream := block.wire(), merged(block, returned)))
            entrance, cells, clock = upstream, length, block.cell("merge", shift, self.load)
        block.drive(self._stretch(entrance, layout.tape - cells, clock), data)

    def _stretch(self, output: Signal, cells: int, clock: Signal) -> Signal:
        """Drive ``output`` from so many cells, and return their input."""
        if not cells:
            return output
        register, entrance = blocks.register(cells, self.layout.period), self.block.wire()
        self.block.drive(output, self.block.add(register, a=entrance, shift=clock)["q"])
        return entrance

    def _lines(self, gap_done: Signal, train: Signal | None) -> None:
        block, layout = self.block, self.layout
        literal = block.cell("ndro", gap_done, self.read, self.head)
        chosen = [block.cell("ndro", bit.later(_TO_GATE), self.read, literal) for bit in self.fields["lines"]]
        for number, line in enumerate(chosen or [literal]):
            line = delayed(block, line.later(layout.lag - 1), self.clk, 1 + layout.literal_delay)
            if train:
                line = block.cell("dff", block.cell("merge", line, train), self.clk)
            block.output(f"line{number}", line)
