"""The errors of some of a chip's gates on many fabricated chips, and the cost that a plan lowers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.diagnosis.verdict import combined_error, gate_part
from qiskit_sfq.physics.time_price import LEAST_PRICE
from qiskit_sfq.planning import tuning
from qiskit_sfq.planning.problem import Problem
from qiskit_sfq.search.estimates.arrays import ChipArrays, Layout
from qiskit_sfq.search.estimates.gates import estimate_gates
from qiskit_sfq.search.estimates.qubits import Surroundings, estimate_qubits

_GATES_AT_ONCE = 4000


class Errors(NamedTuple):
    """Each array is by chip and gate."""

    gate: np.ndarray
    """Without the phases that the compiler undoes, and with the share of ZZ that the search charges."""
    blocks: np.ndarray
    """Of a single-qubit gate on each of the two qubits, with its crosstalk."""
    duration: np.ndarray
    is_doubtful: np.ndarray

    @property
    def coupler(self) -> np.ndarray:
        """The combined error, if the gate is found."""
        return combined_error(self.gate, self.blocks)

    @property
    def judged(self) -> np.ndarray:
        return combined_error(self.gate, self.blocks, self.is_doubtful)


class Patch:
    """Some gates, with only the qubits that affect them."""

    def __init__(self, problem: Problem, gates: Iterable[int]) -> None:
        self._max_error, self.gates = problem.max_error, sorted(gates)
        ends = {qubit for gate in self.gates for qubit in problem.pairs[gate]}
        self.qubits = sorted(problem.around(ends, 2))
        place = {qubit: number for number, qubit in enumerate(self.qubits)}
        inner = problem.around(ends, 1)
        couplers = sorted({gate for qubit in inner for gate in problem.neighbours[qubit].values()})
        pairs = [(place[first], place[second]) for first, second in (problem.pairs[c] for c in couplers)]
        self._layout = Layout(pairs, np.searchsorted(couplers, self.gates).tolist())
        driven, ends_in_driven = np.unique(self._layout.ends, return_inverse=True)
        self._surroundings, self._ends = Surroundings(pairs, driven.tolist()), ends_in_driven.reshape(2, -1)
        whole = problem.arrays
        self._arrays = ChipArrays(
            **{
                name: values[couplers if name == "strength" else self.qubits] if np.ndim(values) else values
                for name, values in whole._asdict().items()
            }
        )

    def errors(self, frequencies: np.ndarray, clock: np.ndarray | float, label: str | None = None) -> Errors:
        """For ``frequencies`` by chip and :attr:`qubits`. Each chip's gates are made for that chip."""
        clocks = np.broadcast_to(clock, len(frequencies))[:, None]
        step = math.ceil(_GATES_AT_ONCE / len(self.gates))
        batches = [slice(first, first + step) for first in range(0, len(frequencies), step)]
        parts = [
            self._estimate(self._arrays._replace(frequency=frequencies[rows], clock_frequency=clocks[rows]))
            for rows in with_progress(batches, len(batches), label)
        ]
        return Errors(*map(np.concatenate, zip(*parts)))

    def _estimate(self, chips: ChipArrays) -> Errors:
        found = estimate_gates(self._layout, chips)
        blocks = estimate_qubits(self._surroundings, chips).error[:, self._ends].sum(axis=1)
        return Errors(gate_part(found), blocks, found.duration, found.is_doubtful)

    def costs(self, frequencies: np.ndarray, clock: np.ndarray | float) -> np.ndarray:
        """The cost of each gate of each chip: a smooth count of failures, plus the error.

        With x for an error over ``max_error``, the count is x⁴/(1 + x⁴). The error enters as ln(1 + x), so
        that good gates still get better, and a rare chip that is lost anyway cannot outweigh them.
        Time has the search's price, so that no gate is slow for a negligible gain.
        """
        errors = self.errors(frequencies, clock)
        ratio = errors.coupler / self._max_error
        failing = np.where(errors.is_doubtful, 1.0, ratio**4 / (1 + ratio**4))
        return tuning.FAILURE_WEIGHT * failing + np.log1p(
            ratio + LEAST_PRICE * errors.duration / self._max_error
        )


def scatter(spread: float, chips: int, qubits: int, rng: np.random.Generator) -> np.ndarray:
    """Offsets in Hz for the optimiser, by chip and qubit: each qubit gets the normal quantiles, shuffled."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(chips) + 0.5) / chips)
    offsets = max(spread, tuning.LEAST_SPREAD) * quantiles / quantiles.std()
    return rng.permuted(np.tile(offsets[:, None], qubits), axis=0)
