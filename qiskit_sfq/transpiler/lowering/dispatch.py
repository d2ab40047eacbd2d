"""Lowering: rewriting a circuit's gates as schedules, by the method that its chip's clock calls for."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit

from qiskit_sfq.program.operations import PAIR_NAME
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gates.single import NAME
from qiskit_sfq.transpiler.gates.undo import UNDO_NAME
from qiskit_sfq.transpiler.lowering.locked import is_playable, lower_on_locked_clocks
from qiskit_sfq.transpiler.lowering.output import Lowered
from qiskit_sfq.transpiler.lowering.rotations import ROTATIONS
from qiskit_sfq.transpiler.lowering.shared import lower_on_shared_clock

GATES = ROTATIONS | {"cz", NAME, PAIR_NAME}


def gates_to_run(controls: Controls) -> frozenset[str]:
    """``GATES``, and those that would cost more schedules if they were opened and then not merged."""
    if controls.chip.clock_frequency is None:
        return GATES
    return GATES | {UNDO_NAME} | ({"cx"} if controls.real_pairs else set())


def lower(
    circuit: QuantumCircuit, controls: Controls, level: int | None, *, retarget: bool = False
) -> Lowered:
    """Playable instructions equal to ``circuit``. Gates that are playable already are kept.

    Args:
        circuit: A circuit in :func:`gates_to_run` on physical qubits, with its parameters bound and its
            durations in seconds.
        controls: The chip and its tables.
        level: The optimisation level. None merges no rotations, as level 0, but lets each absorb a Z.
        retarget: On locked clocks, choose new schedules for gates that another table made. On a
            shared clock that is always done.
    """
    controls.build_tables_for(circuit)
    if controls.chip.clock_frequency is not None:
        return lower_on_shared_clock(circuit, controls, level)
    if not retarget and is_playable(circuit, controls):
        return Lowered.unchanged(circuit)
    return lower_on_locked_clocks(circuit, controls, level, retarget)
