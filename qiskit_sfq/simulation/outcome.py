"""What the simulation of one circuit gives, added up over the branches that its shots took."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from qiskit_sfq.program.operations import Jump, Program
from qiskit_sfq.simulation.actions import Matrix
from qiskit_sfq.simulation.branch import Branch
from qiskit_sfq.simulation.costs import check_memory
from qiskit_sfq.simulation.evolution import Method
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.simulation.ideal import Fidelity
from qiskit_sfq.simulation.readout import Reading, final_measurements, read_out
from qiskit_sfq.simulation.settings import Settings
from qiskit_sfq.simulation.states.base import ArrayState, Census, Samples, State


@dataclass
class Outcome:
    """Apart from the readings, it describes the state just before the final measurements."""

    method: Method
    """The one that was used in the end, with every approximation that it made."""
    readings: Counter[Reading] = field(default_factory=Counter)
    populations: np.ndarray | None = None
    """For each site, the population of each level."""
    leaked_population: float = 0.0
    lost_weight: float = 0.0
    fidelity: float | None = None
    state: np.ndarray | None = None
    left_out_error: float = 0.0
    """About how far the approximations may have moved the circuit's error."""
    warning: str | None = None
    """Set if that is a large share of the error."""


class Tally:
    """Takes in finished branches."""

    def __init__(
        self,
        program: Program,
        hardware: Hardware,
        method: Method,
        settings: Settings,
        fidelity: Fidelity | None,
        rng: np.random.Generator,
    ) -> None:
        self._finals, self._hardware, self._settings = final_measurements(program), hardware, settings
        self._fidelity, self._rng = fidelity, rng
        self._readings: Counter[Reading] = Counter()
        self._populations = np.zeros((len(method.qubits), method.levels))
        self._moved = np.zeros(len(method.qubits))
        self._weight = self._leaked = 0.0
        # The weight of the branches whose norm tells what was lost, and their loss.
        self._weighed = self._lost = 0.0
        self._saved: np.ndarray | None = None
        self._mixed_by_shots = False
        self._has_jump = settings.save_state and any(isinstance(op, Jump) for op in program.body.walk())

    def add(self, branch: Branch[State]) -> None:
        state = branch.state
        census = state.census()
        if not census.weight > 1e-250:
            raise ValueError(
                f"all of the state has leaked out of the {state.levels} levels kept; keep more levels"
            )
        scale = branch.weight / census.weight
        self._weight += branch.weight
        self._leaked += scale * (census.weight - census.unleaked)
        populations = census.populations / census.weight
        for site, when_read in branch.evolution.when_read.items():
            self._moved[site] += branch.weight * np.abs(populations[site] - when_read).max()
            populations[site] = when_read
        self._populations += branch.weight * populations
        if branch.norm_is_kept:
            self._weighed += branch.weight
            self._lost += branch.weight * (1 - census.weight)
        if branch.shots:
            self._readings.update(self._read(branch, census))
        if self._fidelity or self._settings.save_state:
            assert isinstance(state, ArrayState)
            for action in branch.evolution.to_circuit_frame(branch.timeline):
                assert isinstance(action, Matrix)
                state.apply(action)
            if self._fidelity:
                self._fidelity.add(state, branch.collapses, scale)
            if self._settings.save_state and branch.shots:
                self._save(branch, state.array(), 1.0 if branch.norm_is_kept else 1 / census.weight)

    def _read(self, branch: Branch[State], census: Census) -> Counter[Reading]:
        if not self._finals:
            return Counter({(branch.memory.bits, tuple(sorted(branch.leaked.items()))): branch.shots})
        found = census.sample(branch.shots, self._rng)
        sites = [branch.evolution.site[measure.qubit] for measure in self._finals]
        measured = Samples(found.levels[:, sites], found.counts)
        return read_out(measured, self._finals, branch.memory.bits, branch.leaked, self._hardware, self._rng)

    def _save(self, branch: Branch[State], array: np.ndarray, scale: float) -> None:
        share = branch.shots / self._settings.shots
        self._mixed_by_shots |= abs(share - branch.weight) > 1e-6
        if array.ndim == 1 and share == 1:
            self._saved = array * np.exp(1j * branch.phase)
            return
        check_memory(
            "density matrix that save_state makes of the branches", 48 * len(array) ** 2, self._settings
        )
        matrix = share * scale * (np.outer(array, array.conj()) if array.ndim == 1 else array)
        self._saved = matrix if self._saved is None else self._saved + matrix

    def outcome(self, method: Method) -> Outcome:
        """The averages. Rounding may have carried one just out of [0, 1], so each is put back."""
        lost = _probability(self._lost / self._weighed) if self._weighed else 0.0
        if self._weighed < self._weight * (1 - 1e-12):
            method = method.noting("lost_weight is that of the histories that most shots took.")
        moved = self._moved.max(initial=0.0) / self._weight
        if moved > 1e-6 and (self._fidelity or self._settings.save_state):
            method = method.noting(
                f"Kicks reach qubit {method.qubits[self._moved.argmax()]} after its final measurement, and "
                f"move its populations by {moved:.1e}. Only the fidelity and a saved state include that."
            )
        if self._mixed_by_shots:
            method = method.noting("The saved state weighs each history by its share of the shots.")
        if self._has_jump and self._saved is not None and self._saved.ndim == 1:
            method = method.noting(
                "After a break or a continue, the saved state's global phase is arbitrary."
            )
        leaked = lost + (1 - lost) * max(self._leaked / self._weight, 0.0)
        fidelity = _probability((1 - lost) * self._fidelity.value / self._weight) if self._fidelity else None
        populations = np.clip(self._populations / self._weight, 0, 1)
        return Outcome(method, self._readings, populations, _probability(leaked), lost, fidelity, self._saved)


def _probability(value: float) -> float:
    return min(max(float(value), 0.0), 1.0)
