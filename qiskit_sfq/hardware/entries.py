"""The parts of a decoder that turn a word, a literal or a two-qubit gate into ticks. They need Amaranth.

Each is given ``plays``, which is 1 on its ticks, and ``count``, a register that is 0 on the first of them.
Each leaves its own registers at 0, so the next entry can begin on the very next tick.
"""

from __future__ import annotations

from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from qiskit_sfq.hardware.sequencer import Reader
from qiskit_sfq.hardware.shape import Shape
from qiskit_sfq.schedules import cross_resonance
from qiskit_sfq.schedules.alphabet import index_bits


class Output(NamedTuple):
    """What an entry does on this tick."""

    kick: Value
    ends: Value
    counts: Value
    """Whether ``count`` goes up."""
    steps: tuple[Value, ...] = ()
    """The pulses up and down on each flux line."""


def play_word(m: Module, shape: Shape, readers: dict[str, Reader], plays: Value, count: Value) -> Output:
    """The on-ramp, the train, and the on-ramp backwards."""
    word, longest = readers["words"], max(map(len, shape.families))
    period = shape.clock_multiple or (len(readers["patterns"]["ticks"]) if longest else 1)
    cycle, tick = Signal(range(max(longest, 1))), Signal(range(period))
    past_ramp, past_train = Signal(), Signal()
    has_ramp, is_last_cycle = _select_pattern(m, shape, readers, cycle)
    in_train = (past_ramp | ~has_ramp) & ~past_train
    last_tick = readers["cycles"]["last"] if "cycles" in readers else period - 1
    cycle_ends, train_ends = tick == last_tick, count == word["last"]

    ramp_kick = Const(0)
    if longest:
        place = Signal.like(tick, name="place")
        m.d.comb += place.eq(Mux(past_train, last_tick - tick, tick))
        ramp_kick = readers["patterns"]["ticks"].bit_select(place, 1)
    if shape.clock_multiple:
        train_kick, counts, is_empty = tick == 0, in_train & cycle_ends, Const(0)
    else:
        train_kick, counts, is_empty = _in_window(m, readers, count), in_train, word["empty"].any()

    ends = Mux(in_train, train_ends & ~has_ramp, past_train & cycle_ends & (cycle == 0))
    with m.If(plays):
        m.d.sync += tick.eq(Mux(cycle_ends | (in_train & train_ends), 0, tick + 1))
        with m.If(ends):
            m.d.sync += [past_ramp.eq(0), past_train.eq(0)]
        with m.Elif(in_train):
            m.d.sync += past_train.eq(train_ends)
        with m.Elif(cycle_ends & past_train):
            m.d.sync += cycle.eq(cycle - 1)
        with m.Elif(cycle_ends & is_last_cycle):
            m.d.sync += [past_ramp.eq(1), past_train.eq(is_empty)]
        with m.Elif(cycle_ends):
            m.d.sync += cycle.eq(cycle + 1)
    return Output(Mux(in_train, train_kick, ramp_kick), ends, counts)


def _select_pattern(m: Module, shape: Shape, readers: dict[str, Reader], cycle: Value) -> tuple[Value, Value]:
    """Address this cycle's pattern. Return whether the word has a ramp, and whether this cycle ends it."""
    ramp = readers["words"]["ramp"]
    if "ramps" in readers:
        m.d.comb += readers["ramps"].address.eq(ramp)
        ramp = readers["ramps"]["ramp"]
    selector_bits = index_bits(len(shape.families))
    has_ramp, is_last_cycle = Signal(), Signal()
    for selector, cycles in enumerate(shape.families):
        low = selector_bits
        with m.If(ramp[:selector_bits] == selector):
            m.d.comb += has_ramp.eq(bool(cycles))
            for later, (digit_bits, first_row) in enumerate(reversed(cycles)):
                with m.If(cycle == len(cycles) - 1 - later):
                    m.d.comb += readers["patterns"].address.eq(first_row | ramp[low : low + digit_bits])
                    m.d.comb += is_last_cycle.eq(later == 0)
                    if "cycles" in readers:
                        m.d.comb += readers["cycles"].address.eq(later)
                low += digit_bits
    return has_ramp, is_last_cycle


