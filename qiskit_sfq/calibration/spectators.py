"""What the qubits around a group do to its experiments, beyond shifting its levels.

A train also drives the neighbours, which act back on the group. A model that holds them is too slow for
every step of a fit. So each experiment is played once with them and once without, at the values believed
now, and the fit adds the difference to its own chances. Some of that difference is itself in doubt, and
counts as noise. So the rounds favour experiments that the neighbours leave alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_sfq.calibration.evolution import MasterEquation
from qiskit_sfq.calibration.levels import LinearLevels, mean_kick_generator
from qiskit_sfq.calibration.model import readout
from qiskit_sfq.calibration.neighbourhood import neighbourhood
from qiskit_sfq.calibration.parameters import STRENGTH, Field
from qiskit_sfq.calibration.sequences import Experiment
from qiskit_sfq.chip.bare import bare_qubits, tuned
from qiskit_sfq.chip.chip import Chip, check_playable
from qiskit_sfq.chip.parts import Coupler
from qiskit_sfq.physics.coupled_basis import from_cayley, state_table
from qiskit_sfq.physics.transmon import decay_rates


class Effect(NamedTuple):
    """What the neighbours do to one experiment."""

    shift: np.ndarray | float = 0.0
    """What they add to the chance of each outcome."""
    size: float = 0.0
    """About the most that they could add, at another point of the fringe."""


class SpectatorEffects:
    """The neighbours of a group, at the reference of its ``levels``."""

    def __init__(self, levels: LinearLevels) -> None:
        group, self._levels = levels.group, levels
        self._effects: dict[Experiment, Effect] = {}
        if group.surroundings is None:
            return
        count, values = len(group.numbers), group.by_qubit(levels.reference)
        self._alone = levels.evolution(levels.reference[None])
        _, cluster = neighbourhood(_bare_chip(levels, group.surroundings), range(count))
        basis, qubits = cluster.basis, cluster.qubits
        kicks = [
            from_cayley(mean_kick_generator(basis, qubits[place], place))[None] for place in range(count)
        ]
        rates = np.array([[decay_rates(qubit.transmon) for qubit in qubits]])
        rates[0, :count] = values[:, [Field.RELAXATION, Field.DECOHERENCE]]
        self._together = MasterEquation(
            qubits, basis.labels, group.clock.frequency, basis.energies[None], kicks, rates
        )
        self._readout = readout(levels.labels, values[None, :, Field.FALSE_ONE :])[0]
        # A row for each state of the neighbours, and a column for each of the group's own.
        self._table = state_table(basis.labels, range(count))[(..., *levels.labels)]

    def effect(self, experiment: Experiment) -> Effect:
        group = self._levels.group
        if group.surroundings is None:
            return Effect()
        if experiment not in self._effects:
            # A state that is not held has the number −1, and finds the zeros of the padding.
            together = np.pad(self._together.play(experiment.steps)[0], (0, 1))
            traced = together[self._table[:, :, None], self._table[:, None, :]].sum(axis=0)
            change = traced - self._alone.play(experiment.steps)[0]
            size = group.mixing + float(np.linalg.norm(change)) / np.sqrt(2)
            self._effects[experiment] = Effect(self._readout @ change.diagonal().real, size)
        return self._effects[experiment]


def _bare_chip(levels: LinearLevels, dressed: Chip) -> Chip:
    """The group's surroundings, with the group itself at the reference."""
    qubits, couplers = list(dressed.qubits), list(dressed.couplers or ())
    for place, values in enumerate(levels.group.by_qubit(levels.reference)):
        qubits[place] = tuned(qubits[place], values)
    if len(levels.group.numbers) == 2:
        couplers[0] = Coupler((0, 1), strength=levels.reference[STRENGTH])
    neighbours = range(len(levels.group.numbers), len(qubits))
    chip = check_playable(dressed.replace(qubits=qubits, couplers=couplers), "")
    return chip.replace(qubits=bare_qubits(qubits, chip.neighbours, rough=neighbours))
