"""All the kinds of schedule. Each has a bitstream, ticks, kicks, bits, a duration and a clock frequency."""

from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.schedules.schedule import RawSchedule, Schedule
from qiskit_sfq.schedules.shared_clock import SharedClockSchedule

__all__ = [
    "AnyPairSchedule",
    "AnyPlayed",
    "AnyQubitSchedule",
    "CrossResonanceSchedule",
    "FluxSchedule",
    "SharedClockSchedule",
]

AnyQubitSchedule = Schedule | SharedClockSchedule | RawSchedule
AnyPairSchedule = CrossResonanceSchedule | FluxSchedule
AnyPlayed = AnyQubitSchedule | AnyPairSchedule
