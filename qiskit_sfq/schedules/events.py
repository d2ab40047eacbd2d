"""Two-qubit gates, measurements and resets as lines that a loop can repeat.

A line is ``(name, qubits, timer, wait)``. The event starts ``wait`` units of qubit ``timer``'s clock after
the last event with that timer. The timer is the event's first qubit, unless only its second has a tick then.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qiskit_sfq.schedules.qubit_memory import QubitMemory
from qiskit_sfq.schedules.repeats import Line

Event = tuple[str, tuple[int, ...], float]


def event_lines(events: Iterable[Event], memories: Sequence[QubitMemory]) -> list[Line]:
    clocks, lines = {memory.qubit: memory.clock for memory in memories}, []
    latest: Counter[int] = Counter()
    for name, qubits, start in events:
        timer = min(qubits, key=lambda qubit: clocks[qubit].seconds(clocks[qubit].ticks(start)))
        units = clocks[timer].ticks(start) // clocks[timer].stride
        lines.append((name, qubits, timer, units - latest[timer]))
        latest[timer] = units
    return lines


@dataclass(frozen=True)
class EventsOf:
    """The inverse of :func:`event_lines`, for these qubits."""

    memories: Sequence[QubitMemory]

    def __call__(self, lines: Iterable[Line]) -> Iterator[Event]:
        clocks = {memory.qubit: memory.clock for memory in self.memories}
        latest: Counter[int] = Counter()
        for name, qubits, timer, wait in lines:
            latest[timer] += wait
            yield name, qubits, clocks[timer].seconds(latest[timer] * clocks[timer].stride)
