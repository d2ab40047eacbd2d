"""What the simulation of one circuit gives, added up over the branches that its shots took."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.transpiler.program import Measure

# The classical bits as an integer, and (clbit, level) for each that was read from a leaked level.
Reading = tuple[int, tuple[tuple[int, int], ...]]


@dataclass
class Outcome:
    readings: Counter[Reading] = field(default_factory=Counter)
    populations: np.ndarray | None = None
    """For each active qubit, the population of each level."""
    leaked_population: float = 0.0
    lost_weight: float = 0.0
    fidelity: float = 0.0
    state: np.ndarray | None = None


def sample_final(
    probabilities: np.ndarray,
    levels: int,
    finals: list[tuple[Measure, int]],
    earlier: tuple[int, dict[int, int]],
    shots: int,
    chip: Hardware,
    rng: np.random.Generator,
) -> Counter[Reading]:
    """Readings for ``shots`` shots of the final measurements, each given with its site."""
    states = np.searchsorted(
        np.cumsum(probabilities), rng.random(shots) * probabilities.sum() * (1 - 1e-12), "right"
    )
    # Each shot becomes one number, with a digit (level, bit) for each measurement.
    codes = np.zeros(shots, np.int64)
    for measure, site in reversed(finals):
        level = states // levels**site % levels
        bit = level > 0
        if any(errors := chip.qubit(measure.qubit).readout_error):
            bit ^= rng.random(shots) < np.where(bit, errors[1], errors[0])
        codes = codes * (2 * levels) + 2 * level + bit
    readings: Counter[Reading] = Counter()
    for code, count in zip(*(values.tolist() for values in np.unique(codes, return_counts=True))):
        bits, leaked = earlier[0], dict(earlier[1])
        for measure, _ in finals:
            code, digit = divmod(code, 2 * levels)
            bits = bits & ~(1 << measure.clbit) | (digit & 1) << measure.clbit
            note_level(leaked, measure.clbit, digit >> 1)
        readings[bits, tuple(sorted(leaked.items()))] += count
    return readings


def note_level(leaked: dict[int, int], clbit: int, level: int) -> None:
    """Record the level behind a classical bit if it is a leaked one."""
    if level > 1:
        leaked[clbit] = level
    else:
        leaked.pop(clbit, None)
