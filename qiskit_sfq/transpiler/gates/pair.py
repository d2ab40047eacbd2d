"""The ``sfq2`` instruction: a two-qubit schedule in a circuit."""

from __future__ import annotations

import json

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit

from qiskit_sfq.program.operations import PAIR_NAME, Play
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.schedules.kinds import AnyPairSchedule
from qiskit_sfq.synthesis.su2 import SU2, as_matrix
from qiskit_sfq.transpiler.gates.single import PlayedInstruction, restore
from qiskit_sfq.transpiler.gates.text import Stamp, reading
from qiskit_sfq.transpiler.gates.undo import UndoGate, append_unitary

_CZ = np.diag([1, 1, 1, -1])
# One unitary for the control and one for the target.
Locals = tuple[SU2, ...]


class SFQPairGate(PlayedInstruction):
    """Kicks on the first qubit, or flux steps, that stand for ``before``, then CZ, then ``after``."""

    def __init__(self, schedule: AnyPairSchedule, before: Locals, after: Locals, stamp: Stamp) -> None:
        key, label = (
            ("flux", "sfq flux") if isinstance(schedule, FluxSchedule) else ("cross_resonance", "sfq CR")
        )
        super().__init__(PAIR_NAME, 2, 0, [], label=label)
        self.schedule, self.before, self.after, self._stamp = schedule, before, after, stamp
        data = {**stamp.to_dict(), key: schedule.to_dict()}
        data |= {"before": _numbers(before), "after": _numbers(after)}
        self._params = [_product(after) @ _CZ @ _product(before), json.dumps(data)]

    def played_on(self, qubits: tuple[int, ...]) -> Play:
        """Its operation in a program."""
        schedule, words = self.schedule, f"CZ with {qubits[1]}"
        return Play(qubits, schedule, schedule.ticks, self.to_matrix(), words, wait=self.stamp.wait)

    def inverse(self, annotated: bool = False) -> Instruction:
        """The ideal's inverse, as ordinary gates that have yet to be lowered. It still has one CZ."""
        inverse = QuantumCircuit(2, name=f"{PAIR_NAME}_dg")
        for qubit, unitary in enumerate(self.after):
            inverse.append(UndoGate(unitary, None, self.stamp.level), [qubit])
        inverse.cz(0, 1)
        for qubit, unitary in enumerate(self.before):
            inverse.append(UndoGate(unitary, None, self.stamp.level), [qubit])
        return inverse.to_gate()

    def _define(self) -> None:
        definition = QuantumCircuit(2)
        for qubit, unitary in enumerate(self.before):
            append_unitary(definition, as_matrix(unitary), qubit)
        definition.cz(0, 1)
        for qubit, unitary in enumerate(self.after):
            append_unitary(definition, as_matrix(unitary), qubit)
        self.definition = definition


def _product(unitaries: Locals) -> np.ndarray:
    """Qiskit's order: the first qubit is the least significant."""
    return np.kron(as_matrix(unitaries[1]), as_matrix(unitaries[0]))


def _numbers(unitaries: Locals) -> list[list[float]]:
    return [[a.real, a.imag, b.real, b.imag] for a, b in unitaries]


def _locals(numbers: list[list[float]]) -> Locals:
    first, second = ((complex(*row[:2]), complex(*row[2:])) for row in numbers)
    return first, second


def restore_pair(operation: Instruction) -> SFQPairGate:
    """The gate for an instruction named ``sfq2``, which QPY may have stripped of its class."""
    if isinstance(operation, SFQPairGate):
        return operation
    params = operation.params
    if len(params) != 2 or not isinstance(params[1], str) or operation.num_qubits != 2:
        raise ValueError(f"the circuit has a gate named '{PAIR_NAME}' that holds no schedule; rename it")
    with reading(params[1], PAIR_NAME) as (data, stamp):
        schedule = (
            FluxSchedule.from_dict(data["flux"])
            if "flux" in data
            else CrossResonanceSchedule.from_dict(data["cross_resonance"])
        )
        return SFQPairGate(schedule, _locals(data["before"]), _locals(data["after"]), stamp)


def restore_either(operation: Instruction) -> PlayedInstruction:
    """The gate for an instruction named ``sfq`` or ``sfq2``."""
    return restore_pair(operation) if operation.name == PAIR_NAME else restore(operation)
