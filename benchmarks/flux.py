"""The gate of a tunable coupler: ``python benchmarks/flux.py``.

It searches ten random cells, on which the search was not tuned, and times each against a search for
cross-resonance. It then plays the reference cell's gate with a wrong step and with a wrong rise time.
"""

from __future__ import annotations

import os
import tempfile
import time
from dataclasses import replace

import numpy as np

from qiskit_sfq import Chip, ChipQubit, Coupler, Transmon, TunableCoupler
from qiskit_sfq.coupling.flux import cell_player, nearest_cz
from qiskit_sfq.physics.weyl import CZ
from qiskit_sfq.search.pairs.request import pair_request

CLOCK = 40e9
# In Hz: the upper qubit, how far the lower is below it and the coupler above it, three anharmonicities, and
# J to the coupler from each qubit and between them. A random cell is within the spread of each, either way.
REFERENCE = np.array([5270, 650, 1470, -210, -240, -370, 122, 105, 8]) * 1e6
SPREAD = np.array([150, 100, 200, 20, 20, 40, 12, 12, 2]) * 1e6


def cell_chip(values=REFERENCE, **options):
    upper, below, above, *anharmonicities, to_upper, to_lower, direct = values
    qubits = [ChipQubit(Transmon(f, a)) for f, a in zip((upper, upper - below), anharmonicities)]
    tunable = TunableCoupler(upper + above, anharmonicities[2], strengths=(to_upper, to_lower), **options)
    return Chip(qubits, couplers=[Coupler((0, 1), strength=direct, tunable=tunable)], clock_frequency=CLOCK)


def cell_gate(**options):
    return pair_request(cell_chip(idle_flux=0.0, **options), (0, 1)).gate()


def timed_gate(chip):
    request = pair_request(chip, (0, 1))
    start = time.process_time()
    return request.gate(), time.process_time() - start


def fixed_chip(detuning):
    qubits = [ChipQubit(Transmon(frequency, -310e6)) for frequency in (4.77e9 + detuning, 4.77e9)]
    return Chip(qubits, couplers=[Coupler((0, 1), strength=2e6)], clock_frequency=CLOCK)


def random_cells():
    rows, fixed = [], []
    print("| Cell | Error | ns | Steps | Bits | Search (s) |\n|---|---|---|---|---|---|")
    for number, draw in enumerate(np.random.default_rng(2026).uniform(-1, 1, (10, len(SPREAD)))):
        gate, seconds = timed_gate(cell_chip(REFERENCE + SPREAD * draw))
        fixed.append(timed_gate(fixed_chip(60e6 + 7e6 * number))[1])
        rows.append((gate.error, gate.duration * 1e9, gate.schedule.steps, gate.schedule.bits, seconds))
        print("| {} | {:.1e} | {:.1f} | {} | {} | {:.1f} |".format(number, *rows[-1]))
    for name, summary in (("Median", np.median), ("Most", np.max)):
        print("| {} | {:.1e} | {:.1f} | {:.0f} | {:.0f} | {:.1f} |".format(name, *summary(rows, axis=0)))
    ratio = np.median(rows, axis=0)[-1] / np.median(fixed)
    print(f"\nA search takes {ratio:.1f} times as long as one for cross-resonance, in the median.\n")


def wrong_steps():
    gate, cell = cell_gate(), cell_chip(idle_flux=0.0).cell(0, 1)
    schedule, target = gate.schedule, np.kron(*gate.after) @ CZ
    print(
        f"{gate}\n\n| Step too large by | Rise time (ps) | Error | With new Z rotations |\n|---|---|---|---|"
    )
    cases = [(excess, 0.0) for excess in (0, 1e-5, 3e-5, 1e-4, -1e-4, 3e-4, 1e-3, -1e-3)]
    for excess, rise_time in cases + [(0, rise_time) for rise_time in (25e-12, 100e-12, 300e-12)]:
        real = cell._replace(tunable=replace(cell.tunable, rise_time=rise_time))
        player = cell_player(real, schedule.flux_step * (1 + excess), schedule.steps)
        states = player.states(0, 1)
        block = player.play(schedule.levels, states)[states]
        error = 1 - (abs(np.vdot(target, block)) ** 2 + np.vdot(block, block).real) / 20
        print(f"| {excess:.3%} | {rise_time * 1e12:.0f} | {error:.1e} | {nearest_cz(block)[1]:.1e} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["QISKIT_SFQ_CACHE"] = folder
        random_cells()
        wrong_steps()
