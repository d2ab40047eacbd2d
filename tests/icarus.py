"""Running SFQ netlists in Icarus Verilog.

If the environment variable RSFQLIB names a folder of RSFQlib's self-contained models, they replace ours.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from qiskit_sfq.hardware.sfq.cells import CELLS
from qiskit_sfq.hardware.sfq.export import write_netlist
from qiskit_sfq.hardware.sfq.netlist import Machine
from qiskit_sfq.hardware.sfq.stimulus import pulsed, stimulus_lines
from qiskit_sfq.hardware.sfq.writing import model_lines, netlist_lines

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")


class Failed(AssertionError):
    """A model saw a violation, or the test bench a wrong pulse."""


def rsfqlib_wrappers(library):
    for kind, cell in CELLS.items():
        (path,) = Path(library).glob(f"*_{kind.upper()}_*.v")
        model = re.search(r"^module (\w+)", path.read_text(), re.MULTILINE)[1]
        ports = [f"input {port}" for port in cell.inputs] + [f"output {port}" for port in cell.outputs]
        pins = ", ".join(f".{port}({port})" for port in cell.inputs + cell.outputs)
        yield f'`include "{path}"\nmodule {cell.name} ({", ".join(ports)}); {model} m ({pins}); endmodule'


def run(folder):
    """What the test bench in a folder prints."""
    if library := os.environ.get("RSFQLIB"):
        (folder / "cells.v").write_text("\n".join(rsfqlib_wrappers(library)))
    subprocess.run("iverilog *.v", shell=True, cwd=folder, check=True)
    done = subprocess.run(["vvp", "a.out"], cwd=folder, capture_output=True, text=True)
    if (folder / "errors.txt").exists():
        raise Failed("timing violation: " + (folder / "errors.txt").read_text()[:500])
    if done.returncode:
        raise Failed(done.stdout + done.stderr)
    return done.stdout


def simulate(module, pulses, ticks, period=25.0):
    """A character for each tick of each output."""
    lines = [*stimulus_lines(Machine(module, period, pulses, {}), ticks, strict=False)]
    lines.append("initial begin wait (done);")
    for name in module.outputs:
        lines.append(f'for (tick = 0; tick < {ticks}; tick = tick + 1) $write("%b", {pulsed(name)});')
        lines.append("$display;")
    lines.append("end endmodule")
    files = {"netlist.v": netlist_lines(module), "cells.v": model_lines(), "testbench.v": lines}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text("\n".join(text) + "\n")
        return dict(zip(module.outputs, run(Path(folder)).split()))


def play(image, folder, machine=None):
    """Each qubit's ticks, from a test bench that passed."""
    if machine:
        write_netlist(image, machine, folder)
    else:
        image.save_netlist(folder)
    assert "PASSED" in run(folder)
    return {memory.qubit: (folder / f"q{memory.qubit}.played").read_text() for memory in image.qubits}
