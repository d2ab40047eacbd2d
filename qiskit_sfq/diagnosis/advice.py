"""What to do next for the whole chip: one move, or a new plan."""

from __future__ import annotations

from typing import NamedTuple

from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.diagnosis import tuning
from qiskit_sfq.diagnosis.causes import COLLISION, Causes
from qiskit_sfq.diagnosis.findings import Row
from qiskit_sfq.diagnosis.moves import REACH, Adviser, ChipMove

_PLAN = "Choose all the frequencies anew, with qiskit-sfq plan or plan_frequencies."
_FROM_FREQUENCIES = (COLLISION, "slow", "zz", "kicks", "no gate")


class Advice(NamedTuple):
    text: str
    move: ChipMove | None = None
    should_plan: bool = False


def advise(causes: Causes, adviser: Adviser, couplers: list[Row]) -> Advice:
    if not causes.chip.is_coupled:
        return Advice(
            "Collisions and real two-qubit gates were not checked. Give the couplers and their J: "
            "--couplers and --strength, or couplings in Python."
        )
    if not (bad := [row for row in couplers if row["bad"]]):
        return Advice("No coupler needs a change, if the qubits are made at exactly these frequencies.")
    fixed = [row for row in bad if tuple(row["qubits"]) in causes.place and row["kind"] != "drift"]
    near = {other for row in fixed for qubit in row["qubits"] for other in causes.chip.neighbours(qubit)}
    move = adviser.best_move(near)
    can_plan = not causes.tunable and any(row["kind"] in _FROM_FREQUENCIES for row in fixed)
    if move is None and can_plan:
        return Advice(
            f"No move of one qubit by up to {REACH / 1e6:.0f} MHz leaves fewer bad couplers. {_PLAN}",
            None,
            True,
        )
    if move is None:
        return Advice("No move of one qubit leaves fewer bad couplers. Each one's cause says what to change.")
    text = (
        f"{move_text(causes.chip, move.qubit, move.shift, move.frequency)}. "
        f"That leaves {move.bad_couplers} of {len(causes.pairs)} fixed couplers bad, "
        f"and the worst with a combined error of {move.combined_error:.1e}."
    )
    if can_plan and len(fixed) - move.bad_couplers < tuning.LEAST_MENDED * len(fixed):
        return Advice(f"{_PLAN} Even the best single move mends little: {text}", move, True)
    return Advice(text, move)


def move_text(chip: Chip, qubit: int, shift: float, frequency: float) -> str:
    return f"Move qubit {chip.name(qubit)} by {shift / 1e6:+.0f} MHz, to {frequency / 1e9:.4f} GHz"
