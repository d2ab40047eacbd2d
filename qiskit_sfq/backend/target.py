"""The Target of a chip."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence

from qiskit.circuit import Delay, Instruction, Measure, Parameter, Reset
from qiskit.circuit.library import CXGate, CZGate, RZGate
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.backend.durations import pair_bound, whole_ticks
from qiskit_sfq.program.operations import PAIR_NAME
from qiskit_sfq.search.pair_gate import NoGate, PairGate
from qiskit_sfq.search.pairs.on_chip import error_on_chip
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.transpiler.prepare import add_control_flow

Properties = Callable[[int], InstructionProperties | None]
Pair = tuple[int, int]
_MOST_PAIRS_NAMED = 12


def build_target(
    hardware: Hardware,
    dt: float,
    gates: Sequence[tuple[Instruction, Properties]],
    pair_gates: Mapping[Pair, PairGate | NoGate],
    longest_schedules: Sequence[float] = (),
) -> Target:
    """A Target with the single-qubit ``gates``, the real two-qubit gates, and what every chip has.

    It describes the real chip, playing the gates that were made for the designed one.
    ``longest_schedules`` has each table's ``max_duration``, for the blocks around a real two-qubit gate.

    Qiskit can hold a duration or an error only for named qubits. So an unbounded chip has none, and
    without couplers CZ has none, which also keeps the circuit's width and qubit order.
    """
    chip, real, qubits = hardware.designed, hardware.actual, range(hardware.designed.num_qubits or 0)
    properties = [
        QubitProperties(transmon.t1, transmon.t2, transmon.frequency)
        for transmon in (real.qubit(q).transmon for q in qubits)
    ]
    target = Target(num_qubits=chip.num_qubits, dt=dt, qubit_properties=properties or None)
    reading = whole_ticks(chip, chip.measure_duration) if pair_gates else chip.measure_duration
    common: list[tuple[Instruction, Properties]] = [
        (RZGate(Parameter("angle")), lambda _: InstructionProperties(duration=0.0)),
        (
            Measure(),
            lambda q: InstructionProperties(reading, sum(real.qubit(q).readout_error) / 2),
        ),
        (Reset(), lambda _: InstructionProperties(reading, 0.0)),
        (Delay(Parameter("duration")), lambda _: None),
    ]
    for operation, describe in [*gates, *common]:
        target.add_instruction(operation, {(qubit,): describe(qubit) for qubit in qubits} or None)
    if chip.couplers is None:
        target.add_instruction(CZGate())
    else:
        _add_couplers(target, hardware, pair_gates, longest_schedules)
    add_control_flow(target)
    return target


def _add_couplers(
    target: Target,
    hardware: Hardware,
    pair_gates: Mapping[Pair, PairGate | NoGate],
    longest_schedules: Sequence[float],
) -> None:
    """A pair with no gate is left out, so that routing goes round it."""
    chip = hardware.designed
    stand_ins = {
        coupler.qubits: (chip.stand_in(*coupler.qubits).duration, hardware.cz_error(*coupler.qubits))
        for coupler in chip.couplers or ()
        if coupler.strength is None
    }
    played = {
        pair: (
            pair_bound(chip, pair, gate.schedule.duration, max(longest_schedules[q] for q in pair)),
            error_on_chip(hardware.actual, pair, gate).total,
        )
        for pair, gate in with_progress(pair_gates.items(), len(pair_gates), "Errors of edges")
        if isinstance(gate, PairGate)
    }
    if pair_gates:
        stand_ins = {pair: (whole_ticks(chip, length), error) for pair, (length, error) in stand_ins.items()}
    for operation, figures in (
        (CZGate(), stand_ins | played),
        (Instruction(PAIR_NAME, 2, 0, []), played),
        (CXGate(), stand_ins | played if pair_gates else {}),
    ):
        if both_ways := figures | {(second, first): value for (first, second), value in figures.items()}:
            target.add_instruction(
                operation, {e: InstructionProperties(*both_ways[e]) for e in sorted(both_ways)}
            )
    if failed := [f"{pair}: {gate.cause}" for pair, gate in pair_gates.items() if isinstance(gate, NoGate)]:
        more = len(failed) - _MOST_PAIRS_NAMED
        rest = [f"{more} more; backend.two_qubit_gate(a, b) gives each one's cause."] * (more > 0)
        heading = (
            f"{len(failed)} of {len(pair_gates)} couplers have no two-qubit gate, and routing avoids them."
        )
        warnings.warn("\n  ".join([heading, *failed[:_MOST_PAIRS_NAMED], *rest]), stacklevel=2)