def _in_window(m: Module, readers: dict[str, Reader], count: Value) -> Value:
    """The accumulator and the comparator of a train on a shared clock."""
    word, step = readers["words"], readers["rule"]["step"]
    accumulator = Signal(len(step))
    phase = Mux(count == 0, word["start"], accumulator)
    m.d.sync += accumulator.eq(phase + step)
    m.d.comb += readers["windows"].address.eq(word["window"])
    return phase <= readers["windows"]["width"]


def play_literal(m: Module, shape: Shape, readers: dict[str, Reader], plays: Value, count: Value) -> Output:
    """Stored ticks, one after another."""
    literal, ticks = readers["literals"], readers["ticks"]
    m.d.comb += ticks.address.eq(literal["first"] + count)
    return Output(ticks["kick"], count == literal["last"], Const(1))


def play_staircase(m: Module, shape: Shape, readers: dict[str, Reader], plays: Value, count: Value) -> Output:
    """The holds, the top, and the holds backwards. The last step down comes on the tick after the gate."""
    gate, hold = readers["staircases"], readers["holds"]
    top, tick = gate["last"][1:], Signal.like(hold["last"], name="hold_tick")
    stair = Signal.like(count, name="stair")
    m.d.comb += stair.eq(Mux(count <= top, count, gate["last"] - count))
    m.d.comb += hold.address.eq(gate["first"] + stair)
    hold_ends, steps = tick == hold["last"], list[Value]()
    with m.If(plays):
        m.d.sync += tick.eq(Mux(hold_ends, 0, tick + 1))
    for line in range(shape.flux_lines):
        is_driven, falls = plays & gate[f"line{line}"], Signal(name=f"falls{line}")
        rises = is_driven & (count <= top) & (tick == 0)
        m.d.sync += falls.eq(is_driven & (count >= top) & hold_ends)
        steps += [rises & ~falls, falls & ~rises]
    return Output(Const(0), hold_ends & (count == gate["last"]), hold_ends, tuple(steps))


def play_pair(m: Module, shape: Shape, readers: dict[str, Reader], plays: Value, count: Value) -> Output:
    """The rule of schedules/cross_resonance.py. The accumulator runs up to the middle, and back."""
    gate, bits = readers["pairs"], cross_resonance.PHASE_BITS
    accumulator, falls = Signal(bits, name="pair_accumulator"), Signal()
    # The train is one more cell, in which the periods are counted without end.
    cell, period = Signal(range(cross_resonance.RAMP_CELLS + 1)), Signal(cross_resonance.PERIOD_BITS)
    in_train = cell == cross_resonance.RAMP_CELLS
    phase = Mux(count == 0, gate["step"][1:], accumulator)

    at_middle, ends = count == gate["last"][1:], count == gate["last"]
    # With an even number of ticks, the middle one is played twice.
    holds, goes_down = at_middle & gate["last"][0], falls | at_middle
    total = Signal(bits + 1)
    m.d.comb += total.eq(phase + (gate["step"] ^ goes_down.replicate(bits)) + goes_down)
    m.d.sync += accumulator.eq(Mux(holds, phase, total))
    with m.If(plays):
        m.d.sync += falls.eq(goes_down & ~ends)
        with m.If(~holds & ~ends & (total[bits] != goes_down)):
            with m.If(goes_down & (period == 0)):
                m.d.sync += [cell.eq(cell - 1), period.eq(gate["cell_last"])]
            with m.Elif(~goes_down & ~in_train & (period == gate["cell_last"])):
                m.d.sync += [cell.eq(cell + 1), period.eq(0)]
            with m.Else():
                m.d.sync += period.eq(period + Cat(1, goes_down.replicate(len(period) - 1)))

    # Before mid-period the offset is negative, and its complement is one less than its size.
    offset, is_late = phase[bits - cross_resonance.COMPARED_BITS : -1], phase[-1]
    bit = gate["ramp"].bit_select(Cat(is_late, cell), 1)
    opening = Signal(range(cross_resonance.FULLY_OPEN + 1))
    m.d.comb += opening.eq(Mux(in_train, cross_resonance.FULLY_OPEN, cross_resonance.ramp_opening(cell, bit)))
    return Output(Mux(is_late, offset, ~offset) < gate["window"] * opening, ends, Const(1))
