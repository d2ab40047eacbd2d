"""From the levels in which qubits are found to classical bits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from qiskit_sfq.program.operations import Measure, Program
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.states.base import Samples

# The classical bits as an integer, and (clbit, level) for each that was read from a leaked level.
Reading = tuple[int, tuple[tuple[int, int], ...]]
_BYTES_AT_ONCE = 2**24


def final_measurements(program: Program) -> list[Measure]:
    """Those that are sampled from the final state."""
    return [op for op in program.body.operations if isinstance(op, Measure) and op.final]


def note_level(leaked: dict[int, int], clbit: int, level: int) -> None:
    """Record the level behind a classical bit if it is a leaked one."""
    if level > 1:
        leaked[clbit] = level
    else:
        leaked.pop(clbit, None)


def read_out(
    found: Samples,
    measures: Sequence[Measure],
    earlier_bits: int,
    earlier_leaked: dict[int, int],
    hardware: Hardware,
    rng: np.random.Generator,
) -> Counter[Reading]:
    """The readings of shots whose levels are ``found``, with one column for each measurement, in order."""
    # A bit keeps only the last measurement that writes it.
    column_of = {measure.clbit: column for column, measure in enumerate(measures)}
    clbits, levels = list(column_of), found.levels[:, list(column_of.values())]
    errors = [hardware.qubit(measures[column].qubit).readout_error for column in column_of.values()]
    bits, source, counts = _misread(levels > 0, found.counts, errors, rng)

    untouched = earlier_bits & ~sum(1 << clbit for clbit in clbits)
    still_leaked = {clbit: level for clbit, level in earlier_leaked.items() if clbit not in column_of}
    leaks = [tuple(sorted(still_leaked.items()))] * len(levels)
    for row in np.flatnonzero((levels > 1).any(axis=1)):
        leaked = {clbit: level for clbit, level in zip(clbits, levels[row].tolist()) if level > 1}
        leaks[row] = tuple(sorted((still_leaked | leaked).items()))

    readings: Counter[Reading] = Counter()
    for value, row, count in zip(_as_integers(bits, clbits), source.tolist(), counts.tolist()):
        key = untouched | value, leaks[row]
        readings[key] = readings.get(key, 0) + count
    return readings


def _misread(
    bits: np.ndarray, counts: np.ndarray, errors: list[tuple[float, float]], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows of bits as they are read, the row that each came from, and their counts."""
    source = np.arange(len(bits))
    for column, (up, down) in enumerate(errors):
        if not (up or down):
            continue
        flipped = rng.binomial(counts, np.where(bits[:, column], down, up))
        stay, move = np.flatnonzero(flipped < counts), np.flatnonzero(flipped)
        counts = np.concatenate([(counts - flipped)[stay], flipped[move]])
        rows = np.concatenate([stay, move])
        bits, source = bits[rows], source[rows]
        bits[len(stay) :, column] ^= True
    return bits, source, counts


def _as_integers(bits: np.ndarray, clbits: list[int]) -> list[int]:
    """Each row as an integer of any width, in which column k is bit ``clbits[k]``."""
    width = max(clbits, default=0) + 1
    if width < 63:
        return (bits @ (1 << np.array(clbits, np.int64))).tolist()
    values, step = [], max(_BYTES_AT_ONCE // width, 1)
    for start in range(0, len(bits), step):
        spread = np.zeros((min(step, len(bits) - start), width), bool)
        spread[:, clbits] = bits[start : start + step]
        values += [int.from_bytes(row, "little") for row in np.packbits(spread, axis=1, bitorder="little")]
    return values
