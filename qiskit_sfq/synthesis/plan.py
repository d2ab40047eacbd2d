"""What a synthesizer gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic

from qiskit_sfq.search.space import ScheduleT
from qiskit_sfq.synthesis.su2 import SU2


@dataclass(slots=True)
class Plan(Generic[ScheduleT]):
    """Schedules in order of play, each with the rotation that it is meant to make."""

    cost: float
    steps: list[tuple[ScheduleT, SU2]]
