"""The blocks that a channel is made of. Each is settled once for its size and its clock's period, in ps.

A NOT cell whose output feeds its own input is a *toggle*. Pulses on its clock pin empty and fill it in turn,
and it passes those that find it empty. An NDRO cell is a *gate*: set, it passes the pulses on its clock pin.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from qiskit_sfq.hardware.sfq.block import Block
from qiskit_sfq.hardware.sfq.layout import FIRST_STEP
from qiskit_sfq.hardware.sfq.netlist import LOAD, Module, Signal

_cached = lru_cache(maxsize=1024)


def delayed(block: Block, signal: Signal, clk: Signal, ticks: int) -> Signal:
    for _ in range(ticks):
        signal = block.cell("dff", signal, clk)
    return signal


def merged(block: Block, signals: Sequence[Signal]) -> Signal:
    """The pulses of signals that never share a tick."""
    if len(signals) == 1:
        return signals[0]
    half = len(signals) // 2
    return block.cell("merge", merged(block, signals[:half]), merged(block, signals[half:]))


def _toggle(block: Block, pulses: Signal, fill: Signal | None = None) -> Signal:
    passed = block.wire()
    block.drive(passed, block.cell("not", block.cell("merge", passed, fill) if fill else passed, pulses))
    return passed


def _count_down(block: Block, pulses: Signal, subtract: Sequence[Signal]) -> Signal:
    """A row of toggles, and its borrow. That comes a tick late for each bit, and leaves all ones."""
    for bit in subtract:
        pulses = _toggle(block, block.cell("merge", pulses, bit)).later(1)
    return pulses


def _readable(
    block: Block, data: Signal, shift: Signal, reads: Sequence[Signal]
) -> tuple[list[Signal], Signal]:
    """A shift register with a gate beside each cell that copies its bit. Cell 0 is next to the output."""
    bits = []
    for read in reversed(reads):
        bits.append(block.cell("ndro", data, shift, read, first="b"))
        data = block.cell("dff", data, shift)
    return bits[::-1], data


@_cached
def register(cells: int, period: float) -> Module:
    """A stretch of tape. It is made of two shorter ones, so that few need settling.

    ::

        a -> [ register ] -> [ register ] -> q
                  ^---- shift ----^
    """
    block = Block(f"register_{cells}")
    data, shift = block.input("a"), block.input("shift")
    if cells <= 8:
        data = delayed(block, data, shift, cells)
    else:
        power = 2 ** ((cells - 1).bit_length() - 1)
        for part in (power, cells - power):
            data = block.add(register(part, period), a=data, shift=shift)["q"]
    block.output("q", data)
    return block.settle(period)


@_cached
def header(cells: int, period: float) -> Module:
    """The end of the tape, whose bits ``read`` sends out without losing them.

    ::

        a --+-> [dff] --+-> [dff] -> q      shift clocks each dff, and clears each gate
            | set       | set
         [gate] bit1  [gate] bit0           read clocks each gate
    """
    block = Block(f"header_{cells}")
    bits, data = _readable(block, block.input("a"), block.input("shift"), [block.input("read")] * cells)
    for place, bit in enumerate(bits):
        block.output(f"bit{place}", bit)
    block.output("q", data)
    return block.settle(period)


@_cached
def timer(bits: int, period: float) -> Module:
    """After ``start``, it passes 2ᵇ - v ticks of the clock to ``run``, and a tick later it sends ``done``.

    v is sent to the inputs ``bit0``, ``bit1`` and so on, no later than ``start``. The count must be above b,
    as the borrow takes b ticks to close the gate. On its first use it takes no v, and counts b + 1.

    ::

        start -> [gate] -run-> [toggle] -> [toggle] -> ... -+-> [dff] -> done
          clk ---^    ^      bit0 -^     bit1 -^            |
                      +---------------- clear --------------+
    """
    block = Block(f"timer_{bits}")
    clk, borrow = block.input("clk"), block.wire()
    run = block.cell("ndro", block.input("start"), borrow, clk)
    block.drive(borrow, _count_down(block, run, [block.input(f"bit{place}") for place in range(bits)]))
    block.output("run", run)
    block.output("done", block.cell("dff", borrow, clk))
    return block.settle(period)


@_cached
def repeat(bits: int, period: float) -> Module:
    """It answers ``mark`` with ``again`` 2ᵇ - v times. Then it ignores a mark, answers one ``leave`` with
    ``onward``, and starts afresh. Each answer is a tick late.

    v is loaded through ``a``. Two pulses on both inputs prime the count. Pulses that do not share a tick must
    be over b + 3 ticks apart.

    ::

        mark ---> [not] -> again --> [toggle] -> [toggle] -> ... -> borrow, to the not and the dff
        leave --> [dff] -> onward -> [gates that hold v] --^
    """
    block = Block(f"repeat_{bits}")
    clk, borrow = block.input("clk"), block.wire()
    # The count leaves little slack, so the clock sets its time.
    mark, leave = (block.cell("dff", block.input(name), clk) for name in ("mark", "leave"))
    again, onward = block.cell("not", borrow, mark), block.cell("dff", borrow, leave)
    value, data = _readable(block, block.input("a", LOAD), block.input("load", LOAD), [onward] * bits)
    block.drive(borrow, _count_down(block, again.later(1), [bit.later(2) for bit in value]).later(1))
    for name, signal in {"again": again, "onward": onward, "q": data}.items():
        block.output(name, signal)
    return block.settle(period)


@_cached
def ring_train(ticks: int, period: float) -> Module:
    """A train on a locked clock: a kick with ``go0``, and one every so many ticks until ``stop``.

    ::

        go0 -> [merge] -+-> kick
                  ^     v
               [gate] <- [dff] ... [dff]      go0 sets the gate, and stop clears it
    """
    block = Block(f"train_ring_{ticks}")
    clk, go, kick = block.input("clk"), block.input("go0"), block.wire()
    again = block.cell("ndro", go, block.input("stop"), delayed(block, kick, clk, ticks))
    block.drive(kick, block.cell("merge", go, again))
    block.output("kick", kick)
    return block.settle(period)


def _add_bit(block: Block, addend: Signal, carry: Signal | None, clear: Signal, clk: Signal) -> Signal:
    """One bit of an accumulator, and its carry two ticks later. An empty toggle is a 1."""
    if carry is None:
        return _toggle(block, block.cell("dff", addend, clk), clear).later(1)
    one, two = block.cell("xor", addend, carry, clk), block.cell("and2", addend, carry, clk)
    return block.cell("merge", _toggle(block, one, clear), two).later(1)


@_cached
def window_train(steps: int, step_bits: int, phase_bits: int, period: float) -> Module:
    """A train on a shared clock. ``goK`` adds step K to two accumulators on each tick, until ``stop``.

    One's carry opens the window, and the other's closes it. They share their low bits. Each bit works two
    ticks after the one below. So does a token that clears it, and then adds a bit from ``phases``. The steps
    are loaded through ``a``, without their top bits, which are 0.

    ::

                                 +-> [top bits] -> set ---v
        step K -> [low bits] ----+        ^ phases      [gate] -> kick
                                 +-> [top bits] -> clear -^
    """
    block = Block(f"train_window_{steps}x{step_bits}")
    clk, stop, phases = block.input("clk"), block.input("stop"), block.input("phases")
    data, load = block.input("a", LOAD), block.input("load", LOAD)
    starts = [block.input(f"go{number}") for number in range(steps)]
    addends = []
    for start in reversed(starts):
        reads = [block.cell("ndro", delayed(block, start, clk, FIRST_STEP - 1), stop, clk)]
        while len(reads) < step_bits - 1:
            reads.append(delayed(block, reads[-1], clk, 2))
        step, data = _readable(block, data, load, reads)
        addends.append(step)
    tokens = [merged(block, starts)]
    while len(tokens) < 2 * step_bits:
        tokens.append(block.cell("dff", tokens[-1], clk))

    carry, low = None, step_bits - phase_bits
    bits = [merged(block, choices) for choices in zip(*addends)]
    for place in range(low):
        carry = _add_bit(block, bits[place], carry, tokens[2 * place], clk)
    edges = [carry, carry]
    for place in range(low, step_bits):
        for edge in range(2):
            phase = block.cell("and2", tokens[2 * place + edge], phases, clk)
            addend = merged(block, [*bits[place : place + 1], phase])
            edges[edge] = _add_bit(block, addend, edges[edge], tokens[2 * place], clk)
    block.output("kick", block.cell("ndro", *edges, clk, first="a"))
    block.output("q", data)
    return block.settle(period)
