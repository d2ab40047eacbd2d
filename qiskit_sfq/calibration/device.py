"""The seam between calibration and hardware: bitstreams go in, and counts come out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache, partial

import numpy as np
from qiskit import QuantumCircuit

from qiskit_sfq._support import checks
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.calibration.parameters import MeasuredGroup, outcome_keys
from qiskit_sfq.calibration.sequences import Experiment
from qiskit_sfq.calibration.simulated import SimulatedQubits
from qiskit_sfq.chip.chip import Chip

CountsFunction = Callable[[dict[int, str], int], Mapping[str, int]]
"""From a bitstream for each of one or two qubits, and a number of shots, to counts as Qiskit gives them."""
Runner = Callable[[MeasuredGroup, Experiment, int], np.ndarray]
""":func:`run_experiment` on one device."""


def backend_counts(backend: SFQBackend, seed: int | None) -> CountsFunction:
    """The function that plays bitstreams on a backend's real chip."""
    rng = np.random.default_rng(seed)
    # On a coupled chip, run() may leave out a neighbour to save time, which no lab can.
    if isinstance(backend, SFQBackend) and backend.actual_chip.is_coupled:
        return _coupled_counts(backend.actual_chip, rng)

    def counts(bitstreams: dict[int, str], shots: int) -> Mapping[str, int]:
        circuit = QuantumCircuit(max(bitstreams) + 1, len(bitstreams), name="calibration")
        for qubit, bitstream in bitstreams.items():
            # The ideal plays no part in a run, and giving one saves working it out.
            circuit.append(backend.bitstream_gate(bitstream, np.eye(2), qubit=qubit), [qubit])
        circuit.measure(sorted(bitstreams), range(len(bitstreams)))
        job = backend.run(circuit, shots=shots, seed_simulator=int(rng.integers(2**63)), read_levels=False)
        return job.result().get_counts()

    return counts


def _coupled_counts(chip: Chip, rng: np.random.Generator) -> CountsFunction:
    simulated = lru_cache(maxsize=1)(partial(SimulatedQubits, chip))

    def counts(bitstreams: dict[int, str], shots: int) -> Mapping[str, int]:
        qubits, streams = zip(*sorted(bitstreams.items()))
        seen = rng.multinomial(shots, simulated(qubits).chances(streams))
        return dict(zip(outcome_keys(len(qubits)), seen.tolist()))

    return counts


def run_experiment(
    counts: CountsFunction, group: MeasuredGroup, experiment: Experiment, shots: int
) -> np.ndarray:
    """How often each outcome came, with the group's first qubit the most significant."""
    size, outcomes = len(group.numbers), group.outcomes
    answer = counts(dict(zip(group.numbers, experiment.bitstreams(size, group.clock.stride))), shots)
    if not isinstance(answer, Mapping):
        raise TypeError(
            f"the device must return counts such as {{'{outcomes[0]}': {shots}}}, got {type(answer).__name__}"
        )
    if stray := [key for key in answer if key not in outcomes]:
        raise ValueError(f"the counts of {group.name} must have keys among {outcomes}, got {stray[0]!r}")
    seen = np.array([checks.integer(f"the count of '{key}'", answer.get(key, 0)) for key in outcomes])
    if not seen.any():
        raise ValueError(f"the device returned no counts for {group.name}, when asked for {shots} shots")
    return seen
