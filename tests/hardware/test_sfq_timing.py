"""Settled blocks, against a tick-by-tick loop and against Icarus."""

import random
from collections import Counter
from dataclasses import replace

import pytest
from icarus import Failed, needs_icarus, simulate

from qiskit_sfq.hardware.sfq.block import Block
from qiskit_sfq.hardware.sfq.cells import JTL
from qiskit_sfq.hardware.sfq.netlist import Instance, Signal
from qiskit_sfq.hardware.sfq.timing import TimingError, check, signals_of, summary

GATES = {
    "dff": lambda a: a,
    "not": lambda a: 1 - a,
    "and2": lambda a, b: a & b,
    "or2": lambda a, b: a | b,
    "xor": lambda a, b: a ^ b,
}


def random_logic(seed, size=14):
    """Gates as (kind, sources). Signals 0 and 1 are inputs, and some gates feed themselves."""
    rng = random.Random(seed)
    gates = []
    for number in range(2, size + 2):
        kind = rng.choice(list(GATES))
        sources = [rng.randrange(max(0, number - 5), number) for _ in range(GATES[kind].__code__.co_argcount)]
        if kind == "xor" and rng.random() < 0.5:
            sources[0] = number
        gates.append((kind, sources))
    return gates


def built(gates, period):
    block = Block("logic")
    clk = block.input("clk")
    signals = [block.input("x"), block.input("y"), *(block.wire() for _ in gates)]
    for wire, (kind, sources) in zip(signals[2:], gates):
        block.drive(wire, block.cell(kind, *(signals[source] for source in sources), clk))
    block.output("u", signals[-1])
    block.output("v", signals[-4])
    return block.settle(period)


def stepped(gates, x, y):
    values, u, v = [0] * (len(gates) + 2), "", ""
    for bits in zip(x, y):
        values = [*map(int, bits), *(GATES[kind](*(values[s] for s in sources)) for kind, sources in gates)]
        u, v = u + str(values[-1]), v + str(values[-4])
    return {"u": u, "v": v}


def noise(seed, ticks=200):
    rng = random.Random(seed)
    return {name: "".join(rng.choices("01", k=ticks)) for name in "xy"}


def toggle(period):
    block = Block("toggle")
    clk, x, state = block.input("clk"), block.input("x"), block.wire()
    block.drive(state, block.cell("xor", state, x, clk))
    block.output("q", state)
    return block.settle(period)


@needs_icarus
@pytest.mark.parametrize("seed", range(8))
def test_settled_logic_does_what_a_loop_does(seed):
    period = (25.0, 23.7, 31.25, 200.0)[seed % 4]
    gates, pulses = random_logic(seed), noise(seed)
    module = built(gates, period)
    assert check(module, period).slack > 0
    assert set(Counter(signal.wire for signal in signals_of(module).values()).values()) == {1}
    assert simulate(module, pulses, 200, period) == stepped(gates, **pulses)


@needs_icarus
@pytest.mark.parametrize("seed", range(3))
def test_nested_blocks_run_up_to_the_fastest_clock(seed):
    gates, pulses = random_logic(seed, size=6), noise(seed)
    inner, block = built(gates, 25.0), Block("outer")
    clk, outputs = block.input("clk"), {"u": block.input("x"), "v": block.input("y")}
    expected = {"u": pulses["x"], "v": pulses["y"]}
    for _ in range(3):
        outputs = block.add(inner, clk=clk, x=outputs["u"], y=outputs["v"])
        expected = stepped(gates, expected["u"], expected["v"])
    for name, signal in outputs.items():
        block.output(name, signal)
    module = block.settle(25.0)
    shortest = check(module, 25.0).shortest_period["clk"]
    assert check(module, shortest - 0.05).slack < 0 < check(module, shortest + 0.05).slack
    assert simulate(module, pulses, 200, shortest + 0.05) == expected


@needs_icarus
def test_a_clock_just_too_fast_fails_in_both(monkeypatch):
    # Our XOR always asks for its longest setup, and RSFQlib's only after a repeated pulse.
    monkeypatch.delenv("RSFQLIB", raising=False)
    module = toggle(19.7)
    # The XOR's delay, a splitter's, and the XOR's setup.
    assert check(module, 25.0).shortest_period["clk"] == pytest.approx(5.0 + 6.3 + 7.3)
    assert simulate(module, {"x": "1001"}, 8, 18.65) == {"q": "01110000"}
    timing = check(module, 18.55)
    assert timing.slack == pytest.approx(-0.05) and "xor" in timing.path and "setup" in timing.path
    with pytest.raises(Failed, match="timing violation"):
        simulate(module, {"x": "1001"}, 8, 18.55)


