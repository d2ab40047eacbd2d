"""Final measurements on a coupled chip, where kicks and ZZ still reach a qubit that has been read.

Counts need such a qubit collapsed before the kicks come. The state that a result describes needs it left
whole, so a circuit with such kicks is simulated once for each.

ZZ then turns a read qubit by 2π ZZ t times its neighbour's mean level, given that the read one is in 1. No
measurement can see that turn, so it is taken back. What ZZ does to the neighbour stays.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.program.final import mark_final_measurements
from qiskit_sfq.program.operations import Measure, Play, Program
from qiskit_sfq.program.passes import timed
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.simulation.actions import Action, Diagonal, Look, Matrix
from qiskit_sfq.simulation.branch import Branch
from qiskit_sfq.simulation.hardware import Hardware


def with_early_collapses(program: Program, chip: Chip) -> Program | None:
    """The program for counts, in which no measurement that kicks follow is final. None if there is none."""
    last_kick: dict[int, int] = {}
    finals: dict[Measure, int] = {}
    for placed in timed(program.body, Timeline(chip)):
        if isinstance(operation := placed.operation, Play) and operation.ticks:
            for qubit in operation.qubits:
                last_kick[qubit] = max(placed.start + operation.ticks, last_kick.get(qubit, 0))
        elif isinstance(operation, Measure) and operation.final:
            finals[operation] = placed.start
    copies = {measure: replace(measure) for measure in finals}
    disturbed = {
        copies[measure]
        for measure, start in finals.items()
        if any(last_kick.get(q, 0) > start for q in (measure.qubit, *chip.neighbours(measure.qubit)))
    }
    if not disturbed:
        return None
    operations = [copies.get(op, op) if isinstance(op, Measure) else op for op in program.body.operations]
    mark_final_measurements(body := replace(program.body, operations=operations), disturbed)
    return replace(program, body=body)


def note_populations(site: int, branch: Branch[Any]) -> None:
    """Keep those of a qubit that is being read."""
    populations = branch.state.reduced((site,)).diagonal().real
    if (weight := populations.sum()) > 0:
        branch.evolution.when_read = branch.evolution.when_read | {site: populations / weight}


def turns_back(
    hardware: Hardware, site: Mapping[int, int], read: Collection[int], seconds: float, levels: int
) -> Iterator[Action]:
    """Undo the turns that ZZ, and a frequency that has drifted, give the ``read`` qubits in this time."""
    chip, level = hardware.actual, np.arange(levels)
    for qubit in read:
        real, designed = (one.dressed(qubit).transmon.frequency for one in (chip, hardware.designed))
        if real != designed:
            yield Matrix((site[qubit],), np.diag(np.exp(1j * math.tau * (real - designed) * seconds * level)))
    for pair in couplings_among(chip, site):
        first, second = pair if pair[0] in read else pair[::-1]
        if first in read:
            sites, angle = (site[first], site[second]), math.tau * static_zz(chip, *pair) * seconds
            if second in read:
                yield Diagonal(sites, np.exp(1j * angle * np.outer(level == 1, level == 1)))
            else:
                yield Look(partial(_turn_back, sites, angle))


def _turn_back(sites: tuple[int, int], angle: float, branch: Branch[Any]) -> None:
    state = branch.state
    beside_one = state.reduced(sites).diagonal().real.reshape(state.levels, -1)[1]
    if (weight := beside_one.sum()) > 0:
        phases = np.exp(1j * angle * beside_one[1] / weight * (np.arange(state.levels) == 1))
        state.apply(Matrix(sites[:1], np.diag(phases)))
