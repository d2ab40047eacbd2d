"""Finding where a qubit is known to be in 0 or in 1. There it needs no decoupling, and its ZZ is all drift.

This is the only pass that assumes anything of the circuit's input. It follows each qubit's ideal state for as
long as the gates leave it unentangled.
"""

from __future__ import annotations

import math

from qiskit_sfq.physics import weyl
from qiskit_sfq.program import product
from qiskit_sfq.program.operations import CZ, Measure, Reset
from qiskit_sfq.synthesis import su2
from qiskit_sfq.synthesis.su2 import IDENTITY, SU2
from qiskit_sfq.transpiler.lowering.known import Known
from qiskit_sfq.transpiler.lowering.passes.form import Block, RealCZ, Step, Stretch

# A qubit that a two-qubit gate tilts out of its level by less than this is put back at once.
_WORTH_SETTLING = math.pi / 4


def find_levels(stretch: Stretch) -> Stretch:
    """Fill in the known levels. Blocks may be added that keep a level known."""
    states: dict[int, product.State] = {
        qubit: IDENTITY if known == Known.AT_REST else None for qubit, known in stretch.known.items()
    }
    steps = []
    for step in stretch.steps:
        operation, blocks = step.operation, {}
        for qubit, run in step.blocks.items():
            followed = []
            for block in run:
                states[qubit] = product.turned(states[qubit], block.unitary)
                followed.append(block._replace(level=product.level_of(states[qubit])))
            blocks[qubit] = tuple(followed)
        if isinstance(operation, RealCZ):
            ends = list(zip(step.qubits, operation.before, operation.after))
            levels = tuple(_kept_level(states[qubit], before, after) for qubit, before, after in ends)
            operation = operation._replace(levels=levels)
            for qubit, level in zip(step.qubits, levels):
                blocks[qubit] = (*blocks[qubit][:-1], blocks[qubit][-1]._replace(level=level))
        steps.append(step._replace(operation=operation, blocks=blocks))
        if isinstance(operation, (RealCZ, CZ)):
            states.update(zip(step.qubits, product.after_gate([states[q] for q in step.qubits], weyl.CZ)))
        elif isinstance(operation, Reset):
            states[operation.qubit] = IDENTITY
        elif isinstance(operation, Measure) and product.level_of(states[operation.qubit]) is None:
            states[operation.qubit] = None
        if isinstance(operation, RealCZ) and stretch.may_move:
            for qubit, after, kept in zip(step.qubits, operation.after, operation.levels):
                level = product.level_of(states[qubit])
                if kept is None and level is not None and su2.tilt(after) < _WORTH_SETTLING:
                    steps.append(Step(None, (qubit,), {qubit: (Block(level=level),)}))
    return stretch._replace(steps=tuple(steps))


def _kept_level(state: product.State, before: SU2, after: SU2) -> int | None:
    """The level in which the real qubit both enters and leaves a gate, whose unitaries may tilt it."""
    if product.level_of(state) is None:
        return None
    entering, leaving = (product.level_of(product.turned(state, u)) for u in (su2.inverse(before), after))
    return entering if entering == leaving else None
