"""Each limit of each cell's model, from both sides."""

import pytest
from icarus import Failed, needs_icarus, run

from qiskit_sfq.hardware.sfq.cells import CELLS
from qiskit_sfq.hardware.sfq.writing import TIMESCALE, model_lines

# A cell, the pulses that prepare it, and two more with the least time between them in RSFQlib 3.0.
LIMITS = [
    ("jtl", "", "a a", 5.2),
    ("split", "", "a a", 7.0),
    ("merge", "", "a b", 2.3),
    ("merge", "", "b b", 10.2),
    ("dff", "", "clk a", 0.4),
    ("ndro", "a", "clk clk", 9.1),
    ("ndro", "a", "b a", 1.9),
    ("and2", "a", "clk a", 1.6),
    ("or2", "b", "a clk", 3.8),
    ("xor", "a", "a clk", 7.3),
    ("xor", "b", "clk a", 6.1),
    ("xor", "a", "a b", 8.0),
    ("not", "a", "a clk", 2.1),
    ("not", "", "clk a", 4.5),
    ("not", "", "clk clk", 5.2),
]


def pulse(folder, kind, pulses):
    """The times of the output's pulses, for inputs given as (wait, port)."""
    cell = CELLS[kind]
    pins = ", ".join(f".{port}({port})" for port in cell.inputs)
    (folder / "cells.v").write_text("\n".join(model_lines()) + "\n")
    (folder / "testbench.v").write_text(f"""{TIMESCALE}
        module testbench; reg a = 0, b = 0, clk = 0; wire q;
        {cell.name} tested ({pins}, .{cell.outputs[-1]}(q));
        initial begin {" ".join(f"#{wait:.1f} {port} = !{port};" for wait, port in pulses)} end
        always @(q) if ($realtime > 0) $display("%f", $realtime);
        endmodule""")
    return [float(time) for time in run(folder).split()]


@needs_icarus
@pytest.mark.parametrize(("kind", "before", "pair", "limit"), LIMITS)
def test_a_model_fails_just_inside_a_limit(tmp_path, kind, before, pair, limit):
    first, second = pair.split()
    opening = [(50, port) for port in [*before.split(), first]]
    pulse(tmp_path, kind, [*opening, (limit + 0.1, second)])
    with pytest.raises(Failed, match="timing violation"):
        pulse(tmp_path, kind, [*opening, (limit - 0.1, second)])


@needs_icarus
@pytest.mark.parametrize(
    ("kind", "ports", "times"),
    [
        ("jtl", "a a", [103.5, 203.5]),
        ("split", "a", [106.3]),
        ("merge", "a b", [109, 209]),
        ("dff", "a a clk clk", [306.3]),
        ("ndro", "clk a a clk clk b clk", [405.5, 505.5]),
        ("and2", "a clk b clk a a b clk", [805]),
        ("or2", "a b clk clk b clk", [305.5, 605.5]),
        ("xor", "a b clk b b clk clk a b a clk", [605, 1105]),
        ("not", "clk a a clk clk", [105.5, 505.5]),
    ],
)
def test_a_model_pulses_when_it_should(tmp_path, kind, ports, times):
    assert pulse(tmp_path, kind, [(100, port) for port in ports.split()]) == times
