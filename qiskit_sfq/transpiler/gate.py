"""The ``sfq`` instruction."""

from __future__ import annotations

import json
import math
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qiskit_sfq.physics.measures import check_target
from qiskit_sfq.schedules.alphabet import Alphabet
from qiskit_sfq.schedules.schedule import AnySchedule, RawSchedule, Schedule

NAME = "sfq"
FORMAT_VERSION = 1
_OPENINGS = {0: "RY(", 90: "RX(-", 180: "RY(-", 270: "RX("}


class SFQGate(Instruction):
    """A schedule on one qubit, and the ideal unitary that it stands for.

    ``to_matrix()`` and the definition give the ideal; the backend plays the schedule. To Qiskit it
    is an ``Instruction`` rather than a ``Gate``, because optimisation passes merge and cancel
    gates by their matrices, and would throw the schedule away.

    Args:
        schedule: What is played.
        ideal: A single-qubit gate or a 2 by 2 unitary.
        label: The text in drawings.
    """

    def __init__(self, schedule: AnySchedule, ideal: Any, *, label: str | None = None) -> None:
        if not isinstance(schedule, AnySchedule):
            raise TypeError(
                f"schedule must be a Schedule, got {schedule!r}; for a string use backend.bitstream_gate()"
            )
        matrix = check_target(ideal, "ideal")
        self._fill(schedule, matrix, to_text(schedule, None), None, label or "sfq custom")

    def _fill(
        self, schedule: AnySchedule, ideal: np.ndarray, text: str, design: str | None, label: str
    ) -> None:
        # The parameters are all that QPY keeps. An array among them keeps them out of drawings.
        Instruction.__init__(self, NAME, 1, 0, [], label=label)
        self._params = [ideal, text]
        self._schedule = schedule
        self._design = design

    @property
    def schedule(self) -> AnySchedule:
        """What is played: ``bitstream``, ``bits`` and ``duration`` are among its attributes."""
        return self._schedule

    def to_matrix(self) -> np.ndarray:
        """The ideal unitary."""
        return np.array(self._params[0])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self._params[0], dtype=dtype)

    def _define(self) -> None:
        from qiskit.synthesis import OneQubitEulerDecomposer

        theta, phi, lam, phase = OneQubitEulerDecomposer("U").angles_and_phase(self._params[0])
        definition = QuantumCircuit(1, global_phase=phase)
        definition.u(theta, phi, lam, 0)
        self.definition = definition

    def inverse(self, annotated: bool = False) -> UnitaryGate:
        """The ideal's inverse, as an ordinary gate that has yet to be lowered."""
        return UnitaryGate(self.to_matrix().conj().T)

    def reverse_ops(self) -> SFQGate:
        return self

    def __deepcopy__(self, memo: Any = None) -> SFQGate:
        # Qiskit copies every operation of a circuit freely, and nothing here is changed in place.
        twin = object.__new__(type(self))
        twin.__dict__ = vars(self) | {"_params": list(self._params), "_definition": None}
        return twin


def compiled_gate(
    schedule: AnySchedule, ideal: np.ndarray, text: str, design: str | None, label: str
) -> SFQGate:
    """A gate from parts that need no checking. ``design`` names the table that chose the schedule."""
    gate = object.__new__(SFQGate)
    gate._fill(schedule, ideal, text, design, label)
    return gate


def restore(operation: Instruction) -> SFQGate:
    """The SFQGate for an instruction named ``sfq``, which QPY may have stripped of its class."""
    if isinstance(operation, SFQGate):
        return operation
    params = operation.params
    if len(params) != 2 or not isinstance(params[1], str):
        raise ValueError("the circuit has a gate named 'sfq' that holds no schedule; rename it")
    schedule, design = from_text(params[1])
    return compiled_gate(schedule, check_target(params[0], "ideal"), params[1], design, operation.label)


def to_text(schedule: AnySchedule, design: str | None) -> str:
    """The versioned JSON that a gate carries as its second parameter."""
    data: dict[str, Any] = {"version": FORMAT_VERSION, "frequency": schedule.frequency, "design": design}
    if isinstance(schedule, RawSchedule):
        return json.dumps(data | {"bitstream": schedule.bitstream, "clock_multiple": schedule.clock_multiple})
    data |= {"ramp": " ".join(schedule.ramp), "train_length": schedule.train_length, "axis": schedule.axis}
    return f'{json.dumps(data)[:-1]}, "alphabet": {_alphabet_text(schedule.alphabet)}}}'


@lru_cache(maxsize=64)
def _alphabet_text(alphabet: Alphabet) -> str:
    return json.dumps(alphabet.to_dict())


@lru_cache(maxsize=64)
def _alphabet_from_text(text: str) -> Alphabet:
    return Alphabet.from_dict(json.loads(text))


@lru_cache(maxsize=16384)
def from_text(text: str) -> tuple[AnySchedule, str | None]:
    """The inverse of :func:`to_text`."""
    try:
        data = json.loads(text)
        if data["version"] != FORMAT_VERSION:
            raise ValueError(f"it has format version {data['version']!r}; upgrade qiskit-sfq")
        if "bitstream" in data:
            return RawSchedule(data["bitstream"], data["clock_multiple"], data["frequency"]), data["design"]
        alphabet = _alphabet_from_text(json.dumps(data["alphabet"]))
        schedule = Schedule(
            data["ramp"],
            data["train_length"],
            axis=data["axis"],
            alphabet=alphabet,
            frequency=data["frequency"],
        )
        return schedule, data["design"]
    except (ValueError, TypeError, LookupError) as error:
        raise ValueError(f"an 'sfq' gate holds a schedule that cannot be read: {error}") from None


def label_opening(turn: float) -> str:
    """A label up to its angle. An axis other than X or Y is named by its degrees from +X."""
    degrees = round(math.degrees(turn), 1) % 360
    return f"{NAME} " + (_OPENINGS[int(degrees)] if degrees in _OPENINGS else f"R{(degrees + 90) % 360:g}(")
