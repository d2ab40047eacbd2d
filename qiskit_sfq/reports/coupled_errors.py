"""What coupling adds to a circuit's errors: real two-qubit gates, kicks that reach neighbours, and ZZ."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.chip.chip import Chip
from qiskit_sfq.coupling import crosstalk
from qiskit_sfq.coupling.crosstalk import Disturbance, disturbances
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.coupling.second_neighbours import exchange_errors
from qiskit_sfq.coupling.zz import static_zz
from qiskit_sfq.physics.weyl import OTHER_ORDER, two_qubit_error
from qiskit_sfq.program.drift import Activity
from qiskit_sfq.program.operations import Block, Control, Operation, Play
from qiskit_sfq.reports.gate_errors import GateErrors, operator_distance
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.reports.zz import zz_errors
from qiskit_sfq.search.estimates.together import overlap_error, overlaps
from qiskit_sfq.synthesis import su2

# On two qubits, an error that keeps to the qubit levels costs this many times as much process fidelity.
_TO_PROCESS = 5 / 4


class ZZ(NamedTuple):
    errors: dict[tuple[int, int], float]
    """The error that each coupler adds to the whole circuit."""
    distance: float
    """A bound on how far all of them together can move any state."""


def add_coupled_errors(ledger: Ledger, errors: GateErrors) -> ZZ:
    """Fill in the rows of two-qubit gates, add crosstalk to every row, and give the error of ZZ."""
    real, active = ledger.hardware.actual, set(ledger.program.active)
    if not (real.is_coupled or ledger.chip.is_coupled):
        return ZZ({}, 0.0)
    activity = Activity(real, ledger.chip)
    trains, pairs = [], {}
    through_spectators: dict[tuple[Play, frozenset[int]], float] = {}
    first_rows: dict[tuple[Play, tuple[int, ...]], int] = {}
    for row, gate in enumerate(with_progress(ledger.gates, len(ledger.gates), "Coupled errors")):
        play, drive = gate.play, gate.drive
        if len(play.qubits) == 2:
            pairs[row] = drive
        # A later pass of a loop plays the same gate in the same frame.
        if (first := first_rows.setdefault((play, tuple(s.frame_tick for s in gate.slots)), row)) != row:
            errors.copy_row(first, row)
        elif len(play.qubits) == 2:
            _fill_pair(errors, row, play, ledger)
            for spectator, shift in activity.shifts(pairs[row]).items():
                added = shift.used if spectator in active else shift.unused
                _add_disturbance(errors, row, added, 4)
                through_spectators[play, frozenset({spectator, *play.qubits})] = added.process_error
        else:
            _add_neighbours(errors, row, real, drive.qubits[0], drive.bits, active)
        trains.append(drive)
    exchanged = np.zeros(len(trains))
    for row, path, error in exchange_errors(real, trains, ledger.ticks(0)):
        # A pair and a spectator were played together, which already counted their exchange in the gate.
        counted = through_spectators.get((ledger.gates[row].play, frozenset(path)), 0.0)
        exchanged[row] += max(error - counted, 0.0)
    for row in np.flatnonzero(exchanged).tolist():
        _add_crosstalk(errors, row, exchanged[row] / _TO_PROCESS, 1)
    for rows in _rows_by_branch(ledger):
        if together := {row: pairs[row] for row in rows if row in pairs}:
            _add_overlaps(errors, real, together)
            _add_interruptions(errors, ledger, rows, together.values())
    zz = zz_errors(activity, active, ledger.placed, ledger.ticks(0))
    # A phase of 2πζt on |11> alone moves no state by more than half of that, at the best global phase.
    return ZZ(zz, sum(math.pi * abs(static_zz(real, *pair)) * ledger.duration for pair in zz))


def _rows_by_branch(ledger: Ledger) -> list[list[int]]:
    """Branches take the same ticks but never play together, and nothing plays beside them."""
    innermost: dict[Operation, Block] = {}
    for operation in ledger.program.body.walk():
        if isinstance(operation, Control) and len(operation.blocks) > 1:
            innermost |= {inner: block for block in operation.blocks for inner in block.walk()}
    rows = defaultdict[Block | None, list[int]](list)
    for row, gate in enumerate(ledger.gates):
        rows[innermost.get(gate.play)].append(row)
    return list(rows.values())


def _add_overlaps(errors: GateErrors, real: Chip, pairs: dict[int, Drive]) -> None:
    """What gates that play at once do to each other. It goes to the row of the later one."""
    latest: dict[int, Drive] = {}
    for row, gate in sorted(pairs.items(), key=lambda item: item[1].start):
        for ends, beside, ticks in overlaps(real, gate, latest.get):
            _add_crosstalk(errors, row, overlap_error(real, ends, (gate, beside), ticks), 1)
        latest |= dict.fromkeys(gate.qubits, gate)


def _add_interruptions(errors: GateErrors, ledger: Ledger, rows: list[int], pairs: Iterable[Drive]) -> None:
    """What the single-qubit gates in these rows add to the two-qubit gates beside them."""
    activity = Activity(ledger.hardware.actual, ledger.chip)
    for gate in pairs:
        activity.add_exposures(gate)
    for row in rows:
        play, slot = ledger.gates[row].play, ledger.gates[row].slots[0]
        if len(play.qubits) == 1 and play.ticks:
            tilt = su2.tilt(su2.from_matrix(play.ideal)[0])
            if added := activity.interruption_error(slot.qubit, slot.start, play.ticks, tilt):
                _add_crosstalk(errors, row, added, 1)


def _add_neighbours(
    errors: GateErrors, row: int, real: Chip, qubit: int, bitstream: str, active: set[int]
) -> None:
    """What a single-qubit gate does through each of its neighbours."""
    added, leaked = crosstalk.crosstalk_and_leakage(real, qubit, bitstream, active)
    _add_leakage(errors, row, leaked)
    _add_crosstalk(errors, row, added, len(active & real.neighbours(qubit).keys()))
    for disturbance in disturbances(real, qubit, bitstream, active).values():
        _add_disturbance(errors, row, disturbance, 2)


def _fill_pair(errors: GateErrors, row: int, play: Play, ledger: Ledger) -> None:
    def frame(ticks_in: int) -> np.ndarray:
        control, target = (
            np.exp([0, 1j * ledger.chip.rotating_frame(qubit, start + ticks_in)])
            for qubit, start in ((slot.qubit, slot.frame_tick) for slot in ledger.gates[row].slots)
        )
        return np.kron(control, target)

    played = crosstalk.pair_gate(
        ledger.hardware.actual, play.qubits[0], play.qubits[1], ledger.gates[row].drive.bits
    )
    block, ideal = frame(play.ticks)[:, None] * played.block / frame(0), play.ideal[OTHER_ORDER]
    process_fidelity = min(abs(np.vdot(ideal, block)) ** 2 / 16, 1.0)
    errors.coherent[row] = coherent = two_qubit_error(block, ideal)
    errors.infidelity[row] = coherent + played.noise_error * (1 - coherent)
    errors.process_fidelity[row] = process_fidelity * max(1 - _TO_PROCESS * played.noise_error, 0.0)
    errors.leakage[row] = max(1 - np.vdot(block, block).real / 4, 0.0)
    errors.distance[row] = operator_distance(process_fidelity, 4)


def _add_crosstalk(errors: GateErrors, row: int, added: float, neighbours: int) -> None:
    added = min(added, crosstalk.MAX_ERROR)
    _multiply_in(errors, row, added, _TO_PROCESS * added)
    if neighbours:
        # For a given sum of errors, the sum of their distances is greatest when they are equal.
        errors.distance[row] += neighbours * operator_distance(1 - _TO_PROCESS * added / neighbours, 4)


def _add_disturbance(errors: GateErrors, row: int, added: Disturbance, dimension: int) -> None:
    _multiply_in(errors, row, added.error(dimension), added.process_error)
    _add_leakage(errors, row, added.leakage)
    # An excited neighbour can do harm later, so a bound must count that too.
    errors.distance[row] += operator_distance(
        max(1 - added.process_error - added.excitation, 0.0), 2 * dimension
    )


def _add_leakage(errors: GateErrors, row: int, leaked: float) -> None:
    errors.leakage[row] += min(leaked, 1.0) * (1 - errors.leakage[row])


def _multiply_in(errors: GateErrors, row: int, error: float, process_error: float) -> None:
    """Fidelities multiply, which keeps every figure within [0, 1]."""
    share = error * (1 - errors.infidelity[row])
    for column in (errors.crosstalk, errors.infidelity, errors.coherent):
        column[row] += share
    errors.process_fidelity[row] *= 1 - process_error
