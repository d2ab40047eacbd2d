"""One circuit's simulation as a task, and the job that gathers tasks into a Qiskit Result."""

from __future__ import annotations

import math
import time
import uuid
import warnings
from collections import Counter
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

import numpy as np
from qiskit.providers import BackendV2, JobError, JobStatus, JobTimeoutError, JobV1
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit.result import Result

from qiskit_sfq._support.progress import Progress
from qiskit_sfq.program.operations import Header, Measure, Program
from qiskit_sfq.program.passes import in_time_order
from qiskit_sfq.simulation import limits
from qiskit_sfq.simulation.choice import choose_method
from qiskit_sfq.simulation.coupled.readings import with_early_collapses
from qiskit_sfq.simulation.engine import Simulation, warn_if_long
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.outcome import Outcome
from qiskit_sfq.simulation.readout import Reading
from qiskit_sfq.simulation.settings import Settings

_LABEL = "Simulating"
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Task:
    """All that a worker needs. ``position`` gives each circuit of a job its own random stream."""

    simulation: Simulation
    work: float
    """About how many multiplications it takes."""
    seed: int
    position: int


def make_task(program: Program, hardware: Hardware, settings: Settings, seed: int, position: int) -> Task:
    """Choose how to simulate a program, or refuse it, before any work is done."""
    counted = None
    if hardware.is_coupled:
        program = in_time_order(program, hardware.designed)
        counted = with_early_collapses(program, hardware.designed)
    # Collapses take more memory and more work, so they decide the method.
    method = choose_method(counted or program, hardware, settings)
    simulation = Simulation(program, hardware, method, settings, counted)
    return Task(simulation, simulation.work, seed, position)


def run_task(task: Task) -> dict[str, Any]:
    """One entry of ``Result.results``."""
    warned = _warn_beforehand([task])
    results = _run_here([task])
    _warn_of_left_out(results, warned, stacklevel=4)
    return results[0]


def _warn_beforehand(tasks: list[Task]) -> set[int]:
    """Warn of a job's length and of what it will leave out. Gives the positions of those that leave much."""
    if (work := sum(task.work for task in tasks)) <= limits.QUICK_WORK:
        return set()
    warn_if_long(work, max(tasks, key=lambda task: task.work).simulation)
    outcomes = {task.position: task.simulation.foreseen() for task in tasks}
    found = {position: (o.left_out_error, o.warning) for position, o in outcomes.items() if o.warning}
    _warn_of_worst(list(found.values()), len(tasks), stacklevel=5)
    return set(found)


def _warn_of_left_out(results: list[dict[str, Any]], warned: set[int], stacklevel: int) -> None:
    """For what only the run could show. It takes the warnings out of the results."""
    found = [
        (result["metadata"]["left_out_error"], text)
        for position, result in enumerate(results)
        if (text := result.pop("warning", None)) and position not in warned
    ]
    _warn_of_worst(found, len(results), stacklevel + 1)


def _warn_of_worst(found: list[tuple[float, str]], circuits: int, stacklevel: int) -> None:
    """One warning for a whole job, about its worst circuit."""
    if found:
        count = f" This holds for {len(found)} of the job's {circuits} circuits." * (circuits > 1)
        warnings.warn(max(found)[1] + count, RuntimeWarning, stacklevel=stacklevel)


def _run_here(tasks: list[Task]) -> list[dict[str, Any]]:
    results = []
    with Progress(sum(task.work for task in tasks), _LABEL) as progress:
        for task in tasks:
            later = progress.total - progress.done - task.work
            results.append(_entry(task, progress))
            # This circuit's estimate gives way to the work that it really took.
            progress.total = progress.done + later
    return results


def _run_on_worker(task: Task) -> dict[str, Any]:
    return _entry(task, Progress(task.work, None))


def _entry(task: Task, progress: Progress) -> dict[str, Any]:
    start, program, settings = time.perf_counter(), task.simulation.program, task.simulation.settings
    rng = np.random.default_rng(np.random.SeedSequence(task.seed, spawn_key=(task.position,)))
    outcome, circuit = task.simulation.run(rng, progress), program.header
    data = _state_data(outcome, circuit)
    if any(isinstance(operation, Measure) for operation in program.body.walk()):
        data |= _count_data(outcome, circuit, settings, rng)
    return {
        "shots": settings.shots,
        "success": True,
        "status": "DONE",
        "meas_level": 2,
        "seed_simulator": task.seed,
        "data": data,
        "metadata": {
            "method": outcome.method.name,
            "levels": outcome.method.levels,
            "leakage": outcome.method.leakage,
            "coupling": outcome.method.coupling,
            "active_qubits": list(outcome.method.qubits),
            "approximations": list(outcome.method.approximations),
            "left_out_error": outcome.left_out_error,
        },
        "warning": outcome.warning,
        "header": {
            "name": circuit.name,
            "n_qubits": circuit.num_qubits,
            "memory_slots": circuit.num_clbits,
            "qreg_sizes": circuit.qreg_sizes,
            "creg_sizes": circuit.creg_sizes,
            "global_phase": program.body.global_phase,
            "metadata": circuit.metadata,
        },
        "time_taken": time.perf_counter() - start,
    }


