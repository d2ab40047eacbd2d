"""Lowering on a shared clock: the list of passes, and which of them a circuit needs.

A circuit that was lowered before is kept if all its gates would still start at their ticks, with nothing
pending, and if the cancelling of its ZZ still fits. Otherwise it is lowered again from their ideals. So
lowering twice changes nothing, and a circuit that was composed, inverted or edited is still played rightly.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from qiskit.circuit import QuantumCircuit

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.program.operations import PAIR_NAME
from qiskit_sfq.transpiler.controls import Controls, Style
from qiskit_sfq.transpiler.gates.pair import restore_either
from qiskit_sfq.transpiler.gates.single import NAME
from qiskit_sfq.transpiler.gates.text import Stamp
from qiskit_sfq.transpiler.gates.undo import UNDO_NAME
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
from qiskit_sfq.transpiler.lowering.passes.writing import digest_of, write
from qiskit_sfq.transpiler.lowering.shaping import with_control_flow_shaped
from qiskit_sfq.transpiler.lowering.writing_out import with_loops_written_out
from qiskit_sfq.transpiler.walk import CONTROL_FLOW, JUMPS, nested, operation_names


@one_thread
def lower_on_shared_clock(circuit: QuantumCircuit, controls: Controls, level: int | None) -> Lowered:
    """With no ``level``, nothing is merged, and the level is that of an earlier lowering."""
    names, style = operation_names(circuit), controls.style
    if controls.chip.is_coupled and "measure" in names and names.isdisjoint({"delay", "box"}):
        # With a delay or a box the timing is the user's, and no measurement is moved.
        circuit = with_last_measurements_together(circuit)
    stamps = [] if names.isdisjoint({NAME, PAIR_NAME, UNDO_NAME}) else list(_stamps(circuit))
    earlier = [stamp for stamp in stamps if stamp.design is not None]
    reading, is_asked = Reading(controls, merges=bool(level)), level is not None
    if level is None:
        level = max((stamp.level for stamp in stamps if stamp.level is not None), default=None)
    # A user's own bitstream is likely to be an experiment on the bare chip.
    cancels_zz = bool(
        level and style.cancel_zz and len(earlier) == len(stamps) and _has_zz(circuit, controls)
    )
    stamp = Stamp(level=level, cancels_zz=cancels_zz, assumes_zero=cancels_zz and not style.any_input)
    if earlier and UNDO_NAME not in names and _suits(earlier[0], stamp, style, is_asked):
        with suppress(OutOfPlace):
            return _kept(circuit, reading, stamp, earlier)
    if not style.least_memory:
        circuit = with_loops_written_out(circuit)
    circuit, body = _blocks(circuit, reading._replace(drifts=cancels_zz), cancels_zz)
    if cancels_zz:
        *_, body = passes_that_cancel_zz(body, Timing(controls, level)).values()
    played = synthesize(body, Options(controls, stamp))
    return write(
        circuit, range(circuit.num_qubits), played, digest_of(played) if controls.chip.is_coupled else None
    )


def _suits(earlier: Stamp, wanted: Stamp, style: Style, is_asked: bool) -> bool:
    """Whether an earlier lowering treated ZZ as is wanted now. Only ``transpile`` asks for a level."""
    if earlier.assumes_zero and style.any_input:
        return False
    return not is_asked or (style.cancel_zz if earlier.cancels_zz else not wanted.cancels_zz)


def _kept(circuit: QuantumCircuit, reading: Reading, stamp: Stamp, earlier: list[Stamp]) -> Lowered:
    """Without cancelling, blocks may have been added. With it, every gate counts on all the others."""
    circuit, body = _blocks(circuit, reading._replace(keeps=True), earlier[0].cancels_zz)
    played = synthesize(body, Options(reading.controls, stamp, keeps_gates=True))
    is_about_zz = stamp.cancels_zz or any(one.cancels_zz for one in earlier)
    if is_about_zz and {one.circuit for one in earlier} != {digest_of(played)}:
        raise OutOfPlace
    return write(circuit, range(circuit.num_qubits), played, None)


def _blocks(circuit: QuantumCircuit, reading: Reading, cancels_zz: bool) -> tuple[QuantumCircuit, Body]:
    """The circuit with its control flow shaped, and the first pass over that."""
    unknown = _used(circuit) if cancels_zz and reading.controls.style.any_input else set()
    if not operation_names(circuit).isdisjoint(CONTROL_FLOW | JUMPS):
        circuit = with_control_flow_shaped(circuit, reading.controls.chip, cancels_zz, unknown)
    known = {qubit: Known.LIVE if qubit in unknown else Known.AT_REST for qubit in range(circuit.num_qubits)}
    return circuit, find_blocks(circuit, reading, known)


def passes_that_cancel_zz(body: Body, timing: Timing) -> dict[str, Body]:
    """The result of each pass between blocks and synthesis."""
    levels = each_stretch(body, find_levels)
    placed = place(levels, timing)
    decoupled = each_stretch(placed, lambda stretch: decouple(stretch, timing))
    phased = each_stretch(decoupled, lambda stretch: follow_phases(stretch, timing.chip))
    return {"levels": levels, "placement": placed, "decoupling": decoupled, "phases": phased}


def _has_zz(circuit: QuantumCircuit, controls: Controls) -> bool:
    """Whether any two qubits that the circuit uses are coupled."""
    return controls.chip.is_coupled and bool(couplings_among(controls.chip, _used(circuit)))


def _used(circuit: QuantumCircuit) -> set[int]:
    return {circuit.find_bit(qubit).index for qubit in barrier_over_used(circuit).qubits}


def _stamps(circuit: QuantumCircuit) -> Iterator[Stamp]:
    """A gate's inverse has only a level, and is in no place."""
    for instruction in (instruction for block in nested(circuit) for instruction in block.data):
        if instruction.name == UNDO_NAME:
            yield Stamp(design=UNDO_NAME, level=instruction.operation.level)
        elif instruction.name in (NAME, PAIR_NAME):
            yield restore_either(instruction.operation).stamp
