"""Counting the shots that a decoder gets wrong. Stim samples them, and PyMatching decodes them.

``sinter.collect`` takes no seed, and its workers run a script again if it has no main guard. So the shots
are cut into batches, each with a seed of its own, and joblib's workers take them in any order.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import joblib
import numpy as np
import pymatching
import sinter
import stim

from qiskit_sfq._support.progress import with_progress

# A batch has at most this many detector results, which takes about a second where errors are common.
_BATCH_BITS = 2**23
_BATCH_SHOTS = 2**16
# Work that takes less than this is done before new processes would have started.
_WORTH_WORKERS_SECONDS = 5.0


def matching_task(noisy: stim.Circuit, metadata: dict[str, Any]) -> sinter.Task:
    """A circuit with the error model that its decoder is given."""
    model = noisy.detector_error_model(
        decompose_errors=True, approximate_disjoint_errors=True, ignore_decomposition_failures=True
    )
    return sinter.Task(
        circuit=noisy, decoder="pymatching", detector_error_model=model, json_metadata=metadata
    )


def unmatched_share(model: stim.DetectorErrorModel) -> float:
    """The share of the errors' chances that the decoder leaves out, as they do not split into pairs."""
    total = unmatched = 0.0
    for error in model.flattened():
        if error.type == "error":
            sizes = (sum(t.is_relative_detector_id() for t in group) for group in error.target_groups())
            total += (chance := error.args_copy()[0])
            unmatched += chance * (max(sizes, default=0) > 2)
    return unmatched / total if total else 0.0


def collect(
    tasks: list[sinter.Task], shots: int, seed: int | None, workers: int | None
) -> list[sinter.TaskStats]:
    """Each task's failures in ``shots`` shots. They depend on the seed, and not on the workers."""
    size = max(1, min(_BATCH_SHOTS, _BATCH_BITS // tasks[0].circuit.num_detectors))
    starts, entropy = range(0, shots, size), np.random.SeedSequence(seed).entropy
    texts = [(str(task.circuit), str(task.detector_error_model)) for task in tasks]

    def batch(index: int, start: int) -> tuple[str, str, int, int]:
        own = np.random.SeedSequence(entropy, spawn_key=(index, start))
        return *texts[index], min(size, shots - start), int(own.generate_state(1, np.uint64)[0])

    batches = (batch(index, start) for index in range(len(tasks)) for start in starts)
    count = len(tasks) * len(starts)
    done = list(with_progress(_results(batches, count, workers or joblib.cpu_count()), count, "Decoding"))
    _compiled.cache_clear()
    sums = np.reshape(done, (len(tasks), -1, 2)).sum(axis=1)
    return [
        sinter.TaskStats(task.strong_id(), task.decoder, task.json_metadata, shots, int(n), 0, float(seconds))
        for task, (n, seconds) in zip(tasks, sums)
    ]


def _results(batches: Iterator[tuple[Any, ...]], count: int, workers: int) -> Iterator[tuple[int, float]]:
    yield (first := _failures(*next(batches)))
    is_quick = first[1] * (count - 1) < _WORTH_WORKERS_SECONDS
    parallel = joblib.Parallel(1 if is_quick else min(workers, max(count - 1, 1)), return_as="generator")
    yield from parallel(joblib.delayed(_failures)(*batch) for batch in batches)


def _failures(circuit: str, model: str, shots: int, seed: int) -> tuple[int, float]:
    """How many shots have an observable decoded wrongly, and the seconds that they took."""
    noisy, matching = _compiled(circuit, model)
    start = time.process_time()
    sampler = noisy.compile_detector_sampler(seed=seed)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    guesses = matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
    return int(np.any(guesses != flips, axis=1).sum()), time.process_time() - start


@lru_cache(maxsize=1)
def _compiled(circuit: str, model: str) -> tuple[stim.Circuit, pymatching.Matching]:
    matching = pymatching.Matching.from_detector_error_model(stim.DetectorErrorModel(model))
    return stim.Circuit(circuit), matching
