"""The netlist's files and test bench, with a machine that only shifts out what was loaded."""

import re

import numpy as np
import pytest
from flux_images import random_flux_image
from icarus import Failed, needs_icarus, play, run
from qiskit import QuantumCircuit, qasm2

from qiskit_sfq.cli.main import main
from qiskit_sfq.hardware.sfq.block import Block
from qiskit_sfq.hardware.sfq.cells import CELLS
from qiskit_sfq.hardware.sfq.export import write_netlist
from qiskit_sfq.hardware.sfq.netlist import Machine

IMAGE, LEVELS = random_flux_image(15)


def wanted():
    outputs = {"q1_kick": IMAGE.bitstreams()[1] + "0"}
    for (first, second), levels in LEVELS.items():
        steps = np.diff(levels, prepend=0, append=0)
        for way, sign in (("up", 1), ("down", -1)):
            outputs[f"c{first}_{second}_{way}"] = "".join(str(int(step == sign)) for step in steps)
    return {name: "00" + bits for name, bits in outputs.items() if "1" in bits}


def shifter(outputs):
    (length,) = set(map(len, outputs.values()))
    register = Block("register")
    clk, bit = register.input("clk"), register.input("a")
    for _ in range(length + 1):
        bit = register.cell("dff", bit, clk)
    register.output("q", bit)
    line, top = register.settle(25.0), Block("player")
    shift = top.input("shift", "load")
    step = top.cell("merge", top.input("clk"), shift)
    for name in outputs:
        top.output(name, top.add(line, clk=step, a=top.input(f"{name}_data", "load"))["q"])
    pulses = {f"{name}_data": bits for name, bits in outputs.items()} | {"shift": "1" * (length + 1)}
    return Machine(top.settle(25.0), {"clk": 25.0}, pulses, dict.fromkeys(outputs, 2))


@needs_icarus
def test_the_bench_loads_runs_and_records(tmp_path):
    assert play(IMAGE, tmp_path, shifter(wanted())) == IMAGE.bitstreams()
    steps = np.zeros(len(LEVELS[0, 1]) + 1, int)
    for tick, way in map(str.split, (tmp_path / "c0_1.steps").read_text().splitlines()):
        steps[int(tick)] += {"up": 1, "down": -1}[way]
    assert np.cumsum(steps).tolist() == [*LEVELS[0, 1], 0]


@needs_icarus
@pytest.mark.parametrize(("tick", "complaint"), [(0, "stray pulse on c0_1_up"), (40, "ticks of c0_1_up")])
def test_the_bench_fails_on_a_wrong_pulse(tmp_path, tick, complaint):
    outputs = wanted()
    bits = outputs["c0_1_up"]
    outputs["c0_1_up"] = bits[:tick] + "10"[int(bits[tick])] + bits[tick + 1 :]
    with pytest.raises(Failed, match=complaint):
        play(IMAGE, tmp_path, shifter(outputs))


def test_the_netlist_has_only_wires_and_instances(tmp_path):
    machine = shifter(wanted())
    text = write_netlist(IMAGE, machine, tmp_path)[0].read_text()
    bodies = dict(re.findall(r"^module (\w+) \(.*?\);\n(.*?)endmodule", text, re.DOTALL | re.MULTILINE))
    junctions = {cell.name: cell.junctions for cell in CELLS.values()} | {"wire": 0}

    def count(name):
        if name in junctions:
            return junctions[name]
        return sum(count(line.split()[0]) for line in bodies[name].splitlines())

    assert count("sfq_player") == machine.top.junctions


def test_an_edited_file_and_another_player_are_kept(tmp_path):
    machine = shifter(wanted())
    write_netlist(IMAGE, machine, tmp_path)
    write_netlist(IMAGE, machine, tmp_path)
    (tmp_path / "player.v").write_text("")
    with pytest.raises(FileExistsError, match="player.v"):
        write_netlist(IMAGE, machine, tmp_path)
    (tmp_path / "player.v").unlink()
    edited = (tmp_path / "cells.v").read_text().replace("3.5", "3.6")
    (tmp_path / "cells.v").write_text(edited)
    with pytest.raises(FileExistsError, match="cells.v"):
        write_netlist(IMAGE, machine, tmp_path)
    assert (tmp_path / "cells.v").read_text() == edited


@needs_icarus
@pytest.mark.parametrize("kicked", [False, True])
def test_the_command_writes_three_files_that_pass(tmp_path, kicked):
    circuit = QuantumCircuit(1)
    circuit.ry(0.4 * kicked, 0)
    qasm2.dump(circuit, source := tmp_path / "circuit.qasm")
    folder = tmp_path / "player"
    assert main(["export", str(source), "--alphabet", "paper", "--format", "netlist", "-o", str(folder)]) == 0
    assert sorted(path.name for path in folder.iterdir()) == ["cells.v", "netlist.v", "testbench.v"]
    assert "PASSED" in run(folder)
    # An image leaves out a qubit that the circuit never uses.
    assert ["1" in path.read_text() for path in folder.glob("*.played")] == [True] * kicked
