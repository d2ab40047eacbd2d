"""Choosing how to lower a circuit on a shared clock."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from qiskit.circuit import QuantumCircuit

from qiskit_sfq._support.threads import one_thread
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.program.operations import PAIR_NAME
from qiskit_sfq.program.timeline import Timeline
from qiskit_sfq.transpiler.controls import Controls
from qiskit_sfq.transpiler.gates.single import NAME, SFQGate, restore
from qiskit_sfq.transpiler.lowering.as_written import LoweringAsWritten
from qiskit_sfq.transpiler.lowering.barriers import (
    barrier_over_used,
    with_last_measurements_together,
)
from qiskit_sfq.transpiler.lowering.coupled.lowering import CoupledLowering
from qiskit_sfq.transpiler.lowering.loops.known import Known
from qiskit_sfq.transpiler.lowering.loops.shaping import with_loops_shaped
from qiskit_sfq.transpiler.lowering.output import Lowered
from qiskit_sfq.transpiler.lowering.shared import Lowering
from qiskit_sfq.transpiler.lowering.wire import Output, Wire
from qiskit_sfq.transpiler.walk import JUMPS, LOOPS, nested, operation_names


@one_thread
def lower_on_shared_clock(circuit: QuantumCircuit, controls: Controls, level: int | None) -> Lowered:
    names = operation_names(circuit)
    if controls.chip.is_coupled and "measure" in names and names.isdisjoint({"delay", "box"}):
        # With a delay or a box the timing is the user's, and no measurement is moved.
        circuit = with_last_measurements_together(circuit)
    merge, was_lowered = bool(level), not names.isdisjoint({NAME, PAIR_NAME})
    if level is None and was_lowered:
        level = _earlier_level(circuit)
    cancels_zz = bool(level and controls.cancel_zz and _has_zz(circuit, controls))
    if cancels_zz and was_lowered:
        # A user's own bitstream is likely to be an experiment on the bare chip.
        cancels_zz = all(gate.stamp.design is not None for gate in _gates(circuit))
    if not names.isdisjoint(LOOPS | JUMPS):
        circuit = with_loops_shaped(circuit, controls.chip, cancels_zz)

    def lowered_by(kind: type[Lowering]) -> Lowered:
        at_rest = dict.fromkeys(range(circuit.num_qubits), Known.AT_REST)
        output = Output(controls, Timeline(controls.chip), level, [], at_rest)
        return kind(circuit, range(circuit.num_qubits), range(circuit.num_clbits), output, merge).run(
            "Lowering"
        )

    if not cancels_zz:
        return lowered_by(LoweringAsWritten)
    if was_lowered:
        with suppress(_OutOfPlace):
            return lowered_by(_LoweringInPlace)
    return lowered_by(CoupledLowering)


class _OutOfPlace(Exception):
    pass


class _LoweringInPlace(LoweringAsWritten):
    """For a circuit that was lowered before. It gives up if more than single-qubit gates are left to do."""

    def keeps(self, is_in_place: bool) -> bool:
        if not is_in_place:
            raise _OutOfPlace
        return True

    def real_cz(self, first: Wire, second: Wire) -> None:
        raise _OutOfPlace


def _has_zz(circuit: QuantumCircuit, controls: Controls) -> bool:
    """Whether any two qubits that the circuit uses are coupled."""
    if not controls.chip.is_coupled:
        return False
    used = {circuit.find_bit(qubit).index for qubit in barrier_over_used(circuit).qubits}
    return bool(couplings_among(controls.chip, used))


def _gates(circuit: QuantumCircuit) -> Iterator[SFQGate]:
    return (restore(i.operation) for block in nested(circuit) for i in block.data if i.name == NAME)


def _earlier_level(circuit: QuantumCircuit) -> int | None:
    """The level at which the first of the circuit's schedules was chosen."""
    return next((gate.stamp.level for gate in _gates(circuit) if gate.stamp.level is not None), None)
