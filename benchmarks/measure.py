"""Timing, and the row that every benchmark gives."""

from __future__ import annotations

import operator
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary

_RELATIONS = {"<=": operator.le, ">=": operator.ge}


class Row(NamedTuple):
    """``value`` is what the target is about: a ratio to the baseline, or our own figure."""

    name: str
    ours: str
    baseline: str
    value: float
    target: tuple[str, float] | None = None

    def cells(self) -> list[str]:
        if self.target is None:
            return [self.name, self.ours, self.baseline, f"{self.value:.3g}", "", ""]
        relation, limit = self.target
        verdict = "met" if _RELATIONS[relation](self.value, limit) else "MISSED"
        return [self.name, self.ours, self.baseline, f"{self.value:.3g}", f"{relation} {limit:g}", verdict]


def best_time(action: Callable[[], object], repeats: int = 5) -> float:
    """The least of several timings."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{value * 1e3:.3g} ms"


def timed_row(
    name: str, ours: float, baseline_name: str, baseline: float, target: tuple[str, float] | None
) -> Row:
    """Our time over the baseline's; or, for a target of "at least", the baseline's over ours."""
    ratio = baseline / ours if target and target[0] == ">=" else ours / baseline
    return Row(name, seconds(ours), f"{baseline_name}: {seconds(baseline)}", ratio, target)


def in_new_process(code: str, python: str = sys.executable) -> list[float]:
    """The numbers that ``code`` prints."""
    output = subprocess.run([python, "-I", "-c", code], check=True, stdout=subprocess.PIPE, text=True).stdout
    return [float(word) for word in output.split()]


@contextmanager
def fresh_python(extras: str = "") -> Iterator[str]:
    """The interpreter of a new environment that has only this checkout, with ``extras`` in brackets."""
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python, checkout = f"{folder}/bin/python", Path(__file__).resolve().parents[1]
        subprocess.run([python, "-m", "pip", "install", "-qqq", f"{checkout}{extras}"], check=True)
        yield python


# ru_maxrss would carry over the parent's peak.
PEAK_MB = "print(int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024)"


def mixed_circuit(qubits: int, gates: int, seed: int = 0) -> QuantumCircuit:
    """Two random RX or RY gates for each CZ between neighbours."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    for index in range(gates):
        if index % 3 == 2:
            circuit.cz(first := int(rng.integers(qubits - 1)), first + 1)
        else:
            (circuit.rx if rng.random() < 0.5 else circuit.ry)(
                rng.uniform(-np.pi, np.pi), int(rng.integers(qubits))
            )
    circuit.measure_all()
    return circuit


def haar_blocks(count: int) -> QuantumCircuit:
    circuit, rng = QuantumCircuit(1, 1), np.random.default_rng(2024)
    for _ in range(count):
        circuit.unitary(random_unitary(2, seed=rng), [0])
        circuit.barrier()
    circuit.measure(0, 0)
    return circuit
