"""Working out the rotations that always-on coupling will give each qubit, so that blocks can undo them.

``program/drift.py`` has the physics, which the report uses too. Here every time is known, so each block just
records the Z angles that gather around it, and each real gate the rotations that its spectators add.
"""

from __future__ import annotations

from itertools import pairwise

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.program.drift import Activity
from qiskit_sfq.program.operations import Delay, Measure, Reset
from qiskit_sfq.transpiler.lowering.known import Known
from qiskit_sfq.transpiler.lowering.passes.form import Goal, RealCZ, Stretch


def follow_phases(stretch: Stretch, chip: Chip) -> Stretch:
    """The stretch with its blocks' ``drifts`` and its gates' ``shifts``."""
    activity, steps = _activity(stretch, chip), []
    # The tick up to which each qubit's drift is booked. One in 0, or just measured, has no phase to follow.
    booked: dict[int, float] = {qubit: 0 for qubit, known in stretch.known.items() if Known.LIVE in known}
    for step in stretch.steps:
        operation, blocks = step.operation, {}
        for qubit, run in step.blocks.items():
            followed = list(run)
            for number, block in enumerate(run):
                if block.ticks or qubit in booked:
                    stop = max(step.start, block.stop) if number == len(run) - 1 else block.stop
                    ticks = booked.get(qubit, block.start), block.start, block.stop, stop
                    before, during, after = (activity.angle(qubit, *span) for span in pairwise(ticks))
                    followed[number], booked[qubit] = block._replace(drifts=(before, during, after)), stop
            blocks[qubit] = tuple(followed)
        if isinstance(operation, RealCZ):
            operation = operation._replace(shifts=activity.lab_rotations(step.drive))
            booked |= dict.fromkeys(step.qubits, step.stop)
        elif isinstance(operation, (Measure, Reset)):
            booked.pop(operation.qubit, None)
        steps.append(step._replace(operation=operation, blocks=blocks))
    return stretch._replace(steps=tuple(steps))


def _activity(stretch: Stretch, chip: Chip) -> Activity:
    activity = Activity(chip, chip)
    for qubit, known in stretch.known.items():
        activity.set_level(qubit, 0, 0 if known == Known.AT_REST else None)
    for step in stretch.steps:
        for qubit, run in step.blocks.items():
            for block in run:
                if block.goal is not Goal.DECOUPLING:
                    activity.set_level(qubit, block.start + block.ticks / 2, block.level)
        if isinstance(operation := step.operation, RealCZ):
            activity.add_shifts(step.drive)
        elif isinstance(operation, Reset):
            activity.set_level(operation.qubit, step.start, 0)
        elif isinstance(operation, Delay):
            # A delay is likely to be an experiment, which should see the bare chip.
            for qubit in (operation.qubit, *chip.neighbours(operation.qubit)):
                activity.as_written[qubit].add(step.start, step.stop)
    return activity
