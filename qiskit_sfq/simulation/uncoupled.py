"""Time on qubits that are not coupled.

A qubit's run of pulses and waits between two other operations is a *segment*. It is multiplied out with all
the transmon's levels, and only then cut to the levels of the state.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from functools import lru_cache, partial

import numpy as np

from qiskit_sfq.physics.channels import from_real, superoperator, to_real
from qiskit_sfq.program.operations import CZ, Measure, Operation, Phase, Program, Pulse, Reset
from qiskit_sfq.program.timeline import Slot, Timeline
from qiskit_sfq.simulation.actions import Action, Channel, Choice, Matrix, transition
from qiskit_sfq.simulation.evolution import Evolution, Method
from qiskit_sfq.simulation.hardware import Hardware, QubitModel

# An integer is a wait in ticks, and a Phase is a virtual Z.
Step = Pulse | Phase | int
_CACHED_NUMBERS = 2**22
# Longer runs are cut into several segments, so that memory stays bounded and a progress bar moves.
_LONGEST_SEGMENT = 2**14


class SeparateQubits(Evolution):
    """Holds each qubit's steps back until something else acts on it, so that they cost one action."""

    def __init__(self, program: Program, hardware: Hardware, method: Method) -> None:
        super().__init__(program, hardware, method)
        self._waiting: dict[int, list[Step]] = {}
        self._ticks: dict[int, int] = {}
        self._segment: Callable[[int, tuple[Step, ...]], Action] = partial(
            _segment, hardware, method, self.site
        )
        if method.leakage == "jumps" or any(hardware.qubit(qubit).is_noisy for qubit in method.qubits):
            # Channels are slow to make, and histories play the same ones, so all copies share a cache.
            self._segment = lru_cache(maxsize=max(_CACHED_NUMBERS // method.levels**4, 64))(self._segment)

    def copy(self) -> SeparateQubits:
        twin = copy.copy(self)
        twin._waiting = {qubit: list(steps) for qubit, steps in self._waiting.items()}
        twin._ticks = dict(self._ticks)
        return twin

    def note(self, operation: Operation, slots: list[Slot]) -> Iterable[Action]:
        if isinstance(operation, Phase) and not operation.on_clock and operation.qubit in self.site:
            self._waiting.setdefault(operation.qubit, []).append(operation)
        due = []
        for slot in slots:
            steps = self._hold(slot)
            if len(steps) >= _LONGEST_SEGMENT or (steps and self._must_act(operation, slot.qubit, steps)):
                due.append(slot.qubit)
        return self._release(due) if due else ()

    def finish(self, timeline: Timeline) -> Iterable[Action]:
        for slot in timeline.finish():
            self._hold(slot)
        return self._release([qubit for qubit, steps in self._waiting.items() if steps])

    def tick(self, qubit: int) -> int:
        return self._ticks.get(qubit, 0)

    def _hold(self, slot: Slot) -> list[Step]:
        steps = self._waiting.setdefault(slot.qubit, [])
        if slot.idle and steps and isinstance(steps[-1], int):
            steps[-1] += slot.idle
        elif slot.idle:
            steps.append(slot.idle)
        if slot.pulse is not None:
            steps.append(slot.pulse)
        self._ticks[slot.qubit] = slot.start + getattr(slot.pulse, "ticks", 0)
        return steps

    def _must_act(self, operation: Operation, qubit: int, steps: list[Step]) -> bool:
        if isinstance(operation, CZ):
            # A wait with no decay is diagonal, so it can be moved past a CZ that has no error.
            only_waits = len(steps) == 1 and isinstance(steps[0], int)
            return not only_waits or self.hardware.qubit(qubit).is_noisy or self._has_error(operation)
        return isinstance(operation, Reset) or (isinstance(operation, Measure) and not operation.final)

    def _has_error(self, cz: CZ) -> bool:
        return self.hardware.cz_error(*cz.qubits) > 0

    def _release(self, qubits: list[int]) -> Iterable[Action]:
        segments = [(qubit, tuple(self._waiting.pop(qubit))) for qubit in qubits]
        return (self._segment(*segment) for segment in segments)


def _segment(
    hardware: Hardware, method: Method, site: dict[int, int], qubit: int, steps: tuple[Step, ...]
) -> Action:
    model, sites, levels = hardware.qubit(qubit), (site[qubit],), method.levels
    if model.is_noisy:
        channel = segment_channel(model, steps, levels)
    else:
        gate = Matrix(sites, segment_matrix(model, steps, levels))
        if method.leakage != "jumps":
            return gate
        if method.name == "aer" and (choice := _unitary_or_leak(gate)):
            return choice
        channel = superoperator(gate.matrix)
    return Channel(sites, _with_return(channel) if method.leakage == "jumps" else channel)


def segment_matrix(model: QubitModel, steps: tuple[Step, ...], levels: int) -> np.ndarray:
    """The steps' product on a qubit with no noise."""
    total = None
    for step in steps:
        if isinstance(step, int):
            matrix = model.idle_unitary(step)
        elif isinstance(step, Phase):
            matrix = np.diag(z_phases(step.angle, model.transmon.levels))
        else:
            matrix = model.unitary(step)
        total = matrix if total is None else matrix.dot(total)
    assert total is not None
    return total[:levels, :levels]


def segment_channel(model: QubitModel, steps: tuple[Step, ...], levels: int) -> np.ndarray:
    """The steps' product as a superoperator. Only the columns that the state can reach are computed."""
    full = model.transmon.levels
    kept, columns = _kept_elements(full, levels)
    for step in steps:
        if isinstance(step, Phase):
            columns = to_real(superoperator(np.diag(z_phases(step.angle, full)))).dot(columns)
        else:
            columns = model.advance(step, columns)
    return from_real(columns[kept])


@lru_cache
def _kept_elements(full: int, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """Where a flattened density matrix holds its lowest levels, and a unit column for each element."""
    kept = np.arange(full**2).reshape(full, full)[:levels, :levels].ravel()
    return kept, np.eye(full**2)[:, kept]


def z_phases(angle: float, levels: int) -> np.ndarray:
    """The diagonal of RZ on the qubit levels, with level n turned n times as far."""
    return np.exp(1j * angle * (np.arange(levels) - 0.5))


def _with_return(channel: np.ndarray) -> np.ndarray:
    """A two-level channel whose lost weight comes back in level 1."""
    lost = np.eye(2).ravel() - channel[0] - channel[3]
    return channel + np.outer([0, 0, 0, 1], lost)


# Up to this chance of a leak, its dependence on the state is too small to be worth a run for each shot.
RARE_LEAK = 1e-3


def _unitary_or_leak(gate: Matrix) -> Choice | None:
    """The nearest unitary, or else a leak that comes back in level 1 and is as likely in every state."""
    left, sizes, right = np.linalg.svd(gate.matrix)
    leak = max(1 - float(np.mean(sizes**2)), 0.0)
    if leak > RARE_LEAK:
        return None
    to_one = Channel(gate.sites, superoperator(transition(0, 1, 2)) + superoperator(transition(1, 1, 2)))
    return Choice(np.array([1 - leak, leak]), [[Matrix(gate.sites, left @ right)], [to_one]])