def _count_data(
    outcome: Outcome, circuit: Header, settings: Settings, rng: np.random.Generator
) -> dict[str, Any]:
    counts: Counter[str] = Counter()
    for (bits, _), count in sorted(outcome.readings.items()):
        counts[hex(bits)] += count
    data: dict[str, Any] = {"counts": dict(counts)}
    if settings.memory:
        shots = np.repeat(np.array(list(counts), object), list(counts.values()))
        data["memory"] = shots[rng.permutation(len(shots))].tolist()
    if settings.read_levels:
        sizes, level_counts = [size for _, size in circuit.creg_sizes], Counter[str]()
        for reading, count in sorted(outcome.readings.items()):
            level_counts[_level_key(reading, sizes)] += count
        data["level_counts"] = dict(level_counts)
    return data


def _level_key(reading: Reading, sizes: list[int]) -> str:
    bits, leaked = reading[0], dict(reading[1])
    digits = (np.base_repr(leaked.get(clbit, bits >> clbit & 1), 36) for clbit in range(sum(sizes)))
    return " ".join("".join(next(digits) for _ in range(size)) for size in sizes)[::-1]


def _state_data(outcome: Outcome, circuit: Header) -> dict[str, Any]:
    if outcome.populations is None:
        return {}
    method = outcome.method
    # An unused neighbour may lie beyond the circuit's last qubit.
    populations = np.zeros((max([circuit.num_qubits, *(q + 1 for q in method.qubits)]), method.levels))
    populations[:, 0] = 1
    populations[list(method.qubits)] = outcome.populations
    data: dict[str, Any] = {"populations": populations.tolist()}
    if method.leakage != "jumps":
        data["leakage"] = np.minimum(populations[:, 2:].sum(axis=1), 1).tolist()
        data |= {"leaked_population": outcome.leaked_population, "lost_weight": outcome.lost_weight}
    if outcome.fidelity is not None:
        data["fidelity"] = outcome.fidelity
    if outcome.state is not None:
        dims = (method.levels,) * len(method.qubits) or (1,)
        name, kind = (
            ("statevector", Statevector) if outcome.state.ndim == 1 else ("density_matrix", DensityMatrix)
        )
        data[name] = kind(outcome.state, dims)
    return data


class SimulationJob(JobV1):
    """Runs at once, or in the background if it is given an executor."""

    def __init__(self, backend: BackendV2, tasks: list[Task], executor: Executor | None) -> None:
        super().__init__(backend, str(uuid.uuid4()))
        self._warned = _warn_beforehand(tasks)
        if executor is None:
            results = _run_here(tasks)
            _warn_of_left_out(results, self._warned, stacklevel=4)
            self._futures = [_finished(result) for result in results]
        else:
            self._futures = [executor.submit(_run_on_worker, task) for task in tasks]
        self._date = datetime.now(timezone.utc).isoformat()
        self._result: Result | None = None

    def submit(self) -> None:
        raise JobError("the job was submitted by backend.run()")

    def cancel(self) -> bool:
        """Cancel the circuits that have not started, and say whether there were any."""
        return sum(future.cancel() for future in self._futures) > 0

    def status(self) -> JobStatus:
        if any(future.cancelled() for future in self._futures):
            return JobStatus.CANCELLED
        if not all(future.done() for future in self._futures):
            return JobStatus.RUNNING
        return JobStatus.ERROR if any(future.exception() for future in self._futures) else JobStatus.DONE

    def result(self, timeout: float | None = None) -> Result:
        if self._result is None:
            if self.status() is JobStatus.CANCELLED:
                raise JobError("the job was cancelled")
            self._wait(timeout)
            results = [future.result() for future in self._futures]
            _warn_of_left_out(results, self._warned, stacklevel=3)
            names = {"backend_name": self.backend().name, "backend_version": self.backend().backend_version}
            self._result = Result.from_dict(
                names
                | {"job_id": self.job_id(), "qobj_id": self.job_id(), "date": self._date, "results": results}
                | {
                    "success": True,
                    "status": "COMPLETED",
                    "time_taken": sum(r["time_taken"] for r in results),
                }
            )
        return self._result

    def _wait(self, timeout: float | None) -> None:
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        waiting = {future for future in self._futures if not future.done()}
        with Progress(len(waiting), _LABEL) as progress:
            while waiting:
                done, waiting = wait(waiting, max(min(deadline - time.monotonic(), _POLL_SECONDS), 0))
                progress.advance(len(done))
                if waiting and time.monotonic() >= deadline:
                    raise JobTimeoutError(f"the job was not done after {timeout} s")


def _finished(result: dict[str, Any]) -> Future[dict[str, Any]]:
    future: Future[dict[str, Any]] = Future()
    future.set_result(result)
    return future
