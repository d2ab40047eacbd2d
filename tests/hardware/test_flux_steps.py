"""The player's flux lines, tick for tick."""

import shutil
import subprocess

import numpy as np
import pytest
from flux_images import random_flux_image

pytest.importorskip("amaranth")
from players import expected, in_icarus

from qiskit_sfq.hardware import controller_cost

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")


@needs_icarus
@pytest.mark.parametrize("seed", range(3))
def test_icarus_plays_every_step(seed, tmp_path):
    image, levels = random_flux_image(seed)
    assert in_icarus(image, tmp_path) == expected(image)
    for (first, second), wanted in levels.items():
        steps = np.zeros(len(wanted) + 1, int)
        for tick, way in map(str.split, (tmp_path / f"c{first}_{second}.steps").read_text().splitlines()):
            steps[int(tick)] += {"up": 1, "down": -1}[way]
        assert np.cumsum(steps).tolist() == [*wanted, 0]
    if shutil.which("verilator"):
        subprocess.run("verilator --lint-only *.v", shell=True, cwd=tmp_path, check=True)


@needs_icarus
def test_the_bench_fails_on_a_wrong_hold(tmp_path):
    random_flux_image(0)[0].save_verilog(tmp_path)
    *lines, last = (rom := tmp_path / "q1_holds.rom").read_text().splitlines()
    rom.write_text("\n".join([*lines, last[:-1] + "10"[int(last[-1])], ""]))
    run = subprocess.run(
        "iverilog *.v && vvp a.out", shell=True, cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode and "FAILED: the ticks of c0_1" in run.stdout + run.stderr


def test_the_count_has_the_flux_lines():
    image, levels = random_flux_image(0)
    idle, driving = controller_cost(image).qubits[:2]
    holds = sum(gate.schedule.steps for gate in image.qubits[1].flux_gates)
    assert driving["memory_bits"] > holds and driving["decoder"]["junctions"] > idle["total"]["junctions"]
    # Two couplers have two lines each, and each tick takes a flip-flop of 7 junctions and a splitter of 3.
    assert driving["shift_register"]["junctions"] == 4 * len(levels[0, 1]) * 10
