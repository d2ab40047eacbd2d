"""Storing what one qubit plays: each distinct schedule once, and a program line for each gate."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.schedules.alphabet import Alphabet
from qiskit_sfq.schedules.flux import FluxSchedule
from qiskit_sfq.schedules.kinds import AnyPlayed, CrossResonanceSchedule, SharedClockSchedule
from qiskit_sfq.schedules.qubit_memory import FluxGate, QubitMemory
from qiskit_sfq.schedules.schedule import Schedule
from qiskit_sfq.schedules.shared_clock import SharedClockRule


def pack_qubit(
    chip: Chip,
    qubit: int,
    plays: Iterable[tuple[AnyPlayed, int, int, int]],
    ticks: int,
    frame: float,
    alphabets: list[Alphabet],
) -> QubitMemory:
    """One qubit's memory, for a circuit that is ``ticks`` long. A new alphabet joins ``alphabets``.

    Each of ``plays`` is a schedule, the tick at which its slot begins, its delay in that slot, and the
    last of its qubits.
    """
    unit, store = chip.clock(qubit).stride, _Entries(is_locked=chip.clock_frequency is None)
    lines, end = [], 0
    for schedule, start, turn, target in plays:
        if schedule.ticks:
            key, axis, lead = store.add(schedule, target)
            lines.append((key, (axis + turn) % unit, (start + lead - end) // unit))
            end = start + schedule.ticks
    if store.alphabet is not None and store.alphabet not in alphabets:
        alphabets.append(store.alphabet)
    width = max([1, *(schedule.bits for schedule in store.words.values())])
    numbers = {
        key: entry for entry, key in enumerate([*store.words, *store.literals, *store.pairs, *store.fluxes])
    }
    program = tuple((numbers[key], axis, wait) for key, axis, wait in lines)
    return QubitMemory(
        qubit=qubit,
        frequency=chip.dressed(qubit).transmon.frequency,
        clock_multiple=unit,
        alphabet=None if store.alphabet is None else alphabets.index(store.alphabet),
        words=tuple(schedule.encode(width) for schedule in store.words.values()),
        literals=tuple(store.literals),
        program=program,
        periods=ticks // unit,
        frame=frame,
        clock_frequency=chip.clock_frequency,
        rule=store.rule,
        two_qubit_gates=tuple(store.pairs),
        flux_gates=tuple(store.fluxes),
    )


class _Entries:
    """The distinct things that a qubit plays. The first schedule's alphabet or rule spells its words."""

    def __init__(self, is_locked: bool) -> None:
        self.is_locked = is_locked
        self.alphabet: Alphabet | None = None
        self.rule: SharedClockRule | None = None
        self.words: dict[Hashable, Schedule | SharedClockSchedule] = {}
        self.literals: dict[str, None] = {}
        self.pairs: dict[CrossResonanceSchedule, None] = {}
        self.fluxes: dict[FluxGate, None] = {}

    def add(self, schedule: AnyPlayed, target: int) -> tuple[Hashable, int, int]:
        """The entry's key, the axis to play it on, and the ticks to wait inside its slot."""
        key: Hashable
        if isinstance(schedule, Schedule) and self.is_locked:
            self.alphabet = self.alphabet or schedule.alphabet
            if schedule.alphabet is self.alphabet or schedule.alphabet == self.alphabet:
                self.words.setdefault(key := (schedule.ramp, schedule.train_length), schedule)
            else:
                self.literals[key := schedule.turned(-schedule.axis).bitstream] = None
            return key, schedule.axis, 0
        if isinstance(schedule, SharedClockSchedule):
            self.rule = self.rule or schedule.rule
            self.alphabet = self.rule.alphabet
            if schedule.rule is self.rule or schedule.rule == self.rule:
                self.words.setdefault(key := (schedule.ramp, schedule.train), schedule)
                return key, 0, schedule.axis
        if isinstance(schedule, CrossResonanceSchedule):
            self.pairs[schedule] = None
            return schedule, 0, 0
        if isinstance(schedule, FluxSchedule):
            self.fluxes[key := FluxGate(target, schedule)] = None
            return key, 0, 0
        self.literals[schedule.bitstream] = None
        return schedule.bitstream, 0, 0
