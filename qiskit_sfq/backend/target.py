"""The Target of a chip."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence

from qiskit.circuit import Delay, Instruction, Measure, Parameter, Reset
from qiskit.circuit.library import CXGate, CZGate, RZGate
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

from qiskit_sfq.backend.durations import pair_bound, whole_ticks
from qiskit_sfq.program.operations import PAIR_NAME
from qiskit_sfq.search.estimates.flux import estimate_cells
from qiskit_sfq.search.estimates.gates import estimate_chip
from qiskit_sfq.simulation.hardware import Hardware
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.prepare import add_control_flow

Properties = Callable[[int], InstructionProperties | None]
Pair = tuple[int, int]
_MOST_PAIRS_NAMED = 12


def build_target(
    hardware: Hardware,
    dt: float,
    gates: Sequence[tuple[Instruction, Properties]],
    controls: Controls | None = None,
) -> Target:
    """A Target with the single-qubit ``gates``, the real two-qubit gates, and what every chip has.

    It describes the real chip, playing the gates that were made for the designed one. A real two-qubit
    gate is not searched for here: its error is an estimate and its duration a bound, even once it is known.

    Qiskit can hold a duration or an error only for named qubits. So an unbounded chip has none, and
    without couplers CZ has none, which also keeps the circuit's width and qubit order.
    """
    chip, real, qubits = hardware.designed, hardware.actual, range(hardware.designed.num_qubits or 0)
    properties = [
        QubitProperties(transmon.t1, transmon.t2, transmon.frequency)
        for transmon in (real.qubit(q).transmon for q in qubits)
    ]
    target = Target(num_qubits=chip.num_qubits, dt=dt, qubit_properties=properties or None)
    controls = controls if controls and controls.real_pairs else None
    reading = whole_ticks(chip, chip.measure_duration) if controls else chip.measure_duration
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
        _add_couplers(target, hardware, controls)
    add_control_flow(target)
    return target


def _add_couplers(target: Target, hardware: Hardware, controls: Controls | None) -> None:
    chip, played = hardware.designed, {}
    stand_ins = {
        coupler.qubits: (chip.stand_in(*coupler.qubits).duration, hardware.cz_error(*coupler.qubits))
        for coupler in chip.couplers or ()
        if coupler.strength is None
    }
    if controls:
        stand_ins = {pair: (whole_ticks(chip, length), error) for pair, (length, error) in stand_ins.items()}
        played = _real_gates(hardware, controls)
        _warn_of_hopeless(controls)
    for operation, figures in (
        (CZGate(), stand_ins | played),
        (Instruction(PAIR_NAME, 2, 0, []), played),
        (CXGate(), stand_ins | played if controls else {}),
    ):
        if both_ways := figures | {(second, first): value for (first, second), value in figures.items()}:
            target.add_instruction(
                operation, {e: InstructionProperties(*both_ways[e]) for e in sorted(both_ways)}
            )


def _real_gates(hardware: Hardware, controls: Controls) -> dict[Pair, tuple[float, float]]:
    """Each gate's duration and error. A hopeless pair is left out, so that routing goes round it."""
    pairs, estimates = estimate_chip(hardware.designed, hardware.actual)
    cells = estimate_cells(hardware.designed, hardware.actual)
    errors = dict(zip(pairs, estimates.error)) | {pair: cell.error for pair, cell in cells.items()}
    return {
        pair: (pair_bound(controls, pair), float(error))
        for pair, error in errors.items()
        if pair not in controls.hopeless
    }


def _warn_of_hopeless(controls: Controls) -> None:
    if failed := [f"{pair}: {gate.cause}" for pair, gate in controls.hopeless.items()]:
        more, count = len(failed) - _MOST_PAIRS_NAMED, len(controls.real_pairs)
        rest = [f"{more} more; backend.two_qubit_gate(a, b) gives each one's cause."] * (more > 0)
        heading = f"{len(failed)} of {count} couplers have no two-qubit gate, and routing avoids them."
        warnings.warn("\n  ".join([heading, *failed[:_MOST_PAIRS_NAMED], *rest]), stacklevel=2)
