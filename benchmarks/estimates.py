"""The Target's quick estimates, and what searching only the gates in use saves, on whole IBM devices."""

from __future__ import annotations

import os
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from devices import ibm_chip, lasting
from measure import Row, seconds, timed_row
from qiskit import QuantumCircuit, transpile

from qiskit_sfq import Chip, SFQBackend
from qiskit_sfq.search.estimates.arrays import ChipArrays, Layout
from qiskit_sfq.search.estimates.gates import estimate_chip, estimate_gates

CHIPS_AT_ONCE, WORKERS = 32, 2


def _accuracy(name: str, chip: Chip) -> Iterator[Row]:
    backend, (pairs, estimates) = SFQBackend(chip=chip), estimate_chip(chip)
    found = backend._controls.search_pairs(pairs)
    # An edge with no gate counts as a miss, unless the Target leaves it out.
    ratios, lengths = [], []
    for pair, duration in zip(pairs, estimates.duration):
        if hasattr(found[pair], "schedule"):
            gate = backend.two_qubit_gate(*pair)
            ratios.append(backend.target["cz"][pair].error / gate.chip_error)
            lengths.append(duration / gate.duration)
        elif pair in backend.target["cz"]:
            ratios.append(np.inf)
    for what, values, factor, target in (("error", ratios, 2, (">=", 0.9)), ("length", lengths, 1.25, None)):
        low, median, high = np.percentile(values, [0, 50, 100], method="nearest")
        yield Row(
            f"{name}: edges whose estimated {what} is within a factor of {factor}",
            f"{len(values)} edges",
            f"estimate over search: {low:.2f} to {high:.2f}, median {median:.2f}",
            float(np.mean(np.abs(np.log(values)) <= np.log(factor))),
            target,
        )


def _from_cold(measure: Callable[..., float], *arguments: object) -> float:
    """A time from a new process with an empty cache."""
    with (
        tempfile.TemporaryDirectory() as cache,
        ProcessPoolExecutor(1, get_context("spawn"), _use_cache, (cache,)) as process,
    ):
        return process.submit(measure, *arguments).result()


def _use_cache(folder: str) -> None:
    os.environ["QISKIT_SFQ_CACHE"] = folder
    warnings.simplefilter("ignore")


def _bell_time(chip: Chip, transpiled: bool) -> float:
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    bell.measure_all()
    start = time.process_time()
    backend = SFQBackend(chip=chip)
    backend.report(transpile(bell, backend, seed_transpiler=1) if transpiled else bell)
    return time.process_time() - start


def _target_time(chip: Chip) -> float:
    backend, start = SFQBackend(chip=chip), time.process_time()
    assert backend.target
    return time.process_time() - start


def _search_time(chip: Chip, workers: int) -> float:
    """By the wall clock, so it needs as many free cores as workers."""
    with ProcessPoolExecutor(workers, get_context("spawn")) as executor:
        start = time.perf_counter()
        SFQBackend(chip=chip).build_tables(range(9), executor=executor)
        return time.perf_counter() - start


def _cold_times(name: str) -> Iterator[Row]:
    chip = ibm_chip(name)
    pair = chip.replace(qubits=chip.qubits[:2], couplings={(0, 1): chip.neighbours(0)[1]})
    for how, transpiled in (("report", False), ("transpile and report", True)):
        whole, alone = (_from_cold(_bell_time, device, transpiled) for device in (chip, pair))
        yield timed_row(f"{name}, empty cache: a Bell circuit's {how}", whole, "a pair", alone, ("<=", 4))
    yield timed_row(
        f"{name}, empty cache: the Target", _from_cold(_target_time, chip), "the pair's Bell", alone, None
    )


def sherbrooke_estimates() -> Iterator[Row]:
    yield from _accuracy("Sherbrooke", ibm_chip("Sherbrooke"))
    yield from _accuracy("Sherbrooke, no decay", lasting(ibm_chip("Sherbrooke")))


def brisbane_estimates() -> Iterator[Row]:
    yield from _accuracy("Brisbane", ibm_chip("Brisbane"))
    yield from _accuracy("Brisbane, no decay", lasting(ibm_chip("Brisbane")))


def sherbrooke_from_cold() -> Iterator[Row]:
    return _cold_times("Sherbrooke")


def brisbane_from_cold() -> Iterator[Row]:
    return _cold_times("Brisbane")


def search_on_an_executor() -> Iterator[Row]:
    one, many = (_from_cold(_search_time, ibm_chip("Sherbrooke"), workers) for workers in (1, WORKERS))
    name = f"Tables and gates of nine of Sherbrooke's qubits, on {WORKERS} processes"
    yield timed_row(name, many, "on one", one, (">=", 0.75 * WORKERS))


def estimating_many_chips() -> Iterator[Row]:
    chip = ibm_chip("Sherbrooke")
    pairs, _ = estimate_chip(chip)
    layout, arrays = Layout(pairs), ChipArrays.of(chip, pairs)
    scatter = np.random.default_rng(0).normal(0, 14e6, (20, CHIPS_AT_ONCE, chip.num_qubits))
    start = time.process_time()
    for offsets in scatter:
        estimate_gates(layout, arrays._replace(frequency=arrays.frequency + offsets))
    each = (time.process_time() - start) / (len(scatter) * CHIPS_AT_ONCE)
    yield Row("Estimates of all of Sherbrooke's gates: chips in a second", seconds(each), "", 1 / each)


ALL = [
    sherbrooke_estimates,
    brisbane_estimates,
    sherbrooke_from_cold,
    brisbane_from_cold,
    search_on_an_executor,
    estimating_many_chips,
]
