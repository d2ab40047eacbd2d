"""Time on a coupled chip. Pulses are held back, and all qubits are then brought up to a tick together."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache, partial
from typing import NamedTuple

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.coupling.graph import joined_groups
from qiskit_sfq.program.operations import CZ, Measure, Operation, Play, Program, Reset
from qiskit_sfq.program.passes import Placed, timed
from qiskit_sfq.program.timeline import Slot, Timeline
from qiskit_sfq.simulation.actions import Action, Look
from qiskit_sfq.simulation.costs import product_work
from qiskit_sfq.simulation.coupled.drives import drives_of
from qiskit_sfq.simulation.coupled.exact import ExactCluster, ExactPair
from qiskit_sfq.simulation.coupled.fast import FastGroup
from qiskit_sfq.simulation.coupled.group import Group
from qiskit_sfq.simulation.coupled.readings import note_populations, turns_back
from qiskit_sfq.simulation.coupled.sizes import total_size
from qiskit_sfq.simulation.evolution import Evolution, Method, Size
from qiskit_sfq.simulation.hardware import Hardware


def played_drives(chip: Chip, operation: Operation, slots: list[Slot]) -> list[Drive]:
    """The kicks or the flux of an operation that has been placed in time, on the real ``chip``."""
    is_pair = isinstance(operation, Play) and len(slots) == 2
    if is_pair and (whole := Placed(operation, slots, slots[0].start).drive).flux:
        return [whole]
    drives = []
    for kicked, bits in operation.kicks.items() if isinstance(operation, Play) else ():
        # If the real coupler is dead, the target of a two-qubit gate only waits.
        target = [slot.qubit for slot in slots if slot.qubit in chip.neighbours(kicked)]
        drives += drives_of(slots[0].start, (kicked, *target), bits)
    return drives


class Timing(NamedTuple):
    """A circuit in time, with every branch counted once."""

    drives: list[Drive]
    """In order of time."""
    duration: float
    gates: list[Placed]


@lru_cache(maxsize=1)
def timing(program: Program, hardware: Hardware) -> Timing:
    timeline = Timeline(hardware.designed)
    gates = [placed for placed in timed(program.body, timeline) if isinstance(placed.operation, Play)]
    drives = sorted(drive for op, slots, *_ in gates for drive in played_drives(hardware.actual, op, slots))
    return Timing(drives, timeline.duration, gates)


class CoupledEvolution(Evolution):
    """Every qubit evolves to the end of the circuit, but one that has been read for good no longer decays.

    Args:
        kept: For the exact way, the levels of each qubit. None for the fast way.
    """

    def __init__(
        self, program: Program, hardware: Hardware, method: Method, *, kept: Mapping[int, int] | None
    ) -> None:
        super().__init__(program, hardware, method)
        chip = hardware.actual
        self._groups: list[Group] = []
        for qubits in joined_groups(chip, self.site):
            sites = {qubit: self.site[qubit] for qubit in qubits}
            if kept is None or len(qubits) == 1:
                self._groups.append(FastGroup(chip, sites, self.levels))
            elif len(qubits) == 2:
                self._groups.append(ExactPair(chip, sites, self.levels, kept))
            else:
                work = product_work(method, [kept[qubit] for qubit in qubits])
                self._groups.append(ExactCluster(chip, sites, self.levels, kept, work))
        self._noisy = frozenset(filter(hardware.meets_noise, self.site))
        self._now = 0
        self._held: list[Drive] = []
        self._read_at: dict[int, int] = {}
        """The tick of each qubit's final measurement."""

    def copy(self) -> CoupledEvolution:
        twin = copy.copy(self)
        twin._held, twin._read_at = list(self._held), dict(self._read_at)
        return twin

    def note(self, operation: Operation, slots: list[Slot]) -> Iterable[Action]:
        drives = played_drives(self.hardware.actual, operation, slots)
        if drives and drives[0].start < self._now:
            raise ValueError(
                "on a coupled chip, control flow must hold all the active qubits, and here it does not; "
                "transpile the circuit for a backend whose designed chip has the couplings too"
            )
        self._held += drives
        if isinstance(operation, Measure) and operation.final:
            self._read_at.setdefault(operation.qubit, slots[0].start)
        elif isinstance(operation, (CZ, Measure, Reset)):
            return self._advance(slots[0].start)
        return ()

    def finish(self, timeline: Timeline) -> Iterable[Action]:
        return self._advance(self.hardware.designed.clock(0).ticks(timeline.duration))

    def tick(self, qubit: int) -> int:
        return self._now

    def size(self) -> Size:
        return total_size(steps.values() for group in self._groups for steps in group.sizes.values())

    def _advance(self, tick: int) -> Iterator[Action]:
        start, drives = self._now, sorted(self._held)
        self._now = stop = max(tick, start)
        self._held = [drive for drive in drives if drive.stop > stop]
        edges = {start, stop, *self._read_at.values()}
        for qubit, read in self._read_at.items():
            # The turn of a read qubit depends on its neighbours' levels, which only their gates change.
            neighbours = self.hardware.actual.neighbours(qubit).keys()
            beside = (drive for drive in drives if not neighbours.isdisjoint(drive.qubits))
            edges.update(edge for drive in beside for edge in (drive.start, drive.stop) if edge > read)
        return self._stretches(drives, sorted(e for e in edges if start <= e <= stop), dict(self._read_at))

    def _stretches(self, drives: list[Drive], edges: list[int], read_at: dict[int, int]) -> Iterator[Action]:
        for early, late in zip(edges, edges[1:]):
            read = [qubit for qubit, tick in read_at.items() if tick <= early]
            yield from (Look(partial(note_populations, self.site[q])) for q in read if read_at[q] == early)
            half = self.hardware.designed.clock(0).seconds(late - early) / 2
            back = list(turns_back(self.hardware, self.site, read, half, self.levels)) if read else []
            yield from back
            for group in self._groups:
                yield from group.actions(drives, early, late, self._noisy.difference(read))
            yield from back
