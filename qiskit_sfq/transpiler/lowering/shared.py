"""Lowering on a shared clock: the list of passes, and which of them a circuit needs.

A circuit that was lowered before is kept if all its gates would still start at their ticks, with nothing
pending. Otherwise it is lowered again from their ideals. So lowering twice changes nothing, and a circuit
that was composed, repeated or edited is never played out of phase.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from qiskit.circuit import QuantumCircuit

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.program.operations import PAIR_NAME
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gates.pair import restore_pair
from qiskit_sfq.transpiler.gates.single import NAME, restore
from qiskit_sfq.transpiler.gates.text import Stamp
from qiskit_sfq.transpiler.lowering.barriers import barrier_over_used, with_last_measurements_together
from qiskit_sfq.transpiler.lowering.known import Known
from qiskit_sfq.transpiler.lowering.output import Lowered
from qiskit_sfq.transpiler.lowering.passes.blocks import Reading, find_blocks
from qiskit_sfq.transpiler.lowering.passes.decoupling import decouple
from qiskit_sfq.transpiler.lowering.passes.form import Body, each_stretch
from qiskit_sfq.transpiler.lowering.passes.levels import find_levels
from qiskit_sfq.transpiler.lowering.passes.phases import follow_phases
from qiskit_sfq.transpiler.lowering.passes.placement import Timing, place
from qiskit_sfq.transpiler.lowering.passes.synthesis import Options, OutOfPlace, synthesize
from qiskit_sfq.transpiler.lowering.passes.writing import write
from qiskit_sfq.transpiler.lowering.shaping import timed_qubits, with_control_flow_shaped
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, JUMPS, nested, operation_names


@one_thread
def lower_on_shared_clock(circuit: QuantumCircuit, controls: Controls, level: int | None) -> Lowered:
    names, qubits = operation_names(circuit), range(circuit.num_qubits)
    if controls.chip.is_coupled and "measure" in names and names.isdisjoint({"delay", "box"}):
        # With a delay or a box the timing is the user's, and no measurement is moved.
        circuit = with_last_measurements_together(circuit)
    stamps = [] if names.isdisjoint({NAME, PAIR_NAME}) else list(_stamps(circuit))
    reading = Reading(controls, merges=bool(level))
    if level is None:
        level = next((stamp.level for stamp in stamps if stamp.level is not None), None)
    # A user's own bitstream is likely to be an experiment on the bare chip.
    cancels_zz = bool(level and controls.style.cancel_zz and _has_zz(circuit, controls))
    cancels_zz &= all(stamp.design is not None for stamp in stamps)
    options, at_rest = Options(controls, Stamp(level=level)), dict.fromkeys(qubits, Known.AT_REST)
    if not names.isdisjoint(CONTROL_FLOW | JUMPS):
        circuit = with_control_flow_shaped(circuit, controls.chip, cancels_zz)
    if any(stamp.design is not None for stamp in stamps):
        with suppress(OutOfPlace):
            body = find_blocks(circuit, reading._replace(keeps=True), at_rest)
            return write(circuit, qubits, synthesize(body, options._replace(keeps_gates=True)))
    body = find_blocks(circuit, reading._replace(drifts=cancels_zz), at_rest)
    if cancels_zz:
        timing = Timing(controls, level, may_move=not timed_qubits(circuit, qubits))
        *_, body = passes_that_cancel_zz(body, timing).values()
        options = Options(controls, Stamp(level=level, assumes_zero=True), keeps_slots=timing.may_move)
    return write(circuit, qubits, synthesize(body, options))


def passes_that_cancel_zz(body: Body, timing: Timing) -> dict[str, Body]:
    """The result of each pass between blocks and synthesis."""
    levels = each_stretch(body, lambda stretch: find_levels(stretch, timing.may_move))
    placed = place(levels, timing)
    decoupled = each_stretch(placed, lambda stretch: decouple(stretch, timing)) if timing.may_move else placed
    phased = each_stretch(decoupled, lambda stretch: follow_phases(stretch, timing.chip))
    return {"levels": levels, "placement": placed, "decoupling": decoupled, "phases": phased}


def _has_zz(circuit: QuantumCircuit, controls: Controls) -> bool:
    """Whether any two qubits that the circuit uses are coupled."""
    if not controls.chip.is_coupled:
        return False
    used = {circuit.find_bit(qubit).index for qubit in barrier_over_used(circuit).qubits}
    return bool(couplings_among(controls.chip, used))


def _stamps(circuit: QuantumCircuit) -> Iterator[Stamp]:
    readers = {NAME: restore, PAIR_NAME: restore_pair}
    return (
        readers[i.name](i.operation).stamp
        for block in nested(circuit)
        for i in block.data
        if i.name in readers
    )
