"""One circuit's simulation as a task, and the job that gathers tasks into a Qiskit Result."""

from __future__ import annotations

import time
import uuid
from collections import Counter
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

import numpy as np
from qiskit.providers import BackendV2, JobError, JobStatus, JobTimeoutError, JobV1
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit.result import Result

from qiskit_sfq.simulation.aer import require_aer, simulate_with_aer
from qiskit_sfq.simulation.engine import simulate
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.methods import Method, Settings, choose_method
from qiskit_sfq.simulation.outcome import Outcome, Reading
from qiskit_sfq.transpiler.program import Measure, Program


@dataclass(frozen=True)
class Task:
    """All that a worker needs. ``position`` gives each circuit of a job its own random stream."""

    program: Program
    chip: Hardware
    method: Method
    settings: Settings
    seed: int
    position: int


def make_task(program: Program, hardware: Hardware, settings: Settings, seed: int, position: int) -> Task:
    """Choose how to simulate a program, or refuse it, before any work is done."""
    method = choose_method(program, hardware, settings)
    if method.name == "aer":
        require_aer()
    return Task(program, hardware, method, settings, seed, position)


def run_task(task: Task) -> dict[str, Any]:
    """One entry of ``Result.results``."""
    start, circuit = time.perf_counter(), task.program.header
    rng = np.random.default_rng(np.random.SeedSequence(task.seed, spawn_key=(task.position,)))
    if task.method.name == "aer":
        outcome = simulate_with_aer(task.program, task.chip, task.settings, rng)
    else:
        outcome = simulate(task.program, task.chip, task.method, task.settings, rng)
    data = _state_data(outcome, task)
    if any(isinstance(operation, Measure) for operation in task.program.body.walk()):
        data |= _count_data(outcome, task, rng)
    return {
        "shots": task.settings.shots,
        "success": True,
        "status": "DONE",
        "meas_level": 2,
        "seed_simulator": task.seed,
        "data": data,
        "metadata": {
            "method": task.method.name,
            "levels": task.method.levels,
            "active_qubits": task.program.active,
            "approximations": task.method.approximations,
        },
        "header": {
            "name": circuit.name,
            "n_qubits": circuit.num_qubits,
            "memory_slots": circuit.num_clbits,
            "qreg_sizes": circuit.qreg_sizes,
            "creg_sizes": circuit.creg_sizes,
            "global_phase": task.program.body.global_phase,
            "metadata": circuit.metadata,
        },
        "time_taken": time.perf_counter() - start,
    }


def _count_data(outcome: Outcome, task: Task, rng: np.random.Generator) -> dict[str, Any]:
    counts: Counter[str] = Counter()
    for (bits, _), count in sorted(outcome.readings.items()):
        counts[hex(bits)] += count
    data: dict[str, Any] = {"counts": dict(counts)}
    if task.settings.memory:
        keys = list(counts)
        data["memory"] = [
            keys[i] for i in rng.permutation(np.repeat(np.arange(len(keys)), list(counts.values()))).tolist()
        ]
    if task.settings.read_levels:
        sizes, level_counts = [size for _, size in task.program.header.creg_sizes], Counter[str]()
        for reading, count in sorted(outcome.readings.items()):
            level_counts[_level_key(reading, sizes)] += count
        data["level_counts"] = dict(level_counts)
    return data


def _level_key(reading: Reading, sizes: list[int]) -> str:
    bits, leaked = reading[0], dict(reading[1])
    digits = (np.base_repr(leaked.get(clbit, bits >> clbit & 1), 36) for clbit in range(sum(sizes)))
    return " ".join("".join(next(digits) for _ in range(size)) for size in sizes)[::-1]


def _state_data(outcome: Outcome, task: Task) -> dict[str, Any]:
    if outcome.populations is None:
        return {}
    width, levels = task.program.header.num_qubits, task.method.levels
    populations = np.tile(np.eye(levels)[0], (width, 1))
    populations[task.program.active] = outcome.populations
    data: dict[str, Any] = {
        "populations": populations.tolist(),
        "leakage": populations[:, 2:].sum(axis=1).tolist(),
        "leaked_population": outcome.leaked_population,
        "lost_weight": outcome.lost_weight,
    }
    if task.settings.fidelity:
        data["fidelity"] = min(outcome.fidelity, 1.0)
    if outcome.state is not None:
        dims = (levels,) * len(task.program.active) or (1,)
        pure = outcome.state.ndim == 1
        data["statevector" if pure else "density_matrix"] = (Statevector if pure else DensityMatrix)(
            outcome.state, dims
        )
    return data


class SimulationJob(JobV1):
    """Runs at once, or in the background if it is given an executor."""

    def __init__(self, backend: BackendV2, tasks: list[Task], executor: Executor | None) -> None:
        super().__init__(backend, str(uuid.uuid4()))
        self._futures = [
            _finished(run_task(t)) if executor is None else executor.submit(run_task, t) for t in tasks
        ]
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
            if wait(self._futures, timeout).not_done:
                raise JobTimeoutError(f"the job was not done after {timeout} s")
            results = [future.result() for future in self._futures]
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


def _finished(result: dict[str, Any]) -> Future[dict[str, Any]]:
    future: Future[dict[str, Any]] = Future()
    future.set_result(result)
    return future
