"""One list of all a circuit's errors in time. Every error in a report is a sum over it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from qiskit_sfq.coupling.channel import TO_PROCESS, ErrorChannel, estimated_channel
from qiskit_sfq.coupling.drive import Drive
from qiskit_sfq.coupling.second_neighbours import exchange_errors
from qiskit_sfq.physics.channels import idle_error
from qiskit_sfq.program.drift import Activity
from qiskit_sfq.reports.ledger import Ledger
from qiskit_sfq.reports.zz import left_over_zz
from qiskit_sfq.search.estimates.together import overlap_error, overlaps
from qiskit_sfq.simulation.channels import neighbour_channels, own_channels
from qiskit_sfq.synthesis import su2


class TimedError(NamedTuple):
    """A channel at a tick of its first qubit's clock."""

    tick: int
    channel: ErrorChannel
    gate: int | None = None
    """The number of the ledger's gate that it belongs to. That gate knows its branch and its pass."""


def gate_errors(ledger: Ledger) -> list[TimedError]:
    """It begins with each gate's error on its own qubits, in the ledger's order."""
    hardware, gates = ledger.hardware, ledger.gates
    own = own_channels(gates, hardware, with_noise=any(hardware.qubit(q).is_noisy for q in ledger.qubits))
    errors = [TimedError(gate.start, channel, row) for row, (gate, channel) in enumerate(zip(gates, own))]
    if hardware.is_coupled:
        errors += (TimedError(gates[row].start, channel, row) for row, channel in _through_couplers(ledger))
    return errors


def circuit_errors(ledger: Ledger) -> list[TimedError]:
    """Those of the gates, and then all others. The ledger must hold one history, and not every branch."""
    errors, program = [*gate_errors(ledger), *_between_gates(ledger)], ledger.program
    if ledger.hardware.is_coupled:
        activity, end = Activity(ledger.hardware.actual, ledger.chip), ledger.ticks(0)
        found = left_over_zz(activity, set(program.active), ledger.placed, end, any_input=program.any_input)
        for tick, pair, error in found:
            errors.append(TimedError(tick, estimated_channel("zz", pair, -math.expm1(-error))))
    return errors


def wait_channels(ledger: Ledger) -> Callable[[int, int], ErrorChannel]:
    """A wait's error is decay, and the precession of a qubit that is not at its designed frequency."""

    @cache
    def wait(qubit: int, ticks: int) -> ErrorChannel:
        model, time = ledger.hardware.qubit(qubit), ledger.chip.clock(qubit).seconds(ticks)
        total, angle = idle_error(model.transmon, time, model.detuning), math.tau * model.detuning * time
        drift = 2 / 3 * math.sin(angle / 2) ** 2
        block = np.diag([1, np.exp(-1j * angle)]) if angle else None
        return ErrorChannel("wait", (qubit,), total, min(drift, total), 1 - 3 / 2 * total, block=block)

    return wait


def _between_gates(ledger: Ledger) -> Iterator[TimedError]:
    """Waits, stand-ins and readouts."""
    wait = wait_channels(ledger)
    for slot in ledger.waits:
        if (channel := wait(slot.qubit, slot.idle)).infidelity:
            yield TimedError(slot.start - slot.idle, channel)
    cz_error = cache(ledger.hardware.cz_error)
    for event in ledger.events:
        name, qubits, tick = event.name, event.qubits, event.placed.start
        if name == "cz" and (error := cz_error(*qubits)):
            yield TimedError(tick, ErrorChannel("stand-in", qubits, error, 0.0, 1 - TO_PROCESS * error))
        elif name == "measure" and (error := sum(ledger.hardware.qubit(qubits[0]).readout_error) / 2):
            yield TimedError(tick, ErrorChannel("readout", qubits, error, 0.0, 1 - error))


def _through_couplers(ledger: Ledger) -> Iterator[tuple[int, ErrorChannel]]:
    """What neighbours add to the gates, each with its gate's number."""
    chip, drives = ledger.hardware.actual, [gate.drive for gate in ledger.gates]
    around = neighbour_channels(ledger.gates, chip, set(ledger.program.active), left_out=False)
    yield from ((row, channel) for row, channels in enumerate(around) for channel in channels)
    for row, path, error in exchange_errors(chip, drives, ledger.ticks(0)):
        # A pair and a spectator were played together, which already counted their exchange in the gate.
        counted = sum(1 - one.process_fidelity for one in around[row] if set(one.qubits) == set(path))
        if error > counted:
            yield row, estimated_channel("exchange", (path[0], path[2]), error - counted)
    # Branches take the same ticks but never play together, and nothing plays beside them.
    by_branch = defaultdict[object, list[int]](list)
    for row, gate in enumerate(ledger.gates):
        by_branch[tuple(branch for branch in gate.within if len(branch[0].blocks) > 1)].append(row)
    for rows in by_branch.values():
        yield from _at_once(ledger, {row: drives[row] for row in sorted(rows, key=lambda r: drives[r].start)})


def _at_once(ledger: Ledger, drives: dict[int, Drive]) -> Iterator[tuple[int, ErrorChannel]]:
    """What gates do to a two-qubit gate that plays beside them. It goes to the later one."""
    chip, latest = ledger.hardware.actual, dict[int, Drive]()
    activity = Activity(chip, ledger.chip)
    for row, drive in drives.items():
        if len(drive.qubits) == 2:
            for ends, beside, ticks in overlaps(chip, drive, latest.get):
                error = overlap_error(chip, ends, (drive, beside), ticks)
                yield row, estimated_channel("overlap", ends, TO_PROCESS * error)
            latest |= dict.fromkeys(drive.qubits, drive)
            activity.add_exposures(drive)
    for row, drive in drives.items():
        if latest and len(drive.qubits) == 1 and drive.bits:
            tilt = su2.tilt(su2.from_matrix(ledger.gates[row].play.ideal)[0])
            if error := activity.interruption_error(drive.qubits[0], drive.start, len(drive.bits), tilt):
                yield row, estimated_channel("overlap", drive.qubits, TO_PROCESS * error)
