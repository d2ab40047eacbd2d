"""Tables and synthesis on a shared clock, beside those on locked clocks."""

from __future__ import annotations

import itertools
import os
import tempfile
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from measure import Row, best_time, haar_blocks, mixed_circuit, timed_row
from qiskit import transpile

from qiskit_sfq import SFQBackend, Transmon, build_table
from qiskit_sfq._support.progress import with_progress

BLOCKS = 200
# On aliases of the 40 GHz clock, and on or just off a whole ratio.
HARD_FREQUENCIES = (4.472e9, 4.77e9, 4.969e9, 4.99e9, 4.997e9, 5e9, 5.001e9, 5.031e9)


class Blocks(NamedTuple):
    """One qubit's means over Haar-random blocks between barriers, and its widest word."""

    error: float
    nanoseconds: float
    bits: int


def measure_blocks(transmons: Sequence[Transmon], clock_frequency: float) -> dict[int, list[Blocks]]:
    """For the default level and for level 3, each qubit's figures from the report."""
    circuit, figures = haar_blocks(BLOCKS), {2: [], 3: []}
    for transmon in with_progress(transmons, len(transmons), "Qubits"):
        backend = SFQBackend(transmon=transmon, clock_frequency=clock_frequency)
        for level, found in figures.items():
            report = backend.report(transpile(circuit, backend, optimization_level=level)).to_dict()
            totals, bits = report["circuit"], max(gate["bits"] for gate in report["gates"])
            found.append(Blocks(totals["coherent_error"] / BLOCKS, totals["duration"] / BLOCKS * 1e9, bits))
    return figures


def block_rows(name: str, transmons: Sequence[Transmon], clock_frequency: float) -> Iterator[Row]:
    """The targets are set for 40 GHz."""
    figures = measure_blocks(transmons, clock_frequency)

    def row(what: str, value: float, limit: float, values: np.ndarray | None = None) -> Row:
        where = "" if values is None else f"at {transmons[np.argmax(values)].frequency / 1e9:.4f} GHz"
        title = f"{name}, {clock_frequency / 1e9:g} GHz clock: {what}"
        return Row(title, where, "", value, ("<=", limit) if clock_frequency == 40e9 else None)

    errors, times, bits = np.transpose(figures[3])
    yield row("level 3, median qubit's block error", np.median(errors), 4e-6)
    yield row("level 3, worst qubit's", errors.max(), 6e-6, errors)
    yield row("level 3, median qubit's block time (ns)", np.median(times), 15)
    yield row("level 3, slowest qubit's (ns)", times.max(), 15, times)
    errors, _, default_bits = np.transpose(figures[2])
    yield row("default level, median qubit's block error", np.median(errors), 2e-5)
    yield row("default level, worst qubit's", errors.max(), 1e-4, errors)
    yield row("widest word (bits)", max(*bits, *default_bits), 26)


def swept_transmons() -> list[Transmon]:
    return [Transmon(f) for f in sorted([*np.linspace(4.4e9, 5.6e9, 192), *HARD_FREQUENCIES])]


def sherbrooke_transmons() -> list[Transmon]:
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    qubits = SFQBackend.from_backend(FakeSherbrooke()).chip.qubits
    return [Transmon(qubit.transmon.frequency, qubit.transmon.anharmonicity) for qubit in qubits]


def shared_clock_sweep() -> Iterator[Row]:
    for clock_frequency in (40e9, 25e9):
        yield from block_rows("200 frequencies", swept_transmons(), clock_frequency)


def shared_clock_sherbrooke() -> Iterator[Row]:
    for clock_frequency in (40e9, 25e9):
        yield from block_rows("Sherbrooke's 127 qubits", sherbrooke_transmons(), clock_frequency)


def new_tables() -> Iterator[Row]:
    """Every table is for a device that no cache has seen, and is written to an empty cache."""
    rng = np.random.default_rng(0)
    left, right = (rng.normal(size=(rows, 2 * n)).view(complex) for rows, n in ((98304, 7), (7, 112)))
    product = best_time(lambda: left @ right)
    devices = (Transmon(4.6e9 + 47e6 * i, -330e6 + 7e6 * i) for i in itertools.count())
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, QISKIT_SFQ_CACHE=cache):
        pairs = [
            [
                best_time(lambda c=clock: build_table(next(devices), clock_frequency=c), 1)
                for clock in (None, 40e9)
            ]
            for _ in range(7)
        ]
    locked, shared = np.median(pairs, axis=0)
    name = "A new device's default table, cold, median of 7"
    yield timed_row(f"{name}: locked clock", locked, "one matrix product", product, ("<=", 8))
    yield timed_row(f"{name}: shared clock", shared, "one matrix product", product, None)


def shared_clock_transpiling() -> Iterator[Row]:
    """The tables are warm, and each timing has angles of its own."""
    transmons = [Transmon(4.7e9 + 53e6 * qubit) for qubit in range(10)]
    shared, locked = (SFQBackend(transmon=transmons, clock_frequency=clock) for clock in (40e9, None))
    seeds = itertools.count()

    def time_of(backend: SFQBackend, gates: int, level: int) -> float:
        transpile(mixed_circuit(10, 300), backend, optimization_level=level)
        circuits = [mixed_circuit(10, gates, next(seeds)) for _ in range(3)]
        return best_time(lambda: transpile(circuits.pop(), backend, optimization_level=level), 3)

    for level, gates in ((0, 10_000), (3, 2000), (2, 10_000)):
        ours, beside = time_of(shared, gates, level), time_of(locked, gates, level)
        name = f"Transpile {gates:,} gates on a shared clock, level {level}, warm tables"
        yield timed_row(name, ours, "locked clocks", beside, ("<=", 2))
    yield timed_row(
        "The same with 40,000 gates", time_of(shared, 40_000, 2), "4 x 10,000", 4 * ours, ("<=", 1.25)
    )


ALL = [new_tables, shared_clock_transpiling, shared_clock_sweep, shared_clock_sherbrooke]
