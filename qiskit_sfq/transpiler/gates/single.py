"""The ``sfq`` instruction."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qiskit_sfq.physics.measures import check_target
from qiskit_sfq.schedules.kinds import AnyQubitSchedule
from qiskit_sfq.transpiler.gates.text import DECOUPLING, UNSTAMPED, Stamp, from_text, to_text
from qiskit_sfq.transpiler.gates.undo import UndoGate, append_unitary

NAME = "sfq"
G = TypeVar("G", bound="PlayedInstruction")


class PlayedInstruction(Instruction):
    """An instruction whose parameters are its ideal matrix and a text that says what is played.

    The parameters are all that QPY keeps, and an array among them keeps them out of drawings.
    """

    _stamp: Stamp

    @property
    def stamp(self) -> Stamp:
        """:meta private:"""
        return self._stamp

    @property
    def start(self) -> int | None:
        """On a shared clock, the tick at which the transpiler placed it. Otherwise None.

        The passes of a loop that have ended are not counted.
        """
        return self._stamp.start

    @property
    def sources(self) -> tuple[int, ...]:
        """Which gates its block stands for, counting from 0 those that its qubit had when it was lowered.

        Each block of control flow counts afresh. A two-qubit gate has one number for each qubit. On a locked
        clock this is not saved to QPY.
        """
        return self._stamp.sources

    def to_matrix(self) -> np.ndarray:
        """The ideal unitary."""
        return np.array(self._params[0])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._params[0], dtype=dtype)

    def reverse_ops(self: G) -> G:
        return self

    def __deepcopy__(self: G, memo: Any = None) -> G:
        # Qiskit copies every operation of a circuit freely, and nothing here is changed in place.
        twin = object.__new__(type(self))
        twin.__dict__ = vars(self) | {"_params": list(self._params), "_definition": None}
        return twin


class SFQGate(PlayedInstruction):
    """A schedule on one qubit, and the ideal unitary that it stands for.

    ``to_matrix()`` and the definition give the ideal; the backend plays the schedule. To Qiskit it
    is an ``Instruction`` rather than a ``Gate``, because optimisation passes merge and cancel
    gates by their matrices, and would throw the schedule away.

    Args:
        schedule: What is played.
        ideal: A single-qubit gate or a 2 by 2 unitary. On a shared clock, it is what the schedule
            should do if it started at tick 0.
        label: The text in drawings.
    """

    def __init__(self, schedule: AnyQubitSchedule, ideal: Any, *, label: str | None = None) -> None:
        if not isinstance(schedule, AnyQubitSchedule):
            raise TypeError(
                f"schedule must be a Schedule, got {schedule!r}; for a string use backend.bitstream_gate()"
            )
        super().__init__(NAME, 1, 0, [], label=label or "sfq custom")
        self._params = [check_target(ideal, "ideal"), to_text(schedule, UNSTAMPED)]
        self._schedule, self._stamp = schedule, UNSTAMPED

    @property
    def schedule(self) -> AnyQubitSchedule:
        """What is played: ``bitstream``, ``bits`` and ``duration`` are among its attributes."""
        return self._schedule

    def inverse(self, annotated: bool = False) -> Instruction:
        """The ideal's inverse, as an ordinary gate that has yet to be lowered."""
        if self.start is None or self._stamp.design is None:
            return UnitaryGate(self.to_matrix().conj().T)
        # The compiler's ideals have determinant 1, so the first column says all.
        first, second = map(complex, self.to_matrix()[:, 0])
        return UndoGate(
            (first, second), None if self._stamp.part == DECOUPLING else self._stamp.part, self._stamp.level
        )

    def _define(self) -> None:
        self.definition = QuantumCircuit(1)
        append_unitary(self.definition, self.to_matrix(), 0)


_BLANK = vars(Instruction(NAME, 1, 0, []))


def compiled_gate(
    schedule: AnyQubitSchedule, ideal: np.ndarray, text: str, stamp: Stamp, label: str | None
) -> SFQGate:
    """A gate from parts that need no checking. Qiskit's constructor would take most of a lowering's time."""
    gate = object.__new__(SFQGate)
    gate.__dict__ = _BLANK | {
        "_params": [ideal, text],
        "_label": label,
        "_schedule": schedule,
        "_stamp": stamp,
    }
    return gate


def restore(operation: Instruction) -> SFQGate:
    """The SFQGate for an instruction named ``sfq``, which QPY may have stripped of its class."""
    if isinstance(operation, SFQGate):
        return operation
    params = operation.params
    if len(params) != 2 or not isinstance(params[1], str) or operation.num_qubits != 1:
        raise ValueError("the circuit has a gate named 'sfq' that holds no schedule; rename it")
    schedule, stamp = from_text(params[1])
    return compiled_gate(schedule, check_target(params[0], "ideal"), params[1], stamp, operation.label)
