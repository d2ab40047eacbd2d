"""Seeded images with flux gates, and their flux lines from a plain loop over what was drawn."""

import random

import numpy as np

from qiskit_sfq import MemoryImage
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.schedules.qubit_memory import FluxGate, QubitMemory
from qiskit_sfq.schedules.repeats import Loop

CLOCK, STEP = 40e9, 2**-8


def random_flux_image(seed):
    """Qubit 1 drives two couplers, often with no wait between gates, and a third coupler stays idle."""
    rng = random.Random(seed)
    gates = []
    for target, count in zip((0, 2, 0), rng.sample(range(6), 3)):
        holds = [rng.randint(1, 5) for _ in range(count)]
        stairs = FluxSchedule(holds, top=rng.randint(1, 9), flux_step=STEP, clock_frequency=CLOCK)
        gates.append(FluxGate(target, stairs))
    others = ["1101"] * (seed % 2)
    kicked = CrossResonanceSchedule("0" * 24, cell=1, window=9, periods=24, step=2**23, clock_frequency=CLOCK)
    pairs = [kicked] * (seed % 3 == 1)
    lengths = [*map(len, others), *(pair.ticks for pair in pairs)]
    entries = list(range(len(lengths) + 3))
    body = [(entry, 0, rng.choice([0, 0, 3])) for entry in [*entries, entries[-1]]]
    levels = {pair: [] for pair in ((0, 1), (1, 2), (2, 3))}
    for entry, _, wait in body * 3:
        if entry < len(lengths):
            target, played = None, [0] * lengths[entry]
        else:
            target, stairs = gates[entry - len(lengths)]
            ramp = [level for level, hold in enumerate(stairs.holds, 1) for _ in range(hold)]
            played = ramp + [len(stairs.holds) + 1] * stairs.top + ramp[::-1]
        for pair, line in levels.items():
            line += [0] * wait + [level * (set(pair) == {1, target}) for level in played]
    ticks = len(levels[0, 1])
    common = {"alphabet": None, "words": (), "periods": ticks, "frame": 0.0, "clock_frequency": CLOCK}
    memories = [QubitMemory(qubit, 5e9, 1, literals=(), program=(), **common) for qubit in range(4)]
    own = {"two_qubit_gates": tuple(pairs), "flux_gates": tuple(gates), "loops": (Loop(0, len(body), 3),)}
    memories[1] = QubitMemory(1, 5e9, 1, literals=tuple(others), program=tuple(body * 3), **own, **common)
    image = MemoryImage((), tuple(memories), (), flux_lines=tuple(levels))
    return image, {pair: np.array(line) for pair, line in levels.items()}
