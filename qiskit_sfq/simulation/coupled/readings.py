"""Final measurements on a coupled chip, where kicks reach a qubit after it has been read."""

from __future__ import annotations

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.program.final import mark_final_measurements
from qiskit_sfq.program.operations import Measure, Play, Program
from qiskit_sfq.program.passes import timed
from qiskit_sfq.program.timeline import Timeline


def keep_disturbed_measurements_in_place(program: Program, chip: Chip) -> None:
    """Kicks reach coupled neighbours, so a measurement that such a kick follows cannot wait until the end."""
    last_kick: dict[int, int] = {}
    measured: list[tuple[Measure, int]] = []
    for operation, _, start, *_ in timed(program.body, Timeline(chip)):
        if isinstance(operation, Play) and operation.ticks:
            for qubit in operation.qubits:
                last_kick[qubit] = max(start + operation.ticks, last_kick.get(qubit, 0))
        elif isinstance(operation, Measure):
            measured.append((operation, start))
    disturbed = {
        measure
        for measure, start in measured
        if any(last_kick.get(neighbour, 0) > start for neighbour in chip.neighbours(measure.qubit))
    }
    mark_final_measurements(program.body, disturbed)