def with_a_longer_wire(module, rng):
    """The module with up to four more JTLs before one input of a gate."""
    instances = list(module.instances)
    number = rng.choice([n for n, instance in enumerate(instances) if "clk" in instance.inputs])
    gate = instances[number]
    port, signal = rng.choice(list(gate.inputs.items()))
    for n in range(rng.randint(1, 4)):
        instances.append(Instance(f"extra{n}", JTL, {"a": signal}, {"q": f"extra{n}_q"}))
        signal = Signal(f"extra{n}_q")
    instances[number] = gate._replace(inputs=gate.inputs | {port: signal})
    return replace(module, instances=tuple(instances))


@needs_icarus
def test_the_static_check_and_icarus_agree_on_spoilt_circuits():
    verdicts = Counter()
    for seed in range(30):
        gates, pulses = random_logic(seed, size=5), noise(seed)
        module = with_a_longer_wire(built(gates, 25.0), random.Random(seed))
        try:
            works = simulate(module, pulses, 200) == stepped(gates, **pulses)
        except Failed:
            works = False
        verdicts[check(module, 25.0).slack > 1e-6, works] += 1
    assert not verdicts[True, False] and verdicts[True, True] >= 5
    # The check also faults a path that these inputs never use, or that reaches no output.
    assert verdicts[False, False] >= 5 and verdicts[False, False] > verdicts[False, True]


def test_a_loop_that_is_too_long_is_refused():
    with pytest.raises(TimingError, match=r"toggle cannot run .* xor_i0.a \(setup\)"):
        toggle(18.0)


@needs_icarus
def test_a_loaded_ring_circulates_and_gates_a_clock():
    block = Block("ring")
    clk, shift, data = block.input("clk"), block.input("shift", "load"), block.input("data", "load")
    step, last = block.cell("merge", clk, shift), block.wire()
    bit = block.cell("merge", block.cell("dff", data, shift), last)
    for _ in range(5):
        bit = block.cell("dff", bit, step)
    block.drive(last, bit)
    block.output("q", bit)
    block.output("held", block.cell("ndro", bit, clk, clk, first="b"))
    block.output("same", block.cell("dff", bit.later(-1), clk))
    block.output("late", block.cell("dff", bit.later(2), clk))
    played = simulate(block.settle(25.0), {"shift": "111111", "data": "11010"}, 15)
    assert played["q"] == played["same"] == "11010" * 3
    assert played["held"] == ("0" + played["q"])[:15]
    assert played["late"] == ("000" + played["q"])[:15]


@needs_icarus
def test_a_slow_loop_may_take_longer_than_a_tick():
    block = Block("slow", every=4)
    step, state = block.input("step"), block.wire()
    joined = state
    for _ in range(4):
        joined = block.cell("merge", joined, None)
    block.drive(state, block.cell("not", joined, step))
    block.output("q", state)
    module = block.settle(25.0)
    # The inverter, a splitter, four mergers and the inverter's setup.
    assert check(module, 25.0).shortest_period["clk"] == pytest.approx((5.5 + 6.3 + 4 * 9.0 + 2.1) / 4)
    assert simulate(module, {"step": "1000" * 4}, 16) == {"q": "10000000" * 2}


def test_outputs_leave_together():
    block = Block("pair")
    clk, x = block.input("clk"), block.input("x")
    block.output("near", clk)
    block.output("far", block.cell("dff", x, block.cell("dff", x, block.cell("dff", x, clk))))
    block.together(["near", "far"])
    # Three flip-flops take 18.9 ps, and the nearer output waits for them.
    paths = summary(block.settle(50.0)).paths
    assert paths["far"][0].delay > 18.9
    assert 0 <= paths["far"][0].delay - paths["near"][0].delay <= 3.5


def test_a_million_cells_are_counted_and_checked_without_flattening():
    module = toggle(25.0)
    for level in range(20):
        block = Block(f"twice{level}")
        clk, x = block.input("clk"), block.input("x")
        block.output("q", block.add(module, clk=clk, x=block.add(module, clk=clk, x=x)["q"])["q"])
        module = block.settle(25.0)
    assert module.counts["xor"] == 2**20
    assert check(module, 25.0).slack > 0
